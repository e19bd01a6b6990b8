"""A unique steady state by GMRES, without the matrix of the generator.

With 𝓛 = L − 1 for a period, it solves Mρ = −w·1/2^N, where Mρ = 𝓛ρ − w·Tr ρ·1/2^N and w is a
typical rate of decay. M has an inverse just if the steady state is unique. The preconditioner
inverts what happens between jumps, ρ → Aρ + ρA† or ρ → AρA† − ρ, in the eigenbasis of A.
"""

import math
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise, product

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from scipy.sparse import csr_array

from exactfock import _basis, _blocks, _memory
from exactfock._blocks import Blocks
from exactfock._lindblad import Lindblad
from exactfock._operations import Operation
from exactfock._state import State
from exactfock._types import Array

RESTART = 150
"""Vectors that GMRES keeps. Most processes need fewer in all."""

PROBE_RESIDUAL = 1e-3
"""A complex normal number is smaller than this with the probability 1e-6."""

RESIDUAL, LARGEST_ERROR = 2e-15, 1e-7
"""What is aimed at, relative to the fastest change, and the estimated error that is accepted."""

SMALL = 64
"""With fewer rows, a dense product is faster than a sparse one."""

WORST_BASIS = 1e6
"""The largest condition number of an eigenbasis that is used."""


class UnsettledError(Exception):
    """The iteration can vouch for no state."""


class Layout:
    """ρ as one vector. It holds a square matrix for each value of the particle number mod `step`.

    So the step is 0 if ρ commutes with the number, and 2 if it only commutes with the parity.
    """

    def __init__(self, sites: int, step: int) -> None:
        self.sites, step = sites, step or sites + 1
        self._counts = [range(first, sites + 1, step) for first in range(step)]
        sectors = _basis.sectors(sites)
        self.states = [np.concatenate([sectors[k] for k in counts]) for counts in self._counts]
        self.size = sum(len(states) ** 2 for states in self.states)
        _memory.require((RESTART + 20) * 16 * self.size, f"a fixed point of {sites} sites")

    def matrices(self, vector: Array) -> list[Array]:
        """Views, through which the vector can be written."""
        ends = pairwise(accumulate((len(states) ** 2 for states in self.states), initial=0))
        return [vector[a:b].reshape(math.isqrt(b - a), -1) for a, b in ends]

    def blocks(self, vector: Array) -> Blocks:
        """The same views, cut by the particle number."""
        blocks = {}
        for counts, matrix in zip(self._counts, self.matrices(vector), strict=True):
            ends = pairwise(accumulate((math.comb(self.sites, k) for k in counts), initial=0))
            for (k, rows), (m, columns) in product(zip(counts, ends, strict=True), repeat=2):
                blocks[k, m] = matrix[slice(*rows), slice(*columns)]
        return blocks

    def random(self) -> Array:
        """Independent complex normal elements of variance 1."""
        return np.random.default_rng(0).normal(0, 0.5**0.5, 2 * self.size).view(complex)


class Generator:
    """𝓛 on a layout, in units of its fastest change."""

    def __init__(self, process: Operation | Lindblad, layout: Layout, no_jump: csr_array) -> None:
        self.layout, self._process = layout, process
        self._no_jump = [no_jump[states][:, states].toarray() for states in layout.states]
        if isinstance(process, Lindblad):
            # The mean energy of a matrix drops out of 𝓛, and would only add rounding.
            for a in self._no_jump:
                a -= 1j * a.diagonal().imag.mean() * np.eye(len(a))
            self._unit = max(abs(a).max() for a in self._no_jump) or 1.0
            self._no_jump = [a / self._unit for a in self._no_jump]
            factors = [a if len(a) < SMALL else csr_array(a) for a in self._no_jump]
            self._factors = [(a, a.conj()) for a in factors]
            jumps = (jump.to_sparse(layout.sites) for jump in process.jumps)
            self._jumps = [_blocks.split_sparse(jump, layout.sites) for jump in jumps]

    def add_to(self, image: Array, vector: Array) -> Blocks:
        """image += 𝓛·vector. It returns the blocks of the image, with any outside the layout."""
        layout = self.layout
        total, rho = layout.blocks(image), layout.blocks(vector)
        if isinstance(self._process, Operation):
            self._process._add(total, 1.0, rho, layout.sites)
            image -= vector
            return total
        for jump in self._jumps:
            _blocks.add_sandwich(total, 1 / self._unit, jump, rho, layout.sites)
        parts = zip(self._factors, layout.matrices(vector), layout.matrices(image), strict=True)
        for (a, conjugate), x, y in parts:
            y += a @ x
            y += (conjugate @ x.T).T
        return total

    def between_jumps(self) -> Iterator[tuple[Array, Array, Array]]:
        """(V, V⁻¹, λ) for each matrix: without jumps, element ij of V⁻¹ρV⁻† changes at λ_ij."""
        for a in self._no_jump:
            values, vectors = np.linalg.eig(a)
            if not np.linalg.cond(vectors) < WORST_BASIS:  # near an exceptional point
                triangle, vectors = scipy.linalg.schur(a, "complex")
                values = triangle.diagonal()
            left, right = values[:, None], values.conj()
            rates = left + right if isinstance(self._process, Lindblad) else left * right - 1
            yield vectors, np.linalg.inv(vectors), rates


