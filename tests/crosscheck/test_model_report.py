"""The report of a model says what was run."""

import shlex

from tests.crosscheck import models
from tests.crosscheck.models import MODEL, SWEEP, run

blank_figures = models.blank_figures


def test_the_report_says_what_the_model_is_and_how_to_repeat_it(cli, tmp_path, blank_figures):
    (folder := tmp_path / "my results").mkdir()
    record = run(folder)
    text = (folder / "report.md").read_text("utf-8")
    for part in (
        "A ring. It has N = 4 sites",
        "| flux φ | pi/3 |",
        "| 1.1 | With the probability 0.3: Inject a particle on site 0, with the strength ε = eps.",
        "| 1.2.1 | Extract a particle from sites 2, 3, with the strength ε = 1. |",
        "| 2 | Evolve under H for the time 0.7. |",
        r"The sites \[1, N - 1\] are full",
        "**Parameters.** eps = 0.4.",
        record["command"],
        MODEL,
    ):
        assert part in text
    (folder / "density.csv").unlink()
    assert cli(*shlex.split(record["command"])[1:])[0] == 0
    assert (folder / "density.csv").exists()


def test_users_text_stays_text(tmp_path):
    title = "<script>x</script> $\\frac$ [a](b) *c* |"
    changes = ('"test"', f"'{title}'"), ('eps = "eps"', 'eps = "_ε_"'), ("eps = [0.2", "_ε_ = [0.2")
    run(tmp_path, SWEEP + "# ```\n", *changes)
    page, text = ((tmp_path / f"report.{end}").read_text("utf-8") for end in ("html", "md"))
    before, source, after = text.split("````")
    assert "<script" not in page + before + after
    assert title in source
    assert text.startswith(r"# &lt;script&gt;x&lt;/script&gt; \$\\frac\$ \[a\](b) \*c\* \|")
    assert r"\_ε\_" in text
    assert ">_ε_<" in (tmp_path / "figures" / "steady_mean_density.svg").read_text("utf-8")
