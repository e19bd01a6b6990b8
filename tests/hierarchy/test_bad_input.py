import dataclasses

import numpy as np
import openfermion
import pytest
import qutip
import scipy.sparse

import hierarchy as hy

H, G = hy.chain(3), np.eye(3) / 2
FREE, DELTA = hy.FreeEvolution(H, 1), hy.kitaev_chain(3)[1]
PAIRED = hy.FreeEvolution(H, 1, pairing=DELTA)


def with_g2(g2):
    return FREE(hy.Correlations(G, g2=g2))


CASES = {
    r"Hermitian; got h\[0, 1\] = 1e-15": lambda: hy.FreeEvolution([[0, 1e-15], [0, 0]], 1),
    "G must be Hermitian": lambda: FREE(G + 1e-6 * DELTA),
    "h must be finite": lambda: hy.Lindblad([[np.nan]]),
    "tau must be a finite real": lambda: hy.FreeEvolution(H, np.nan),
    "got 1j": lambda: hy.FreeEvolution(H, 1j),
    "h must be a square": lambda: hy.FreeEvolution(np.ones((2, 3)), 1),
    "G must be a square": lambda: FREE(np.ones(3)),
    "u must be a square": lambda: hy.Rotation(np.ones((0, 0))),
    "an array of numbers": lambda: hy.FreeEvolution("chain", 1),
    "u must be unitary": lambda: hy.Rotation(np.eye(2) * (1 + 1e-8)),
    "conj u]] must be unitary": lambda: hy.Bogoliubov(G, G),
    "pairing must be antisymmetric": lambda: hy.FreeEvolution(H, 1, pairing=1e-15 * H),
    "pairing must be 3×3": lambda: hy.Lindblad(H, pairing=np.zeros((2, 2))),
    r"eps must lie in \[0, 1\]; got 1.5": lambda: hy.Extract(0, 1.5),
    r"eps must lie in \[0, 1\]; got -0.1": lambda: hy.Inject(0, -0.1),
    "eps_b must lie": lambda: hy.current_injection(H, 0, 1, r=1, alpha=1, tau=1, eps_b=2),
    "alpha must lie": lambda: hy.energy_distribution(H, 0, 1, alpha=2, tau=1),
    "gain must be 0 or more": lambda: hy.lindblad_distribution(H, 0, 1, gain=-1, loss=1),
    "site must be a whole number, 0 or more; got -1": lambda: hy.Detect(-1),
    "got 0.5": lambda: hy.Detect(0.5),
    "got True": lambda: hy.Detect(True),
    "site 3 is outside the system: it has 3 sites.* 0 to 2": lambda: hy.Detect(3)(G),
    "site 4 is outside": lambda: hy.Cycle([FREE, hy.Detect(4)]),
    "site 5 is outside": lambda: hy.Lindblad(H, dephasing={5: 0}),
    "site 6 is outside": lambda: hy.Mix([(1, FREE), (0, hy.Detect(6))]),
    "site 7 is outside": lambda: hy.energy_distribution(H, 0, 7, alpha=1, tau=1),
    "site 8 is outside": lambda: hy.number_variance(hy.Correlations(G, g2=hy.wick(G)), [8]),
    "a unit vector": lambda: hy.Detect([1, 1]),
    r"got shape \(1, 1\)": lambda: hy.Detect([[1]]),
    "a mode has 2 components": lambda: hy.Lindblad(H, loss={(1, 0): 1}),
    "process has 3 sites and the state 2": lambda: hy.evolve(FREE, np.eye(2), 0),
    r"parts have \[2, 3\]": lambda: hy.Cycle([FREE, hy.Detect([1, 0])]),
    "vectors of one length": lambda: hy.LinearJump([1, 0], [1]),
    "sum to 0.9": lambda: hy.Mix([(0.9, FREE)]),
    "probability must lie": lambda: hy.Mix([(-0.5, FREE), (0.75, FREE), (0.75, FREE)]),
    "must be a pair": lambda: hy.Mix([(1, FREE, FREE)]),
    "list of hierarchy operations; got": lambda: hy.Cycle(FREE),
    "list of hierarchy operations; it holds": lambda: hy.Cycle([hy.Lindblad(H)]),
    "LinearJump or DerivedTerm": lambda: hy.Lindblad(H, terms=[FREE]),
    "operation or Lindblad": lambda: hy.evolve(H, G, 1),
    "loss rate must be 0 or more": lambda: hy.Lindblad(H, loss={0: -1e-15}),
    r"span \[0, 1.000002\]": lambda: FREE(np.diag([0, 1, 1.000002])),
    r"span \[-2e-06, 1\]": lambda: hy.prepare(np.diag([-2e-6, 1])),
    "periods must be a whole": lambda: hy.evolve(FREE, G, 1.5),
    "periods must lie": lambda: hy.evolve(FREE, G, -1),
    "time must be 0 or more": lambda: hy.evolve(hy.Lindblad(H), G, -1),
    "rounding would show": lambda: hy.evolve(hy.Lindblad(H), G, 1e13),
    r"steps, and the limit is 1e\+06": lambda: hy.evolve(
        hy.Lindblad(hy.chain(40), dephasing={0: 1}), hy.vacuum(40), 1e8
    ),
    "must not decrease": lambda: hy.record(FREE, G, [2, 1]),
    "at least one value": lambda: hy.record(FREE, G, []),
    "times must be a list": lambda: hy.record(FREE, G, 5),
    "unknown observable 'heat'": lambda: hy.record(FREE, G, [1], ["heat"]),
    "no single Hamiltonian": lambda: hy.record(hy.Detect(0), G, [1], ["bond_current"]),
    "pass one as `h`": lambda: hy.record(
        hy.Cycle([FREE, hy.FreeEvolution(2 * H, 1)]), G, [1], ["energy_distribution"]
    ),
    "not defined when F": lambda: hy.record(FREE, hy.Correlations(G, 0 * G), [1], ["particles_in"]),
    "need G2": lambda: hy.density_correlations(hy.Correlations(G)),
    "FreeEvolution creates pairs.* G alone": lambda: hy.Cycle([PAIRED])(G),
    "LinearJump creates pairs": lambda: hy.evolve(
        hy.Lindblad(H, terms=[hy.LinearJump([1, 0, 0], [0, 1, 0])]), G, 1
    ),
    "Lindblad creates pairs": lambda: hy.steady_state(hy.Lindblad(H, pairing=DELTA), G),
    "does not close on G and G2": lambda: PAIRED(hy.Correlations(G, g2=hy.wick(G))),
    "must hold the correlators ⟨a† a† a† a⟩": lambda: FREE(hy.Correlations(G, 0 * G, hy.wick(G))),
    "F must be antisymmetric": lambda: FREE(hy.Correlations(G, H / 10)),
    "1 − Gᵀ]] must lie": lambda: FREE(hy.Correlations(G, DELTA)),
    "G2 must have shape": lambda: with_g2(G),
    "G2 must be antisymmetric": lambda: with_g2(np.abs(hy.wick(G))),
    "G2 must be Hermitian": lambda: with_g2(1j * hy.wick(G)),
    "order of its indices": lambda: with_g2(hy.wick(G).swapaxes(2, 3)),
    "initial state must hold G2": lambda: hy.steady_state(FREE, G, order=4),
    "tolerance must lie.*got -0.5": lambda: hy.steady_state(FREE, tolerance=-0.5),
    "tolerance must lie.*got 0.5": lambda: hy.steady_state(FREE, tolerance=0.5),
    "time must be 0 or more.*got -0.5": lambda: hy.evolve(hy.Lindblad(H), G, -0.5),
    "loss must be 0 or more": lambda: hy.lindblad_distribution(H, 0, 1, gain=1, loss=-0.5),
    "rows must be": lambda: hy.square_lattice(0, 2),
    "columns must be": lambda: hy.square_lattice(2, 0),
    "order must be 2 or 4": lambda: hy.steady_state(FREE, order=3),
    "order must be a whole": lambda: hy.steady_state(FREE, order=4.0),
    "unknown observable None": lambda: hy.record(FREE, G, [1], None),
    "pass `initial`": lambda: hy.steady_state(hy.Inject(0)),
    "give `sites`": lambda: hy.superoperator(hy.Inject(0)),
    "needs free evolution": lambda: hy.lindblad_limit(hy.Inject(0)),
    "known for Rotation": lambda: hy.lindblad_limit(hy.Cycle([FREE, hy.Rotation(np.eye(len(H)))])),
    "at most one event": lambda: hy.lindblad_limit(
        hy.Cycle([FREE, hy.Mix([(1, hy.Cycle([hy.Inject(0), hy.Detect(1)]))])])
    ),
    "4-fold degenerate. Take 1 or 5": lambda: hy.ground_state(hy.square_lattice(4, 4, 1, True), 4),
    r"particles must lie in \[0, 3\]": lambda: hy.ground_state(H, 4),
    r"wall must lie in \[0, 3\]": lambda: hy.domain_wall(3, 4),
    "1 or more; got 0": lambda: hy.chain(0),
    "1000000 sites is too large for memory": lambda: hy.Lindblad(scipy.sparse.eye_array(10**6)),
    "superoperator of 1000 sites is too large": lambda: hy.superoperator(hy.Detect(0), 1000),
    "order 4 on 500 sites is too large": lambda: hy.wick(np.eye(500)),
    "periodic.* must be True or False; got 'no'": lambda: hy.square_lattice(3, 3, periodic="no"),
    "True or False; got '2'": lambda: hy.square_lattice(3, 3, periodic=(True, "2")),
    "one flag or a pair": lambda: hy.square_lattice(3, 3, periodic=[False]),
    "tau must be a finite real number; got None": lambda: hy.energy_distribution(
        H, 0, 1, alpha=1, tau=None
    ),
    "beta must be a real number or ±inf": lambda: hy.thermal_state(H, np.nan),
    "a set, which has no order": lambda: hy.Cycle({hy.Inject(0), hy.Extract(0)}),
    "list of sites; got {0: False}": lambda: hy.number_variance(
        hy.Correlations(G, g2=hy.wick(G)), {0: False}
    ),
    "G2 gives a probability": lambda: hy.density_correlations(
        hy.Correlations(G, g2=hy.wick(G).swapaxes(2, 3))
    ),
    "unitary; its product": lambda: hy.Rotation(1e200j * np.array([[1, 1], [1, -1]])),
    "norm inf": lambda: hy.Detect([1e200, 1]),
    "F is given twice": lambda: hy.wick(hy.Correlations(G, 0 * G), 0 * G),
    "Pass its .g": lambda: hy.Correlations(hy.Correlations(G)),
    "h has masked elements": lambda: hy.Lindblad(np.ma.masked_equal(H, 1)),
    r"QuTiP's Qobj with dims \[\[2, 2\], .*full\(\)": lambda: hy.Lindblad(qutip.qeye([2, 2])),
    "OpenFermion's FermionOperator": lambda: hy.Lindblad(openfermion.FermionOperator("0^ 0")),
}


@pytest.mark.parametrize("cause", CASES)
def test_error_names_the_cause(cause):
    with pytest.raises(hy.InputError, match=cause):
        CASES[cause]()


def test_operations_are_immutable_and_leave_their_input_alone():
    h, g, rates = hy.chain(3), np.eye(3, dtype=complex) / 2, {0: 1.0}
    free, equation = hy.FreeEvolution(h, 1), hy.Lindblad(h, gain=rates)
    h[:], rates[0] = 0, 5.0
    assert (free.h == H).all()
    assert equation.gain == {0: 1.0}
    with pytest.raises(dataclasses.FrozenInstanceError):
        free.tau = 2
    with pytest.raises(ValueError, match="read-only"):
        free.h[0, 0] = 1
    for process in (hy.Cycle([hy.Inject(0), free]), equation):
        hy.evolve(process, g, 20)
        hy.steady_state(process, g)
    assert (g == G).all()
