"""Single histories of outcomes, their statistics and their entanglement."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._closure.decide import check
from crosscheck._io.documents.document import Curve, Plot
from crosscheck._reference import gaussian as exact
from crosscheck._reference.correlators import correlations_of
from crosscheck._types import Array, Process
from crosscheck._validation.claims.registry import Evidence, Tolerance, Topic, max_diff
from crosscheck._verify.compare import distance

topic = Topic("Trajectories")

ALARMS = Tolerance(0.0, "A count of failed tests, each with a false alarm in under 1e-6 of cases.")
SIX_SIGMA = Tolerance(6, "Standard errors. For a normal mean, a false alarm has a chance of 2e-9.")
FITTED = Tolerance(1e-3, "Corrections fall as 1/ℓ², and the fit begins at ℓ = 10.")
MISSED = Tolerance(0.0, "A count. Each mistake is about twice as large as is needed to show it.")

KEEP_G = {"G": lambda state: state.g}


def _start(rng: np.random.Generator, sites: int, paired: bool) -> hy.Correlations:
    h, pairing = testing.random_hamiltonian(sites, rng), testing.random_pairing(sites, rng)
    if paired:
        return hy.thermal_state(h, 2, pairing=pairing)
    return hy.Correlations(hy.thermal_state(h, 2), gaussian=True)


def _monitored(h: Array, chance: float) -> hy.Cycle:
    watch = (hy.Mix([(chance, hy.Detect(i)), (1 - chance, hy.Identity())]) for i in range(len(h)))
    return hy.Cycle([hy.FreeEvolution(h, 0.5), *watch])


def _alternating(sites: int) -> hy.Correlations:
    return hy.Correlations(np.diag(np.arange(sites) % 2))


def _fails(assertion: Callable[..., object], *arguments: Any) -> bool:
    try:
        assertion(*arguments)
    except AssertionError:
        return True
    return False


def _follow_three_ways(
    evidence: Evidence, start: hy.Correlations, history: list[Any], in_fock_space: list[Any]
) -> None:
    """The hierarchy and the reference route are each compared with Fock space."""
    state, log_p = hy.follow(start, history)
    rho, exact_log_p = ef.follow(exact.gaussian_state(start), in_fock_space)
    expected = correlations_of(rho, pairing=start.f is not None)
    evidence.holds("G and F", distance(state, expected))
    evidence.holds("Log of the probability", abs(log_p - exact_log_p))
    evidence.holds("G2, by Wick's theorem", max_diff(hy.wick(state), rho.four_point()))
    disagrees = _fails(testing.assert_follows, start, history, expected)
    evidence.holds("Disagreements of the reference route with Fock space", disagrees, MISSED)


@topic.claim(
    "A history keeps a Gaussian state Gaussian",
    r"G_{ij} \to G_{ij} - (m_1^2 - m_0^2)\, G_{is} G_{sj} / p, \quad "
    r"p = m_0^2 (1 - G_{ss}) + m_1^2 G_{ss}",
)
def histories(evidence: Evidence) -> None:
    """An outcome has the Kraus operator m₀(1 − n) + m₁n on a site s. A history of every kind of
    event, on sites and mode vectors, is followed on G and in Fock space, and on the reference
    route."""
    rng = evidence.rng
    for sites, paired in product(evidence.sizes(), (False, True)):
        start, (w, u, v) = _start(rng, sites, paired), testing.random_unitary(sites, rng)[:3]
        mode, h = tuple(w), testing.random_hamiltonian(sites, rng)
        pairing = testing.random_pairing(sites, rng) if paired else None
        free, jump = hy.FreeEvolution(h, 0.8, pairing=pairing), hy.LinearJump(u, paired * v / 2)
        equation = hy.Lindblad(h, {0: 0.7}, {mode: 0.4}, pairing=pairing, terms=[jump])
        events: list[Any] = [(hy.Detect(1), 1), (hy.Detect(mode, 0.4), 0), (jump, 1)]
        events += [(hy.Inject(0, 0.7), 1), (hy.LindbladEvolution(equation, 1.5), 0)]
        events += [(hy.Extract(mode, 0.5), 0)]
        history, k = [item for event in events for item in (free, event)], np.triu(h) / 2
        in_fock_space = [*exact.exact_history(history), ef.Exponential(k)]
        _follow_three_ways(evidence, start, [*history, hy.Exponential(k)], in_fock_space)


@topic.claim(
    "A Gaussian outcome of a derived operation keeps a state Gaussian",
    r"\rho \to A_k \rho A_k^\dagger / p_k, \quad p_k = \langle A_k^\dagger A_k \rangle",
)
def derived_outcomes(evidence: Evidence) -> None:
    """The checker derives a reset of two sites, a weak measurement of a Majorana parity, and a
    term with a Hamiltonian and two jumps. Each of their outcomes is followed from a mixed state on
    G and F, in Fock space, and on the reference route."""
    rng, parity = evidence.rng, "(a(0) - adag(0))*(a(1) + adag(1))"
    reset: Any = check(["(1-n(0))*(1-n(1))", "a(0)*(1-n(1))", "(1-n(0))*a(1)", "a(0)*a(1)"])
    weak: Any = check([f"(0.8 {sign} 0.6*{parity})/sqrt(2)" for sign in "+-"])
    baths: Any = check(
        hamiltonian="(1+2j)*adag(0)*a(1) + (1-2j)*adag(1)*a(0)",
        jumps=["0.5*adag(1) + 0.3j*adag(0)", "n(1)"],
    )
    for paired in (False, True):
        start, h = _start(rng, 4, paired), testing.random_hamiltonian(4, rng)
        term = 0.8 * baths.operation.at(3, 1)
        wait = hy.LindbladEvolution(hy.Lindblad(h, loss={2: 0.4}, terms=[term]), 0.7), 0
        outcomes = [(reset.operation.at(2, 0), k) for k in range(4)] + [(term, 0), (term, 1)]
        outcomes += [(weak.operation.at(3, 0), k) for k in range(2) if paired]
        for outcome in outcomes:
            history: list[Any] = [wait, outcome]
            _follow_three_ways(evidence, start, history, exact.exact_history(history))


@topic.claim(
    "The hierarchy is the average over histories",
    r"\sum_k p_k = 1, \quad \sum_k p_k G_k = K(G), \quad \sum_k p_k W(G_k) = K(G^{(2)})",
)
def sum_over_histories(evidence: Evidence) -> None:
    """All 16 histories k of four events are followed. W is Wick's theorem."""
    for sites in evidence.sizes():
        start, mode = _start(evidence.rng, sites, False), testing.random_mode(sites, evidence.rng)
        free = hy.FreeEvolution(testing.random_hamiltonian(sites, evidence.rng), 0.8)
        events = hy.Detect(0), hy.Inject(mode, 0.6), hy.Detect(mode, 0.3), hy.Extract(1, 0.8)
        ends = [
            hy.follow(start, [x for pair in zip(events, ks, strict=True) for x in (free, pair)])
            for ks in product((0, 1), repeat=len(events))
        ]
        period = hy.Cycle([step for event in events for step in (free, event)])
        mean = period(hy.Correlations(start.g, g2=hy.wick(start)))
        evidence.holds("Sum of the probabilities", abs(sum(np.exp(p) for _, p in ends) - 1))
        evidence.holds("G", max_diff(sum(np.exp(p) * s.g for s, p in ends), mean.g))
        evidence.holds("G2", max_diff(sum(np.exp(p) * hy.wick(s) for s, p in ends), mean.g2))


