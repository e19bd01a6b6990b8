"""Fock-space matrices, stored as their non-zero blocks between particle-number sectors.

Nothing is approximated. A matrix that commutes with the particle number simply has no
off-diagonal blocks, and a general one has them all.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from exactfock import _basis, _memory
from exactfock._types import Array

Blocks = dict[tuple[int, int], Array]
"""(particles in the row, particles in the column) → block."""


@dataclass(frozen=True, eq=False)
class IndexMap:
    """A block with at most one entry in a row, as a_i and n_i have."""

    rows: Array
    columns: Array
    values: Array


Operator = dict[tuple[int, int], Any]
"""Like Blocks, but a block may also be a sparse array or an IndexMap."""


def split(matrix: Array, sites: int) -> Blocks:
    sectors = list(enumerate(_basis.sectors(sites)))
    blocks = (((k, m), matrix[np.ix_(rows, cols)]) for k, rows in sectors for m, cols in sectors)
    return {key: block for key, block in blocks if block.any()}


def join(blocks: Blocks, sites: int) -> Array:
    _memory.require(2 * 16 * 4**sites, f"the full matrix of {sites} sites")
    sectors = _basis.sectors(sites)
    matrix = np.zeros((2**sites, 2**sites), dtype=complex)
    for (k, m), block in blocks.items():
        matrix[np.ix_(sectors[k], sectors[m])] = block
    return matrix


def split_sparse(matrix: Any, sites: int) -> Operator:
    entries = matrix.tocoo()
    entries.eliminate_zeros()
    to, origin = np.bitwise_count(entries.row), np.bitwise_count(entries.col)
    position, sectors = _basis.positions(sites), _basis.sectors(sites)
    parts = {}
    for k, m in set(zip(to.tolist(), origin.tolist(), strict=True)):
        chosen = (to == k) & (origin == m)
        rows, columns = position[entries.row[chosen]], position[entries.col[chosen]]
        parts[k, m] = IndexMap(rows, columns, entries.data[chosen])
    if all(len(np.unique(part.rows)) == len(part.rows) for part in parts.values()):
        return parts
    return {
        (k, m): scipy.sparse.csr_array(
            (part.values, (part.rows, part.columns)), shape=(len(sectors[k]), len(sectors[m]))
        )
        for (k, m), part in parts.items()
    }


def join_sparse(operator: Operator, sites: int) -> scipy.sparse.csr_array:
    sectors, shape = _basis.sectors(sites), (2**sites, 2**sites)
    total = scipy.sparse.csr_array(shape, dtype=complex)
    for (k, m), block in operator.items():
        if isinstance(block, IndexMap):
            rows, columns, values = block.rows, block.columns, block.values
        else:
            rows, columns, values = scipy.sparse.find(block)
        total += scipy.sparse.csr_array((values, (sectors[k][rows], sectors[m][columns])), shape)
    return total


def slater(u: Array) -> Blocks:
    """The Fock-space unitary with U|0⟩ = |0⟩ and U a_j† U† = Σ_i u_ij a_i†."""
    sites = len(u)
    sectors, position = _basis.sectors(sites), _basis.positions(sites)
    blocks: Blocks = {(0, 0): np.ones((1, 1), dtype=complex)}
    for count in range(1, sites + 1):
        states = sectors[count]
        block = np.empty((len(states), len(states)), dtype=complex)
        actions = [_basis.act(((i,), ()), sectors[count - 1], sites) for i in range(sites)]
        source, target, sign = map(np.concatenate, zip(*actions, strict=True))
        site = np.repeat(np.arange(sites), len(source) // sites)
        for first in range(sites):
            # A state whose lowest site is `first` is a†_first times a state of the sector below.
            bit = _basis.bit(first, sites)
            chosen = states[(states >= bit) & (states < 2 * bit)]
            creator = scipy.sparse.csr_array(
                (u[site, first] * sign, (position[target], position[source])),
                shape=(len(states), len(sectors[count - 1])),
            )
            below = blocks[count - 1, count - 1][:, position[chosen ^ bit]]
            block[:, position[chosen]] = creator @ below
        blocks[count, count] = block
    return blocks


def add(total: Blocks, weight: float, rho: Blocks) -> None:
    """total += weight · ρ."""
    for key, block in rho.items():
        if key in total:
            total[key] += weight * block
        else:
            total[key] = weight * block


def add_sandwich(total: Blocks, weight: float, operator: Operator, rho: Blocks, sites: int) -> None:
    """total += weight · A ρ A†."""
    sectors = _basis.sectors(sites)
    acting_on = [
        [(to, block) for (to, origin), block in operator.items() if origin == count]
        for count in range(sites + 1)
    ]
    for (k, m), block in rho.items():
        for row, left in acting_on[k]:
            for column, right in acting_on[m]:
                if (row, column) not in total:
                    shape = len(sectors[row]), len(sectors[column])
                    total[row, column] = np.zeros(shape, dtype=complex)
                _add_product(total[row, column], weight, left, block, right)


def _add_product(total: Array, weight: float, left: Any, block: Array, right: Any) -> None:
    if isinstance(left, IndexMap):
        part = block.take(left.columns, axis=0).take(right.columns, axis=1)
        part *= weight * left.values[:, None]
        part *= right.values.conj()
        if part.shape == total.shape:
            total += part
        else:
            total[np.ix_(left.rows, right.rows)] += part
    else:
        part = (left @ block) @ right.conj().T
        part *= weight
        total += part
