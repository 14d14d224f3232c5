"""Averages over a run, with errors that allow for correlation, from the jackknife over its batches."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats
from engine.meso.batches import MIN_BATCHES, jackknife_error
from engine.micro import layout
from engine.micro.tally import Tally


class Estimate(NamedTuple):
    """A measured value and its standard error, as a named tuple.

    Attributes
    ----------
    value : float
        The measured value. It is NaN while there are no data.
    error : float
        One standard error, in the same unit as the value. It allows for correlation between successive samples,
        and is NaN while there are too few data.

    Examples
    --------
    >>> value, error = Estimate(0.3076, 0.0002)
    >>> abs(value - 0.30756) < 2 * error
    True
    """

    value: float
    error: float


class Sums(NamedTuple):
    """Totals over a set of batches. Every average of a run is a function of these.

    The last axis of each array runs over different sets: all the batches, and then all but one in turn.
    """

    # These take in every step.
    steps: Floats
    occupied: Floats  # The occupied cells, summed over the steps.
    avalanches: Floats
    toppled: Floats  # The cells that the avalanches emptied.

    # These are from the census, which counts the clusters in one window of the lattice at a time.
    cells: Floats  # The cells that it examined.
    clusters: Floats
    mass: Floats  # Σ k over the clusters, where k is the size of each.
    squares: Floats  # Σ k² over the clusters.
    holes: Floats  # The empty 1-clusters.
    small_clusters: Floats  # [k − 1, set]: the clusters of size k, for k up to 8.

    @classmethod
    def of(cls, columns: Floats) -> Self:
        """Name the columns of a `batch_table`, which are given along the first axis."""
        steps, occupied, avalanches, toppled = columns[:4]
        census = columns[4:]
        return cls(
            steps=steps,
            occupied=occupied,
            avalanches=avalanches,
            toppled=toppled,
            cells=census[layout.CELLS],
            clusters=census[layout.CLUSTERS],
            mass=census[layout.MASS],
            squares=census[layout.SQUARES],
            holes=census[layout.HOLES],
            small_clusters=census[layout.SMALL :],
        )


def batch_table(tally: Tally) -> Floats:
    """Return a row of totals for each batch that has any steps. `Sums.of` names the columns."""
    flow = tally.flow.astype(float)
    steps = flow[:, layout.STEPS]
    occupied = flow[:, layout.AREA_HIGH] * 2.0**layout.AREA_LOW_BITS + flow[:, layout.AREA_LOW]
    avalanches = flow[:, layout.AVALANCHES]
    toppled = flow[:, layout.LOST]
    table = np.column_stack([steps, occupied, avalanches, toppled, tally.census])
    return table[steps > 0]


def estimate(batches: Floats, quantity: Callable[[Sums], Floats], correlated: bool = True) -> Estimate:
    """Return a function of the totals over these rows of a `batch_table`, with its jackknife error.

    If `correlated` is true, neighbouring batches may resemble each other, and the error allows for it. The error is NaN
    if there are too few batches, or if the quantity is undefined without one of them.
    """
    totals = batches.sum(axis=0)
    totals_without_each_batch = totals - batches
    sums = Sums.of(np.vstack([totals, totals_without_each_batch]).T)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = quantity(sums)
    value = float(values[0])
    leave_one_out = values[1:]

    if not math.isfinite(value):
        return Estimate(math.nan, math.nan)
    if len(batches) < MIN_BATCHES or not np.isfinite(leave_one_out).all():
        return Estimate(value, math.nan)
    return Estimate(value, float(jackknife_error(leave_one_out, correlated)))
