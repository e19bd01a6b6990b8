"""What the closure checker derives."""

import cmath
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import check
from crosscheck._validation.claims.registry import COUNT, Evidence, Topic, max_diff
from crosscheck._verify.compare import compare
from crosscheck.testing import random_hamiltonian, random_state

topic = Topic("Maps derived by the checker")


def _derived(
    evidence: Evidence, kraus: list[str], factors: Callable[[Any], tuple[Any, ...]]
) -> None:
    """`factors` gives, for a symbol ε, the paper's factors on G_0j and G_00, and its source."""
    import sympy

    result = check(kraus, parameters={"eps": (0, 1)})
    evidence.holds("Verdicts other than closed", result.verdict != "closed", COUNT)
    found: dict[str, Any] = {"G[0,j]": {"G[0,j]": 1}, "G[0,0]": {"G[0,0]": 1}, **result.induced_map}
    coherence, kept, fed = factors(sympy.Symbol("eps", nonnegative=True))
    expected = {"G[0,j]": {"G[0,j]": coherence}, "G[0,0]": {"G[0,0]": kept, "1": fed}}
    wrong = sum(
        sympy.expand(found[element].get(name, 0) - image.get(name, 0)) != 0
        for element, image in expected.items()
        for name in {*image, *found[element]}
    )
    evidence.holds("Coefficients that differ from the paper's", wrong, COUNT)


@topic.claim("Detection, derived", r"G_{0j} \to 0, \quad G_{00} \to G_{00}")
def derived_detection(evidence: Evidence) -> None:
    """The Heisenberg picture of n and 1 − n, in exact arithmetic."""
    _derived(evidence, ["n(0)", "1 - n(0)"], lambda eps: (0, 1, 0))


@topic.claim("Extraction, derived", r"G_{0j} \to 0, \quad G_{00} \to 0")
def derived_extraction(evidence: Evidence) -> None:
    """The Heisenberg picture of a and 1 − n, in exact arithmetic."""
    _derived(evidence, ["a(0)", "1 - n(0)"], lambda eps: (0, 0, 0))


@topic.claim("Injection, derived", r"G_{0j} \to 0, \quad G_{00} \to 1")
def derived_injection(evidence: Evidence) -> None:
    """The Heisenberg picture of a† and n, in exact arithmetic."""
    _derived(evidence, ["adag(0)", "n(0)"], lambda eps: (0, 0, 1))


@topic.claim(
    "Soft extraction, derived",
    r"G_{0j} \to (1 - \epsilon)\, G_{0j}, \quad G_{00} \to (1 - \epsilon)^2 G_{00}",
)
def derived_soft_extraction(evidence: Evidence) -> None:
    """The Heisenberg picture in exact arithmetic, with ε left as a symbol."""
    _derived(
        evidence,
        ["sqrt(eps*(2 - eps))*a(0)", "1 - eps*n(0)"],
        lambda eps: (1 - eps, (1 - eps) ** 2, 0),
    )


@topic.claim(
    "Soft injection, derived",
    r"G_{0j} \to (1 - \epsilon)\, G_{0j}, \quad G_{00} \to (1 - \epsilon)^2 G_{00} + "
    r"\epsilon (2 - \epsilon)",
)
def derived_soft_injection(evidence: Evidence) -> None:
    """The Heisenberg picture in exact arithmetic, with ε left as a symbol."""
    kraus = ["sqrt(eps*(2 - eps))*adag(0)", "1 - eps*(1 - n(0))"]
    _derived(evidence, kraus, lambda eps: (1 - eps, (1 - eps) ** 2, eps * (2 - eps)))


@topic.claim(
    "Operations that close run in the hierarchy",
    r"\sum_\nu A_\nu^\dagger\, a_i^\dagger a_j\, A_\nu \in \mathrm{span} \{ 1, a_k^\dagger a_l \}",
)
def derived_operations(evidence: Evidence) -> None:
    """Operations that are not in the paper are derived, moved to other sites, and compared with
    their Kraus operators in Fock space at every level on which they close."""
    h = random_hamiltonian(4, evidence.rng)
    channels = {
        "Random a or a†": ["a(0)", "adag(0)"],
        "Copying an occupation": [
            "n(0)*adag(1)",
            "n(0)*n(1)",
            "(1-n(0))*a(1)",
            "(1-n(0))*(1-n(1))",
        ],
        "Complex beam splitter": ["exp(0.4*((1+2j)*adag(0)*a(1) - (1-2j)*adag(1)*a(0)))"],
        "Pair rotation": ["exp(0.4j*(adag(0)*adag(1) + a(1)*a(0)))"],
    }
    results = {name: check(kraus) for name, kraus in channels.items()}
    results["Incoherent hopping"] = check(
        jumps=["adag(0)*a(1)", "adag(1)*a(0)", "0.5*adag(1) + 0.3j*adag(0)"]
    )
    for name, result in results.items():
        assert result.operation is not None, f"{name} was found open"
        moved = result.operation.at(*(3, 1)[: len(result.sites)])
        evidence.holds("Sites out of place", moved.sites != (3, 1)[: len(result.sites)], COUNT)
        process: Any = (
            hy.Lindblad(h, terms=[moved])
            if isinstance(moved, hy.DerivedTerm)
            else hy.Cycle([moved, hy.FreeEvolution(h, 0.7)])
        )
        paired = random_state(4, evidence.rng, conserve_number=False)
        evidence.holds(name, compare(process, paired, 2, pairing=True).max_error)
        if result.verdict == "closed":
            evidence.holds(name, compare(process, paired, 2, order=4).max_error)


