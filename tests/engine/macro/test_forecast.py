"""The forecast of large avalanches, against exact losses and against a count of every step."""

import json
from functools import cache

import numpy as np
import pytest
from pytest import approx

from engine import InputError, Rule, Simulation
from engine.macro.forecast import alarm_by_time
from engine.meso.distribution import Distribution
from engine.micro import layout
from engine.micro.history import CHANGE
from tests import exact_forecast
from tests.running import FIXTURES, advanced, advanced_run, slow

QUASI_PERIODIC = Rule(mu=0.001)


def box(size):
    return Rule.from_table([0] * (size - 1) + [1])


def assert_close(snapshot, large, exact):
    """Both alarms have the best loss, and it is the exact loss of the threshold that they name."""
    forecast = snapshot.forecast(large)
    by_time, by_density = forecast.by_time, forecast.by_density
    assert forecast.mean_wait == approx(exact.mean_wait, rel=0.01)
    assert by_time.loss == approx(exact.by_time.min(), abs=0.005)
    assert by_time.loss == approx(exact.by_time[by_time.threshold], abs=0.005)
    assert by_density.loss == approx(exact.by_density.min(), abs=0.005)
    assert by_density.loss == approx(exact.by_density[round(by_density.threshold * snapshot.size)], abs=0.005)


@pytest.mark.parametrize(
    ("size", "rule", "large", "steps", "known"),
    [
        (1, Rule(), 1, 10**4, (2, 0.5, 0.5)),
        (6, Rule(0.5, 0.8, 1), 4, 10**7, None),
        (11, box(11), 8, 10**7, (34.219, 0.5044, 0.0292)),
        slow(16, Rule(mu=0.03), 16, 10**8, (121.68, 0.6705, 0.2739)),
        slow(20, Rule(1, 0.5, 2), 16, 2 * 10**8, (854.75, 0.9395, 0.9353)),
    ],
)
def test_the_losses_are_those_of_the_chain(size, rule, large, steps, known):
    exact = exact_forecast.of_the_chain(size, rule, large)
    if known:
        assert exact.mean_wait == approx(known[0], rel=1e-4)
        assert (exact.by_time.min(), exact.by_density.min()) == approx(known[1:], abs=1e-4)
    assert_close(advanced(size, 1, steps, rule=rule).snapshot(), large, exact)


# At 50 cells the best time lies in the middle of a bin of waits. At 601 the last cell alone decides the density's.
@pytest.mark.parametrize(("size", "large", "steps"), [(50, 32, 3 * 10**7), slow(601, 512, 10**8)])
def test_the_losses_are_those_of_the_coupon_collector(size, large, steps):
    assert_close(advanced(size, 1, steps, rule=box(size)).snapshot(), large, exact_forecast.of_the_box(size))


@pytest.mark.parametrize("size", [11, 50, 100, 300, 1001])
def test_the_bins_of_the_waits_cost_little(size):
    exact = exact_forecast.of_the_box(size).by_time
    waits = binned(exact_forecast.waits_of_the_box(size))
    assert alarm_by_time(waits, bunching=1).loss == approx(exact.min(), abs=0.0012)


def binned(probabilities):
    """Return the distribution of 10¹² waits that have these probabilities of 0, 1, 2, … steps."""
    edges = layout.slot_edges(400, layout.WAIT_BITS)
    counts = np.rint(np.add.reduceat(probabilities, edges[edges < len(probabilities)]) * 1e12).clip(0)
    return Distribution.of_slots(counts.astype(np.int64), layout.WAIT_BITS, counts.sum(), 2**62)


@pytest.mark.parametrize("mean", [3, 40, 700, 9000])
def test_the_bins_give_random_waits_no_skill_however_many_there_are(mean):
    probabilities = np.append(0, (1 - 1 / mean) ** np.arange(30 * mean) / mean)
    alarm = alarm_by_time(binned(probabilities), bunching=1)
    assert not alarm.has_skill
    assert alarm.loss_curve == approx(1, abs=0.0005)
    assert alarm.chance(8).per_step == approx(1 / mean, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "large", "steps", "by_time", "by_density"),
    [(QUASI_PERIODIC, 256, 15 * 10**8, 0.4958, 0.4777), (Rule(), 16, 10**9, None, 0.659)],
)
def test_the_presets_have_the_losses_of_an_independent_simulation(rule, large, steps, by_time, by_density):
    forecast = advanced(500, 1, steps, rule=rule).snapshot().forecast(large)
    assert forecast.best is forecast.by_density
    assert forecast.by_density.loss == approx(by_density, abs=0.005)
    assert forecast.by_time.has_skill == (by_time is not None)
    if by_time is not None:
        assert forecast.by_time.loss == approx(by_time, abs=0.005)


