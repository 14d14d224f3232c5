"""Whether the large avalanches can be foreseen, as judged by Molchan's error diagram. See docs/forecast.md.

An *event* is an avalanche of at least some size. An alarm watches a *signal*, which is either the time since the last
event or the density, and is on while that signal is at least a threshold. Its loss is the share of the time that it
is on, plus the share of the events that it misses. An alarm that is switched on at random has a loss of 1.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.checks import MAX_SIZE, checked_int
from engine.macro import skill
from engine.macro.signals import SignalCounts, counts_by_density, counts_by_time
from engine.meso.distribution import BatchCounts, Distribution
from engine.micro import layout
from engine.micro.tally import Tally
from engine.storage.tables import plain

# An alarm is judged on at least this many events.
MIN_EVENTS = 30
# The alarm by density also needs this many censuses, which measure how long it is on.
_MIN_CENSUSES = 10
# A curve of the chance has at most one bin for this many events, and one for this many censuses.
_EVENTS_PER_BIN = 6
_CENSUSES_PER_BIN = 5
# If fewer censuses than this found an alarm on, they give only an upper limit on its share of the time.
_MIN_CENSUSES_ON_ALARM = 3
# No wait is longer than this.
_MAX_WAIT_STEPS = 2**62


class Chance(NamedTuple):
    """The chance of an event in one step, against a signal. Each array has an entry for each bin of the signal."""

    x: Floats  # The mean of the signal over the time spent in the bin: steps since the last event, or ρ.
    per_step: Floats
    error: Floats  # One standard error of `per_step`.
    events: Ints
    mean: float  # The chance per step over all bins. A signal that tells nothing has it in each.


@dataclass(frozen=True, eq=False)
class Alarm:
    """The best alarm of one kind, and the curve that all its thresholds trace in the error diagram.

    Attributes
    ----------
    kind : {"time", "density"}
        The signal that the alarm watches.
    threshold : int or float
        The threshold with the lowest loss. The alarm by time is on once this many steps have passed since the last
        event. The alarm by density is on while ρ, just before the step, is at least this. At 0 either is always on.
    resolution : int or float
        The width of the tally's bin at that threshold, in the same unit.
    on_alarm, missed, loss : float
        The share of the time that the alarm is on, the share of the events that it misses, and their sum.
    loss_error : float
        One standard error of the loss at that threshold.
    has_skill : bool
        Whether the loss is below `skill_limit`.
    skill_limit : float
        The lowest loss that luck can be expected to give with so few events.
    events : int
        The number of events on which the alarm was judged.
    thresholds, on_alarm_curve, missed_curve, loss_curve : numpy.ndarray
        The same for each threshold in rising order, from an alarm that is always on to one that never is.
    """

    kind: Literal["time", "density"]
    threshold: float
    resolution: float
    on_alarm: float
    missed: float
    loss_error: float
    skill_limit: float
    events: int
    thresholds: Floats | Ints = field(repr=False)
    on_alarm_curve: Floats = field(repr=False)
    missed_curve: Floats = field(repr=False)
    _counts: SignalCounts = field(repr=False)
    _bunching: float = field(repr=False)

    @property
    def loss(self) -> float:
        """The share of the time on alarm plus the share of the events missed. 0 is perfect, and 1 is chance."""
        return self.on_alarm + self.missed

    @property
    def loss_curve(self) -> Floats:
        """The loss at each of `thresholds`."""
        return self.on_alarm_curve + self.missed_curve

    @property
    def has_skill(self) -> bool:
        """Whether the loss is lower than luck can explain."""
        return self.loss < self.skill_limit

    @property
    def on_alarm_limit(self) -> float | None:
        """An upper limit on `on_alarm` if next to no census found the alarm on, and otherwise None.

        For k such censuses it is k + 2 + 2√(k + 1) over all censuses, which is about Poisson's 97.5% limit.
        """
        censuses = self._counts.censuses
        if math.isinf(censuses):
            return None
        k = round(self.on_alarm * censuses)
        if k >= _MIN_CENSUSES_ON_ALARM:
            return None
        return (k + 2 + 2 * math.sqrt(k + 1)) / censuses

    def chance(self, bins: int = 16) -> Chance:
        """Return the chance of an event in one step against the alarm's signal, in at most this many bins.

        The chance is a bin's events over its steps. There are fewer bins while the data are few. A bin in which no
        census fell has no known length, and is left out.
        """
        counts = self._counts
        bins = checked_int("bins", bins, 1, MAX_SIZE)
        bins = int(min(bins, self.events // _EVENTS_PER_BIN, counts.censuses / _CENSUSES_PER_BIN))
        starts = _first_of_each_group(counts, bins)

        has_steps = np.add.reduceat(counts.steps, starts) > 0
        steps = np.add.reduceat(counts.steps, starts)[has_steps]
        events = np.add.reduceat(counts.events, starts)[has_steps]
        x = np.add.reduceat(counts.steps * counts.mean_signal, starts)[has_steps] / steps
        censuses = counts.censuses * steps / steps.sum()
        # The events of a bunch come at about the same density, but each has a wait of its own.
        bunching = self._bunching if self.kind == "density" else 1.0
        # A count of 0 is about as uncertain as a count of 1.
        variance = bunching * np.maximum(events, 1) + events**2 / censuses
        per_step = np.minimum(events / steps, 1)  # The censuses may have found too few of the steps.
        return Chance(x, per_step, np.sqrt(variance) / steps, events, float(self.events / steps.sum()))

    def summary(self) -> dict[str, Any]:
        """Return the best alarm as a dictionary, with the keys of `domino-tui run --json`."""
        return {
            "threshold": self.threshold,
            "on_alarm": self.on_alarm,
            "missed": self.missed,
            "loss": self.loss,
            "loss_error": self.loss_error,
            "has_skill": self.has_skill,
        }


@dataclass(frozen=True, eq=False)
class Forecast:
    """How well the avalanches of at least one size can be foreseen. `Snapshot.forecast` returns one.

    Attributes
    ----------
    size : int
        An avalanche of at least this many cells is an event.
    events : int
        The number of events since the burn-in.
    mean_wait : float
        The steps since the burn-in over the number of events, or NaN if there has been none.
    by_time, by_density : Alarm or None
        The best alarm by the time since the last event, and by the density. Either is None with fewer than 30 events.
    best : Alarm or None
        The alarm with the lowest loss among those that have skill.
    waits : Distribution
        The distribution of the steps from one event to the next.
    """

    size: int
    events: int
    mean_wait: float
    by_time: Alarm | None
    by_density: Alarm | None
    waits: Distribution = field(repr=False)

    @property
    def best(self) -> Alarm | None:
        """The alarm with the lowest loss among those that have skill, or None if neither has."""
        skilful = [alarm for alarm in (self.by_time, self.by_density) if alarm is not None and alarm.has_skill]
        return min(skilful, key=lambda alarm: alarm.loss, default=None)

    def summary(self) -> dict[str, Any]:
        """Return the forecast as a dictionary, which is its entry under `forecast` in `domino-tui run --json`."""
        results = {
            "size": self.size,
            "events": self.events,
            "mean_wait": self.mean_wait,
            "by_time": None if self.by_time is None else self.by_time.summary(),
            "by_density": None if self.by_density is None else self.by_density.summary(),
        }
        return plain(results)


def _first_of_each_group(counts: SignalCounts, groups: int) -> Ints:
    """Divide the bins of a signal into at most this many groups, and return the index at which each group begins.

    Each takes about the same share of the time and the events together, so that neither a rare state with many events
    nor a common one with few is lost.
    """
    shares = (counts.steps / counts.steps.sum() + counts.events / counts.events.sum()) / 2
    # One bin cannot be divided, however much it holds. A locked ring is nearly always full, for example.
    weights = np.minimum(shares, 1 / groups)
    middles = (np.cumsum(weights) - weights / 2) / weights.sum()
    labels = np.minimum(np.floor(middles * groups), groups - 1)
    _, starts = np.unique(labels, return_index=True)
    return starts


def forecast(tally: Tally, ring_size: int, level: int, batches: BatchCounts) -> Forecast:
    """Return the forecast for one of the tally's levels. `batches` has the avalanches and the steps of each batch."""
    size = layout.large_sizes(ring_size)[level]
    events = int(tally.avalanches[layout.slot(size, layout.EXACT_BITS) :].sum())
    steps = int(tally.flow[:, layout.STEPS].sum())
    mean_wait = steps / events if events > 0 else math.nan
    wait_count = float(tally.waits[level].sum())
    waits = Distribution.of_slots(tally.waits[level], layout.WAIT_BITS, wait_count, _MAX_WAIT_STEPS)
    if wait_count + 1 < MIN_EVENTS:
        return Forecast(size, events, mean_wait, None, None, waits)

    events_by_batch = batches.counts[:, layout.slot(size, layout.COARSE_BITS) :].sum(axis=1)
    bunching = skill.bunching(waits, events_by_batch, batches.totals)
    resemblance = skill.resemblance(waits, events_by_batch, batches.totals)
    by_time = alarm_by_time(waits, max(bunching, resemblance))
    by_density = alarm_by_density(counts_by_density(tally, ring_size, level), bunching)
    return Forecast(size, events, mean_wait, by_time, by_density, waits)


