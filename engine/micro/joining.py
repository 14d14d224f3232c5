"""Adding the tally of a run's next segment to the run's own, with the result that one kernel would have given."""

from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats, Ints
from engine.micro import layout
from engine.micro.tally import Tally


class DensityRows(NamedTuple):
    """The place and width of a tally's rows of density. Row r has the 2^shift occupancies from origin + r·2^shift."""

    origin: int
    shift: int

    @classmethod
    def of(cls, tally: Tally) -> Self:
        """Return the rows that this tally has now."""
        return cls(origin=int(tally.counters[layout.ORIGIN]), shift=int(tally.counters[layout.SHIFT]))

    def store_in(self, tally: Tally) -> None:
        """Write these rows into the tally's counters. Its counts are not moved."""
        tally.counters[layout.ORIGIN] = self.origin
        tally.counters[layout.SHIFT] = self.shift


class BatchPosition(NamedTuple):
    """How far a tally has got through its batches."""

    batch: int  # The index of the batch that is being filled.
    censuses_per_batch: int
    censuses_in_this_batch: int

    @classmethod
    def predicted(cls, tally: Tally, size: int, step: int) -> Self:
        """Return the position that this tally will have at a later step. It depends on nothing that is random."""
        counters = tally.counters.tolist()
        tick_steps = layout.tick_steps(size)
        censuses_per_batch = counters[layout.BATCH_TICKS]
        censuses_so_far = counters[layout.BATCH] * censuses_per_batch + counters[layout.TICKS]
        censuses_to_come = step // tick_steps - counters[layout.STEP] // tick_steps
        censuses = censuses_so_far + censuses_to_come
        while censuses >= layout.BATCHES * censuses_per_batch:
            censuses_per_batch *= 2
        batch, censuses_in_this_batch = divmod(censuses, censuses_per_batch)
        return cls(batch, censuses_per_batch, censuses_in_this_batch)

    def store_in(self, tally: Tally) -> None:
        """Write this position into the tally's counters."""
        tally.counters[layout.BATCH] = self.batch
        tally.counters[layout.BATCH_TICKS] = self.censuses_per_batch
        tally.counters[layout.TICKS] = self.censuses_in_this_batch


def join(run: Tally, segment: Tally, size: int, initial_rows: DensityRows, first_large: Ints) -> bool:
    """Add a segment's tally to the run's, and return whether that was possible.

    The segment's tally must have begun blank at the run's present step, with the run's position in its batches and
    with `initial_rows`. `first_large` has the step of the segment's first large avalanche of each level.

    It is not possible if the segment's rows of density cannot be made into those that the run would have had by
    itself. Nothing is changed then.
    """
    segment_rows = DensityRows.of(segment)
    if DensityRows.of(run) == initial_rows:
        # The segment has widened its rows just as the run would have.
        _change_rows(run, segment_rows)
    elif not _fits_in_rows(segment, DensityRows.of(run)):
        return False

    # The order matters: the batches need the run's histograms, and all need its counters, as they were before.
    _join_density_tables(run, segment)
    _join_batches(run, segment)
    run.clusters[:] += segment.clusters
    run.avalanches[:] += segment.avalanches
    _join_waits(run, segment, first_large)
    _join_loads(run, segment)
    if segment.largest[layout.LARGEST_SIZE] > run.largest[layout.LARGEST_SIZE]:
        run.largest[:] = segment.largest
    _join_recent(run, segment)
    _join_trace(run, segment, size)
    _join_counters(run, segment)
    return True


# Rows of density


def _density_tables(tally: Tally) -> list[Ints | Floats]:
    """Return the tally's arrays that are indexed by the row of density."""
    return [tally.jumps, tally.far_jumps, tally.by_density]


def _new_row_indices(old: DensityRows, new: DensityRows) -> Ints:
    """Return, for each of the old rows, the index of the new row in which it begins. That may be out of range."""
    lowest_occupancies = old.origin + (np.arange(layout.ROWS) << old.shift)
    return (lowest_occupancies - new.origin) >> new.shift


def _fits_in_rows(segment: Tally, rows: DensityRows) -> bool:
    """Return whether each row in which the segment has counts lies wholly within one of these rows."""
    segment_rows = DensityRows.of(segment)
    is_no_wider = segment_rows.shift <= rows.shift
    is_aligned = (segment_rows.origin - rows.origin) % (1 << segment_rows.shift) == 0

    is_used = np.any([table.any(axis=1) for table in _density_tables(segment)], axis=0)
    indices = _new_row_indices(segment_rows, rows)[is_used]
    is_in_range = bool(np.all((indices >= 0) & (indices < layout.ROWS)))
    return is_no_wider and is_aligned and is_in_range


def _regrouped(table: Ints | Floats, old: DensityRows, new: DensityRows) -> Ints | Floats:
    """Return a table that is indexed by the old rows, summed into the new rows."""
    if old == new:
        return table
    is_used = table.any(axis=1)
    regrouped = np.zeros_like(table)
    np.add.at(regrouped, _new_row_indices(old, new)[is_used], table[is_used])
    return regrouped


