import re

import numpy as np
import pytest

from crosscheck._validation.claims import CLAIMS
from crosscheck._validation.claims.paper import PLACES
from crosscheck._validation.claims.registry import Claim
from crosscheck._validation.faults.catalogue import FAULTS

NOT_CONFIRMED = {
    "corrected": {
        *("free-evolution", "universality", "auxiliary-full-sites", "auxiliary-last-line"),
        *(
            "existence",
            "phi-overlap",
            "cross-sum",
            "sum-rules",
            "lindblad-rates",
            "lindblad-recovers",
        ),
    },
    "conditional": {"filling", "phi-degenerate"},
    "not reproduced": {"figure-final-density", "figure-ground-state", "figure-late-decay"},
}


def expected_verdict(name):
    return next((verdict for verdict, ids in NOT_CONFIRMED.items() if name in ids), "confirmed")


@pytest.mark.parametrize("sizes", ["quick", pytest.param("full", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CLAIMS)
def test_claim(name, sizes):
    outcome = CLAIMS[name].run(quick=sizes == "quick")
    assert outcome.verdict == expected_verdict(name), (outcome.crash, outcome.measurements)


def test_committed_report_is_current(root):
    """If this fails, run `make report` and commit reports/."""
    text = (root / "reports" / "validation.md").read_text(encoding="utf-8")
    sections = re.findall(
        r'<a id="([\w-]+)"></a>\n\n### [^\n]* \(([a-z ]+)\)\n(.*?)--out', text, re.S
    )
    assert [(name, verdict) for name, verdict, _ in sections] == [
        (name, expected_verdict(name)) for name in PLACES
    ]
    in_brief = re.findall(r'^\| <a id="([\w-]+)"></a>', text, re.M)
    assert in_brief == [name for name in CLAIMS if name not in PLACES]
    for name, _, body in sections:
        assert all(formula in body for formula in CLAIMS[name].formula)
        assert CLAIMS[name].method in body.replace("\\", "")
    assert f"{len(FAULTS)} of {len(FAULTS)} planted faults caught" in text
    figures = {f"figures/{path.name}" for path in (root / "reports" / "figures").iterdir()}
    assert set(re.findall(r"\]\((figures/.*?)\)", text)) == figures


@pytest.mark.parametrize(
    ("measured", "verdict"),
    [
        ([("holds", 1e-13)], "confirmed"),
        ([("holds", 2e-12)], "failed"),
        ([("holds", np.nan), ("holds", 0)], "failed"),
        ([("holds", 0), ("holds", np.nan)], "failed"),
        ([("holds", 1), ("holds", 0)], "failed"),
        ([("holds", 0), ("printed", 0.1)], "corrected"),
        ([("holds", 0), ("printed", 0)], "confirmed"),
        ([("holds", 0), ("printed", np.nan)], "failed"),
        ([("holds", 1), ("printed", 0.1)], "failed"),
        ([("holds", 0), ("counterexample", 0.1)], "conditional"),
        ([("holds", 0), ("exceeds", 0)], "failed"),
        ([("holds", 0), ("exceeds", 1), ("reported", 5)], "confirmed"),
        ([("printed", 0.1)], "failed"),
    ],
)
def test_verdicts_come_from_the_numbers(measured, verdict):
    def gather(evidence):
        for role, value in measured:
            getattr(evidence, role)(role, value)

    assert Claim("id", "topic", "title", ("x",), None, gather).run().verdict == verdict
