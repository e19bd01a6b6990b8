"""Steady states of wires in ball arithmetic, which proves the digits that it returns."""

from itertools import accumulate
from typing import NamedTuple

import flint
import numpy as np


class Precise(NamedTuple):
    g: np.ndarray
    inflow: np.ndarray
    """[i]: the particles that enter on the sites 0 to i."""
    hops: np.ndarray
    """[i, j]: the current from site i to site j."""
    slowest: float
    """The least rate of a pair of modes of the a†."""
    energy: np.ndarray | None = None
    """[i]: the energy that enters on the sites 0 to i, for an equation."""


def _balls(matrix):
    return flint.acb_mat(np.asarray(matrix, dtype=complex).tolist())


def _diagonal(values):
    size = len(values)
    return flint.acb_mat([[x if i == j else 0 for j in range(size)] for i, x in enumerate(values)])


def _floats(rows):
    assert all(x.rad() < 1e-20 * abs(x).mid() + flint.arb(1e-100) for row in rows for x in row)
    return np.array([[complex(x) for x in row] for row in rows])


def _solver(matrix, divisor):
    """Solves for G in the eigenbasis of the matrix, where each element has its own `divisor`."""
    values, right = matrix.eig(right=True)
    left, size = right.inv(), range(len(values))

    def solve(source):
        fed = left * source * left.conjugate().transpose()
        x = [[fed[k, m] / divisor(values[k], values[m].conjugate()) for m in size] for k in size]
        return right * flint.acb_mat(x) * right.conjugate().transpose()

    return values, solve


def _result(h, g, inflow, rates):
    size = range(len(h))
    hops = [[-2 * (complex(h[i, j]) * g[i, j]).imag for j in size] for i in size]
    inflow, slowest = _floats([list(accumulate(inflow))])[0].real, min(map(float, rates))
    return Precise(_floats(g.tolist()), inflow, _floats(hops).real, slowest)


def lindblad(h, gain, loss, bits=600):
    """dG/dt = AG + GA† + gain, with A = ihᵀ − (gain + loss)/2, for rates by site."""
    with flint.ctx.workprec(bits):
        fed, lost = ([flint.acb(rates.get(i, 0)) for i in range(len(h))] for rates in (gain, loss))
        drift = _balls(1j * h.T) - (_diagonal(fed) + _diagonal(lost)) / 2
        values, solve = _solver(drift, lambda one, other: -one - other)
        g = solve(_diagonal(fed))
        inflow = [fed[i] - (fed[i] + lost[i]) * g[i, i] for i in range(len(h))]
        with_h = _balls(h.T) * g
        energy = [
            fed[i] * complex(h[i, i]) - (fed[i] + lost[i]) * with_h[i, i].real
            for i in range(len(h))
        ]
        found = _result(h, g, inflow, [-2 * value.real for value in values])
        return found._replace(energy=_floats([list(accumulate(energy))])[0].real)


def injection(h, a, b, r, alpha, tau, bits=600):
    """The paper's process at ε = 1. An attempt at site s takes G to QGQ, with Q = 1 − |s⟩⟨s|."""
    with flint.ctx.workprec(bits):
        size, chance = len(h), {a: flint.acb(r) * alpha, b: flint.acb(r) * (1 - flint.acb(alpha))}
        u = (_balls(1j * h.T) * tau).exp()
        mean = _diagonal([1 - chance.get(i, flint.acb(0)) for i in range(size)])
        values, solve = _solver(u * mean, lambda one, other: 1 - one * other)

        def response(i, j):
            unit = _balls(np.outer(np.eye(size)[i], np.eye(size)[j]))
            return solve(u * unit * u.conjugate().transpose())

        # The average of QGQ differs from mean·G·mean in four elements, by the covariance of Q.
        places = [(i, j) for i in (a, b) for j in (a, b)]
        covariance = [chance[i] * (i == j) - chance[i] * chance[j] for i, j in places]
        responses = [response(*place) for place in places]
        loop = [[c * g[p] for g in responses] for p, c in zip(places, covariance, strict=True)]
        source = flint.acb_mat([[chance[a]], [0], [0], [0]])
        weights = (_balls(np.eye(4)) - flint.acb_mat(loop)).solve(source)
        g = sum((g * weights[k, 0] for k, g in enumerate(responses)), _balls(0 * h))
        inflow = [chance.get(i, 0) * ((i == a) - g[i, i]) for i in range(size)]
        return _result(h, g, inflow, [-2 * abs(value).log() for value in values])


def certain_contacts(h, tau, bits=400):
    """(G, current) when each period fills the first site, empties the last, and then evolves."""
    with flint.ctx.workprec(bits):
        size, u = len(h), (_balls(1j * h.T) * tau).exp()
        step = u * _diagonal([flint.acb(0 < i < size - 1) for i in range(size)])
        g = u * _diagonal([flint.acb(i == 0) for i in range(size)]) * u.conjugate().transpose()
        for _ in range(160):  # 2¹⁶⁰ periods. The balls would grow with each squaring.
            g, step = (g + step * g * step.conjugate().transpose()).mid(), (step * step).mid()
        return _floats(g.tolist()), float(g[size - 1, size - 1].real)
