"""The table that pairs each `hierarchy` process with its `exactfock` counterpart.

A row reads parameters only, never the arithmetic of the process that it translates.
"""

from collections.abc import Callable
from typing import Any, overload

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._types import Process


@overload
def to_exact(process: hy.Operation) -> ef.Operation: ...
@overload
def to_exact(process: hy.Lindblad) -> ef.Lindblad: ...
def to_exact(process: Process) -> ef.Operation | ef.Lindblad:
    """The map L on density matrices with G(Lρ) = K(G(ρ)), for a process K of `hierarchy`.

    Args:
        process: A `hierarchy` operation or Lindblad equation.

    Returns:
        The `exactfock` operation or Lindblad equation with the same parameters.

    Raises:
        InputError: If it is no such process, or has too many sites for Fock space.

    Example:
        >>> filled = cc.to_exact(hy.Inject(0))(ef.State.vacuum(2))
        >>> filled.two_point().real.diagonal().tolist()
        [1.0, 0.0]
    """
    if type(process) not in ROWS:
        raise InputError(
            f"expected a hierarchy operation or Lindblad with an exact counterpart; "
            f"got {type(process).__name__}"
        )
    return ROWS[type(process)](process)


def _lindblad(equation: hy.Lindblad) -> ef.Lindblad:
    hamiltonian, jumps = ef.quadratic(equation.h, equation.pairing), list[Any]()
    for term in equation.terms:
        if isinstance(term, hy.LinearJump):
            pairs = enumerate(zip(term.annihilate, term.create, strict=True))
            jumps.append(sum(u * ef.a(site) + v * ef.adag(site) for site, (u, v) in pairs))
        else:
            hamiltonian += term.origin.hamiltonian.relabel(term.sites)
            jumps += [jump.relabel(term.sites) for jump in term.origin.jumps]
    return ef.Lindblad(
        hamiltonian,
        jumps,
        gain=equation.gain,
        loss=equation.loss,
        dephasing=equation.dephasing,
        sites=len(equation.h),
    )


def _lindblad_evolution(step: hy.LindbladEvolution) -> ef.LindbladEvolution:
    return ef.LindbladEvolution(_lindblad(step.equation), step.tau)


ROWS: dict[type, Callable[[Any], ef.Operation | ef.Lindblad]] = {
    hy.Identity: lambda op: ef.Identity(),
    hy.FreeEvolution: lambda op: ef.FreeEvolution(op.h, op.tau, pairing=op.pairing),
    hy.Rotation: lambda op: ef.Rotation(op.u),
    hy.Bogoliubov: lambda op: ef.Bogoliubov(op.u, op.v),
    hy.Detect: lambda op: ef.Detect(op.mode),
    hy.Extract: lambda op: ef.Extract(op.mode, op.eps),
    hy.Inject: lambda op: ef.Inject(op.mode, op.eps),
    hy.Mix: lambda op: ef.Mix([(p, to_exact(branch)) for p, branch in op.branches]),
    hy.Cycle: lambda op: ef.Cycle([to_exact(step) for step in op.steps]),
    hy.Derived: lambda op: ef.Kraus([kraus.relabel(op.sites) for kraus in op.origin.operators]),
    hy.LindbladEvolution: _lindblad_evolution,
    hy.Lindblad: _lindblad,
}
