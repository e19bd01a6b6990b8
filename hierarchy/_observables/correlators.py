"""Correlators of any order, and the cumulants of the particle number."""

from __future__ import annotations

from collections.abc import Iterable
from math import comb

import numpy as np

from hierarchy._core.moments import dagger
from hierarchy._core.subsets import located, subsets
from hierarchy._describe import orders
from hierarchy._describe.correlations import Correlations, as_gaussian, held, require_wick
from hierarchy._describe.pair_statistics import SLACK
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, Integer, StateLike

MOST_CUMULANTS = 100
"""The cumulant number k is of the size k!/πᵏ, which soon after overflows."""


def correlator(
    state: StateLike, creators: Iterable[Integer], annihilators: Iterable[Integer]
) -> complex:
    """⟨a_i† a_j† … a_l a_m …⟩, with the operators in the order in which they are listed.

    It is read from the state if that holds its order. If the state is known to be Gaussian, Wick's
    theorem gives it at any order.

    Args:
        state: G, `Correlations` or a `SteadyState`.
        creators: The sites i, j, ….
        annihilators: The sites l, m, …. With pairing, the two lists may differ in length.

    Returns:
        The mean. It is 0 for an odd number of operators, and if a list repeats a site.

    Raises:
        InputError: If a site is outside the system, or the state neither holds this correlator nor
            is known to be Gaussian.

    Example:
        >>> wire = hy.Lindblad(hy.chain(4), gain={0: 1}, loss={3: 1}, dephasing=1)
        >>> steady = hy.steady_state(wire, order=6)
        >>> round(hy.correlator(steady, [0, 1, 2], [2, 1, 0]).real, 4)   # ⟨n_0 n_1 n_2⟩
        0.1235
    """
    given = held(state)
    sites = len(inputs.square(given.g, "G"))
    left, right = _sites(creators, "creators", sites), _sites(annihilators, "annihilators", sites)
    if len(left) < len(right):
        return complex(np.conj(_mean(given, right[::-1], left[::-1])))
    return _mean(given, left, right)


def _sites(value: Iterable[Integer], name: str, sites: int) -> list[int]:
    listed = [inputs.count(site, "a site") for site in inputs.items(value, name)]
    inputs.require_inside(max(listed, default=0), sites)
    return listed


def _mean(state: Correlations, left: list[int], right: list[int]) -> complex:
    """For at least as many creators as annihilators."""
    shape = p, q = len(left), len(right)
    if (p + q) % 2 or len({*left}) < p or len({*right}) < q:
        return 0j
    if (array := _stored(state, shape)) is None:
        g, f = _of_gaussian(state, f"⟨{' '.join(['a†'] * p + ['a'] * q)}⟩", p + q, paired=p != q)
        hops, pairs = g[np.ix_(left, right)], (f[np.ix_(left, left)], f[np.ix_(right, right)])
        return _pfaffian(np.block([[dagger(pairs[0]), hops], [-hops.T, pairs[1]]]))
    if shape == (2, 0):
        return complex(np.conj(array[left[1], left[0]]))
    if p <= 2:
        return complex(array[(*left, *right)])
    (row, sign), (column, other) = (
        located(np.array(members, dtype=int), len(state.g)) for members in (left, right[::-1])
    )
    if not abs(value := array[row, column]) <= 1 + SLACK:
        raise InputError(f"no state has a correlator of {value:.3g}, as higher[{p}, {q}] says")
    return complex(sign * other * value)


def _stored(state: Correlations, shape: orders.Shape) -> Array | None:
    """The array that holds the correlators with so many creators and annihilators, if one does."""
    sites, lowest = len(state.g), {(0, 0): np.ones(()), (1, 1): state.g, (2, 0): state.f}
    array = {**lowest, (2, 2): state.g2, **(state.higher or {})}.get(shape)
    needed = (sites,) * sum(shape) if shape[0] <= 2 else tuple(comb(sites, n) for n in shape)
    if array is not None and array.shape != needed:
        raise InputError(
            f"sizes do not match: on {sites} sites, the correlators with {shape[0]} creators and "
            f"{shape[1]} annihilators must have shape {needed}; got {array.shape}"
        )
    return array