@topic.claim(
    "Trajectories are drawn with their true probabilities",
    r"P(k) = \langle A_k^\dagger A_k \rangle",
)
def born_rule(evidence: Evidence) -> None:
    """On a ring of 8 sites, each is detected with probability 0.4 in each of 12 periods. The
    histories and final states pass the tests of `crosscheck.testing`, and spoilt ones do not."""
    period, start = _monitored(hy.ring(8, flux=1), 0.4), _alternating(8)
    run = hy.trajectories(period, start, [12], KEEP_G, count=1000, seed=_seed(evidence))
    states, drawn = run.samples["G"][:, 0], [run.history(k) for k in range(40)]
    alarms = _fails(testing.assert_born_rule, start, drawn)
    evidence.holds("Alarms over the histories", alarms, ALARMS)
    alarms = _fails(testing.assert_unravels, period, start, 12, states)
    evidence.holds("Alarms over the final states", alarms, ALARMS)
    average = [hy.evolve(period, start, 12)] * len(states)
    missed = not _fails(testing.assert_unravels, period, start, 12, average)
    evidence.holds("The average state passes for a trajectory", missed, MISSED)
    coins = [[(hy.Detect(0), k)] for k in evidence.rng.integers(2, size=400)]
    missed = not _fails(testing.assert_born_rule, [[0.2]], coins)
    evidence.holds("A fair coin passes for a probability of 0.2", missed, MISSED)


