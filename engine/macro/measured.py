"""The macroscopic measurements of a run: the density in time, and its jumps.

A jump d is the change in occupied cells from just after one avalanche to just after the next.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.macro.coefficients import Coefficients
from engine.meso.measured import DensityBins
from engine.micro import layout
from engine.micro.tally import Tally
from engine.rule import Rule

# A bin of density needs this many jumps to give a and b.
MIN_JUMPS = 50
# The jumps that the tally counts one by one. Of all others it keeps only sums, in `far_jumps`.
JUMP_SIZES = np.arange(layout.JUMPS) + layout.JUMP_LOW

# A jump starts near a density if it starts within this distance of it.
_NEAR_DENSITY = 0.01
# Fewer jumps than this may happen to include none of the rare long ones, on which the error of b rests.
_JUMPS_FOR_OWN_ERROR = 1000

# 1, d, d² and d⁴ for each of JUMP_SIZES. These are the columns of `far_jumps` too.
_JUMP_POWERS = JUMP_SIZES[:, None].astype(float) ** np.array([0, 1, 2, 4])
# Provisional coefficients have B bins only if each of them gets this many times B jumps.
_PROVISIONAL_JUMPS_FACTOR = 3

# On a larger ring the recent avalanches span too few relaxation times, so the density is taken from the trace.
_MAX_SIZE_WITHOUT_TRACE = 20_000
# The trace is plotted once it spans more than this many of its intervals.
_MIN_TRACE_INTERVALS = 8
# The sawtooth has this many evenly spaced points besides its corners.
_SAWTOOTH_POINTS = 256


class Events(NamedTuple):
    """The most recent avalanches, oldest first, with an entry in each array for each avalanche."""

    number: Ints  # The first avalanche of the run has the number 1.
    step: Ints
    rho: Floats  # The density just after the avalanche.
    size: Ints


def recent_events(tally: Tally, size: int) -> Events:
    """Return the avalanches that the tally remembers, including any in the burn-in."""
    event_count = int(tally.counters[layout.EVENTS])
    index = np.arange(max(0, event_count - layout.RECENT), event_count)
    recent = tally.recent.take(index % layout.RECENT, axis=1)
    return Events(
        number=index + 1,
        step=recent[layout.WHEN],
        rho=recent[layout.OCCUPANCY] / size,
        size=recent[layout.SIZE],
    )


def density_in_time(tally: Tally, size: int, nu: float, steps: int) -> tuple[Ints, Floats]:
    """Return steps and the density at each, over the last `steps` steps or as far back as the tally remembers."""
    now = int(tally.counters[layout.STEP])
    trace_is_long_enough = now > _MIN_TRACE_INTERVALS * layout.trace_steps(size)
    if size > _MAX_SIZE_WITHOUT_TRACE and (trace_is_long_enough or _has_forgotten_avalanches(tally)):
        trace_steps, trace_rho = _trace(tally, size)
        is_wanted = trace_steps >= now - steps
        rho_now = tally.counters[layout.OCCUPIED] / size
        return np.append(trace_steps[is_wanted], now), np.append(trace_rho[is_wanted], rho_now)
    return _sawtooth(tally, size, nu, steps)


def _has_forgotten_avalanches(tally: Tally) -> bool:
    return bool(tally.counters[layout.EVENTS] > layout.RECENT)


def _trace(tally: Tally, size: int) -> tuple[Ints, Floats]:
    """Return the trace: evenly spaced steps, and the density at each.

    On a large ring it reaches further back than the recent avalanches do.
    """
    spacing = layout.trace_steps(size)
    last_index = int(tally.counters[layout.STEP]) // spacing
    index = np.arange(max(0, last_index + 1 - layout.TRACE), last_index + 1)
    return index * spacing, tally.trace[index % layout.TRACE] / size


def _sawtooth(tally: Tally, size: int, nu: float, steps: int) -> tuple[Ints, Floats]:
    """Return steps and the density at each over the last `steps` steps, reconstructed from the recent avalanches.

    The density is known just before and after each avalanche. In between, empty cells fill at the rate ν/N, so on
    average the density climbs as 1 − exp(−νt/N). That curve is scaled to pass through both known corners.
    """
    now = int(tally.counters[layout.STEP])
    corner_steps, corner_rho = _sawtooth_corners(tally, size)
    # If avalanches have been forgotten, nothing is known between the start and the oldest one that is remembered.
    first_known_step = corner_steps[1] if _has_forgotten_avalanches(tally) else 0
    start = max(now - steps, first_known_step)
    even_steps = start + np.linspace(0, now - start, _SAWTOOTH_POINTS).astype(np.int64)
    sampled_steps = np.union1d(corner_steps[corner_steps >= start], even_steps)

    before = corner_steps.searchsorted(sampled_steps, side="right") - 1
    after = np.minimum(before + 1, len(corner_steps) - 1)
    steps_since_corner = sampled_steps - corner_steps[before]
    steps_between_corners = np.maximum(corner_steps[after] - corner_steps[before], 1)
    climb_so_far = np.expm1(-nu / size * steps_since_corner)
    whole_climb = np.expm1(-nu / size * steps_between_corners)
    rise = corner_rho[after] - corner_rho[before]
    return sampled_steps, corner_rho[before] + rise * climb_so_far / whole_climb


def _sawtooth_corners(tally: Tally, size: int) -> tuple[Ints, Floats]:
    """Return the step and the density at the empty start, just before and after each recent avalanche, and now."""
    events = recent_events(tally, size)
    rho_before = events.rho + events.size / size
    avalanche_steps = np.column_stack([events.step - 1, events.step]).ravel()
    avalanche_rho = np.column_stack([rho_before, events.rho]).ravel()

    now = int(tally.counters[layout.STEP])
    rho_now = tally.counters[layout.OCCUPIED] / size
    return np.concatenate([[0], avalanche_steps, [now]]), np.concatenate([[0], avalanche_rho, [rho_now]])


def settled_series(tally: Tally, size: int, rule: Rule, burn_in: int) -> Floats:
    """Return recent values of ρ after the burn-in, over enough relaxation times to show its autocorrelation.

    There is a value after each avalanche, or on a large ring one for each entry of the trace.
    """
    if _series_is_from_the_trace(size, rule):
        steps, rho = _trace(tally, size)
        return rho[steps > burn_in]
    events = recent_events(tally, size)
    return events.rho[events.step > burn_in]


def sample_spacing(size: int, rule: Rule, avalanches_per_step: float) -> float:
    """Return the mean number of avalanches between two values of `settled_series`."""
    if _series_is_from_the_trace(size, rule):
        return layout.trace_steps(size) * avalanches_per_step
    return 1.0


def _series_is_from_the_trace(size: int, rule: Rule) -> bool:
    """Return whether the recent avalanches span too short a time. Under a slower rule they span a longer one."""
    slowness = max(1, rule.slowest_time(size) / size)
    return size > _MAX_SIZE_WITHOUT_TRACE * slowness


def coefficients(tally: Tally, size: int, bins: int) -> Coefficients:
    """Return a(ρ) and b(ρ) by the histogram method, in cells and cells² per avalanche, in at most `bins` bins."""
    rho, count, first, second, fourth = jump_sums_by_density(tally, size, bins, MIN_JUMPS).T
    return Coefficients.from_sums(rho, count.astype(np.int64), first, second, fourth)


def root_b_errors(found: Coefficients) -> Floats:
    """Return the standard errors of √b. A bin with few jumps gets at least the relative scatter of a typical bin.

    Its own jumps may by chance include no long one, and then both its b and its own error come out too low.
    """
    is_positive = found.b > 0
    if not is_positive.any():
        return found.root_b_error
    count = found.count[is_positive]
    scatter_of_one_jump = count * (found.b_error[is_positive] / found.b[is_positive]) ** 2  # var(d²)/b²
    pooled_scatter = np.median(scatter_of_one_jump)
    pooled_error = found.root_b * np.sqrt(pooled_scatter / found.count) / 2
    has_few_jumps = found.count < _JUMPS_FOR_OWN_ERROR
    return np.where(has_few_jumps, np.maximum(found.root_b_error, pooled_error), found.root_b_error)


def jump_sums_by_density(tally: Tally, size: int, bins: int, least: int) -> Floats:
    """Return a table with a row for each bin of density from which at least `least` jumps started.

    Its columns are the mean density, the number of jumps, Σd, Σd² and Σd⁴. It has at most `bins` rows.
    """
    sums = jump_sums_by_row(tally)
    counts = sums[:, layout.FAR_COUNT]
    density_bins = DensityBins.of(counts, least, bins)
    return np.column_stack([density_bins.densities(tally, size, counts), density_bins.sums(sums)])


def jump_sums_by_row(tally: Tally) -> Floats:
    """Return the number of all jumps, Σd, Σd² and Σd⁴, for each of the tally's rows of density."""
    # This is a matrix product, but `@` would wake BLAS's threads, which then spin beside the engine's.
    sums_of_near_jumps = np.einsum("rj,jp->rp", tally.jumps, _JUMP_POWERS)
    return np.asarray(sums_of_near_jumps + tally.far_jumps)