def every_step(size, rule, large, steps):
    """Return a forecast, the occupancy just before each of its steps, and which of those steps were events."""
    run = advanced_run(size, 1, rule.burn_in(size), rule=rule)
    occupied = run.occupied
    changes = np.concatenate([run.advance_logged(steps // 10)[:, CHANGE].astype(np.int32) for _ in range(10)])
    before = occupied + np.cumsum(changes) - changes
    return run.snapshot().forecast(large), before, changes <= -large


@pytest.mark.parametrize(
    ("size", "rule", "large", "steps", "tolerance"),
    [
        (40, Rule(mu=0.05), 32, 10**6, 0.03),  # There are only 2,000 censuses.
        (200_000, Rule(mu=0.1), 32, 2 * 10**6, 0.03),
        slow(10**7, Rule(mu=0.25), 16, 2 * 10**7, 0.005),  # The density changes only in its fourth digit.
    ],
)
def test_each_threshold_of_density_misses_just_the_events_below_it(size, rule, large, steps, tolerance):
    forecast, before, is_event = every_step(size, rule, large, steps)
    alarm = forecast.by_density
    assert forecast.events == alarm.events == is_event.sum()
    missed = np.sort(before[is_event] / size).searchsorted(alarm.thresholds) / alarm.events
    on_alarm = 1 - np.sort(before / size).searchsorted(alarm.thresholds) / steps
    assert alarm.missed_curve.tolist() == missed.tolist()
    assert alarm.on_alarm_curve == approx(on_alarm, abs=tolerance)

    # No occupancy between the thresholds would have done much better.
    time_below = np.bincount(before).cumsum() / steps
    events_below = np.bincount(before, is_event).cumsum() / alarm.events
    assert (on_alarm + missed).min() == approx((1 - time_below + events_below).min(), abs=0.002)


def test_each_threshold_of_time_misses_just_the_waits_up_to_it():
    forecast, _, is_event = every_step(16, Rule(mu=0.03), 16, 500_000)
    alarm = forecast.by_time
    waits = np.diff(np.flatnonzero(is_event))
    assert alarm.missed_curve.tolist() == [np.mean(waits <= threshold) for threshold in alarm.thresholds]
    on_alarm = [np.maximum(waits - threshold, 0).sum() / waits.sum() for threshold in alarm.thresholds]
    assert alarm.on_alarm_curve == approx(on_alarm, abs=0.002)


def test_the_alarm_by_density_is_right_after_an_older_file():
    simulation = advanced(16, 1, 10**7, rule=Rule(mu=0.03))
    simulation.save("run.npz")
    with np.load("run.npz") as archive:
        content = {name: archive[name] for name in archive if name not in ("by_load", "load_rows")}
    header = json.loads(content["header"].item()) | {"version": 2}
    np.savez("run.npz", **content | {"header": np.array(json.dumps(header).encode())})

    old = Simulation.load("run.npz")
    at_first = old.snapshot().forecast(16)
    assert at_first.summary() == simulation.snapshot().forecast(16).summary() | {"by_density": None}
    old.advance(5 * 10**6)
    later = old.snapshot().forecast(16)
    assert later.by_density.events == later.events - at_first.events
    assert later.by_density.loss == approx(0.2739, abs=0.005)
    assert later.by_density.chance().mean == approx(1 / 121.68, rel=0.01)


@cache
def quasi_periodic(steps):
    return advanced(500, 1, steps, rule=QUASI_PERIODIC).snapshot()


def test_the_chance_is_that_of_the_rule():
    # Only a full ring has a cluster of 16 cells. It topples with the probability μ at each step.
    chance = advanced(16, 1, 10**7, rule=Rule(mu=0.03)).snapshot().forecast(16).by_density.chance()
    assert chance.x[-1] == 1
    assert chance.per_step[-1] == approx(0.03, abs=3 * chance.error[-1])
    assert chance.error[-1] < 0.0003
    assert not chance.per_step[:-1].any()


def test_events_in_a_state_that_no_census_found_are_given_to_no_other():
    run = advanced_run(16, 1, 10**7, rule=Rule(mu=0.03))
    tally = run.stepper.tally
    tally.by_load[tally.load_rows[layout.USED_LOAD_ROWS] - 1, layout.LOAD_CENSUSES] = 0  # The row of the full ring.
    alarm = run.snapshot().forecast(16).by_density
    assert not alarm.chance().per_step.any()
    assert alarm.on_alarm == 0 < alarm.on_alarm_limit < 1e-4


def test_a_ring_that_is_nearly_always_full_keeps_its_other_bins():
    alarm = advanced(20, 1, 10**7, rule=Rule(1, 0.5, 2)).snapshot().forecast(16).by_density
    assert 4 <= len(alarm.chance(8).x) <= 8
    assert alarm.chance(1).events.tolist() == [alarm.events]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "rule", "large", "steps"),
    [(16, Rule(mu=0.03), 16, 300_000), (500, QUASI_PERIODIC, 256, 4 * 10**6), (500, Rule(mu=0.25), 16, 3 * 10**6)],
)
def test_the_error_of_a_loss_is_its_scatter_between_runs(size, rule, large, steps):
    forecasts = [advanced(size, seed, steps, rule=rule).snapshot().forecast(large) for seed in range(60)]
    for alarms in zip(*((forecast.by_time, forecast.by_density) for forecast in forecasts), strict=True):
        scatter = np.std([alarm.loss for alarm in alarms])
        assert 0.7 < scatter / np.mean([alarm.loss_error for alarm in alarms]) < 1.25


def test_the_curves_run_from_always_on_to_never_on():
    forecast = quasi_periodic(10**6).forecast(256)
    for alarm in (forecast.by_time, forecast.by_density):
        assert (alarm.thresholds[0], alarm.on_alarm_curve[0], alarm.missed_curve[0]) == (0, 1, 0)
        assert (alarm.on_alarm_curve[-1], alarm.missed_curve[-1]) == (0, 1)
        assert (np.diff(alarm.thresholds) > 0).all()
        assert alarm.loss == alarm.loss_curve.min()
        assert alarm.has_skill


def test_the_summary_lists_the_sizes_that_have_thirty_events():
    snapshot = quasi_periodic(150_000)
    events = {size: snapshot.forecast(size).events for size in snapshot.forecast_sizes}
    assert list(events) == [16, 32, 64, 128, 256]
    assert 0 < events[256] < 30 <= events[128]
    assert snapshot.forecast(256).by_time is snapshot.forecast(256).by_density is None
    entries = snapshot.summary()["forecast"]
    assert entries == [snapshot.forecast(size).summary() for size in (16, 32, 64, 128)]
    assert set(entries[0]) == {"size", "events", "mean_wait", "by_time", "by_density"}
    assert set(entries[0]["by_time"]) == {"threshold", "on_alarm", "missed", "loss", "loss_error", "has_skill"}


def test_a_run_without_events_has_an_empty_forecast():
    for simulation in (Simulation(500, 1), Simulation.load(FIXTURES / "checkpoint-v1.npz")):
        snapshot = simulation.snapshot()
        assert snapshot.summary()["forecast"] == []
        empty = {"size": 256, "events": 0, "mean_wait": None, "by_time": None, "by_density": None}
        assert snapshot.forecast(256).summary() == empty
        assert snapshot.forecast().size == 16


@pytest.mark.parametrize("size", [20, 8, 512, 0, -16, 16.5, "16", True, [16], 10**30])
def test_a_size_that_is_not_tallied_is_refused_with_those_that_are(size):
    with pytest.raises(InputError, match=r"\(16, 32, 64, 128, 256\), not "):
        quasi_periodic(150_000).forecast(size)
