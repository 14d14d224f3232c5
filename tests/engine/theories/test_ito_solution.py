import numpy as np
import pytest
from pytest import approx

from engine import NoTheory, Rule, theory
from engine.theories import ito_solution
from tests.running import advanced


@pytest.fixture(scope="module")
def solution():
    return ito_solution.solve_for_theory(theory("paper", 500), size=500, seed=1)


def mean_and_variance(solution):
    mean = np.average(solution.grid, weights=solution.density)
    return mean, np.average((solution.grid - mean) ** 2, weights=solution.density)


def test_the_path_has_the_mean_and_the_variance_of_the_stationary_density(solution):
    mean, variance = mean_and_variance(solution)
    assert solution.path.mean() == approx(mean, abs=0.002)
    assert solution.path.var() == approx(variance, rel=0.15)
    assert not solution.is_measured


def test_the_autocorrelation_covers_four_relaxation_times(solution):
    lags = len(solution.autocorrelation) - 1
    assert solution.autocorrelation[lags // 4] == approx(np.exp(-1), abs=0.07)


def test_the_measured_coefficients_give_back_the_runs_own_distribution():
    snapshot = advanced(500, 1, 10**6).snapshot()
    solution = ito_solution.solve_for_measurements(snapshot)
    mean, variance = mean_and_variance(solution)
    bins = snapshot.ito()
    assert solution.is_measured
    assert mean == approx(np.average(bins.x, weights=bins.count), abs=0.001)
    assert variance == approx(np.cov(bins.x, fweights=bins.count), rel=0.1)


def test_a_run_with_no_avalanches_has_no_equation():
    snapshot = advanced(500, 1, 0).snapshot()
    assert ito_solution.solve_for_measurements(snapshot) is None
    assert not ito_solution.jumps_are_too_large(snapshot)


def test_a_theory_whose_b_is_far_off_is_refused():
    # On this ring, the expected error of b is 33% for the first rule and 57% for the second.
    ito_solution.solve_for_theory(theory("paper", 1000, Rule(mu=0.02)), size=1000, seed=1)
    with pytest.raises(NoTheory, match="b may be over 50% off"):
        ito_solution.solve_for_theory(theory("paper", 1000, Rule(mu=0.01)), size=1000, seed=1)


def test_the_root_of_b_and_its_error():
    assert ito_solution.root_b(np.array([-1e-9, 4])).tolist() == [0, 2]
    assert ito_solution.root_b_error(0.21) == approx(0.1)
