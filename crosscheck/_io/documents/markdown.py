"""A document as Markdown, in the dialect of code hosts."""

import re
from collections.abc import Iterator

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.lines import one_line


def escape(text: str) -> str:
    text = one_line(" ".join(text.split()))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = re.sub(r"[\\`*\[\]|$~#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", r"\\\g<0>", text)
    return re.sub(r"^(\d*)([-+=]|(?<=\d)[.)])(?= |$|[-=])", r"\1\\\2", text)


def render(document: doc.Section, figure_folder: str) -> str:
    return "\n\n".join(_blocks(document, 1, figure_folder)) + "\n"


def _blocks(block: doc.Block, depth: int, folder: str) -> Iterator[str]:
    match block:
        case doc.Section(title, blocks, anchor, badge):
            if anchor:
                yield f'<a id="{anchor}"></a>'
            yield f"{'#' * depth} {escape(title)}{_verdict(badge)}"
            for child in blocks:
                yield from _blocks(child, depth + 1, folder)
        case doc.Contents():
            yield f"{'#' * depth} Contents"
            yield "\n".join(
                f"{indent}- {_cell(doc.Link(entry.title, entry.anchor))}{_verdict(entry.badge)}"
                for section, within in block.entries()
                for indent, entry in [("", section), *(("  ", inner) for inner in within)]
            )
        case doc.Paragraph(text, lead):
            yield f"**{escape(lead)}.** {escape(text)}" if lead else escape(text)
        case doc.Formula(latex, lead):
            yield (f"**{escape(lead)}**\n\n" if lead else "") + f"```math\n{latex}\n```"
        case doc.Command(text):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            yield f"{fence}text\n{block.shown}\n{fence}"
        case doc.Badges(badges):
            yield " · ".join(map(_cell, badges))
        case doc.Table(header, rows):
            lines = [map(escape, header), ["---"] * len(header), *(map(_cell, row) for row in rows)]
            yield "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
        case doc.Plot() | doc.HeatMap():
            yield f"![{escape(block.caption)}]({folder}/{block.name}.svg)"
            yield escape(block.caption)


def _verdict(badge: doc.Badge | None) -> str:
    return f" ({badge.text})" if badge else ""


def _cell(cell: doc.Cell) -> str:
    match cell:
        case doc.Link(text, anchor):
            return f"[{escape(text)}](#{anchor})"
        case doc.Target(text, anchor):
            return f'<a id="{anchor}"></a>{escape(text)}'
        case doc.Badge(text, count):
            return f"**{text}**" if count is None else f"**{count} {text}**"
        case doc.Formula(latex):
            return "$`" + latex.replace("|", r"\vert ") + "`$"
    return escape(cell)
