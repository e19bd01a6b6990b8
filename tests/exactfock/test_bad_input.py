import numpy as np
import pytest
import qutip
import scipy.sparse

import exactfock as ef
import hierarchy as hy

ONE, VACUUM, FREE = np.eye(2), ef.State.vacuum(2), ef.FreeEvolution(np.eye(3), 1)

CASES = {
    "h must be Hermitian": lambda: ef.FreeEvolution([[0, 1e-15], [0, 0]], 1),
    "must be finite; it holds NaN": lambda: ef.FreeEvolution([[np.nan]], 1),
    "tau must be a finite real": lambda: ef.FreeEvolution(ONE, np.inf),
    "h must be a square": lambda: ef.FreeEvolution(np.ones((2, 3)), 1),
    "G must be a square": lambda: ef.State.gaussian(np.ones(2)),
    "u must be a square": lambda: ef.Rotation(np.ones((0, 0))),
    "an array of numbers": lambda: ef.FreeEvolution("chain", 1),
    "u must be unitary": lambda: ef.Rotation(ONE * (1 + 1e-8)),
    "conj u]] must be unitary": lambda: ef.Bogoliubov(ONE, ONE),
    "u is .2, 2. and v": lambda: ef.Bogoliubov(ONE, np.eye(3)),
    "must be antisymmetric": lambda: ef.quadratic(ONE, 1e-15 * ONE),
    "pairing must be 2×2": lambda: ef.quadratic(ONE, np.zeros((3, 3))),
    r"eps must lie in \[0, 1\]; got 1.5": lambda: ef.Extract(0, 1.5),
    r"eps must lie in \[0, 1\]; got -0.1": lambda: ef.Inject(0, -0.1),
    r"eps must lie in \[0, 1\]; got 1.1": lambda: ef.Inject(0, 1.1),
    "r must lie": lambda: ef.current_injection(ONE, 0, 1, r=1.5, alpha=1, tau=1),
    "r must lie.*got -0.5": lambda: ef.current_injection(ONE, 0, 1, r=-0.5, alpha=1, tau=1),
    "alpha must lie.*got -0.5": lambda: ef.current_injection(ONE, 0, 1, r=0, alpha=-0.5, tau=1),
    "probability must lie.*got 1.5": lambda: ef.Mix([(1.5, FREE)]),
    "rate must be 0 or more.*got -0.5": lambda: ef.Lindblad(ONE, loss={0: -0.5}),
    "time must be 0 or more.*got -0.5": lambda: ef.evolve(ef.Lindblad(ONE), VACUUM, -0.5),
    "alpha must lie": lambda: ef.current_injection(ONE, 0, 1, r=0, alpha=1.5, tau=1),
    "site must be a whole number, 0 or more; got -1": lambda: ef.Detect(-1),
    "got 0.5": lambda: ef.a(0.5),
    "got True": lambda: ef.a(True),
    "site 2 is outside": lambda: ef.Detect(2)(VACUUM),
    "site 5 is outside": lambda: VACUUM.expect(ef.n(0) * ef.n(5)),
    "site 3 is outside": lambda: ef.Lindblad(ONE, loss={3: 1}),
    "a unit vector": lambda: ef.Detect([1, 1]),
    r"got shape \(1, 1\)": lambda: ef.Detect([[1]]),
    "operation has 3 sites and the state 2": lambda: FREE(VACUUM),
    "operation has 1 sites": lambda: ef.Inject([1])(VACUUM),
    "operation has 4 sites": lambda: ef.steady_state(ef.Extract([1, 0, 0, 0]), VACUUM),
    "equation has 3 sites": lambda: ef.evolve(ef.Lindblad(np.eye(3)), VACUUM, 1),
    r"operations have \[2, 3\]": lambda: ef.Cycle([FREE, ef.Detect([1, 0])]),
    "sum to 0.9": lambda: ef.Mix([(0.9, FREE)]),
    "probability must lie": lambda: ef.Mix([(-0.5, FREE), (0.75, FREE), (0.75, FREE)]),
    "must be a pair": lambda: ef.Mix([FREE]),
    "come as a list": lambda: ef.Cycle(FREE),
    "expected an exactfock operation; got": lambda: ef.Cycle([np.sin]),
    "operation or Lindblad": lambda: ef.evolve(ONE, VACUUM, 1),
    "operation or Lindblad; got 1": lambda: ef.steady_state(1),
    "expected an exactfock State": lambda: FREE(ONE),
    "not trace preserving": lambda: ef.Kraus([1 - 1e-8 * ef.n(0)])(VACUUM),
    "at least one Kraus": lambda: ef.Kraus([]),
    "a polynomial or a number": lambda: ef.Kraus([ONE]),
    "coefficient must be finite": lambda: np.nan * ef.a(0),
    "must ascend": lambda: ef.Polynomial({((1, 0), ()): 1}),
    "must be distinct": lambda: (ef.a(0) * ef.a(1)).relabel([2, 2]),
    "rho must be Hermitian": lambda: ef.State([[0.5, 0.1], [0, 0.5]]),
    "trace 1; got 2": lambda: ef.State(ONE),
    "eigenvalue -0.5": lambda: ef.State(np.diag([1.5, -0.5])),
    "eigenvalue -0.1": lambda: ef.State([[0.5, 0.6], [0.6, 0.5]]),
    r"2\^N with N ≥ 1; got 3": lambda: ef.State(np.eye(3) / 3),
    r"2\^N with N ≥ 1; got 1": lambda: ef.State([[1]]),
    r"span \[0, 1.000001\]": lambda: ef.State.gaussian(np.diag([0, 1.000001])),
    r"span \[-1e-06, 1\]": lambda: ef.State.gaussian(np.diag([-1e-6, 1])),
    "only 0 and 1": lambda: ef.State.occupation([0, 2]),
    "at least 1; got 0": lambda: ef.State.vacuum(0),
    r"below 2; got \[0, 0\]": lambda: VACUUM.partial_trace([0, 0]),
    r"below 2; got \[2\]": lambda: VACUUM.partial_trace([2]),
    r"below 2; got \[\]": lambda: VACUUM.partial_trace([]),
    "periods must be a whole": lambda: ef.evolve(ef.Identity(), VACUUM, 1.5),
    "periods must be 0 or more": lambda: ef.evolve(ef.Identity(), VACUUM, -1),
    "time must be 0 or more": lambda: ef.evolve(ef.Lindblad(ONE), VACUUM, -1),
    "rate must be 0 or more": lambda: ef.Lindblad(ONE, loss={0: -1}),
    "Hamiltonian must be Hermitian": lambda: ef.evolve(ef.Lindblad(1e-15 * ef.a(0)), VACUUM, 1),
    "give an initial state": lambda: ef.steady_state(ef.Detect(0)),
    "h gives 2 and `sites` gives 3": lambda: ef.Lindblad(ONE, sites=3),
    "h gives 2 and `sites` gives 5": lambda: ef.Lindblad(qutip.qeye([2, 2]), sites=5),
    "h gives 2 and loss gives 3": lambda: ef.Lindblad(ONE, loss=[0.1, 0.2, 0.3]),
    "jump 0 gives 1 and h gives 2": lambda: ef.Lindblad(ONE, [qutip.destroy(2)]),
    "the Qobj gives 1": lambda: VACUUM.expect(qutip.num(2)),
    "needs the number of sites": lambda: ef.Lindblad(ef.n(3), loss=0.1),
    "dephasing must be one rate": lambda: ef.Lindblad(dephasing=ONE),
    "gain rates must be positive": lambda: ef.Lindblad(gain=[[1, 2], [2, 1]]),
    "loss rates must be Hermitian": lambda: ef.Lindblad(loss=[(0, 0.5), (1, 0.3)]),
    "loss must hold rates": lambda: ef.Lindblad(ONE, loss=True),
    "order of .* matters": lambda: ef.Cycle({ef.Inject(0), ef.Extract(0), ef.Detect(1)})(VACUUM),
    "True or False; got 'no'": lambda: ef.State.random(2, 0, conserve_number="no"),
    "masked entries": lambda: ef.quadratic(np.ma.masked_equal(ONE, 1)),
    "jumps must come as a list": lambda: ef.Lindblad(ONE, {0: 0.1}),
    "keep must come as a list; got 0": lambda: VACUUM.partial_trace(0),
    "LindbladEvolution.* runs it": lambda: ef.Cycle([ef.Lindblad(ONE)]),
    "got hierarchy.Detect": lambda: ef.evolve(hy.Detect(0), VACUUM, 1),
    "1000000 sites are too large": lambda: ef.Lindblad(loss=np.ones(10**6)),
    "40 sites are too large for memory": lambda: ef.State.vacuum(40),
    "20 sites is too large for memory": lambda: ef.State.random(20, 0),
    "fixed point of 14 sites is too large": lambda: ef.steady_state(ef.Rotation(np.eye(14))),
    "dimension 1048576 is too large": lambda: ef.State(scipy.sparse.eye_array(2**20)),
}


