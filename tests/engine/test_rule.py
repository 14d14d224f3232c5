"""A rule's parameters, and the times and sizes that are estimated from them."""

import math

import pytest
from pytest import approx

from engine import InputError, Rule


@pytest.mark.parametrize("parameter", [{"mu": 0.5}, {"gamma": 1}])
def test_a_table_cannot_be_combined_with_mu_or_gamma(parameter):
    with pytest.raises(InputError, match="either a table"):
        Rule(table=(0.5, 1), **parameter)


def test_negative_zero_is_written_as_zero():
    assert str(Rule(gamma=-0.0)) == "ν=1 μ=1 γ=0"


@pytest.mark.parametrize(
    ("rule", "time_per_cell"),
    [
        pytest.param(Rule(), 1, id="the paper's rule"),
        pytest.param(Rule(nu=0.25), 4, id="cells fill slowly"),
        pytest.param(Rule.from_table([0, 0, 1]), math.log(3) + 1 / 3, id="clusters must grow before they topple"),
        pytest.param(Rule(gamma=2), 500, id="the largest cluster lasts longest"),
        pytest.param(Rule.from_table([1, 0]), math.log(500), id="a full ring stays full"),
    ],
)
def test_the_slowest_time(rule, time_per_cell):
    assert rule.slowest_time(500) == approx(500 * time_per_cell)


def test_a_rounding_error_does_not_lengthen_the_burn_in():
    # In floating point, 10 · 30 · (1 / 0.03) is a little more than 10,000.
    assert Rule(nu=0.03).burn_in(30) == 10_000


def test_a_large_avalanche_is_at_most_half_the_ring():
    rule = Rule(mu=0.01)
    assert rule.large_avalanche(10**6) == 240
    assert rule.large_avalanche(101) == 51
