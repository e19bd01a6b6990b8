"""The operations and Lindblad equations of both engines, each held to its definition."""

from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import check
from crosscheck._types import Array
from crosscheck._validation.claims import cases
from crosscheck._validation.claims.registry import COUNT, Evidence, Topic, max_diff
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_pairing

topic = Topic("Definitions of the operations")

SITES = 3


def _both_engines(
    evidence: Evidence, closed: hy.Operation, exact: ef.Operation, state: ef.State, after: Array
) -> None:
    """Each engine must turn `state` into the density matrix `after`."""
    name, (g, f) = type(closed).__name__, cases.correlators(state.to_array())
    evidence.holds(f"{name} on ρ", max_diff(exact(state).to_array(), after))
    image, expected = closed(hy.Correlations(g, f)), cases.correlators(after)
    evidence.holds(f"{name} on G and F", max_diff((image.g, image.f), expected))
    if not closed.needs_pairing:
        evidence.holds(f"{name} on G and F", max_diff(closed(g), expected[0]))


@topic.claim(
    "Each operation is its Kraus map",
    r"\rho \to \sum_\nu A_\nu\, \rho\, A_\nu^\dagger, \quad "
    r"G_{ij} \to \sum_\nu \langle A_\nu^\dagger\, a_i^\dagger a_j\, A_\nu \rangle",
)
def direct_calls(evidence: Evidence) -> None:
    """The Kraus operators of each operation are written out in QuTiP's matrices. The operation of
    each engine is then called, as a user would call it, on a non-Gaussian state with pairing."""
    h, delta = random_hamiltonian(SITES, evidence.rng), random_pairing(SITES, evidence.rng)
    state = ef.State.random(SITES, evidence.rng, conserve_number=False)
    ladders, one, rho = cases.ladders(SITES), np.eye(2**SITES), state.to_array()
    turn, squeeze = (cases.propagator(cases.many_body(h, d), 0.7) for d in (None, delta))
    rows: list[tuple[str, tuple[Any, ...], dict[str, Any], list[Array]]] = [
        ("Identity", (), {}, [one]),
        ("FreeEvolution", (h, 0.7), {}, [turn]),
        ("FreeEvolution", (h, 0.7), {"pairing": delta}, [squeeze]),
        ("Rotation", (cases.propagator(h, 0.7),), {}, [turn]),
        ("Bogoliubov", cases.bogoliubov(h, delta, 0.7), {}, [squeeze]),
    ]
    for mode in (1, random_mode(SITES, evidence.rng)):
        a = ladders[mode] if isinstance(mode, int) else np.tensordot(mode.conj(), ladders, 1)
        n = a.conj().T @ a
        rows += [
            ("Detect", (mode,), {}, [n, one - n]),
            ("Extract", (mode,), {}, [a, one - n]),
            ("Inject", (mode,), {}, [a.conj().T, n]),
            ("Extract", (mode, 0.4), {}, [0.8 * a, one - 0.4 * n]),
            ("Inject", (mode, 0.4), {}, [0.8 * a.conj().T, one - 0.4 * (one - n)]),
        ]
    for name, given, named, kraus in rows:
        closed, exact = (getattr(engine, name)(*given, **named) for engine in (hy, ef))
        _both_engines(evidence, closed, exact, state, cases.kraus_sum(kraus, rho))

    def cycle(engine: Any) -> Any:
        return engine.Cycle([engine.Extract(1), engine.FreeEvolution(h, 0.7)])

    def mix(engine: Any) -> Any:
        return engine.Mix([(0.3, cycle(engine)), (0.7, engine.Identity())])

    cycled = cases.kraus_sum([turn @ ladders[1], turn @ ladders[1] @ ladders[1].T], rho)
    _both_engines(evidence, cycle(hy), cycle(ef), state, cycled)
    _both_engines(evidence, mix(hy), mix(ef), state, 0.3 * cycled + 0.7 * rho)
    sizes = [mix(hy).size, mix(ef).size, hy.Detect(1).size, ef.Detect(1).size]
    evidence.holds("Wrong sizes", sizes != [SITES, SITES, None, None], COUNT)

    flip = ef.Kraus([ef.a(2), ef.adag(2)])
    derived = check(flip.operators).operation
    assert isinstance(derived, hy.Derived)
    _both_engines(evidence, derived, flip, state, cases.kraus_sum([ladders[2], ladders[2].T], rho))


def _lindblad_terms(gain: Array, loss: Array, dephasing: Array) -> list[tuple[Any, Array, Array]]:
    a = cases.ladders(SITES)
    terms = [(rate, a[i].T, a[j]) for (i, j), rate in np.ndenumerate(gain)]
    terms += [(rate, a[j], a[i].T) for (i, j), rate in np.ndenumerate(loss)]
    return terms + [(rate, a[i].T @ a[i], a[i].T @ a[i]) for i, rate in enumerate(dephasing)]


