"""From a document to its files."""

import base64
import platform
from importlib.metadata import version

import jinja2
from latex2mathml.converter import convert
from markupsafe import Markup

from crosscheck._report import figures, markdown
from crosscheck._report.document import Section, Table

PACKAGES = ("fermion-crosscheck", "numpy", "scipy", "qutip", "sympy", "matplotlib")


def document_files(document: Section, stem: str) -> dict[str, str | bytes]:
    """STEM.html, which needs no other file, and STEM.md with its figures."""
    images = {picture.name: figures.draw(picture) for picture in document.figures()}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("crosscheck._report", ""), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("page.html.jinja").render(
        document=document,
        images={name: base64.b64encode(svg).decode() for name, svg in images.items()},
        kind=lambda block: type(block).__name__,
        mathml=_mathml,
    )
    return {
        **{f"figures/{name}.svg": svg for name, svg in images.items()},
        f"{stem}.md": markdown.render(document, "figures"),
        f"{stem}.html": page,
    }


def _mathml(latex: str) -> Markup:
    """Formulas that stand side by side become separate elements, so that a phone can wrap them."""
    markup = " ".join(convert(part) for part in latex.split(r"\quad"))
    # Browsers space every bar as a relation, which pulls kets apart.
    markup = markup.replace(">&#x0007C;</mo>", ' lspace="0" rspace="0">&#x0007C;</mo>')
    return Markup(markup.replace(" display=", ' displaystyle="true" display='))


def environment(seed: int | None = None) -> dict[str, str | int]:
    return {
        **{package: version(package) for package in PACKAGES},
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **({} if seed is None else {"seed": seed}),
    }


def environment_section(seed: int | None = None) -> Section:
    rows = [(name, str(value)) for name, value in environment(seed).items()]
    return Section("Versions, platform and seed", [Table(("Item", "Value"), rows)])
