"""`Route`: the steps of a process, repeated."""

import math
import numbers

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.build import Builder
from crosscheck._reference.route.four_point import joined, on_pairs, on_sites, pair_map, with_pairs
from crosscheck._reference.route.lindblad import Flow, Generator
from crosscheck._reference.route.rounding import FEW_OPERATIONS, rounding_bound
from crosscheck._reference.route.states import (
    STATE_SLACK,
    centred,
    hermitian_part,
    is_positive_definite,
    uncentred,
    valid_start,
)
from crosscheck._reference.route.steps import Local, Step
from crosscheck._types import Array, Process

MOST_STEPS = 10**9
"""Each step adds its rounding, so that after more of them seven digits would not be left."""

MOST_WORK = 4e15
"""About a day on one core."""

TABLE_MODES = 32
"""Up to this size, a step can be written out as a matrix on the elements of Y, and squared."""


class Route:
    """A process made ready for states of one size. `step` is one period, or the generator."""

    def __init__(self, process: Process, builder: Builder, step: Step | Generator) -> None:
        self.process, self.builder, self.step = process, builder, step
        self.continuous = isinstance(step, Generator)
        self.modes = builder.sites * (2 if builder.paired else 1)
        self.largest_norm = 0.5
        """No state has a `matrix` of a larger norm."""

    @staticmethod
    def of(process: Process, state: hy.Correlations) -> "Route":
        """The route for states that have the size of this one, and F if it does. It ignores G2."""
        if not isinstance(process, hy.Operation | hy.Lindblad):
            raise InputError(f"expected a hierarchy operation or Lindblad; got {process!r:.60}")
        builder = Builder(len(state.g), state.f is not None)
        if isinstance(process, hy.Lindblad):
            return Route(process, builder, builder.generator(process))
        return Route(process, builder, builder.step(process))

    @staticmethod
    def carrying(process: Process, state: hy.Correlations) -> "Route":
        """The route for all that this state holds."""
        if state.g2 is None:
            return Route.of(process, state)
        return FourPointRoute(Route.of(process, state))

    @property
    def locals(self) -> list[Local]:
        return [part for part in self.step.walk() if isinstance(part, Local)]

    def matrix(self, state: hy.Correlations) -> Array:
        """What `step` acts on."""
        return centred(state)

    def start(self, state: hy.Correlations) -> Array:
        """The `matrix` of a state that must be physical."""
        return valid_start(state)

    def state(self, matrix: Array) -> hy.Correlations:
        return uncentred(matrix, self.builder.sites)

    def require_affordable(self, duration: float) -> None:
        if (cost := self.work(duration)) > MOST_WORK:
            raise InputError(
                f"the reference route would need about {cost / MOST_WORK:.2g} days for a duration "
                f"of {float(duration):g}, and its limit is one day"
            )

    def advance(self, state: hy.Correlations, duration: float) -> hy.Correlations:
        self.require_affordable(duration)
        y, (step, count) = self.start(state), self._repeats(duration)
        if self._tabulated_work(step, count) < count * step.work(self.modes):
            y = _by_squaring(step, y, count)
        else:
            for _ in range(count):
                y = hermitian_part(step.apply(y))
        return self.state(y)

    def creator_map(self, duration: float) -> Array:
        """The E with ⟨Ψ_i†(t) Ψ_j(0)⟩ = (E @ (Y + ½))_ij. Without pairing, that is E @ G."""
        step, count = self._repeats(duration)
        return np.linalg.matrix_power(step.creators(np.eye(self.modes, dtype=complex)), count)

    def work(self, duration: float) -> float:
        """The cost of `advance`, in floating-point operations. A core does about 4e10 a second."""
        step, count = self._repeats(duration)
        return min(count * step.work(self.modes), self._tabulated_work(step, count))

    def rounding(self, duration: float) -> float:
        """How far rounding may move an element of what `advance` returns."""
        step, count = self._repeats(duration)
        return (
            FEW_OPERATIONS
            + count * (rounding_bound(step).error + FEW_OPERATIONS) * self.largest_norm
        )

    def _tabulated_work(self, step: Step, count: int) -> float:
        if self.modes > TABLE_MODES:
            return math.inf
        elements = self.modes**2 + 1
        return elements * step.work(self.modes) + 4 * elements**3 * math.log2(count + 1)

    def _repeats(self, duration: float) -> tuple[Step, int]:
        """(step, count) that make up the duration."""
        real = isinstance(duration, numbers.Real) and not isinstance(duration, bool)
        if not real or not 0 <= duration < math.inf:
            raise InputError(
                f"the duration must be a finite number, 0 or more; got {duration!r:.60}"
            )
        if isinstance(self.step, Generator):
            if duration > MOST_STEPS / max(self.step.rate, 1e-290):
                raise InputError(
                    f"a time of {duration!r:.20} is over {MOST_STEPS:.0e} times the fastest time "
                    "scale, so rounding would show in the result. Certify a steady state instead"
                )
            flow = Flow(self.step, float(duration))
            return flow.slice, flow.slices
        if duration > MOST_STEPS or duration != int(duration):
            raise InputError(
                f"the number of periods must be a whole number up to {MOST_STEPS:.0e}; "
                f"got {duration!r:.60}"
            )
        return self.step, int(duration)


