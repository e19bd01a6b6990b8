"""Currents, noise, gaps and two-time functions from dense superoperators in Fock space.

Every Kraus operator, unitary and Liouvillian comes from `exactfock`, through `to_exact`. What
remains here is to write them as matrices on the elements of ρ, because `exactfock` only takes
states to states, and transport needs more:

- the noise weights each counted jump with e^{sq}, and that map does not keep the trace;
- a current is the effect of the counted operations alone, each at its place in the period;
- a flow along a bond is an integral over time;
- a gap is an eigenvalue;
- a two-time function evolves a_j ρ, which is not a state.

Inputs are taken to be ones that `hierarchy` accepts: what it refuses as ambiguous is not refused
again here.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import combinations, product

import numpy as np
import scipy.linalg

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import parts, record_of
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.through import Listed, Through
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array, Process

MAX_ELEMENTS = 1024
"""Of ρ. That allows 6 sites, or 5 with pairing, and one fewer beside an auxiliary mode."""

STEP = 0.02
STENCIL = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
"""A second derivative that is off by STEP⁶/560 of the eighth, and by rounding over STEP²."""

UNDAMPED = 1e-11
"""A dense spectrum cannot tell a rate below this share of the largest eigenvalue from 0."""

ROUNDING = 1e-12
"""A coefficient this far below an operator's largest does not put a site in its support."""


OfPart = Callable[[Process, bool], Array]
"""A matrix for an innermost part. It is told whether that, or a part around it, is listed."""


