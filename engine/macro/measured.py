"""The density's series and jumps, as measured."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.macro.coefficients import Coefficients
from engine.meso.distribution import Distribution
from engine.meso.measured import RowGroups
from engine.micro import layout
from engine.micro.tally import Tally
from engine.rule import Rule

MIN_JUMPS = 50  # In a bin of density.
# On a larger ring the recent avalanches span too few relaxation times, and the trace takes over.
EVERY_AVALANCHE_SIZE = 20_000
JUMP_SIZES = np.arange(layout.JUMPS) + layout.JUMP_LOW

_POWERS = JUMP_SIZES[:, None].astype(float) ** np.array([0, 1, 2, 4])
_ENOUGH_WAITS = 200
_MIN_PROVISIONAL_JUMPS = 3


class Events(NamedTuple):
    """The last avalanches: each one's number and step, the density just after it, and its size."""

    number: Ints
    step: Ints
    rho: Floats
    size: Ints


def recent_events(tally: Tally, size: int) -> Events:
    events = int(tally.counters[layout.EVENTS])
    number = np.arange(max(0, events - layout.RECENT), events)
    step, occupancy, lost = tally.recent.take(number % layout.RECENT, axis=1)
    return Events(number + 1, step, occupancy / size, lost)


def _trace(tally: Tally, size: int) -> tuple[Ints, Floats]:
    """Steps at equal intervals, and the density at each. On a large ring these reach further back."""
    spacing = layout.trace_steps(size)
    last = int(tally.counters[layout.STEP]) // spacing
    index = np.arange(max(0, last + 1 - layout.TRACE), last + 1)
    return index * spacing, tally.trace[index % layout.TRACE] / size


def density_in_time(tally: Tally, size: int, nu: float, steps: int) -> tuple[Ints, Floats]:
    """Steps and ρ over the last `steps` steps, or as many of them as are kept."""
    now, occupied = int(tally.counters[layout.STEP]), tally.counters[layout.OCCUPIED]
    events = tally.counters[layout.EVENTS]
    if size > EVERY_AVALANCHE_SIZE and (now > 8 * layout.trace_steps(size) or events > layout.RECENT):
        when, rho = _trace(tally, size)
        recent = when >= now - steps
        return np.append(when[recent], now), np.append(rho[recent], occupied / size)
    return _sawtooth(tally, size, nu, steps)


def _sawtooth(tally: Tally, size: int, nu: float, steps: int) -> tuple[Ints, Floats]:
    """ρ(t) from the recent avalanches."""
    now, occupied = int(tally.counters[layout.STEP]), tally.counters[layout.OCCUPIED]
    # The corners of the saw: ρ climbs to each avalanche, and drops by its size.
    events = recent_events(tally, size)
    when = np.concatenate([[0], np.column_stack([events.step - 1, events.step]).ravel(), [now]])
    rho = np.concatenate(
        [[0], np.column_stack([events.rho + events.size / size, events.rho]).ravel(), [occupied / size]]
    )
    start = max(now - steps, when[1] if tally.counters[layout.EVENTS] > layout.RECENT else 0)
    at = np.union1d(when[when >= start], start + np.linspace(0, now - start, 256).astype(np.int64))
    # Between two corners the empty cells fill at the rate ν/N, which gives the mean climb its curve.
    before = when.searchsorted(at, side="right") - 1
    after = np.minimum(before + 1, len(when) - 1)
    climbed = np.expm1(-nu / size * (at - when[before]))
    whole = np.expm1(-nu / size * np.maximum(when[after] - when[before], 1))
    return at, rho[before] + (rho[after] - rho[before]) * climbed / whole


def _is_sampled_by_the_trace(size: int, rule: Rule) -> bool:
    """Under a slower rule, as many avalanches span a longer time."""
    return size > EVERY_AVALANCHE_SIZE * max(1, rule.slowest_time(size) / size)


def sample_spacing(size: int, rule: Rule, avalanches_per_step: float) -> float:
    """The avalanches between two values of `settled_series`."""
    return layout.trace_steps(size) * avalanches_per_step if _is_sampled_by_the_trace(size, rule) else 1.0


def settled_series(tally: Tally, size: int, rule: Rule, burn_in: int) -> Floats:
    """Recent values of ρ after the burn-in, over enough relaxation times to show its memory."""
    events = recent_events(tally, size)
    when, rho = _trace(tally, size) if _is_sampled_by_the_trace(size, rule) else (events.step, events.rho)
    return rho[when > burn_in]


