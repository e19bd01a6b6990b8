"""What `record` returns, and recorded arrays as an xarray Dataset."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hierarchy._support.inputs import InputError
from hierarchy._support.pickling import PublicClass
from hierarchy._support.types import Array

if TYPE_CHECKING:
    import xarray

AXES = {
    "density": ("site",),
    "energy_distribution": ("mode",),
    "bond_current": ("bond",),
    "density_correlations": ("site", "other_site"),
}
"""Of the named observables that are more than one number."""

Axes = Mapping[str, tuple[str, ...]]


def axes_of(observables: Mapping[str, object]) -> Axes:
    return {
        k: AXES[name] for k, name in observables.items() if isinstance(name, str) and name in AXES
    }


def dataset(
    arrays: Mapping[str, Array], leading: Mapping[str, Array], axes: Axes
) -> xarray.Dataset:
    """Every array starts with the `leading` axes. One that has no `axes` gets them numbered."""
    try:
        import xarray
    except ImportError as error:
        raise ImportError("to_xarray needs the package xarray: pip install xarray") from error

    variables, coordinates = {}, dict(leading)
    for label, values in arrays.items():
        shape = np.shape(values)[len(leading) :]
        own = axes.get(label) or [f"{label}_axis_{k}" for k in range(len(shape))]
        coordinates |= {axis: np.arange(size) for axis, size in zip(own, shape, strict=True)}
        variables[label] = (*leading, *own), values
    if clashes := sorted(variables.keys() & coordinates.keys()):
        raise InputError(f"the label {clashes[0]!r} is also the name of an axis; choose another")
    return xarray.Dataset(variables, coordinates)


class Record(dict[str, Array]):
    """A dict with an array for each observable, whose first axis is time. `record` returns it.

    Args:
        arrays: The arrays, by name or label.
        times: The times, or the numbers of periods.
        axes: The names of the further axes of each named observable.

    Example:
        >>> hy.record(hy.Inject(0, eps=0.5), hy.vacuum(2), [0, 10]).times
        array([ 0, 10])
    """

    def __init__(self, arrays: Mapping[str, Array], times: Array, axes: Axes) -> None:
        super().__init__(arrays)
        self.times, self.axes = times, axes

    def to_xarray(self) -> xarray.Dataset:
        """The same numbers with named axes, for plots, DataFrames and netCDF. It needs xarray.

        Returns:
            A Dataset with the dimension `time`, and then `site`, `mode` or `bond`. Modes go by
            rising energy and bonds as `bonds` lists them. The axes of a function of your own are
            named after its label.

        Example:
            >>> hy.record(hy.Inject(0), hy.vacuum(3), [0, 1]).to_xarray()["density"].dims
            ('time', 'site')
        """
        return dataset(self, {"time": self.times}, self.axes)

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.call, (PublicClass("Record"), dict(self), self.times, self.axes)

    def __copy__(self) -> Record:
        return Record(self, self.times, self.axes)