def solve(process: Operation | Lindblad, sites: int, initial: State | None) -> Array:
    process._require_size(sites)
    generator = _closed_generator(process, sites, initial)
    layout, bases = generator.layout, list(generator.between_jumps())
    decay = -sum(rates.trace().real for *_, rates in bases) / 2**sites
    if not decay > RESIDUAL:
        raise UnsettledError("nothing decays, so the steady state is not unique")
    one = np.concatenate([np.eye(len(states), dtype=complex).ravel() for states in layout.states])
    source = -decay * one / 2**sites

    def lifted(x: Array) -> Array:
        generator.add_to(image := source * (one @ x), x)
        return np.asarray(image)

    # The shift keeps a state that never jumps, such as the vacuum under loss, from dividing by 0.
    factors = [(v, inverse, 1 / (rates - decay / 1e4)) for v, inverse, rates in bases]

    def precondition(y: Array) -> Array:
        parts = zip(factors, layout.matrices(y), strict=True)
        images = (v @ (w @ m @ w.conj().T * scale) @ v.conj().T for (v, w, scale), m in parts)
        return np.concatenate([image.ravel() for image in images])

    # A random matrix has a part of about 1 along each mode, and M⁻¹ divides that by the mode's
    # rate. So a conserved mode stays in the residual, and a slow one shows in the solution.
    relaxed, left_over = _gmres(lifted, precondition, layout.random(), PROBE_RESIDUAL)
    if not left_over <= PROBE_RESIDUAL:
        raise UnsettledError(
            "a random matrix did not relax, so the steady state is not unique, or some decay is "
            "too slow for the iteration"
        )
    rho, residual = _gmres(lifted, precondition, source, RESIDUAL / 2 ** (sites / 2))
    # An observable of norm 1 has the Frobenius norm 2^(N/2).
    error = max(residual * 2 ** (sites / 2), RESIDUAL) * np.linalg.norm(relaxed)
    if not error <= LARGEST_ERROR:
        raise UnsettledError(
            f"some decay is too slow to be resolved: the steady state may be off by {error:.1g}"
        )
    return _blocks.join(layout.blocks(rho / (one @ rho)), sites)


def _closed_generator(
    process: Operation | Lindblad, sites: int, initial: State | None
) -> Generator:
    """On the smallest layout that holds the start, and that the process does not leave."""
    step = math.gcd(*(k - m for k, m in (initial._blocks if initial else ())))
    Layout(sites, step)  # refuses what is too large before any work
    no_jump = process._no_jump(sites)
    if isinstance(process, Lindblad):
        step = math.gcd(step, *(k - m for k, m in _blocks.split_sparse(no_jump, sites)))
    while True:
        generator = Generator(process, layout := Layout(sites, step), no_jump)
        image = generator.add_to(np.zeros(layout.size, complex), layout.random())
        reached = math.gcd(step, *(k - m for (k, m), block in image.items() if block.any()))
        if reached == step:
            return generator
        step = reached


def _gmres(
    apply: Callable[[Array], Array], precondition: Callable[[Array], Array], b: Array, aim: float
) -> tuple[Array, float]:
    """x with apply(x) ≈ b, and its true residual. It restarts for as long as that halves."""
    both = scipy.sparse.linalg.LinearOperator(
        (len(b),) * 2, lambda y: apply(precondition(y)), dtype=complex
    )
    x, rest, before = np.zeros_like(b), b, math.inf
    while aim < (residual := float(np.linalg.norm(rest))) < before / 2:
        y, _ = scipy.sparse.linalg.gmres(
            both, rest, rtol=0, atol=aim / 2, restart=RESTART, maxiter=1
        )
        x += precondition(y)
        rest, before = b - apply(x), residual
    return x, residual
