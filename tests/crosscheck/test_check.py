import itertools
import json
import math

import numpy as np
import pytest
import qutip
import scipy.linalg

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference.correlators import correlations_of
from crosscheck._verify.compare import distance
from crosscheck.testing import random_g, random_hamiltonian, random_pairing, random_unitary
from tests.references import close

pytestmark = pytest.mark.filterwarnings(
    "ignore:.* has no .operation", "ignore:a matrix that changes the parity"
)

SOFT = ["sqrt(0.51)*a(0)", "1 - 0.3*n(0)"]
HOPS = ["adag(0)*a(1)", "adag(1)*a(0)"]
CONVEYOR = ["(1-n(0))*(1-n(1))", "(1-n(0))*a(1)", "adag(1)*a(0)", "n(1)*a(0)"]

CLOSED = {
    "soft extraction": {"operation": SOFT},
    "operators of mixed parity": {
        "operation": ["(a(0) + 1j*(1-n(0)))/sqrt(2)", "(a(0) - 1j*(1-n(0)))/sqrt(2)"]
    },
    "conveyor": {"operation": CONVEYOR},
    "swap": {"operation": ["1 - n(0) - n(1) + adag(0)*a(1) + adag(1)*a(0)"]},
    "reflection": {"operation": ["a(0)", "adag(0)"]},
    "equal hopping": {"jumps": HOPS},
    "correlated gain": {
        "hamiltonian": "1j*adag(0)*a(1) - 1j*adag(1)*a(0)",
        "jumps": ["adag(0) + 2j*adag(1)"],
    },
    "a jump with a constant": {"jumps": ["n(0) + 0.5j"]},
    "a constant that cancels an odd term": {
        "hamiltonian": "0.5j*(adag(0) - a(0))",
        "jumps": ["a(0) + 1"],
    },
}
PAIRING = {
    "pair rotation": {"operation": ["exp(0.4j*(adag(0)*adag(1) + a(1)*a(0)) + 0.3j*n(0))"]},
    "Majorana kick": {"operation": ["sqrt(0.7)", "sqrt(0.3)*(1j*a(0) - 1j*adag(0))"]},
    "three sites": {"jumps": ["a(0) + 0.5j*adag(1) + 0.3*adag(2)", "a(2) + 0.2j*adag(0)"]},
    "mixed jump": {"jumps": ["a(0) + 0.5j*adag(1)"]},
    "pair hopping": {"jumps": ["a(0)*a(1)", "adag(1)*adag(0)", "0.1*(a(0) + adag(0))"]},
}
OPEN = {
    "phase gate": {"operation": ["exp(-0.7j*n(0)*n(1))"]},
    "weak phase gate": {"operation": ["exp(-1e-7j*n(0)*n(1))"]},
    "joint detection": {"operation": ["n(0)*n(1)", "1 - n(0)*n(1)"]},
    "one-way hopping": {"jumps": HOPS[:1]},
    "two-body loss": {"jumps": ["a(0)*a(1)"]},
    "tiny two-body loss": {"jumps": ["sqrt(1e-15)*a(0)*a(1)"]},
    "spin lowering": {"jumps": ["(1 - 2*n(0))*a(1)"]},
    "weak interaction": {"hamiltonian": "adag(0)*a(1) + adag(1)*a(0) + 1e-7*n(0)*n(1)"},
    "interaction with pairing": {"hamiltonian": "a(0)*a(1) + adag(1)*adag(0) + 0.1*n(0)*n(1)"},
}


def embedded(operation, h):
    if isinstance(operation, hy.DerivedTerm):
        return hy.Lindblad(h, gain={0: 0.3}, loss={2: 0.2}, terms=[operation])
    attempt = hy.Mix([(0.6, operation), (0.3, hy.Inject(0, 0.5)), (0.1, hy.Extract(2))])
    return hy.Cycle([attempt, hy.FreeEvolution(h, 0.7)])