def _change_rows(run: Tally, new: DensityRows) -> None:
    """Give the run these rows of density, and move its counts into them."""
    old = DensityRows.of(run)
    for table in _density_tables(run):
        table[:] = _regrouped(table, old, new)
    new.store_in(run)


def _join_density_tables(run: Tally, segment: Tally) -> None:
    """Add the segment's counts by density to the run's, in the run's rows."""
    for run_table, segment_table in zip(_density_tables(run), _density_tables(segment), strict=True):
        run_table[:] += _regrouped(segment_table, DensityRows.of(segment), DensityRows.of(run))


# The other arrays


def _join_batches(run: Tally, segment: Tally) -> None:
    """Merge the run's batches in pairs as often as the segment's were merged, and then add the segment's."""
    half = layout.BATCHES // 2
    # `size_totals` is cumulative. The run's share of each batch that it has not finished is all it has counted so far.
    totals = run.size_totals
    totals_so_far = run.coarse_sizes()
    totals[run.counters[layout.BATCH] :] = totals_so_far

    batch_ticks = run.counters[layout.BATCH_TICKS]
    while 2 * batch_ticks <= segment.counters[layout.BATCH_TICKS]:
        batch_ticks *= 2
        for table in (run.flow, run.census):
            table[:half] = table[::2] + table[1::2]
            table[half:] = 0
        totals[:half] = totals[1::2].copy()  # A merged batch ends where the later of its two did.
        totals[half:] = totals_so_far

    totals += segment.size_totals
    totals[segment.counters[layout.BATCH] :] = 0  # These batches are still not finished.
    run.census[:] += segment.census
    run.flow[:] += segment.flow
    run.carry_areas()


def _join_waits(run: Tally, segment: Tally, first_large: Ints) -> None:
    """Add the segment's waiting times, and those from the run's last large avalanches to the segment's first ones."""
    run.waits[:] += segment.waits
    for level in np.flatnonzero(segment.last_large):
        previous_step = run.last_large[level]
        if previous_step > 0:
            wait = int(first_large[level] - previous_step)
            run.waits[level, layout.slot(wait, layout.WAIT_BITS)] += 1
        run.last_large[level] = segment.last_large[level]


def _join_loads(run: Tally, segment: Tally) -> None:
    """Add the segment's counts by load to the run's, in the narrowest rows that span both."""
    shift = max(int(tally.load_rows[layout.LOAD_SHIFT]) for tally in (run, segment))
    run_rows, run_counts = _used_load_rows(run, shift)
    segment_rows, segment_counts = _used_load_rows(segment, shift)
    rows = np.concatenate([run_rows, segment_rows])
    counts = np.concatenate([run_counts, segment_counts])
    if len(rows) == 0:
        return
    while np.ptp(rows) >= layout.LOAD_ROWS:
        rows >>= 1
        shift += 1

    run.by_load.fill(0)
    np.add.at(run.by_load, rows - rows.min(), counts)
    run.load_rows[layout.FIRST_LOAD_ROW] = rows.min()
    run.load_rows[layout.USED_LOAD_ROWS] = np.ptp(rows) + 1
    run.load_rows[layout.LOAD_SHIFT] = shift


def _used_load_rows(tally: Tally, shift: int) -> tuple[Ints, Ints]:
    """Return the row that each of the tally's rows of load falls into at this wider shift, and their counts."""
    used = tally.load_rows[layout.USED_LOAD_ROWS]
    rows = tally.load_rows[layout.FIRST_LOAD_ROW] + np.arange(used)
    return rows >> (shift - tally.load_rows[layout.LOAD_SHIFT]), tally.by_load[:used]


def _join_recent(run: Tally, segment: Tally) -> None:
    """Copy the segment's recent avalanches into the run's circular buffer. The segment numbers them from 0."""
    avalanches = segment.counters[layout.EVENTS]
    numbers_in_segment = np.arange(max(0, avalanches - layout.RECENT), avalanches)
    numbers_in_run = run.counters[layout.EVENTS] + numbers_in_segment
    run.recent[:, numbers_in_run % layout.RECENT] = segment.recent[:, numbers_in_segment % layout.RECENT]


def _join_trace(run: Tally, segment: Tally, size: int) -> None:
    """Copy the entries of the trace that were written during the segment."""
    trace_steps = layout.trace_steps(size)
    first = run.counters[layout.STEP] // trace_steps + 1
    end = segment.counters[layout.STEP] // trace_steps + 1
    indices = np.arange(max(first, end - layout.TRACE), end) % layout.TRACE
    run.trace[indices] = segment.trace[indices]


def _join_counters(run: Tally, segment: Tally) -> None:
    """Give the run the segment's counters, except that the avalanches add up and the run keeps its rows of density."""
    avalanches = run.counters[layout.EVENTS] + segment.counters[layout.EVENTS]
    rows = DensityRows.of(run)
    run.counters[:] = segment.counters
    run.counters[layout.EVENTS] = avalanches
    rows.store_in(run)
