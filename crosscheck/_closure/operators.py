"""One operator, from any of the forms that users give it in."""

import cmath
import numbers
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.parameters import as_number
from crosscheck._io.errors import InputError
from crosscheck._io.expression import Node, parse, sites_of
from exactfock._inputs import is_operator, is_sum_of_terms

MAX_SITES = 6
MAX_OPERATORS = 256

ODD_ROUNDING = 1e-12
"""An odd part of this relative size is rounding."""

Written = Node | ef.Polynomial | complex

_OPENFERMION_TERM = re.compile(
    r"(?<![\w.)])[0-9]+\^(\s+[0-9]|\s*\]|\s*$)|(?<![^\W\d])\[[0-9 ]*\]|^[0-9]+ +[0-9]"
)
"""As in "1^ 0", which would otherwise be read as the number 1⁰."""


def support(written: Written) -> Iterable[int]:
    if isinstance(written, Node):
        return sites_of(written)
    return written.support if isinstance(written, ef.Polynomial) else ()


def is_scalar(written: Written) -> bool:
    """Whether it was written with no operator. One whose rate is zero still counts as one."""
    return not isinstance(written, ef.Polynomial) and not support(written)


def is_nonzero_scalar(written: Written) -> bool:
    return is_scalar(written) and written not in (0, parse("0"))


def require_few_sites(labels: Sized) -> None:
    if len(labels) > MAX_SITES:
        raise InputError(f"the operation acts on {len(labels)} sites; the limit is {MAX_SITES}")


def has_single_precision(values: Iterable[object]) -> bool:
    """Whether any number in them has fewer digits than a Python float."""
    for value in values:
        kind, inner = getattr(value, "dtype", None), getattr(value, "terms", value)
        if isinstance(kind, np.dtype) and kind.kind in "fc" and np.finfo(kind).bits < 64:
            return True
        inner = list(inner.values()) if isinstance(inner, Mapping) else inner
        if isinstance(inner, list | tuple) and has_single_precision(inner):
            return True
    return False


def listed(operators: object, name: str) -> list[Any]:
    if isinstance(operators, dict) and all(value is None for value in operators.values()):
        operators = list(operators)  # as from dict.fromkeys. Any other value could be a rate
    # Text, a matrix and a sum of terms can be iterated, but each is one thing.
    single = isinstance(operators, str | bytes | Mapping) or is_sum_of_terms(operators)
    matrix = hasattr(operators, "shape") and np.size(operators.shape) not in (1, 3)
    if single or matrix or not isinstance(operators, Iterable):
        got = type(operators).__name__ + _advice(operators)
        raise InputError(f"{name} must be a list of operators; got {got}")
    found = list(islice(operators, MAX_OPERATORS + 1))
    if len(found) > MAX_OPERATORS:
        count = len(operators) if isinstance(operators, Sized) else f"over {MAX_OPERATORS}"
        raise InputError(f"there are {count} operators; the limit is {MAX_OPERATORS}")
    return found


def _advice(value: object) -> str:
    """What to do with an object that `check` does not take as it is."""
    if type(value).__module__.startswith("qutip") and getattr(value, "issuper", False):
        return (
            ", a superoperator. Give a channel as qutip.to_kraus(channel, tol=1e-14), "
            "and a generator as its Hamiltonian and jumps"
        )
    if isinstance(value, hy.Operation | hy.Lindblad):
        return " of hierarchy, which closes by construction. To test it, use crosscheck.compare"
    if type(value).__module__.startswith("openfermion") and not is_operator(value):
        return ". Of OpenFermion's operators, only a FermionOperator can be checked"
    package = type(value).__module__.partition(".")[0]
    if is_sum_of_terms(value) and package not in ("exactfock", "openfermion"):
        return f" of {package}, whose operators are not read. Write it with a, adag and n"
    return ""


