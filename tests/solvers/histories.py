"""Codes that follow a history, as users write them, with switches for their mistakes."""

import numpy as np
import scipy.linalg

import hierarchy as hy


def _weights(event, outcome):
    """(m₀², m₁², the occupation after a jump or None)."""
    success = event.eps * (2 - event.eps)
    if isinstance(event, hy.Detect):
        right = (1 + np.sqrt(success)) / 2
        return (1 - right, right, None) if outcome else (right, 1 - right, None)
    if isinstance(event, hy.Inject):
        return (success, 0, 1) if outcome else (1 - success, 1, None)
    return (0, success, 0) if outcome else (1, 1 - success, None)


def _congruence(g, k):
    b = scipy.linalg.expm(k).conj()
    return (
        b @ g @ np.linalg.inv(np.eye(len(g)) + (b.conj().T @ b - np.eye(len(g))) @ g) @ b.conj().T
    )


def _on_site(g, site, empty, full, after, wick=1, floor=0):
    p = empty * (1 - g[site, site].real) + full * g[site, site].real + floor
    new = g - wick * (full - empty) * np.outer(g[:, site], g[site]) / p
    new[site], new[:, site] = (np.sqrt(empty * full) * x / p for x in (g[site], g[:, site]))
    new[site, site] = full * g[site, site] / p if after is None else after
    return (new + new.conj().T) / 2


def on_g(case, weights=_weights, **mistakes):
    g = case.start + 0j
    for item in case.history:
        event, outcome = item if isinstance(item, tuple) else (item, None)
        if isinstance(event, hy.FreeEvolution):
            u = scipy.linalg.expm(-1j * event.tau * event.h)
            g = u.conj() @ g @ u.T
        elif isinstance(event, hy.Exponential):
            g = _congruence(g, event.k)
        elif isinstance(event, hy.LindbladEvolution):
            g = _congruence(g, event.tau * (-1j * case.h - np.diag(case.loss - case.gain) / 2))
        elif isinstance(event, hy.LinearJump):
            fills = bool(event.create.any())
            site = np.abs(event.create + event.annihilate).argmax()
            g = _on_site(g, site, float(fills), float(not fills), float(fills), **mistakes)
        else:
            g = _on_site(g, event.mode, *weights(event, outcome), **mistakes)
    return g


def on_orbitals(case, orthogonalise=True, exponential=scipy.linalg.expm):
    values, vectors = np.linalg.eigh(case.start.T)
    orbitals = vectors[:, values > 0.5] + 0j
    for item in case.history:
        k = item.k if isinstance(item, hy.Exponential) else -1j * item.tau * item.h
        orbitals = exponential(k) @ orbitals
        orbitals = np.linalg.qr(orbitals)[0] if orthogonalise else orbitals
    orbitals = np.linalg.qr(orbitals)[0]
    return orbitals.conj() @ orbitals.T


def _as_normal(k):
    values, vectors = np.linalg.eig(k)
    return vectors * np.exp(values) @ vectors.conj().T


WRONG = {
    "no Wick term": (["detection"], lambda c: on_g(c, wick=0)),
    "a floor under the probability": (["detection"], lambda c: on_g(c, floor=1e-8)),
    "a transposed result": (["detection"], lambda c: on_g(c).T),
    "every detector is projective": (
        ["detection", "weak"],
        lambda c: on_g(c, lambda event, k: _weights(hy.Detect(event.mode), k)),
    ),
    "a failed injection does nothing": (
        ["injection"],
        lambda c: on_g(c, lambda event, k: _weights(event, k) if k else (1, 1, None)),
    ),
    "never orthogonalises": (["exponential"], lambda c: on_orbitals(c, orthogonalise=False)),
    "takes k for normal": (["exponential"], lambda c: on_orbitals(c, exponential=_as_normal)),
    "takes the start for pure": (["exponential", "mixed"], on_orbitals),
}
