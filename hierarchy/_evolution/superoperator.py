"""A process written out as a matrix on the N² elements of G."""

from __future__ import annotations

import numpy as np

from hierarchy._core.moments import Level, with_constant
from hierarchy._describe.lindblad import Process, require_process
from hierarchy._support import inputs
from hierarchy._support.inputs import Array, InputError
from hierarchy._support.types import Integer


def superoperator(process: Process, sites: Integer | None = None) -> tuple[Array, Array]:
    """(Λ, g) with G.ravel() → Λ @ G.ravel() + g. For a Lindblad equation that is dG/dt.

    Λ has N⁴ elements, so this is for looking at small systems.

    Args:
        process: An operation or a `Lindblad` equation, without pairing.
        sites: The number of sites, if the process does not fix it.

    Returns:
        The N² × N² matrix Λ and the vector g.

    Raises:
        InputError: If the size is unknown or too large for memory, or the process creates pairs.

    Example:
        >>> matrix, source = hy.superoperator(hy.Inject(0, eps=0.5), sites=1)
        >>> print(matrix.real, source.real)
        [[0.25]] [0.75]
    """
    require_process(process)
    sites = process.size if sites is None else inputs.system_size(sites)
    if sites is None:
        raise InputError("the process does not fix the number of sites; give `sites`")
    inputs.require_memory(2 * 16 * sites**4, f"the superoperator of {sites} sites")
    compiled = process._compile(Level(sites))

    def image(constant: float, g: Array) -> Array:
        change = compiled.stage.change(with_constant(constant, g))[1]
        return np.ravel(change + g if compiled.clock.discrete else change)

    matrix = np.empty((sites**2, sites**2), dtype=complex, order="F")
    for element in range(sites**2):
        matrix[:, element] = image(
            0, np.eye(1, sites**2, element, dtype=complex).reshape(sites, -1)
        )
    return matrix, image(1, np.zeros((sites, sites), dtype=complex))