@pytest.mark.parametrize("name", CLOSED | PAIRING)
def test_derived_operation_agrees_with_fock_space(rng, name):
    result = cc.check(**(CLOSED | PAIRING)[name])
    assert result.verdict == ("closed" if name in CLOSED else "closed-with-pairing")
    assert result.closes_on_four_point
    assert (result.leaks, result.witness) == ((), None)
    process = embedded(
        result.operation.at(*(3, 1, 2)[: len(result.sites)]), random_hamiltonian(4, rng)
    )
    assert process.needs_pairing == (name in PAIRING)
    state = ef.State.random(4, rng, conserve_number=False)
    steady = ef.steady_state(cc.to_exact(process))
    for order, pairing in [(2, True), *[(2, False), (4, False)] * (name in CLOSED)]:
        duration = 1 if result.continuous else 9
        assert cc.compare(process, state, duration, order=order, pairing=pairing).max_error < 1e-12
        found = hy.steady_state(process, correlations_of(state, order, pairing), order=order)
        assert distance(found, correlations_of(steady, order, pairing)) < 1e-11


@pytest.mark.parametrize("name", OPEN)
def test_open_operation_has_a_witness(name):
    result = cc.check(**OPEN[name])
    assert (result.verdict, result.operation, result.closes_on_four_point) == ("open", None, False)
    one, other = result.witness
    close(one.two_point(), np.eye(3) / 2)
    close(other.two_point(), np.eye(3) / 2)
    close(one.pairing(), other.pairing())
    assert 0.05 < result.witness.difference / (result.leak_size * (result.witness.time or 1)) < 2


def test_witness_is_what_exactfock_gives():
    gate = ef.Kraus([1 - 2 * ef.n(0) * ef.n(1)])
    witness = cc.check(gate).witness
    after = [gate(state).two_point() for state in witness.states]
    assert (witness.element, witness.sites, witness.time) == ("G[0,j]", (0, 1, "j"), None)
    close(witness.after, [g[0, 2] for g in after])
    close(witness.difference, np.abs(after[0] - after[1]).max())
    close(witness.difference, 0.5)


def test_witness_shares_f_when_it_can():
    one, other = cc.check(hamiltonian="n(0)*(a(1)*a(2) + adag(2)*adag(1))").witness
    close(one.pairing(), 0)
    close(other.pairing(), 0)


def test_leaks_have_their_coefficients():
    result = cc.check(jumps=[math.sqrt(0.4) * ef.adag(700) * ef.a(3)])
    assert {leak[:2]: leak.coefficient for leak in result.leaks} == pytest.approx(
        {
            ("G[3,j]", "<adag(3) n(700) a(j)>"): 0.2,
            ("G[700,j]", "<adag(700) n(3) a(j)>"): -0.2,
            ("G[3,3]", "<n(3) n(700)>"): 0.4,
            ("G[700,700]", "<n(3) n(700)>"): -0.4,
        }
    )
    assert result.leak_size == pytest.approx(0.4)


def test_a_weak_leak_is_not_lost_beside_strong_terms():
    result = cc.check(hamiltonian="n(0)", jumps=["n(1)", "sqrt(1e-15)*a(0)*a(1)"])
    assert result.leak_size == pytest.approx(1e-15, rel=1e-9, abs=0)


@pytest.mark.parametrize("scale", [1e-15, 1, 1e15])
def test_rounding_is_no_leak_at_any_scale(rng, scale):
    u, hops = random_unitary(2, rng), [ef.adag(0) * ef.a(1), ef.adag(1) * ef.a(0)]
    jumps = [math.sqrt(scale) * (row[0] * hops[0] + row[1] * hops[1]) for row in u]
    result = cc.check(
        hamiltonian=scale * (1000 + ef.quadratic(random_hamiltonian(2, rng))), jumps=jumps
    )
    assert result.verdict == "closed"
    assert result.induced_map["G[0,0]"]["G[1,1]"] == pytest.approx(scale, rel=1e-9, abs=0)


