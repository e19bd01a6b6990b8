"""From a `hierarchy` process to its `exactfock` counterpart, by the records of `operations`."""

from __future__ import annotations

from typing import Any, overload

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.operations import exact_jump, exact_term, record_of
from crosscheck._types import Process


@overload
def to_exact(process: hy.Operation) -> ef.Operation: ...
@overload
def to_exact(process: hy.Lindblad | hy.DerivedTerm) -> ef.Lindblad: ...
@overload
def to_exact(process: hy.LinearJump) -> ef.Polynomial: ...
@overload
def to_exact(process: hy.Exponential) -> ef.Exponential: ...
def to_exact(
    process: Process | hy.DerivedTerm | hy.LinearJump | hy.Exponential,
) -> ef.Operation | ef.Lindblad | ef.Polynomial | ef.Exponential:
    """The map L on density matrices with G(Lρ) = K(G(ρ)), for a process K of `hierarchy`.

    Args:
        process: A `hierarchy` operation or Lindblad equation, or any item of a history.

    Returns:
        The `exactfock` operation or Lindblad equation with the same parameters. For a jump, its
        operator, as ``exactfock.follow`` takes it.

    Raises:
        InputError: If it is no such process, or has too many sites for Fock space.

    Example:
        >>> filled = cc.to_exact(hy.Inject(0))(ef.State.vacuum(2))
        >>> filled.two_point().real.diagonal().tolist()
        [1.0, 0.0]
    """
    if isinstance(process, hy.LinearJump):
        return exact_jump(process)
    if isinstance(process, hy.DerivedTerm):
        return exact_term(process)
    if isinstance(process, hy.Exponential):
        return ef.Exponential(process.k)
    record = record_of(process)
    arguments = record.arguments(process)
    return record.exact(**{name: _translated(value) for name, value in arguments.items()})


def _translated(value: Any) -> Any:
    """A parameter, with each process in it replaced by its counterpart."""
    if isinstance(value, tuple):
        return tuple(map(_translated, value))
    return to_exact(value) if isinstance(value, hy.Operation | hy.Lindblad) else value
