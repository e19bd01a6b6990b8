"""The paper's figures at their real sizes: an open chain with hopping 1 and hard operations."""

from typing import Any

import numpy as np
import scipy.optimize
import scipy.special

import hierarchy as hy
from crosscheck._io.documents.document import Curve, HeatMap, Plot
from crosscheck._types import Array
from crosscheck._validation.claims.cases import injection_periods, occupations
from crosscheck._validation.claims.distribution import (
    FIRST_ORDER,
    overlaps,
    paper_formula,
    steady_occupations,
)
from crosscheck._validation.claims.registry import (
    CERTIFIED,
    STEADY,
    Evidence,
    Tolerance,
    Topic,
    max_diff,
)
from crosscheck._verify.certificate import certify
from crosscheck._verify.replay import replay

topic = Topic("The paper's figures")

FEEDING: dict[str, Any] = {"r": 0.01, "alpha": 0.7, "tau": 0.1, "eps_a": 1.0, "eps_b": 1.0}
DEPLETING = {"r": 1.0, "alpha": 0.3, "tau": 0.5, "eps_a": 1.0, "eps_b": 1.0}

TEN_DIGITS = Tolerance(1e-10, "The reference is a separate computation, given to ten decimals.")
RUN = Tolerance(1e-10, "Rounding of up to 1e-13 in each of 800 periods.")
TENTH = Tolerance(0.1, "The paper reads it off a plot; 10% of its value is allowed.")


def _approach(evidence: Evidence, b: int, mean_density: float) -> None:
    h = hy.chain(100)
    process, energies = hy.current_injection(h, 0, b, **FEEDING), np.linalg.eigvalsh(h)
    steady, formula = hy.steady_state(process).g, paper_formula(*overlaps(h, 0, b), **FEEDING)
    phi = occupations(h, steady)
    evidence.holds("Certified error of the steady state", certify(process, steady).bound, CERTIFIED)
    evidence.holds(
        f"Mean density against {mean_density}", max_diff(phi.mean(), mean_density), TEN_DIGITS
    )
    evidence.holds(
        "Φ against the formula", max_diff(phi, formula), Tolerance(0.01, "The error is O(r).")
    )
    weaker = max_diff(steady_occupations(h, 0, b, **FEEDING | {"r": 1e-6}), formula)
    evidence.holds("The same at r = 1e-6", weaker, Tolerance(1e-6, "The error is O(r)."))

    def fermi(parameters: Array) -> Array:
        return np.asarray(scipy.special.expit(parameters[0] - parameters[1] * energies))

    best = scipy.optimize.least_squares(lambda x: fermi(x) - phi, [0.0, 1.0]).x
    if b == 98:
        evidence.exceeds(
            "Distance from the best Fermi-Dirac fit", max_diff(phi, fermi(best)), FIRST_ORDER
        )
    mu = scipy.optimize.brentq(lambda x: fermi(np.array([x, 4])).mean() - phi.mean(), -20, 20)
    times = np.arange(1, 4 if evidence.quick else 11) * 3000
    history = hy.record(process, hy.vacuum(100), times, ["energy_distribution"])[
        "energy_distribution"
    ]
    curves = [
        Curve("every 3,000 periods" if k == 0 else "", energies, row, "faint")
        for k, row in enumerate(history)
    ]
    curves += [
        Curve("steady state", energies, phi, "points"),
        Curve("formula", energies, formula, "dashed"),
        Curve("Fermi-Dirac, β = 4, same filling", energies, fermi(np.array([mu, 4]))),
    ]
    caption = f"The occupations rise from the vacuum towards Φ. Extraction is at site {b}."
    evidence.figures.append(Plot(f"approach-{b}", caption, "energy E", "occupation Φ", curves))


@topic.claim(
    "Φ with extraction at the last site", r"N = 100,\ r = 0.01,\ \alpha = 0.7,\ \tau = 0.1,\ b = 99"
)
def figure_last_site(evidence: Evidence) -> None:
    """Injection is at site 0. Every mode meets both ends equally, so Φ is flat."""
    _approach(evidence, 99, 0.7000043031)


@topic.claim(
    "Φ with extraction one site earlier", r"N = 100,\ r = 0.01,\ \alpha = 0.7,\ \tau = 0.1,\ b = 98"
)
def figure_penultimate_site(evidence: Evidence) -> None:
    """Moving the drain by one site gives a Φ that no temperature describes."""
    _approach(evidence, 98, 0.6501265077)


def _density_map(name: str, caption: str, times: Array, densities: Array) -> HeatMap:
    sites = np.arange(densities.shape[1])
    return HeatMap(name, caption, "site", "period", "density", sites, times, densities)


@topic.claim("The density in space and time", r"n_i(t) = G_{ii}(t), \quad G(0) = 0")
def figure_density(evidence: Evidence) -> None:
    """The chain of 100 sites fills from the vacuum. The first 100 periods are repeated with dense
    products."""
    h, times = hy.chain(100), np.arange(0, 3001, 20)
    densities = hy.record(hy.current_injection(h, 0, 99, **FEEDING), hy.vacuum(100), times)[
        "density"
    ]
    g = injection_periods(h, 0, 99, np.zeros((100, 100)), 100, **FEEDING)
    evidence.holds("Densities after 100 periods", max_diff(densities[5], np.diag(g)))
    caption = "Particles enter on the left, cross the chain and are reflected."
    evidence.figures.append(_density_map("density", caption, times, densities))