@topic.claim(
    "Operations that do not close are exposed",
    r"G(\rho_1) = G(\rho_2), \quad G(\mathcal{L} \rho_1) \ne G(\mathcal{L} \rho_2)",
)
def open_operations(evidence: Evidence) -> None:
    """Interactions down to 1e-7 must come out as open, with two states that show it in Fock space.
    Maps that lose the trace or break parity must be refused."""
    for strength in (0.7, 1e-7):
        gate = 1 + (cmath.exp(1j * strength) - 1) * ef.n(0) * ef.n(1)
        result = check([gate])
        evidence.holds("Verdicts other than open", result.verdict != "open", COUNT)
        if result.witness is not None:
            evidence.holds(
                "G of the two states before", max_diff(*(s.two_point() for s in result.witness))
            )
            after = max_diff(*(ef.Kraus([gate])(state).two_point() for state in result.witness))
            evidence.exceeds(f"Their difference afterwards, strength {strength:g}", after)
    accepted = 0
    for kraus in (
        ["sqrt(0.3)*a(0)", "1 - 0.3*n(0)"],
        ["exp(0.4j*(a(0) + adag(0)))"],
        ["((a(0) + adag(0))*n(1) + 1 - n(1))*(a(2) + adag(2))"],
    ):
        try:
            check(kraus)
        except ValueError:
            continue
        accepted += 1
    evidence.holds("Unphysical maps accepted", accepted, COUNT)


@topic.claim(
    "With free parameters, a verdict holds on the whole range",
    r"e^{-(t - 50)^2} \ne 0, \quad \sqrt{(1 - p)^2} = 1 - p \iff p \le 1",
)
def free_parameters(evidence: Evidence) -> None:
    """A leak that is large only in a narrow window must come out as open. An identity between
    roots must be used on the range where it holds, and nowhere else."""
    bump = check(jumps=["exp(-(t - 50)^2)*a(0)*a(1)"], parameters={"t": (0, math.inf)})
    evidence.holds("Narrow leaks missed", bump.witness is None, COUNT)
    for end, verdict in ((1, "closed"), (1.001, "open")):
        found = check(hamiltonian="(sqrt((1 - p)^2) - 1 + p)*n(0)*n(1)", parameters={"p": (0, end)})
        evidence.holds("Wrong verdicts on a range", found.verdict != verdict, COUNT)


@topic.claim(
    "The smallest mixtures of jumps that close",
    r"\sum_k r_k \, \mathrm{leak}(L_k) = 0, \quad r_k \ge 0",
)
def closing_mixtures(evidence: Evidence) -> None:
    """Of eight jumps on a bond, only equal hopping both ways and equal loss and gain of pairs
    close. For several jumps that mix these, the exact list must be the one that a search over all
    subsets finds in floating point."""

    def solved(jumps: list[str]) -> Any:
        rated = [f"sqrt(r{k})*({jump})" for k, jump in enumerate(jumps)]
        return check(jumps=rated, parameters={f"r{k}": (0, math.inf) for k in range(len(jumps))})

    right, left, lose, gain = "adag(1)*a(0)", "adag(0)*a(1)", "a(0)*a(1)", "adag(0)*adag(1)"
    dressed = ["n(0)*a(1)", "(1 - n(0))*a(1)", "n(1)*a(0)", "(1 - n(1))*a(0)"]
    expected = ("r0 = r1 and r2 = r3 and r4 = 0 and r5 = 0 and r6 = 0 and r7 = 0",)
    wrong = solved([left, right, lose, gain, *dressed]).conditions != expected
    evidence.holds("Wrong conditions for the eight jumps", wrong, COUNT)

    jumps = [left, right, f"2*{left}", f"3*{right}", lose, gain, f"2*{gain}", f"{left} + {right}"]
    jumps += [f"adag(2)*a({k})" for k in (0, 1)] + [f"adag({k})*a(2)" for k in (0, 1)]
    leaks = [{leak[:2]: leak.coefficient for leak in check(jumps=[j]).leaks} for j in jumps]
    matrix = np.array([[row.get(key, 0) for row in leaks] for key in set().union(*leaks)])
    searched = set()
    for size in range(1, np.linalg.matrix_rank(matrix) + 2):
        for subset in itertools.combinations(range(len(jumps)), size):
            kernel = scipy.linalg.null_space(matrix[:, subset].real, rcond=1e-9)
            if kernel.shape[1] == 1 and (kernel * kernel[0] > 1e-9).all():
                searched.add(tuple(f"r{k}" for k in subset))
    listed = {tuple(mixture) for mixture in solved(jumps).mixtures.smallest}
    evidence.holds("Mixtures on one list and not on the other", len(listed ^ searched), COUNT)
