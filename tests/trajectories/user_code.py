"""A trajectory code as users write it, with switches for the usual mistakes."""

import numpy as np
import scipy.linalg

import hierarchy as hy
from tests.trajectories.cases import monitored

H, PERIODS = hy.ring(8, flux=0.7), 12
START = np.diag(np.arange(8) % 2).astype(complex)
PROCESS, U = monitored(H, 0.4), scipy.linalg.expm(-0.5j * H)
FREE, DETECT = hy.FreeEvolution(H, 0.5), [hy.Detect(site) for site in range(8)]


def one_run(rng, wick=1, rule="born", u=U, flip=False):
    g, history = START, []
    for _ in range(PERIODS):
        g = u.conj() @ g @ u.T
        history.append(FREE)
        before = g.diagonal().real.copy()
        for site in np.flatnonzero(rng.random(8) < 0.4):
            density = g[site, site].real
            chance = {"born": density, "coin": 0.5, "stale": before[site]}[rule]
            if not 1e-9 < density < 1 - 1e-9:  # no code survives an impossible outcome
                chance = round(density)
            full = bool(rng.random() < chance)
            g = g - wick * np.outer(g[:, site], g[site]) / (density - (not full))
            g[site], g[:, site], g[site, site] = 0, 0, full
            history.append((DETECT[site], int(full != flip)))
    return g, history


def many_runs(rng, count, **mistakes):
    """The final states, and the histories."""
    return tuple(zip(*(one_run(rng, **mistakes) for _ in range(count)), strict=True))
