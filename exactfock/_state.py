"""Density matrices and what can be read from them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from exactfock import _basis, _blocks, _ensembles, _inputs, _memory, _qobj
from exactfock._blocks import Blocks
from exactfock._errors import InputError
from exactfock._inputs import STATE_SLACK
from exactfock._pickling import Stored
from exactfock._polynomial import OperatorLike, a, adag, as_number, as_operator
from exactfock._types import Array, Matrix, Seed, Vector

if TYPE_CHECKING:
    import qutip


class State(Stored):
    """A density matrix of N sites: ρ = ρ†, ρ ≥ 0 and Tr ρ = 1. It never changes once it is made.

    Args:
        rho: A 2^N × 2^N matrix or a normalised ket, in the basis of ``qutip.fdestroy``. A Qobj must
            have dims [2, …, 2].

    Raises:
        InputError: If `rho` is not such a state to within 1e-9, or would not fit in memory.

    Example:
        >>> ef.State([0, 0, 1, 0]).two_point().diagonal().real.tolist()
        [1.0, 0.0]
    """

    def __init__(self, rho: Matrix | Vector) -> None:
        _qobj.sites_of(rho, "rho", ("oper", "ket"))
        if shape := getattr(rho, "shape", ()):
            _memory.require(4 * 16 * shape[0] ** 2, f"a state of dimension {shape[0]}")
        matrix = _inputs.dense(rho, "rho")
        if matrix.ndim == 1 or matrix.shape[1:] == (1,):
            matrix = np.outer(matrix, matrix.conj())
        matrix = _inputs.hermitian(matrix, "rho", STATE_SLACK)
        self._sites = _inputs.sites_of_dimension(len(matrix), "rho")
        if abs(np.trace(matrix) - 1) > STATE_SLACK:
            raise InputError(f"rho must have trace 1; got {np.trace(matrix).real:.12g}")
        self._blocks = _blocks.split(matrix, self._sites)
        parts = self._blocks.values() if all(k == m for k, m in self._blocks) else [matrix]
        lowest = min(np.linalg.eigvalsh(part)[0] for part in parts)
        if lowest < -STATE_SLACK:
            raise InputError(f"rho must be positive; it has the eigenvalue {lowest:.3g}")

    @classmethod
    def _of(cls, blocks: Blocks, sites: int) -> State:
        state = object.__new__(cls)
        state._blocks, state._sites = blocks, sites
        return state

    @classmethod
    def vacuum(cls, sites: int) -> State:
        """|0⟩⟨0|, the state with no particle.

        Args:
            sites: The number of sites.

        Raises:
            InputError: If states of this size would not fit in memory.

        Example:
            >>> ef.State.vacuum(3)
            <State of 3 sites>
        """
        return cls.occupation([0] * _inputs.site_count(sites))

    @classmethod
    def occupation(cls, pattern: Sequence[int] | Array) -> State:
        """The basis state with n_i = pattern[i].

        Args:
            pattern: A 0 or a 1 for each site.

        Raises:
            InputError: If the pattern holds anything else.

        Example:
            >>> ef.State.occupation([1, 0, 1]).expect(ef.n(0) * ef.n(2)).real
            1.0
        """
        values = _inputs.listed(pattern, "an occupation pattern", ordered=True)
        sites = _inputs.site_count(len(values))
        values = [x.item() if isinstance(x, np.ndarray) and x.size == 1 else x for x in values]
        if not all(_inputs.is_scalar(value) and value in (0, 1) for value in values):
            got = _inputs.described(values)
            raise InputError(f"an occupation pattern holds only 0 and 1; got {got}")
        index = sum(_basis.bit(site, sites) for site in range(sites) if values[site])
        count = index.bit_count()
        ket = (_basis.sectors(sites)[count] == index).astype(complex)
        return cls._of({(count, count): np.outer(ket, ket)}, sites)

    @classmethod
    def gaussian(cls, g: Matrix) -> State:
        """Π_k [λ_k n_k + (1 − λ_k)(1 − n_k)], over the eigenvalues λ_k and the eigenmodes of G.

        Args:
            g: The N × N matrix G_ij = ⟨a_i† a_j⟩ that the state is to have.

        Raises:
            InputError: If G is not Hermitian, or has an eigenvalue outside [0, 1].

        Example:
            >>> round(ef.State.gaussian(np.eye(2) / 2).expect(ef.n(0) * ef.n(1)).real, 6)
            0.25
        """
        matrix = _inputs.hermitian(g, "G", STATE_SLACK)
        return cls._of(_ensembles.gaussian(matrix), len(matrix))

    @classmethod
    def thermal(cls, h: Matrix, beta: float, mu: float = 0.0) -> State:
        """exp(−β(H − μN))/Z, from the many-body spectrum of H = Σ h_ij a_i† a_j.

        Ground states whose energies differ only by rounding get equal weights at every β.
        So a mode at the energy μ is half filled, also at β = ∞.

        Args:
            h: A Hermitian matrix with one row for each site.
            beta: The inverse temperature β. It may be infinite, or negative.
            mu: The chemical potential μ.

        Raises:
            InputError: If h is not Hermitian.

        Example:
            >>> state = ef.State.thermal(np.diag([-1, 0, 1]), np.inf)
            >>> state.two_point().diagonal().real.round(6).tolist()
            [1.0, 0.5, 0.0]
        """
        beta, mu = _inputs.real(beta, "beta", finite=False), _inputs.real(mu, "mu")
        matrix = _inputs.hermitian(h, "h")
        return cls._of(_ensembles.thermal(matrix, beta, mu), len(matrix))

    @classmethod
    def random(cls, sites: int, seed: Seed, *, conserve_number: bool = True) -> State:
        """Σ |ψ⟩⟨ψ| over random kets ψ, normalised: a complex state that is not Gaussian.

        Args:
            sites: The number of sites.
            seed: A whole number or a NumPy Generator. The same number gives the same state.
            conserve_number: If True, there are two kets for each particle number. If False, there
                are two for each parity, so that ⟨a_i a_j⟩ ≠ 0.

        Raises:
            InputError: If states of this size would not fit in memory.

        Example:
            >>> round(ef.State.random(3, seed=0).expect(1).real, 6)
            1.0
        """
        sites = _inputs.site_count(sites)
        conserve_number = _inputs.flag(conserve_number, "conserve_number")
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(
                "seed must be a whole number, 0 or more, or a NumPy Generator; "
                f"got {_inputs.described(seed)}"
            ) from None
        return cls._of(_ensembles.random(sites, rng, conserve_number), sites)

    @property
    def sites(self) -> int:
        """The number of sites N."""
        return self._sites

    def to_array(self) -> Array:
        """ρ as a new NumPy array of 2^N × 2^N.

        Example:
            >>> ef.State.vacuum(1).to_array().real.tolist()
            [[1.0, 0.0], [0.0, 0.0]]
        """
        return _blocks.join(self._blocks, self._sites)

    def to_qobj(self) -> qutip.Qobj:
        """ρ as a Qobj with the dims of ``qutip.fdestroy(N, i)``.

        Example:
            >>> ef.State.vacuum(2).to_qobj().dims
            [[2, 2], [2, 2]]
        """
        import qutip

        return qutip.Qobj(self.to_array(), dims=[[2] * self._sites] * 2, copy=False)

    def expect(self, operator: OperatorLike) -> complex:
        """⟨O⟩ = Tr ρO, for a correlator of any order.

        Args:
            operator: O as a polynomial, a FermionOperator or a Qobj on the same fermions.

        Raises:
            InputError: If O does not fit the state's sites.

        Example:
            >>> ef.State.occupation([1, 0]).expect(ef.n(0) * (1 - ef.n(1))).real
            1.0
        """
        _inputs.agreed_size(
            {"the state": self._sites, "the Qobj": _qobj.sites_of(operator, "the operator")}
        )
        operator = as_operator(operator, "the operator")
        operator._require_within(self._sites)
        sectors, position = _basis.sectors(self._sites), _basis.positions(self._sites)
        total = 0j
        for monomial, coefficient in operator.terms.items():
            value = as_number(coefficient)
            for (k, m), block in self._blocks.items():
                if m - k == len(monomial[0]) - len(monomial[1]):
                    source, target, sign = _basis.act(monomial, sectors[k], self._sites)
                    total += value * (sign @ block[position[source], position[target]])
        return complex(total)

    def two_point(self) -> Array:
        """G_ij = ⟨a_i† a_j⟩, as an N × N array.

        Example:
            >>> ef.State.occupation([1, 0]).two_point().real.tolist()
            [[1.0, 0.0], [0.0, 0.0]]
        """
        sites = range(self._sites)
        return np.array([[self.expect(adag(i) * a(j)) for j in sites] for i in sites])

    def pairing(self) -> Array:
        """F_ij = ⟨a_i a_j⟩, as an N × N array.

        Example:
            >>> ef.State([0.6, 0, 0, 0.8]).pairing().real.round(6).tolist()
            [[0.0, -0.48], [0.48, 0.0]]
        """
        sites = range(self._sites)
        return np.array([[self.expect(a(i) * a(j)) for j in sites] for i in sites])

    def four_point(self) -> Array:
        """G2_pqrs = ⟨a_p† a_q† a_r a_s⟩, as an N × N × N × N array.

        Example:
            >>> float(ef.State.occupation([1, 1]).four_point()[0, 1, 1, 0].real)
            1.0
        """
        g2 = np.zeros((self._sites,) * 4, dtype=complex)
        for p, q in combinations(range(self._sites), 2):
            for r, s in combinations(range(self._sites), 2):
                value = self.expect(adag(p) * adag(q) * a(r) * a(s))
                g2[p, q, r, s] = g2[q, p, s, r] = value
                g2[q, p, r, s] = g2[p, q, s, r] = -value
        return g2

    def partial_trace(self, keep: Sequence[int] | Array) -> State:
        """Tr_rest ρ: the state of some of the sites.

        Every correlator within those sites keeps its value, unlike in a qubit partial trace.

        Args:
            keep: The sites to keep. They become sites 0, 1, … in the order given.

        Raises:
            InputError: If `keep` is not a list of distinct sites.

        Example:
            >>> ef.State.occupation([1, 1, 0]).partial_trace([2, 0]).expect(ef.n(1)).real
            1.0
        """
        kept = [_inputs.whole(site, "a site") for site in _inputs.listed(keep, "keep")]
        if isinstance(keep, set | frozenset):
            kept.sort()
        if not kept or len(set(kept)) != len(kept) or max(kept) >= self._sites:
            raise InputError(f"expected distinct sites below {self._sites}; got {kept}")
        order = kept + [site for site in range(self._sites) if site not in kept]
        # Apply the creators in the new order, which puts the traced sites beyond every string.
        index, sign = np.zeros(1, dtype=int), np.ones(1)
        for site in reversed(order):
            sign = np.concatenate([sign, sign * _basis.string_sign(index, site, self._sites)])
            index = np.concatenate([index, index | _basis.bit(site, self._sites)])
        rho = self.to_array()[np.ix_(index, index)] * np.outer(sign, sign)
        shape = 2 ** len(kept), 2 ** (self._sites - len(kept))
        reduced = np.einsum("ikjk->ij", rho.reshape(shape + shape))
        return State._of(_blocks.split(reduced, len(kept)), len(kept))

    def entropy(self, region: Sequence[int] | Array | None = None, renyi: float = 1.0) -> float:
        """S = −Tr ρ ln ρ, or ln(Tr ρ^α)/(1 − α), in nats, for the state of a region.

        Args:
            region: The sites. None means all.
            renyi: The order α, above 0. It may be infinite. Eigenvalues of ρ that rounding cannot
                tell from 0 are left out, which matters only for α well below 1.

        Raises:
            InputError: If `region` is not a list of distinct sites, or α is not positive.

        Example:
            >>> shared = ef.State(np.array([0, 1, 1, 0]) / np.sqrt(2))
            >>> round(shared.entropy([0]) / float(np.log(2)), 6), round(shared.entropy(), 6)
            (1.0, 0.0)
        """
        alpha = _inputs.real(renyi, "renyi", 0, finite=False)
        if alpha == 0:
            raise InputError("renyi must be above 0; got 0")
        p = np.linalg.eigvalsh((self if region is None else self.partial_trace(region)).to_array())
        p = p[p > len(p) * np.finfo(float).eps * p[-1]]
        logs = np.log(p := p / p.sum())
        if alpha == 1 or np.isinf(alpha):
            return abs(float(p @ logs if alpha == 1 else logs[-1]))
        # With the largest eigenvalue taken out, no power underflows and nothing cancels near α = 1.
        excess = p @ np.expm1((alpha - 1) * (logs - logs[-1]))
        return abs(float(np.log1p(excess) / (1 - alpha) - logs[-1]))

    def __repr__(self) -> str:
        return f"<State of {_inputs.counted(self._sites, 'site')}>"


def require_state(state: object) -> State:
    if not isinstance(state, State):
        raise InputError(f"expected an exactfock State; got {_inputs.described(state)}")
    return state
