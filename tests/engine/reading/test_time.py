"""The time of a series: its step, its unit, and the time of each value."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from engine import InputError, read_series
from tests.engine.reading.test_accounting import known
from tests.engine.reading.test_reader import VALUES, read, table, warned

COUNT = np.arange(120)


def test_an_hour_that_is_written_twice_is_not_the_end_of_daylight_saving():
    stamps = pd.date_range("2023-10-28 20:00", periods=120, freq="10min").strftime("%Y-%m-%d %H:%M")
    rows = [*range(60), *range(54, 120)]
    series = read(table(stamps[rows], VALUES[rows]))
    assert_array_equal(series.values, VALUES)
    assert not warned(series, "daylight saving")


def test_values_keep_their_times_across_a_gap_that_is_too_long_to_fill():
    times = 0.5 * (COUNT + 10**5 * (COUNT >= 60))
    series = read(table(times))
    assert len(series.values) < 3000
    assert_array_equal(known(series), VALUES)
    assert_allclose(series.times[np.isfinite(series.values)], times)


def test_a_clock_passes_midnight_also_when_the_newest_row_comes_first():
    clocks = pd.date_range("2024-03-04 19:00", periods=120, freq="5min").strftime("%H:%M")
    series = read(table(clocks[::-1], VALUES[::-1]))
    assert_array_equal(series.values, VALUES)
    assert (series.dt, series.gaps, series.warnings) == (300, 0, ())


def test_a_time_of_another_length_is_refused_if_named_and_ignored_otherwise():
    np.savez("x.npz", time=np.arange(200), x=VALUES)
    assert read_series("x.npz", "x").time_column is None
    with pytest.raises(InputError, match="time has 200 values, and x has 120"):
        read_series("x.npz", "x", time_column="time")


@pytest.mark.parametrize(("dt", "unit", "is_warned"), [(2.01, "ms", False), (2.03, "unit of time", True)])
def test_dt_keeps_the_unit_only_if_it_agrees_with_the_file(dt, unit, is_warned):
    series = read(table(2 * COUNT, header="time,x\n[ms],[m]\n"), dt=dt)
    assert (series.dt, series.time_unit) == (dt, unit)
    assert warned(series, "replaces the step of 2 ms") == is_warned


def test_the_step_is_the_mean_of_the_steps_that_are_no_gaps():
    steps = np.tile([1, 1, 1.3], 40)
    steps[60] = 10
    series = read(table(steps.cumsum().round(1)), spacing="regular")
    assert (series.dt, series.gaps) == (approx(np.delete(steps, [0, 60]).mean()), 1)


def test_without_a_time_column_the_rows_keep_the_order_of_the_file():
    series = read(table(-(COUNT**2)), time_column="none", dt=2)
    assert_array_equal(series.values, VALUES)
    assert (series.dt, series.gaps) == (2, 0)
