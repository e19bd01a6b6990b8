import numpy as np
import pytest
import scipy.linalg

import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from tests.crosscheck.processes import derived
from tests.references import close
from tests.transport.cases import LEFT, names, processes

STENCIL = 1e-9
"""The reference differentiates numerically, which leaves about 1e-11."""

REFUSED = {"mixing jump": "LinearJump mixes a with a†"}


@pytest.mark.parametrize("name", names(*REFUSED))
def test_against_counting_in_fock_space(name):
    process = processes()[name]
    for through in [LEFT] if name in ("linear jumps", "dephased step") else [LEFT, [1], range(3)]:
        close(hy.current_noise(process, through), fock.current_noise(process, through), STENCIL)


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_counted_is_refused_by_name(name):
    with pytest.raises(hy.InputError, match=REFUSED[name]):
        hy.current_noise(processes()[name], LEFT)


def test_a_gaussian_state_needs_no_g2():
    """A clean wire has the same noise at any length. G2 would not fit in memory here."""
    short, long = (hy.Lindblad(hy.chain(n), gain={0: 1.0}, loss={n - 1: 0.4}) for n in (3, 150))
    close(hy.current_noise(long, [0]), fock.current_noise(short, [0]), STENCIL)


def test_the_fano_factor_of_a_dephased_chain():
    wire = hy.Lindblad(hy.chain(4), gain={0: 1.0}, loss={3: 1.0}, dephasing=2.0)
    fano = hy.current_noise(wire, [0]) / hy.current(wire, hy.steady_state(wire), [0])
    close(fano, 0.37419651, 1e-8)  # from counting in Fock space, to eight places


def test_too_large_for_g2():
    process = hy.current_injection(hy.chain(400), 0, 399, r=0.1, alpha=0.5, tau=1)
    with pytest.raises(hy.InputError, match=r"needs G2; but .* too large"):
        hy.current_noise(process, [0])


def test_weak_coupling_gives_the_fano_factor_of_two_barriers():
    a, b = 3e-12, 1e-12
    level = hy.Lindblad(hy.chain(2), gain={0: a}, loss={1: b})
    fano = hy.current_noise(level, [0]) / hy.current(level, hy.steady_state(level), [0])
    close(fano, (a**2 + b**2) / (a + b) ** 2, 1e-9)


@pytest.mark.parametrize(("dephasing", "as_step"), [({}, False), ({0: 0.5}, False), ({}, True)])
def test_dark_modes_do_no_harm(dephasing, as_step):
    process = hy.Lindblad(hy.ring(4), gain={0: 1.0}, loss={2: 0.6}, dephasing=dephasing)
    process = hy.LindbladEvolution(process, 0.8) if as_step else process
    close(hy.current_noise(process, [0]), fock.current_noise(process, [0]), STENCIL)


def test_a_conserved_quantity_elsewhere_does_no_harm():
    h = scipy.linalg.block_diag(hy.chain(2), hy.chain(2))
    process = hy.Lindblad(h, gain={0: 1.0}, loss={1: 0.6}, dephasing={2: 0.5})
    close(hy.current_noise(process, [0]), fock.current_noise(process, [0]), STENCIL)


@pytest.mark.filterwarnings("ignore:Some modes may be dark")
def test_noise_that_depends_on_the_start_is_refused():
    """Site 1 never changes, and is copied into site 0, which is emptied elsewhere."""
    swap = hy.Rotation(np.eye(3)[[2, 1, 0]])
    process = hy.Cycle([derived("copy").at(1, 0), swap, hy.Extract(2, 0.5)])
    with pytest.raises(hy.NotUniqueError, match="depends on the value that it starts with"):
        hy.current_noise(process, [2])


def test_modes_dark_to_rounding_give_a_warning():
    potential = 4 * np.cos(np.pi * (np.sqrt(5) - 1) * np.arange(1, 56))
    ends = {0: 0.5, 54: 0.5}
    with pytest.warns(UserWarning, match="dark only to rounding"):
        hy.current_noise(hy.Lindblad(hy.chain(55) + np.diag(potential), ends, ends), [0])
