"""Adding the tally of a later piece of a run to the run's own, so that it is as if one kernel had kept both."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.micro import layout
from engine.micro.tally import Tally

_BY_DENSITY = ("jumps", "far_jumps", "by_density")

# The rows of density: ORIGIN and SHIFT.
Rows = tuple[int, int]


def rows_of(tally: Tally) -> Rows:
    return int(tally.counters[layout.ORIGIN]), int(tally.counters[layout.SHIFT])


def batches_at(tally: Tally, size: int, step: int) -> tuple[int, int, int]:
    """BATCH, BATCH_TICKS and TICKS as they will be at a later step. They depend on nothing that is random."""
    now, (batch, length, ticks) = int(tally.counters[layout.STEP]), tally.counters[layout.BATCH :].tolist()
    censuses = batch * length + ticks + step // layout.tick_steps(size) - now // layout.tick_steps(size)
    while censuses >= layout.BATCHES * length:
        length *= 2
    return censuses // length, length, censuses % length


def join(run: Tally, piece: Tally, size: int, first_rows: Rows, first_large: Ints) -> bool:
    """Add a piece that began blank at the run's present step, with the run's batches and with `first_rows`.

    `first_large` is as its `last_large`, for the first such avalanches. Returns False, and changes nothing, if the
    piece's rows of density cannot be made those of a straight run.
    """
    if rows_of(run) == first_rows:  # Then the piece has widened them just as the run would have.
        _move_rows(run, rows_of(piece))
    elif not _fits(piece, rows_of(run)):
        return False
    for name in _BY_DENSITY:
        getattr(run, name)[:] += _in_rows(getattr(piece, name), rows_of(piece), rows_of(run))
    _join_batches(run, piece)
    run.clusters[:] += piece.clusters
    run.avalanches[:] += piece.avalanches
    run.waits[:] += piece.waits
    for level in np.flatnonzero(piece.last_large):
        if last := run.last_large[level]:
            run.waits[level, layout.slot(int(first_large[level] - last), layout.WAIT_BITS)] += 1
        run.last_large[level] = piece.last_large[level]
    if piece.largest[layout.LARGEST_SIZE] > run.largest[layout.LARGEST_SIZE]:
        run.largest[:] = piece.largest
    _join_series(run, piece, size)
    events = run.counters[layout.EVENTS] + piece.counters[layout.EVENTS]
    rows = rows_of(run)
    run.counters[:] = piece.counters
    run.counters[[layout.EVENTS, layout.ORIGIN, layout.SHIFT]] = events, *rows
    return True


def _places(old: Rows, new: Rows) -> Ints:
    """The new row in which each old one begins."""
    return (old[0] + (np.arange(layout.ROWS) << old[1]) - new[0]) >> new[1]


def _fits(piece: Tally, rows: Rows) -> bool:
    """Whether each row that the piece has used lies within one of these."""
    origin, shift = rows_of(piece)
    used = np.any([getattr(piece, name).any(axis=1) for name in _BY_DENSITY], axis=0)
    places = _places((origin, shift), rows)[used]
    is_nested = shift <= rows[1] and (origin - rows[0]) % (1 << shift) == 0
    return is_nested and bool(np.all((places >= 0) & (places < layout.ROWS)))


def _in_rows(table: Ints | Floats, old: Rows, new: Rows) -> Ints | Floats:
    if old == new:
        return table
    moved, used = np.zeros_like(table), table.any(axis=1)
    np.add.at(moved, _places(old, new)[used], table[used])
    return moved


def _move_rows(run: Tally, rows: Rows) -> None:
    for name in _BY_DENSITY:
        getattr(run, name)[:] = _in_rows(getattr(run, name), rows_of(run), rows)
    run.counters[[layout.ORIGIN, layout.SHIFT]] = rows


def _join_batches(run: Tally, piece: Tally) -> None:
    """The run's batches are first joined in pairs, as often as the piece's were."""
    half, so_far, totals = layout.BATCHES // 2, run.coarse_sizes(), run.size_totals
    totals[run.counters[layout.BATCH] :] = so_far
    for _ in range(int(piece.counters[layout.BATCH_TICKS] // run.counters[layout.BATCH_TICKS]).bit_length() - 1):
        for table in (run.flow, run.census):
            table[:half], table[half:] = table[::2] + table[1::2], 0
        totals[:half], totals[half:] = totals[1::2].copy(), so_far
    totals += piece.size_totals
    totals[piece.counters[layout.BATCH] :] = 0
    run.census[:] += piece.census
    run.flow[:] += piece.flow
    run.carry_areas()


def _join_series(run: Tally, piece: Tally, size: int) -> None:
    """The recent avalanches, and the trace of the density."""
    events = piece.counters[layout.EVENTS]
    newest = np.arange(max(0, events - layout.RECENT), events)
    run.recent[:, (run.counters[layout.EVENTS] + newest) % layout.RECENT] = piece.recent[:, newest % layout.RECENT]
    first, last = (tally.counters[layout.STEP] // layout.trace_steps(size) + 1 for tally in (run, piece))
    entries = np.arange(max(first, last - layout.TRACE), last) % layout.TRACE
    run.trace[entries] = piece.trace[entries]
