"""One process of every kind, for the tests of the reference route and the certificate."""

from functools import cache

import numpy as np
import scipy.linalg

import crosscheck as cc
import hierarchy as hy
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing, random_unitary

DERIVED = {
    "flip": {"operation": ["a(0)", "adag(0)"]},
    "copy": {"operation": ["n(0)*adag(1)", "n(0)*n(1)", "(1-n(0))*a(1)", "(1-n(0))*(1-n(1))"]},
    "splitter": {"operation": ["exp(0.4*((1+2j)*adag(0)*a(1) - (1-2j)*adag(1)*a(0)))"]},
    "pair rotation": {"operation": ["exp(0.4j*(adag(0)*adag(1) + a(1)*a(0)))"]},
    "hopping": {
        "hamiltonian": "0.3j*adag(0)*a(1) - 0.3j*adag(1)*a(0)",
        "jumps": ["adag(0)*a(1)", "adag(1)*a(0)", "0.5*adag(1) + 0.3j*adag(0)"],
    },
    "pair noise": {"jumps": ["a(0)*a(1)", "adag(1)*adag(0)"]},
}
NOT_POSITIVE = ("flip", "pair noise")


@cache
def derived(name):
    operation = cc.check(**DERIVED[name], name=name).operation
    return operation.at(*(2, 0)[: len(operation.sites)])


def every_kind(sites, seed=0):
    """Processes with a unique steady state, by name."""
    rng = np.random.default_rng(seed)
    h, delta = random_hamiltonian(sites, rng), random_pairing(sites, rng)
    u, v, w = (random_mode(sites, rng) for _ in range(3))
    free, last = hy.FreeEvolution(h, 0.7), sites - 1
    kicks = hy.Cycle([hy.Inject(u, 0.6), hy.Detect(1), hy.Extract(last, 0.3), hy.Detect(v)])
    rotation = hy.Rotation(random_unitary(sites, rng))
    squeeze = scipy.linalg.expm(-1j * np.block([[h, delta], [delta.conj().T, -h.T]]))
    baths = {"gain": {0: 0.3}, "loss": {tuple(u): 0.5}, "dephasing": {1: 0.4, tuple(v): 0.2}}
    jumps = [hy.LinearJump(0.7 * v, 0 * v), hy.LinearJump(0 * w, 0.4 * w)]
    processes = {
        "paper": hy.current_injection(h, 0, last, r=0.6, alpha=0.35, tau=0.7, eps_a=0.45),
        "modes": hy.Cycle([free, kicks, rotation, hy.Extract(w)]),
        "mixed unitaries": hy.Mix([(0.3, free), (0.2, rotation), (0.5, kicks), (0, free)]),
        "paired": hy.Cycle([kicks, hy.FreeEvolution(h, -0.7, pairing=delta)]),
        "Bogoliubov": hy.Cycle([kicks, hy.Bogoliubov(*np.hsplit(squeeze[:sites], 2)), rotation]),
        "Lindblad": hy.Lindblad(h, **baths, terms=jumps),
        "paired Lindblad": hy.Lindblad(h, **baths, pairing=delta),
        "linear jumps": hy.Lindblad(
            h, terms=[hy.LinearJump(0.6 * u, 0.4 * v), hy.LinearJump(*np.outer([1, 0.5j], w))]
        ),
    }
    for name in ("Lindblad", "paired Lindblad"):
        processes[f"{name} step"] = hy.Cycle([hy.LindbladEvolution(processes[name], 1.3), kicks])
    for name in DERIVED:
        part = derived(name)
        if isinstance(part, hy.DerivedTerm):
            processes[name] = hy.Lindblad(h, **baths, terms=[part])
        else:
            processes[name] = hy.Cycle([part, kicks, free])
    return processes
