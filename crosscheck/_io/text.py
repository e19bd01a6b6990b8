"""The one place where bytes become text."""

import codecs
import gzip
import logging
import re
import zlib
from pathlib import Path

from crosscheck._io.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000\u200b\ufeff", " ")
)
"""Minus signs and spaces as they arrive from a paper or a word processor."""

_GREEK_KEY = re.compile(rb'[\xc1-\xfe]\w*"? *=')
_ACCENTED_WORD = re.compile(rb"[a-zA-Z][\xc1-\xfe]|[\xc1-\xfe][a-zA-Z]")


def _first_bytes(path: Path, count: int) -> bytes:
    """The start of the content, unpacked if gzip has packed it."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            return (gzip.GzipFile(fileobj=file) if packed else file).read(count)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from None


def _unicode_encoding(data: bytes) -> str | None:
    marked = next((encoding for mark, encoding in MARKS if data.startswith(mark)), None)
    if marked is None and data.count(0) > len(data) / 10:
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    return marked


def read_start(path: Path, count: int) -> str:
    """A rough look at the first bytes as text. What cannot be decoded is replaced."""
    data = _first_bytes(path, count)
    return re.sub(r"\r+\n?", "\n", data.decode(_unicode_encoding(data) or "utf-8", "replace"))


def read_text(path: Path, limit: int) -> str:
    """The text with "\\n" line ends, from UTF-8, UTF-16, UTF-32 or a Western or Greek code page."""
    data = _first_bytes(path, limit + 1)
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 2**20:g} MiB")
    marked = _unicode_encoding(data)
    try:
        try:
            text = data.decode(marked or "utf-8")
        except UnicodeDecodeError:
            if marked:
                raise
            page = 1253 if _GREEK_KEY.search(data) and not _ACCENTED_WORD.search(data) else 1252
            text = data.decode(f"cp{page}")
            # No file says which code page it uses. Numbers read the same in all of them.
            logging.getLogger("crosscheck").warning(
                "%s was read as Windows-%d; save it as UTF-8 if names look wrong", path, page
            )
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not text in a known encoding (byte {error.start}); save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
