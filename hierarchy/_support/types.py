"""Names for the kinds of argument. The last one, `Process`, stands beside `Lindblad`."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

Integer = int | np.integer[Any]

Real = float | Fraction | np.floating[Any] | np.integer[Any]

Number = complex | Fraction | np.number[Any]

Flag = bool | np.bool_


class Dense(Protocol):
    """A NumPy array, or a table that converts to one, such as a pandas DataFrame."""

    def __array__(self) -> Array: ...

    def __len__(self) -> int: ...


class Sparse(Protocol):
    """A SciPy sparse array or matrix."""

    def toarray(self) -> Array: ...


Vector = Dense | Sparse | Sequence[Number]

Matrix = Dense | Sparse | Sequence[Vector]

Tensor = Dense | Sequence[Sequence[Matrix]]
"""An array with four indices."""

ModeLike = Integer | Vector
"""A site, or a unit vector v whose creator is Σ v_i a_i†."""

Mode = int | tuple[complex, ...]
"""A mode as a process stores it."""


@runtime_checkable
class HeldState(Protocol):
    """A `Correlations` or a `SteadyState`."""

    @property
    def g(self) -> Array: ...

    @property
    def f(self) -> Array | None: ...

    @property
    def g2(self) -> Array | None: ...


StateLike = Matrix | HeldState
"""The matrix G, a `Correlations` or a `SteadyState`."""


SiteRates = Real | Vector | Mapping[Any, Real] | None
"""One rate for all sites, a rate for each site, or a mapping from modes to rates."""

Rates = SiteRates | Matrix
"""Any of `SiteRates`, or a positive Hermitian matrix."""
