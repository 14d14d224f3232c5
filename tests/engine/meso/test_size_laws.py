import numpy as np
import pytest
from pytest import approx

from engine import Rule, theory
from engine.meso import size_laws
from engine.meso.distribution import Distribution, PowerLaw


def counted(*counts):
    return Distribution(np.arange(1, len(counts) + 2), np.array(counts, dtype=float), total=1e6)


def test_the_fitted_exponential_passes_through_exponential_counts():
    k = np.arange(1.0, 60)
    measured = counted(*(1e5 * 0.5**k))
    assert size_laws.exponential_values(*measured.exponential_fit(), k) == approx(measured.density)


def test_a_power_law_falls_from_its_value_at_the_lowest_size():
    law = PowerLaw(exponent=2, error=0.1, low=4, high=63, at_low=0.08)
    assert size_laws.power_law_values(law, np.array([4.0, 8, 40])) == approx([0.08, 0.02, 0.0008])


def test_the_shares_of_avalanches_follow_from_n_k_as_in_the_theory():
    rule = Rule(mu=0.5, gamma=0.5)
    exact = theory("exact", size=6, rule=rule)
    k = np.arange(1, len(exact.n_k) + 1)
    steps = 10**12
    avalanches = round(steps * rule.nu * (1 - exact.rho_eq) / exact.mean_avalanche)
    assert size_laws.avalanche_shares(exact.n_k, k, rule, steps, avalanches) == approx(exact.w_k)


def test_residuals_are_in_per_cent_of_the_prediction():
    k, percent, error = size_laws.residuals(counted(40_000, 10_000), predicted=np.array([0.032, 0.0125]))
    assert k.tolist() == [1, 2]
    assert percent == approx([25, -20])
    assert error == approx([100 * 200 / 32_000, 100 * 100 / 12_500])


@pytest.mark.parametrize(
    ("counts", "predicted_sizes", "last_size"),
    [
        ((9000, 8000, 7000, 6000, 4000, 3999, 5000), 9, 5),
        ((900, 80, 70, 60, 60, 59), 9, 5),
        ((9, 8, 0, 6), 9, 2),
        ((9000, 8000, 7000), 2, 2),
    ],
    ids=["too few counts", "early in a run", "no count", "no prediction"],
)
def test_residuals_stop_before_the_first_size_that_cannot_be_compared(counts, predicted_sizes, last_size):
    assert size_laws.residuals(counted(*counts), np.ones(predicted_sizes)).k[-1] == last_size
