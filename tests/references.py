"""Plain arithmetic that the tests trust: the defining formulas, and nothing from the engines."""

import mpmath
import numpy as np
import scipy.linalg

import hierarchy as hy

DIGITS = 50


def close(actual, expected, atol=1e-12):
    if np.ndim(expected):
        assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol, equal_nan=False)


def projector(mode, sites, number=np.asarray):
    vector = number(np.eye(sites)[mode] if isinstance(mode, int) else np.conj(mode))
    return np.outer(vector, vector.conj()) / (vector @ vector.conj())


def precise(values):
    return np.vectorize(mpmath.mpmathify, otypes=[object])(values)


def _precise_expm(matrix):
    return np.array(mpmath.expm(mpmath.matrix(matrix.tolist())).tolist())


def affine_map(process, sites, number=np.asarray, expm=scipy.linalg.expm):
    """The process as a function of G, or of a stack of them. It reads parameters only."""
    one = number(np.eye(sites))

    def part(operation):
        return affine_map(operation, sites, number, expm)

    match process:
        case hy.Identity():
            return lambda g: g
        case hy.FreeEvolution() | hy.Rotation():
            free = isinstance(process, hy.FreeEvolution)
            u = expm(number(process.h) * process.tau * -1j) if free else number(process.u)
            return lambda g: u.conj() @ g @ u.T
        case hy.Detect():
            p = projector(process.mode, sites, number)
            return lambda g: g - (p @ g @ (one - p) + (one - p) @ g @ p) * process.eps
        case hy.Extract() | hy.Inject():
            past = one - projector(process.mode, sites, number) * process.eps
            source = (one - past @ past) * isinstance(process, hy.Inject)
            return lambda g: past @ g @ past + source
        case hy.LindbladEvolution():
            matrix, source = linear_system(process.equation, sites, number, expm=expm)
            joint = np.vstack([np.column_stack([matrix, source]), number(np.zeros(sites**2 + 1))])
            flow = expm(joint * process.tau)[:-1]
            return lambda g: (g.reshape(-1, sites**2) @ flow[:, :-1].T + flow[:, -1]).reshape(
                g.shape
            )
        case hy.Mix():
            branches = [(p, part(operation)) for p, operation in process.branches]
            return lambda g: g + sum((branch(g) - g) * p for p, branch in branches)
        case hy.Cycle():
            steps = [part(step) for step in process.steps]

            def cycle(g):
                for step in steps:
                    g = step(g)
                return g

            return cycle
    generator, source, dephased = number(process.h.T) * 1j, one * 0, []
    for rates in (process.gain, process.loss, process.dephasing):
        for mode, rate in rates.items():
            p = projector(mode, sites, number)
            generator = generator - p * rate / 2
            source = source + p * rate * (rates is process.gain)
            dephased += [(rate, p)] * (rates is process.dephasing)
    return lambda g: (
        generator @ g + g @ generator.conj().T + source + sum(p @ g @ p * k for k, p in dephased)
    )


def linear_system(process, sites, number=np.asarray, **options):
    """(L, s), where G.ravel() changes by L @ G.ravel() + s in a period or in unit time."""
    step = affine_map(process, sites, number, **options)
    units, source = number(np.eye(sites**2)), step(number(np.zeros((sites, sites))))
    matrix = (step(units.reshape(-1, sites, sites)) - source).reshape(sites**2, -1).T
    return matrix if isinstance(process, hy.Lindblad) else matrix - units, source.ravel()


def evolved(process, g, duration):
    if isinstance(process, hy.Lindblad):
        matrix, source = linear_system(process, len(g))
        joint = np.block([[matrix, source[:, None]], [np.zeros((1, g.size + 1))]])
        return (scipy.linalg.expm(duration * joint) @ np.append(g, 1))[:-1].reshape(g.shape)
    step = affine_map(process, len(g))
    for _ in range(duration):
        g = step(g)
    return g


def dense_steady_state(process, initial=None):
    sites = process.size or len(initial)
    matrix, source = linear_system(process, sites)
    if initial is None:
        return np.linalg.solve(matrix, -source).reshape(sites, sites)
    # The built-in maps are contractions, so the average is the nearest steady state.
    step = np.linalg.lstsq(matrix, -source - matrix @ initial.ravel(), rcond=1e-11)[0]
    return initial + step.reshape(sites, sites)


def precise_steady_state(process, initial=None):
    """With `initial`, the average over a time of 1e38, which keeps 22 of 60 digits."""
    sites = process.size or len(initial)
    with mpmath.workdps(DIGITS if initial is None else 60):
        matrix, source = linear_system(process, sites, precise, expm=_precise_expm)
        if initial is not None:
            shift = mpmath.mpf(10) ** -38
            matrix = matrix - precise(np.eye(sites**2)) * shift
            source = source + precise(initial.ravel()) * shift
        solution = mpmath.lu_solve(
            mpmath.matrix(matrix.tolist()), mpmath.matrix((-source).tolist())
        )
        return np.array(solution.tolist(), dtype=complex).reshape(sites, -1)
