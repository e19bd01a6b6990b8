"""A convention, against the means and the Hamiltonian of its own operators in Fock space."""

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck._verify.compare import distance
from tests.references import close

SITES = 3
DEFINITIONS = {
    "Majorana": (lambda a, adag: (a + adag, 1j * (adag - a)), lambda x, y: 0.5j * (x * y - y * x)),
    "Majorana products": (lambda a, adag: (1j * (a - adag), a + adag), lambda x, y: x * y / 2),
    "Nambu": (lambda a, adag: (a, adag), lambda x, y: x * y.dag()),
    "Nambu, creators first": (lambda a, adag: [adag, -1j * a], lambda x, y: x.dag() * y),
    "transposed": (lambda a, adag: a, lambda x, y: y.dag() * x),
    "holes": (lambda a, adag: (a,), lambda x, y: x * y.dag() - y.dag() * x),
}


def elements(name, interleaved):
    operators, element = DEFINITIONS[name]
    table = [np.ravel([operators(ef.a(i), ef.adag(i))]) for i in range(SITES)]
    listed = np.ravel(table, "C" if interleaved else "F")
    return [[element(x, y) for y in listed] for x in listed]


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize("name", DEFINITIONS)
def test_states_and_hamiltonians_convert_both_ways(name, interleaved, rng):
    mine = testing.Convention(*DEFINITIONS[name], interleaved=interleaved)
    table, rho = elements(name, interleaved), ef.State.random(SITES, rng, conserve_number=False)
    matrix, paired = [[rho.expect(x) for x in row] for row in table], len(table) > SITES
    state = correlations_of(rho, pairing=paired)
    close(mine.write(state), matrix)
    assert distance(mine.read(matrix), state) < 1e-12
    assert (mine.read(matrix).f is not None) == paired

    h, delta = testing.random_hamiltonian(SITES, rng), paired * testing.random_pairing(SITES, rng)
    m = mine.write_hamiltonian(h, delta)
    total = sum(complex(m[p, q]) * table[p][q] for p, q in np.ndindex(m.shape))
    difference = (total - ef.quadratic(h, delta)).to_sparse(SITES).toarray()
    close(difference, difference[0, 0] * np.eye(2**SITES))
    close(mine.read_hamiltonian(m), [h, delta])


def test_a_hamiltonian_that_is_given_in_one_triangle():
    """Σ m_pq γ_p γ_q·i with m₁₂ = 1 alone is iγ₁γ₂ = (a₀ − a₀†)(a₁ + a₁†)."""
    mine, m = testing.Convention(*DEFINITIONS["Majorana"], interleaved=True), np.zeros((4, 4))
    m[1, 2] = 1
    close(mine.read_hamiltonian(m), [[[0, -1], [-1, 0]], [[0, -1], [1, 0]]])


def test_what_a_convention_refuses(rng):
    majorana = testing.Convention(*DEFINITIONS["Majorana"])
    nambu = testing.Convention(*DEFINITIONS["Nambu"], interleaved=True)
    other_order = testing.Convention(*DEFINITIONS["Nambu"]).write(testing.random_g(3, rng))
    for call, message in (
        (lambda: nambu.read(other_order), "does not have the symmetry.*interleaved"),
        (lambda: majorana.read(np.zeros((3, 3))), "2 rows a site"),
        (lambda: majorana.read_hamiltonian([[0, 1j], [-1j, 0]]), "not Hermitian"),
        (lambda: testing.Convention(lambda a, adag: a, lambda x, y: x * y), "do not determine G"),
        (lambda: testing.Convention(lambda a, adag: adag * a, lambda x, y: x * y), "linear in a"),
        (lambda: testing.Convention(lambda a, adag: a + adag, lambda x, y: x * y), "determine G"),
    ):
        with pytest.raises(cc.InputError, match=message):
            call()


def test_a_matrix_of_twice_the_size_points_to_it():
    equation, g = hy.Lindblad(hy.chain(2), gain=1), np.eye(2)
    doubled = testing.Convention(*DEFINITIONS["Majorana"]).write(g)
    for call in (
        lambda: testing.assert_steady(equation, doubled),
        lambda: testing.assert_evolves(equation, g, 1, doubled),
        lambda: testing.assert_evolves(equation, doubled, 1, doubled),
        lambda: testing.assert_follows(g, [], doubled),
        lambda: testing.assert_unravels(equation, g, 1, [doubled]),
        lambda: testing.assert_valid_g(doubled),
    ):
        with pytest.raises((AssertionError, cc.InputError), match="testing.Convention"):
            call()
