"""Pickles that outlive a change of layout: they hold a public name and parameters, and no more."""

import dataclasses
import pkgutil
from collections.abc import Iterable
from typing import Any, Self


@dataclasses.dataclass(frozen=True)
class PublicClass:
    """Loads as the class of this name, wherever its source then stands."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"hierarchy:{self.name}",)


class Stored:
    """A frozen dataclass that `hierarchy` exports. Only its fields are pickled, never a cache."""

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self)
        if not kind.__module__.startswith("hierarchy."):  # a subclass may hold anything
            return object.__new__, (kind,), vars(self) | self._parameters()
        return object.__new__, (PublicClass(kind.__name__),), self._parameters()

    def _parameters(self) -> dict[str, Any]:
        names: Iterable[str] = getattr(self, "__dataclass_fields__", ())
        return {name: getattr(self, name) for name in names}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
