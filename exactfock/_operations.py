"""What an operation is, and how operations combine."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from itertools import combinations
from operator import matmul
from typing import Any

import scipy.sparse

from exactfock import _blocks, _inputs
from exactfock._blocks import Blocks
from exactfock._errors import InputError, warn_user
from exactfock._pickling import Stored
from exactfock._state import State, require_state

LONGEST_REPR = 200
"""Characters of a mixture or cycle that are printed. Its remaining parts are only counted."""


class Operation(Stored, ABC):
    """A channel ρ → L(ρ): a linear map that takes states to states. The base of all operations.

    Call one on a `State` to apply it once, or hand it to `evolve` or `steady_state`.
    To define your own, use `Kraus`.

    Example:
        >>> isinstance(ef.Inject(0), ef.Operation)
        True
    """

    _sites: int | None = None

    @property
    def size(self) -> int | None:
        """The number of sites, if a matrix or a mode vector fixes it, and otherwise None."""
        return self._sites

    def _weakest(self) -> float:
        """The probability of its least likely event."""
        return 1.0

    def _no_jump(self, sites: int) -> scipy.sparse.csr_array:
        """Its main Kraus operator. It only guides an iteration, so a poor one costs only time."""
        return scipy.sparse.eye_array(2**sites, dtype=complex, format="csr")

    def __call__(self, state: State) -> State:
        """L(ρ), as a new state.

        Args:
            state: The state ρ.

        Raises:
            InputError: If the operation does not fit the state's sites, or does not keep the trace.

        Example:
            >>> ef.Inject(1)(ef.State.vacuum(2)).expect(ef.n(1)).real
            1.0
        """
        sites = require_state(state).sites
        self._require_size(sites)
        return State._of(self._apply(state._blocks, sites), sites)

    def _require_size(self, sites: int) -> None:
        if self._sites not in (None, sites):
            raise InputError(
                f"sizes do not match: the operation has {self._sites} sites and the state {sites}"
            )

    def _apply(self, rho: Blocks, sites: int) -> Blocks:
        total: Blocks = {}
        self._add(total, 1.0, rho, sites)
        return total

    @abstractmethod
    def _add(self, total: Blocks, weight: float, rho: Blocks, sites: int) -> None:
        """total += weight · L(ρ). Accumulating saves a copy of ρ for each branch of a mixture."""


class Identity(Operation):
    """ρ → ρ: the branch of a `Mix` in which nothing happens.

    Example:
        >>> ef.Identity()(ef.State.occupation([1])).expect(ef.n(0)).real
        1.0
    """

    def _add(self, total: Blocks, weight: float, rho: Blocks, sites: int) -> None:
        _blocks.add(total, weight, rho)

    def __repr__(self) -> str:
        return "Identity()"


class Mix(Operation):
    """ρ → Σ p_k L_k(ρ): operation L_k happens with probability p_k.

    Args:
        branches: The pairs (p_k, L_k).

    Raises:
        InputError: If the probabilities do not sum to 1, or the operations differ in size.

    Example:
        >>> attempt = ef.Mix([(0.75, ef.Identity()), (0.25, ef.Inject(0))])
        >>> attempt(ef.State.vacuum(1)).expect(ef.n(0)).real
        0.25
    """

    def __init__(self, branches: Iterable[tuple[float, Operation]]) -> None:
        pairs = _inputs.listed(branches, "branches")
        for pair in pairs:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                got = _inputs.described(pair)
                raise InputError(f"each branch must be a pair (probability, operation); got {got}")
        self._branches = [(_inputs.real(p, "a probability", 0, 1), op) for p, op in pairs]
        total = math.fsum(p for p, _ in self._branches)
        if abs(total - 1) > _inputs.ROUNDING:
            raise InputError(f"probabilities must sum to 1; they sum to {total!r}")
        self._sites = _common_size([op for _, op in self._branches])

    def _weakest(self) -> float:
        return float(min(p * operation._weakest() for p, operation in self._branches if p))

    def _no_jump(self, sites: int) -> scipy.sparse.csr_array:
        return main_operator([math.sqrt(p) * op._no_jump(sites) for p, op in self._branches])

    def _add(self, total: Blocks, weight: float, rho: Blocks, sites: int) -> None:
        for probability, operation in self._branches:
            operation._add(total, weight * probability, rho, sites)

    def __repr__(self) -> str:
        return f"Mix({_shown([(float(f'{p:.12g}'), op) for p, op in self._branches])})"


class Cycle(Operation):
    """ρ → … L_2(L_1(ρ)): one period, in which the first step acts first.

    Args:
        steps: The operations L_1, L_2, …

    Raises:
        InputError: If a step is no operation, or the steps differ in size.

    Example:
        >>> ef.Cycle([ef.Extract(0), ef.Inject(0)])(ef.State.vacuum(1)).expect(ef.n(0)).real
        1.0
    """

    _unordered = False

    def __init__(self, steps: Iterable[Operation]) -> None:
        self._steps = _inputs.listed(steps, "steps") or [Identity()]
        self._sites = _common_size(self._steps)
        if isinstance(steps, set | frozenset) and len(steps) > 1:
            self._unordered = True
            warn_user("steps should come as a list; a set will run only if they commute")

    @cached_property
    def _commuting_sizes(self) -> set[int]:
        return set()

    def _require_commuting(self, sites: int) -> None:
        state = State.random(sites, seed=0, conserve_number=False)
        for one, other in combinations(self._steps, 2):
            difference = one(other(state)).to_array() - other(one(state)).to_array()
            if abs(difference).max() > _inputs.ROUNDING / 2**sites:
                raise InputError(
                    f"the order of {one!r} and {other!r} matters; got a set, which has no order"
                )
        self._commuting_sizes.add(sites)

    def _weakest(self) -> float:
        return float(min(step._weakest() for step in self._steps))

    def _no_jump(self, sites: int) -> scipy.sparse.csr_array:
        return reduce(matmul, (step._no_jump(sites) for step in reversed(self._steps)))

    def _add(self, total: Blocks, weight: float, rho: Blocks, sites: int) -> None:
        if self._unordered and sites not in self._commuting_sizes:
            self._require_commuting(sites)
        for step in self._steps[:-1]:
            rho = step._apply(rho, sites)
        self._steps[-1]._add(total, weight, rho, sites)

    def __repr__(self) -> str:
        return f"Cycle({_shown(self._steps)})"


def main_operator(operators: Sequence[scipy.sparse.csr_array]) -> scipy.sparse.csr_array:
    """Σ c_k A_k with a unit vector c, which gathers what the A_k share with the largest of them."""
    largest = max(operators, key=lambda a: (abs(a) ** 2).sum() + abs(a.trace()))
    overlaps = [a.conj().multiply(largest).sum() for a in operators]
    norm = math.hypot(*map(abs, overlaps)) or 1.0
    return scipy.sparse.csr_array(
        sum(c / norm * a for c, a in zip(overlaps, operators, strict=True))
    )


def _common_size(operations: list[Any]) -> int | None:
    for operation in operations:
        if not isinstance(operation, Operation):
            got = _inputs.described(operation)
            if got == "exactfock.Lindblad":
                got += ". LindbladEvolution(equation, tau) runs it for a time"
            raise InputError(f"expected an exactfock operation; got {got}")
    sizes = {operation._sites for operation in operations} - {None}
    if len(sizes) > 1:
        raise InputError(f"sizes do not match: the operations have {sorted(sizes)} sites")
    return sizes.pop() if sizes else None


def _shown(parts: Sequence[object]) -> str:
    texts: list[str] = []
    for part in parts:
        if sum(map(len, texts)) + len(text := repr(part)) > LONGEST_REPR:
            texts.append(f"… {len(parts) - len(texts)} more")
            break
        texts.append(text)
    return f"[{', '.join(texts)}]"