@topic.claim(
    "Rates as numbers, arrays and matrices",
    r"\dot{\rho} = -i [H, \rho] + \sum_{ij} \Gamma^+_{ij} \left( a_i^\dagger \rho\, a_j - "
    r"\tfrac{1}{2} \{ a_j a_i^\dagger, \rho \} \right) + \sum_{ij} \Gamma^-_{ij} \left( "
    r"a_j\, \rho\, a_i^\dagger - \tfrac{1}{2} \{ a_i^\dagger a_j, \rho \} \right) "
    r"+ \sum_i \kappa_i\, \mathcal{D}[n_i]\, \rho",
)
def rates(evidence: Evidence) -> None:
    """This generator is written out in QuTiP's matrices and exponentiated. Both engines get the
    same rates as one number for all sites, as an array, and as complex matrices."""
    h, state = random_hamiltonian(SITES, evidence.rng), ef.State.random(SITES, evidence.rng)
    rho, one, arrays = state.to_array(), np.eye(SITES), evidence.rng.uniform(size=(3, SITES))
    matrices = random_g(SITES, evidence.rng), random_g(SITES, evidence.rng), arrays[2]
    forms: dict[str, tuple[Any, Any]] = {
        "Numbers": ((0.3, 0.5, 0.4), (0.3 * one, 0.5 * one, np.full(SITES, 0.4))),
        "Arrays": (arrays, (np.diag(arrays[0]), np.diag(arrays[1]), arrays[2])),
        "Matrices": (matrices, matrices),
    }
    for form, ((gain, loss, dephasing), meant) in forms.items():
        generator = cases.lindblad_generator(cases.many_body(h), _lindblad_terms(*meant))
        after = cases.flowed(generator, rho, 0.9)
        exact = ef.Lindblad(h, gain=gain, loss=loss, dephasing=dephasing)
        evidence.holds(f"{form}, on ρ", max_diff(ef.evolve(exact, state, 0.9).to_array(), after))
        closed, g = hy.Lindblad(h, gain, loss, dephasing), state.two_point()
        evidence.holds(
            f"{form}, on G", max_diff(hy.evolve(closed, g, 0.9), cases.correlators(after)[0])
        )
        matrix, source = hy.superoperator(closed)
        change = cases.correlators((generator @ rho.ravel()).reshape(rho.shape))[0]
        evidence.holds(f"{form}, on G", max_diff(matrix @ g.ravel() + source, change.ravel()))


@topic.claim(
    "A Lindblad equation as one step of a period",
    r"\rho \to e^{\tau \mathcal{L}} \rho, \quad \mathcal{L} \rho = -i [H, \rho] + "
    r"\sum_L \left( L \rho L^\dagger - \tfrac{1}{2} \{ L^\dagger L, \rho \} \right)",
)
def lindblad_evolution(evidence: Evidence) -> None:
    """The generator is written out in QuTiP's matrices and exponentiated. It has dephasing, and in
    a second trial also pairing and a jump that mixes a with a†."""
    h, delta = random_hamiltonian(SITES, evidence.rng), random_pairing(SITES, evidence.rng)
    state, a = ef.State.random(SITES, evidence.rng, conserve_number=False), cases.ladders(SITES)
    for paired in (0, 1):
        jump = hy.LinearJump([0.6, 0.2j, 0], [0, 0, 0.5j * paired])
        closed = hy.Lindblad(h, {2: 0.25}, {}, {1: 0.16}, pairing=paired * delta, terms=[jump])
        mixing = 0.6 * ef.a(0) + 0.2j * ef.a(1) + 0.5j * paired * ef.adag(2)
        jumps = [mixing, 0.5 * ef.adag(2), 0.4 * ef.n(1)]
        exact = ef.LindbladEvolution(ef.Lindblad(ef.quadratic(h, paired * delta), jumps), 0.9)

        hamiltonian = cases.many_body(h, paired * delta)
        first = 0.6 * a[0] + 0.2j * a[1] + 0.5j * paired * a[2].T
        matrices = [first, 0.5 * a[2].T, 0.4 * a[1].T @ a[1]]
        generator = cases.lindblad_generator(hamiltonian, [(1, m, m.conj().T) for m in matrices])
        after = cases.flowed(generator, state.to_array(), 0.9)
        _both_engines(evidence, hy.LindbladEvolution(closed, 0.9), exact, state, after)

        stored = (exact.equation.hamiltonian, *exact.equation.jumps)
        found = [polynomial.to_sparse(SITES).toarray() for polynomial in stored]
        evidence.holds("H and the jumps, read back", max_diff(found, [hamiltonian, *matrices]))
        evidence.holds("τ, read back", max_diff(exact.tau, 0.9))
