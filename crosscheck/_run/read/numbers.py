"""The numbers of a model file, each of which may be an expression in its parameters."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crosscheck._io.arithmetic import MAX_VALUE, Numeric
from crosscheck._io.errors import InputError
from crosscheck._io.expression import canonical, evaluate, names_of, parse
from crosscheck._io.toml import REQUIRED, Section
from crosscheck._types import Array
from hierarchy._support.inputs import repetition

ROUNDING = 1e-15
"""An imaginary or fractional part this small, relative to the number, comes from arithmetic."""

MAX_SPAN = 10**6

MAX_COMPUTED_SEED = 2**53
"""Parameters are floating-point numbers, which cannot tell larger whole numbers apart."""

INFINITY = ("inf", "∞")


def complex_value(value: Any, names: Mapping[str, float]) -> complex:
    """A finite number, or an expression in quotes."""
    number = evaluate(parse(value), Numeric((), names)) if isinstance(value, str) else value
    numeric = isinstance(number, int | float | complex) and not isinstance(number, bool)
    if not numeric or not abs(number) < MAX_VALUE:
        raise InputError(
            f"expected a finite real number or an expression in quotes; got {value!r:.60}"
        )
    return complex(number)


def real_value(value: Any, names: Mapping[str, float], infinite: bool = False) -> float:
    """With `infinite` it may also be inf, or the name of a parameter that is."""
    if infinite:
        word = value.strip() if isinstance(value, str) else ""
        meant = names.get(canonical(word), math.inf if word in INFINITY else value)
        if meant in (math.inf, -math.inf):
            return float(meant)
    number = complex_value(value, names)
    if abs(number.imag) > ROUNDING * abs(number):
        raise InputError(f"expected a finite real number; got {value!r:.60}, which is {number:g}")
    return number.real


def is_whole(number: float) -> bool:
    return number >= 0 and math.isclose(number, round(number), rel_tol=ROUNDING)


@dataclass(frozen=True)
class Numbers:
    """Reads the numbers of a model at one point of its sweep."""

    names: Mapping[str, float]

    def knowing(self, **names: float) -> "Numbers":
        return Numbers({**self.names, **names})

    def real(
        self, table: Section, key: str, default: Any = REQUIRED, infinite: bool = False
    ) -> float:
        with table.blame(key):
            return real_value(table.get(key, default=default), self.names, infinite)

    def whole(self, table: Section, key: str, default: Any = REQUIRED) -> int:
        return self.as_whole(table, table.get(key, default=default), key)

    def as_whole(self, table: Section, value: Any, *keys: str | int) -> int:
        with table.blame(*keys):
            number = real_value(value, self.names)
            if not is_whole(number):
                raise InputError(f"expected a whole number, 0 or more; got {number:.15g}")
        return round(number)

    def site(self, table: Section, value: Any, *keys: str | int) -> int:
        site, size = self.as_whole(table, value, *keys), int(self.names["N"])
        if site >= size:
            problem = f"site {site} is outside the system of {size} sites"
            raise table.error(f"{problem}. Sites count from 0, so the last is {size - 1}", *keys)
        return site

    def sites(self, table: Section, values: list[Any], key: str) -> list[int]:
        """A list that could be a mask is refused, and any other repetition gets a warning."""
        sites = [self.site(table, value, key, index) for index, value in enumerate(values)]
        with table.blame(key):
            if problem := repetition(sites, int(self.names["N"])):
                warnings.warn(str(table.error(problem, key)), stacklevel=2)
        return sites

    def seed(self, table: Section, default: Any = REQUIRED) -> int:
        """Digits are read exactly. An expression passes through floating point."""
        if (written := str(table.get("seed", default=default))).isdecimal():
            with table.blame("seed"):
                return int(written)
        if (seed := self.whole(table, "seed")) >= MAX_COMPUTED_SEED:
            problem = f"a seed from an expression or parameter must be below 2**53; got {seed:g}"
            raise table.error(f"{problem}. Write a larger one here, in digits", "seed")
        return seed

    def span(self, table: Section) -> range:
        """The whole numbers of { first = …, last = … }, both ends included."""
        first, last = (self.whole(table.only("first", "last"), key) for key in ("first", "last"))
        if not first <= last < first + MAX_SPAN:
            raise table.error(
                f"'last' must not be below 'first', nor {MAX_SPAN} or more above it; "
                f"got {first} and {last}"
            )
        return range(first, last + 1)

    def profile(self, table: Section, key: str, shape: tuple[int, ...]) -> Array:
        """A real value for each site: one for all, a list, or an expression in the site number."""
        value, sites = table.get(key), math.prod(shape)
        if isinstance(value, list):
            if len(value) != sites:
                raise table.error(
                    f"expected a value for each of the {sites} sites; got {len(value)}", key
                )
            return np.array([self._entry(table, x, key, k) for k, x in enumerate(value)])
        places = {"site": np.arange(sites)}
        if len(shape) == 2:
            places["row"], places["column"] = np.divmod(places["site"], shape[1])
        with table.blame(key):
            used = names_of(parse(value)) if isinstance(value, str) else set()
            self.require_free(used & places.keys(), "the place on the lattice")
            if guessed := sorted(used & set("ijnx") - self.names.keys()):
                raise InputError(f"unknown name '{guessed[0]}'. The site number is called 'site'")
            if not used & places.keys():
                return np.full(sites, real_value(value, self.names))
            here = ({name: float(x[k]) for name, x in places.items()} for k in range(sites))
            return np.array([real_value(value, {**self.names, **place}) for place in here])

    def require_free(self, names: set[str], meaning: str) -> None:
        """A name that has a meaning only in one place may be a parameter everywhere else."""
        for name in sorted(names & self.names.keys()):
            raise InputError(
                f"'{name}' could mean your parameter or {meaning}. Rename the parameter"
            )

    def _entry(self, table: Section, value: Any, *keys: str | int) -> float:
        with table.blame(*keys):
            return real_value(value, self.names)
