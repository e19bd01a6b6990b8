"""Errors and values, in the words of someone who wrote a model file."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Keys = Mapping[str, Any]
"""A table of the model file, as it is written."""

MAX_TEXT = 200
"""A longer value, such as a list with an entry for each of many sites, is cut short."""


def reason(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "the problem is too large for this machine's memory"
    if not isinstance(error, ValueError) or isinstance(error, np.linalg.LinAlgError):
        return f"{type(error).__name__}: {error}"
    return in_model_words(str(error))


def in_model_words(text: str) -> str:
    text = re.sub(r"\bPass `initial`", "Add `initial` to the model file", text)
    text = re.sub(r"\bpass `initial`", "add `initial` to the model file", text)
    return text.replace("`initial`", "an [initial] table")


def listing(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def value_text(value: Any) -> str:
    if isinstance(value, list):
        text = f"[{', '.join(map(value_text, value))}]"
    elif isinstance(value, dict):
        text = ", ".join(f"{key} = {value_text(item)}" for key, item in value.items())
    else:
        text = json.dumps(value) if isinstance(value, bool) else str(value)
    return text if len(text) <= MAX_TEXT else f"{text[:MAX_TEXT]} …"


def sites_text(value: Any) -> str:
    if isinstance(value, dict):
        return f"the sites {value['first']} to {value['last']}"
    if isinstance(value, list):
        return f"site{'s' if len(value) > 1 else ''} {value_text(', '.join(map(str, value)))}"
    return "every site" if str(value).lower() == "all" else f"site {value}"


def name_text(table: Keys) -> str:
    return f' (named "{table["name"]}")' if "name" in table else ""


def reservoir_text(value: Any) -> str:
    """A single word may be a name, so it is quoted and not called a site."""
    entries = value if isinstance(value, list) else [value]
    words = [x for x in entries if isinstance(x, str) and x.isidentifier() and x.lower() != "all"]
    sites = [x for x in entries if x not in words]
    where = [sites_text(sites if isinstance(value, list) else value)] if sites else []
    return listing([*where, *(f'"{word}"' for word in words)])
