import numpy as np
import pytest
from pytest import approx

from engine.macro.waits import are_regular, coefficient_of_variation, poisson_density
from engine.meso.distribution import Distribution


@pytest.mark.parametrize(("deviation", "is_regular"), [(0, True), (68, True), (72, False)])
def test_waits_are_regular_if_they_vary_by_under_70_per_cent(deviation, is_regular):
    waits = Distribution.of_sample(np.array([100 - deviation, 100 + deviation]))
    assert coefficient_of_variation(waits) == approx(deviation / 100)
    assert are_regular(waits) == is_regular


def test_the_poisson_density_is_normalised_and_has_the_given_mean():
    times = np.arange(0.005, 200, 0.01)
    probabilities = poisson_density(times, mean_wait=7) * 0.01
    assert probabilities.sum() == approx(1)
    assert probabilities @ times == approx(7)
