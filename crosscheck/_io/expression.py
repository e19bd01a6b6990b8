"""The expression language of operation and model files. It is parsed here and never executed."""

import re
import unicodedata
from typing import Any, NamedTuple, Protocol

from crosscheck._io.errors import InputError, suggestion
from crosscheck._io.text import TYPOGRAPHY

MAX_LENGTH = 10_000
MAX_NESTING = 32
MAX_POWER = 64
"""For powers of powers, this bounds the product of the exponents."""

LADDERS = ("a", "adag", "n")
FUNCTIONS = ("dag", "sqrt", "sin", "cos", "exp")

_NAME = r"[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:im|[ijJ])?)
       | (?P<name>{_NAME}) | (?P<symbol>\*\*|[-+*/^()]) | (?P<other>\S)""",
    re.VERBOSE,
)
_SYMBOLS = TYPOGRAPHY | str.maketrans("×·⋅", "***")


class Node(NamedTuple):
    """`kind` is number, name, a ladder, a function, sum, product, negative, inverse or power."""

    kind: str
    value: Any = None
    children: tuple["Node", ...] = ()


def canonical(name: str) -> str:
    """One spelling for the letters that have two, such as ε and ϵ."""
    name = unicodedata.normalize("NFKC", name)
    return "pi" if name == "π" else name


def parameter_name(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(_NAME, unicodedata.normalize("NFC", name)):
        raise InputError(f"a parameter name holds letters, digits and _ only; got {name!r}")
    if canonical(name) == "pi":
        raise InputError(f"'{name}' is a constant and cannot be a parameter")
    return canonical(name)


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression has {len(text)} characters; the limit is {MAX_LENGTH}")
    return _Parser(unicodedata.normalize("NFC", text).translate(_SYMBOLS)).expression()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, list(_TOKEN.finditer(text))[::-1]

    def expression(self) -> Node:
        node = self._sum(0)
        if self._tokens:
            raise self._error("expected + - * / or the end")
        return node

    def _error(self, problem: str) -> InputError:
        column = self._tokens[-1].start() if self._tokens else len(self._text)
        found = f"'{self._tokens[-1][0]:.30}'" if self._tokens else "the end"
        near = " ".join(self._text[max(column - 30, 0) : column + 30].split())
        return InputError(f'{problem}; found {found} at character {column + 1} of "{near}"')

    def _take(self, *symbols: str) -> str | None:
        return self._tokens.pop()[0] if self._tokens and self._tokens[-1][0] in symbols else None

    def _sum(self, depth: int) -> Node:
        terms = [self._product(depth)]
        while sign := self._take("+", "-"):
            term = self._product(depth)
            terms.append(term if sign == "+" else Node("negative", children=(term,)))
        return Node("sum", children=tuple(terms))

    def _product(self, depth: int) -> Node:
        factors = [self._signed(depth)]
        while symbol := self._take("*", "/"):
            factor = self._signed(depth)
            factors.append(factor if symbol == "*" else Node("inverse", children=(factor,)))
        return Node("product", children=tuple(factors))

    def _signed(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise self._error(f"the limit of nesting is {MAX_NESTING}")
        if sign := self._take("+", "-"):
            node = self._signed(depth + 1)
            return node if sign == "+" else Node("negative", children=(node,))
        base = self._atom(depth)
        if self._take("**", "^"):
            return Node("power", children=(base, self._signed(depth + 1)))
        return base

    def _atom(self, depth: int) -> Node:
        if self._take("("):
            return self._closed(self._sum(depth + 1))
        kind = self._tokens[-1].lastgroup if self._tokens else None
        if kind == "number":
            return self._number()
        if kind != "name":
            raise self._error("expected a number, a name or (")
        token = self._tokens.pop()
        name = canonical(token[0])
        if not self._take("("):
            return Node("name", name)
        if name in FUNCTIONS:
            return self._closed(Node(name, children=(self._sum(depth + 1),)))
        if name not in LADDERS:
            raise InputError(f"unknown function '{name}'. {suggestion(name, LADDERS + FUNCTIONS)}")
        if not self._tokens or not re.fullmatch(r"[0-9]{1,18}", self._tokens[-1][0]):
            raise self._error(f"{name}() takes a site, which is a whole number from 0")
        return self._closed(Node(name, int(self._tokens.pop()[0])))

    def _number(self) -> Node:
        digits = self._tokens[-1][0].rstrip("imjJ")
        if len(digits) > 400 or re.search(r"[eE][+-]?0*[1-9][0-9]{2}", digits):
            raise self._error("a number must have an exponent below 100 and at most 400 digits")
        return Node("number", (digits, digits != self._tokens.pop()[0]))

    def _closed(self, node: Node) -> Node:
        if not self._take(")"):
            raise self._error("expected )")
        return node


def sites_of(node: Node) -> set[int]:
    return {node.value} if node.kind in LADDERS else set().union(*map(sites_of, node.children))


def names_of(node: Node) -> set[str]:
    return {node.value} if node.kind == "name" else set().union(*map(names_of, node.children))


class Arithmetic(Protocol):
    """What gives an expression its value. Values support + and * among themselves."""

    def number(self, digits: str, imaginary: bool) -> Any: ...
    def name(self, name: str) -> Any: ...
    def ladder(self, kind: str, site: int) -> Any: ...
    def function(self, name: str, value: Any) -> Any: ...
    def inverse(self, value: Any) -> Any: ...
    def power(self, base: Any, exponent: Any) -> Any: ...


def evaluate(node: Node, arithmetic: Arithmetic, raised: float = 1.0) -> Any:
    """The value of `node`. `raised` is the power to which it will be taken."""
    kind, value, children = node
    if kind == "number":
        return arithmetic.number(*value)
    if kind == "name":
        return arithmetic.name(value)
    if kind in LADDERS:
        return arithmetic.ladder(kind, value)
    if kind == "power":
        if sites_of(children[1]):
            raise InputError("an exponent must be a number, not an operator; use exp")
        exponent = evaluate(children[1], arithmetic, raised)
        if not getattr(exponent, "free_symbols", None):
            raised *= max(1, abs(complex(exponent)))
        if not raised <= MAX_POWER:
            raise InputError(f"a power of {raised:g} is past the limit of {MAX_POWER}")
        return arithmetic.power(evaluate(children[0], arithmetic, raised), exponent)
    if kind == "inverse" and sites_of(node):
        raise InputError("cannot divide by an operator")
    result, *rest = (evaluate(child, arithmetic, raised) for child in children)
    for operand in rest:
        result = result + operand if kind == "sum" else result * operand
    if kind in FUNCTIONS:
        return arithmetic.function(kind, result)
    if kind == "inverse":
        return arithmetic.inverse(result)
    return -1 * result if kind == "negative" else result
