import html
import re
from xml.etree import ElementTree

import pytest
from latex2mathml.converter import convert

import crosscheck as cc
from crosscheck._closure.notation import parameter_latex

NAMES = (
    "g g1 g_1 g__1 g_1_ _g1 g_01 g_1_2 g_12 g12 gamma Gamma γ gamma1 gamma_1 γ_1 gamma_local "
    "gammalocal gamma_l Bmag B B_mag xdot x_dot xhat xprime xbm eps epsilon ε varepsilon lambda "
    "lamda Alpha A e i E I G G_1 sin"
)


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("gamma_local", r"\gamma_{\mathrm{local}}"),
        ("Bmag", r"\mathrm{Bmag}"),
        ("g1", r"\mathrm{g1}"),
        ("g_1", "g_{1}"),
        ("κ_phi", r"\kappa_{\phi}"),
        ("rate_of_loss", r"\mathrm{rate\_of\_loss}"),
    ],
)
def test_names_in_latex(name, latex):
    result = cc.check(jumps=[f"sqrt({name})*a(0)"], parameters={name: (0, 1)})
    assert result.equations(latex=True)[1] == rf"\frac{{d}}{{dt}}G_{{0,0}} = - {latex}\,G_{{0,0}}"


def appearance(element):
    """What a reader sees: the characters, and which of them are lowered."""
    parts = [appearance(child) for child in element]
    return (element.text or "") + ("↓" if element.tag.endswith("msub") else "").join(parts)


def test_distinct_names_look_distinct_in_mathml():
    printed = parameter_latex(NAMES.split())
    seen = {appearance(ElementTree.fromstring(convert(text))) for text in printed.values()}
    assert len(seen) == len(NAMES.split())
    assert not any("\\" in text for text in seen)


def test_names_that_share_a_letter_are_spelled_out_in_every_line():
    ranges = {"eps": (0, 1), "epsilon": (0, 1)}
    result = cc.check(jumps=["sqrt(eps)*a(0)", "sqrt(epsilon)*a(1)"], parameters=ranges)
    assert not any(r"\epsilon" in line for line in result.equations(latex=True))


def test_a_parameter_never_looks_like_a_constant():
    result = cc.check(hamiltonian="I*i*n(0)", parameters={"I": (0, 1), "i": (0, 1)})
    assert result.equations() == ["d/dt G[0,j] = 1j*I*i G[0,j]"]
    assert r"i\,I\,\mathtt{i}" in result.equations(latex=True)[0]


def test_short_reprs():
    result = cc.check(jumps=["a(3)*a(7)"], name="pairs")
    assert repr(result) == "<Closure 'pairs': open (does not close), a generator on sites 3, 7>"
    assert re.fullmatch(r"<Witness: G\[.,.\] differs by [0-9.]+>", repr(result.witness))
    with pytest.raises(cc.InputError, match="latex must be True or False"):
        result.equations(latex="no")


@pytest.mark.parametrize("jump", ["sqrt(g_1)*a(0)", "sqrt(g_1)*a(0)*a(1)"])
def test_jupyter_shows_mathematics_and_keeps_the_name_as_text(jump):
    name = r"<script>$\alpha$ & *co*</script>"
    result = cc.check(jumps=[jump], parameters={"g_1": (0, 1)}, name=name)
    page = result._repr_html_()
    assert f"<code>{html.escape(name)}</code>" in page
    formulas = ElementTree.fromstring(f"<div>{page}</div>").findall(".//{*}math")
    assert len(formulas) == len(result.leaks or result.induced_map)
    assert all("g↓1" in appearance(formula) for formula in formulas)
    assert "g_{1}" in result._repr_latex_()
    assert "script" not in result._repr_latex_()