def _of_gaussian(state: Correlations, what: str, order: int, paired: bool) -> tuple[Array, Array]:
    """G and F, if Wick's theorem holds."""
    if (known := as_gaussian(state)) is None:
        without_f, has = paired and state.f is None, orders.order_of(state)
        holds = f"{'only part of ' if has >= order and not without_f else ''}order {has}"
        raise InputError(
            f"{what} cannot be read from this state, which holds {holds}"
            f"{' without F' if without_f else ''} and is not known to be Gaussian. Ask evolve, "
            f"record or steady_state for order={order}"
            f"{', from a start that holds F' if without_f else ''}. If you know that it is "
            f"Gaussian, pass Correlations({'g' if state.f is None else 'g, f'}, gaussian=True)"
        )
    require_wick(state)
    g = inputs.hermitian(known.g, "G", of_state=True)
    return g, 0 * g if known.f is None else inputs.antisymmetric(
        known.f, "F", len(g), of_state=True
    )


def _pfaffian(matrix: Array) -> complex:
    """By elimination with pivots, in O(n³)."""
    rest, result = np.array(matrix, dtype=complex), 1 + 0j
    while len(rest):
        partner = 1 + int(np.abs(rest[0, 1:]).argmax())
        if (pivot := rest[0, partner]) == 0:
            return 0j
        result *= (-1) ** (partner - 1) * pivot
        others = np.delete(np.arange(len(rest)), [0, partner])
        update = np.outer(rest[partner, others], rest[0, others]) / pivot
        rest = rest[np.ix_(others, others)] + update - update.T
    return complex(result)


def number_cumulants(
    state: StateLike, region: Iterable[Integer] | None = None, up_to: Integer = 3
) -> Array:
    """κ_k = dᵏ/dsᵏ ln⟨exp(sN_R)⟩ at s = 0, where N_R = Σ_{i ∈ R} n_i counts the particles in R.

    κ_1 is the mean and κ_2 the variance. κ_k needs the order 2k, or twice the size of the region if
    that is less. For a state that is known to be Gaussian, any k needs only G and F.

    Args:
        state: G, `Correlations` or a `SteadyState`.
        region: The sites of R. By default, the whole system.
        up_to: The last k, at most 100.

    Returns:
        κ_1, κ_2, …, as an array of length `up_to`.

    Raises:
        InputError: If a site is outside the system, or the state neither holds that order nor is
            known to be Gaussian.

    Example:
        >>> hy.number_cumulants(hy.Correlations(np.eye(4) / 4, gaussian=True), [0, 1])
        array([0.5   , 0.375 , 0.1875])
    """
    given, up_to = held(state), inputs.count(up_to, "up_to", least=1, most=MOST_CUMULANTS)
    sites = len(inputs.square(given.g, "G"))
    inside = list(range(sites)) if region is None else inputs.region(region, sites)
    ranks = range(min(up_to, len(inside)) + 1)
    if all(_stored(given, (k, k)) is not None for k in ranks):
        # ⟨C(N_R, k)⟩ is the sum of the joint densities of k sites. These weights on the numbers
        # 0, 1, … have the same such means, so they have the same first cumulants.
        means = [_joint_densities(given, inside, k) for k in ranks]
        weights = [sum((-1) ** (k - m) * comb(k, m) * means[k] for k in ranks[m:]) for m in ranks]
        return _cumulants(np.array(weights), up_to)
    g, f = _of_gaussian(given, f"the cumulant number {up_to}", 2 * ranks[-1], paired=False)
    g, f = g[np.ix_(inside, inside)], f[np.ix_(inside, inside)]
    if not f.any():
        chances = np.linalg.eigvalsh(g)
        return np.asarray(_cumulants(np.array([1 - chances, chances]), up_to).sum(axis=1))
    # ⟨z^N⟩² = det(1 + (z − 1)M), so each eigenvalue of M counts as half an independent mode.
    chances = np.linalg.eigvals(np.block([[g, dagger(f)], [-f, g.T]]))
    return np.asarray(_cumulants(np.array([1 - chances, chances]), up_to).sum(axis=1).real / 2)


def _joint_densities(state: Correlations, region: list[int], rank: int) -> float:
    """Σ ⟨n_i n_j …⟩ over the subsets of the region that have this many sites."""
    groups = np.array(region, dtype=int)[subsets(len(region), rank)].tolist()
    return sum(_mean(state, group, group[::-1]).real for group in groups)


def _cumulants(weights: Array, up_to: int) -> Array:
    """Of the numbers 0, 1, …, whose probabilities run along the first axis."""
    values = np.arange(len(weights)).reshape(-1, *[1] * (weights.ndim - 1))
    mean = (weights * values).sum(axis=0)
    central = [(weights * (values - mean) ** k).sum(axis=0) for k in range(up_to + 1)]
    found = [0 * mean, mean]
    for k in range(2, up_to + 1):
        lower = (float(comb(k - 1, m - 1)) * found[m] * central[k - m] for m in range(2, k - 1))
        found.append(central[k] - sum(lower))
    return np.array(found[1:])
