"""Where a theory stops offering values, and how it states its errors."""

import math

import pytest

from engine import NoTheory, Rule, theory
from engine.theories.accuracy import format_absolute, format_relative


@pytest.mark.parametrize("size", [21, 49])
def test_a_ring_too_large_to_solve_and_too_small_to_expand_has_no_exact_curves(size):
    exact = theory("exact", size)
    assert exact.rho_eq == pytest.approx(0.30756, abs=1e-5)
    with pytest.raises(NoTheory, match="rings of 21 to 49 cells"):
        exact.at(0.3)


@pytest.mark.parametrize("size", [20, 50])
def test_the_rings_on_either_side_of_those_have_exact_curves(size):
    assert theory("exact", size).at(0.3).b[0] > 0


def test_the_balance_equations_are_refused_if_their_tail_is_cut_off():
    with pytest.raises(NoTheory, match="beyond 8,192 cells"):
        theory("paper", rule=Rule(mu=0.01, gamma=0.9))


def test_the_closed_forms_need_a_ring_of_the_size_that_the_manual_gives():
    rule = Rule(mu=0.25, gamma=1)  # Nθ² ≥ 20(1 + θ) holds from N = 400.
    assert math.isnan(theory("paper", 399, rule).mean_avalanche)
    assert theory("paper", 400, rule).mean_avalanche == 9


@pytest.mark.parametrize(
    ("error", "text"),
    [
        (0, "0%"),
        (0.031, "4%"),
        (0.07, "7%"),  # 100 × 0.07 is a little over 7 in floating point.
        (0.101, "11%"),
        (1.01, "a factor of 2.1"),
        (99, "a factor of 100 or more"),
        (math.nan, "a factor of 100 or more"),
    ],
)
def test_a_relative_error_is_rounded_up(error, text):
    assert format_relative(error) == text


def test_an_absolute_error_is_rounded_up():
    assert format_absolute(0.00021) == "0.0003"
