"""`pytest --pyargs crosscheck`: each claim of the validation report, at its quick sizes."""

import pytest

from crosscheck._validation.claims import CLAIMS


@pytest.mark.parametrize("name", CLAIMS)
def test_claim(name: str) -> None:
    outcome = CLAIMS[name].run(quick=True)
    broken = [measurement for measurement in outcome.measurements if measurement.broken]
    assert outcome.verdict != "failed", outcome.crash or broken
