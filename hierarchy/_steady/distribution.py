"""Closed forms for the steady occupations Φ_k of the eigenmodes of h under weak driving.

With p_a = |⟨a|k⟩|², drive strengths w_a and w_b, and μ_k = 2(w_a p_a + w_b p_b), every formula
is a combination of p_a/μ and p_b/μ. Where several modes share a level, the quotient p_a/μ is
replaced by the matrix X on those modes that solves {w_a P_a + w_b P_b, X} = P_a, where P_a projects
on a, and likewise for b. For a level with one mode, that equation is the quotient itself.
"""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from hierarchy._core import resonance
from hierarchy._core.clock import CONTINUOUS, PERIODS
from hierarchy._core.moments import Level, dagger
from hierarchy._core.unitary import Spectrum
from hierarchy._describe.correlations import held, to_moments
from hierarchy._describe.lindblad import Lindblad
from hierarchy._steady import NotUniqueError, darkness
from hierarchy._support import inputs
from hierarchy._support.types import Array, Matrix, Mode, ModeLike, Real, StateLike

DARK_TO_ROUNDING = (
    "Some modes may be dark only to rounding: they seem to be coupled to a or b, but too weakly "
    "for double precision, and were treated as uncoupled. They keep their initial occupation, "
    "and their true steady occupation may be quite different"
)


class _Shares(NamedTuple):
    a: Array
    """p_a/μ for each mode."""
    b: Array
    q_ab: float
    """Σ p_a p_b/μ."""
    kept: Array
    """What the dark modes keep of the initial state."""


def energy_distribution(
    h: Matrix,
    a: ModeLike,
    b: ModeLike,
    *,
    alpha: Real,
    tau: Real,
    eps_a: Real = 1.0,
    eps_b: Real = 1.0,
    initial: StateLike | None = None,
) -> Array:
    """Φ_k = (𝒜 p_b + ℬ p_a)/((1 − α) ε_b p_b + α ε_a p_a): current injection as r → 0.

    These are the steady occupations of the eigenmodes k of h under `current_injection`, when
    attempts are rare. Here p_a = |⟨a|k⟩|², p_b = |⟨b|k⟩|², and

    - Q_ab = ½ Σ_k p_a p_b/((1 − α) ε_b p_b + α ε_a p_a),
    - D = (2 − ε_a)(2 − ε_b) + 2 Q_ab ε_a ε_b (α(2 − ε_a) + (1 − α)(2 − ε_b)),
    - 𝒜 = 2α(1 − α)(2 − ε_a) ε_a ε_b² Q_ab/D,
    - ℬ = α ε_a (2 − ε_a)(2 − ε_b + 2α Q_ab ε_a ε_b)/D.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        a: Where particles enter: a site or a unit vector.
        b: Where they leave.
        alpha: The share α of the attempts that are injections.
        tau: The time τ of one period. Levels with equal exp(−iτE) are solved together.
        eps_a: The strength ε_a of an injection.
        eps_b: The strength ε_b of an extraction.
        initial: The state at the start. Dark modes, which touch neither a nor b, keep the
            occupation that they have in it.

    Returns:
        N occupations, for the modes of `mode_occupations`, by rising energy.

    Raises:
        NotUniqueError: If there are dark modes and no `initial`.

    Warns:
        UserWarning: If modes that were taken as dark may be coupled by less than rounding.

    Example:
        >>> hy.energy_distribution(hy.chain(4), 0, 3, alpha=0.7, tau=0.1).round(6)
        array([0.7, 0.7, 0.7, 0.7])
    """
    alpha, tau = inputs.fraction(alpha, "alpha"), inputs.number(tau, "tau")
    eps_a, eps_b = inputs.fraction(eps_a, "eps_a"), inputs.fraction(eps_b, "eps_b")
    shares = _shares(h, a, b, alpha * eps_a, (1 - alpha) * eps_b, tau, initial)
    coupling = 2 * shares.q_ab * eps_a * eps_b
    common = alpha * eps_a * (2 - eps_a)
    common /= (2 - eps_a) * (2 - eps_b) + coupling * (
        alpha * (2 - eps_a) + (1 - alpha) * (2 - eps_b)
    )
    script_a = common * 2 * (1 - alpha) * eps_b**2 * shares.q_ab
    script_b = common * (2 - eps_b + alpha * coupling)
    return 2 * (script_a * shares.b + script_b * shares.a) + shares.kept


