"""Each pane's numbers."""

import numpy as np
import pytest
from pytest import approx

from domino_tui.charts import sweep
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from engine import Rule, theory


@pytest.fixture(scope="module")
def exact():
    return Prediction.of("exact", 500, Rule()).with_diffusion(500, 1)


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
    layers = layers_of(name, Scene(long_run, exact, detail=40))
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