def test_a_leak_below_the_tolerance_is_reported():
    result = cc.check(["exp(1e-13j*n(0)*n(1))"])
    assert result.verdict == "closed"
    assert "Leaks of up to 1e-13 were put down to rounding" in str(result)
    assert result.neglected == pytest.approx(1e-13, rel=1e-9, abs=0)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("factor", "verdict"), [(3, "open"), (0.3, "closed")])
def test_where_rounding_ends(scale, factor, verdict):
    both = ef.n(0) * ef.n(1)
    assert cc.check([1 + 1e-11j * factor * both]).verdict == verdict
    assert cc.check(hamiltonian=scale * (ef.n(0) + 1e-13 * factor * both)).verdict == verdict
    jump = math.sqrt(scale) * (ef.a(0) + 1e-13 * factor * ef.a(0) * ef.n(1))
    assert cc.check(jumps=[jump]).verdict == verdict


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_physical_up_to_rounding(scale):
    hop = ef.adag(0) * ef.a(1)
    assert cc.check(hamiltonian=scale * (hop + (1 + 3e-13) * hop.dag())).verdict == "closed"
    assert cc.check(jumps=[scale * (ef.a(0) + 3e-14 * ef.n(0))]).verdict == "closed"
    with pytest.raises(ValueError, match="not Hermitian"):
        cc.check(hamiltonian=scale * (hop + (1 + 3e-12) * hop.dag()))
    with pytest.raises(ValueError, match="parity"):
        cc.check(jumps=[scale * (ef.a(0) + 3e-13 * ef.n(0))])
    with pytest.raises(ValueError, match="parity"):
        cc.check(hamiltonian=scale * (ef.n(0) + 3e-13 * (ef.a(0) + ef.adag(0))))


def test_long_defects_are_cut_short():
    for count, cut in ((12, False), (13, True)):
        terms = [ef.adag(i) * ef.a(j) for i in range(4) for j in range(4)][:count]
        hermitian = sum(terms[k] + terms[k].dag() for k in (1, 2, 3, 6, 7, 11)) + cut * ef.n(0)
        with pytest.raises(ValueError, match="not Hermitian") as raised:
            cc.check(hamiltonian=1j * hermitian)
        assert (str(raised.value).count("2j"), str(raised.value).endswith("…")) == (12, cut)


def test_real_coefficients_are_floats_and_a_generator_runs_briefly():
    assert type(cc.check(SOFT).induced_map["G[0,j]"]["G[0,j]"]) is float
    close(cc.check(jumps=["2*a(0)*a(1)"]).witness.time, 0.05 / 4)


def test_pairing_operations_are_judged_on_all_four_point_functions():
    kraus = remeasuring(lambda old: [0.5, 0, 0, 0.5] if old == 7 else [0.25] * 4)
    turn = scipy.linalg.expm(
        0.3j * ef.quadratic(np.eye(3), random_pairing(3, 0)).to_sparse(3).toarray()
    )
    result = cc.check([operator @ turn for operator in kraus])
    assert (result.verdict, result.closes_on_four_point) == ("closed-with-pairing", False)


@pytest.mark.parametrize("kets", [(0b1110, 0b0001), (0b1111, 0b0000)])
def test_a_leak_into_anomalous_four_point_functions_alone(kets):
    """Four sites are reset to one of two kets, or to their sum if they were full."""
    basis = np.eye(16)
    resets = [np.outer(basis[ket], basis[old]) for old in range(15) for ket in kets]
    resets.append(np.outer(basis[kets[0]] + basis[kets[1]], basis[15]))
    kicks = [np.eye(2), np.array([[0, 1], [1, 0]])]
    result = cc.check([np.kron(reset, kick) / 2 for kick in kicks for reset in resets])
    assert (result.verdict, result.closes_on_four_point) == ("closed-with-pairing", False)


def test_two_site_operation_at_order_four():
    g = np.diag([1.0, 0, 1])
    moved = cc.check(CONVEYOR).operation(hy.Correlations(g, g2=hy.wick(g)))
    close(moved.g2, hy.wick(np.diag([0, 1, 1])))