def _jump_sums(tally: Tally) -> Floats:
    """For each row of density, the columns of `far_jumps` over all jumps."""
    # einsum, because a matrix product would wake BLAS's threads, which spin beside the engine's.
    return np.asarray(np.einsum("rj,jp->rp", tally.jumps, _POWERS) + tally.far_jumps)


def coefficients(tally: Tally, size: int, bins: int) -> Coefficients:
    """a(ρ) and b(ρ) by the histogram method, in cells and cells² per avalanche."""
    rho, count, first, second, fourth = jump_sums_by_density(tally, size, bins, MIN_JUMPS).T
    return Coefficients.from_sums(rho, count.astype(np.int64), first, second, fourth)


def jump_sums_by_density(tally: Tally, size: int, bins: int, least: int) -> Floats:
    """A row for each bin with at least so many jumps: ρ, their number, and Σd, Σd² and Σd⁴."""
    sums = _jump_sums(tally)
    groups = RowGroups.of(sums[:, layout.FAR_COUNT], least, bins)
    return np.column_stack([groups.densities(tally, size, sums[:, layout.FAR_COUNT]), groups.sums(sums)])


def provisional_coefficients(events: Events, size: int, bins: int) -> Coefficients:
    """a(ρ) and b(ρ) from the recent avalanches alone, in bins that hold equal numbers of them."""
    rho, jumps = events.rho[:-1], np.rint(np.diff(events.rho) * size)
    bins = min(bins, math.isqrt(len(jumps) // _MIN_PROVISIONAL_JUMPS))
    order = np.argsort(rho, kind="stable")
    firsts = np.arange(bins) * len(jumps) // max(bins, 1)
    count = np.diff(firsts, append=len(jumps))

    def summed(values: Floats) -> Floats:
        return np.add.reduceat(values[order], firsts) if bins else np.empty(0)

    return Coefficients.from_sums(summed(rho) / count, count, summed(jumps), summed(jumps**2), summed(jumps**4))


def density_histogram(tally: Tally, size: int, bins: int) -> tuple[Floats, Floats]:
    """ρ, and the probability density of ρ just after an avalanche."""
    counts = _jump_sums(tally)[:, layout.FAR_COUNT]
    groups = RowGroups.of(counts, 1, bins)
    widths = groups.sums(np.full(layout.ROWS, 2.0 ** tally.counters[layout.SHIFT] / size))
    return groups.densities(tally, size, counts), groups.sums(counts) / counts.sum() / widths


def jumps_near(tally: Tally, size: int, rho: float, reach: float = 0.01) -> tuple[Floats, float]:
    """How often each of JUMP_SIZES followed a density near `rho`, and the number of jumps in all."""
    distance = np.abs(tally.row_occupancies() / size - rho)
    near = distance <= max(reach, distance.min())
    counts = tally.jumps[near].sum(axis=0).astype(float)
    return counts, float(counts.sum() + tally.far_jumps[near, layout.FAR_COUNT].sum())


def waiting_times(tally: Tally, size: int) -> tuple[int, Distribution]:
    """A size that makes an avalanche large, and the steps between avalanches of at least that size.

    The size is the highest power of two that has enough of them, from 16 up.
    """
    totals = tally.waits.sum(axis=1)
    level = max(0, int(np.count_nonzero(totals >= _ENOUGH_WAITS)) - 1)
    threshold = 1 << (min(layout.LARGE_BITS, size.bit_length() - 1) + level)
    return threshold, Distribution.of_slots(tally.waits[level], layout.WAIT_BITS, float(totals[level]), 2**62)


def recent_waits(events: Events, size: int, rule: Rule) -> tuple[int, Distribution]:
    """The same from the recent avalanches alone, for the size that is large under this rule."""
    threshold = rule.large_avalanche(size)
    return threshold, Distribution.of_sample(np.diff(events.step[events.size >= threshold]))


def spread(tally: Tally, size: int) -> tuple[float, float]:
    """var(ρ) over all steps, as seen by the census, and the number of counts behind it."""
    cells, rho = tally.by_density[:, layout.CELLS], tally.row_occupancies() / size
    if not cells.sum():
        return math.nan, 0.0
    variance = np.average((rho - np.average(rho, weights=cells)) ** 2, weights=cells)
    return float(variance), float(cells.sum()) / min(size, layout.WINDOW)
