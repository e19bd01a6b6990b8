"""Lindblad equations, built and integrated by QuTiP."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from exactfock import _inputs
from exactfock._inputs import Array, InputError
from exactfock._polynomial import (
    Polynomial,
    a,
    adag,
    as_polynomial,
    largest_coefficient,
    n,
    quadratic,
)

# QuTiP's defaults are rtol = 1e-6 and a renormalised result, which would hide a lost trace.
SOLVER_OPTIONS = {
    "method": "vern9",
    "rtol": 1e-14,
    "atol": 1e-15,
    "nsteps": 10**8,
    "normalize_output": False,
}
LONGEST_RUN = 1e7
LONG_RUN = 200
"""Beyond this many of the fastest time scale, up to 5 sites, the exponential is the faster way."""


class Lindblad:
    """dρ/dt = −i[H, ρ] + Σ (LρL† − ½{L†L, ρ}).

    `h` is a polynomial H, or the matrix of ``quadratic(h)``. `jumps` are polynomials L.
    `gain`, `loss` and `dephasing` map a mode to a rate γ, and add L = √γ a†, √γ a and √γ n.
    """

    def __init__(
        self,
        h: Any = None,
        jumps: Iterable[Polynomial] = (),
        *,
        gain: Mapping[Any, float] | None = None,
        loss: Mapping[Any, float] | None = None,
        dephasing: Mapping[Any, float] | None = None,
        sites: int | None = None,
    ) -> None:
        self._sites = None if sites is None else _inputs.site_count(sites)
        if h is None or isinstance(h, Polynomial):
            self._hamiltonian = as_polynomial(0 if h is None else h)
        else:
            self._hamiltonian, self._sites = quadratic(h), np.shape(h)[0]
        self._jumps = tuple(map(as_polynomial, jumps)) + tuple(
            math.sqrt(_inputs.real(rate, "a rate", 0)) * ladder(mode)
            for rates, ladder in ((gain, adag), (loss, a), (dephasing, n))
            for mode, rate in (rates or {}).items()
        )
        if self._sites is not None:
            for operator in (self._hamiltonian, *self._jumps):
                operator._require_within(self._sites)

    @property
    def hamiltonian(self) -> Polynomial:
        return self._hamiltonian

    @property
    def jumps(self) -> tuple[Polynomial, ...]:
        return self._jumps

    def _weakest(self) -> float:
        """The slowest rate over the fastest. A weak Hamiltonian acts at second order."""
        rates = [largest_coefficient(jump) ** 2 for jump in self._jumps if jump.terms]
        energy = largest_coefficient(self._hamiltonian)
        fastest = max([energy, *rates]) or 1.0
        return min([(energy / fastest) ** 2 or 1.0, *(rate / fastest for rate in rates)])

    def liouvillian(self, sites: int) -> Any:
        """The generator as a sparse matrix that acts on ρ stacked by columns."""
        import qutip

        if self._sites not in (None, sites):
            raise InputError(
                f"sizes do not match: the equation has {self._sites} sites and the state {sites}"
            )
        terms = sum(len(operator.terms) for operator in (self._hamiltonian, *self._jumps))
        _inputs.require_memory(
            (30 * 16 + 24 * terms) * 4 ** _inputs.site_count(sites),
            f"a Lindblad equation on {sites} sites",
        )
        hamiltonian = self._hamiltonian.to_sparse(sites)
        if (
            abs(hamiltonian - hamiltonian.conj().T).max()
            > _inputs.ROUNDING * abs(hamiltonian).max()
        ):
            raise InputError("the Hamiltonian must be Hermitian")
        # QuTiP drops sparse entries below 1e-14 unless told not to.
        with qutip.CoreOptions(auto_tidyup=False, auto_tidyup_atol=0.0):
            matrices = [hamiltonian, *(jump.to_sparse(sites) for jump in self._jumps)]
            operators = [qutip.Qobj(scipy.sparse.csr_matrix(matrix)) for matrix in matrices]
            generator = qutip.liouvillian(operators[0], operators[1:])
            return scipy.sparse.csr_array(generator.to("csr").data_as("csr_matrix"))

    def _integrate(self, rho: Array, sites: int, time: float) -> Array:
        import qutip

        generator = self.liouvillian(sites)
        rate = abs(generator).max()
        if rate * time == 0:
            return rho
        if rate * time > LONGEST_RUN:
            raise InputError(
                f"a time of {time:g} is over {LONGEST_RUN:.0e} of the fastest time scale, so "
                "rounding would show in the result. For long times use steady_state"
            )
        # Measuring time in units of the fastest rate makes the tolerances scale with the input.
        with qutip.CoreOptions(auto_tidyup=False, auto_tidyup_atol=0.0):
            scaled = qutip.Qobj(
                scipy.sparse.csr_matrix(generator / rate), dims=[[[len(rho)], [len(rho)]]] * 2
            )
            if rate * time > LONG_RUN and sites <= 5:
                result = (scaled.to("dense") * (rate * time)).expm()(qutip.Qobj(rho))
            else:
                times = [0, rate * time]
                result = qutip.mesolve(
                    scaled, qutip.Qobj(rho), times, options=dict(SOLVER_OPTIONS)
                ).final_state
        return np.asarray(result.full())
