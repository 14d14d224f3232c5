"""Finding a cycle, and its period."""

import math

import numpy as np

from engine.arrays import Floats
from engine.series.diagnostics import LEVEL, OmittedVariables
from engine.series.model import Model
from engine.series.remedies import HARMONICS

# It takes a few turns to make a cycle.
_FEWEST_TURNS = 2.5
_LONGEST_SPECTRUM = 2 * 10**7


def can_be_sought(model: Model) -> bool:
    return bool(100 <= np.ptp(model.times[np.isfinite(model.filtered.innovations)]) / model.step < _LONGEST_SPECTRUM)


def find_cycle(model: Model, tests: OmittedVariables, calendar: tuple[float, ...]) -> float | None:
    """The period of a line that stands out among all frequencies, as in Fisher's (1929) test.

    A line at a whole fraction of a period of the `calendar`, or of another line, is taken as a harmonic of that.
    """
    known = np.isfinite(model.filtered.innovations)
    times, duration = model.times[known] - model.times[known].min(), float(tests.times.max())
    # The highest of the lines, and of the frequencies between them, seldom passes this.
    limit = math.log(2 * duration / model.step / LEVEL)
    # A fast cycle shows in the innovations. A slow one shows in the values, as the equation follows it.
    peaks = [_peak(times / model.step, series[known]) for series in (model.filtered.innovations, model.record.values)]
    strength, period = max((tests.of_a_cycle(model.step * peak), model.step * peak) for peak in peaks)
    if not strength > limit:
        return None
    period = _refined(times, model.record.values[known], period)
    error = period**2 / duration / 16  # Rounding by this shifts the phase at both ends by a thirtieth of a turn.
    for multiple in range(1, HARMONICS + 1):
        for natural in calendar:
            if abs(natural / multiple - period) < period**2 / duration / 2 and natural <= duration:
                return natural
    longer = (n for n in range(2, HARMONICS + 1) if _FEWEST_TURNS * n * period < duration)
    multiple = max((n for n in longer if tests.of_a_cycle(n * period) > -math.log(LEVEL / 10)), default=1)
    rounded = (float(f"{multiple * period:.{digits}g}") for digits in range(1, 17))
    return max(2 * model.step, next(each for each in rounded if abs(each - multiple * period) <= multiple * error))


def _peak(steps: Floats, series: Floats) -> float:
    """The period, in steps, of the highest line of the periodogram, once a parabola is taken off."""
    time, lines = steps / steps.max(), int(steps.max()) + 1
    some = slice(None, None, len(time) // 10_000 + 1)
    series = series - np.polyval(np.polyfit(time[some], series[some], 2), time)
    length = 1 << (2 * lines if lines < 10**5 else lines).bit_length()
    power = np.abs(np.fft.rfft(np.bincount(np.rint(steps).astype(np.int64), series), length)) ** 2
    lowest = math.ceil(_FEWEST_TURNS * length / lines)
    return length / (lowest + int(power[lowest:].argmax()))


def _refined(times: Floats, values: Floats, period: float) -> float:
    """That of the sine which fits best, within half a line of the periodogram."""
    some = np.random.default_rng(0).permutation(len(times))[:10_000]
    times, values, duration = times[some], values[some], times.max()

    def residual(frequency: float) -> float:
        phase = 2 * np.pi * frequency * times
        basis = np.column_stack([np.ones(len(times)), times / duration, np.sin(phase), np.cos(phase)])
        return float(np.sum((values - basis @ np.linalg.lstsq(basis, values)[0]) ** 2))

    return 1 / float(min(1 / period + np.linspace(-0.5, 0.5, 101) / duration, key=residual))
