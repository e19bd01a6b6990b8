"""Names for the kinds of argument that every part of the package meets."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

import hierarchy as hy

Array = NDArray[Any]

Process = hy.Operation | hy.Lindblad
"""One period of a discrete process, or an equation in continuous time."""

State = ArrayLike | hy.Correlations | hy.SteadyState
"""The matrix G, a `Correlations` or a `SteadyState`."""
