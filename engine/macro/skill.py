"""How far luck can lower the loss of an alarm, and the standard error of a loss. docs/forecast.md has the rates."""

import math

import numpy as np

from engine.arrays import Floats
from engine.macro.waits import coefficient_of_variation
from engine.meso.batches import MIN_BATCHES, jackknife_error
from engine.meso.distribution import Distribution

# With few events, one look at an alarm that has no skill finds some with at most this probability.
_FALSE_CLAIMS_AT_FIRST = 0.002
# That probability is lowered with each doubling of the independent events beyond this number.
_FEW_EVENTS = 30
# However many events there are, a smaller gain than this is not claimed. The bins could account for part of it.
_MIN_GAIN = 0.001

# To see whether successive waits resemble each other, the run is cut into stretches of at least this many events.
_EVENTS_PER_STRETCH = 5
_MAX_STRETCHES = 32


def bunching(waits: Distribution, events_by_batch: Floats, steps_by_batch: Floats) -> float:
    """Return how many events count as one independent event. It is at least 1.

    This is the Fano factor, var(n)/<n>, of the number n of events in a long time. If successive waits are independent
    it equals their squared coefficient of variation. The scatter between batches also shows slower changes of the
    rate, but not bunches that are longer than a batch. The larger of the two is taken.
    """
    from_waits = coefficient_of_variation(waits) ** 2
    events = events_by_batch.sum()
    if len(events_by_batch) < MIN_BATCHES or events == 0:
        return max(1.0, from_waits)

    steps = steps_by_batch.sum()
    rates_without_each_batch = (events - events_by_batch) / (steps - steps_by_batch)
    error_of_events = steps * jackknife_error(rates_without_each_batch, correlated=True)
    from_batches = float(error_of_events**2 / events)
    return max(1.0, from_waits, from_batches)


def resemblance(waits: Distribution, events_by_batch: Floats, steps_by_batch: Floats) -> float:
    """Return how many successive waits count as one independent wait. It is at least 1.

    A few dozen waits that resemble each other look regular, even if the whole process is not. With independent waits,
    the number of events in a stretch of time, whose mean is m, has the variance

        m·CV² + 1/6,

    where the 1/6 comes from the waits that the stretch's ends cut. The result is the measured variance over this.
    """
    events = events_by_batch.sum()
    stretches = int(min(events // _EVENTS_PER_STRETCH, _MAX_STRETCHES, len(events_by_batch)))
    if stretches < 2:
        return 1.0
    first_batches = np.arange(stretches) * len(events_by_batch) // stretches
    counted = np.add.reduceat(events_by_batch, first_batches)
    expected = events * np.add.reduceat(steps_by_batch, first_batches) / steps_by_batch.sum()
    variance = ((counted - expected) ** 2).sum() / (stretches - 1)
    variance_if_independent = events / stretches * coefficient_of_variation(waits) ** 2 + 1 / 6
    return max(1.0, float(variance / variance_if_independent))


def lowest_lucky_loss(independent_events: float, censuses: float) -> float:
    """Return the loss below which an alarm has skill.

    Without skill, the events and the steps have the same distribution over the signal, and 1 − loss is the largest
    amount by which one of their two cumulative distributions exceeds the other. For n events and m samples of the
    steps, the one-sided Kolmogorov–Smirnov test gives

        P(1 − loss > g) ≈ exp(−2 g² k),    where 1/k = 1/n + 1/m.

    A live run is looked at again and again, and would sooner or later pass any fixed level. So the level is divided
    by (1 + d)² after d doublings of k, which keeps its sum over all doublings finite.
    """
    sample_size = 1 / (1 / independent_events + 1 / censuses)
    doublings = max(0.0, math.log2(sample_size / _FEW_EVENTS))
    level = _FALSE_CLAIMS_AT_FIRST / (1 + doublings) ** 2
    lucky_gain = math.sqrt(-math.log(level) / (2 * sample_size))
    return 1 - max(lucky_gain, _MIN_GAIN)


def loss_error_by_time(waits: Distribution, threshold: float, on_alarm: float) -> float:
    """Return the standard error of the loss of an alarm that comes on T steps after each event.

    The loss is P(W ≤ T) + <(W − T)₊>/<W>. To first order, each of n independent waits W adds to it 1/n times

        [W ≤ T] + ((W − T)₊ − on_alarm·W)/<W>.
    """
    lengths = (waits.edges[:-1] + waits.edges[1:] - 1) / 2
    mean_length = np.average(lengths, weights=waits.counts)
    steps_on_alarm = np.maximum(lengths - threshold, 0)
    influence = (lengths <= threshold) + (steps_on_alarm - on_alarm * lengths) / mean_length
    deviations = influence - np.average(influence, weights=waits.counts)
    variance = np.average(deviations**2, weights=waits.counts)
    return math.sqrt(variance / waits.total)


def loss_error_by_density(on_alarm: float, missed: float, independent_events: float, censuses: float) -> float:
    """Return the standard error of the loss of an alarm by density, as that of the sum of two binomial shares."""
    return math.sqrt(_variance_of_share(missed, independent_events) + _variance_of_share(on_alarm, censuses))


def _variance_of_share(share: float, samples: float) -> float:
    """Return p(1 − p)/n, with one sample added on each side, so that a share of 0 or 1 is not taken as certain."""
    p = (share * samples + 1) / (samples + 2)
    return p * (1 - p) / (samples + 2)