def from_text(text: str) -> Node:
    if not _OPENFERMION_TERM.search(text):
        return parse(text)
    with suppress(InputError):
        if all(map(sites_of, (node := parse(text)).children)):  # a power, as in "2^ 2*a(0)"
            return node
    raise InputError(
        f"{text!r:.60} looks like an OpenFermion term, which is not read from text. "
        'Write "adag(1)*a(0)" for "1^ 0", or pass a FermionOperator. For a power, write **'
    )


def from_objects(operators: Sequence[object], sites: object) -> list[Written]:
    """`sites` labels the sites of those that are matrices."""
    written = [_from_object(operator) for operator in operators]
    sizes = {_rows(operator) for operator in operators} - {0}
    if len(sizes) > 1:
        raise InputError(
            f"sizes do not match: the matrices must all have one shape; got sizes {sorted(sizes)}"
        )
    if sites is None:
        return written
    if not sizes:
        raise InputError("`sites` labels the sites of matrices; other operators carry their own")
    labels = _labels(sites, sizes.pop().bit_length() - 1)
    return [
        new.relabel(labels) if _rows(old) and isinstance(new, ef.Polynomial) else new
        for old, new in zip(operators, written, strict=True)
    ]


def _labels(sites: object, count: int) -> list[int]:
    labels = sites.tolist() if hasattr(sites, "tolist") else sites
    if isinstance(labels, Sequence) and not isinstance(labels, bytes) and len(labels) == count:
        whole = (x for x in labels if isinstance(x, numbers.Integral) and not isinstance(x, bool))
        if len({x for x in map(int, whole) if x >= 0}) == count:
            return list(map(int, labels))
    raise InputError(
        f"a matrix of size {2**count} needs {count} distinct `sites`, "
        f"as a list of whole numbers from 0; got {sites!r:.60}"
    )


def _rows(operator: object) -> int:
    """The size of a matrix, and 0 for anything else."""
    shape = (
        (len(operator),) if isinstance(operator, list | tuple) else getattr(operator, "shape", ())
    )
    return int(shape[0]) if isinstance(shape, tuple) and shape else 0


def _from_object(operator: Any) -> Written:
    if isinstance(operator, np.ndarray) and operator.ndim == 0:
        operator = operator.item()
    if isinstance(operator, str):
        return from_text(operator)
    if isinstance(operator, bool):
        return complex(operator)
    if isinstance(operator, numbers.Complex | Decimal):
        if not cmath.isfinite(number := as_number(operator)):
            raise InputError(f"an operator must be finite; got {operator!r:.60}")
        return number
    if is_operator(operator) and not isinstance(operator, ef.Polynomial):
        require_few_sites({site for term in operator.terms for site, _ in term})
        operator = ef.Polynomial({}) + operator
    if isinstance(operator, ef.Polynomial):
        if any(getattr(c, "free_symbols", None) for c in operator.terms.values()):
            raise InputError("to leave a parameter free, give the operator as an expression string")
        return operator
    if _advice(operator) or not _rows(operator):
        raise InputError(
            "an operator must be a polynomial, an expression, OpenFermion's FermionOperator, a "
            f"matrix or a Qobj; got {type(operator).__name__}{_advice(operator)}"
        )
    require_few_sites(range(_rows(operator).bit_length() - 1))
    return ef.Polynomial.from_matrix(operator)


def warn_of_spins(operators: Sequence[object], written: Sequence[Written]) -> None:
    """A matrix that changes the parity may have been meant as a spin operator, such as σ⁻."""
    for given, read in zip(operators, written, strict=True):
        terms = read.terms if _rows(given) and isinstance(read, ef.Polynomial) else {}
        floor = ODD_ROUNDING * max(map(abs, terms.values()), default=0)
        if any(len(i + j) % 2 and abs(c) > floor for (i, j), c in terms.items()):
            warnings.warn(
                "a matrix that changes the parity is read as a fermion operator, with its "
                "Jordan-Wigner string. A spin operator such as σ⁻ lacks that string, and acts "
                "alike only at the ends of a chain. For fermions, write it with a and adag",
                stacklevel=4,
            )
            return
