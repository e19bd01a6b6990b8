"""What `check` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import exactfock as ef
import hierarchy as hy
from crosscheck._closure import display
from crosscheck._closure.notation import combination, number_text, symbol_latex
from crosscheck._io.errors import InputError

JSON_FORMAT = 1

Verdict = Literal["closed", "closed-with-pairing", "open"]
Coefficient: TypeAlias = Any
"""A number, or a SymPy expression if some parameter is free."""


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


@dataclass(frozen=True)
class Mixtures:
    """rates = Σ c_k · smallest[k] with c_k ≥ 0: every choice of rates that closes on G.

    Attributes:
        smallest: The mixtures from which no rate can be left out, the shortest first. Each maps
            the name of a rate to its exact weight. The key `"1"` stands for the part of the
            operation that has no free rate. A sum must hold that part exactly once.
        complete: False if there were too many to find them all. Those in `smallest` still close.
        required: The rates whose ranges exclude zero, so that a sum must hold them.
    """

    smallest: tuple[Mapping[str, Coefficient], ...]
    complete: bool
    required: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Mixtures: {len(self.smallest)}{'' if self.complete else ' of more'}>"

    def __str__(self) -> str:
        return "\n".join(display.mixture_lines(self))


@dataclass(frozen=True, eq=False)
class Witness:
    """G(ρ₁) = G(ρ₂) before the operation, and not afterwards: so no map of G alone describes it.

    It unpacks to the two states.

    Attributes:
        states: ρ₁ and ρ₂.
        sites: The label of each site of the states. The last, `"j"`, is a site that the operation
            does not touch.
        element: The element of G that differs most afterwards.
        after: Its two values, from running the operation in `exactfock`.
        time: How long a generator ran. None for a channel.
        parameters: The values that were given to the free parameters.

    Example:
        >>> witness = cc.check(["1 - 2*n(0)*n(1)"]).witness
        >>> witness
        <Witness: G[0,j] differs by 0.5>
        >>> one, other = witness
        >>> np.allclose(one.two_point(), other.two_point())
        True
    """

    states: tuple[ef.State, ef.State]
    sites: tuple[int | str, ...]
    element: str
    after: tuple[complex, complex]
    time: float | None
    parameters: Mapping[str, float] = field(default_factory=dict)

    @property
    def difference(self) -> float:
        """|after[0] − after[1]|, which a map of G alone would leave at zero.

        Example:
            >>> round(cc.check(["1 - 2*n(0)*n(1)"]).witness.difference, 6)
            0.5
        """
        return abs(self.after[0] - self.after[1])

    def __iter__(self) -> Iterator[ef.State]:
        return iter(self.states)

    def __repr__(self) -> str:
        return f"<Witness: {self.element} differs by {self.difference:.3g}>"

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {x:.14g}" for name, x in self.parameters.items())
        when = "afterwards" if self.time is None else f"after a time of {self.time:.3g}"
        return (
            f"two states on sites {', '.join(map(str, self.sites))} both have G = 1/2. "
            f"In Fock space{f', with {values},' if values else ''} their {self.element} differs "
            f"{when} by {self.difference:.3g}."
        )


@dataclass(frozen=True, eq=False)
class Closure:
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
        if latex not in (True, False, None):
            raise InputError(f"latex must be True or False; got {latex!r:.60}")
        if latex:
            form = r"\frac{{d}}{{dt}}{} = {}" if self.continuous else r"{} \to {}"
        else:
            form = "d/dt {} = {}" if self.continuous else "{} -> {}"
        names = display.parameter_names(self)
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
        names = display.parameter_names(self)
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
        }

    def __repr__(self) -> str:
        sites = f"site{'s' * (len(self.sites) > 1)} {', '.join(map(str, self.sites))}"
        kind = "generator" if self.continuous else "channel"
        return f"<Closure {self.name!r:.80}: {self.verdict}, a {kind} on {sites}>"

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def _repr_latex_(self) -> str:
        return display.as_latex(self)
