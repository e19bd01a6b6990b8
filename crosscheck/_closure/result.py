"""What `check` returns, and how it is shown in the terminal and in Jupyter."""

from __future__ import annotations

import html
import numbers
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from types import FrameType
from typing import Any, Literal, NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._closure.mixtures import Mixtures
from crosscheck._closure.notation import (
    LISTED,
    Coefficient,
    abridged,
    combination,
    left_out,
    names_in,
    number_text,
    symbol_latex,
)
from crosscheck._closure.witness import Witness
from crosscheck._io.errors import InputError
from exactfock._pickling import PublicName, Stored

JSON_FORMAT = 1

Verdict = Literal["closed", "closed-with-pairing", "open"]

NOT_SOLVED = "(not solved)"
WITH_PAIRING = "(with pairing)"
FOUR_POINT = {True: "yes", False: "no", None: "not decided"}
UNCHANGED = "Other elements follow by symmetry or stay as they are."


class Leak(NamedTuple):
    """element → … + coefficient · correlator, where G does not determine the correlator.

    Attributes:
        element: The element of G or F that changes, such as `"G[0,j]"`.
        correlator: What it picks up, such as `"<n(0) n(1)>"`.
        coefficient: A number, or a SymPy expression in the free parameters.

    Example:
        >>> cc.check(jumps=["adag(1)*a(0)"]).leaks[-1]
        Leak(element='G[1,1]', correlator='<n(0) n(1)>', coefficient=-1.0)
    """

    element: str
    correlator: str
    coefficient: Coefficient

    def __reduce__(self) -> tuple[Any, ...]:
        return PublicName(Leak), tuple(self)


