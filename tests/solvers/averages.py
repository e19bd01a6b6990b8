"""Solvers of steady states and of evolution as users write them: sound ones, and wrong ones."""

import numpy as np
import scipy.integrate
import scipy.linalg

import hierarchy as hy


def nambu(case):
    """(A, S, P) with dX/dt = AX + XA† + S + Σ κ PXP, for X = G or its Nambu form."""
    h, gain, loss, kappa = case.h, case.gain, case.loss, case.dephasing
    if not case.pairing.any():
        return 1j * h.T - np.diag(gain + loss + kappa) / 2, np.diag(gain) + 0j, np.diag(kappa)
    big = np.block([[h, case.pairing], [-case.pairing.conj(), -h.conj()]])
    damping = np.tile(gain + loss + kappa, 2)
    back = np.kron([[1, -1], [-1, 1]], np.diag(kappa))
    return 1j * big.T - np.diag(damping) / 2, np.diag([*gain, *loss]) + 0j, back


def linear_system(case):
    """(L, s): X.ravel() changes by L @ X.ravel() + s, in unit time or in a period."""
    if isinstance(case.process, hy.Lindblad):
        a, source, back = nambu(case)
        one = np.eye(len(a))
        return np.kron(a, one) + np.kron(one, a.conj()) + np.diag(back.ravel()), source.ravel()
    size = len(case.h) * (2 if case.pairing.any() else 1)
    step = period(case)
    source, units = step(np.zeros((size, size))), np.eye(size**2).reshape(-1, size, size)
    return (step(units) - source - units).reshape(size**2, -1).T, source.ravel()


def period(case, success=lambda eps: eps * (2 - eps), u=None):
    h, sites, paired = case.h, len(case.h), case.pairing.any()
    if paired:
        h = np.block([[h, case.pairing], [-case.pairing.conj(), -h.conj()]])
    u = scipy.linalg.expm(-1j * case.tau * h) if u is None else u
    on = np.arange(len(h)) % sites

    def attempt(x, site, eps, fills):
        kept = 1 - eps * (on == site)
        fed = (on == site) * ((np.arange(len(h)) < sites) == fills)
        return np.outer(kept, kept) * x + np.diag(success(eps) * fed)

    kept = 1 - case.detection[on]
    mask = np.where(np.eye(len(h)), 1, np.outer(kept, kept))

    def step(x):
        entering, leaving = attempt(x, case.a, case.eps_a, 1), attempt(x, case.b, case.eps_b, 0)
        x = (1 - case.r) * x + case.r * (case.alpha * entering + (1 - case.alpha) * leaving)
        return mask * (u.conj() @ x @ u.T)

    return step


def as_matrix(case):
    g, f = (case.start.g, case.start.f) if hasattr(case.start, "g") else (case.start, None)
    return np.block([[g, f.conj().T], [f, np.eye(len(g)) - g.T]]) if case.pairing.any() else g + 0j


def as_state(case, x):
    x, sites = x.reshape(int(np.sqrt(x.size)), -1), len(case.h)
    return hy.Correlations(x[:sites, :sites], x[sites:, :sites]) if len(x) > sites else x


def dense_steady(case):
    matrix, source = linear_system(case)
    if case.start is None:
        return as_state(case, np.linalg.solve(matrix, -source))
    start = as_matrix(case).ravel()
    return as_state(case, start + np.linalg.lstsq(matrix, -source - matrix @ start, 1e-11)[0])


def dense_evolution(case):
    matrix, source = linear_system(case)
    joint = np.block([[matrix, source[:, None]], [np.zeros((1, len(source) + 1))]])
    if isinstance(case.process, hy.Lindblad):
        whole = scipy.linalg.expm(case.duration * joint)
    else:
        whole = np.linalg.matrix_power(joint + np.eye(len(joint)), case.duration)
    return as_state(case, (whole @ np.append(as_matrix(case), 1))[:-1])


def lyapunov(h, gain, loss):
    drift = 1j * h.T - np.diag(gain + loss) / 2
    return scipy.linalg.solve_continuous_lyapunov(drift, -np.diag(gain) + 0j)


def _real_if_possible(c):
    drift = np.real_if_close(1j * c.h.T - np.diag(c.gain + c.loss) / 2, tol=1e-300)
    return scipy.linalg.solve_continuous_lyapunov(drift, -np.diag(c.gain) + 0j)


def _diagonalised(c, inverse=np.linalg.inv, shift=0):
    values, v = np.linalg.eig(1j * c.h.T - np.diag(c.gain + c.loss) / 2)
    fed = inverse(v) @ np.diag(c.gain) @ inverse(v).conj().T
    return v @ (fed / (shift - np.add.outer(values, values.conj()))) @ v.conj().T


def _only(rates, site):
    return rates * (np.arange(len(rates)) == site % len(rates))


def _after(c, time):
    drift = 1j * c.h.T - np.diag(c.gain + c.loss) / 2
    g, decay = lyapunov(c.h, c.gain, c.loss), scipy.linalg.expm(time * drift)
    return g - decay @ g @ decay.conj().T