class _Space:
    """The elements of ρ that a process mixes. Jumps of the reservoir `through` are counted."""

    def __init__(
        self, process: Process, sites: int, through: Through = (), odd: bool = False
    ) -> None:
        if 2**sites > MAX_ELEMENTS:
            raise InputError(f"{sites} sites are too many for a dense superoperator")
        self.sites, self._listed = sites, Listed.read(through, process, sites)
        number = np.array([state.bit_count() for state in range(2**sites)])
        self.charge = np.subtract.outer(number, number)
        excess = self.charge + odd
        mixed = (excess % 2 if creates_pairs(process) else excess) == 0
        self.rows, self.columns = np.nonzero(mixed)
        if len(self.rows) > MAX_ELEMENTS:
            raise InputError(f"{sites} sites are too many for a dense superoperator")
        # The noise asks for each part at several s.
        self._exact, self._unitary = cache(to_exact), cache(partial(_unitary, sites=sites))
        self._terms = cache(lambda equation: list(_terms(equation)))

    def matrix(self, operator: ef.Polynomial) -> Array:
        return np.asarray(operator.to_sparse(self.sites).toarray())

    def vector(self, rho: Array) -> Array:
        return np.asarray(rho[self.rows, self.columns], dtype=complex)

    def reader(self, operator: ef.Polynomial) -> Array:
        """The row that gives Tr(Oρ)."""
        return self.vector(self.matrix(operator).T)

    def between(self, left: Array, right: Array) -> Array:
        """ρ → left ρ right†."""
        rows, columns = np.ix_(self.rows, self.rows), np.ix_(self.columns, self.columns)
        return np.asarray(left[rows] * right[columns].conj(), dtype=complex)

    def superoperator(self, process: Process, s: float = 0.0) -> Array:
        """The period or the generator, with the weight e^{sq} on each counted operator."""
        return self._assembled(process, partial(self._weighted_part, s=s))

    def propagator(self, process: Process) -> Callable[[float], Array]:
        matrix = self.superoperator(process)
        if isinstance(process, hy.Lindblad):
            return lambda time: np.asarray(scipy.linalg.expm(time * matrix))
        return lambda periods: np.linalg.matrix_power(matrix, int(periods))

    def flow(
        self, process: Process, state: ef.State, observable: Callable[[Process], ef.Polynomial]
    ) -> float:
        """What the counted operators of each part add to the mean of `observable(part)`."""

        def readings(part: Process, listed: bool) -> Array:
            if not (counted := self._counted(part, listed)):
                return np.zeros((1, len(self.rows)))
            # For all the Kraus operators of a channel, the dissipators add up to its change of ρ.
            change = self._generator(ef.Lindblad(jumps=counted))
            return np.array([self.reader(observable(part)) @ change])

        return float(self._metered(process, state, readings).item())

    def hops(self, process: Process, state: ef.State) -> Array:
        """[i, j] is what goes from i to j, net."""
        pairs = list(product(range(self.sites), repeat=2))
        densities = np.array([self.reader(ef.n(site)) for site in range(self.sites)])

        def moved(change: Array) -> Array:
            """Without a Hamiltonian: what j gains, if i loses just that in every state."""
            gains, floor = densities @ change, ROUNDING * np.abs(change).max()
            return np.array(
                [gains[j] * (np.abs(gains[i] + gains[j]).max() <= floor) for i, j in pairs]
            )

        def readings(part: Process, listed: bool) -> Array:
            if not isinstance(part, hy.Lindblad | hy.FreeEvolution):
                return moved(self._whole_part(part) - np.eye(len(self.rows)))
            hops = (part.h[i, j] * ef.adag(i) * ef.a(j) for i, j in pairs)
            rates = np.array([self.reader(1j * (hop - hop.dag())) for hop in hops])
            if isinstance(part, hy.Lindblad):
                terms = (moved(self._generator(exact)) for _, exact in self._terms(part))
                return np.asarray(rates + sum(terms))
            generator = self._generator(ef.Lindblad(ef.quadratic(part.h, part.pairing)))
            whole = scipy.linalg.expm(part.tau * _with_meters(generator, rates, 0))
            return np.asarray(whole[len(generator) :, : len(generator)])

        return self._metered(process, state, readings).reshape(self.sites, self.sites)

    def _metered(self, process: Process, state: ef.State, readings: OfPart) -> Array:
        """ρ gets more elements, the meters. Each part adds to them `readings` @ ρ."""

        def with_meters(part: Process, listed: bool) -> Array:
            kept = not isinstance(part, hy.Lindblad)
            return _with_meters(self._whole_part(part), readings(part, listed), kept)

        meters = self._assembled(process, with_meters)[len(self.rows) :, : len(self.rows)]
        return np.asarray(meters @ self.vector(state.to_array())).real

    def _assembled(self, process: Process, matrix_of: OfPart, listed: bool = False) -> Array:
        """The matrix of a process, from those of its innermost parts."""
        record, listed = record_of(process), listed or self._listed.holds(process)
        if record.combine is None or not (children := record.children(process)):
            return matrix_of(process, listed)
        return record.combine(process, (self._assembled(c, matrix_of, listed) for c in children))

    def _counted(self, part: Process, listed: bool) -> list[ef.Polynomial]:
        """A jump counts if it is listed or on listed sites, and a channel if all its jumps are."""
        if isinstance(part, hy.Lindblad):
            return [
                jump
                for term, exact in self._terms(part)
                for jump in exact.jumps
                if listed or self._listed.holds(term) or self._within(jump)
            ]
        exact = self._exact(part)
        if isinstance(exact, ef.Kraus) and (listed or self._within(*exact.operators)):
            return list(exact.operators)
        return []

    def _within(self, *operators: ef.Polynomial) -> bool:
        terms = [item for operator in operators for item in operator.terms.items()]
        floor = ROUNDING * max((abs(value) for _, value in terms), default=0)
        visible = ef.Polynomial({key: value for key, value in terms if abs(value) > floor})
        return bool(self._listed.sites) and set(visible.support) <= self._listed.sites

    def _weighted_part(self, part: Process, listed: bool, s: float) -> Array:
        extra = (self._jump(jump, s) - self._jump(jump) for jump in self._counted(part, listed))
        return np.asarray(self._whole_part(part) + sum(extra))

    def _whole_part(self, part: Process) -> Array:
        exact = self._exact(part)
        if isinstance(exact, ef.Lindblad):
            return self._generator(exact)
        if isinstance(exact, ef.Kraus):
            return np.asarray(sum(map(self._jump, exact.operators)))
        unitary = self._unitary(exact)
        return self.between(unitary, unitary)

    def _jump(self, operator: ef.Polynomial, s: float = 0.0) -> Array:
        """ρ → e^{sq} AρA†, where A brings in q particles."""
        weighted = self.matrix(operator) * np.exp(s * self.charge / 2)
        return self.between(weighted, weighted)

    def _generator(self, equation: ef.Lindblad) -> Array:
        # Without its own number of sites, the equation also fits beside an auxiliary mode.
        liouvillian = ef.Lindblad(equation.hamiltonian, equation.jumps).liouvillian(self.sites)
        stacked = self.rows + 2**self.sites * self.columns
        return np.asarray(liouvillian[stacked][:, stacked].toarray())


def _terms(equation: hy.Lindblad) -> Iterator[tuple[object, ef.Lindblad]]:
    """Each term by itself, and each rate of a bath, which has no object to be listed by."""
    still = 0 * equation.h
    for term in equation.terms:
        yield term, to_exact(hy.Lindblad(still, terms=[term]))
    baths = to_exact(hy.Lindblad(still, equation.gain, equation.loss, equation.dephasing))
    yield from ((None, ef.Lindblad(jumps=[jump])) for jump in baths.jumps)


def _with_meters(matrix: Array, readings: Array, kept: float) -> Array:
    """A meter keeps its value in a map, where `kept` is 1, and does not change in a generator."""
    return np.block([[matrix, 0 * readings.T], [readings, kept * np.eye(len(readings))]])


