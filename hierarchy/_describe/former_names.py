"""The private names that stand in pickles of versions 1.0 and 1.1, so that those still load."""

import sys
from types import ModuleType
from typing import Any

from hierarchy._core import unitary
from hierarchy._describe import combined, correlations, derived, lindblad, on_mode, operations
from hierarchy._support import inputs


class _Cache:
    """Takes the place of whatever a process had cached. The process then drops it."""

    def __new__(cls, *_: object) -> "_Cache":
        return super().__new__(cls)


def _lindblad(h: Any, rates: Any, pairing: Any, terms: Any) -> lindblad.Lindblad:
    return lindblad.Lindblad(h, *rates, pairing=pairing, terms=terms)


FORMER_MODULES: dict[str, dict[str, Any]] = {
    "hierarchy._correlations": vars(correlations),
    "hierarchy._derived": vars(derived),
    "hierarchy._inputs": vars(inputs),
    "hierarchy._lindblad": vars(lindblad) | {"_rebuild": _lindblad},
    "hierarchy._lindblad_evolution": vars(lindblad),
    "hierarchy._operations": vars(operations) | vars(on_mode) | vars(combined),
    "hierarchy._process": {"_Needs": _Cache},
}


def register() -> None:
    vars(unitary)["Turn"] = _Cache
    for path, names in FORMER_MODULES.items():
        sys.modules[path] = module = ModuleType(path)
        vars(module).update({name: value for name, value in names.items() if name[:2] != "__"})