def _integrated(c, **options):
    matrix, source = linear_system(c)
    path = scipy.integrate.solve_ivp(
        lambda _, x: matrix @ x + source, (0, c.duration), c.start.ravel() + 0j, **options
    )
    return path.y[:, -1].reshape(c.h.shape)


def _van_loan(c):
    drift, source, _ = nambu(c)
    both = np.block([[drift, source], [0 * drift, -drift.conj().T]])
    with np.errstate(all="ignore"):
        decay, fed = np.hsplit(scipy.linalg.expm(c.duration * both)[: len(drift)], 2)
        return decay @ c.start @ decay.conj().T + fed @ decay.conj().T


def _repeated(c, periods=None, **mistakes):
    g, step = c.start, period(c, **mistakes)
    for _ in range(c.duration if periods is None else periods):
        g = step(g)
    return g


class Altered:
    """A case as a solver misreads it."""

    def __init__(self, case, **changed):
        self._case = case
        vars(self).update(changed)

    def __getattr__(self, name):
        return getattr(self._case, name)


def _uniform(rates):
    return np.full_like(rates, rates.mean())


BATHS, DEPHASED, PAPER = (
    ["gain", "loss"],
    ["gain", "loss", "dephasing"],
    ["injection", "extraction"],
)

# fmt: off
WRONG = {
    "h for its transpose": ("steady", BATHS, lambda c: lyapunov(c.h.T, c.gain, c.loss)),
    "drops the imaginary part": ("steady", BATHS, lambda c: lyapunov(c.h.real, c.gain, c.loss)),
    "takes h for tridiagonal": (
        "steady", BATHS, lambda c: lyapunov(np.triu(np.tril(c.h, 1), -1), c.gain, c.loss)),
    "ignores the potential": (
        "steady", BATHS, lambda c: lyapunov(c.h - np.diag(np.diag(c.h)), c.gain, c.loss)),
    "baths at the ends": ("steady", BATHS, lambda c: lyapunov(c.h, _only(c.gain, 0), c.loss)),
    "gain or loss on a site": (
        "steady", BATHS, lambda c: lyapunov(c.h, c.gain, c.loss * (c.gain == 0))),
    "a threshold on h": (
        "steady", BATHS, lambda c: lyapunov(c.h * (abs(c.h) > 2e-16), c.gain, c.loss)),
    "a real matrix for SciPy": ("steady", BATHS, _real_if_possible),
    "diagonalises": ("steady", BATHS, _diagonalised),
    "orthogonal eigenvectors": ("steady", BATHS, lambda c: _diagonalised(c, lambda v: v.conj().T)),
    "regularises": ("steady", BATHS, lambda c: _diagonalised(c, shift=1e-12)),
    "waits for a fixed time": ("steady", BATHS, lambda c: _after(c, 1e4)),
    "single precision": (
        "steady", BATHS, lambda c: lyapunov(c.h, c.gain, c.loss).astype(np.complex64)),
    "wrong beyond 16 sites": (
        "steady", BATHS, lambda c: lyapunov(c.h, c.gain * (1 + (len(c.h) > 16) / 1e3), c.loss)),
    "uniform dephasing": (
        "steady", DEPHASED, lambda c: dense_steady(Altered(c, dephasing=_uniform(c.dephasing)))),
    "half the dephasing": (
        "steady", DEPHASED, lambda c: dense_steady(Altered(c, dephasing=c.dephasing / 2))),
    "conjugate pairing": (
        "steady", [*BATHS, "pairing"],
        lambda c: dense_steady(Altered(c, pairing=c.pairing.conj()))),
    "leaves dark modes empty": (
        "steady", [*BATHS, "dark modes"],
        lambda c: dense_steady(Altered(c, start=None if c.start is None else 0 * c.start))),
    "transposes the start": (
        "steady", [*BATHS, "dark modes"],
        lambda c: dense_steady(Altered(c, start=None if c.start is None else c.start.T))),
    "one strength for both attempts": (
        "steady", PAPER, lambda c: dense_steady(Altered(c, eps_b=c.eps_a))),
    "extracts at the last site": (
        "steady", PAPER, lambda c: dense_steady(Altered(c, b=len(c.h) - 1))),
    "the default tolerance of solve_ivp": ("evolution", BATHS, _integrated),
    "a backward exponential": ("evolution", BATHS, _van_loan),
    "only the densities of the start": (
        "evolution", BATHS, lambda c: dense_evolution(Altered(c, start=np.diag(np.diag(c.start))))),
    "whole steps of 0.01": (
        "evolution", BATHS, lambda c: dense_evolution(Altered(c, duration=round(c.duration, 2)))),
    "ε for ε(2 − ε)": ("evolution", PAPER, lambda c: _repeated(c, success=lambda eps: eps)),
    "at least one period": ("evolution", PAPER, lambda c: _repeated(c, max(c.duration, 1))),
    "u†Gu": (
        "evolution", PAPER, lambda c: _repeated(c, u=scipy.linalg.expm(-1j * c.tau * c.h).T)),
}
# fmt: on
