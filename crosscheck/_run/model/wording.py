"""Messages of the Python interface, put into the words of someone who wrote a model file."""

import re

import numpy as np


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
