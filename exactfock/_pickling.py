"""Pickles that hold a class's public name and an object's parameters, so that files may move."""

import pkgutil
import sys
from functools import cached_property
from typing import Any, Self


class PublicName:
    """Stands for a class, and is pickled as the name under which its package exports it."""

    def __init__(self, kind: type) -> None:
        self._kind = kind

    def __call__(self, *arguments: Any) -> Any:
        return self._kind(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"{_package(self._kind)}:{self._kind.__name__}",)


class Stored:
    """Its pickle leaves out every `cached_property`."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self)
        exported = getattr(sys.modules.get(_package(kind)), kind.__name__, None) is kind
        ours = exported and "._" in kind.__module__
        return object.__new__, (PublicName(kind) if ours else kind,), self.__getstate__()

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        duplicate.__dict__.update(self.__dict__)
        return duplicate


def _package(kind: type) -> str:
    return kind.__module__.partition(".")[0]
