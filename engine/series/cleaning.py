"""What instruments and archives do to a series: spikes, stuck values, interpolation and rounding."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.text import counted

# A spike's steps in and out both exceed so many standard deviations, of all steps and of those near it.
_SPIKE, _NEARBY = 4, 10
# Runs of one level have an exponential tail, so among millions none is twenty times the typical one.
_STUCK = 20
# If more values than this share are interpolated, the whole series was resampled, and none is set aside.
_FILLED_GAPS = 0.3
_SAMPLE = 200_000


class Flaws(NamedTuple):
    """The places of the values of each kind."""

    spikes: np.ndarray
    stuck: np.ndarray
    interpolated: np.ndarray
    is_resampled: bool

    def set_aside(self, values: Floats) -> Floats:
        places = np.concatenate([self.spikes, self.stuck, self.interpolated[: 0 if self.is_resampled else None]])
        cleaned = np.where(np.isfinite(values), values, np.nan) if len(places) or np.isinf(values).any() else values
        if len(places):
            cleaned[places] = np.nan
        return cleaned

    def summary(self) -> dict[str, int]:
        return {"spikes": len(self.spikes), "stuck": len(self.stuck), "interpolated": len(self.interpolated)}

    def in_words(self) -> list[str]:
        notes, aside = [], "The equation leaves them out"
        if len(self.spikes):
            notes.append(f"Spikes: {len(self.spikes):,}, the first at value {self.spikes[0] + 1:,}. {aside}.")
        if len(self.stuck):
            runs = 1 + int(np.sum(np.diff(self.stuck) > 1))
            equal = f"{len(self.stuck) + runs:,} equal values in {counted(runs, 'run')}"
            notes.append(f"Stuck: {equal}, from value {self.stuck[0]:,}. {aside}.")
        if len(self.interpolated):
            outcome = "The series was resampled, so b is too low" if self.is_resampled else aside
            lying = f"{len(self.interpolated):,} values lie midway between their neighbours"
            notes.append(f"Interpolated: {lying}, from value {self.interpolated[0] + 1:,}. {outcome}.")
        return notes


def find_flaws(values: Floats) -> Flaws:
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
        interpolated = _interpolated(values, steps)
        is_resampled = len(interpolated) > _FILLED_GAPS * np.isfinite(values).sum()
        return Flaws(_spikes(values, steps), _stuck(values, steps), interpolated, bool(is_resampled))


def _sample(values: Floats) -> Floats:
    some = values[:: len(values) // _SAMPLE + 1]
    return some[np.isfinite(some)]


def _spikes(values: Floats, steps: Floats) -> np.ndarray:
    """Single values far from two neighbours that agree, on the scale of the median step (as in Hampel's filter)."""
    sizes = np.abs(steps)
    moves = _sample(sizes)[_sample(sizes) > 0]
    if not len(moves):
        return np.empty(0, np.int64)
    to_deviation = 1 / 0.6745  # For Gaussian steps.
    is_large = sizes > _SPIKE * to_deviation * np.median(moves)
    (before,) = np.nonzero(is_large[:-1] & is_large[1:])
    smaller = np.minimum(sizes[before], sizes[before + 1])
    around = np.clip(before[:, None] + np.arange(-_NEARBY, _NEARBY + 2), 0, len(sizes) - 1)
    is_alone = smaller > _SPIKE * to_deviation * np.nanmedian(sizes[around], axis=1)
    return before[is_alone & (np.abs(values[before + 2] - values[before]) < smaller / 2)] + 1


def _stuck(values: Floats, steps: Floats) -> np.ndarray:
    """The repeats in runs of one value that are far longer than usual: for the series, and for that value."""
    starts, ends = np.flatnonzero(np.diff(steps == 0, prepend=False, append=False)).reshape(-1, 2).T
    lengths = ends - starts + 1
    ordered = np.sort(lengths)[::-1]
    typical = ordered[np.cumsum(ordered) > np.isfinite(steps).sum() / 2].max(initial=1)
    # A series may rest at one value often, as rainfall does at 0. Then it has many shorter runs there too.
    level, is_short = np.unique(values[starts], return_inverse=True)[1], lengths < _STUCK * typical
    usual = np.bincount(level, lengths * is_short) / (np.bincount(level, is_short) + 1)
    is_stuck = lengths >= _STUCK * np.maximum(typical, usual[level])
    return np.concatenate([[], *map(np.arange, starts[is_stuck] + 1, ends[is_stuck] + 1)]).astype(np.int64)


def _interpolated(values: Floats, steps: Floats) -> np.ndarray:
    """Values midway between their neighbours, to the last digit, if there are far more than chance would give."""
    levels = np.unique(_sample(values))
    digit = max(np.diff(levels).min(initial=np.inf), 1e-14 * np.abs(levels).max(initial=0))
    bends, is_moving = np.abs(np.diff(steps)), steps[1:] != 0
    is_straight = (bends < 2.5 * digit) & is_moving
    # Chance gives as many in the next band of bends, and as many equal steps that are not neighbours.
    is_bent = is_moving & ~is_straight
    by_chance = max(
        np.sum(is_bent & (bends < 5 * digit)), np.sum(is_bent[1:] & (np.abs(steps[2:] - steps[:-2]) < 2.5 * digit))
    )
    has_the_digits = 10 * digit < np.median(np.append(_sample(np.abs(steps)), 0))
    return np.flatnonzero(is_straight & (has_the_digits and is_straight.sum() > 5 * (by_chance + 2))) + 1


def quantum(values: Floats) -> float:
    """The unit to which the values are rounded, or 0."""
    some = _sample(values)
    levels = np.unique(some)
    if not 2 <= len(levels) < len(some) / 2:
        return 0.0
    gaps = np.diff(levels) / (unit := float(np.median(np.diff(levels))))
    return unit if np.mean(np.abs(gaps - np.rint(gaps)) < 0.1) > 0.9 else 0.0