def low_tunnelling_distribution(
    h: Matrix,
    a: ModeLike,
    b: ModeLike,
    *,
    alpha: Real,
    tau: Real,
    eps_a: Real = 1.0,
    eps_b: Real = 1.0,
    initial: StateLike | None = None,
) -> Array:
    """Φ_k = α ε_a p_a/(α ε_a p_a + (1 − α) ε_b p_b): `energy_distribution` up to O(ε).

    Here p_a = |⟨a|k⟩|² and p_b = |⟨b|k⟩|² for each eigenmode k of h.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        a: Where particles enter: a site or a unit vector.
        b: Where they leave.
        alpha: The share α of the attempts that are injections.
        tau: The time τ of one period. Levels with equal exp(−iτE) are solved together.
        eps_a: The strength ε_a of an injection.
        eps_b: The strength ε_b of an extraction.
        initial: The state at the start. Dark modes, which touch neither a nor b, keep the
            occupation that they have in it.

    Returns:
        N occupations, for the modes of `mode_occupations`, by rising energy.

    Raises:
        NotUniqueError: If there are dark modes and no `initial`.

    Warns:
        UserWarning: If modes that were taken as dark may be coupled by less than rounding.

    Example:
        >>> hy.low_tunnelling_distribution(hy.chain(3), 0, 1, alpha=0.5, tau=0.1).round(3)
        array([0.333, 1.   , 0.333])
    """
    alpha, tau = inputs.fraction(alpha, "alpha"), inputs.number(tau, "tau")
    inward = alpha * inputs.fraction(eps_a, "eps_a")
    outward = (1 - alpha) * inputs.fraction(eps_b, "eps_b")
    shares = _shares(h, a, b, inward, outward, tau, initial)
    return 2 * inward * shares.a + shares.kept


def lindblad_distribution(
    h: Matrix, a: ModeLike, b: ModeLike, *, gain: Real, loss: Real, initial: StateLike | None = None
) -> Array:
    """Φ_k = γ_a p_a/(γ_a p_a + γ_b p_b), for rates far below the level spacing.

    These are the steady occupations of the eigenmodes k of h under a Lindblad equation with gain
    at a and loss at b. Here p_a = |⟨a|k⟩|² and p_b = |⟨b|k⟩|².

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        a: Where particles enter: a site or a unit vector.
        b: Where they leave.
        gain: The rate γ_a.
        loss: The rate γ_b.
        initial: The state at the start. Dark modes, which touch neither a nor b, keep the
            occupation that they have in it.

    Returns:
        N occupations, for the modes of `mode_occupations`, by rising energy.

    Raises:
        NotUniqueError: If there are dark modes and no `initial`.

    Warns:
        UserWarning: If modes that were taken as dark may be coupled by less than rounding.

    Example:
        >>> hy.lindblad_distribution(hy.chain(3), 0, 1, gain=0.02, loss=0.01).round(6)
        array([0.5, 1. , 0.5])
    """
    gain, loss = inputs.number(gain, "gain", low=0), inputs.number(loss, "loss", low=0)
    shares = _shares(h, a, b, gain, loss, None, initial)
    return 2 * gain * shares.a + shares.kept


def _shares(
    h: Matrix,
    a: ModeLike,
    b: ModeLike,
    weight_a: float,
    weight_b: float,
    tau: float | None,
    initial: StateLike | None,
) -> _Shares:
    clock = CONTINUOUS if tau is None else PERIODS
    h = inputs.hermitian(h, "h")
    spectrum = Spectrum.of_hamiltonian(h, 1.0 if tau is None else tau)
    weights = np.array([weight_a, weight_b])
    places = [inputs.mode(mode) for mode in (a, b)]
    modes = [inputs.mode_vector(place, len(h)).conj() for place in places]
    overlaps = dagger(spectrum.basis) @ np.column_stack(modes) * (weights > 0)
    start = np.zeros_like(h)
    if initial is not None:
        start = to_moments(inputs.square(held(initial).g, "G", len(h)))[1][1]

    shares, kept, q_ab, dark_modes = np.zeros((2, len(h))), np.zeros(len(h)), 0.0, 0
    for group in resonance.clusters(spectrum, clock):
        rotation, count = resonance.bright_first(overlaps[group])
        bright, dark = rotation[:, :count], rotation[:, count:]
        if count:
            # In the eigenbasis of w_a P_a + w_b P_b the anticommutator is a division.
            turn, values, _ = np.linalg.svd(dagger(bright) @ overlaps[group] * np.sqrt(weights))
            bright = bright @ turn
            vectors = (dagger(bright) @ overlaps[group]).T
            solved = [np.outer(v, v.conj()) / np.add.outer(values**2, values**2) for v in vectors]
            shares[:, group] = [np.diag(bright @ x @ dagger(bright)).real for x in solved]
            q_ab += (vectors[1].conj() @ solved[0] @ vectors[1]).real
        if dark.size:
            columns = spectrum.basis[:, group] @ dark
            kept[group] = np.diag(dark @ dagger(columns) @ start @ columns @ dagger(dark)).real
            dark_modes += dark.shape[1]
    driven = [place for place, weight in zip(places, weights, strict=True) if weight]
    in_doubt = dark_modes > 0 and _may_leak(h * (tau != 0), driven, dark_modes)
    if dark_modes and initial is None:
        raise NotUniqueError.of(dark_modes, in_doubt)
    if in_doubt:
        warnings.warn(DARK_TO_ROUNDING, stacklevel=3)
    return _Shares(shares[0], shares[1], q_ab, kept)


def _may_leak(h: Array, driven: list[Mode], dark_modes: int) -> bool:
    """Whether h, in exact arithmetic, leads from the driven modes to one that seems dark."""
    process = Lindblad(h, loss=dict.fromkeys(driven, 1.0))._compile(Level(len(h)))
    return darkness.reaches_more_than(process, len(h) - dark_modes)