def _unitary(operation: ef.Operation, sites: int) -> Array:
    """The U of ρ → UρU†, up to a phase, read from what the operation does to pure states."""
    own = operation.size or sites
    basis = np.eye(2**own)

    def image(ket: Array) -> Array:
        return operation(ef.State(np.outer(ket, ket) / (ket @ ket))).to_array()

    of_vacuum = image(basis[0])
    peak = of_vacuum.diagonal().real.argmax()
    first = of_vacuum[:, peak] / np.sqrt(of_vacuum[peak, peak].real)
    # With the columns u_k of U, the image of |0⟩ + |k⟩ takes u_0 to (u_0 + u_k)/2.
    others = (2 * image(basis[0] + ket) @ first - first for ket in basis[1:])
    unitary = np.column_stack([first, *others])
    if not np.allclose(unitary.conj().T @ unitary, basis):
        raise InputError(f"{operation!r} is not unitary, and does not list its Kraus operators")
    # A U that changes the parity would flip the sign of an auxiliary mode, so that is undone.
    for _ in range(own, sites):
        unitary = np.kron(unitary, np.diag([1, (-1) ** int(peak).bit_count()]))
    return unitary


def _size(process: Process) -> int:
    if process.size is None:
        raise InputError("the process does not fix the number of sites")
    return process.size


def current(process: Process, state: ef.State, through: Through) -> float:
    """The change of ⟨N⟩ that the reservoir `through` causes."""
    number = ef.quadratic(np.eye(state.sites))
    return _Space(process, state.sites, through).flow(process, state, lambda _: number)


def energy_current(process: Process, state: ef.State, through: Through) -> float:
    """The change of ⟨H⟩. A bath has the H of its equation, and the rest that of the period."""

    def hamiltonian(part: Process) -> ef.Polynomial:
        candidates = (part, *parts(process))
        owner = next(p for p in candidates if isinstance(p, hy.FreeEvolution | hy.Lindblad))
        return ef.quadratic(owner.h, owner.pairing)

    return _Space(process, state.sites, through).flow(process, state, hamiltonian)


def bond_flows(process: Process, state: ef.State) -> Array:
    """The integral of the current operator of each bond, and what operations move along it."""
    return _Space(process, state.sites).hops(process, state)


def _growth(process: Process, matrix: Array) -> Array:
    """Re λ of each eigenvalue of a generator, or ln|λ| for a period."""
    values = np.linalg.eigvals(matrix)
    with np.errstate(divide="ignore"):
        return values.real if isinstance(process, hy.Lindblad) else np.log(np.abs(values))


def current_noise(process: Process, through: Through) -> float:
    """The second derivative in s of the rate at which ⟨e^{sQ}⟩ grows."""
    space = _Space(process, _size(process), through)
    rates = [_growth(process, space.superoperator(process, STEP * k)).max() for k in range(-3, 4)]
    return float(STENCIL @ rates / STEP**2)


def gap(process: Process) -> float:
    """The slowest non-zero decay of the quadratic observables, in the Heisenberg picture."""
    sites = range(_size(process))
    space, operators = _Space(process, len(sites)), [ef.Polynomial({}) + 1]
    operators += [ef.adag(i) * ef.a(j) for i, j in product(sites, sites)]
    if creates_pairs(process):
        operators += [c(i) * c(j) for i, j in combinations(sites, 2) for c in (ef.a, ef.adag)]
    readers = np.array([space.reader(operator) for operator in operators])
    matrix = readers @ space.superoperator(process) @ np.linalg.pinv(readers)
    rates = -_growth(process, matrix[1:, 1:])
    decaying = rates[rates > UNDAMPED * np.linalg.norm(matrix, 2)]
    if not len(decaying):
        raise InputError("nothing decays fast enough for a dense spectrum to show it")
    return float(decaying.min())


def two_time(process: Process, state: ef.State, times: Iterable[float]) -> Array:
    """⟨a_i†(t) a_j(0)⟩ = Tr[a_i† b K_t(b† a_j ρ)], with an empty mode b that nothing acts on.

    Both products are even, so the ordinary regression theorem holds for them.
    """
    sites, b = state.sites, ef.a(state.sites)
    space, rho = _Space(process, sites + 1), np.kron(state.to_array(), np.diag([1, 0]))
    starts = [space.vector(space.matrix(b.dag() * ef.a(j)) @ rho) for j in range(sites)]
    readers = [space.reader(ef.adag(i) * b) for i in range(sites)]
    return _regression(space.propagator(process), readers, starts, times)


def textbook_two_time(process: Process, state: ef.State, times: Iterable[float]) -> Array:
    """Tr[a_i† K_t(a_j ρ)], which is wrong wherever an odd operator jumps."""
    space, sites = _Space(process, state.sites, odd=True), range(state.sites)
    starts = [space.vector(space.matrix(ef.a(j)) @ state.to_array()) for j in sites]
    readers = [space.reader(ef.adag(i)) for i in sites]
    return _regression(space.propagator(process), readers, starts, times)


def _regression(
    over: Callable[[float], Array],
    readers: list[Array],
    starts: list[Array],
    times: Iterable[float],
) -> Array:
    return np.array([np.array(readers) @ over(time) @ np.array(starts).T for time in times])
