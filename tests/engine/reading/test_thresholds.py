"""Files on either side of each limit that docs/reading.md states."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from engine import InputError
from tests.engine.reading.test_accounting import OTHER
from tests.engine.reading.test_reader import VALUES, read, table, warned


def test_dates_that_are_as_even_with_the_day_first_as_with_the_month_first_are_refused():
    dates = [f"01/{number:02}/2024" for number in range(1, 13)]  # Twelve days of January, or twelve months.
    with pytest.raises(InputError, match="the day or the month first"):
        read(table(dates, VALUES[:12]))


def test_a_last_row_that_stops_in_mid_number_is_left_out():
    rows = [f"{i},{x:.2f},{y:.2f}\n" for i, (x, y) in enumerate(zip(VALUES, OTHER, strict=True))]
    text = "t,x,y\n" + "".join(rows)

    cut_off = read(text + "120,3.1", "x")
    assert_array_equal(cut_off.values, VALUES)
    assert [line.text for line in cut_off.left_out] == ["120,3.1"]

    complete = read(text + "120,3.14", "x")
    assert_array_equal(complete.values, [*VALUES, 3.14])


def two_tables(first_rows, second_rows):
    first = "".join(f"{i} {VALUES[i]}\n" for i in range(first_rows))
    second = "".join(f"{i} {OTHER[i]} 2.5\n" for i in range(second_rows))
    return f"Step Heat\n{first}\nStep Push Load\n{second}"


@pytest.mark.parametrize("first_rows", [70, 84])
def test_two_tables_are_listed_if_neither_has_85_percent_of_the_rows(first_rows):
    with pytest.raises(InputError, match=f"has 2 tables.*--lines 2-{first_rows + 1} for Step Heat"):
        read(two_tables(first_rows, 100 - first_rows))


def test_a_table_with_85_percent_of_the_rows_is_read_without_asking():
    preface = "Part Least Mean Most\n" + "1 0.5 0.7 0.9\n" * 15
    series = read(preface + "\n" + table(range(85), VALUES[:85], "Step,Heat\n").replace(",", " "), 2)
    assert series.column == "Heat"


@pytest.mark.parametrize(("odd_step", "gaps"), [(1.4, 0), (1.5, 1), (0.6, 0), (0.5, 1)])
def test_a_step_over_45_percent_from_the_usual_one_is_a_gap(odd_step, gaps):
    steps = np.ones(120)
    steps[60] = odd_step
    assert read(table(steps.cumsum().round(1))).gaps == gaps


def times_with_repeats(count):
    """Return 120 whole times, of which `count`, at random places, equal the one before."""
    steps = np.full(120, 10)
    steps[np.random.default_rng(1).choice(np.arange(1, 120), count, replace=False)] = 0
    return steps.cumsum()


def test_a_time_that_over_a_fifth_of_the_rows_repeat_is_refused():
    assert_array_equal(read(table(times_with_repeats(23)), spacing="regular").values, VALUES)
    with pytest.raises(InputError, match=r"repeats 24 times.*--time-column none"):
        read(table(times_with_repeats(24)), spacing="regular")


@pytest.mark.parametrize(("lone_values", "is_warned"), [(4, False), (5, True)])
def test_over_4_percent_of_values_without_a_neighbour_get_a_warning(lone_values, is_warned):
    lone_times = range(0, 3 * lone_values, 3)
    paired_times = range(3 * lone_values, 2 * lone_values + 120)
    assert warned(read(table([*lone_times, *paired_times])), "--spacing actual") == is_warned


def test_a_few_rows_without_a_time_count_as_missing_and_many_are_refused():
    def without_times(count):
        days = pd.date_range("2020-01-01", periods=120).strftime("%Y-%m-%d").tolist()
        days[50 : 50 + count] = [""] * count
        return table(days)

    assert read(without_times(5)).missing == 5
    with pytest.raises(InputError, match="no readable time in 6 rows"):
        read(without_times(6))
