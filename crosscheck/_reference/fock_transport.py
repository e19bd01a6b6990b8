"""Currents, noise, gaps and two-time functions from dense superoperators in Fock space.

Only the parameters of a process are read. Inputs are taken to be ones that `hierarchy` accepts:
what it refuses as ambiguous is not refused again here.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import combinations, product

import numpy as np
import scipy.linalg

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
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


class _Space:
    """The elements of ρ that a process mixes. Jumps on the sites `through` are counted."""

    def __init__(
        self, process: Process, sites: int, through: Iterable[int] = (), odd: bool = False
    ) -> None:
        if 2**sites > MAX_ELEMENTS:
            raise InputError(f"{sites} sites are too many for a dense superoperator")
        self.sites, self.through = sites, set(through)
        number = np.array([state.bit_count() for state in range(2**sites)])
        self.charge = np.subtract.outer(number, number)
        excess = self.charge + odd
        self.rows, self.columns = np.nonzero((excess % 2 if process.needs_pairing else excess) == 0)
        if len(self.rows) > MAX_ELEMENTS:
            raise InputError(f"{sites} sites are too many for a dense superoperator")
        self.one = np.eye(2**sites)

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

    def counts(self, *operators: ef.Polynomial) -> bool:
        terms = [item for operator in operators for item in operator.terms.items()]
        floor = ROUNDING * max((abs(value) for _, value in terms), default=0)
        visible = ef.Polynomial({key: value for key, value in terms if abs(value) > floor})
        return bool(self.through) and set(visible.support) <= self.through

    def jump(self, operator: ef.Polynomial, s: float) -> Array:
        """ρ → e^{sq} AρA†, where A brings in q particles."""
        weighted = self.matrix(operator) * np.exp(s * self.charge / 2)
        return self.between(weighted, weighted)

    def dissipator(self, operator: ef.Polynomial, s: float = 0.0) -> Array:
        decay = self.matrix(operator.dag() * operator) / 2
        anticommutator = self.between(decay, self.one) + self.between(self.one, decay)
        return np.asarray(self.jump(operator, s) - anticommutator)

    def superoperator(self, process: Process, s: float = 0.0) -> Array:
        """The period or the generator, with the weight e^{sq} on each counted operator."""
        identity = np.eye(len(self.rows), dtype=complex)
        match process:
            case hy.Cycle():
                steps = (self.superoperator(step, s) for step in process.steps)
                return reduce(lambda so_far, step: step @ so_far, steps, identity)
            case hy.Mix():
                return np.asarray(sum(p * self.superoperator(op, s) for p, op in process.branches))
            case hy.LindbladEvolution():
                generator = self.superoperator(process.equation, s)
                return np.asarray(scipy.linalg.expm(process.tau * generator))
            case hy.Lindblad():
                exact = to_exact(process)
                h = self.matrix(exact.hamiltonian)
                jumps = (self.dissipator(jump, s * self.counts(jump)) for jump in exact.jumps)
                return sum(jumps, -1j * (self.between(h, self.one) - self.between(self.one, h)))
            case hy.FreeEvolution() | hy.Rotation() | hy.Bogoliubov():
                unitary = self._unitary(process)
                return self.between(unitary, unitary)
        operators = _kraus_operators(process)
        s *= self.counts(*operators)
        return sum((self.jump(operator, s) for operator in operators), 0 * identity)

    def _unitary(self, step: hy.FreeEvolution | hy.Rotation | hy.Bogoliubov) -> Array:
        if isinstance(step, hy.FreeEvolution):
            h = self.matrix(ef.quadratic(step.h, step.pairing))
            return np.asarray(scipy.linalg.expm(-1j * step.tau * h))
        a = np.array([self.matrix(ef.a(site)) for site in range(self.sites)], dtype=complex)
        own, b = slice(len(step.u)), a.copy()
        b[own] = np.tensordot(step.u, a[own], 1)
        if isinstance(step, hy.Bogoliubov):
            b[own] += np.tensordot(step.v, a[own].swapaxes(1, 2), 1)
        # U† takes each occupation state of the a to that of the b = U†aU.
        states = np.linalg.eigh(np.einsum("kji,kjl->il", b.conj(), b))[1][:, :1]
        for mode in b[::-1]:
            states = np.hstack([states, mode.conj().T @ states])
        return np.asarray(states.conj().T)

    def changes(self, process: Process, rho: Array) -> Iterator[tuple[Array, hy.Lindblad | None]]:
        """What each counted operation adds to ρ, and the equation that it is a term of."""
        match process:
            case hy.Cycle():
                for step in process.steps:
                    yield from self.changes(step, rho)
                    rho = self.superoperator(step) @ rho
            case hy.Mix():
                for probability, branch in process.branches:
                    yield from self.changes(branch, probability * rho)
            case hy.LindbladEvolution():
                joint = np.pad(self.superoperator(process.equation), (0, 1))
                joint[:-1, -1] = rho
                integral = scipy.linalg.expm(process.tau * joint)[:-1, -1]
                yield from self.changes(process.equation, integral)
            case hy.Lindblad():
                for jump in filter(self.counts, to_exact(process).jumps):
                    yield self.dissipator(jump) @ rho, process
            case hy.Detect() | hy.Inject() | hy.Extract() | hy.Derived():
                if self.counts(*_kraus_operators(process)):
                    yield self.superoperator(process) @ rho - rho, None

    def propagator(self, process: Process) -> Callable[[float], Array]:
        matrix = self.superoperator(process)
        if isinstance(process, hy.Lindblad):
            return lambda time: np.asarray(scipy.linalg.expm(time * matrix))
        return lambda periods: np.linalg.matrix_power(matrix, int(periods))


def _kraus_operators(operation: hy.Operation) -> tuple[ef.Polynomial, ...]:
    if isinstance(exact := to_exact(operation), ef.Kraus):
        return exact.operators
    assert isinstance(exact, ef.Identity)
    return (ef.Polynomial({}) + 1,)


def _size(process: Process) -> int:
    if process.size is None:
        raise InputError("the process does not fix the number of sites")
    return process.size


def current(process: Process, state: ef.State, through: Iterable[int]) -> float:
    """The change of ⟨N⟩ that the operations on the sites `through` cause."""
    space = _Space(process, state.sites, through)
    number = space.reader(ef.quadratic(np.eye(state.sites)))
    changes = space.changes(process, space.vector(state.to_array()))
    return float(sum((number @ change).real for change, _ in changes))


def energy_current(process: Process, state: ef.State, through: Iterable[int]) -> float:
    """The change of ⟨H⟩. A bath has the H of its equation, and the rest that of the period."""
    space, total = _Space(process, state.sites, through), 0.0
    for change, equation in space.changes(process, space.vector(state.to_array())):
        owner = equation or next(_with_hamiltonian(process))
        total += (space.reader(ef.quadratic(owner.h, owner.pairing)) @ change).real
    return float(total)


def _with_hamiltonian(process: Process) -> Iterator[hy.FreeEvolution | hy.Lindblad]:
    match process:
        case hy.FreeEvolution():
            yield process
        case hy.LindbladEvolution():
            yield process.equation
        case hy.Cycle():
            for step in process.steps:
                yield from _with_hamiltonian(step)
        case hy.Mix():
            for _, branch in process.branches:
                yield from _with_hamiltonian(branch)


def _growth(process: Process, matrix: Array) -> Array:
    """Re λ of each eigenvalue of a generator, or ln|λ| for a period."""
    values = np.linalg.eigvals(matrix)
    with np.errstate(divide="ignore"):
        return values.real if isinstance(process, hy.Lindblad) else np.log(np.abs(values))


def current_noise(process: Process, through: Iterable[int]) -> float:
    """The second derivative in s of the rate at which ⟨e^{sQ}⟩ grows."""
    space = _Space(process, _size(process), through)
    rates = [_growth(process, space.superoperator(process, STEP * k)).max() for k in range(-3, 4)]
    return float(STENCIL @ rates / STEP**2)


def gap(process: Process) -> float:
    """The slowest non-zero decay of the quadratic observables, in the Heisenberg picture."""
    sites = range(_size(process))
    space, operators = _Space(process, len(sites)), [ef.Polynomial({}) + 1]
    operators += [ef.adag(i) * ef.a(j) for i, j in product(sites, sites)]
    if process.needs_pairing:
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
