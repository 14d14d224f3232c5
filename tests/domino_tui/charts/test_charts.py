"""Each pane's numbers."""

import numpy as np
import pytest
from pytest import approx

from domino_tui.charts import sweep
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import ProvisionalClusters, Scene
from engine import Rule, theory
from tests.running import advanced


@pytest.fixture(scope="module")
def exact():
    return Prediction.of("exact", 500, Rule()).with_solution(500, 1)


def layers_of(name, scene):
    return {layer.label: layer for layer in CATALOGUE[name].build(scene).layers}


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("clusters", 0.02),
        ("avalanches", 0.02),
        ("diffusion", 0.01),
        ("number_by_density", 0.01),
        ("cluster_by_density", 0.01),
        ("avalanche_by_density", 0.01),
    ],
)
def test_measured_points_lie_on_the_exact_curve(long_run, exact, name, tolerance):
    layers = layers_of(name, Scene(long_run, exact, columns=40))
    points, curve = layers["measured"], layers["exact"]
    middle = slice(len(points.x) // 4, len(points.x) // 2)
    assert len(points.x[middle]) >= 2
    assert points.y[middle] == approx(np.interp(points.x[middle], curve.x, curve.y), rel=tolerance)


def test_residuals_show_the_papers_n2_too_low_and_its_n3_too_high(long_run):
    found = layers_of("residuals", Scene(long_run, Prediction.of("paper", 500, Rule())))["measured"]
    assert found.y[1:3] == approx(100 * (theory("exact").n_k[1:3] / theory("paper").n_k[1:3] - 1), abs=0.25)


def test_a_sweep_averages_its_repeats_and_their_errors():
    def row(value, error):
        estimates = {name + end: x for name in sweep.QUANTITIES for end, x in (("", value), ("_error", error))}
        return {"size": 5, "nu": 1, "mu": 1, "gamma": 0, "settled": True, **estimates}

    (point,) = sweep.points([row(1, 0.3), row(2, 0.4)])
    assert point.estimates["rho"] == approx((1.5, 0.25))


@pytest.mark.parametrize(("tail_count", "last_size"), [(5, 8), (15, 20)])
def test_a_histogram_leaves_out_a_tail_of_up_to_a_tenth_of_the_clusters(tail_count, last_size):
    counts = np.zeros(20, dtype=np.int64)
    counts[[0, 7, 19]] = 80, 10, tail_count
    counted = ProvisionalClusters(counts, cells=1000, steps=(0,))
    scene = Scene(advanced(1000, 1, 0).snapshot(), Prediction("paper"), columns=20, provisional=counted)
    assert layers_of("clusters", scene)["measured"].x.max() == last_size
