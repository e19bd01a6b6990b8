"""Lindblad equations, and running one for a fixed time as a step of a cycle."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import scipy.linalg
import scipy.sparse

from exactfock import _blocks, _inputs, _liouvillian, _memory, _qobj
from exactfock._blocks import Blocks
from exactfock._errors import InputError, warn_user
from exactfock._operations import Operation
from exactfock._pickling import Stored
from exactfock._polynomial import (
    OperatorLike,
    Polynomial,
    as_operator,
    largest_coefficient,
    quadratic,
)
from exactfock._rates import Bath
from exactfock._types import Matrix, Rates


class Lindblad(Stored):
    """dρ/dt = −i[H, ρ] + Σ (LρL† − ½{L†L, ρ}), with a sum over the jump operators L.

    A rate is given in one of four forms: one number for all sites, an array with a rate for each
    site, a mapping from modes (sites, or unit vectors written as tuples) to rates, or a positive
    Hermitian matrix Γ = Σ γ v v†, which gives each of its eigenmodes v the rate γ.
    Dephasing takes no matrix.

    Args:
        h: H as a polynomial, a FermionOperator or a Qobj on N fermions (dims [2, …, 2]); or the
            N × N matrix of H = Σ h_ij a_i† a_j. None means H = 0.
        jumps: Operators L, each a polynomial, a FermionOperator or a Qobj on N fermions.
        gain: Rates γ of further jumps L = √γ a†.
        loss: Rates γ of further jumps L = √γ a.
        dephasing: Rates γ of further jumps L = √γ n.
        sites: The number of sites N. It is needed only if no matrix or array fixes it, and then
            only for a rate on all sites, or for `steady_state` without an initial state.

    Raises:
        InputError: If a rate is negative, or the arguments disagree on the number of sites.

    Example:
        >>> equation = ef.Lindblad(gain=1.0, loss=[3.0, 1.0])
        >>> ef.steady_state(equation).two_point().diagonal().real.round(6).tolist()
        [0.25, 0.5]
    """

    def __init__(
        self,
        h: OperatorLike | Matrix | None = None,
        jumps: Iterable[OperatorLike] = (),
        *,
        gain: Rates | None = None,
        loss: Rates | None = None,
        dephasing: Rates | None = None,
        sites: int | None = None,
    ) -> None:
        listed = _inputs.listed(jumps, "jumps")
        if numbers := [jump for jump in listed if isinstance(jump, int | float) and jump]:
            warn_user(
                f"the number {numbers[0]} does nothing as a jump. "
                "Rates are given by name: gain=…, loss=… or dephasing=…"
            )
        baths = [Bath("gain", gain), Bath("loss", loss), Bath("dephasing", dephasing)]
        sizes = {"`sites`": None if sites is None else _inputs.site_count(sites)}
        sizes |= {f"jump {k}": _qobj.sites_of(jump, "a jump") for k, jump in enumerate(listed)}
        sizes |= {bath.kind: bath.size for bath in baths}
        self._hamiltonian, size = _read_hamiltonian(h, _inputs.agreed_size(sizes))
        self._sites = _inputs.agreed_size({"h": size, **sizes})
        self._jumps = (
            *(as_operator(jump, "a jump") for jump in listed),
            *(jump for bath in baths for jump in bath.jumps(self._sites)),
        )
        if self._sites is not None:
            for operator in (self._hamiltonian, *self._jumps):
                operator._require_within(self._sites)

    @property
    def hamiltonian(self) -> Polynomial:
        """H, as a polynomial."""
        return self._hamiltonian

    @property
    def jumps(self) -> tuple[Polynomial, ...]:
        """All jump operators L: those given, and then those of gain, loss and dephasing."""
        return self._jumps

    def _scales(self) -> tuple[float, list[float]]:
        """The size of H, and the rate of each jump."""
        rates = [largest_coefficient(jump) ** 2 for jump in self._jumps if jump.terms]
        return largest_coefficient(self._hamiltonian), rates

    def _weakest(self) -> float:
        """The slowest rate over the fastest. A weak Hamiltonian acts at second order."""
        energy, rates = self._scales()
        fastest = max([energy, *rates]) or 1.0
        return min([(energy / fastest) ** 2 or 1.0, *(rate / fastest for rate in rates)])

    def _require_size(self, sites: int) -> None:
        if self._sites not in (None, sites):
            raise InputError(
                f"sizes do not match: the equation has {self._sites} sites and the state {sites}"
            )

    def liouvillian(self, sites: int) -> scipy.sparse.csr_array:
        """The matrix 𝓛 with dρ/dt = 𝓛ρ, where the columns of ρ are stacked into one vector.

        Args:
            sites: The number of sites N.

        Returns:
            A sparse array of 4^N × 4^N.

        Raises:
            InputError: If H is not Hermitian, the equation has another number of sites, or the
                result would not fit in memory.

        Example:
            >>> ef.Lindblad(loss={0: 2.0}).liouvillian(1).diagonal().real.round(6).tolist()
            [0.0, -1.0, -1.0, -2.0]
        """
        sites = _inputs.site_count(sites)
        self._require_size(sites)
        terms = sum(len(operator.terms) for operator in (self._hamiltonian, *self._jumps))
        _memory.require((30 * 16 + 24 * terms) * 4**sites, f"a Lindblad equation on {sites} sites")
        return _liouvillian.build(*self._matrices(sites))

    def _matrices(self, sites: int) -> tuple[scipy.sparse.csr_array, list[scipy.sparse.csr_array]]:
        hamiltonian = self._hamiltonian.to_sparse(sites)
        defect = abs(hamiltonian - hamiltonian.conj().T).max()
        if defect > _inputs.ROUNDING * abs(hamiltonian).max():
            raise InputError(
                f"the Hamiltonian must be Hermitian; it differs from its adjoint by {defect:.3g}"
            )
        return hamiltonian, [jump.to_sparse(sites) for jump in self._jumps]

    def _no_jump(self, sites: int) -> scipy.sparse.csr_array:
        """A = −iH − ½ Σ L†L."""
        hamiltonian, jumps = self._matrices(sites)
        return scipy.sparse.csr_array(-1j * hamiltonian - sum(j.conj().T @ j for j in jumps) / 2)

    def __repr__(self) -> str:
        size = "" if self._sites is None else f" on {_inputs.counted(self._sites, 'site')}"
        terms = _inputs.counted(len(self._hamiltonian.terms), "term")
        return f"<Lindblad{size}: H of {terms}, {_inputs.counted(len(self._jumps), 'jump')}>"


def _read_hamiltonian(h: object, sites: int | None) -> tuple[Polynomial, int | None]:
    """H, and the number of sites if its form fixes it. `sites` is what the other arguments say."""
    if h is None:
        return Polynomial({}), None
    if _inputs.is_operator(h) or _qobj.is_many_body_hamiltonian(h, sites):
        return as_operator(h, "h"), _qobj.sites_of(h, "h")
    matrix = _inputs.hermitian(h, "h")
    return quadratic(matrix), len(matrix)


class LindbladEvolution(Operation):
    """ρ → exp(τ𝓛)ρ: a Lindblad equation dρ/dt = 𝓛ρ that runs for a time τ.

    As a step of a `Cycle`, it lets baths and Hamiltonians change through a period.

    Args:
        equation: The Lindblad equation.
        tau: The time τ, 0 or more.

    Raises:
        InputError: If `equation` is no `Lindblad`, or τ is negative.

    Example:
        >>> decay = ef.LindbladEvolution(ef.Lindblad(loss={0: 1.0}), np.log(4))
        >>> state = ef.Cycle([ef.Inject(0), decay])(ef.State.vacuum(1))
        >>> round(state.expect(ef.n(0)).real, 6)
        0.25
    """

    def __init__(self, equation: Lindblad, tau: float) -> None:
        if not isinstance(equation, Lindblad):
            raise InputError(f"expected an exactfock Lindblad; got {_inputs.described(equation)}")
        self._equation, self._tau = equation, _inputs.real(tau, "tau", 0)
        self._sites = equation._sites

    @cached_property
    def _propagators(self) -> dict[int, _liouvillian.Propagator]:
        return {}

    @property
    def equation(self) -> Lindblad:
        """The equation dρ/dt = 𝓛ρ."""
        return self._equation

    @property
    def tau(self) -> float:
        """The time τ."""
        return self._tau

    def _weakest(self) -> float:
        energy, rates = self._equation._scales()
        chances = [(self._tau * energy) ** 2, *(self._tau * rate for rate in rates)]
        return min([self._equation._weakest(), *filter(None, chances)]) if self._tau else 1.0

    def _require_size(self, sites: int) -> None:
        self._equation._require_size(sites)

    def _no_jump(self, sites: int) -> scipy.sparse.csr_array:
        exponent = self._tau * self._equation._no_jump(sites).toarray()
        return scipy.sparse.csr_array(scipy.linalg.expm(exponent))

    def _add(self, total: Blocks, weight: float, rho: Blocks, sites: int) -> None:
        if sites not in self._propagators:
            generator = self._equation.liouvillian(sites)
            self._propagators[sites] = _liouvillian.Propagator(generator, sites, self._tau)
        image = self._propagators[sites](_blocks.join(rho, sites))
        _blocks.add(total, weight, _blocks.split(image, sites))

    def __repr__(self) -> str:
        return f"LindbladEvolution({self._equation!r}, tau={self._tau:g})"