class FourPointRoute(Route):
    """The route `single`, extended to G2. Its matrix is the Z of `four_point`."""

    def __init__(self, single: Route) -> None:
        if single.builder.paired:
            raise InputError("the reference route does not carry G2 together with pairing")
        several = (local for local in single.locals if local.size > 1)
        self.pair_maps = [(local.name, pair_map(local)) for local in several]
        """Measuring them refuses an operation that does not close on G2."""
        sites = single.builder.sites
        super().__init__(single.process, single.builder, with_pairs(single.step, sites))
        self.single, self.modes, self.largest_norm = single, sites * (sites + 1) // 2, sites / 2

    def matrix(self, state: hy.Correlations) -> Array:
        assert state.g2 is not None
        return joined(centred(state), on_pairs(state.g2))

    def start(self, state: hy.Correlations) -> Array:
        assert state.g2 is not None
        y = valid_start(state)
        if not np.isfinite(state.g2).all():
            raise InputError("the initial state must be finite; its G2 holds NaN or infinity")
        pairs = hermitian_part(on_pairs(state.g2))
        if (defect := np.abs(state.g2 - on_sites(pairs, len(y))).max()) > STATE_SLACK:
            raise InputError(
                "G2 must be antisymmetric in its first two indices and in its last two, with "
                f"G2_pqrs = conj(G2_srqp); it is off by {defect:.3g}"
            )
        if not is_positive_definite(pairs + STATE_SLACK * np.eye(len(pairs))):
            raise InputError(
                "G2 must be positive; check the order of its indices, ⟨a_p† a_q† a_r a_s⟩"
            )
        return joined(y, pairs)

    def state(self, matrix: Array) -> hy.Correlations:
        sites = self.builder.sites
        g2 = on_sites(hermitian_part(matrix[sites:, sites:]), sites)
        return hy.Correlations(uncentred(matrix[:sites, :sites], sites).g, g2=g2)


def packed(hermitian: Array) -> Array:
    """The real numbers Re Y + Im Y, which fix a Hermitian Y."""
    return np.ravel(hermitian.real + hermitian.imag)


def unpacked(values: Array) -> Array:
    return hermitian_part((1 + 1j) * values.reshape(math.isqrt(len(values)), -1))


def as_table(step: Step | Generator, like: Array) -> Array:
    """Its change as a matrix on a `packed` Y. The last column is the source."""
    columns = [packed(step.change(unpacked(unit), source=0)) for unit in np.eye(like.size)]
    return np.column_stack([*columns, packed(step.change(np.zeros_like(like)))])


def _by_squaring(step: Step, y: Array, count: int) -> Array:
    table = np.eye(y.size + 1)
    table[:-1] += as_table(step, y)
    return unpacked((np.linalg.matrix_power(table, count) @ np.append(packed(y), 1))[:-1])
