"""How a run's steps and its large avalanches are spread over the two signals that an alarm can watch."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.macro.estimate import Sums, batch_table
from engine.meso.distribution import Distribution
from engine.micro import layout
from engine.micro.tally import Tally

# With this many waits, the width of their bins would limit the loss more than their number does.
_MANY_WAITS = 10_000
# Each bin is then divided into this many parts. It is a power of two, as the widths are.
_PARTS_PER_BIN = 4


class SignalCounts(NamedTuple):
    """The steps and the events in each bin of a signal. Bin i holds `edges[i]` ≤ signal < `edges[i + 1]`."""

    edges: Floats | Ints  # The first is 0.
    steps: Floats
    events: Ints
    widths: Floats | Ints  # How much of the signal each bin resolves. Values that never occurred are not included.
    mean_signal: Floats  # The mean over the bin's steps.
    censuses: float  # The number of samples from which `steps` is estimated. It is infinite if every step counts.


def counts_by_time(waits: Distribution) -> SignalCounts:
    """Return the counts by the number of steps that have passed since the last event.

    A wait of W steps spends one step at each of the values 0, 1, …, W − 1, and ends with an event at the last.
    So it spends all of each bin before its own, and on average (width + 1)/2 steps in its own.
    """
    if waits.total >= _MANY_WAITS:
        waits = _subdivided(waits)
    edges = waits.edges - 1
    widths = np.diff(edges)
    longer_waits = waits.total - np.cumsum(waits.counts)
    steps = longer_waits * widths + waits.counts * (widths + 1) / 2
    middles = edges[:-1] + (widths - 1) / 2
    return SignalCounts(edges, steps, waits.counts.astype(np.int64), widths, middles, censuses=math.inf)


def _subdivided(waits: Distribution) -> Distribution:
    """Return the waits in narrower bins, by interpolation. The counts below each of the old edges do not change.

    Within a bin of width h and count c, the density of the waits is taken as a straight line, whose slope s comes
    from the neighbouring bins. The count in the first share u of the bin is then

        c·u − s·h²·u(1 − u)/2.
    """
    widths = np.diff(waits.edges)
    densities = waits.counts / widths
    if len(densities) < 2:
        return waits
    slopes = np.gradient(densities, waits.edges[:-1] + widths / 2)
    steepest = 2 * densities / widths  # A steeper line would be negative at one end of its bin.
    slopes = np.clip(slopes, -steepest, steepest)

    # These have a row for each part, and a column for each bin. A bin too narrow to divide gets repeated edges.
    offsets = np.arange(_PARTS_PER_BIN)[:, None] * widths // _PARTS_PER_BIN
    u = offsets / widths
    in_earlier_bins = np.cumsum(waits.counts) - waits.counts
    in_this_bin = np.rint(waits.counts * u - slopes * widths.astype(float) ** 2 * u * (1 - u) / 2)

    edges, first_with_edge = np.unique(waits.edges[:-1] + offsets, return_index=True)
    counts_below = (in_earlier_bins + in_this_bin).ravel()[first_with_edge]
    return Distribution(np.append(edges, waits.edges[-1]), np.diff(counts_below, append=waits.total), waits.total)


def counts_by_density(tally: Tally, size: int, level: int) -> SignalCounts:
    """Return the counts by the density just before the step, for the avalanches of this level and all higher ones.

    Each census stands for the steps of one tick. Censuses and avalanches are from the same table, and so cover the
    same steps even if that table began later than the other statistics did.
    """
    censuses = tally.by_load[:, layout.LOAD_CENSUSES]
    events = tally.by_load[:, layout.LOAD_EVENTS + level :].sum(axis=1)
    steps = censuses.astype(np.float64) * layout.tick_steps(size)
    if size == 1:
        return _counts_of_one_cell(tally, steps.sum(), events.sum(), censuses.sum())

    used = np.flatnonzero(censuses + events)
    rows = tally.load_rows[layout.FIRST_LOAD_ROW] + used
    shift = int(tally.load_rows[layout.LOAD_SHIFT])
    lowest = layout.lowest_occupancies(rows, shift, size)
    past_highest = layout.lowest_occupancies(rows + 1, shift, size)
    edges = np.concatenate([[0], lowest[1:], past_highest[-1:]]) / size
    middles = (lowest + past_highest - 1) / 2 / size
    widths = (past_highest - lowest) / size
    return SignalCounts(edges, steps[used], events[used], widths, middles, float(censuses.sum()))


def _counts_of_one_cell(tally: Tally, steps: float, events: int, censuses: int) -> SignalCounts:
    """Return the counts by density on a ring of one cell, whose time in each state follows from its mean density.

    The censuses cannot tell it. Under the paper's rule that cell is full after every other step, and so each census
    finds it empty. No larger ring has a period.
    """
    totals = Sums.of(batch_table(tally).sum(axis=0))
    share_full = totals.occupied / totals.steps
    return SignalCounts(
        edges=np.array([0.0, 1.0, 2.0]),
        steps=steps * np.array([1 - share_full, share_full]),
        events=np.array([0, events]),
        widths=np.ones(2),
        mean_signal=np.array([0.0, 1.0]),
        censuses=float(censuses),
    )
