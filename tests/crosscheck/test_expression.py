import cmath

import numpy as np
import pytest

from crosscheck import InputError
from crosscheck._io.arithmetic import Numeric
from crosscheck._io.expression import evaluate, parse
from tests.references import close


def value(text):
    result = evaluate(parse(text), Numeric((5,), {"lambda": 2, "ε": 0.25}))
    return getattr(result, "array", result)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - 2 - 3*4/8/3", -1.5),
        ("-2**2 + 2**-1 + 2^3^2/256 + +1 - -1", 0.5),
        ("(-2)**3 + 4**0.5 + 4**1j", -6 + 4**1j),
        ("1.5e1 + .5 + 2. + 1j + 2i + 3im", 17.5 + 6j),
        ("lambda × ϵ − π", 0.5 - cmath.pi),
        ("sqrt(4) + sin(pi/2) + cos(pi) + exp(1j) + dag(2j) + sqrt(2j)", 3 - 1j + cmath.exp(1j)),
        ("a(5) + 2*adag(5) + 3*n(5) + 4", [[4, 1], [2, 7]]),
        ("a(5)*adag(5) - dag(1j*a(5))/2", [[1, 0], [0.5j, 0]]),
        ("(1 + n(5))**3 + a(5)**0", [[2, 0], [0, 9]]),
        ("exp(pi/2*(a(5) - adag(5)))", [[0, 1], [-1, 0]]),
        ("sqrt(4*n(5)) + sin(pi/2*n(5)) + cos(pi*n(5))", [[1, 0], [0, 2]]),
        ("1e15*sqrt(1e-30*n(5)) + 1e-15*sqrt(1e30*(1 - n(5)))", np.eye(2)),
        ("sqrt(1 - n(5) + 2**-40*n(5))", [[1, 0], [0, 2**-20]]),
        ("sqrt(1 - n(5) + 2**-50*n(5))", [[1, 0], [0, 0]]),
        ("(-2)**2 + 0**2 + sqrt(0) + sqrt(-2j)", 5 - 1j),
        ("sqrt(1 + 1j*a(5) - 1j*adag(5))", np.array([[1, 1j], [-1j, 1]]) / np.sqrt(2)),
    ],
)
def test_values(text, expected):
    close(value(text), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "found the end"),
        ("2 n(5)", "expected + - * / or the end; found 'n' at character 3"),
        ("ε²", "found '²'"),
        ("__import__('os')", "unknown function '__import__'"),
        ("n(5).real", "found '.'"),
        ("sqr(2)", "Did you mean 'sqrt'?"),
        ("lamda", "Did you mean 'lambda'?"),
        ("2*i", "imaginary unit as 1j"),
        ("a(-1)", "takes a site"),
        ("a(0.5)", "takes a site"),
        ("a(1)", "expected a number here"),
        ("1/n(5)", "divide by an operator"),
        ("2**n(5)", "exponent must be a number"),
        ("n(5)**0.5", "power of an operator"),
        ("n(5)**-1", "power of an operator"),
        ("sqrt(-0.5)", "root of the negative number -0.5"),
        ("(-2)**0.5", "root of the negative number -2"),
        ("sqrt(-n(5))", "Hermitian and not negative"),
        ("sqrt(1 + a(5))", "Hermitian and not negative"),
        ("0**-1", "not finite"),
        ("exp(1000)", "not finite"),
        ("exp(900*n(5))", "not finite"),
        ("1e99*1e99*n(5)", "past the limit"),
        ("exp(1001j*n(5))", "past the limit of 1000"),
        ("1e999", "exponent below 100"),
        ("1**65", "past the limit of 64"),
        ("(1**9)**9", "power of 81"),
        ("(" * 33 + "1" + ")" * 33, "limit of nesting is 32"),
        ("-" * 40 + "1", "limit of nesting"),
        ("1+" * 5000 + "1", "the limit is 10000"),
    ],
    ids=lambda text: text[:20],
)
def test_errors(text, cause):
    with pytest.raises(InputError) as raised:
        value(text)
    assert cause in str(raised.value)