def test_six_sites(rng):
    h, g = random_hamiltonian(6, rng), random_g(6, rng)
    result = cc.check([scipy.linalg.expm(-3j * ef.quadratic(h).to_sparse(6).toarray())])
    u = scipy.linalg.expm(-3j * h)
    close(result.operation(g), u.conj() @ g @ u.T)
    assert result.closes_on_four_point


def remeasuring(new_bits):
    """Measure three sites, then rewrite two with the probabilities new_bits(old bits)."""
    return [
        math.sqrt(p) * np.outer(np.eye(8)[2 * new + old % 2], np.eye(8)[old])
        for old in range(8)
        for new, p in enumerate(new_bits(old))
        if p
    ]


def test_closing_on_g_but_not_on_g2_is_refused_by_name():
    kraus = remeasuring(lambda old: [0.5, 0, 0, 0.5] if old == 7 else [0.25] * 4)
    result = cc.check(kraus, name="agree if full")
    assert (result.verdict, result.closes_on_four_point) == ("closed", False)
    g = np.eye(3) / 3
    close(result.operation(g), np.diag([1 / 2, 1 / 2, 1 / 3]))
    with pytest.raises(ValueError, match='"agree if full" closes on G but not on four-point'):
        result.operation(hy.Correlations(g, g2=hy.wick(g)))
    with pytest.raises(ValueError, match="closes on G but not on all correlators up to order 6"):
        hy.evolve(result.operation, hy.vacuum(4), 1, order=6)
    with pytest.raises(ValueError, match='"agree if full" closes on G but not on G2'):
        cc.replay(result.operation, hy.Correlations(g, g2=hy.wick(g)), 1)


def test_closing_on_g_but_not_on_f():
    pair = np.outer(np.eye(8)[0] + np.eye(8)[6], np.eye(8)[0] + np.eye(8)[6]) / 2
    one = [np.outer(np.eye(8)[0] + np.eye(8)[6], np.eye(8)[7]) / math.sqrt(2)]
    rest = [
        np.outer(np.eye(8)[new], np.eye(8)[old]) / math.sqrt(2)
        for old in range(7)
        for new in (0, 6)
    ]
    result = cc.check(one + rest)
    assert (result.verdict, result.closes_on_four_point) == ("closed", False)
    close(result.operation(np.eye(3)), ef.State(pair).two_point())
    with pytest.raises(ValueError, match="closes on G but not on F"):
        result.operation(hy.Correlations(np.eye(3), np.zeros((3, 3))))
    # A pair rotation before it lets F into G, and G then depends on what F does.
    turn = scipy.linalg.expm(
        0.3j * ef.quadratic(np.zeros((3, 3)), random_pairing(3, 0)).to_sparse(3).toarray()
    )
    halves = [math.sqrt(0.5) * k for k in (*one, *rest, turn)]
    opened = cc.check(halves)
    assert opened.verdict == "open"
    assert {leak.element[0] for leak in opened.leaks} == {"F", "G"}
    close(*(state.two_point() for state in opened.witness))
    assert opened.witness.difference > 0.01


def test_g2_can_be_conserved_when_g_is_not():
    """Flipping two measured sites together forgets each of them, but not whether they agree."""
    flips = [
        np.outer(np.eye(4)[new], np.eye(4)[old]) / math.sqrt(2)
        for old in range(4)
        for new in (old, 3 - old)
    ]
    process = hy.Cycle([cc.check(flips).operation, hy.Rotation(np.eye(2))])
    close(hy.steady_state(process).g, np.eye(2) / 2)
    with pytest.raises(hy.NotUniqueError, match="part of G2 is conserved"):
        hy.steady_state(process, order=4)
    full = hy.Correlations(np.eye(2), g2=hy.wick(np.eye(2)))
    close(hy.density_correlations(hy.steady_state(process, full, order=4)), 0.25, 1e-10)


