"""What an operation on several sites does to G2, measured in Fock space.

A correlator of up to two a† and two a is a product O_IJ = a†_I a_J on the operation's own sites,
times operators elsewhere, which look on. So it is enough to know the image of each O_IJ. If the
operation closes on G2, that is a sum of O_KL with m = 0, 1 or 2 operators fewer on each side.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import chain, combinations, product

import numpy as np

import exactfock as ef
from crosscheck._io.errors import InputError
from crosscheck._reference.route.measure import LEAK, NOISE, ladders
from crosscheck._reference.route.states import dagger, hermitian_part
from crosscheck._types import Array

Sites = tuple[int, ...]
Changes = dict[tuple[Sites, Sites], dict[tuple[Sites, Sites], complex]]


@dataclass(frozen=True, eq=False)
class PairMap:
    changes: Changes
    """[I, J][K, L] is the coefficient of O_KL in the change of O_IJ."""
    size: float
    """A bound on the change of an element of G2, relative to the largest correlator."""
    error: float
    """How far the change of a Z of norm 1 may be from the true one, in the spectral norm."""
    positive: bool
    """Whether its linear part was shown to keep G ⊕ G2 positive, at any size."""


@lru_cache(maxsize=256)
def measure_pairs(operation: ef.Kraus | ef.Lindblad, sites: int, name: str) -> PairMap:
    subsets = [list(combinations(range(sites), size)) for size in range(3)]
    one, changes, misfit = np.eye(2**sites), {}, 0.0
    creator = {i: reduce(np.matmul, ladders(sites)[sites:][list(i)], one) for i in chain(*subsets)}
    scale = 1.0 if isinstance(operation, ef.Kraus) else abs(operation.liouvillian(sites)).max()
    for p, q in product(range(3), repeat=2):
        own = list(product(subsets[p], subsets[q]))
        if not own:
            continue
        lower = [kl for m in range(min(p, q) + 1) for kl in product(subsets[p - m], subsets[q - m])]
        products = np.array([creator[k] @ dagger(creator[m]) for k, m in lower])
        images = _changes(operation, sites, products[: len(own)], odd=bool((p + q) % 2))
        basis, targets = (each.reshape(len(each), -1).T for each in (products, images))
        fitted = np.linalg.lstsq(basis, targets)[0].T
        fitted[np.abs(fitted) <= NOISE * scale] = 0
        misfit += np.linalg.norm(images - np.tensordot(fitted, products, 1), 2, axis=(1, 2)).sum()
        for key, row in zip(own, fitted, strict=True):
            changes[key] = {term: c for term, c in zip(lower, row, strict=True) if c}
    if not misfit <= LEAK * scale:
        raise InputError(
            f"{name} closes on G but not on G2: in Fock space, other correlators contribute up "
            f"to {misfit:.1e}"
        )
    size = max(sum(map(abs, image.values())) for image in changes.values())
    error = float(2 * misfit + NOISE * scale * len(changes))
    positive = _is_positive(changes, isinstance(operation, ef.Kraus), error)
    return PairMap(changes, size, error, positive)


def _changes(operation: ef.Kraus | ef.Lindblad, sites: int, products: Array, odd: bool) -> Array:
    """In the Heisenberg picture. Beside an `odd` product stands an odd operator elsewhere.

    The odd part of a Kraus operator or jump anticommutes with that one, and so changes its sign.
    """
    parity = (-1.0) ** np.bitwise_count(np.arange(2**sites))
    signs = np.outer(parity, parity) if odd else 1
    jumps = operation.operators if isinstance(operation, ef.Kraus) else operation.jumps
    matrices = [jump.to_sparse(sites).toarray() for jump in jumps]
    sandwiched = sum((dagger(a) @ products @ (signs * a) for a in matrices), 0 * products)
    if isinstance(operation, ef.Kraus):
        return np.asarray(sandwiched - products)
    drift = 1j * operation.hamiltonian.to_sparse(sites).toarray()
    drift = drift - sum(dagger(a) @ a for a in matrices) / 2
    return np.asarray(sandwiched + drift @ products + products @ dagger(drift))


def _is_positive(changes: Changes, channel: bool, slack: float) -> bool:
    """By Choi's theorem. If the matrix [IK, JL] is positive, the map is a sum of Z → TZT†.

    Each T acts on the operation's sites alone, whatever the other sites are. A generator need be
    positive only on what is orthogonal to the identity. The terms with m = 2 are a source.
    """
    subsets = list(dict.fromkeys(i for i, _ in changes))
    for m in (0, 1):
        rows = [(i, k) for i, k in product(subsets, repeat=2) if len(k) == len(i) - m]
        choi = np.array([[changes[i, j].get((k, n), 0) for j, n in rows] for i, k in rows], complex)
        identity = np.array([i == k for i, k in rows], dtype=float)
        if channel:
            choi += np.outer(identity, identity)
        elif not m:
            others = np.eye(len(rows)) - np.outer(identity, identity) / identity.sum()
            choi = others @ choi @ others
        if np.linalg.eigvalsh(hermitian_part(choi))[0] < -slack:
            return False
    return True
