import numpy as np
import pytest

import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from crosscheck.testing import random_hamiltonian, random_pairing, random_state
from hierarchy._transport.two_time import BLOCK, two_time_of_site
from tests.references import close
from tests.transport.cases import SITES, correlations, names, processes

H = random_hamiltonian(SITES, 0)
WEAKLY_DAMPED = {
    "period": hy.current_injection(H, 0, 2, r=0.005, alpha=0.3, tau=0.7),
    "paired equation": hy.Lindblad(H, {0: 0.01}, {2: 0.01}, pairing=random_pairing(SITES, 1)),
}
"""Something is left of these after several hundred steps, whose rounding adds up."""


@pytest.mark.parametrize("name", names())
def test_against_an_auxiliary_mode(name, rng):
    process, state = processes()[name], random_state(SITES, rng, conserve_number=False)
    times = [2.5, 0, 0.3, 2.5] if isinstance(process, hy.Lindblad) else [3, 0, 1, 3]
    found = hy.two_time(process, correlations(state, process), times)
    close(found, fock.two_time(process, state, times))


@pytest.mark.parametrize("name", WEAKLY_DAMPED)
@pytest.mark.parametrize("count", [2, BLOCK, 2 * BLOCK + 5])
def test_one_column_in_blocks_of_times(name, count, rng):
    process, state = WEAKLY_DAMPED[name], random_state(SITES, rng, conserve_number=False)
    unit, multiples = 0.3 if isinstance(process, hy.Lindblad) else 1, np.arange(count) * 7 // 5
    found = two_time_of_site(process, correlations(state, process), 1, unit, multiples)
    some = np.arange(count)[::-37]
    assert np.abs(found[-1]).max() > 1e-3
    close(found[some], fock.two_time(process, state, unit * multiples[some])[:, :, 1], 1e-11)


def test_the_mean_energy_turns_the_phase():
    level, times = hy.Lindblad([[1000.0]], gain={0: 0.1}, loss={0: 0.3}), np.linspace(0, 5, 40)
    expected = 0.25 * np.exp((1000j - 0.2) * times)
    close(hy.two_time(level, [[0.25]], times)[:, 0, 0], expected, 1e-11)  # phases of up to 5000
    step = hy.LindbladEvolution(level, times[1])
    close(hy.two_time(step, [[0.25]], range(40))[:, 0, 0], expected, 1e-11)


@pytest.mark.parametrize("times", [None, 3, "3", [], [-1], [0.5], [np.nan], [[1]], [1j], [10**10]])
def test_bad_times(times):
    with pytest.raises(hy.InputError, match=r"times|periods"):
        hy.two_time(hy.Inject(0), hy.vacuum(2), times)


def test_a_time_beyond_rounding_is_refused():
    with pytest.raises(hy.InputError, match="rounding would show"):
        hy.two_time(hy.Lindblad(hy.chain(2)), hy.vacuum(2), [1e15])
