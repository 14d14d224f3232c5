"""The Autocorrelation pane: its points, the chain's curve through them, and the Ito equation's beside it."""

import csv
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from domino_tui.charts.memory import memory
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.export.pane_tables import write_pane_table
from domino_tui.live import theory_cache
from domino_tui.live.theory_cache import TheoryCache, TheoryKey
from engine import Rule
from engine.micro.layout import RECENT, TRACE, trace_steps
from engine.theories import measured_memory
from tests.running import advanced_run, slow


def layers_of(chart):
    return {layer.label: layer for layer in chart.drawn}


def pooled_chart(size, rule, stretches):
    prediction = Prediction("paper").with_memory(size, rule)
    run = advanced_run(size, 1, rule.burn_in(size) + 10**6, rule=rule)
    pooled = None
    for _ in range(stretches):
        recent_steps = round(RECENT / measured_memory.avalanches_per_step(run.snapshot()))
        run.advance(TRACE * trace_steps(size) if size > 20_000 else recent_steps)
        snapshot = run.snapshot()
        pooled = measured_memory.pool(pooled, snapshot, prediction.longest_lag(snapshot))
    return memory(Scene(snapshot, replace(prediction, pooled_memory=pooled), columns=45))


@pytest.mark.parametrize(
    ("size", "rule", "stretches", "sharpness"),
    [
        (500, Rule(), 40, 0.01),
        (12, Rule(mu=0.5, gamma=2), 5, 0.01),
        (500, Rule(mu=0.25, gamma=1), 10, 0.015),
        slow(500, Rule(mu=0.25), 200, 0.003),
        slow(40, Rule.from_table([0, 0, 1]), 50, 0.003),
        slow(21, Rule(mu=0.1, gamma=1), 50, 0.004),
        slow(500, Rule(nu=0.01), 50, 0.005),
        slow(30_000, Rule(), 10, 0.01),
        slow(30_000, Rule(mu=0.05, gamma=1), 10, 0.02),
    ],
    ids=str,
)
def test_the_chain_goes_through_the_points(size, rule, stretches, sharpness):
    chart = pooled_chart(size, rule, stretches)
    points, chain = layers_of(chart)["automaton"], layers_of(chart)["chain"]
    distance = np.abs(points.y - np.interp(points.x, chain.x, chain.y))
    assert len(points.x) >= 8
    assert points.error.max() < sharpness
    assert np.all(distance <= chart.theory.expected_error + 3 * points.error + 1e-12)
    assert chart.theory.expected_error < 0.06


def test_the_paper_ring_shows_the_dip_and_the_error_of_the_ito_equation():
    snapshot = advanced_run(500, 1, 10**5).snapshot()
    prediction = Prediction.of("paper", 500, Rule()).with_memory(500, Rule())
    chart, with_other_noise = (memory(Scene(snapshot, prediction.with_solution(500, seed))) for seed in (1, 2))
    layers = layers_of(chart)
    assert set(layers) == {"automaton", "chain", "paper"}
    assert layers["chain"].y.min() == approx(-0.0209, abs=1e-4)
    assert chart.y_range[0] < layers["chain"].y.min() < 0 < layers["paper"].y.min()
    assert (chart.theory.tag, layers["paper"].name) == ("chain ±0.4%", "Ito ±0.09")
    assert np.array_equal(layers["paper"].y, layers_of(with_other_noise)["paper"].y)


def test_an_export_calls_the_equation_out_of_range_where_the_jumps_are_too_large(tmp_path):
    snapshot = advanced_run(16, 1, 10**5).snapshot()
    prediction = Prediction.of("exact", 16, Rule()).with_memory(16, Rule()).with_solution(16, seed=1)
    write_pane_table(tmp_path / "table.csv", memory(Scene(snapshot, prediction)), prediction)
    with (tmp_path / "table.csv").open(encoding="utf-8") as table:
        assert {row["series"] for row in csv.DictReader(table)} == {"automaton", "chain", "exact, out of range"}


def test_without_the_chain_the_equation_is_held_against_the_points():
    rule = Rule(mu=0.001)
    snapshot = advanced_run(500, 1, 10**7, rule=rule).snapshot()
    prediction = Prediction("paper", pending=False).with_memory(500, rule).with_measurements(snapshot)
    chart = memory(Scene(snapshot, prediction))
    points, equation = layers_of(chart)["automaton"], layers_of(chart)["measured a, b"]
    miss = np.abs(points.y - np.interp(points.x, equation.x, equation.y)).max()
    assert chart.theory.tag == f"Ito ±{miss:.2f}"
    assert "No curve from the chain" in chart.remark


@pytest.mark.parametrize(("size", "steps"), [(1, 10**4), (2, 10**4), (500, 0), (500, 4000)])
def test_a_series_that_is_constant_or_still_in_its_burn_in_gives_no_points(size, steps):
    chart = memory(Scene(advanced_run(size, 1, steps).snapshot(), Prediction("paper").with_memory(size, Rule())))
    assert (chart.waiting, "automaton" in layers_of(chart)) == (True, False)


def test_the_app_pools_each_avalanche_once_and_only_those_of_the_run_that_it_shows(monkeypatch):
    monkeypatch.setattr(theory_cache, "_POOLING_SECONDS", 0)
    kernels_compiled = threading.Event()
    kernels_compiled.set()
    app = SimpleNamespace(in_background=lambda _, work, failed=None: work(), post_message=lambda _: None)
    cache = TheoryCache(app, kernels_compiled)
    cache.start()

    def pooled_after(seed, steps):
        key = TheoryKey("exact", 10, Rule(), seed)
        cache.get(key)
        snapshot = advanced_run(10, seed, steps).snapshot()
        cache.update_measurements(snapshot)
        return cache.get(key).pooled_memory.sums.count, snapshot.avalanches

    for steps in (40_000, 80_000, 120_000):
        pooled, avalanches = pooled_after(1, steps)
        assert pooled == avalanches
    assert pooled_after(1, 120_100)[0] == pooled
    assert pooled_after(2, 200_000)[0] == RECENT
    pooled, avalanches = pooled_after(2, 30_000)  # The run has gone back.
    assert pooled == avalanches
