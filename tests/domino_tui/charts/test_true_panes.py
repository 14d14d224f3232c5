"""Every pane of the catalogue says only what is so: under every preset and theory, on the screen and in exports.

A point should lie within the tag's error and three of its own. One run has thousands of points, and chance takes one
in 370 beyond three errors. So a run fails if any point is beyond five errors, which chance does to one in 1.7 million,
or if clearly more than one in 370 are beyond three.

The charts raise a tag's error where the run's own points contradict it. That would pass any such test, so it is
switched off here, except in the tests of that safeguard itself.
"""

from functools import cache

import numpy as np
import pytest

from domino_tui.charts import scene
from domino_tui.charts.base import Accuracy, Chart, Layer, curve, theory_curve
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.drawing import scales
from domino_tui.drawing.picture import Room
from domino_tui.drawing.plot import plot
from domino_tui.text.presets import PRESETS
from engine import Rule
from engine.meso.size_laws import FIT_TOLERANCE
from tests.domino_tui.charts.truth import every_pane, excess_sigmas, misses_of_the_tag, points_of
from tests.running import advanced, slow

STEPS = 2 * 10**8
MAX_SIGMAS = 5
# Chance gives 0.27%. But the same counts are drawn at several widths and in several panes, so misses come in bunches.
MAX_SHARE_BEYOND_3_SIGMAS = 0.01

RUNS = {name: (preset.size, Rule(preset.nu, preset.mu, preset.gamma)) for name, preset in PRESETS.items()} | {
    "5 cells": (5, Rule()),
    "21 cells": (21, Rule()),
    "100 cells, mu 0.5": (100, Rule(mu=0.5)),
    "5000 cells, gamma 1": (5000, Rule(gamma=1)),
    "nu 0.3": (500, Rule(nu=0.3)),
    "a table": (500, Rule.from_table([1, 0.1, 0.5, 0.2])),
}
every_run = pytest.mark.parametrize("run", [name if name == "small-ring" else slow(name) for name in RUNS])


@cache
def panes_of(run):
    size, rule = RUNS[run]
    steps = STEPS if size > 20 else STEPS // 10  # A small ring is counted far more often.
    snapshot = advanced(size, 1, rule.burn_in(size) + steps, rule=rule).snapshot()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scene, "checked_against_points", lambda chart: chart)
        return list(every_pane(snapshot))


def pane_of(run, theory, name):
    """Return the chart of one pane at its widest on the screen."""
    panes = [pane for pane in panes_of(run) if (pane.theory, pane.name) == (theory, name) and pane.columns]
    return max(panes, key=lambda pane: pane.columns).chart


def assert_the_tags_hold(panes):
    all_sigmas = []
    for pane in panes:
        for line, x, sigmas in misses_of_the_tag(pane.chart):
            too_far = ~(sigmas < MAX_SIGMAS)
            assert not too_far.any(), f"{pane}: {line.label} misses at x = {x[too_far]} by {sigmas[too_far]} errors"
            all_sigmas.extend(sigmas)
    assert len(all_sigmas) > 50
    assert np.mean(np.array(all_sigmas) > 3) < MAX_SHARE_BEYOND_3_SIGMAS


@every_run
def test_the_points_lie_within_the_tags_error_wherever_the_curve_is_heavy(run):
    assert_the_tags_hold(panes_of(run))


@every_run
def test_a_fit_describes_the_points_wherever_it_is_drawn(run):
    for pane in panes_of(run):
        for fit in (layer for layer in pane.chart.drawn if layer.name.startswith("fit")):
            (points,) = points_of(pane.chart, fit)
            _, sigmas = excess_sigmas(pane.chart, fit, points, FIT_TOLERANCE, np.ones(len(fit.x), dtype=bool))
            assert sigmas.max() < MAX_SIGMAS, str(pane)


@pytest.mark.parametrize(
    ("size", "rule", "steps"), [(1, Rule(), 1000), slow(8, Rule(), 0), slow(30, Rule.from_table([1, 0]), 30_000)]
)
def test_a_run_with_little_to_show_says_why(size, rule, steps):
    assert_empty_panes_say_why(every_pane(advanced(size, 2, steps, rule=rule).snapshot(), widths=[30]))


@every_run
def test_an_empty_pane_says_why_and_so_does_one_that_has_lost_its_curve(run):
    assert_empty_panes_say_why(panes_of(run))


def assert_empty_panes_say_why(panes):
    for pane in panes:
        chart = pane.chart
        has_lost_its_curve = chart.theory is None and any(layer.is_theory for layer in chart.layers)
        if has_lost_its_curve:
            assert chart.no_theory, str(pane)
        if scales.lay_out(chart, width=60, rows=3) is None:
            text = "".join(text for line in plot(chart, Room(60, 10)).lines for text, _ in line)
            assert chart.waiting or "Nothing to show" in text, str(pane)


