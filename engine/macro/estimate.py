"""Averages with error bars that allow for correlation, by batch means."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from engine.arrays import Floats
from engine.meso.batches import MIN_BATCHES, jackknife_error
from engine.micro import layout
from engine.micro.tally import Tally


class Estimate(NamedTuple):
    """A measured value with its uncertainty, as a named tuple.

    Attributes
    ----------
    value : float
        NaN while there are no data.
    error : float
        One standard error, in the same unit. It allows for correlation, and is NaN while data are too few.

    Examples
    --------
    >>> value, error = Estimate(0.3076, 0.0002)
    >>> abs(value - 0.30756) < 2 * error
    True
    """

    value: float
    error: float


class Sums(NamedTuple):
    """Totals over some batches: four over steps, and the others over the cells of the census."""

    steps: Floats
    occupied: Floats
    avalanches: Floats
    lost: Floats
    cells: Floats
    clusters: Floats
    mass: Floats
    squares: Floats
    holes: Floats
    small: Floats  # Clusters of size 1, 2, …

    @classmethod
    def of(cls, columns: Floats) -> Self:
        """From the columns of `batches`, of which the last several are `small`."""
        single = len(cls._fields) - 1
        return cls._make([*columns[:single], columns[single:]])


def batches(tally: Tally) -> Floats:
    """A row for each batch so far, with the columns of `Sums`."""
    flow = tally.flow.astype(float)
    occupied = flow[:, layout.AREA_HIGH] * 2.0**32 + flow[:, layout.AREA_LOW]
    table = np.column_stack(
        [flow[:, layout.STEPS], occupied, flow[:, layout.AVALANCHES], flow[:, layout.LOST], tally.census]
    )
    return table[flow[:, layout.STEPS] > 0]


def estimate(table: Floats, quantity: Callable[[Sums], Floats], correlated: bool = True) -> Estimate:
    """Any function of the totals, with its error from leaving out one batch at a time.

    With `correlated`, neighbouring batches may resemble each other, and the error allows for it.
    """
    total = table.sum(axis=0)
    columns = np.vstack([total, total - table]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        values = quantity(Sums.of(columns))
    value, count = float(values[0]), len(table)
    if count < MIN_BATCHES or not np.isfinite(values).all():
        return Estimate(value if math.isfinite(value) else math.nan, math.nan)
    return Estimate(value, float(jackknife_error(values[1:], correlated)))
