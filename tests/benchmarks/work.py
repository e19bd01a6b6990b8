"""The work that is timed.

Each function builds its model and returns densities, which the benchmarks compare, or None. A
baseline is what a user would write in ten lines of SciPy.
"""

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

import hierarchy as hy
from hierarchy._core.moments import Level, with_constant
from hierarchy._evolution import methods as evolution
from hierarchy._evolution.stepper import Run
from hierarchy._steady import methods as steady_methods
from hierarchy._steady.task import Problem, Task
from tests.benchmarks import monitoring as m

DRIVE = {"r": 0.01, "alpha": 0.7, "tau": 0.1}
TIMES = [0.3, 1.0, 2.5, 4.0, 10.0]


def densities(state):
    return np.diag(getattr(state, "g", state)).real


def steady(process, **options):
    return densities(hy.steady_state(process, **options))


def evolved(process, duration):
    return densities(hy.evolve(process, hy.domain_wall(process.size), duration))


def ran(method, process, **options):
    """For the table of methods, which would say nothing if another one ran."""
    assert hy.steady_state(process, **options).method.endswith(method)


def named(name, methods):
    return next(method for method in methods if method.name == name)


def stepped(method, process, duration):
    run = Run(process._compile(Level(process.size)), [duration])
    start = with_constant(1, hy.domain_wall(process.size))
    stepper = named(method, evolution.METHODS).build(run, start)
    stepper.advance(duration, lambda _: None)
    stepper.moments()


