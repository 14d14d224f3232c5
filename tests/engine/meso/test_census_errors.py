"""The errors of what is measured by density, against the scatter between runs with different seeds."""

from collections import defaultdict

import numpy as np
import pytest

from engine import Rule
from engine.macro.histogram import density_histogram
from engine.meso.census_errors import census_errors
from tests.running import advanced, slow

SEEDS = 30


def measurements(snapshot):
    """Yield (name, densities, values, errors) for each quantity."""
    bins = snapshot.by_density()
    errors = census_errors(bins, snapshot.size, snapshot.rule.nu)
    for name in ("n", "mean_cluster", "mean_avalanche"):
        yield name, bins.rho, getattr(bins, name), getattr(errors, name)
    yield "n_1", bins.rho, bins.n_k[:, 0], errors.n_k[:, 0]
    yield "p", *density_histogram(snapshot.tally, snapshot.size, bins=512)


@pytest.mark.parametrize(
    ("size", "rule", "steps"),
    [
        (100, Rule(), 500_000),
        slow(200, Rule(mu=0.1), 3 * 10**6),
        slow(200, Rule(mu=0.25, gamma=1), 3 * 10**6),
        slow(100, Rule(nu=0.05, mu=0.02), 3 * 10**6),
        slow(3000, Rule(), 6 * 10**6),
    ],
)
def test_the_errors_match_the_scatter_between_seeds(size, rule, steps):
    samples = defaultdict(list)
    for seed in range(SEEDS):
        for name, *columns in measurements(advanced(size, seed, steps, rule=rule).snapshot()):
            for rho, value, error in zip(*columns, strict=True):
                samples[name, round(rho * size)].append((value, error))

    ratios = defaultdict(list)
    for (name, _), pairs in samples.items():
        values, errors = np.array(pairs).T
        if len(pairs) == SEEDS:
            ratios[name].append(values.std(ddof=1) / errors.mean())
    assert len(ratios) == 5
    for name, scatter_over_error in ratios.items():
        assert 0.6 < np.median(scatter_over_error) < 1.3, name