def alarm_by_time(waits: Distribution, bunching: float) -> Alarm:
    """Return the best alarm that comes on a fixed number of steps after each event.

    Here and below, `bunching` is the number of events that count as one independent event.
    """
    return _best_alarm("time", counts_by_time(waits), bunching, waits)


def alarm_by_density(counts: SignalCounts, bunching: float) -> Alarm | None:
    """Return the best alarm that is on while the ring is dense, or None if there are too few data."""
    if counts.events.sum() < MIN_EVENTS or counts.censuses < _MIN_CENSUSES:
        return None
    return _best_alarm("density", counts, bunching, waits=None)


def _best_alarm(
    kind: Literal["time", "density"], counts: SignalCounts, bunching: float, waits: Distribution | None
) -> Alarm:
    """Return the alarm whose threshold has the lowest loss. `waits` is given for the alarm by time alone.

    An alarm whose threshold is the lower edge of bin i is on for the steps of that bin and all later ones, and misses
    the events of all earlier ones.
    """
    events = int(counts.events.sum())
    steps_before = np.append(0, np.cumsum(counts.steps))
    on_alarm_curve = 1 - steps_before / steps_before[-1]
    missed_curve = np.append(0, np.cumsum(counts.events)) / events
    # Both ends have a loss of exactly 1. So if no threshold does better, this is the first: always on.
    best = int(np.argmin(on_alarm_curve + missed_curve))
    threshold = counts.edges[best].item()
    on_alarm = float(on_alarm_curve[best])
    missed = float(missed_curve[best])

    if waits is None:
        loss_error = skill.loss_error_by_density(on_alarm, missed, events / bunching, counts.censuses)
    else:
        loss_error = skill.loss_error_by_time(waits, threshold, on_alarm)
    return Alarm(
        kind=kind,
        threshold=threshold,
        resolution=counts.widths[best].item(),
        on_alarm=on_alarm,
        missed=missed,
        loss_error=loss_error,
        skill_limit=skill.lowest_lucky_loss(events / bunching, counts.censuses),
        events=events,
        thresholds=counts.edges,
        on_alarm_curve=on_alarm_curve,
        missed_curve=missed_curve,
        _counts=counts,
        _bunching=bunching,
    )
