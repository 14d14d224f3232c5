import math

import numpy as np
from pytest import approx

from engine.macro.provisional import provisional_averages
from engine.meso.distribution import Distribution


def test_the_averages_of_three_single_cells_and_a_cluster_of_three_in_twenty_cells():
    clusters = Distribution(np.arange(1, 5), np.array([3.0, 0, 1]), total=20)
    averages = provisional_averages(clusters, np.array([2, 4]))
    assert averages.clusters_per_cell == approx(4 / 20)
    assert averages.second_moment == approx(12 / 20)
    assert averages.mean_cluster == approx(1.5)
    assert averages.temperature == approx((3 * 0.5**2 + 1.5**2) / 20)
    assert averages.mean_avalanche == 3


def test_the_mean_avalanche_is_that_of_the_latest_hundred():
    clusters = Distribution(np.arange(1, 3), np.ones(1), total=20)
    assert provisional_averages(clusters, np.arange(1, 301)).mean_avalanche == 250.5


def test_an_empty_ring_has_no_means():
    no_clusters = Distribution(np.arange(1, 2), np.empty(0), total=20)
    averages = provisional_averages(no_clusters, np.empty(0, dtype=int))
    assert averages.clusters_per_cell == 0
    assert math.isnan(averages.mean_cluster)
    assert math.isnan(averages.temperature)
    assert math.isnan(averages.mean_avalanche)