def test_a_derived_operation_leaves_untouched_modes_dark(rng):
    mode = "(a(0) + 1j*a(1))/sqrt(2)"
    drain = cc.check([mode, f"1 - dag({mode})*{mode}"]).operation
    g, v = random_g(2, rng), np.array([1, -1j]) / math.sqrt(2)
    result = hy.steady_state(drain, g)
    close(result.g, hy.Extract(v)(g), 1e-14)
    assert result.dark_modes == 1


@pytest.mark.parametrize("eps", [1e-8, 1e-15])
def test_a_weak_derived_channel_keeps_its_digits(eps):
    derived = cc.check(["sqrt(e*(2 - e))*a(2)", "1 - e*n(2)"], parameters={"e": eps}).operation
    process = hy.Cycle([hy.Inject(0, eps), derived, hy.FreeEvolution(hy.chain(3), 0.7)])
    close(np.trace(hy.steady_state(process).g), 1.5)


def test_a_weak_jump_counts_beside_a_strong_one():
    term = cc.check(jumps=["a(0)", "sqrt(1e-15)*adag(1)"]).operation
    equation = hy.Lindblad(np.zeros((2, 2)), terms=[term])
    assert hy.evolve(equation, hy.vacuum(2), 1)[1, 1] == pytest.approx(1e-15, rel=1e-9, abs=0)
    close(hy.steady_state(equation, hy.vacuum(2)).g, np.diag([0, 1]))


def test_a_rare_interaction_is_open():
    assert cc.check(["1e-6*exp(1j*n(0)*n(1))", "sqrt(1 - 1e-12)"]).verdict == "open"
    assert cc.check(["sin(pi*n(0)*n(1))", "1"]).verdict == "closed"


def test_derived_operation_at_large_size(rng):
    derived = cc.check([text.replace("(0)", "(70)") for text in SOFT]).operation
    free, g = hy.FreeEvolution(random_hamiltonian(90, rng), 0.7), random_g(90, rng)
    own, built_in = (hy.Cycle([op, hy.Inject(3), free]) for op in (derived, hy.Extract(70, 0.3)))
    close(hy.evolve(own, g, 50), hy.evolve(built_in, g, 50))
    close(hy.steady_state(own).g, hy.steady_state(built_in).g, 1e-10)
    for sites in ((1, 2), ()):
        with pytest.raises(ValueError, match="needs 1 distinct sites"):
            derived.at(*sites)
    with pytest.raises(ValueError, match="needs 2 distinct sites"):
        cc.check(CONVEYOR).operation.at(1, 1)
    with pytest.raises(ValueError, match="site 70 is outside"):
        derived(np.eye(3))


def test_every_form_of_input_gives_one_map():
    import openfermion

    a, b = (qutip.fdestroy(2, site) for site in range(2))
    qobjs = [a * a.dag() * b * b.dag(), a * a.dag() * b, b.dag() * a, b.dag() * b * a]
    terms = ["7 7^ 3 3^", "7 7^ 3", "3^ 7", "3^ 3 7"]
    texts = [text.replace("(0)", "(7)").replace("(1)", "(3)") for text in CONVEYOR]
    for result in (
        cc.check(texts),
        cc.check([openfermion.FermionOperator(term, 1j) for term in terms]),
        cc.check(qobjs, sites=[7, 3]),
        cc.check(np.array([q.full() for q in qobjs]), sites=[7, 3]),
        cc.check(ef.Kraus([ef.Polynomial.from_matrix(q).relabel([7, 3]) for q in qobjs])),
    ):
        assert result.equations() == [
            "G[3,j] -> 0", "G[7,j] -> 0", "G[3,3] -> G[7,7]", "G[3,7] -> 0", "G[7,7] -> 0"
        ]  # fmt: skip
    hop = openfermion.FermionOperator("0^ 1", 1j)
    generator = cc.check(hamiltonian=hop + openfermion.hermitian_conjugated(hop), jumps=[a])
    assert generator.equations()[0] == "d/dt G[0,j] = -0.5 G[0,j] + G[1,j]"
    assert (
        cc.check(ef.Lindblad([[0, 1j], [-1j, 0]], loss={0: 1})).equations() == generator.equations()
    )
    with pytest.raises(ValueError, match="got QubitOperator"):
        cc.check([openfermion.QubitOperator("X0")])


