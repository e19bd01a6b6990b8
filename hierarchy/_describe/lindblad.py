"""Lindblad equations that close, alone or as a step of a period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.flow import Flow
from hierarchy._core.generator import Generator
from hierarchy._core.local import OnModes
from hierarchy._core.moments import Level
from hierarchy._core.stages import Stage, Sum
from hierarchy._core.table import ChangeTable
from hierarchy._core.unitary import nambu_hamiltonian
from hierarchy._describe.derived import DerivedTerm
from hierarchy._describe.on_mode import BATHS, Bath
from hierarchy._describe.operations import Operation
from hierarchy._describe.outcomes import Outcome
from hierarchy._describe.process import LocalPart, Part, listed, on_mode, support
from hierarchy._describe.rates import by_mode
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, Matrix, Mode, Rates, Real, SiteRates, Vector
from hierarchy._support.wording import counted, described, shown_mode

MOST_RATES_SHOWN = 2


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LinearJump(LocalPart):
    """The jump L = Σ (u_i a_i + v_i a_i†), for ``Lindblad(terms=[...])``.

    It adds LρL† − ½{L†L, ρ} to dρ/dt, so u and v include the square root of the rate. If neither
    is zero the jump creates pairs, and the state must hold F.

    Attributes:
        annihilate: The vector u, with a component for each site.
        create: The vector v, of the same length.

    Raises:
        InputError: If they are not vectors of one length.

    Example:
        >>> jump = hy.LinearJump(annihilate=[1], create=[2])
        >>> hy.steady_state(hy.Lindblad([[0]], terms=[jump])).g.real.round(6)
        array([[0.8]])
    """

    annihilate: Array
    create: Array

    def __init__(self, annihilate: Vector, create: Vector) -> None:
        u, v = inputs.finite(annihilate, "annihilate"), inputs.finite(create, "create")
        if u.ndim != 1 or u.shape != v.shape:
            raise InputError(
                f"annihilate and create must be vectors of one length; got {u.shape} and {v.shape}"
            )
        self._set(annihilate=u, create=v)

    def __repr__(self) -> str:
        return f"<LinearJump on {counted(len(self.create), 'site')}>"

    def _own_size(self) -> int:
        return len(self.create)

    def _pairs_particles(self) -> bool:
        return bool(self.annihilate.any() and self.create.any())

    def _sites(self) -> frozenset[int]:
        return support(np.abs(self.annihilate) + np.abs(self.create))

    def _outcomes(self) -> tuple[Outcome, Outcome]:
        """The weight of the jump is its rate. It has no outcome 0, so that one changes nothing."""
        rate = float(np.linalg.norm([self.annihilate, self.create])) ** 2
        fills = not self.annihilate.any()
        return Outcome(1, 1), Outcome(rate, 0, moved=1) if fills else Outcome(0, rate, moved=-1)

    def _outcomes_pair_particles(self) -> bool:
        return self._pairs_particles()

    def _keeps_number(self, sites: Set[int], *, always: bool) -> bool:
        return False

    def _links(self) -> Iterable[tuple[int, int]]:
        return ()

    def _stage(self, level: Level) -> Stage:
        # In the Nambu modes, L drains one of them and fills its mirror image.
        drained = np.concatenate([self.annihilate, self.create]).astype(complex)
        filled = np.roll(drained.conj(), level.sites)
        terms = []
        for vector, bath in ((drained[: level.modes], "loss"), (filled[: level.modes], "gain")):
            if norm := float(np.linalg.norm(vector)):
                table = ChangeTable.of_mode(*BATHS[bath], CONTINUOUS)
                terms.append((norm**2, OnModes(vector[:, None] / norm, table)))
        return Sum(terms)


@dataclass(frozen=True, eq=False, repr=False)
class Lindblad(Part):
    """dG/dt = i[hᵀ, G] − ½ Σ (γ⁺ + γ⁻ + κ){P, G} + Σ γ⁺P + Σ κPGP.

    The sums run over modes, and P is the projector on one. Each rate multiplies
    LρL† − ½{L†L, ρ} in dρ/dt. Rates may be given as

    - a mapping from modes to rates, where a mode is a site or a unit vector written as a tuple;
    - one number for all sites, or a list with a rate for each site;
    - for gain and loss, a positive Hermitian matrix Γ = Σ γ v v†, summed over modes v. Gain is then
      Σ Γ_ij (a_i† ρ a_j − ½{a_j a_i†, ρ}), and loss Σ Γ_ij (a_j ρ a_i† − ½{a_i† a_j, ρ}).

    Whatever the form, they are stored as a mapping.

    Attributes:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        gain: The rates γ⁺ of the jumps L = a†.
        loss: The rates γ⁻ of the jumps L = a.
        dephasing: The rates κ of the jumps L = n.
        pairing: An antisymmetric matrix Δ, which adds ½ Σ (Δ_ij a_i† a_j† + h.c.) to H, or None.
        terms: Further terms, each a `LinearJump` or a `DerivedTerm`.

    Raises:
        InputError: If h is not Hermitian, a rate is negative, or the sizes do not match.

    Example:
        >>> hy.Lindblad(hy.chain(20), gain={0: 1.0}, loss={19: 0.5}, dephasing=0.1)
        <Lindblad on 20 sites: gain {0: 1}, loss {19: 0.5}, dephasing 0.1 on 20 modes>
    """

    h: Array
    gain: Mapping[Mode, float] = field(default_factory=dict)
    loss: Mapping[Mode, float] = field(default_factory=dict)
    dephasing: Mapping[Mode, float] = field(default_factory=dict)
    _: KW_ONLY
    pairing: Array | None = None
    terms: Sequence[LinearJump | DerivedTerm] = ()

    _clock = CONTINUOUS

    if TYPE_CHECKING:
        # The arguments take more forms than the fields that they are stored in.
        def __init__(
            self,
            h: Matrix,
            gain: Rates = None,
            loss: Rates = None,
            dephasing: SiteRates = None,
            *,
            pairing: Matrix | None = None,
            terms: Iterable[LinearJump | DerivedTerm] = (),
        ) -> None: ...

    def __post_init__(self) -> None:
        self._set(h=inputs.hermitian(self.h, "h"))
        if self.pairing is not None:
            self._set(pairing=inputs.antisymmetric(self.pairing, "pairing", len(self.h)))
        for bath in BATHS:
            self._set(**{bath: by_mode(getattr(self, bath), bath, len(self.h))})
        name = "LinearJump or DerivedTerm"
        terms = inputs.items(self.terms, name, ordered=False)
        self._set(terms=listed(terms, (LinearJump, DerivedTerm), name))
        self._require_fit(len(self.h))

    def __repr__(self) -> str:
        facts = [f"{bath} {_shown(rates)}" for bath in BATHS if (rates := getattr(self, bath))]
        if self.pairing is not None:
            facts.append("pairing")
        if self.terms:
            facts.append(counted(len(self.terms), "term"))
        return f"<Lindblad on {counted(len(self.h), 'site')}: {', '.join(facts) or 'no baths'}>"

    def _parameters(self) -> dict[str, Any]:
        # A read-only view cannot be pickled.
        return super()._parameters() | {bath: dict(getattr(self, bath)) for bath in BATHS}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        super().__setstate__(stored | {bath: MappingProxyType(stored[bath]) for bath in BATHS})

    def _own_size(self) -> int:
        return len(self.h)

    def _children(self) -> Iterable[Part]:
        return self.terms

    def _modes(self) -> Iterable[Mode]:
        return (*self.gain, *self.loss, *self.dephasing)

    def _pairs_particles(self) -> bool:
        return self.pairing is not None and bool(self.pairing.any())

    def _stage(self, level: Level) -> Generator:
        h = nambu_hamiltonian(self.h, self.pairing) if level.paired else self.h
        baths = [(b.rate, on_mode(b.mode, level, *b._changes, CONTINUOUS)) for b in self._baths()]
        return Generator(h, Sum(baths + [(1.0, term._stage(level)) for term in self.terms]))

    def _baths(self) -> list[Bath]:
        return [
            Bath(mode, kind, rate)
            for kind in BATHS
            for mode, rate in getattr(self, kind).items()
            if rate > 0
        ]


def _shown(rates: Mapping[Mode, float]) -> str:
    if len(rates) <= MOST_RATES_SHOWN:
        return (
            "{" + ", ".join(f"{shown_mode(mode)}: {rate:g}" for mode, rate in rates.items()) + "}"
        )
    low, high = (f"{end(rates.values()):g}" for end in (min, max))
    return f"{low if low == high else f'{low} to {high}'} on {len(rates)} modes"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LindbladEvolution(Operation):
    """G → G(τ), where G(t) follows a Lindblad equation from G(0) = G.

    A `Cycle` of these lets baths and Hamiltonians change through a period, and other operations
    may stand between them. `steady_state` then gives the periodic state at the start of a period.

    Attributes:
        equation: The Lindblad equation.
        tau: How long it acts, 0 or more.

    Raises:
        InputError: If `equation` is not a `Lindblad`, or `tau` is negative.

    Example:
        >>> fill = hy.LindbladEvolution(hy.Lindblad([[0]], gain={0: 1}), np.log(2))
        >>> drain = hy.LindbladEvolution(hy.Lindblad([[0]], loss={0: 1}), np.log(2))
        >>> hy.steady_state(hy.Cycle([fill, drain])).g.real.round(6)
        array([[0.333333]])
    """

    equation: Lindblad
    tau: float

    def __init__(self, equation: Lindblad, tau: Real) -> None:
        if not isinstance(equation, Lindblad):
            raise InputError(f"equation must be a hierarchy Lindblad; got {described(equation)}")
        self._set(equation=equation, tau=inputs.number(tau, "tau", low=0))

    def __repr__(self) -> str:
        return f"LindbladEvolution({self.equation!r}, tau={self.tau:g})"

    def _children(self) -> Iterable[Part]:
        return (self.equation,)

    def _stage(self, level: Level) -> Stage:
        generator = self.equation._stage(level)
        generator.require_resolved(self.tau)
        return Flow(generator, self.tau)


Process = Operation | Lindblad
"""One period of a discrete process, or an equation in continuous time."""


def require_process(process: object) -> Process:
    if not isinstance(process, Operation | Lindblad):
        raise InputError(f"expected a hierarchy operation or Lindblad; got {described(process)}")
    return process
