"""Checks that `hierarchy` and `exactfock` agree, and that new operations may join them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crosscheck import testing
    from crosscheck._closure.decide import check
    from crosscheck._closure.result import Closure, Leak
    from crosscheck._closure.witness import Witness
    from crosscheck._io.errors import InputError
    from crosscheck._reference.translate import to_exact
    from crosscheck._run.run import run_model
    from crosscheck._verify.certificate import certify
    from crosscheck._verify.compare import Comparison, compare
    from crosscheck._verify.replay import replay

__version__ = "1.3.0"

__all__ = [
    "Closure",
    "Comparison",
    "InputError",
    "Leak",
    "Witness",
    "certify",
    "check",
    "compare",
    "replay",
    "run_model",
    "testing",
    "to_exact",
]

# Imported on first use, so that `crosscheck --help` loads no numerical library.
_HOMES = {
    "Closure": "_closure.result",
    "Comparison": "_verify.compare",
    "InputError": "_io.errors",
    "Leak": "_closure.result",
    "Witness": "_closure.witness",
    "certify": "_verify.certificate",
    "check": "_closure.decide",
    "compare": "_verify.compare",
    "replay": "_verify.replay",
    "run_model": "_run.run",
    "to_exact": "_reference.translate",
}


def __getattr__(name: str) -> Any:
    if name == "testing":
        return import_module("crosscheck.testing")
    if name in _HOMES:
        return getattr(import_module(f"crosscheck.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'crosscheck' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
