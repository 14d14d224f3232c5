import numpy as np
import pytest
from pytest import approx

from engine import Rule, theory
from engine.macro.measured import JUMP_SIZES
from engine.theories.jumps import MeasuredJumps, chain_jumps, measure_jumps, predict_jumps, ring_is_large_enough
from tests.running import advanced


def test_small_jumps_are_as_likely_as_predicted():
    paper = theory("paper", 500)
    counted = measure_jumps(advanced(500, 1, 10**6).snapshot(), paper.rho_eq)
    is_small = np.abs(JUMP_SIZES) <= 2
    predicted = predict_jumps(paper, 500, Rule(), JUMP_SIZES[is_small])
    assert counted.fallback_rho is None
    assert counted.probabilities(is_small) == approx(predicted.probabilities, rel=0.04)


def test_the_median_density_serves_where_no_avalanche_leaves_the_ring_full_enough():
    snapshot = advanced(500, 1, 10**5).snapshot()
    counted = measure_jumps(snapshot, rho=0.9)
    assert counted.total > 0
    assert counted.fallback_rho == approx(snapshot.rho.value, abs=0.02)


def test_a_short_run_waits_for_jumps_from_the_density_that_was_asked_for():
    counted = measure_jumps(advanced(500, 1, 2000, burn_in=0).snapshot(), rho=0.9)
    assert counted.total == 0
    assert counted.fallback_rho is None


def test_a_measured_probability_has_its_counting_error():
    counted = MeasuredJumps(np.array([400.0, 100]), total=1000)
    first = np.array([True, False])
    assert counted.probabilities(first) == approx([0.4])
    assert counted.errors(first) == approx([0.02])


def test_the_error_from_the_rings_size_grows_with_the_square_of_the_jump():
    exact = theory("exact", 500)
    jumps = np.array([0, 5, 10])
    none, gain, double_gain = predict_jumps(exact, 500, Rule(), jumps).errors
    on_half_the_ring = predict_jumps(exact, 250, Rule(), jumps).errors
    assert double_gain - none == approx(4 * (gain - none), rel=1e-3)
    assert on_half_the_ring == approx(2 * np.array([none, gain, double_gain]), rel=1e-3)
    assert gain > none > 0.01


def test_the_chains_jumps_on_two_cells_are_those_worked_out_by_hand():
    # Every avalanche leaves the ring empty, so the next one leaves it as it was.
    snapshot = advanced(2, 1, 1000).snapshot()
    exact = chain_jumps(theory("exact", 2), snapshot, rho=0, jumps=np.array([-1, 0, 1]))
    assert exact.probabilities == approx([0, 1, 0])
    assert chain_jumps(theory("paper", 16), snapshot, rho=0, jumps=JUMP_SIZES) is None


@pytest.mark.parametrize(
    ("size", "rule", "is_offered"), [(49, Rule(mu=0.5), False), (50, Rule(mu=0.5), True), (10, Rule(), True)]
)
def test_another_rule_than_the_papers_needs_fifty_cells(size, rule, is_offered):
    assert ring_is_large_enough(size, rule) == is_offered
