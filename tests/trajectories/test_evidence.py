"""The statistical tests raise the alarm exactly where the bets have won enough, and no sooner."""

import itertools
import math

import numpy as np
import pytest

import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck.testing import _ensembles
from crosscheck.testing._betting import smallest_shown, stakes, winnings
from crosscheck.testing._born_bets import MOST_STAKES
from tests.references import close


@pytest.mark.parametrize("samples", [1, 7, 8, 1000])
def test_some_stake_is_near_the_best_and_none_can_ruin(samples):
    shares = stakes(samples)
    assert 0 < shares.min() <= shares.max() < 1
    assert len(shares) <= math.log2(samples) + 1
    # A stake below 2/samples cannot win enough to matter.
    for best in np.geomspace(min(2 / samples, 1), 1, 50):
        assert np.abs(np.log2(shares / best)).min() <= 0.5


def test_winnings_are_those_of_a_gambler(rng):
    least = np.array([0.1, 0.5, 2])
    excess = rng.uniform(0, 1, (20, 3)) * [0.5, 3, 1] - least
    excess[0] = -least
    wealth = [(1 + stake * excess / least).prod(axis=0) for stake in stakes(20)]
    close(winnings(excess, least), [*np.log(wealth).max(axis=0)[:2], 0])


@pytest.mark.parametrize("threshold", [0.0013, 0.02, 0.7])
def test_the_smallest_error_shown_is_rounded_up_by_a_tenth_at_most(threshold):
    assert threshold <= smallest_shown(lambda error: error >= threshold, 1e-3) <= 1.1 * threshold


@pytest.mark.parametrize(("density", "found", "bias"), [(0.3, 1, 0), (0.3, 1, 0.1), (0.8, 0, 0.2)])
def test_the_alarm_of_a_mean_comes_when_the_wealth_outgrows_all_ways_to_bet(density, found, bias):
    """Every state is at one end, so each bet wins at the odds of that end."""
    count, chance = 12, 1 - abs(found - density) + bias
    wealth = (1 + stakes(count).max() * (1 / chance - 1)) ** count
    level = 2 * len(stakes(count)) / wealth

    def judge(false_alarm):
        states, options = [[[found]]] * count, {"bias": bias, "false_alarm": false_alarm}
        testing.assert_unravels(hy.Identity(), [[density]], 1, states, order=2, **options)

    with pytest.raises(AssertionError, match=r"G\[0, 0\]"):
        judge(1.01 * level)
    with pytest.raises(ValueError, match="too few"):
        judge(0.99 * level)


def test_the_alarm_of_the_born_rule_comes_when_the_wealth_outgrows_all_ways_to_bet():
    """Eleven rival rules bet on all events together, and share a twelfth of the level."""
    count, chance = 5, 0.03  # too certain for the bet on smooth rules
    wealth = (1 + stakes(count).max() * (1 / chance - 1)) ** count
    level, histories = 12 * 11 * MOST_STAKES / wealth, [[(hy.Detect(0), 1)]] * count
    with pytest.raises(AssertionError, match="always the outcome 1"):
        testing.assert_born_rule([[chance]], histories, false_alarm=1.01 * level)
    with pytest.raises(ValueError, match="too few"):
        testing.assert_born_rule([[chance]], histories, false_alarm=0.99 * level)


def test_each_quantity_is_the_mean_of_its_operator_and_fills_its_range(rng):
    """The promise on false alarms holds only if no state lies outside those ranges."""
    expected = correlations_of(testing.random_state(3, rng), 4, False)
    mean, pairs = expected.g.diagonal().real, np.triu_indices(3, 1)
    fillings = np.array(list(itertools.product((0, 1), repeat=3)))
    finals = [hy.Correlations(np.diag(filling)) for filling in fillings]
    of_pairs, overall = _ensembles._of_pairs(finals, expected)
    away = fillings - mean
    close(of_pairs.values, away[:, pairs[0]] * away[:, pairs[1]])
    close(overall.values[:, 0], away.mean(axis=1) ** 2)
    close([of_pairs.low, of_pairs.high], [of_pairs.values.min(0), of_pairs.values.max(0)])
    close([overall.low, overall.high], [0, overall.values.max()])
    both = np.einsum("ijji->ij", expected.g2).real
    close(of_pairs.expected, (both - np.outer(mean, mean))[pairs])
    close(of_pairs.slack, 1 + np.maximum(mean[pairs[0]] + mean[pairs[1]], 1))

    shared = [np.array([[1, z, 0], [np.conj(z), 1, 0], [0, 0, 0]]) / 2 for z in (1, -1, 1j, -1j)]
    for group in _ensembles._of_g(finals + [hy.Correlations(g) for g in shared], expected):
        close([group.low, group.high], [group.values.min(), group.values.max()])


def test_pairing_enters_the_density_correlations_of_a_gaussian_state():
    """In (|00⟩ + |11⟩)/√2 the two densities always agree."""
    paired = hy.Correlations(np.eye(2) / 2, np.array([[0, 0.5j], [-0.5j, 0]]))
    of_pairs, _ = _ensembles._of_pairs([paired], paired)
    close(of_pairs.values, [[0.25]])


@pytest.mark.parametrize(("part", "element"), [("real", 0.5), ("imaginary", 0.5j)])
def test_the_alarm_names_the_element_that_is_off(part, element):
    wrong = np.eye(3, dtype=complex) / 2
    wrong[1, 2], wrong[2, 1] = element, np.conj(element)
    with pytest.raises(AssertionError, match=rf"the {part} part of G\[1, 2\]"):
        testing.assert_unravels(hy.Identity(), np.eye(3) / 2, 1, [wrong] * 60, order=2)
