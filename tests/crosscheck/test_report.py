import json
import re
import shutil
from dataclasses import replace

import pytest
from latex2mathml.converter import convert

from crosscheck._validation.claims import CLAIMS
from crosscheck._validation.claims.paper import AGREEMENTS, PLACES
from crosscheck._validation.faults.catalogue import FAULTS
from crosscheck._validation.faults.planting import given

CHOSEN = ["free-evolution", "filling", "phi", "lindblad-rates", "figure-final-density"]
ARGUMENTS = [word for name in CHOSEN for word in ("--claim", name)]


def test_three_files_tell_one_story(cli, tmp_path):
    status, out, _ = cli("report", "--quick", *ARGUMENTS, "--out", tmp_path)
    assert status == 0
    assert "5 claims: 1 confirmed, 2 corrected, 1 conditional, 1 not reproduced, 0 failed" in out
    data = json.loads((tmp_path / "validation.json").read_text(encoding="utf-8"))
    page, text = (
        (tmp_path / f"validation.{end}").read_text(encoding="utf-8") for end in ("html", "md")
    )
    assert (data["format"], data["environment"]["seed"]) == (1, 0)
    assert [claim["id"] for claim in data["claims"]] == CHOSEN
    for claim in data["claims"]:
        for document in (page, text):
            assert f'id="{claim["id"]}"' in document
            assert claim["command"] in document
            assert f"{claim['measurements'][0]['value']:.2g}" in document

    contents = page[page.index("<nav") : page.index("</nav>")]
    listed = re.findall(r'href="#(.*?)"', contents)
    assert listed == re.findall(r'<section id="(.*?)"', page)
    assert listed == re.findall(r"^ *- \[.*\]\(#(.*?)\)", text, re.MULTILINE)
    assert listed == re.findall(r'<a id="(.*?)"', text)
    assert len(set(listed)) == len(listed) == page.count("<section") - 1

    command = data["claims"][2]["command"].split()
    assert cli(*command[1:-1], tmp_path)[0] == 0
    alone = json.loads((tmp_path / "validation.json").read_text(encoding="utf-8"))
    assert alone["claims"] == [data["claims"][2]]


def test_the_report_says_what_it_tested_and_where_that_stands(cli, tmp_path):
    cli("report", "--quick", "--claim", "signs", "--claim", "universality", "--out", tmp_path)
    text = (tmp_path / "validation.md").read_text(encoding="utf-8")
    claims = json.loads((tmp_path / "validation.json").read_text(encoding="utf-8"))["claims"]
    place = {"section": "II A", "equation": "Eqs. (18) to (21)"}
    assert {c["id"]: c["paper"] for c in claims} == {"universality": place, "signs": None}
    assert f"tested 1 of the {len(PLACES)} claims from the paper and 1 of our own" in text
    assert "arXiv:1508.05957" in text
    # The other three agreements were not tested.
    assert [statement in text for statement in AGREEMENTS] == [False, True, False, False]
    order = ["What agrees", "Corrections to", "## Part one", "### Universality", "## Part two"]
    assert sorted(order, key=text.index) == order


def test_only_the_paper_can_be_corrected():
    assert {claim.id for claim in CLAIMS.values() if claim.printed} <= PLACES.keys()
    assert {name for names in AGREEMENTS.values() for name in names} <= PLACES.keys()


def test_a_crash_is_a_failure_and_the_others_still_run(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(CLAIMS, "signs", replace(CLAIMS["signs"], gather=lambda evidence: 1 / 0))
    status, out, _ = cli("report", "--claim", "signs", "--claim", "cross-sum", "--out", tmp_path)
    assert status == 1
    assert "1 corrected" in out
    assert "FAILED signs: ZeroDivisionError" in out
    assert "Failures: the code is wrong" in (tmp_path / "validation.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("harmless", [False, True])
def test_full_report_has_the_table_of_faults(cli, tmp_path, monkeypatch, harmless):
    fault = FAULTS[0]._replace(wrong=given()) if harmless else FAULTS[0]
    monkeypatch.setattr("crosscheck._validation.claims.CLAIMS", {"signs": CLAIMS["signs"]})
    monkeypatch.setattr("crosscheck._validation.faults.catalogue.FAULTS", [fault])
    assert cli("report", "--out", tmp_path)[0] == harmless
    row = f"| {fault.mistake} | [signs](#signs) | **{'missed' if harmless else 'caught'}** |"
    assert row in (tmp_path / "validation.md").read_text(encoding="utf-8")


def test_a_figure_that_cannot_be_drawn_costs_nothing_else(cli, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("crosscheck._io.documents.figures.draw", lambda picture: 1 / 0)
    assert cli("report", "--quick", "--claim", "phi", "--out", tmp_path)[0] == 0
    assert "was not drawn (ZeroDivisionError" in caplog.text
    assert json.loads((tmp_path / "validation.json").read_text("utf-8"))["claims"][0]["id"] == "phi"
    for name in ("validation.html", "validation.md"):
        assert "Figure not drawn" in (tmp_path / name).read_text("utf-8")


def test_bad_arguments(cli, tmp_path):
    assert "Did you mean 'universality'?" in cli("report", "--claim", "universalty")[2]
    assert cli("report", "--seed", -1)[0] == 2
    (tmp_path / "file").touch()
    assert "cannot write" in cli("report", "--out", tmp_path / "file")[2]


def test_every_formula_is_typeset():
    for claim in CLAIMS.values():
        for latex in (*claim.formula, claim.printed or "x"):
            assert "\\" not in convert(latex), claim.id


@pytest.mark.slow
def test_page_in_a_browser(cli, tmp_path, page):
    cli("report", "--quick", *ARGUMENTS, "--out", tmp_path)
    shutil.rmtree(tmp_path / "figures")
    address, requests = (tmp_path / "validation.html").as_uri(), []
    page.on("request", lambda request: requests.append(request.url))
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("#section-corrections-to-the-paper").bounding_box()["y"] < 700
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 2
        above, below = (page.locator("#phi mfrac > *").nth(k).bounding_box() for k in (0, 1))
        assert above["y"] + above["height"] <= below["y"]
    page.locator("nav").get_by_role("link", name="The rates of the Lindblad limit").click()
    assert abs(page.locator("#lindblad-rates").bounding_box()["y"]) < 2
    assert {url for url in requests if not url.startswith("data:")} == {address}