def provisional_coefficients(events: Events, size: int, bins: int) -> Coefficients:
    """Return a(ρ) and b(ρ) from the recent avalanches alone, in at most `bins` bins with equal numbers of jumps."""
    start_rho = events.rho[:-1]
    jumps = np.rint(np.diff(events.rho) * size)
    bin_count = min(bins, math.isqrt(len(jumps) // _PROVISIONAL_JUMPS_FACTOR))
    by_density = np.argsort(start_rho, kind="stable")
    bin_starts = np.arange(bin_count) * len(jumps) // max(bin_count, 1)
    count = np.diff(bin_starts, append=len(jumps))

    def bin_sums(values: Floats) -> Floats:
        if bin_count == 0:
            return np.empty(0)
        return np.add.reduceat(values[by_density], bin_starts)

    mean_rho = bin_sums(start_rho) / count
    return Coefficients.from_sums(mean_rho, count, bin_sums(jumps), bin_sums(jumps**2), bin_sums(jumps**4))


def jumps_near(tally: Tally, size: int, rho: float, max_distance: float = _NEAR_DENSITY) -> tuple[Floats, float]:
    """Count the jumps that started within `max_distance` of this density, or else from the nearest row of density.

    Returns the count of each of JUMP_SIZES, and the total, which includes the jumps of other sizes.
    """
    is_near = _rows_near(tally, size, rho, max_distance)
    counts = tally.jumps[is_near].sum(axis=0).astype(float)
    far_count = tally.far_jumps[is_near, layout.FAR_COUNT].sum()
    return counts, float(counts.sum() + far_count)


def occupancies_near(tally: Tally, size: int, rho: float) -> Floats:
    """Return the occupancies of the rows of density from which `jumps_near` counts the jumps."""
    return tally.row_occupancies()[_rows_near(tally, size, rho, _NEAR_DENSITY)]


def _rows_near(tally: Tally, size: int, rho: float, max_distance: float) -> NDArray[np.bool_]:
    distance = np.abs(tally.row_occupancies() / size - rho)
    return np.asarray(distance <= max(max_distance, distance.min()))


def density_variance(tally: Tally, size: int) -> tuple[float, float]:
    """Return var(ρ) over all steps, as the census sampled it, and the number of censuses behind it.

    The variance is NaN before the first census.
    """
    cells = tally.by_density[:, layout.CELLS]
    if cells.sum() == 0:
        return math.nan, 0.0
    rho = tally.row_occupancies() / size
    mean = np.average(rho, weights=cells)
    variance = np.average((rho - mean) ** 2, weights=cells)
    cells_per_census = min(size, layout.WINDOW)
    return float(variance), float(cells.sum()) / cells_per_census
