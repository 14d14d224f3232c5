"""The library gives a right answer or an InputError."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from engine import InputError, NoTheory, Rule, Simulation, fit_series, read_series, theory
from engine.micro import kernel
from tests.running import advanced, same_counts
from tests.series import ornstein_uhlenbeck


def path(**changes):
    return theory("exact", 500).process(500).path(**{"start": 0.3, "samples": 100, "dt": 1, "seed": 1} | changes)


@pytest.mark.parametrize("history", [False, True])
def test_ctrl_c_after_any_call_of_the_kernel_changes_nothing(monkeypatch, history):
    expected = advanced(500, 1, 40_000)

    def interrupted(advance):
        return lambda *arguments: (advance(*arguments), signal.raise_signal(signal.SIGINT))

    for name in ("advance_paper", "advance_logged"):
        monkeypatch.setattr(kernel, name, interrupted(getattr(kernel, name)))
    simulation = Simulation(500, 1, history=history)
    while simulation.step < 40_000:
        with pytest.raises(KeyboardInterrupt):
            simulation.advance(40_000 - simulation.step)
    assert same_counts(simulation.snapshot(), expected.snapshot())
    if history:
        with pytest.raises(KeyboardInterrupt):
            simulation.step_back(9000)
        assert (simulation.step, simulation.occupied) == (31_000, simulation.cells().sum())


@pytest.mark.parametrize("dt", [10, 60, 1000])
def test_a_path_is_right_at_any_step(dt):
    values = path(samples=4e4, dt=dt)
    assert values.mean() == approx(0.3050, abs=0.001)
    assert 500 * values.var() == approx(0.3024, rel=0.06)


def test_a_path_with_short_steps_takes_just_those():
    process = theory("exact", 500).process(500)
    assert path().tolist() == process.integrate(0.3, 100, 1, 1, substeps=1).tolist()


def test_a_path_starts_where_it_is_told():
    values = theory("exact").process(10**6).path(0.25, 100, 10**4, seed=1)
    assert values[[0, -1]] == approx([0.259, 0.3076], abs=0.002)


@pytest.mark.parametrize("missing", ["-999", -999, [-999.0], ("-999",), {-999}, np.array([-999]), np.float64(-999)])
def test_a_code_for_missing_values_may_come_alone(missing):
    Path("x.txt").write_text("9\n-999\n" + "1.5\n9\n" * 30)
    series = read_series("x.txt", missing=missing)
    assert (series.missing, np.nanmin(series.values), np.nanmax(series.values)) == (1, 1.5, 9)


def test_whole_numbers_may_be_written_as_floats():
    run = advanced(np.float32(500), 1.0, 1e5).snapshot()
    assert len(run.ito(bins=1e1).x) == len(run.ito(10).x) <= 10
    assert len(run.by_density(np.float64(3)).rho) <= 3


def test_summaries_are_json():
    things = [advanced(5, 1, steps).snapshot() for steps in (0, 10**4)]
    things += [theory("exact"), theory("paper", 50, Rule(1, 0.25, 1)), fit_series(ornstein_uhlenbeck(500, 5, 1))]
    for thing in things:
        assert json.loads(json.dumps(thing.summary(), allow_nan=False)) == thing.summary()


@pytest.mark.parametrize(
    "call",
    [
        lambda: path(dt=-1),
        lambda: path(dt=0),
        lambda: path(dt=1e30),
        lambda: path(start=np.nan),
        lambda: path(start=5),
        lambda: path(samples=-1),
        lambda: path(substeps=0),
        lambda: path(seed="one"),
        lambda: theory("exact", 10).process(10**6),
        lambda: theory("exact").process(0),
        lambda: theory("exact").at("high"),
        lambda: theory(rule=0.5),
        lambda: theory(["exact"]),
        lambda: Rule.from_table({1: 0.5}),
        lambda: Rule.from_table({0.5, 1}),
        lambda: Rule.from_table(0.5),
        lambda: Rule.from_table(np.ones((2, 2))),
        lambda: Rule(table="1"),
        lambda: Simulation(rule=[0.5]),
        lambda: Simulation(True),
        lambda: Simulation(5).save(None),
        lambda: Simulation.load(3),
        lambda: Simulation(5).snapshot().ito(0),
        lambda: Simulation(5).snapshot().by_density(2.5),
        lambda: fit_series(np.arange(100) * 1j),
        lambda: read_series(None),
        lambda: read_series("x.txt", dt=0),
        lambda: read_series("x.txt", dt=np.nan),
        lambda: read_series("x.txt", missing=[None]),
        lambda: read_series("x.txt", delimiter=9),
        lambda: read_series("x.txt", encoding=8),
    ],
)
def test_nonsense_is_an_input_error(call):
    Path("x.txt").write_text("1\n2\n" * 50)
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize(
    "arguments", [("exact", 30), ("exact", 3000, Rule(1, 0.4, 1)), ("paper", 50, Rule(1, 0.25, 1))]
)
def test_a_theory_without_curves_has_no_range(arguments):
    found = theory(*arguments)
    assert np.isnan(found.valid_range).tolist() == [True, True]
    with pytest.raises(NoTheory):
        found.process(arguments[1])
