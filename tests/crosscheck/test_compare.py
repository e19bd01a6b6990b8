import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy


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
