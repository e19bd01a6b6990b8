"""The claims catch the planted faults, and planting one does what it says."""

import inspect
from functools import cache

import numpy as np
import pytest

import exactfock as ef
import hierarchy as hy
from crosscheck._validation.claims import CLAIMS
from crosscheck._validation.faults.catalogue import FAULTS
from crosscheck._validation.faults.planting import Fault, given, planted, returns, try_fault
from exactfock import _basis
from hierarchy import chain as imported_earlier


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.mistake)
def test_planted_fault_is_caught(fault):
    trial = try_fault(fault, 0)
    assert trial.caught, trial.how


def test_every_topic_has_a_fault():
    assert {CLAIMS[fault.claim].topic for fault in FAULTS} == {c.topic for c in CLAIMS.values()}


def test_a_fault_fails_the_report_until_it_is_taken_out(cli, tmp_path):
    command = "report", "--quick", "--claim", FAULTS[0].claim, "--out", tmp_path
    with planted(FAULTS[0]):
        status, out, _ = cli(*command)
    assert status == 1
    assert f"FAILED {FAULTS[0].claim}" in out
    assert cli(*command)[0] == 0


def test_a_harmless_change_is_not_called_caught():
    assert try_fault(FAULTS[0]._replace(wrong=given()), 0)[1:] == (False, "No measurement was off")


@pytest.mark.parametrize(
    ("wrong", "error"),
    [
        (lambda right, *arguments: misspelt, "NameError"),  # noqa: F821
        (given(renamed=abs), "KeyError"),
        (lambda right, sites, hopping: right(-sites), "InputError"),
    ],
)
def test_a_crash_is_not_a_catch(wrong, error):
    trial = try_fault(Fault("A crash", "lattices", hy.chain, wrong), 0)
    assert not trial.caught
    assert f"the claim crashed ({error}" in trial.how


def plant(target, wrong):
    return planted(Fault("A mistake", "signs", target, wrong))


def test_every_alias_sees_the_fault_and_an_error_takes_it_out():
    aliases = hy.chain, imported_earlier, {"chain": hy.chain}["chain"]
    signature, seen = inspect.signature(hy.chain), []

    def interrupted():
        with plant(hy.chain, given(hopping=lambda hopping: -hopping)):
            seen.extend(chain(2)[0, 1] for chain in aliases)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert seen == [-1, -1, -1]
    assert [chain(2)[0, 1] for chain in aliases] == [1, 1, 1]
    assert inspect.signature(hy.chain) == signature


def test_a_cache_neither_hides_a_fault_nor_keeps_it():
    assert _basis.occupied(1) == [(), (0,)]
    with plant(_basis.bit, returns(lambda bit: 0)):
        assert _basis.occupied(1) == [(), ()]
    assert _basis.occupied(1) == [(), (0,)]
    with plant(_basis.occupied, returns(len)):
        assert _basis.occupied(1) == 2


def test_methods_can_be_targets():
    with plant(ef.State.occupation, given(pattern=lambda pattern: pattern[::-1])):
        state = ef.State.occupation([1, 0])
    with plant(ef.Extract.__init__, given(mode=lambda mode: 1, eps=lambda eps: eps / 2)):
        extract = ef.Extract(0)
    assert np.allclose(extract(state).two_point(), np.diag([0, 0.25]))


def test_keyword_defaults_reach_the_right_function_and_come_back():
    with plant(hy.current_injection, given(eps_a=lambda eps: eps / 2)):
        wrong = hy.current_injection(hy.chain(2), 0, 1, r=1, alpha=1, tau=0)
    right = hy.current_injection(hy.chain(2), 0, 1, r=1, alpha=1, tau=0)
    assert np.allclose([process(hy.vacuum(2))[0, 0] for process in (wrong, right)], [0.75, 1])


def test_a_closure_is_refused():
    one, two = 1, 2
    with pytest.raises(TypeError, match="is a closure"), plant(cache(lambda: one + two), given()):
        pass
