import contextlib
import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._io.arithmetic import Numeric
from crosscheck._io.expression import evaluate, parse
from crosscheck._io.matrix import parse_matrix

SITES = 4
seeds, fractions = st.integers(0, 2**16), st.floats(0, 1)
modes = st.integers(0, SITES - 1) | seeds.map(lambda seed: testing.random_mode(SITES, seed))
hamiltonians = seeds.map(lambda seed: testing.random_hamiltonian(SITES, seed))
operations = st.recursive(
    st.builds(hy.Detect, modes)
    | st.builds(hy.Extract, modes, fractions)
    | st.builds(hy.Inject, modes, fractions)
    | st.builds(hy.FreeEvolution, hamiltonians, st.floats(-3, 3))
    | st.just(hy.Identity()),
    lambda inner: (
        st.builds(hy.Cycle, st.lists(inner, max_size=4))
        | st.builds(
            lambda p, one, other: hy.Mix([(p, one), (1 - p, other)]), fractions, inner, inner
        )
    ),
    max_leaves=8,
)


@settings(max_examples=60)
@given(operations, hamiltonians, seeds, st.sampled_from([(2, False), (2, True), (4, False)]))
def test_compositions_agree_and_stay_physical(operation, h, seed, level):
    process = hy.Cycle([operation, hy.FreeEvolution(h, 0.7)])
    state = ef.State.random(SITES, seed, conserve_number=not level[1])
    result = cc.compare(process, state, 8, order=level[0], pairing=level[1])
    assert result.max_error < 1e-12
    testing.assert_valid_g(result.hierarchy.g)


CHANNELS = [
    ([0.8 * ef.a(0), 1 - 0.4 * ef.n(0)], "closed"),
    ([ef.n([0.6, 0.8j]), 1 - ef.n([0.6, 0.8j])], "closed"),
    ([0.6 + 0 * ef.n(1), 0.8 * (ef.a(0) + ef.adag(0))], "closed-with-pairing"),
    ([ef.adag(1) * ef.a(0), 1 - ef.n(0) * (1 - ef.n(1))], "open"),
    ([1 - ef.n(0), ef.adag(1) * ef.n(0), ef.n(1) * ef.n(0)], "open"),
]


@settings(max_examples=50)
@given(
    st.sampled_from(CHANNELS),
    seeds,
    st.lists(st.integers(0, 10**9), min_size=2, max_size=2, unique=True),
)
def test_verdict_survives_remixing_and_relabelling(channel, seed, labels):
    kraus, verdict = channel
    isometry = testing.random_unitary(len(kraus) + 1, seed)[:, 1:]
    remixed = [
        sum(c * k.relabel(labels) for c, k in zip(row, kraus, strict=True)) for row in isometry
    ]
    assert cc.check(remixed).verdict == verdict


def glued(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=14).map("".join)


formulas = st.recursive(
    st.sampled_from(["0", "2", "1e99", "1e-99", "0.5", "1j", "x", "a(0)", "n(1)"]),
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from([*"+-*/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "sin", "cos", "sqrt", "dag"]), inner)
    ),
)


@settings(max_examples=600)
@given(formulas | st.text() | glued("n(0)", "a(", *"()+-*/^1.ej x", "exp(", "**"))
def test_expressions_give_a_value_or_our_error(text):
    with contextlib.suppress(cc.InputError):
        algebra = Numeric((0, 1), {"x": -2})
        value = algebra.monomial(((), ())) * evaluate(parse(text), algebra)
        assert np.isfinite(value.array).all()


BANNERS = [
    f"%%MatrixMarket matrix {layout} {field} {symmetry}\n"
    for layout, field, symmetry in itertools.product(
        ("coordinate", "array"),
        ("real", "complex", "pattern", "integer"),
        ("general", "hermitian", "skew-symmetric"),
    )
]
market = st.builds(
    lambda banner, rows: banner + "\n".join(" ".join(map(str, row)) for row in rows),
    st.sampled_from(BANNERS),
    st.lists(st.lists(st.integers(-1, 2), min_size=1, max_size=4), max_size=6),
)


@settings(max_examples=600)
@given(market | st.text() | glued(*'012.,;+-eij()[]"#% \t\n', "im", "1e999"))
def test_matrices_give_a_value_or_our_error(text):
    with contextlib.suppress(cc.InputError):
        matrix = parse_matrix(text)
        assert matrix.shape == (len(matrix), len(matrix))
        assert np.isfinite(matrix).all()