def _seed(evidence: Evidence) -> int:
    return int(evidence.rng.integers(2**31))


@topic.claim(
    "The variance of the counted particles grows at the current noise",
    r"\mathrm{Var}\, Q(t) = S t + \text{constant}",
)
def counted_variance(evidence: Evidence) -> None:
    """Q is the number of particles that a trajectory has taken in, on two sites, and S is
    `current_noise`. The growth is measured between two times at which the start is forgotten."""
    h = np.array([[0.3, 1j], [-1j, 0]])
    processes: dict[str, Process] = {
        "Periods": hy.current_injection(h, 0, 1, r=0.9, alpha=0.5, tau=1, eps_a=0.2),
        "Lindblad equation": hy.Lindblad(h, {0: 1}, {1: 1}),
    }
    for name, process in processes.items():
        count = 3000 if name == "Periods" else 1000
        run = hy.trajectories(
            process, hy.vacuum(2), [8, 40], "counted_in", count=count, seed=_seed(evidence)
        )
        growth = np.diff((run.samples["counted_in"] - run.mean["counted_in"]) ** 2)[:, 0] / 32
        noise, error = hy.current_noise(process, [0]), growth.std(ddof=1) / np.sqrt(count)
        evidence.holds(f"{name}: growth against S", abs(growth.mean() - noise) / error, SIX_SIGMA)
        evidence.reported(f"{name}: one standard error, relative to S", error / noise)


@topic.claim(
    "Entropy and negativity follow from G",
    r"S = -\mathrm{Tr}\, \rho_R \ln \rho_R, \quad \mathcal{E} = \ln \lVert \rho^{T} \rVert_1",
)
def entanglement(evidence: Evidence) -> None:
    """For mixed Gaussian states and regions that are not contiguous. In Fock space, the partial
    transpose T multiplies each Majorana operator of the first region by i."""
    for sites, paired in product(evidence.sizes(), (False, True)):
        rho = exact.gaussian_state(state := _start(evidence.rng, sites, paired))
        for renyi in (0.5, 1, 2):
            error = hy.entropy(state, [0, 2], renyi) - rho.entropy([0, 2], renyi)
            evidence.holds("Entropies of order ½, 1 and 2", abs(error))
        error = hy.negativity(state, [0, 2], [1]) - exact.exact_negativity(rho, [0, 2], [1])
        evidence.holds("Negativity", abs(error))


