"""TOML files, read so that every complaint has a file and a place."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crosscheck._io.errors import InputError, suggestion
from crosscheck._io.positions import STRING, Positions
from crosscheck._io.text import TYPOGRAPHY, read_text

MAX_BYTES = 2**20
FORMAT = 1
REQUIRED: Any = object()

_PIECES = re.compile(
    rf"""(?P<kept>{STRING}|\#[^\n]*)
       | [“„‘](?P<curly>[^“”‘’"\n]*)[”“’]
       | (?P<word>\w+)(?P<assigned>(?=\s*=))?
       | .""",
    re.VERBOSE | re.DOTALL,
)
_KINDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}


class PlacedError(InputError):
    """An InputError that already names its file and place."""


def _standard(piece: re.Match[str]) -> str:
    """Outside strings and comments, mend what TOML lacks: Greek keys, real minus signs."""
    if piece["kept"]:
        return piece["kept"]
    if piece["curly"] is not None:
        return f'"{piece["curly"]}"'
    if piece["assigned"] is not None and not piece["word"].isascii():
        return f'"{piece["word"]}"'
    return piece[0].translate(TYPOGRAPHY)


def read_toml(path: Path) -> Section:
    text = _PIECES.sub(_standard, read_text(path, MAX_BYTES))
    try:
        root = Section(tomllib.loads(text), path, text)
    except (ValueError, RecursionError) as error:
        cause = error if isinstance(error, ValueError) else "it is nested too deeply"
        raise PlacedError(f"{path} is not valid TOML: {cause}") from None
    if (version := root.data.pop("format", FORMAT)) != FORMAT:
        raise root.error(f"this release reads format {FORMAT}; got {version!r}", "format")
    return root


@dataclass(frozen=True)
class Section:
    """A table of a file, which knows where it stands."""

    data: dict[str, Any]
    path: Path
    text: str
    keys: tuple[str | int, ...] = ()

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, problem: str, *keys: str | int) -> PlacedError:
        trail = (*self.keys, *keys)
        dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in trail)
        lines = Positions(self.text).lines
        line = next(
            (lines[trail[:n]] for n in range(len(trail), 0, -1) if trail[:n] in lines), None
        )
        place = [str(self.path), *([f"line {line}"] if line else []), *filter(None, [dotted[1:]])]
        return PlacedError(f"{', '.join(place)}: {problem}")

    @contextmanager
    def blame(self, *keys: str | int) -> Iterator[None]:
        """Give this place to any ValueError that has none."""
        try:
            yield
        except PlacedError:
            raise
        except ValueError as error:
            raise self.error(str(error), *keys) from None

    def only(self, *known: str) -> Section:
        for key in self.data:
            if key not in known:
                raise self.error(f"unknown key '{key}'. {suggestion(key, known)}", key)
        return self

    def get(self, key: str, kind: type | None = None, default: Any = REQUIRED) -> Any:
        if key not in self.data:
            if default is REQUIRED:
                raise self.error(f"the key '{key}' is missing")
            return default
        value = self.data[key]
        if kind is not None and not isinstance(value, kind):
            raise self.error(f"expected {_KINDS[kind]}; got {value!r:.60}", key)
        return value

    def choice(self, key: str, known: Iterable[str]) -> str:
        value: str = self.get(key, str)
        if value not in known:
            raise self.error(f"unknown value '{value}'. {suggestion(value, known)}", key)
        return value

    def section(self, key: str, default: Any = REQUIRED) -> Section:
        return Section(self.get(key, dict, default), self.path, self.text, (*self.keys, key))

    def sections(self, key: str, default: Any = REQUIRED) -> list[Section]:
        if isinstance(self.data.get(key), dict):
            header = ".".join(part for part in (*self.keys, key) if isinstance(part, str))
            advice = f"write [[{header}]], or {key} = [{{ ... }}]"
            raise self.error(f"expected a list of tables: {advice}", key)
        tables = self.get(key, list, default)
        for index, table in enumerate(tables):
            if not isinstance(table, dict):
                raise self.error(f"expected a table; got {table!r:.60}", key, index)
        return [
            Section(table, self.path, self.text, (*self.keys, key, index))
            for index, table in enumerate(tables)
        ]
