"""One history of outcomes: a single Kraus operator at each step, in place of their sum."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.linalg

from exactfock import _blocks, _inputs, _memory
from exactfock._blocks import Operator
from exactfock._errors import InputError
from exactfock._kraus import Kraus
from exactfock._lindblad import Lindblad, LindbladEvolution
from exactfock._operations import Cycle, Identity, Operation
from exactfock._pickling import Stored
from exactfock._polynomial import Polynomial
from exactfock._state import State, require_state
from exactfock._types import Matrix
from exactfock._unitary import Bogoliubov, FreeEvolution, Rotation

IMPOSSIBLE = 1e-14
"""A probability below this share of the largest that the outcome can have is rounding."""

MOST_PIECES = 10**6


class Exponential(Stored):
    """ρ → AρA†/p with A = exp(Σ k_ij a_i† a_j), as an item of a history for `follow`.

    Args:
        k: Any complex N × N matrix.

    Raises:
        InputError: If k is not a finite square matrix.

    Example:
        >>> _, log_p = ef.follow(ef.State.occupation([1]), [ef.Exponential([[-3]])])
        >>> round(log_p, 6)
        -6.0
    """

    def __init__(self, k: Matrix) -> None:
        self._k = _inputs.square(k, "k")

    def __repr__(self) -> str:
        return f"<Exponential on {_inputs.counted(len(self._k), 'site')}>"


Item = Operation | Exponential | tuple[Operation | Lindblad | Polynomial, int]


def follow(start: State, history: Iterable[Item]) -> tuple[State, float]:
    """ρ → AρA†/p and ln p, where A is the product of the Kraus operators of a history.

    A history lists what happened, first things first. Each item is one of these:

    | Item | Its Kraus operator |
    |---|---|
    | `FreeEvolution`, `Rotation`, `Bogoliubov`, `Identity` | The unitary |
    | ``(Detect(...), k)`` | That of "full" (k = 1) or of "empty" (k = 0) |
    | ``(Inject(...), k)``, ``(Extract(...), k)`` | That of a jump (k = 1) or of none (k = 0) |
    | ``Exponential(k)`` | exp(Σ k_ij a_i† a_j) |
    | ``(Kraus(...), k)``, ``(Lindblad(...), k)`` | Its operator or jump number k, counted from 0 |
    | ``(LindbladEvolution(...), 0)`` | exp(−iτH − ½τ Σ L†L), for no jump |
    | ``(L, 1)``, for a polynomial L | L. Its factor in p is ⟨L†L⟩, a rate |

    Args:
        start: The state ρ, which need not be Gaussian.
        history: The items.

    Returns:
        The final state, and the natural log of the probability p.

    Raises:
        InputError: If an item is none of the above, or an outcome is impossible.

    Example:
        >>> state, log_p = ef.follow(ef.State.occupation([1]), [(ef.Extract(0, eps=0.5), 1)])
        >>> state.expect(ef.n(0)).real, round(float(np.exp(log_p)), 6)
        (0.0, 0.75)
    """
    state, log_probability = require_state(start), 0.0
    for index, item in enumerate(_inputs.listed(history, "items", ordered=True)):
        part, outcome = item if isinstance(item, tuple | list) and len(item) == 2 else (item, None)
        if part is item and _is_unitary(part):
            state = part(state)
            continue
        name = f"item {index} of the history, {part!r:.200},"
        for operator, largest in _operators(name, part, outcome, state.sites):
            blocks: _blocks.Blocks = {}
            _blocks.add_sandwich(blocks, 1.0, operator, state._blocks, state.sites)
            p = sum(np.trace(block).real for (k, m), block in blocks.items() if k == m)
            if not p > IMPOSSIBLE * largest:
                raise InputError(
                    f"{name} cannot have the outcome {outcome}: in the state that it "
                    "meets, the probability is 0 to within rounding"
                )
            state = State._of({key: block / p for key, block in blocks.items()}, state.sites)
            log_probability += math.log(p)
    return state, log_probability


def _is_unitary(part: object) -> bool:
    if isinstance(part, Cycle):
        return all(map(_is_unitary, part._steps))
    return isinstance(part, FreeEvolution | Rotation | Bogoliubov | Identity)


def _operators(
    name: str, part: object, outcome: object, sites: int
) -> Iterator[tuple[Operator, float]]:
    """The factors of its Kraus operator, each with about the largest probability that it gives."""
    if isinstance(part, Operation):
        part._require_size(sites)
    if isinstance(part, Exponential) and outcome is None:
        _inputs.agreed_size({"the state": sites, "k": len(part._k)})
        hops = Polynomial({((i,), (j,)): complex(k) for (i, j), k in np.ndenumerate(part._k)})
        yield from _in_pieces(name, hops, sites)
        return
    whole = outcome if isinstance(outcome, int | float | np.number | np.bool_) else None
    if isinstance(part, LindbladEvolution) and whole == 0:
        yield from _no_jump(name, part, sites)
        return
    listed = part._outcomes if isinstance(part, Kraus) else ()
    outcomes = dict[object, Polynomial](
        enumerate(part.jumps if isinstance(part, Lindblad) else listed)
    )
    if whole in outcomes:
        matrix = outcomes[whole].to_sparse(sites)
    elif isinstance(part, Polynomial) and whole == 1:
        matrix = part.to_sparse(sites)
    else:
        raise InputError(
            f"{name} with the outcome {outcome!r:.20} is no item of a history. Expected a unitary "
            "alone, a channel with the number of one of its outcomes, LindbladEvolution with 0, "
            "or a jump operator with 1. Translate items of hierarchy with crosscheck.to_exact"
        )
    yield _blocks.split_sparse(matrix, sites), abs(matrix).max() ** 2


def _no_jump(name: str, step: LindbladEvolution, sites: int) -> Iterator[tuple[Operator, float]]:
    h = step.equation.hamiltonian.to_sparse(sites)
    if abs(h - h.conj().T).max() > _inputs.ROUNDING * abs(h).max():
        raise InputError("the Hamiltonian must be Hermitian")
    decay = sum((jump.dag() * jump for jump in step.equation.jumps), Polynomial({}))
    return _in_pieces(name, step.tau * (-1j * step.equation.hamiltonian - decay / 2), sites)


def _in_pieces(name: str, exponent: Polynomial, sites: int) -> Iterator[tuple[Operator, float]]:
    """The factors of exp(exponent), each so short that no probability underflows."""
    _memory.require(8 * 16 * 4**sites, f"an exponential in the Fock space of {sites} sites")
    matrix = exponent.to_sparse(sites).toarray()
    if (
        pieces := math.ceil(np.linalg.norm(matrix + matrix.conj().T, np.inf) / 4) or 1
    ) > MOST_PIECES:
        raise InputError(f"{name} lasts for over {MOST_PIECES:.0e} decay times")
    piece = _blocks.split(scipy.linalg.expm(matrix / pieces), sites)
    for _ in range(pieces):
        yield piece, 1.0