def test_printed_map_is_true_of_fock_space(rng):
    """Reads the printed names back, so that a wrong sign or index in them would show."""
    kraus = [
        "exp(0.4j*(adag(0)*adag(1) + a(1)*a(0)) + 0.3j*n(0) + 0.2*(adag(0)*a(1) - adag(1)*a(0)))"
    ]
    result, before = cc.check(kraus), ef.State.random(3, rng, conserve_number=False)

    def values(state):
        g, f, named = state.two_point(), state.pairing(), {"1": 1}
        for (i, x), (j, y) in itertools.product(enumerate("01j"), repeat=2):
            named |= {
                f"G[{x},{y}]": g[i, j],
                f"F[{x},{y}]": f[i, j],
                f"F*[{x},{y}]": f[i, j].conj(),
            }
        return named

    old, new = values(before), values(cc.to_exact(result.operation)(before))
    assert list(result.induced_map) == [
        "G[0,j]",
        "G[1,j]",
        "G[0,0]",
        "G[0,1]",
        "G[1,1]",
        "F[0,j]",
        "F[1,j]",
        "F[0,1]",
    ]
    for element, image in result.induced_map.items():
        close(sum(c * old[name] for name, c in image.items()), new[element])


def test_wording():
    result = cc.check(["sqrt(0.51)*adag(4)", "0.7 + 0.3*n(4)"], name="feed")
    assert str(result) == (
        "feed: closed\n"
        "Induced map, where j is any other site:\n"
        "  G[4,j] -> 0.7 G[4,j]\n"
        "  G[4,4] -> 0.49 G[4,4] + 0.51\n"
        "  Other elements follow by symmetry or stay as they are.\n"
        "LaTeX:\n"
        "  G_{4,j} \\to 0.7\\,G_{4,j}\n"
        "  G_{4,4} \\to 0.49\\,G_{4,4} + 0.51\n"
        "Closes on four-point functions: yes\n"
        "Trajectories: yes"
    )
    assert cc.check(hamiltonian="-2e-9*n(0)", jumps=["sqrt(2e-9)*n(0)"]).equations(latex=True) == [
        r"\frac{d}{dt}G_{0,j} = (-1\times 10^{-9} - 2\times 10^{-9}i)\,G_{0,j}"
    ]
    assert "G[0,j] gains -<adag(0) n(1) a(j)>" in str(cc.check(**OPEN["joint detection"]))
    assert cc.check([1j * np.eye(2)]).induced_map == {}


