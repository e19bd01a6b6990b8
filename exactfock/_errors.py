"""The one exception of this package, and its one kind of warning."""

import inspect
import warnings


class InputError(ValueError):
    """The input is not what the function requires. The message says what was, and what came.

    Example:
        >>> try:
        ...     ef.Inject(0, eps=2)
        ... except ef.InputError as error:
        ...     print(error)
        eps must lie in [0, 1]; got 2
    """


def warn_user(message: str) -> None:
    """For input that can be read, but may not be what was meant. It points to the caller's line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == "exactfock":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
