"""Trajectories of a monitored chain, by `hierarchy` and by the scripts that people write.

All start from alternately full sites. A period lasts 0.5. The outcomes are random, so the two
sides are compared by their time alone.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.linalg.blas import zgemm, zgerc

import hierarchy as hy

TAU, CHANCE = 0.5, 0.1


def alternating(sites):
    return np.diag(np.arange(sites) % 2).astype(complex)


def period(sites, chance=CHANCE, pairing=None):
    watch = (hy.Mix([(chance, hy.Detect(i)), (1 - chance, hy.Identity())]) for i in range(sites))
    return hy.Cycle([hy.FreeEvolution(hy.chain(sites), TAU, pairing=pairing), *watch])


def always_acting(sites):
    return hy.current_injection(hy.chain(sites), 0, sites - 1, r=1, alpha=0.7, tau=0.1)


def sampled(process, duration, count, **options):
    hy.trajectories(process, alternating(process.size), [duration], count=count, seed=0, **options)


def propagator(h, time):
    """`expm` would leave subnormal numbers in it, which slow the baselines down threefold."""
    energies, modes = np.linalg.eigh(h)
    return modes * np.exp(1j * time * energies) @ modes.conj().T


def detect(g, site, rng):
    full = rng.random() < g[site, site].real
    column = g[:, site].copy()
    g -= np.outer(column / (column[site].real - (not full)), column.conj())
    g[site], g[:, site], g[site, site] = 0, 0, full


def outer_products(sites, periods, count):
    u, rng = propagator(hy.chain(sites), TAU), np.random.default_rng(0)
    back = u.conj().T
    for _ in range(count):
        g = alternating(sites)
        for _ in range(periods):
            g = u @ g @ back
            for site in np.flatnonzero(rng.random(sites) < CHANCE):
                detect(g, site, rng)


def orbitals(sites, periods):
    """G = QQ†. An outcome replaces the one orbital that has weight on the site."""
    u = np.asfortranarray(propagator(hy.chain(sites), TAU))
    q, rng = np.asfortranarray(alternating(sites)[:, 1::2]), np.random.default_rng(0)
    for _ in range(periods):
        q = zgemm(1, u, q)
        for site in np.flatnonzero(rng.random(sites) < CHANCE):
            r = q[site].conj()
            density = np.vdot(r, r).real
            old = q @ r / np.sqrt(density)
            new = np.eye(1, sites, site, dtype=complex)[0]
            if rng.random() >= density:
                new = (old - old[site] * new) / np.sqrt(1 - density)
            q = zgerc(density**-0.5, new - old, r, a=q, overwrite_a=True)
    assert abs(np.vdot(q, q) - sites / 2) < 1e-6


def dephased_ring(sites):
    return hy.Lindblad(hy.ring(sites), dephasing=0.4)


def poisson_times(sites, duration, count):
    energies, modes = np.linalg.eigh(hy.ring(sites))
    rng = np.random.default_rng(0)
    for _ in range(count):
        g, time = alternating(sites), 0
        while (time := time + (wait := rng.exponential(1 / (0.2 * sites)))) < duration:
            u = modes * np.exp(1j * wait * energies) @ modes.conj().T
            g = u @ g @ u.conj().T
            detect(g, rng.integers(sites), rng)


def qr_steps(sites, duration, count, step=0.05, rate=0.4):
    """Continuous monitoring, with an error of the order of its time step."""
    u, rng = propagator(hy.ring(sites), -step), np.random.default_rng(0)
    for _ in range(count):
        q = alternating(sites)[:, 1::2]
        for _ in range(round(duration / step)):
            density = (np.abs(q) ** 2).sum(axis=1)
            noise = np.sqrt(rate * step) * rng.normal(size=sites)
            q = np.linalg.qr(np.exp(noise + rate * step * (2 * density - 1))[:, None] * (u @ q))[0]


def two_workers():
    """They have started, and have loaded the libraries."""
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    sampled(period(64), 200, 64, executor=pool)
    return pool


def purity(paired, events=10**6):
    """The largest element of X² − X at any of twenty times."""
    h, pairing = hy.kitaev_chain(8, delta=0.4)

    def defect(state):
        x = (
            np.block([[state.g, state.f.conj().T], [state.f, np.eye(8) - state.g.T]])
            if paired
            else state.g
        )
        return np.abs(x @ x - x).max()

    process = period(8, chance=0.5, pairing=pairing if paired else None)
    start = hy.Correlations(alternating(8), 0 * h if paired else None)
    times = np.linspace(0, events // 4, 21)
    return hy.trajectories(process, start, times, {"X": defect}, count=1, seed=0).samples["X"]
