from pytest import approx

from engine import Estimate
from engine.macro.repeats import mean_of_repeats


def test_the_errors_of_independent_runs_add_in_quadrature():
    assert mean_of_repeats([Estimate(1, 0.3), Estimate(2, 0.4)]) == approx((1.5, 0.25))


def test_four_equal_errors_are_halved():
    assert mean_of_repeats([Estimate(7, 0.2)] * 4) == approx((7, 0.1))
