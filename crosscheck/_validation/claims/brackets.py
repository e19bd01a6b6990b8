"""The bounds that check a gap beyond Fock space."""

import hierarchy as hy
from crosscheck._reference import fock_transport
from crosscheck._types import Process
from crosscheck._validation.claims.registry import COUNT, Evidence, Tolerance, Topic
from crosscheck._verify.gap import TOLERANCE, Bracket, bracket_gap
from crosscheck.testing import random_hamiltonian, random_pairing

topic = Topic("Bounds on the gap")

NARROW = Tolerance(TOLERANCE, "The relative error that the gap is promised to stay below.")


def _covers(evidence: Evidence, process: Process, true: float, claimed: float) -> Bracket:
    found = bracket_gap(process, claimed)
    evidence.holds("Gaps outside their bounds", not found.low <= true <= found.high, COUNT)
    return found


@topic.claim(
    "The gap is bracketed",
    r"e^{-s} X - \Lambda(X) > 0 \;\Rightarrow\; (\text{gap} > s \iff X > 0)",
)
def gap_bracket(evidence: Evidence) -> None:
    """The gaps are known from Fock space, or exactly where every site has the same loss. The
    bounds must enclose each one closely, and exclude a value that is 1% off. Where modes are dark,
    or pairing meets dephasing, the equivalence fails, and the bounds must still hold."""
    h, delta = random_hamiltonian(3, evidence.rng), random_pairing(3, evidence.rng)
    chain, pairs = hy.kitaev_chain(3, mu=0.7)
    small: dict[str, Process] = {
        "The paper's process": hy.current_injection(h, 0, 2, r=0.6, alpha=0.35, tau=0.7),
        "Dephasing": hy.Lindblad(h, {0: 0.3}, {2: 0.5}, 0.4),
        "Pairing": hy.Lindblad(h, {0: 0.3}, {2: 0.5}, pairing=delta),
        "Two unequal Majorana rates": hy.Lindblad(chain, loss={0: 0.8}, pairing=pairs),
    }
    known = {name: (process, fock_transport.gap(process)) for name, process in small.items()}
    sites = 12 if evidence.quick else 100
    lossy = hy.Lindblad(random_hamiltonian(sites, evidence.rng), loss=1.0, dephasing=0.5)
    known[f"Loss everywhere for a time of 60, N = {sites}"] = hy.LindbladEvolution(lossy, 60), 60
    for name, (process, true) in known.items():
        found = _covers(evidence, process, true, true)
        evidence.holds(f"{name}: relative width", (found.high - found.low) / true, NARROW)
        for wrong in (0.99 * true, 1.01 * true):
            refuted = _covers(evidence, process, true, wrong).refutes(wrong)
            evidence.holds("Wrong gaps that were not excluded", not refuted, COUNT)

    for process in (
        hy.Lindblad(hy.chain(3), {1: 1.0}, {1: 1.0}),
        hy.Lindblad(h, {0: 0.3}, {2: 0.5}, 0.4, pairing=delta),
    ):
        true = fock_transport.gap(process)
        _covers(evidence, process, true, true)