@topic.claim(
    "The ground state of a chain has the central charge 1",
    r"S(\ell) = \frac{c}{3} \ln \left( \frac{N}{\pi} \sin \frac{\pi \ell}{N} \right) + s_0",
)
def central_charge(evidence: Evidence) -> None:
    """The entropy of ℓ neighbouring sites in a half-filled ring of 202 sites is fitted for c."""
    g, lengths = hy.ground_state(hy.ring(202), 101), np.arange(10, 102, 7)
    entropies = [hy.entropy(g, range(length)) for length in lengths]
    charge = 3 * np.polyfit(np.log(np.sin(np.pi * lengths / 202)), entropies, 1)[0]
    evidence.holds(f"c = {charge:.4f} against 1", abs(charge - 1), FITTED)


def _half(sites: int) -> dict[str, Callable[[hy.Correlations], float]]:
    return {"S": partial(hy.entropy, region=range(sites // 2))}


@topic.claim(
    "Strong monitoring stops the entanglement from growing with the size",
    r"S_{N/2} \to \text{constant}, \quad \text{and without monitoring} \quad S_{N/2} \propto N",
)
def monitored_chain(evidence: Evidence) -> None:
    """The entropy of half a chain after 2N periods of length 0.5, from alternately full sites.
    Each site is detected with a given probability in each period."""
    sizes, curves = (12, 24) if evidence.quick else (6, 12, 24, 48), []
    for chance in (0, 0.6) if evidence.quick else (0, 0.1, 0.6):
        runs = [
            hy.trajectories(
                _monitored(hy.chain(n), chance), _alternating(n), [2 * n], _half(n),
                count=100 if chance else 1, seed=_seed(evidence),
            )
            for n in sizes
        ]  # fmt: skip
        means = [float(run.mean["S"][0]) for run in runs]
        curves.append(Curve(f"probability {chance:g}", sizes, means))
        if chance == 0.6:
            error = np.hypot(*(run.error["S"][0] for run in runs[-2:]))
            label = "Strong monitoring: change when N is doubled"
            evidence.holds(label, abs(means[-1] - means[-2]) / error, SIX_SIGMA)
        elif not chance:
            growing = Tolerance(1.5, "It is 2 for a volume law, and 1 for an area law.")
            evidence.exceeds(
                "No monitoring: factor when N is doubled", means[-1] / means[-2], growing
            )
    caption = "Monitoring limits the entanglement between the two halves of a chain."
    evidence.figures.append(Plot("monitored-chain", caption, "sites", "entropy", curves, log="xy"))


@topic.claim(
    "Weaker detections give the same average, but not the same entanglement",
    r"\text{Detect}_\epsilon = 1 + 2 \epsilon\, \mathcal{D}[n]",
)
def strength(evidence: Evidence) -> None:
    """A ring of 12 sites with the dephasing κ = 1 is drawn as detections of strength ε, at random
    times of rate κ/(2ε). The mean states agree with the hierarchy at each ε."""
    equation, start = hy.Lindblad(hy.ring(12, flux=1), dephasing=1), _alternating(12)
    times, curves, late = np.linspace(0, 4, 2 if evidence.quick else 9), [], []
    for eps in (1, 0.2) if evidence.quick else (1, 0.2, 0.05):
        draw = partial(hy.trajectories, equation, start, seed=_seed(evidence), strength=eps)
        states = draw([1], KEEP_G, count=500).samples["G"][:, 0]
        alarms = _fails(testing.assert_unravels, equation, start, 1, states)
        evidence.holds("Alarms over the mean of G and of the density correlations", alarms, ALARMS)
        run = draw(times, _half(12), count=1200)
        curves.append(Curve(f"strength {eps:g}", times, run.mean["S"]))
        late.append((run.mean["S"][-1], run.error["S"][-1]))
    (hard, hard_error), *_, (soft, soft_error) = late
    difference = (hard - soft) / np.hypot(hard_error, soft_error)
    evidence.exceeds("Entropy at the strength 1, less that at the weakest", difference, SIX_SIGMA)
    caption = "One Lindblad equation, drawn with detections of several strengths."
    evidence.figures.append(Plot("strength", caption, "time", "entropy of half the ring", curves))