@every_run
def test_data_and_axes_keep_to_what_the_quantity_can_be(run):
    for pane in panes_of(run):
        chart = pane.chart
        low, high = chart.y_limits
        for layer in chart.drawn:
            if not layer.computed:
                values = layer.y[np.isfinite(layer.y)]
                assert np.all((values >= low) & (values <= high)), str(pane)
        layout = scales.lay_out(chart, pane.columns + 6, rows=pane.columns // 5) if pane.columns else None
        if layout:
            bottom, top = np.power(10, [layout.y.low, layout.y.high]) if chart.log_y else (layout.y.low, layout.y.high)
            assert low - 1e-6 <= bottom < top <= high * (1 + 1e-6), str(pane)
            is_a_size = chart.y_label in ("w(i)", "<i>(ρ)", "<w>(ρ)", "m₂/ρ")
            assert not (is_a_size and chart.log_y) or low == 1, str(pane)


@every_run
def test_the_ito_equation_is_never_called_exact(run):
    for pane in panes_of(run):
        if pane.chart.theory and "(49)" in pane.chart.theory.equation:
            assert "exact" not in pane.chart.theory.tag, str(pane)


@every_run
def test_the_points_of_a_family_are_joined_where_they_have_no_curves(run):
    for pane in panes_of(run):
        for layer in pane.chart.drawn:
            if layer.marker.isdigit():
                assert layer.joined == (pane.chart.theory is None), str(pane)


# The safeguard


@pytest.mark.slow
def test_the_tags_hold_for_a_rule_that_defies_the_expected_errors():
    snapshot = advanced(200, 1, STEPS // 2, rule=Rule.from_table([0, 0, 0, 1])).snapshot()
    assert_the_tags_hold(every_pane(snapshot))


@pytest.mark.parametrize(
    ("miss", "tag", "heavy_count"), [(0.003, "paper", 5), (0.05, "paper ±5%", 5), (0.3, "paper", 4)]
)
def test_a_significant_miss_raises_the_tag_or_makes_the_curve_thin_there(miss, tag, heavy_count):
    x = np.arange(5.0)
    points = Layer("measured", x, np.array([1, 1, 1, 1, 1 - miss]), "points", error=np.full(5, 0.001))
    chart = Chart("", "x", "y", [theory_curve("paper", x, np.ones(5)), points], theory=Accuracy("paper", "eq. (45)"))
    checked = scene.checked_against_points(chart).with_tag()
    assert (checked.theory.tag, checked.layers[0].heavy.sum()) == (tag, heavy_count)


# Single panes


def test_a_small_ring_has_its_own_exact_jumps_and_is_too_small_for_the_paper_theory():
    jumps = pane_of("small-ring", "exact", "jumps")
    assert jumps.theory.tag == "exact"
    assert jumps.theory_curves[0].heavy.all()
    assert pane_of("small-ring", "paper", "ratios").no_theory == "the ring is too small for the paper theory"


def test_a_curve_has_no_values_beyond_its_pole():
    chart = pane_of("small-ring", "paper", "cluster_by_density")
    (balance,) = (layer for layer in chart.layers if layer.label == "(7), (8)")
    assert np.isnan(balance.y[balance.x >= 0.5]).all()
    assert np.isfinite(balance.y).any()


def test_a_line_breaks_where_it_leaps_across_the_canvas():
    x = np.linspace(-1, 1, 20)
    points = Layer("measured", np.array([-1.0, 1.0]), np.array([-1.0, 1.0]), "points")
    picture = plot(Chart("", "x", "y", [curve("pole", x, 1 / x), points]), Room(40, 12))
    middle_line = "".join(text for text, _ in picture.lines[5])
    assert not any("\u2801" <= character <= "\u28ff" for character in middle_line)


@pytest.mark.slow
def test_the_presets_show_what_they_speak_of():
    assert pane_of("power-law", "paper", "avalanche_series").layers[0].y.max() > 1000
    assert len(pane_of("paper", "paper", "distribution").layers[-1].x) > 20
    assert pane_of("paper", "paper", "empty_clusters").theory_curves[0].heavy[:10].all()
    assert pane_of("locked", "paper", "residuals").theory.tag == "exact"
    assert pane_of("inverse-size", "paper", "residuals").theory.has_figure
    for run, has_a_fit in (("paper", True), ("power-law", True), ("locked", False)):
        assert any(layer.name.startswith("fit") for layer in pane_of(run, "paper", "clusters_fit").drawn) == has_a_fit


@pytest.mark.parametrize("steps", [0, 10**4])
def test_no_pane_of_the_clusters_gives_the_ito_equations_reason(steps):
    snapshot = advanced(60, 1, steps, rule=Rule(mu=0.5)).snapshot()
    prediction = Prediction.of("paper", 60, snapshot.rule).with_solution(60, 1)
    assert "b may be" in prediction.reason
    assert scene.Scene(snapshot, prediction).why_no_theory == ""
    for name in ("residuals", "clusters", "empty_clusters", "jumps"):
        assert "b may be" not in CATALOGUE[name].build(scene.Scene(snapshot, prediction)).no_theory


@pytest.mark.parametrize(("error", "brief_tag"), [(0, "exact"), (0.07, "±7%"), (2, "rough")])
def test_a_narrow_pane_keeps_the_error_in_its_tag(error, brief_tag):
    assert Accuracy("exact", "the exact Markov chain", error).brief_tag == brief_tag
