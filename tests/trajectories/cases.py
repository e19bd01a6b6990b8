"""Starts and processes with complex h, one for each way in which a trajectory can be run."""

import numpy as np
import scipy.linalg

import hierarchy as hy
from crosscheck import testing

SITES = 4


def start_of(rng, paired, pure, sites=SITES):
    h = testing.random_hamiltonian(sites, rng)
    beta = np.inf if pure else 1.5
    if paired:
        return hy.thermal_state(h, beta, pairing=testing.random_pairing(sites, rng))
    g = hy.ground_state(h, sites // 2) if pure else hy.thermal_state(h, beta)
    return hy.Correlations(g, gaussian=True)


def sometimes(p, operation):
    return hy.Mix([(p, operation), (1 - p, hy.Identity())])


def monitored(h, p, eps=1, tau=0.5, pairing=None):
    watch = [sometimes(p, hy.Detect(site, eps)) for site in range(len(h))]
    return hy.Cycle([hy.FreeEvolution(h, tau, pairing=pairing), *watch])


def processes(rng, paired):
    h, other = (testing.random_hamiltonian(SITES, rng) for _ in range(2))
    delta = testing.random_pairing(SITES, rng) if paired else None
    mode, u, v = (testing.random_mode(SITES, rng) for _ in range(3))
    free = hy.FreeEvolution(h, 0.7, pairing=delta)
    turn = hy.Rotation(testing.random_unitary(SITES, rng))
    if paired:
        doubled = np.block([[other, delta], [-delta.conj(), -other.conj()]])
        turn = hy.Bogoliubov(*np.hsplit(scipy.linalg.expm(-1j * doubled)[:SITES], 2))
    terms = [hy.LinearJump(0.6 * u, 0.5 * v * paired), hy.LinearJump(0 * u, 0.4 * v)]
    dephased = hy.Lindblad(h, dephasing={0: 0.7, tuple(mode): 0.5}, pairing=delta)
    baths = hy.Lindblad(h, {0: 0.8}, {tuple(mode): 0.6}, {2: 0.5}, pairing=delta, terms=terms)
    attempt = hy.Mix(
        [
            (0.4, hy.Inject(mode, 0.6)),
            (0.0, turn),
            (0.6, hy.Cycle([hy.Extract(1, 0.8), sometimes(0.5, hy.Detect(2, 0.4))])),
        ]
    )
    # Two modes at an exceptional point, where the drift has no basis of eigenvectors.
    defective = hy.Lindblad(np.kron(np.eye(2), [[0, 0.25j], [-0.25j, 0]]), {2: 1}, {0: 1})
    return {
        "monitored": monitored(h, 0.4, pairing=delta),
        "one unitary": hy.Cycle([attempt, free, hy.Detect(3, 0.5)]),
        "several unitaries": hy.Cycle([free, attempt, turn, hy.Detect(mode), turn, hy.Extract(0)]),
        "random unitaries": hy.Cycle([free, attempt, hy.Mix([(0.5, turn), (0.5, free)]), attempt]),
        "no unitary": attempt,
        "dephasing": dephased,
        "baths": baths,
        "exceptional point": defective,
        "closed": hy.Lindblad(h, pairing=delta),
        "Lindblad steps": hy.Cycle(
            [
                turn,
                sometimes(0.6, hy.LindbladEvolution(baths, 0.8)),
                hy.Inject(3, 0.3),
                hy.LindbladEvolution(dephased, 0.5),
            ]
        ),
    }


NAMES = list(processes(np.random.default_rng(0), False))
