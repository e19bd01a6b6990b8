"""A copy of `Extract`, defined only where the manual's recipe says, works in every function."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.operations import RECORDS
from crosscheck._verify.gap import bracket_gap
from crosscheck._verify.noise import bound_noise
from hierarchy._describe.on_mode import OnMode
from hierarchy._describe.outcomes import Outcome
from tests.references import close


@dataclass(frozen=True, init=False, repr=False)
class Drain(OnMode):
    @property
    def _changes(self):
        return -self.eps, -self._success, 0

    def _outcomes(self):
        return Outcome(1, (1 - self.eps) ** 2), Outcome(0, self._success, moved=-1)


@pytest.fixture(autouse=True)
def record(monkeypatch):
    monkeypatch.setitem(RECORDS, Drain, replace(RECORDS[hy.Extract], kind=Drain))


H, START = testing.random_hamiltonian(4, 0), hy.Correlations(hy.domain_wall(4))


def drawn(process):
    wanted = {"g": lambda state: state.g, "out": "counted_out"}
    run = hy.trajectories(process, START, [3], wanted, count=100, seed=0)
    histories, states = list(map(run.history, range(100))), run.samples["g"][:, 0]
    testing.assert_follows(START, histories[0], states[0])
    figures = (
        testing.assert_born_rule(START, histories),
        testing.assert_unravels(process, START, 3, states),
    )
    return [*figures, hy.follow(START, histories[0])[1], *run.samples["out"][:, 0]]


USES = {
    "evolve": lambda p: hy.evolve(p, hy.Correlations(START.g, g2=hy.wick(START)), 3).g2,
    "record": lambda p: hy.record(p, START, [2], "particles_out")["particles_out"],
    "entropy of the steady state": lambda p: hy.entropy(hy.steady_state(p), [0, 1]),
    "current": lambda p: hy.current(p, START, [3]),
    "energy_current": lambda p: hy.energy_current(p, START, [p.steps[1]]),
    "current_noise": lambda p: hy.current_noise(p, [3]),
    "bond_flows": lambda p: hy.bond_flows(p, START),
    "gap": hy.gap,
    "two_time": lambda p: hy.two_time(p, START, [2]),
    "superoperator": lambda p: np.hstack([np.ravel(part) for part in hy.superoperator(p)]),
    "lindblad_limit": lambda p: hy.steady_state(hy.lindblad_limit(p)).g,
    "trajectories": drawn,
    "compare": lambda p: cc.compare(p, ef.State.random(4, 0), 2, order=4).exact.g2,
    "replay": lambda p: cc.replay(p, START, 3).g,
    "certify": lambda p: cc.certify(p, hy.steady_state(p, order=4)).bound,
    "the bound on the gap": lambda p: bracket_gap(p, hy.gap(p)).high,
    "the bound on the noise": lambda p: bound_noise(p, hy.steady_state(p), [3]).bound,
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_it_gives_what_extract_gives(use):
    copy, original = (
        use(hy.Cycle([hy.Inject(0, 0.7), kind(3, 0.4), hy.FreeEvolution(H, 0.6)]))
        for kind in (Drain, hy.Extract)
    )
    assert np.isfinite(original).all()
    close(copy, original)
