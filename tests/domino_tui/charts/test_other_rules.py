"""Under every preset, each pane has something to show, and says how far it can be trusted."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.text.presets import PRESETS
from engine import Rule
from tests.running import advanced


@cache
def scene_of(name):
    preset = PRESETS[name]
    run = advanced(preset.size, 1, 10**8, rule=Rule(preset.nu, preset.mu, preset.gamma)).snapshot()
    prediction = Prediction.of(preset.theory, run.size, run.rule).with_diffusion(run.size, 1)
    return Scene(run, prediction.with_measurements(run) if prediction.needs_measurements else prediction)


def chart_of(pane, preset):
    return CATALOGUE[pane].build(scene_of(preset))


def drawn(chart):
    return {layer.label: layer for layer in chart.layers if np.isfinite(layer.y).any()}


@pytest.mark.parametrize("preset", PRESETS)
def test_the_ito_view_has_an_equation_to_show(preset):
    for pane in ("ito_series", "distribution", "autocorrelation"):
        assert any(layer.computed for layer in drawn(chart_of(pane, preset)).values())
    assert "measured" in drawn(chart_of("jumps", preset))


def test_a_curve_is_dashed_where_it_misses_by_a_tenth():
    good, poor = chart_of("diffusion", "sticky"), chart_of("diffusion", "inverse-size")
    assert not good.trust.is_poor
    assert "line" in {layer.kind for layer in drawn(good).values()}
    assert poor.trust.is_poor
    assert {layer.kind for layer in drawn(poor).values()} == {"dashes", "points"}


def test_the_measured_equation_has_the_automatons_spread_where_the_theory_is_no_guide():
    run = advanced(50_000, 1, 5 * 10**8, rule=Rule(mu=0.25, gamma=1)).snapshot()
    prediction = Prediction.of("paper", run.size, run.rule).with_diffusion(run.size, 1)
    assert prediction.needs_measurements
    solved, found = prediction.with_measurements(run).diffusion, run.ito()
    assert solved.is_measured
    mean = np.average(found.x, weights=found.count)
    assert np.average(solved.grid, weights=solved.density) == approx(mean, abs=0.001)
    assert np.cov(solved.grid, aweights=solved.density) == approx(np.cov(found.x, fweights=found.count), rel=0.1)


def test_great_avalanches_are_named_as_why_a_diffusion_fails():
    assert "of the ring at once" in chart_of("ito_series", "quasi-periodic").note
    assert not chart_of("ito_series", "sticky").note


@pytest.mark.parametrize("pane", ["clusters", "avalanches"])
def test_long_clusters_get_the_forest_fire_law_and_an_exponent(pane):
    layers = drawn(chart_of(pane, "power-law"))
    law, measured = layers["forest fire"], layers["measured"]
    assert law.y[:3] == approx(measured.y[:3], rel=0.1)
    assert any(label.startswith("k^−") for label in layers)
    assert "forest fire" not in drawn(chart_of(pane, "sticky"))
