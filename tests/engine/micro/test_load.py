"""The counts of censuses and of large avalanches by the ring's load."""

import numpy as np
import pytest

from engine import Rule, Simulation
from engine.checks import MAX_SIZE
from engine.micro import layout
from engine.micro.joining import DensityRows, join
from engine.micro.load import count_by_load
from engine.micro.tally import Tally
from tests.naive import Automaton
from tests.running import advanced, same_counts


def expected_table(empty_cells, columns, column_count):
    """Return `by_load` and `load_rows` for these counts, as docs/formats.md defines them."""
    rows = np.array([layout.load(int(empty)) for empty in empty_cells])
    shift = 0
    while np.ptp(rows >> shift) >= layout.LOAD_ROWS:
        shift += 1
    rows >>= shift
    table = np.zeros((layout.LOAD_ROWS, column_count), dtype=np.int64)
    np.add.at(table, (rows - rows.min(), columns), 1)
    return table.tolist(), [rows.min(), np.ptp(rows) + 1, shift]


def table_of(tally):
    return tally.by_load.tolist(), tally.load_rows.tolist()


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize(
    ("size", "rule"), [(5, Rule()), (20, Rule(1, 0.2)), (70, Rule(0.7, 0.3, 1)), (150, Rule(1, 0.01))], ids=str
)
def test_the_kernels_count_what_the_naive_automaton_does(size, rule, history):
    steps, burn_in = 9000, 500
    naive = Automaton(size, 4, rule)
    naive.advance(steps)
    sizes = np.array(layout.large_sizes(size))
    counts = []
    for step in range(burn_in + 1, steps + 1):
        if step % layout.tick_steps(size) == 0:
            counts.append((size - naive.occupancy[step - 1], layout.LOAD_CENSUSES))
    for step, _, lost in naive.avalanches:
        if step > burn_in and lost >= sizes[0]:
            level = np.count_nonzero(sizes <= lost) - 1
            counts.append((size - naive.occupancy[step - 2], layout.LOAD_EVENTS + level))

    tally = advanced(size, 4, steps, rule=rule, burn_in=burn_in, history=history).snapshot().tally
    assert tally.by_load[:, layout.LOAD_EVENTS :].any()
    assert table_of(tally) == expected_table(*zip(*counts, strict=True), 1 + len(sizes))


def counted(empty_cells):
    tally = Tally.new(MAX_SIZE)
    tally = tally._replace(by_load=np.zeros((layout.LOAD_ROWS, 1), dtype=np.int64))
    for empty in empty_cells:
        count_by_load(tally.by_load, tally.load_rows, empty, layout.LOAD_CENSUSES)
    return tally


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([7 * 10**8, 7 * 10**8 + 5, 7 * 10**8 - 300], [7 * 10**8 + 900, 7 * 10**8 - 9000]),
        ([0, 3], [MAX_SIZE, 40_000]),
        ([1000], [1001]),
        ([], [12, 500]),
    ],
)
def test_the_rows_depend_neither_on_the_order_nor_on_who_counted(first, second):
    both = first + second
    expected = expected_table(both, [0] * len(both), 1)
    assert table_of(counted(both)) == table_of(counted(both[::-1])) == expected
    for run, segment in ((counted(first), counted(second)), (counted(second), counted(first))):
        assert join(run, segment, MAX_SIZE, DensityRows.of(run), np.zeros_like(run.last_large))
        assert table_of(run) == expected
        assert run.is_consistent(MAX_SIZE)


@pytest.mark.parametrize("size", [1, 16, 500, 30_000, MAX_SIZE])
@pytest.mark.parametrize("shift", [0, 7, 22, 25])
def test_a_row_begins_at_its_lowest_occupancy(size, shift):
    occupancies = np.append(np.random.default_rng(1).integers(0, size, 50), [0, size - 1, size])
    rows = np.array([layout.load(size - occupied) >> shift for occupied in occupancies.tolist()])
    for row, lowest in zip(rows.tolist(), layout.lowest_occupancies(rows, shift, size).tolist(), strict=True):
        assert layout.load(size - lowest) >> shift == row
        assert lowest == 0 or layout.load(size - lowest + 1) >> shift < row
    assert (occupancies < layout.lowest_occupancies(rows + 1, shift, size)).all()


def test_stepping_back_and_clearing_leave_no_trace():
    rule = Rule(1, 0.02)
    simulation = advanced(100, 2, 40_000, rule=rule, history=True)
    simulation.step_back(9000)
    assert simulation.snapshot().tally.by_load.any()
    assert same_counts(simulation.snapshot(), advanced(100, 2, 31_000, rule=rule).snapshot())

    simulation.clear_statistics()
    assert table_of(simulation.snapshot().tally) == table_of(Simulation(100).snapshot().tally)
    simulation.advance(20_000)
    assert same_counts(simulation.snapshot(), advanced(100, 2, 51_000, rule=rule, burn_in=31_000).snapshot())
