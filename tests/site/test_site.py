"""The site that `make docs` has built, opened as files in a browser that has no network."""

import re
from pathlib import Path

SITE = Path(__file__).parents[2] / "build" / "site"

CUT_OFF = """[...document.querySelectorAll("article table")]
    .filter(table => Math.max(table.scrollWidth, table.offsetWidth)
        > table.closest("article").clientWidth + 1)
    .map(table => table.rows[0].innerText)"""


def test_every_page_shows_whole(page):
    requests, faults = [], {}
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 1280, "height": 800})
    pages = [path for path in SITE.rglob("*.html") if path.name != "404.html"]
    for path in pages:
        page.goto(path.as_uri())
        broken = "[...document.images].filter(image => !image.naturalWidth).map(image => image.src)"
        raw = [text for text in ("$`", "\\langle") if text in page.inner_text("article")]
        lost_stars = re.findall(r"\w<em>.{,20}", page.inner_html("article"))  # as in G* … G*
        if found := page.evaluate(CUT_OFF) + page.evaluate(broken) + raw + lost_stars:
            faults[path.name] = found
    assert len(pages) > 20
    assert faults == {}
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


def test_a_table_that_is_cut_off_is_seen(page):
    page.goto((SITE / "docs/files.html").as_uri())
    page.locator("article td").first.evaluate("cell => cell.textContent = 'x'.repeat(500)")
    assert len(page.evaluate(CUT_OFF)) == 1


def test_formulas_are_typeset_and_code_has_colours(page):
    page.goto((SITE / "docs/tutorial.html").as_uri())
    assert page.locator("article math msub").count() > 3
    assert page.locator("article > math").count() == 0  # it would have split its paragraph
    colours = "spans => new Set(spans.map(span => getComputedStyle(span).color)).size"
    assert page.locator("pre span").evaluate_all(colours) > 3


def test_the_search_finds_a_page(page):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto((SITE / "index.html").as_uri())
    page.get_by_role("textbox", name="Search").press_sequentially("Fano", delay=100)
    page.locator(".md-search-result__link[href*='transport.html']").first.wait_for()
    assert "matching document" in page.inner_text(".md-search-result__meta")
