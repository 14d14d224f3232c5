"""The autocorrelation of the density, by the Markov chain."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

from engine import InputError, Rule, theory
from engine.macro.process import relaxation_modes
from engine.meso import relaxation
from engine.theories import memory
from tests.running import slow

TIMES = [0.1, 0.3, 0.75, 1]
STICKY = Rule(mu=0.25)


@pytest.mark.parametrize(
    ("size", "rule", "expected", "correlation_time", "tolerance"),
    [
        (None, Rule(), [0.59630, 0.16252, -0.02050, -0.01176], 0.15306, 1e-5),
        (500, Rule(), [0.5949, 0.1604, -0.0209, -0.0117], 0.15306, 1e-4),
        (None, STICKY, [0.7008, 0.2841, -0.0642, -0.0789], 0.1607, 3e-4),
        (500, STICKY, [0.7000, 0.2827, -0.0657, -0.0799], 0.1607, 1e-3),  # These are simulated.
    ],
)
def test_a_large_ring_has_the_known_autocorrelation(size, rule, expected, correlation_time, tolerance):
    exact = theory("exact", size, rule)
    assert exact.autocorrelation(TIMES) == approx(expected, abs=tolerance)
    assert exact.correlation_time == approx(correlation_time, abs=tolerance)


def test_a_ring_of_16_has_the_known_autocorrelation_in_steps_and_in_avalanches():
    in_steps = theory("exact", 16).autocorrelation(np.array([0, 1, 2, 10]) / 16)
    assert in_steps == approx([1, 0.69621, 0.46255, -0.04046], abs=1e-5)
    assert relaxation.autocorrelation_in_avalanches(16, Rule(), 3) == approx([1, 0.27868, 0.02618, -0.02270], abs=1e-5)


def one_step_matrix(size, rule):
    """The chain on all 2^size lattices, straight from the rule, and the occupancy of each."""
    lattices = list(itertools.product((0, 1), repeat=size))
    matrix = np.zeros((len(lattices), len(lattices)))
    for (row, lattice), hit in itertools.product(enumerate(lattices), range(size)):
        changed = {hit}
        for _ in range(size * lattice[hit]):
            neighbours = {(cell + side) % size for cell in changed for side in (-1, 1)}
            changed |= {cell for cell in neighbours if lattice[cell]}
        chance = rule.toppling(np.array([len(changed)]))[0] if lattice[hit] else rule.nu
        after = tuple(state ^ (cell in changed) for cell, state in enumerate(lattice))
        matrix[row, lattices.index(after)] += chance / size
        matrix[row, row] += (1 - chance) / size
    return matrix, np.sum(lattices, axis=1)


@pytest.mark.parametrize("size", [1, 2, 4, slow(6)])
@pytest.mark.parametrize(
    "rule",
    [Rule(), Rule(0.3, 0.6), Rule(1, 0.25, 1), Rule(gamma=1), Rule(0.01, 1, 4), Rule.from_table([0.2, 0.1, 0, 0.5, 1])],
    ids=str,
)
def test_a_small_ring_agrees_with_the_powers_of_its_whole_matrix(size, rule):
    matrix, occupancy = one_step_matrix(size, rule)
    identity = np.eye(len(matrix))
    steady = np.linalg.solve((identity - matrix + 1).T, np.ones(len(matrix)))
    deviation = occupancy - steady @ occupancy
    weights = steady * deviation / (steady @ deviation**2)
    steps = np.array([0, 1, 2, 3, 10, 100, 10**4])

    exact = theory("exact", size, rule)
    expected = [weights @ np.linalg.matrix_power(matrix, lag) @ deviation for lag in steps]
    assert exact.autocorrelation(steps / size) == approx(expected, abs=1e-7)
    sum_over_steps = weights @ np.linalg.solve(identity - matrix + steady, deviation)
    assert exact.correlation_time == approx(sum_over_steps / size, rel=1e-7)


def test_a_ring_that_switches_rarely_between_empty_and_full_keeps_its_slow_modes():
    exact = theory("exact", 13, Rule(nu=1e-4, gamma=10))
    times = np.geomspace(1e-2, 1e10, 4000)
    assert exact.correlation_time > 1e7
    assert np.trapezoid(exact.autocorrelation(times), times) == approx(exact.correlation_time, rel=1e-4)


@pytest.mark.slow
def test_a_rule_that_is_slower_throughout_only_stretches_the_time():
    slower = theory("exact", rule=Rule(nu=1e-9, mu=1e-9))
    assert slower.autocorrelation(np.array(TIMES) * 1e9) == approx(theory("exact").autocorrelation(TIMES), abs=1e-7)


@pytest.mark.parametrize("model", ["paper", "printed", "exact"])
@pytest.mark.parametrize("size", [30, 10**9, None])
def test_every_theory_has_the_closed_form_for_gamma_1(model, size):
    found = theory(model, size, Rule(nu=0.5, mu=0.25, gamma=1))
    expected = 0.975**60 if size == 30 else math.exp(-1.5)
    assert (found.autocorrelation(2)[0], found.correlation_time) == approx((expected, 1 / 0.75))


@pytest.mark.parametrize("model", ["paper", "printed"])
def test_the_other_theories_have_none(model):
    found = theory(model, 500)
    assert np.isnan(found.autocorrelation([0, 1])).tolist() == [True, True]
    assert math.isnan(found.correlation_time)
    assert found.summary()["correlation_time"] is None


@pytest.mark.parametrize("size", [16, 500, 10**9, None])
def test_any_number_of_times_and_any_length_of_time_will_do(size):
    exact = theory("exact", size)
    assert exact.autocorrelation([0, 1e3, 1e18]).tolist() == [1, 0, 0]
    assert (exact.autocorrelation(0.5).shape, exact.autocorrelation([]).shape) == ((1,), (0,))


@pytest.mark.parametrize("model", ["paper", "exact"])
@pytest.mark.parametrize("time", [-1, math.nan, math.inf, "soon", None, [[1]], 1j])
def test_a_bad_time_is_refused(model, time):
    with pytest.raises(InputError, match="time"):
        theory(model, 5).autocorrelation(time)


def test_the_autocorrelation_waits_until_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(relaxation, "modes", lambda *_: pytest.fail("the modes were computed"))
    assert theory("exact", 500).at(0.3).b[0] > 0


@pytest.mark.slow
@pytest.mark.parametrize("rule", [STICKY, Rule(mu=0.2), Rule.from_table([0, 0, 0, 0, 1])], ids=str)
def test_the_extrapolated_curve_is_smooth_and_has_the_correlation_time_as_its_integral(rule):
    exact = theory("exact", rule=rule)
    times = np.linspace(0, 8, 8001)
    curve = exact.autocorrelation(times)
    assert np.abs(np.diff(curve, 2)).max() < 1e-4
    assert np.trapezoid(curve, times) == approx(exact.correlation_time, abs=1e-5)


@pytest.mark.slow
def test_the_expected_error_covers_the_first_ring_that_is_too_large_to_be_solved():
    times = np.arange(60) / 21
    extrapolated = memory.solve("exact", 21, STICKY)
    solved = memory.ChainMemory(relaxation.modes(21, STICKY), 21)
    miss = np.abs(extrapolated.at(times) - solved.at(times)).max()
    assert miss < extrapolated.expected_error < 3 * miss


@pytest.mark.parametrize(("model", "size"), [("exact", 500), ("exact", 8), ("paper", 500)])
def test_no_densities_give_empty_curves(model, size):
    curves = theory(model, size).at([])
    assert curves.a.shape == curves.mean_cluster.shape == curves.expected_errors.b.shape == (0,)
    assert curves.n_k.shape == (0, theory(model, size).at(0.3).n_k.shape[1])


@pytest.mark.parametrize(
    ("rule", "largest_miss", "excess_time"), [(Rule(), 0.088, 0.39), slow(STICKY, 0.151, 0.89)], ids=str
)
def test_the_ito_equation_forgets_too_slowly(rule, largest_miss, excess_time):
    size = 10**6
    exact = theory("exact", size, rule)
    avalanches_per_time = size * (1 - exact.rho_eq) / exact.mean_avalanche
    modes = relaxation_modes(theory("paper", size, rule).process(size))
    times = np.linspace(0, 3, 301)
    miss = modes.autocorrelation(times * avalanches_per_time) - exact.autocorrelation(times)
    integral = (modes.shares / modes.rates).sum() / avalanches_per_time
    assert miss.max() == approx(largest_miss, abs=0.001)
    assert integral / exact.correlation_time - 1 == approx(excess_time, abs=0.005)
