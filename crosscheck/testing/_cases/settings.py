"""What a solver may get wrong, each as a small setting that would show it.

A setting gives h, where the baths sit, and their scale. The same one serves for a Lindblad
equation and for the paper's period, unless it says `only`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

import hierarchy as hy
from crosscheck._types import Array
from crosscheck.testing._random import random_hamiltonian


@dataclass(frozen=True, eq=False)
class Setting:
    name: str
    purpose: str
    h: Array
    gain: Mapping[int, float] = field(default_factory=lambda: {0: 0.7})
    loss: Mapping[int, float] = field(default_factory=lambda: {-1: 0.4})
    """A period injects at the first site of `gain`, and extracts at the first of `loss`."""
    dephasing: float = 0.3
    """Its usual size. The rates differ from site to site."""
    unit: float = 1.0
    """Of energies and rates, and the inverse of that of time."""
    time: float = 1.7
    periods: int = 5
    drive: Mapping[str, float] = field(default_factory=dict)
    """What differs from the usual r, alpha, tau, eps_a and eps_b."""
    filling: float | None = None
    """Of every site at the start. By default the start is a random mixed state."""
    only: Literal["equation", "period", ""] = ""
    tasks: tuple[str, ...] = ("steady", "evolution")
    with_pairing: bool = False
    """Whether it also comes with pairing."""
    dark: bool = False
    """Whether its steady state depends on the start."""


def tilted(sites: int) -> Array:
    """A real chain without mirror symmetry or particle-hole symmetry."""
    return np.asarray(hy.chain(sites) + np.diag(0.5 * np.cos(1 + 2.3 * np.arange(sites))))


def winding(sites: int) -> Array:
    """A complex chain whose modes all reach both ends, however long it is."""
    return np.asarray(hy.chain(sites) * np.exp(0.4j * np.subtract.outer(*[np.arange(sites)] * 2)))


def everywhere(sites: int, rate: float, phase: float) -> dict[int, float]:
    return dict(enumerate(rate * (1.2 + np.cos(phase + 1.9 * np.arange(sites)))))


DENSE, FLUX = random_hamiltonian(5, 1), hy.ring(7, flux=1.3) + tilted(7) - hy.chain(7)
LINKED = tilted(6) * np.where(np.add.outer(range(6), range(6)) == 5, 1e-2, 1)
STAR = np.outer(np.eye(5)[0], [0, 1, 0.5j, 0.3 - 0.4j, -0.6])
EVOLUTION, STEADY = ("evolution",), ("steady",)

# fmt: off
SETTINGS = (
    Setting("chain", "The textbook case: real hopping, with baths at the ends.", hy.chain(6),
            with_pairing=True),
    Setting("ring-with-flux", "A complex h, which tells G from its transpose and h from its "
            "conjugate, and a bond from the last site to the first.", FLUX, loss={3: 0.4},
            with_pairing=True),
    Setting("all-to-all", "A dense complex h, which is neither banded nor uniform.", DENSE,
            {1: 0.9}, {3: 0.2}, with_pairing=True),
    Setting("imaginary-hopping", "Here i·h is real, and SciPy's Lyapunov solvers go wrong for a "
            "real matrix with a complex source.", 1j * DENSE.imag),
    Setting("potential", "Energies on the sites, and hopping to second neighbours with the other "
            "sign.", tilted(7) - 0.4 * (np.eye(7, k=2) + np.eye(7, k=-2))),
    Setting("baths-inside", "The baths are not at the ends.", tilted(7), {2: 0.7}, {4: 0.4}),
    Setting("baths-reversed", "Particles enter at the last site and leave at the first.",
            tilted(5), {-1: 0.7}, {0: 0.4}),
    Setting("baths-on-one-site", "Particles enter and leave at the same site.", DENSE, {2: 0.7},
            {2: 0.4}, with_pairing=True),
    Setting("baths-everywhere", "Each site has a gain and a loss of its own.", DENSE,
            everywhere(5, 0.3, 0), everywhere(5, 0.2, 2), only="equation", with_pairing=True),
    Setting("only-filled", "Nothing leaves, so the system fills up.", DENSE, loss={},
            drive={"alpha": 1}),
    Setting("only-emptied", "Nothing enters, so the source term is zero.", DENSE, gain={},
            drive={"alpha": 0}),
    Setting("one-site", "The first site is also the last, and h is a 1 × 1 matrix.",
            np.array([[0.3]])),
    Setting("two-sites", "Both sites are ends, and their one bond is complex.",
            np.array([[0.2, 1j], [-1j, -0.5]]), with_pairing=True),
    Setting("no-hopping", "h is zero, so nothing may be divided by its norm or its level spacing.",
            np.zeros((3, 3)), everywhere(3, 0.3, 0), everywhere(3, 0.2, 2), only="equation"),
    Setting("separate-parts", "Two copies of one chain that do not touch, with different baths.",
            np.kron(tilted(3), np.eye(2)), {0: 0.7, 5: 0.2}, {1: 0.6, 4: 0.4}, only="equation"),
    Setting("degenerate-levels", "A 3 × 3 torus, whose levels are fourfold, so eigenvectors from "
            "`eig` are not orthogonal.", hy.square_lattice(3, 3, periodic=True),
            everywhere(9, 0.1, 0), everywhere(9, 0.2, 2), only="equation"),
    Setting("exceptional-point", "The damped h has no basis of eigenvectors, so it cannot be "
            "diagonalised.", 0.25 * hy.chain(2), {0: 0.25}, {0: 0.75}, only="equation"),
    Setting("weak-link", "One bond is 100 times weaker than the others, which makes the "
            "relaxation slow.", LINKED, {0: 0.7, 1: 0.1}, {0: 0.2, -1: 0.4}, time=40, periods=40),
    Setting("weak-baths", "The baths are 10⁴ times weaker than the hopping, so a fixed time or a "
            "test of convergence stops too early.", tilted(5), {0: 7e-5}, {-1: 4e-5}, 3e-5,
            time=300, periods=300, drive={"r": 1e-4}),
    Setting("strong-baths", "The rates are 300 times the hopping, so the equation is stiff and "
            "a backward exponential overflows.", tilted(4), {0: 300}, {-1: 200}, time=8,
            only="equation"),
    Setting("strong-dephasing", "Any dephasing is 100 times the hopping, which slows transport "
            "down.", tilted(4), dephasing=100, only="equation"),
    Setting("tiny-units", "All energies and rates are near 1e-15, which an absolute threshold "
            "takes for zero.", DENSE, unit=1e-15),
    Setting("huge-units", "All energies and rates are near 1e9, as in hertz.", DENSE, unit=1e9),
    Setting("energy-offset", "All energies are raised by 1000, which changes nothing.",
            DENSE + 1000 * np.eye(5)),
    Setting("twelve-sites", "From ten sites on, SciPy solves a discrete Lyapunov equation in "
            "another way.", winding(12) + tilted(12) / 2, with_pairing=True),
    Setting("phase-of-pi", "A level turns by π in each period, which a bilinear transform or a "
            "logarithm cannot take.", hy.chain(11) + np.pi * np.eye(11), only="period",
            drive={"tau": 1, "r": 1e-3}),
    Setting("long-period", "The phases of a period wrap around many times.", DENSE, only="period",
            drive={"tau": 37.3}),
    Setting("certain-attempts", "r = 1 and ε = 1, so no term of higher order in either is small.",
            FLUX, loss={3: 0.4}, only="period", drive={"r": 1, "eps_a": 1, "eps_b": 1}),
    Setting("faint-attempts", "A small ε, for which a particle enters with the chance 2ε and not "
            "ε.", DENSE, only="period", drive={"eps_a": 0.01, "eps_b": 0.03}),
    Setting("no-time", "Nothing has happened yet.", DENSE, time=0, periods=0, tasks=EVOLUTION),
    Setting("short-time", "One period or a very short time, which a fixed step overshoots.", DENSE,
            time=1e-4, periods=1, tasks=EVOLUTION),
    Setting("long-time", "Hundreds of oscillations, over which the error of a time step builds up.",
            DENSE, {0: 2e-3}, {-1: 1e-3}, 1e-3, time=400, periods=1000, drive={"r": 0.004},
            tasks=EVOLUTION, with_pairing=True),
    Setting("from-vacuum", "The start is G = 0, so all comes from the source term.", FLUX,
            filling=0, tasks=EVOLUTION, with_pairing=True),
    Setting("from-full", "Every site starts full.", FLUX, filling=1, tasks=EVOLUTION),
    Setting("ring-with-dark-modes", "Three standing waves vanish at the baths, and keep what they "
            "start with.", hy.ring(8), loss={4: 0.4}, dephasing=0, tasks=STEADY, dark=True),
    Setting("driven-centre", "The odd modes of a chain never reach its centre, and their "
            "coherence oscillates for ever.", hy.chain(5), {2: 0.7}, {2: 0.4}, 0, tasks=STEADY,
            dark=True),
    Setting("star", "Three complex dark modes share one level, so the coherences of the start "
            "between them last.", STAR + STAR.conj().T, loss={0: 0.4}, dephasing=0, tasks=STEADY,
            dark=True),
)
# fmt: on


def large(sites: int) -> Setting:
    purpose = "A large system, where a method that is only good for small ones gives way."
    return Setting("large", purpose, winding(sites), time=3.1, with_pairing=sites <= MOST_PAIRED)


MOST_PAIRED = 200
"""With pairing the matrices are twice as large, and a proof would take minutes."""
