"""The line of every key and list entry of a valid TOML text. tomllib keeps no positions."""

import re
from collections import Counter

Trail = tuple[str | int, ...]

STRING = r"""\"{3}(?:\\.|[^\\])*?\"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'"""
_TOKEN = re.compile(rf"""{STRING}|\#[^\n]*|[\n\[\]{{}}=,.]|[^\s\[\]{{}}=,.\#"']+""", re.DOTALL)


class Positions:
    def __init__(self, text: str) -> None:
        self.lines: dict[Trail, int] = {}
        tokens, line = [], 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                tokens.append((token, line))
            line += token.count("\n")
        self._tokens, self._lengths = tokens[::-1], Counter[Trail]()
        table: Trail = ()
        while self._tokens:
            if self._take("["):
                table = self._header()
            elif not self._take("\n"):
                self._assignment(table)

    def _take(self, *symbols: str) -> bool:
        return self._tokens[-1][0] in symbols and bool(self._tokens.pop())

    def _key(self, trail: Trail) -> Trail:
        while True:
            if trail in self._lengths:
                trail = (*trail, self._lengths[trail] - 1)
            token, line = self._tokens.pop()
            trail = (*trail, token.strip("\"'"))
            self.lines.setdefault(trail, line)
            if not self._take("."):
                return trail

    def _header(self) -> Trail:
        repeated, line = self._take("["), self._tokens[-1][1]
        trail = self._key(())
        while self._take("]"):
            pass
        if repeated:
            self._lengths[trail] += 1
            trail = (*trail, self._lengths[trail] - 1)
            self.lines[trail] = line
        return trail

    def _assignment(self, table: Trail) -> None:
        trail = self._key(table)
        self._take("=")
        self._value(trail)

    def _value(self, trail: Trail) -> None:
        self.lines.setdefault(trail, self._tokens[-1][1])
        if self._take("["):
            index = 0
            while not self._take("]"):
                if not self._take(",", "\n"):
                    self._value((*trail, index))
                    index += 1
        elif self._take("{"):
            while not self._take("}"):
                if not self._take(",", "\n"):
                    self._assignment(trail)
        else:
            while self._tokens[-1][0] not in (",", "]", "}", "\n"):
                self._tokens.pop()
