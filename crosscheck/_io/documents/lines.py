"""Keeping a user's text on its line, where it cannot pass for a verdict."""

import os
import re

_UNSAFE = re.compile(
    r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029"  # controls and line breaks
    r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069"  # changes of direction
    r"\ud800-\udfff]"  # bytes of a file name that are not text
)


def one_line(text: str) -> str:
    """With visible escapes for whatever could break or reorder a line."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def one_shell_line(command: str) -> str:
    """The same for the output of `shlex.join`, with escapes that a shell reads back."""

    def escaped(found: re.Match[str]) -> str:
        octal = "".join(f"\\{byte:03o}" for byte in os.fsencode(found[0]))
        return f"'$'{octal}''"  # such a character always stands between single quotes

    return _UNSAFE.sub(escaped, command)
