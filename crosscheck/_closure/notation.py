"""Monomials, correlators, parameters and coefficients as text and as LaTeX."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from crosscheck._io.arithmetic import Monomial

SPECTATOR = "j"

LISTED = 20
"""How many leaks and mixtures are printed. The result itself holds them all."""

Coefficient: TypeAlias = Any
"""A number, or a SymPy expression if some parameter is free."""

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
_COMMANDS = (
    _GREEK
    | {name: name for name in (*_GREEK.values(), "varepsilon", "varphi", "vartheta")}
    | {"eps": "epsilon"}
)
_TAKEN = ("e", "i", "F", "G")
"""In a formula these are Euler's number, the imaginary unit and the correlation functions."""


def factors(monomial: Monomial, labels: Sequence[Any]) -> tuple[int, list[str]]:
    """The sign and the factors of the monomial, with each a†_i a_i gathered into n(i)."""
    created, annihilated = monomial
    both = [site for site in created if site in annihilated]
    left, right = ([site for site in sites if site not in both] for sites in monomial)
    sign = (-1) ** sum(other > site for site in both for other in left + right)
    words = [f"adag({labels[site]})" for site in left] + [f"n({labels[site]})" for site in both]
    return sign, words + [f"a({labels[site]})" for site in reversed(right)]


def correlator(monomial: Monomial, labels: Sequence[Any]) -> tuple[int, str]:
    """The sign and name of the expectation value. An odd monomial is followed by a(j)."""
    created, annihilated = ([labels[site] for site in sites] for sites in monomial)
    odd = len(created + annihilated) % 2
    gone = annihilated[::-1] + ([SPECTATOR] if odd else [])
    if not created and not gone:
        return 1, "1"
    if len(created) == len(gone) == 1:
        return 1, f"G[{created[0]},{gone[0]}]"
    if len(created + gone) == 2:
        first, second = gone or created[::-1]
        sign, first, second = (1, first, second) if odd else (-1, second, first)
        return sign, f"F{'*' if created else ''}[{first},{second}]"
    sign, words = factors(monomial, labels)
    return sign, "<" + " ".join(words + ([f"a({SPECTATOR})"] if odd else [])) + ">"


def names_in(coefficients: Iterable[Any]) -> set[str]:
    """The free parameters on which any of them depends."""
    return {symbol.name for c in coefficients for symbol in getattr(c, "free_symbols", ())}


def expression_text(value: Any, names: Collection[str]) -> str:
    """SymPy's text, in which no constant looks like one of the parameters `names`."""
    import sympy

    spelled = {"I": (sympy.I, "1j"), "E": (sympy.E, "exp(1)")}
    clashes = (spelled[name] for name in spelled if name in names)
    return str(value.xreplace({constant: sympy.Symbol(text) for constant, text in clashes}))


def expression_latex(value: Any, names: Collection[str]) -> str:
    import sympy

    printed = parameter_latex({*names, *names_in([value])})
    symbols = {symbol: printed[symbol.name] for symbol in value.free_symbols}
    # Words that stand side by side would run together.
    words = any(r"\math" in text for text in symbols.values())
    return str(sympy.latex(value, symbol_names=symbols, mul_symbol=r"\," if words else None))


def number_text(value: Any, latex: bool = False, names: Collection[str] = ()) -> str:
    """`names` are the other parameters that the reader sees beside this value."""
    if hasattr(value, "free_symbols"):
        show = expression_latex if latex else expression_text
        text = show(value, {*names, *names_in([value])})
        return f"({text})" if value.is_Add else text
    value = complex(value)
    real, imaginary = (x if abs(x) > 1e-13 * abs(value) else 0 for x in (value.real, value.imag))
    unit = "i" if latex else "j"
    if real and imaginary:
        text = f"({real:.12g} {'+' if imaginary > 0 else '-'} {abs(imaginary):.12g}{unit})"
    else:
        text = f"{imaginary:.12g}{unit}" if imaginary else f"{real:.12g}"
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text) if latex else text


def symbol_latex(name: str) -> str:
    name = re.sub(r"([GF])(\*?)\[(.*)\]", lambda m: f"{m[1]}{'^*' * len(m[2])}_{{{m[3]}}}", name)
    name = re.sub(r"adag\((\w+)\)", r"a^\\dagger_{\1}", name)
    name = re.sub(r"\b([an])\((\w+)\)", r"\1_{\2}", name)
    return name.replace("<", r"\langle ").replace(">", r"\rangle")


def combination(terms: Mapping[str, Any], latex: bool = False, names: Collection[str] = ()) -> str:
    """Σ coefficient · name."""
    pieces = []
    for name, coefficient in terms.items():
        number = number_text(coefficient, latex, names)
        symbol = symbol_latex(name) if latex else name
        if name == "1":
            pieces.append(number)
        elif number in ("1", "-1"):
            pieces.append(number[:-1] + symbol)
        else:
            pieces.append(number + ("\\," if latex else " ") + symbol)
    return " + ".join(pieces).replace("+ -", "- ") or "0"


def operator_text(terms: Mapping[Monomial, Any], labels: Sequence[int]) -> str:
    named = {}
    for monomial, coefficient in terms.items():
        sign, words = factors(monomial, labels)
        named["*".join(words) or "1"] = sign * coefficient
    return combination(named)


def abridged(lines: Sequence[str], total: int | None = None) -> list[str]:
    """The first lines, indented, and how many of the `total` are left out."""
    return [f"  {line}" for line in (*lines[:LISTED], *left_out(total or len(lines)))]


def left_out(total: int) -> list[str]:
    return [f"and {total - LISTED} more"] if total > LISTED else []


def parameter_latex(names: Collection[str]) -> dict[str, str]:
    r"""gamma_local becomes \gamma_{\mathrm{local}}, g_1 becomes g_{1}, and g1 stays a word.

    Names that would share a symbol, as eps and epsilon do, are printed as they were typed.
    """
    pretty = {name: _pretty(name) for name in names}
    letters = {name: text.replace(r"\var", "\\") for name, text in pretty.items()}
    uses = Counter(letters.values())
    return {name: pretty[name] if uses[letters[name]] == 1 else _word(name) for name in names}


def _pretty(name: str) -> str:
    head, *rest = parts = name.split("_")
    if len(rest) > 1 or not all(parts):
        return _word(name)
    letter = rf"\mathtt{{{head}}}" if head in _TAKEN else _symbol(head)
    return f"{letter}_{{{_symbol(rest[0])}}}" if rest else letter


def _symbol(part: str) -> str:
    if part in _COMMANDS:
        return f"\\{_COMMANDS[part]}"
    return part if len(part) == 1 or part.isdecimal() else _word(part)


def _word(name: str) -> str:
    return r"\mathrm{" + name.replace("_", r"\_") + "}"
