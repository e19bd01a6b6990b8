"""The driven process of the paper."""

from __future__ import annotations

from exactfock import _inputs
from exactfock._kraus import Extract, Inject
from exactfock._operations import Cycle, Identity, Mix
from exactfock._types import Matrix, Mode
from exactfock._unitary import FreeEvolution


def current_injection(
    h: Matrix,
    a: Mode,
    b: Mode,
    *,
    r: float,
    alpha: float,
    tau: float,
    eps_a: float = 1.0,
    eps_b: float = 1.0,
) -> Cycle:
    """ρ → U[(1 − r)ρ + rα Inject_a(ρ) + r(1 − α) Extract_b(ρ)]U†, with U = exp(−iτH).

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        a: The site or unit vector at which particles are injected.
        b: The site or unit vector from which they are extracted.
        r: The probability that one of the two is attempted in a period.
        alpha: The share α of the attempts that are injections.
        tau: The time τ of free evolution in a period.
        eps_a: The strength of injection, as in `Inject`.
        eps_b: The strength of extraction, as in `Extract`.

    Returns:
        One period.

    Raises:
        InputError: If h is not Hermitian, or a probability or strength is outside [0, 1].

    Example:
        >>> period = ef.current_injection([[0, 1], [1, 0]], 0, 1, r=0.5, alpha=0.2, tau=1)
        >>> round(period(ef.State.vacuum(2)).expect(ef.n(0) + ef.n(1)).real, 6)
        0.1
    """
    r, alpha = _inputs.real(r, "r", 0, 1), _inputs.real(alpha, "alpha", 0, 1)
    attempt = Mix(
        [(1 - r, Identity()), (r * alpha, Inject(a, eps_a)), (r * (1 - alpha), Extract(b, eps_b))]
    )
    return Cycle([attempt, FreeEvolution(h, tau)])