REFUSED = {
    r"Σ A†A − 1 = -0.21 n\(5\)": {"operation": ["sqrt(0.3)*a(5)", "1 - 0.3*n(5)"]},
    r"Σ A†A − 1 = 2.00000\d*e-09": {"operation": ["1 + 1e-9"]},
    r"H − H† = .*1e-15 adag\(0\)\*a\(1\)": {"hamiltonian": "1e-15*adag(0)*a(1)"},
    "operation breaks fermion parity": {"operation": ["exp(0.4j*(a(0) + adag(0)))"]},
    "breaks fermion parity: it superposes": {"jumps": ["1e-8*(a(0) + n(1))"]},
    "as the Hamiltonian": {"hamiltonian": "a(0) + adag(0)"},
    "particle numbers, as the": {"jumps": ["a(0) + 1"]},
    "7 sites; the limit is 6": {"operation": [math.prod(map(ef.n, range(7)))]},
    "8 sites; the limit is 6": {"operation": [np.eye(256)]},
    "257 operators; the limit is 256": {"operation": [1] * 257},
    "at least one Kraus": {"operation": []},
    "give either": {"operation": SOFT, "jumps": HOPS},
    "Kraus operators, or a Hamiltonian": {},
    "cannot be combined": {"operation": "file.toml", "sites": [0]},
    "list of operators; got Polynomial": {"operation": ef.a(0)},
    "list of operators; got ndarray": {"operation": np.eye(2)},
    "list of operators; got str": {"jumps": "a(0)"},
    "must all have one shape": {"operation": [np.eye(2), np.eye(4)]},
    "needs 2 distinct": {"operation": [np.eye(4)], "sites": [1, 1]},
    "needs 1 distinct": {"operation": [np.eye(2)], "sites": [1, 2]},
    "`sites` labels the sites of matrices": {"operation": SOFT, "sites": [4]},
    "must be finite": {"operation": [np.full((2, 2), np.nan)]},
    "'p' must be a finite number": {"operation": SOFT, "parameters": {"p": math.nan}},
    "'q' must be a finite number": {"operation": SOFT, "parameters": {"q": True}},
    "range of 'p'": {"operation": SOFT, "parameters": {"p": (1, 1)}},
    "must map names": {"operation": SOFT, "parameters": [1]},
    "got 3": {"operation": [np.eye(2)], "sites": 3},
    "given twice": {"operation": SOFT, "parameters": {"ε": 1, "ϵ": 2}},
    "'pi' is a constant": {"operation": SOFT, "parameters": {"pi": 3}},
    "letters, digits": {"operation": SOFT, "parameters": {"a b": 3}},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_cause(cause):
    with pytest.raises(ValueError, match=cause):
        cc.check(**REFUSED[cause])


def test_files_and_exit_status(cli, root, tmp_path):
    examples = root / "examples" / "operations"
    for name, verdict, status in (
        ("conveyor", "closed", 0),
        ("cooper-pair-pulse", "closed-with-pairing", 0),
        ("polite-hop", "open", 1),
    ):
        found, out, err = cli("check", examples / f"{name}.toml", "--json", "--out", tmp_path)
        assert (found, json.loads(out)["verdict"], err) == (status, verdict, "")
        assert json.loads((tmp_path / "check.json").read_text()) == json.loads(out)
        assert f"**{verdict}**" in (tmp_path / "check.md").read_text(encoding="utf-8")
    assert json.loads(out)["witness"]["difference"] > 0.1
    detector = cc.check(examples / "unsharp-detection.toml", parameters={"p": "1 - 0.1"})
    assert detector.induced_map == {"G[0,j]": {"G[0,j]": pytest.approx(0.6)}}
    assert (
        cc.check(examples / "cooper-pair-pulse.toml", parameters={"angle": (0, 1)}).operation
        is None
    )
    with pytest.raises(ValueError, match="no parameter 'angel'. Did you mean 'angle'"):
        cc.check(examples / "cooper-pair-pulse.toml", parameters={"angel": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name = "x"\nkruas = ["1"]', "line 2, kruas: unknown key 'kruas'. Did you mean 'kraus'?"),
        ('kraus = ["1", "n(0"]', "line 1, kraus[1]: expected )"),
        ('jumps = ["q*n(0)"]', "jumps[0]: unknown name 'q'"),
        ('hamiltonian = "n(0)/0"', "hamiltonian: division by zero"),
        ("kraus = [1]", "expected an expression in quotes"),
        ('kraus = "1"', "expected a list"),
        ('kraus = ["1"]\njumps = []', "give either"),
        ('kraus = ["n(0)"]', "not trace preserving"),
        ('format = 2\nkraus = ["1"]', "reads format 1; got 2"),
        ("kraus = [", "not valid TOML"),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_file(cli, tmp_path, text, message):
    (path := tmp_path / "bad.toml").write_text(text)
    status, out, err = cli("check", path, "--json")
    assert (status, json.loads(out)["verdict"]) == (2, "refused")
    assert message in err
    assert "bad.toml" in err


def test_a_pair_term_that_is_taken_for_rounding_is_still_reported():
    result = cc.check(["exp(-1e-13j*(a(0)*a(1) + adag(1)*adag(0)))"])
    assert result.verdict == "closed"
    assert result.neglected == pytest.approx(1e-13, rel=0.01, abs=0)