def _depletion() -> tuple[hy.Cycle, dict[str, Array]]:
    h = hy.chain(200)
    starts = {"ground state": hy.ground_state(h, 100), "domain wall": hy.domain_wall(200)}
    return hy.current_injection(h, 0, 199, **DEPLETING), starts


def _mean_density(process: hy.Cycle, g: Array, times: Array) -> Array:
    return hy.record(process, g, times, ["particle_number"])["particle_number"] / len(g)


@topic.claim(
    "Depletion: the final density is 0.38",
    r"N = 200,\ r = 1,\ \alpha = 0.3, \quad \bar{n} \to 0.38",
)
def figure_final_density(evidence: Evidence) -> None:
    """The paper's text gives neither N nor τ. This report takes N = 200, since the domain wall
    stands at site 100, and τ = 0.5, which puts its kinks where the paper has them. The printed
    density would need τ near 0.66."""
    process, starts = _depletion()
    finals = [hy.steady_state(process, g).g for g in starts.values()]
    density = np.trace(finals[0]).real / 200
    evidence.holds("Mean density against 0.4516848063", max_diff(density, 0.4516848063), TEN_DIGITS)
    evidence.holds("Certified error of that state", certify(process, finals[0]).bound, CERTIFIED)
    evidence.holds("Dependence on the initial state", max_diff(*finals), STEADY)
    evidence.published(
        f"Density {density:.3f} against 0.38",
        abs(density - 0.38),
        Tolerance(0.005, "Two digits are printed."),
    )
    other = hy.current_injection(hy.chain(200), 0, 199, **DEPLETING | {"tau": 0.66})
    evidence.reported("Mean density at τ = 0.66", np.trace(hy.steady_state(other).g).real / 200)


def _kinks(evidence: Evidence, start: str) -> tuple[Array, Array]:
    """(times, rate of depletion), after the first few periods, in which the end sites adjust."""
    process, starts = _depletion()
    times = np.arange(0, 801, 5)
    densities = hy.record(process, starts[start], times)["density"]
    mean = densities.mean(axis=1)
    plain = injection_periods(hy.chain(200), 0, 199, starts[start], 10, **DEPLETING)
    evidence.holds(
        "Densities after 10 periods, against dense products", max_diff(densities[2], np.diag(plain))
    )
    if not evidence.quick:
        final = np.diag(replay(process, starts[start], 800))
        evidence.holds(
            "Densities after 800 periods, against replay", max_diff(densities[-1], final), RUN
        )
    name = start.replace(" ", "-")
    evidence.figures += [
        _density_map(
            f"{name}-map", f"Fronts cross the chain, starting from the {start}.", times, densities
        ),
        Plot(
            f"{name}-mean",
            "The mean density in the same run.",
            "period",
            "mean density",
            [Curve("", times, mean)],
        ),
    ]
    return times[5:], -np.gradient(mean, times)[5:]


@topic.claim(
    "Depletion from a domain wall: kinks at 100 and 300 periods",
    r"\tau = 0.5, \quad t_1 \approx 100,\ t_2 \approx 300",
)
def figure_domain_wall(evidence: Evidence) -> None:
    """The first kink is where depletion slows most sharply, and the second where it is slowest.
    Since τ was chosen from these kinks, only their ratio is a real test."""
    times, rate = _kinks(evidence, "domain wall")
    for found, printed in ((times[np.gradient(rate).argmin()], 100), (times[rate.argmin()], 300)):
        evidence.published(
            f"Kink at {found} against {printed} periods", abs(found / printed - 1), TENTH
        )


@topic.claim(
    "Depletion from the ground state: a kink at 350 periods", r"\tau = 0.5, \quad t_1 \approx 350"
)
def figure_ground_state(evidence: Evidence) -> None:
    """The kink is where depletion is fastest, just before it slows."""
    times, rate = _kinks(evidence, "ground state")
    found = times[rate.argmax()]
    evidence.published(f"Kink at {found} against 350 periods", abs(found / 350 - 1), TENTH)


@topic.claim("Depletion: the late decay is 1/t", r"\bar{n}(t) - \bar{n}(\infty) \propto 1/t")
def figure_late_decay(evidence: Evidence) -> None:
    """A power law is fitted to the excess density in two windows of time, at τ = 0.5."""
    process, starts = _depletion()
    final, curves = np.trace(hy.steady_state(process).g).real / 200, []
    evidence.holds("Final density against 0.4516848063", max_diff(final, 0.4516848063), TEN_DIGITS)
    times = np.arange(50, 8001, 50)
    for start, g in starts.items():
        excess = _mean_density(process, g, times) - final
        for first in (500, 4000):
            window = (times >= first) & (times <= 2 * first)
            slope = np.polyfit(np.log(times[window]), np.log(excess[window]), 1)[0]
            label = f"Exponent {slope:.2f} against −1 ({start}, {first} to {2 * first} periods)"
            evidence.published(label, abs(slope + 1), TENTH)
        curves.append(Curve(start, times, excess))
    curves.append(Curve("1/t", times[9:], excess[9] * times[9] / times[9:], "dashed"))
    caption = "The decay is slower than 1/t, and slows further."
    evidence.figures.append(
        Plot("late-decay", caption, "period", "excess mean density", curves, "xy")
    )
