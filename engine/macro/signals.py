"""How a run's steps and its large avalanches are spread over the two signals that an alarm can watch."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.macro.estimate import Sums, batch_table
from engine.meso.distribution import Distribution
from engine.micro import layout
from engine.micro.tally import Tally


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
    edges = waits.edges - 1
    widths = np.diff(edges)
    longer_waits = waits.total - np.cumsum(waits.counts)
    steps = longer_waits * widths + waits.counts * (widths + 1) / 2
    middles = edges[:-1] + (widths - 1) / 2
    return SignalCounts(edges, steps, waits.counts.astype(np.int64), widths, middles, censuses=math.inf)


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