def solved(method, process, order):
    """One solve by a method that is not the first choice at every size."""
    problem = Problem(process._compile(Level(process.size, order=order)))
    task = Task(problem, problem.sites, order // 2, 0)
    named(method, steady_methods.METHODS).build(task)(np.eye(task.rows, dtype=complex))


def certifier():
    from crosscheck import certify

    g = hy.steady_state(injection(1000)).g
    return lambda process: certify(process, g)


def order_four_periods(sites):
    wall = hy.domain_wall(sites)
    hy.evolve(injection(sites), hy.Correlations(wall, g2=hy.wick(wall)), 10)


def exact_from_scratch():
    import exactfock as ef

    return lambda n: ef.current_injection(hy.chain(n), 0, n - 1, **DRIVE)(ef.State.random(n, 0))


def injection(sites):
    return hy.current_injection(hy.chain(sites), 0, sites - 1, **DRIVE)


def dephased(h, kappa=0.5, gamma=1.0):
    return hy.Lindblad(h, {0: gamma}, {len(h) - 1: gamma}, dict.fromkeys(range(len(h)), kappa))


def dephased_kitaev(sites):
    h, pairing = hy.kitaev_chain(sites, delta=0.5, mu=0.7)
    return hy.Lindblad(h, {0: 1}, {sites - 1: 1}, 0.5, pairing=pairing)


def disordered(sites):
    energies = np.random.default_rng(0).uniform(-1.5, 1.5, sites)
    return dephased(hy.chain(sites) + np.diag(energies), 0)


def detected(sites):
    return hy.Cycle([*map(hy.Detect, range(sites)), injection(sites)])


def random_steps(sites, other_h, eps=1.0):
    h, feed = hy.chain(sites), [hy.Inject(0, eps), hy.Extract(sites - 1, eps)]
    other = hy.FreeEvolution(h + other_h * np.diag(np.cos(np.arange(sites))), 0.8)
    return hy.Cycle([*feed, hy.Mix([(0.5, hy.FreeEvolution(h, 0.5)), (0.5, other)])])


def pump(sites, kappa=0.0):
    steps = []
    for angle in 2 * np.pi * np.arange(50) / 50:
        h = hy.chain(sites) + np.diag(np.cos(angle + 2 * np.pi * np.arange(sites) / 3))
        steps.append(hy.LindbladEvolution(dephased(h, kappa, 1 + np.sin(angle) / 2), 0.1))
    return hy.Cycle(steps)


def schur(sites):
    matrix = np.random.default_rng(0).normal(size=(sites, 2 * sites)).view(complex)
    scipy.linalg.schur(matrix, output="complex")


def dense_periods(sites, periods):
    """Only the two products of each period."""
    u, g = m.propagator(hy.ring(sites, flux=1), -0.1), hy.domain_wall(sites) + 0.01
    for _ in range(periods):
        g = u.conj() @ g @ u.T


def lyapunov(sites):
    source = np.diag(np.eye(sites)[0]) + 0j
    generator = 1j * hy.chain(sites) - (source + source[::-1, ::-1]) / 2
    return densities(scipy.linalg.solve_continuous_lyapunov(generator, -source))


def sparse_generator(sites, kappa=0.5, gamma=1.0):
    h, one = scipy.sparse.csr_array(hy.chain(sites)), scipy.sparse.eye_array(sites)
    ends = gamma * (np.eye(sites)[0] + np.eye(sites)[-1])
    mask = -kappa * (1 - np.eye(sites)) - np.add.outer(ends, ends) / 2
    hopping = 1j * (scipy.sparse.kron(h, one) - scipy.sparse.kron(one, h))
    source = gamma * np.eye(1, sites**2, dtype=complex)[0]
    return (hopping + scipy.sparse.diags_array(mask.ravel())).tocsc(), source


def sparse_lu(sites, *rates):
    generator, source = sparse_generator(sites, *rates)
    return scipy.sparse.linalg.splu(generator).solve(-source).reshape(sites, sites)


def expm_multiply(sites, duration):
    generator, source = sparse_generator(sites)
    blocks = [[generator, scipy.sparse.csr_array(source[:, None])], [None, np.zeros((1, 1))]]
    joint, start = scipy.sparse.block_array(blocks, format="csr"), hy.domain_wall(sites)
    end = scipy.sparse.linalg.expm_multiply(duration * joint, np.append(start, 1))
    return densities(end[:-1].reshape(sites, sites))


def bond_term():
    from crosscheck import check

    return check(jumps=["adag(0)*a(1) + adag(1)*a(0)"]).operation


def dephased_bonds(term, sites, duration, kappa=0.5):
    h = hy.chain(sites)
    return evolved(hy.Lindblad(h, terms=[kappa * term.at(*bond) for bond in hy.bonds(h)]), duration)


def expm_multiply_bonds(sites, duration, kappa=0.5):
    """A jump Σ b_ij a_i† a_j with a real symmetric b gives dG/dt = bGb − ½{b², G}."""
    i, degree = np.arange(sites - 1), hy.chain(sites).real.sum(axis=0)
    corners = np.array([i, i + 1, i + sites, i + sites + 1]) + sites * i
    places = corners.ravel(), corners[::-1].ravel()
    swaps = scipy.sparse.coo_array((np.ones(corners.size), places), shape=(sites**2, sites**2))
    decay = scipy.sparse.diags_array(np.add.outer(degree, degree).ravel() / 2)
    generator = (sparse_generator(sites, 0, 0)[0] + kappa * (swaps - decay)).tocsr()
    end = scipy.sparse.linalg.expm_multiply(duration * generator, hy.domain_wall(sites).ravel())
    return densities(end.reshape(sites, sites))


def joint_densities(sites):
    g2 = hy.steady_state(dephased(hy.chain(sites), 2, 2), order=4).g2
    return np.einsum("ijji->ij", g2).real[np.triu_indices(sites, 1)]


def gcrotmk(sites, rate=2.0):
    """X[pq, rs] = ⟨a_p† a_q† a_s a_r⟩ on ascending pairs, which a chain never reorders."""
    g, (p, q) = sparse_lu(sites, rate, rate), np.triu_indices(sites, 1)
    hops = scipy.sparse.csr_array(1j * (abs(p - p[:, None]) + abs(q - q[:, None]) == 1))
    shared = sum((a == b[:, None]).astype(int) for a in (p, q) for b in (p, q))
    ends, one = (p == 0).astype(int) + (q == sites - 1), scipy.sparse.eye_array(len(p))
    mask = -rate * (2 - shared + np.add.outer(ends, ends) / 2)
    generator = scipy.sparse.kron(hops, one) - scipy.sparse.kron(one, hops)
    generator = (generator + scipy.sparse.diags_array(mask.ravel())).tocsr()
    source = rate * np.outer(p == 0, p == 0) * g[np.ix_(q, q)]
    x, _ = scipy.sparse.linalg.gcrotmk(generator, -source.ravel(), atol=0, rtol=1e-12)
    return densities(x.reshape(len(p), -1))


def monitored(sites=130):
    steps = []
    for _ in range(80):
        steps += [hy.FreeEvolution(hy.chain(sites), 0.1), *map(hy.Detect, range(0, sites, 2))]
    return evolved(hy.Cycle(steps), 10)


def products_and_masks(sites=130):
    u, g = scipy.linalg.expm(-0.1j * hy.chain(sites)), hy.domain_wall(sites)
    kept = np.arange(sites) % 2 == 1
    mask = np.outer(kept, kept) | np.eye(sites, dtype=bool)
    for _ in range(10 * 80):
        g = (u.conj() @ g @ u.T) * mask
    return densities(g)


def jump_vectors(sites=200):
    return np.random.default_rng(0).normal(size=(sites, 2 * sites)).view(complex) / 40


def many_jumps():
    vectors = jump_vectors()
    terms = [hy.LinearJump(v * (k % 2), v * (1 - k % 2)) for k, v in enumerate(vectors)]
    return hy.record(hy.Lindblad(hy.chain(200), terms=terms), hy.vacuum(200), TIMES)["density"]


def jump_matrices():
    filled, drained = jump_vectors()[::2].conj(), jump_vectors()[1::2]
    source = filled.T @ filled.conj()
    return 1j * hy.chain(200) - (source + drained.T @ drained.conj()) / 2, source


def expm_about(fixed):
    generator, _ = jump_matrices()
    steps = (scipy.linalg.expm(time * generator) for time in TIMES)
    return [densities(fixed - step @ fixed @ step.conj().T) for step in steps]


def jump_steady_state():
    generator, source = jump_matrices()
    return scipy.linalg.solve_continuous_lyapunov(generator, -source)


def exact_period(sites, with_qobj):
    """One period as a function, with its unitary built."""
    import qutip

    import exactfock as ef

    state, h = ef.State.random(sites, 0), hy.ring(sites, flux=1)
    period = ef.current_injection(h, 0, sites - 1, **DRIVE)
    if not with_qobj:
        period(state)
        return lambda: period(state)
    rho, a, b = state.to_qobj(), qutip.fdestroy(sites, 0), qutip.fdestroy(sites, sites - 1)
    u = scipy.linalg.expm(-0.1j * ef.quadratic(h).to_sparse(sites).toarray())
    u = qutip.Qobj(u, dims=rho.dims)
    kraus = [(0.007, a.dag()), (0.007, a.dag() * a), (0.003, b), (0.003, b * b.dag())]
    return lambda: u * sum((p * (k * rho * k.dag()) for p, k in kraus), 0.99 * rho) * u.dag()


def interacting_chain(sites, pairing=0):
    import exactfock as ef

    delta = pairing * (np.eye(sites, k=1) - np.eye(sites, k=-1))
    repulsion = sum(ef.n(i) * ef.n(i + 1) for i in range(sites - 1))
    h = ef.quadratic(hy.chain(sites), delta) + repulsion
    return ef.Lindblad(h, gain={0: 1}, loss={sites - 1: 1}, sites=sites)


def exact_steady(equation):
    import exactfock as ef

    return ef.steady_state(equation).two_point().diagonal().real


def qutip_steady(sites, **options):
    """The solve as a function, with its operators built."""
    import qutip

    equation, dims = interacting_chain(sites), [[2] * sites] * 2
    h, *jumps = (
        qutip.Qobj(scipy.sparse.csr_matrix(operator.to_sparse(sites)), dims=dims)
        for operator in (equation.hamiltonian, *equation.jumps)
    )
    numbers = [qutip.fcreate(sites, i) * qutip.fdestroy(sites, i) for i in range(sites)]
    return lambda: np.real(qutip.expect(numbers, qutip.steadystate(h, jumps, **options)))