@pytest.mark.filterwarnings("ignore:steps should come as a list")
@pytest.mark.parametrize("cause", CASES)
def test_error_names_the_cause(cause):
    with pytest.raises(ef.InputError, match=cause):
        CASES[cause]()


@pytest.mark.parametrize(
    "large",
    [
        lambda: ef.State.vacuum(13),
        lambda: ef.State.random(12, 0, conserve_number=False),
        lambda: ef.State.vacuum(12).to_array(),
        lambda: ef.FreeEvolution(scipy.sparse.eye_array(8000), 1),
        lambda: ef.FreeEvolution(np.eye(11), 1, pairing=np.zeros((11, 11)))(ef.State.vacuum(11)),
        lambda: ef.Bogoliubov(np.eye(11), np.zeros((11, 11)))(ef.State.vacuum(11)),
        lambda: ef.evolve(ef.Lindblad(loss={0: 1}), ef.State.vacuum(10), 1),
        lambda: ef.steady_state(ef.Detect(0), ef.State.random(6, 0, conserve_number=False)),
    ],
)
def test_small_machine_refuses_before_allocating(monkeypatch, large):
    monkeypatch.setattr("exactfock._memory.available", lambda: 2**28)
    with pytest.raises(ef.InputError, match="too large for memory"):
        large()
