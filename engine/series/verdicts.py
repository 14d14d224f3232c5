"""Whether an Ito equation describes a series; and if not, the cause and the remedy.

Each test fails a clean diffusion about once in two hundred times, whatever its length. Most look at the
surprises: what the equation could not predict of each value, in units of what it expects not to.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from engine.arrays import Floats
from engine.series.equation import FixedPoint
from engine.series.model import Model, quantum
from engine.series.resemblance import Resemblance

NAMES = ("wrap", "trend", "cycle", "jumps", "rounding", "noise", "markov", "length", "simulated")

_LEVEL = 0.005
_MEMORY_LAGS = 8
# The limit for a trend's χ². It is wider by the margin over √(relaxation times), as a short record seems to have one.
_TREND_LIMIT, _TREND_MARGIN = 14, 50
_FEWEST_RELAXATIONS, _FEWEST_ESCAPES = 10, 4
_CIRCLES = (2 * math.pi, math.pi, 360, 180, 24, 12, 365, 1)
_CALENDAR_PERIODS = (365.25, 86_400, 43_200, 604_800, 31_557_600)


class Verdict(NamedTuple):
    """`passed` is None if it was not tested. `remedy` is the value for the flag that the text advises."""

    name: str
    passed: bool | None
    text: str
    remedy: float | str | None = None


def untested(name: str, why: str) -> Verdict:
    return Verdict(name, None, f"not tested: {why}")


def wrap(values: Floats, period: float | None) -> Verdict:
    if period:
        return Verdict("wrap", True, f"steps are taken on a circle of {period:g}")
    extent = float(np.nanmax(values) - np.nanmin(values))
    steps = np.abs(np.diff(values)) / extent
    across, halfway, small = (steps > 0.75).sum(), ((steps > 0.4) & (steps < 0.6)).sum(), (steps < 0.25).sum()
    if across < 2 or halfway >= across / 2 or small < 2 * across or len(np.unique(values[:5000])) < 8:
        return Verdict("wrap", True, "no step goes from one end of the range to the other")
    period = next((each for each in _CIRCLES if 0.9 * each < extent <= 1.001 * each), extent)
    text = f"{across:,} steps go from one end of the range to the other, as an angle's do: use --wrap {period:.7g}"
    return Verdict("wrap", False, text, period)


def trend(model: Model) -> Verdict:
    """Whether the surprises depend on the time, once x is known."""
    straight, bent = _explained(model, lambda time: [_standard(time), _standard(time) ** 2])
    if straight + bent < _TREND_LIMIT + _TREND_MARGIN / max(_relaxations(model), _FEWEST_RELAXATIONS) ** 0.5:
        return Verdict("trend", True, "the level that x returns to does not move")
    remedy = "linear" if bent < _TREND_LIMIT / 2 else float(f"{_duration(model) / 6:.1g}")
    flag = remedy if isinstance(remedy, str) else f"{remedy:g}"
    return Verdict("trend", False, f"the level that x returns to moves with time: use --detrend {flag}", remedy)


def _explained(model: Model, shapes: Callable[[Floats], list[Floats]]) -> Floats:
    """The χ² with which each of these functions of time accounts for the surprises, beyond what x does."""
    known = np.flatnonzero(np.isfinite(model.surprises))
    known = known[:: len(known) // 100_000 + 1] if len(known) > 200_000 else known
    powers, surprises = np.flatnonzero(model.equation.a).max(initial=1) + 1, model.surprises[known]
    basis, _ = np.linalg.qr(
        np.column_stack([np.vander(_standard(model.origins[known]), powers), *shapes(model.times[known])])
    )
    # Surprises that resemble their neighbours are worth fewer independent ones.
    overlap = sum(surprises[back:] @ surprises[:-back] for back in range(1, 4)) / (surprises @ surprises)
    variances = surprises**2 @ basis[:, powers:] ** 2 * max(1 + 2 * overlap, 1)
    return np.asarray((surprises @ basis[:, powers:]) ** 2 / variances)


def _duration(model: Model) -> float:
    return float(np.ptp(model.times[np.isfinite(model.surprises)]))


def _relaxations(model: Model) -> float:
    """The length of the record over 2·var(x)/<b>, which is the relaxation time if a is linear."""
    origins = model.origins[np.isfinite(model.origins)]
    return float(len(origins) * model.step * model.equation.diffusion(origins).mean() / (2 * np.nanvar(model.values)))


def _standard(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() or 1))


def cycle(model: Model) -> Verdict:
    """Fisher's test for a line in the spectrum of the surprises, against the level about it."""
    known = np.isfinite(model.surprises)
    places = np.rint((model.times[known] - model.times[known].min()) / model.step)
    if not 100 <= places.max() < 2e7:
        return untested("cycle", "the record is too short, or mostly gaps")
    lines, limit = int(places.max()) + 1, 1.2 * math.log(places.max() / _LEVEL)
    length = 1 << (2 * lines if lines < 10**5 else lines).bit_length()

    def spectrum(values: Floats) -> Floats:
        series = np.bincount(places.astype(np.int64), values - values.mean())
        power = np.abs(np.fft.rfft(series, length)) ** 2
        power[: math.ceil(2.5 * length / lines)] = 0  # It takes a few turns to make a cycle.
        return power

    surprises = np.clip(model.surprises[known], -5, 5)
    earlier = np.column_stack([np.roll(surprises, back) for back in (1, 2, 3)])  # Memory would tilt the spectrum.
    power = spectrum(surprises - earlier @ np.linalg.lstsq(earlier[:100_000], surprises[:100_000])[0])
    for block in np.array_split(power, max(1, min(lines // 600, 200))):
        block /= np.median(block) / math.log(2)

    def strength_at(line: int) -> float:
        rate = 2 * math.pi * line / length / model.step
        return float(_explained(model, lambda time: [np.sin(rate * time), np.cos(rate * time)]).sum() / 2)

    peak = int(power.argmax())
    strength = min(float(power[peak]), 1.5 * strength_at(peak))
    if not strength > limit:  # The equation follows a slow cycle, which then hides in the surprises.
        peak = int(spectrum(model.values[known]).argmax())
        strength = strength_at(peak)
    if not strength > limit:
        return Verdict("cycle", True, "no period stands out")
    period = _period(model, length * model.step / peak, lines * model.step, strength)
    return Verdict("cycle", False, f"the series has a cycle of {period:.10g}: use --cycle {period:.10g}", period)


def _period(model: Model, rough: float, duration: float, strength: float) -> float:
    """The period of the sine that fits best, to the digits that the record fixes."""
    known = np.flatnonzero(np.isfinite(model.values) & np.isfinite(model.times))
    known = known if len(known) < 20_000 else np.random.default_rng(0).choice(known, 20_000)
    times, values = model.times[known], model.values[known]

    def misfit(rate: float) -> float:
        basis = np.column_stack([times**0, _standard(times), np.sin(rate * times), np.cos(rate * times)])
        return float(np.sum((values - basis @ np.linalg.lstsq(basis, values)[0]) ** 2))

    period = 2 * math.pi / min(2 * math.pi * (1 / rough + np.linspace(-0.5, 0.5, 101) / duration), key=misfit)
    doubt = period**2 / duration * max(0.3 / math.sqrt(strength), 0.05)
    rounded = (float(f"{period:.{digits}g}") for digits in range(1, 17))
    return next(each for each in (*_CALENDAR_PERIODS, 1, 12, 24, *rounded) if abs(each - period) <= doubt)


def jumps(model: Model, is_untreated: bool) -> Verdict:
    if not len(model.jumps):
        return Verdict("jumps", True, "no step is larger than the equation's own")
    found = f"{len(model.jumps):,} step(s) of up to {np.abs(model.jumps).max():.0f}σ are too large for a diffusion"
    values = model.values[np.isfinite(model.values)]
    if is_untreated and values.min() > 0 and np.mean(_standard(values) ** 3) > 1 and len(model.jumps) > 3:
        return Verdict("jumps", False, f"{found}, and the values are skewed: try --log")
    if model.are_jumps_left_out:
        return Verdict("jumps", False, f"{found}. The equation leaves them out, and describes the motion between them")
    return Verdict("jumps", False, f"{found}. They swell b; a longer --lag averages them with smaller steps")


def rounding(values: Floats, lag: int, has_equation: bool) -> Verdict:
    unit, squares = quantum(values), (values[lag:] - values[:-lag])[:200_000] ** 2
    share = unit**2 / 6 / np.nanmean(squares) if unit and np.nansum(squares) else 0
    if share < 0.05:
        return Verdict("rounding", True, "the values have enough digits for their steps")
    needed = math.ceil(lag * 25 * share / max(1 - share, 0.2))
    text = f"the values are rounded to {unit:.3g}, which swells the binned b; --lag {needed} mends that"
    return Verdict("rounding", False, f"{text}. The equation allows for it" if has_equation else text, needed)


def noise(model: Model) -> Verdict:
    size, error = model.noise
    if not size:
        return Verdict("noise", True, f"no measurement noise shows; up to {1.4 * error:.2g} could hide")
    if size**2 < 2 * quantum(model.values) ** 2 / 12:
        return Verdict("noise", True, f"there is no more than rounding explains, {size:.2g}")
    share = min(2 * size**2 / np.nanmean(np.diff(model.values) ** 2), 0.99)
    text = f"measurement noise of {size:.3g} ± {error:.1g} is {share:.0%} of the binned b"
    return Verdict("noise", bool(share < 0.03), f"{text}: use the equation, which allows for it")


def markov(model: Model, lag: int, is_free_of_memory: Callable[[int], bool], cause: str = "") -> Verdict:
    """Whether the surprises correlate with earlier ones, which measurement noise does not make them do."""
    surprises = np.nan_to_num(model.surprises)
    products = [surprises[back:] * surprises[:-back] for back in range(1, _MEMORY_LAGS + 1)]
    p = chdtrc(_MEMORY_LAGS, sum(each.sum() ** 2 / (each @ each or 1) for each in products))
    strongest = max((each.sum() / max(np.count_nonzero(each), 1) for each in products), key=abs)
    if p >= _LEVEL or abs(strongest) < 0.02:
        return Verdict("markov", True, "no sign of memory beyond the present value")
    found = f"the past matters: what the equation leaves correlates by {strongest:+.2f}"
    if cause:
        return Verdict("markov", False, f"{found}. Remove the {cause} first")
    longer = next((lag * n for n in (2, 3, 5, 8, 12, 20, 30, 50, 100) if is_free_of_memory(lag * n)), None)
    remedy = f"That fades with --lag {longer}" if longer else "No lag mends that: one variable is not enough"
    return Verdict("markov", False, f"{found}. {remedy}", longer)


def length(model: Model, points: list[FixedPoint]) -> Verdict:
    wells, relaxations = [point for point in points if point.stable], _relaxations(model)
    if model.equation.period:
        return untested("length", "an angle need not return to any value")
    if not wells:
        return Verdict("length", False, "x is not seen to return to any value: it takes a longer record to find a")
    if relaxations < _FEWEST_RELAXATIONS:
        found = f"the record is {relaxations:.0f} relaxation time(s) long, so a comes out too steep"
        return Verdict("length", False, f"{found}: it takes {_FEWEST_RELAXATIONS} or more")
    if len(wells) > 1 and (escapes := sum(well.escapes for well in wells)) < _FEWEST_ESCAPES:
        return Verdict("length", False, f"x changes wells {escapes} time(s): it takes a longer record to weigh them")
    return Verdict("length", True, f"the record is {relaxations:,.0f} relaxation times long")


def simulated(like: Resemblance, is_even: bool, cause: str) -> Verdict:
    measures = [("distributions", like.distance, like.distance_limit)]
    if is_even and math.isfinite(like.autocorrelation_distance):
        measures.append(("autocorrelations", like.autocorrelation_distance, like.autocorrelation_limit))
    passed = all(found <= limit for _, found, limit in measures)
    figures = ", ".join(f"{name} by {found:.2f} (chance: {limit:.2f})" for name, found, limit in measures)
    if passed:
        return Verdict("simulated", True, f"a path resembles the data, differing in {figures}")
    advice = f"Remove the {cause} first" if cause else "Trust the equation for single steps only"
    return Verdict("simulated", False, f"a path is unlike the data, differing in {figures}. {advice}")
