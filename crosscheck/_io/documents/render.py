"""From a document to its files."""

import base64
import logging
import platform
import re
from importlib.metadata import version

import jinja2
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from crosscheck._io.documents import markdown
from crosscheck._io.documents.document import Block, HeatMap, Paragraph, Plot, Section, Table
from crosscheck._io.documents.lines import one_line

PACKAGES = ("fermion-crosscheck", "numpy", "scipy", "qutip", "sympy", "matplotlib")


def document_files(
    document: Section, stem: str, *, skip_failed_figures: bool = False
) -> dict[str, str | bytes]:
    """STEM.html, which needs no other file, and STEM.md with its figures.

    With `skip_failed_figures`, a figure that cannot be drawn gives way to a note that says why.
    """
    images: dict[str, bytes] = {}

    def drawn(picture: Plot | HeatMap) -> Block:
        try:
            # Matplotlib's own import fails on a bad MPLBACKEND, so it waits until it is needed.
            from crosscheck._io.documents import figures

            images[picture.name] = figures.draw(picture)
        except Exception as error:
            if not skip_failed_figures:
                raise
            cause = f"{type(error).__name__}: {error!s:.200}"
            logging.getLogger("crosscheck").warning("%s was not drawn (%s)", picture.name, cause)
            return Paragraph(f"{picture.caption} ({cause})", "Figure not drawn")
        return picture

    document = document.with_figures(drawn)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("crosscheck._io.documents", ""),
        autoescape=True,
        trim_blocks=True,
        finalize=lambda value: one_line(value) if type(value) is str else value,  # not Markup
    )
    page = templates.get_template("page.html.jinja").render(
        document=document,
        images={name: base64.b64encode(svg).decode() for name, svg in images.items()},
        kind=lambda block: type(block).__name__,
        mathml=mathml,
        prose=_prose,
    )
    return {
        **{f"figures/{name}.svg": svg for name, svg in images.items()},
        f"{stem}.md": markdown.render(document, "figures"),
        f"{stem}.html": page,
    }


def _prose(text: str) -> Markup:
    """Browsers would break a line within 1e-10, at its minus sign."""
    number = r"\b[0-9]+(?:\.[0-9]+)?e-[0-9]+"
    return Markup(re.sub(number, r'<span class="short">\g<0></span>', str(escape(one_line(text)))))


def mathml(latex: str) -> Markup:
    """Formulas that stand side by side become separate elements, so that a phone can wrap them."""
    try:
        markup = " ".join(convert(part) for part in latex.split(r"\quad"))
    except Exception:  # the converter's errors have no common base
        return Markup("<code>{}</code>").format(latex)
    # Browsers space every bar as a relation, which pulls kets apart.
    markup = markup.replace(">&#x0007C;</mo>", ' lspace="0" rspace="0">&#x0007C;</mo>')
    # They put no space after the name of a function, as in "dim ker".
    markup = re.sub(r"(<mi>[a-z]{2,})(?=</mi><(?:mi|mo>[a-z]|msub))", r"\1&#x2009;", markup)
    return Markup(markup.replace(" display=", ' displaystyle="true" display='))


def environment(seed: int | None = None) -> dict[str, str | int]:
    return {
        **{package: version(package) for package in PACKAGES},
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **({} if seed is None else {"seed": seed}),
    }


def environment_section(seed: int | None = None) -> Section:
    rows = [(name, str(value)) for name, value in environment().items()]
    if seed is not None:
        rows.append(("seed of the checks' random cases", str(seed)))
    return Section("Versions, platform and seed", [Table(("Item", "Value"), rows)])
