"""MkDocs hooks. The site has the layout of the repository, so links work in both."""

import importlib
import inspect
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from crosscheck._io.documents.render import mathml

ROOT = Path(__file__).resolve().parent.parent
PAGES = (
    "README.md",
    "docs/**/*.*",
    "reports/*.md",
    "reports/figures/*",
    "examples/**/*.toml",
    "examples/*.ipynb",
)
PACKAGES = ("hierarchy", "exactfock", "crosscheck", "crosscheck.testing")


def reference(name: str) -> str:
    package = importlib.import_module(name)
    members = [
        member for member in package.__all__ if not inspect.ismodule(getattr(package, member))
    ]
    # Members that every process has are listed only where they first appear.
    inherited = dict.fromkeys(("Operation", "Lindblad"), "\n    options: {inherited_members: true}")
    entries = [f"::: {name}.{m}{inherited.get(m, '')}" for m in sorted(members, key=str.lower)]
    names = "The examples take `np`, `hy`, `ef`, `cc` and `testing` as imported."
    return "\n\n".join([f"# {name}", package.__doc__, names, *entries])


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for file in [file for file in files if file.src_dir == config.docs_dir]:
        files.remove(file)
    for path in sorted(path for pattern in PAGES for path in ROOT.glob(pattern)):
        files.append(File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, False))
    for name in PACKAGES:
        files.append(File.generated(config, f"reference/{name}.md", content=reference(name)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Formulas in the dialect of code hosts become MathML, which needs no script and no network."""

    def typeset(latex: str) -> str:
        # Markdown would read these characters within the MathML too.
        return re.sub(r"[*_\\\[\]|]", lambda m: f"&#{ord(m[0])};", mathml(latex))

    def displayed(found: re.Match[str]) -> str:
        return f'<p class="formula">{typeset(found[1])}</p>'

    def inline(found: re.Match[str]) -> str:
        # Without the span, a formula at the start of a line would end its paragraph.
        return "<span>" + typeset(found[1]).replace(' displaystyle="true"', "") + "</span>"

    markdown = re.sub(r"```math\n(.*?)\n```", displayed, markdown, flags=re.S)
    return re.sub(r"\$`(.*?)`\$", inline, markdown)
