import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference import fock_transport
from crosscheck._reference.pairing import creates_pairs
from hierarchy._describe.process import Part
from tests.crosscheck.processes import every_kind


@pytest.mark.parametrize("wrong", [1e-6, np.nan])
@pytest.mark.parametrize("reader", ["two_point", "pairing", "four_point"])
def test_compare_sees_each_correlator(monkeypatch, reader, wrong):
    state, original = ef.State.random(3, 0), getattr(ef.State, reader)
    monkeypatch.setattr(
        ef.State, reader, lambda self: original(self) + (wrong if self is not state else 0)
    )
    order = 4 if reader == "four_point" else 2
    result = cc.compare(hy.Detect(0), state, 3, order=order, pairing=reader == "pairing")
    assert result.max_error == pytest.approx(wrong, nan_ok=True)
    assert list(result.times) == [0, 1, 2, 3]


def test_bad_input():
    with pytest.raises(ValueError, match="must be an exactfock State"):
        cc.compare(hy.Detect(0), np.eye(2), 1)
    with pytest.raises(ValueError, match="order must be 2 or 4"):
        cc.compare(hy.Detect(0), ef.State.vacuum(2), 1, order=3)
    with pytest.raises(ValueError, match="whole number"):
        cc.compare(hy.Detect(0), ef.State.vacuum(2), 1.5)


KINDS = every_kind(3)
PAIRED = ["paired", "Bogoliubov", "paired Lindblad", "linear jumps", "paired Lindblad step"]
PAIRED += ["pair rotation"]


@pytest.mark.parametrize("name", KINDS)
def test_pairing_is_read_from_the_matrices_and_operators(name):
    assert creates_pairs(KINDS[name]) == (name in PAIRED)


@pytest.mark.parametrize("name", PAIRED)
def test_an_engine_that_overlooks_pairing_misleads_no_reference(name, monkeypatch):
    process, state = KINDS[name], ef.State.random(3, 0)
    gap = fock_transport.gap(process)
    monkeypatch.setattr(Part, "needs_pairing", False)
    assert not process.needs_pairing
    with pytest.raises(cc.InputError, match="creates pairs"):
        cc.replay(process, state.two_point(), 1)
    with pytest.raises(cc.InputError, match="creates pairs"):
        cc.certify(process, state.two_point())
    assert cc.compare(process, state, 1).exact.f is not None
    assert fock_transport.gap(process) == pytest.approx(gap)
    cc.testing.assert_engines_agree(process, 1)