@dataclass(frozen=True, eq=False)
class Closure(Stored):
    """Whether G → Λ(G) + g holds for an operation, in all states and at every size.

    `print` shows it in full, and Jupyter shows its map as mathematics.

    Attributes:
        name: The name of the operation.
        verdict: `"closed"`; `"closed-with-pairing"` if F = ⟨aa⟩ must be carried beside G; or
            `"open"`. With free parameters it is open unless it closes for all their values.
        sites: The sites that the operation touches.
        continuous: True for a generator, false for a channel.
        induced_map: For each element that changes, its image (for a generator, its rate of change)
            as a mapping from correlator to coefficient. Empty if the operation is open.
        closes_on_four_point: Whether it also closes on four-point functions. None if, with free
            parameters, neither answer could be proved.
        operation: The operation for use in `hierarchy`, if it closes and no parameter is free.
            Otherwise it is None, and asking for it gives a warning that says why.
        leaks: The terms that keep it from closing.
        leak_size: The largest coefficient of a leak, at the parameters of the witness.
        witness: Two states that show it to be open. With free parameters it is None if the leak,
            though proved, is too small for floating point wherever it was sought.
        conditions: For an open operation with free parameters: it closes if and only if one of
            these holds. An entry ends in "(with pairing)" if F must then be carried, and in
            "(not solved)" if it only states the equations.
        neglected: The largest coefficient of a leak that was put down to rounding.
        mixtures: If the leaks are linear in free rates, the smallest mixtures that close, as
            `.smallest`, and whether these are all, as `.complete`. Otherwise None.

    Example:
        >>> result = cc.check(["a(0)", "1 - n(0)"], name="extraction")
        >>> result
        <Closure 'extraction': closed, a channel on site 0>
        >>> result.verdict
        'closed'
    """

    name: str
    verdict: Verdict
    sites: tuple[int, ...]
    continuous: bool
    induced_map: Mapping[str, Mapping[str, Coefficient]]
    closes_on_four_point: bool | None
    operation: hy.Derived | hy.DerivedTerm | None = None
    leaks: tuple[Leak, ...] = ()
    leak_size: float | None = None
    witness: Witness | None = None
    conditions: tuple[str, ...] = ()
    neglected: float = 0.0
    mixtures: Mixtures | None = None

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        # It must stay None, which cannot say why when it is used. Copying a result is no use of it.
        if name == "operation" and value is None and _is_user(sys._getframe(1)):
            reason = "a parameter is free. Give each a value, as in parameters={'p': 0.3}"
            if self.verdict == "open":
                reason = f"it does not close: {_leaks(self)[0]}"
            warnings.warn(f"{self.name!r} has no .operation, since {reason}", stacklevel=2)
        return value

    def equations(self, latex: bool = False) -> list[str]:
        """G_ij → …, or dG_ij/dt = …: the induced map, one line for each element that changes.

        Args:
            latex: Whether to write LaTeX in place of plain text.

        Returns:
            The lines, in which j is any site that the operation does not touch.

        Raises:
            InputError: If `latex` is not True or False.

        Example:
            >>> cc.check(jumps=["a(0)"]).equations()
            ['d/dt G[0,j] = -0.5 G[0,j]', 'd/dt G[0,0] = -G[0,0]']
        """
        if not isinstance(latex, numbers.Number | np.bool_ | None):
            raise InputError(f"latex must be True or False; got {latex!r:.60}")
        if latex:
            form = r"\frac{{d}}{{dt}}{} = {}" if self.continuous else r"{} \to {}"
        else:
            form = "d/dt {} = {}" if self.continuous else "{} -> {}"
        names = parameter_names(self)
        return [
            form.format(symbol_latex(key) if latex else key, combination(image, latex, names))
            for key, image in self.induced_map.items()
        ]

    def to_json(self) -> dict[str, Any]:
        """The result as plain data, as `crosscheck check --json` prints it.

        Returns:
            A dictionary that `json.dumps` accepts. Coefficients are text.

        Example:
            >>> cc.check(jumps=["a(0)*a(1)"]).to_json()["verdict"]
            'open'
        """
        witness = self.witness and {
            "sites": list(self.witness.sites),
            "element": self.witness.element,
            "difference": self.witness.difference,
            "time": self.witness.time,
            "parameters": dict(self.witness.parameters),
        }
        mixtures = self.mixtures and {
            "smallest": [{name: str(x) for name, x in m.items()} for m in self.mixtures.smallest],
            "complete": self.mixtures.complete,
            "required": list(self.mixtures.required),
        }
        names = parameter_names(self)
        return {
            "format": JSON_FORMAT,
            "name": self.name,
            "verdict": self.verdict,
            "kind": "generator" if self.continuous else "channel",
            "sites": list(self.sites),
            "closes_on_four_point": self.closes_on_four_point,
            "map": self.equations(),
            "latex": self.equations(latex=True),
            "leaks": [
                leak._replace(coefficient=number_text(leak.coefficient, names=names))._asdict()
                for leak in self.leaks
            ],
            "leak_size": self.leak_size,
            "witness": witness,
            "conditions": list(self.conditions),
            "mixtures": mixtures,
            "neglected": self.neglected,
            "trajectories": trajectories_answer(self),
        }

    def __getstate__(self) -> dict[str, Any]:
        # Mixtures has no public name.
        return vars(self) | {"mixtures": self.mixtures and vars(self.mixtures)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(fields := state.get("mixtures"), dict):
            vars(self)["mixtures"] = Mixtures(**fields)

    def __repr__(self) -> str:
        sites = f"site{'s' if len(self.sites) > 1 else ''} {', '.join(map(str, self.sites))}"
        kind = "generator" if self.continuous else "channel"
        return f"<Closure {self.name!r:.80}: {verdict_text(self)}, a {kind} on {sites}>"

    def __str__(self) -> str:
        if self.verdict == "open":
            body = abridged(_leaks(self), len(self.leaks))
        else:
            lines, latex = [*self.equations(), UNCHANGED], self.equations(latex=True)
            body = [*(f"  {line}" for line in lines), "LaTeX:", *(f"  {line}" for line in latex)]
        return "\n".join(
            [f"{self.name}: {verdict_text(self)}", _heading(self), *body, *_remarks(self)]
        )

    def _repr_html_(self) -> str:
        """Users' text goes in <code> and <pre>, where Jupyter does not look for $…$."""
        from latex2mathml.converter import convert

        ending = abridged([], len(self.leaks)) if self.verdict == "open" else [UNCHANGED]
        remarks = html.escape("\n".join([*ending, *_remarks(self)]))
        return "\n".join(
            [
                f"<p><code>{html.escape(self.name)}</code>: <b>{verdict_text(self)}</b></p>",
                f"<p>{_heading(self)}</p>",
                *(f'<p style="margin-left: 2em">{convert(line)}</p>' for line in _formulas(self)),
                f'<pre style="white-space: pre-wrap">{remarks}</pre>',
            ]
        )

    def _repr_latex_(self) -> str:
        """For front ends without HTML. The name is left out, since it would be read as LaTeX."""
        lines = [rf"\text{{{verdict_text(self)}}}", *_formulas(self)]
        lines += [rf"\text{{{line}}}" for line in left_out(len(self.leaks))]
        return r"$\begin{array}{l} " + r" \\ ".join(lines) + r" \end{array}$"


def _is_user(frame: FrameType) -> bool:
    return not frame.f_globals.get("__name__", "").startswith(("crosscheck.", "dataclasses"))


def trajectories_answer(result: Closure) -> str | None:
    """Whether single outcomes can be followed, and if not, why. None without an operation."""
    if result.operation is None:
        return None
    try:
        return "yes, with F" if result.operation._outcomes_pair_particles() else "yes"
    except hy.InputError as refusal:
        return f"no: {refusal}"


def parameter_names(result: Closure) -> set[str]:
    mapped = (c for image in result.induced_map.values() for c in image.values())
    return names_in([*mapped, *(leak.coefficient for leak in result.leaks)])


def _formulas(result: Closure) -> list[str]:
    return _leaks(result, latex=True) if result.verdict == "open" else result.equations(latex=True)


def verdict_text(result: Closure) -> str:
    """All these systems are open in the other sense, so the word does not stand alone."""
    return "open (does not close)" if result.verdict == "open" else result.verdict


def _heading(result: Closure) -> str:
    if result.verdict != "open":
        return "Induced map, where j is any other site:"
    size = "" if result.leak_size is None else f" (largest coefficient {result.leak_size:.3g})"
    return f"Correlators that leak in{size}, where j is any other site:"


def _leaks(result: Closure, latex: bool = False) -> list[str]:
    names, gains = parameter_names(result), r"\;\text{gains}\;" if latex else " gains "
    return [
        (symbol_latex(element) if latex else element) + gains + combination({term: c}, latex, names)
        for element, term, c in result.leaks[:LISTED]
    ]


def _remarks(result: Closure) -> list[str]:
    lines = condition_sentences(result)
    lines += str(result.mixtures or "").splitlines()
    lines += [f"Witness: {witness_sentence(result)}"] if result.verdict == "open" else []
    if result.neglected:
        lines.append(f"Leaks of up to {result.neglected:.1g} were put down to rounding.")
    lines.append(f"Closes on four-point functions: {FOUR_POINT[result.closes_on_four_point]}")
    return [*lines, f"Trajectories: {answer}"] if (answer := trajectories_answer(result)) else lines


def condition_sentences(result: Closure) -> list[str]:
    """When it closes, and whether that is the whole answer."""
    sentences = [f"It closes when {condition}." for condition in result.conditions]
    if any(NOT_SOLVED in condition for condition in result.conditions):
        return [
            *sentences,
            "The list of solutions is not complete: some equations were not solved.",
        ]
    if sentences:
        return [*sentences, "It closes nowhere else in the ranges."]
    exact = any(hasattr(leak.coefficient, "free_symbols") for leak in result.leaks)
    return ["It closes nowhere in the ranges."] if exact else []


def witness_sentence(result: Closure) -> str:
    if result.witness is None:
        return "none. The leak is proved, but is too small to show in floating point."
    return str(result.witness)
