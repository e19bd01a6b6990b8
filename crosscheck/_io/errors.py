"""Errors that are the user's to mend."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input is not what the function or the file format requires. It is a ValueError.

    Example:
        >>> try:
        ...     cc.replay(hy.Detect(0), hy.vacuum(2), 1.5)
        ... except cc.InputError as error:
        ...     print(error)
        the number of periods must be a whole number up to 1e+09; got 1.5
    """


class UndecidedError(InputError):
    """The input is fine, but the check could show neither that it is right nor that it is wrong.

    It is an InputError. Catch it to skip such a case, and bad input will still raise.

    Example:
        >>> try:
        ...     testing.assert_steady(hy.Lindblad(hy.chain(3), gain={1: 1}), np.eye(3))
        ... except testing.UndecidedError as error:
        ...     print(error)
        cannot decide whether G is within 1e-07 of the steady state: ...
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """What to say after "unknown word": the nearest known one, or else all of them."""
    choices = list(known)
    nearest = [choice for choice in choices if choice.lower() == word.lower()]
    nearest += difflib.get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Expected one of: {', '.join(choices)}" if choices else "None are defined"
