"""Whether an Ito equation describes a series, in words; and if not, the cause and its remedy."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.series import diagnostics, periods
from engine.series.cleaning import quantum
from engine.series.diagnostics import LEVEL, OmittedVariables
from engine.series.fixed_points import FixedPoint
from engine.series.model import Model, pair_ends
from engine.series.remedies import Remedies
from engine.series.resemblance import Resemblance
from engine.series.windows import Window, heterogeneity
from engine.text import counted, with_error

NAMES = ("wrap", "trend", "cycle", "jumps", "rounding", "noise", "markov", "length", "simulated", "steady")

# χ² with two degrees of freedom passes the first once in 1,000 times. A record of few relaxation times seems to
# have a trend, as a random walk does, so the limit is wider by the second over their square root.
_TREND_LIMIT, _TREND_MARGIN = 14, 50
# A random walk seems to hold fewer relaxation times than this 99 times in 100: about its mean, and about a line
# (Dickey and Fuller, 1979).
_RANDOM_WALK, _RANDOM_WALK_DETRENDED = 20.7, 29.5
# Less a running mean, a random walk relaxes in a sixth of its width. A true time must be under half of that.
_WIDTHS_A_RELAXATION = 12
_FEWEST_ESCAPES = 4
# Less than these does not matter: a correlation of the innovations, and shares of the binned b.
_SLIGHT_MEMORY, _SLIGHT_ROUNDING, _SLIGHT_NOISE = 0.02, 0.05, 0.03
# A lag that is advised leaves so many pairs that do not overlap.
_PAIRS_TO_LEAVE = 200
_LONGER_LAGS = (2, 3, 5, 8, 12, 20, 30, 50, 100)
_CIRCLES = (2 * math.pi, math.pi, 360, 180, 24, 12, 365, 1)


class Verdict(NamedTuple):
    """`passed` is None if it was not tested. `remedy` is the value for the flag that would mend a failure."""

    name: str
    passed: bool | None
    text: str
    remedy: float | str | None = None


def untested(name: str, why: str) -> Verdict:
    return Verdict(name, None, f"not tested: {why}")


def wrap(values: Floats, period: float | None) -> Verdict:
    """An angle's steps are small, or else span nearly its whole range; few go halfway."""
    if period:
        return Verdict("wrap", True, f"steps are taken on a circle of {period:g}")
    extent = float(np.nanmax(values) - np.nanmin(values)) or 1
    steps = np.abs(np.diff(values)) / extent
    across, halfway, small = (steps > 0.75).sum(), ((steps > 0.4) & (steps < 0.6)).sum(), (steps < 0.25).sum()
    # An angle also comes near both ends by small steps, which a code for missing values or a burst does not.
    is_inner = (np.abs(values[1:] - np.nanmin(values) - extent / 2) > 0.4 * extent) & (steps > 0) & (steps < 0.25)
    ends = np.unique(np.sign(values[1:][is_inner] - np.nanmin(values) - extent / 2))
    if across < 2 or halfway >= across / 2 or small < 2 * across or len(ends) < 2 or len(np.unique(values[:5000])) < 8:
        return Verdict("wrap", True, "no step goes from one end of the range to the other")
    period = next((each for each in _CIRCLES if 0.9 * each < extent <= 1.001 * each), extent)
    text = f"{across:,} steps go from one end of the range to the other, as an angle's do"
    return Verdict("wrap", False, text, float(f"{period:.7g}"))


def trend(model: Model, tests: OmittedVariables) -> Verdict:
    straight, bent = tests.of_a_trend()
    if straight + bent < _TREND_LIMIT + _TREND_MARGIN / max(model.relaxations, 10) ** 0.5:
        return Verdict("trend", True, "the level that x returns to has no trend")
    remedy = "linear" if bent < _TREND_LIMIT / 2 else float(f"{tests.times.max() / 6:.1g}")
    return Verdict("trend", False, "the level that x returns to has a trend", remedy)


def cycle(model: Model, tests: OmittedVariables, calendar: tuple[float, ...]) -> Verdict:
    if not periods.can_be_sought(model):
        return untested("cycle", "the record is too short, or mostly gaps")
    if (period := periods.find_cycle(model, tests, calendar)) is None:
        return Verdict("cycle", True, "no period stands out")
    return Verdict("cycle", False, f"the series has a cycle of {period:.10g}", period)


def jumps(model: Model) -> Verdict:
    kept = model.jump_sizes[model.jump_sizes > model.jump_limit]
    if not len(sizes := np.abs([*model.left_out, *kept])):
        return Verdict("jumps", True, "no step is larger than the equation's own")
    found = f"{counted(len(sizes), 'step')} of up to {sizes.max():.0f}σ {'is' if len(sizes) == 1 else 'are'} too large"
    outcome = "They swell b" if len(kept) else "The equation describes the motion between them"
    return Verdict("jumps", False, f"{found} for a diffusion. {outcome}")


def rounding(values: Floats, lag: int, model: Model | None) -> Verdict:
    """Rounding to a unit q adds q²/6 to the mean square step (Sheppard, 1898)."""
    unit, squares = quantum(values), (values[lag:] - values[:-lag]) ** 2
    share = unit**2 / 6 / np.nanmean(squares) if unit and np.nansum(squares) else 0
    if share < _SLIGHT_ROUNDING:
        return Verdict("rounding", True, "the values have enough digits for their steps")
    text = f"the values are rounded to {unit:.3g}, which swells the binned b"
    if model is None:
        return Verdict("rounding", False, text)
    # The lag at which that share is slight, but no longer than x remembers.
    needed = math.ceil(lag * 1.25 * share / _SLIGHT_ROUNDING / max(1 - share, 0.2))
    longest = min(needed, int(model.stride * model.record.pairs / model.relaxations))
    remedy = next((each for each in range(longest, lag, -1 - longest // 30) if _leaves_pairs(values, each)), None)
    return Verdict("rounding", False, f"{text}. The equation allows for it", remedy)


def _leaves_pairs(values: Floats, lag: int) -> bool:
    return bool(pair_ends(values, lag).sum() >= _PAIRS_TO_LEAVE)


def noise(model: Model, values: Floats) -> Verdict:
    (size, error), allowed = model.noise, "The equation allows for it"
    if model.averaging:
        lower = f"which lowers the binned b by {model.averaging / 3:.0%}"
        return Verdict("noise", False, f"the values seem to be means over an interval, {lower}. {allowed}")
    if not size:
        return Verdict("noise", True, f"no measurement noise shows; up to {1.4 * error:.2g} could hide")
    if size**2 < 2 * quantum(values) ** 2 / 12:
        return Verdict("noise", True, f"there is no more than rounding explains, {size:.2g}")
    share = min(2 * (size / model.equation.units.scale) ** 2 / model.record.mean_square_step, 0.99)
    text = f"measurement noise of {with_error(size, error)} is {share:.0%} of the binned b. {allowed}"
    return Verdict("noise", bool(share < _SLIGHT_NOISE), text)


def has_memory(model: Model) -> bool:
    p, strongest = diagnostics.box_pierce(model.filtered.innovations)
    return p < LEVEL and abs(strongest) >= _SLIGHT_MEMORY


def markov(model: Model, values: Floats, lag: int, at_lag: Callable[[int], Model | None] | None) -> Verdict:
    """`at_lag` gives the model at a longer lag, if one is to be sought."""
    if not has_memory(model):
        return Verdict("markov", True, "no sign of memory beyond the present value")
    strongest = diagnostics.box_pierce(model.filtered.innovations)[1]
    text = f"the past matters: the residuals correlate by {strongest:+.2f}"
    for longer in (lag * factor for factor in _LONGER_LAGS):
        if at_lag is None:
            return Verdict("markov", False, text)
        if not _leaves_pairs(values, longer) or (other := at_lag(longer)) is None:
            break
        if not has_memory(other):
            return Verdict("markov", False, text, longer)
    return Verdict("markov", False, f"{text}. No lag mends that: one variable is not enough")


def why_no_return(model: Model, remedies: Remedies) -> str:
    """Why the record cannot be told from a random walk, if so."""
    if model.relaxations < (_RANDOM_WALK_DETRENDED if remedies.detrend else _RANDOM_WALK):
        return "the record is too short to tell x from a random walk"
    time = model.record.pairs * model.step / model.relaxations
    if isinstance(remedies.detrend, float) and _WIDTHS_A_RELAXATION * time > remedies.detrend:
        return "x returns hardly faster than the running mean alone would make it"
    return ""


def length(model: Model, points: list[FixedPoint], remedies: Remedies) -> Verdict:
    wells = [point for point in points if point.stable]
    if model.equation.period:
        return untested("length", "an angle need not return to any value")
    if reason := why_no_return(model, remedies):
        return Verdict("length", False, reason)
    if len(wells) > 1 and (escapes := sum(well.escapes for well in wells)) < _FEWEST_ESCAPES:
        return Verdict("length", False, f"x changes wells {counted(escapes, 'time')}, too seldom to weigh them")
    return Verdict("length", True, f"the record is {model.relaxations:,.0f} relaxation times long")


def simulated(like: Resemblance, is_even: bool) -> Verdict:
    measures = [("distribution", like.distance, like.distance_limit)]
    if is_even and math.isfinite(like.autocorrelation_distance):
        measures.append(("autocorrelation", like.autocorrelation_distance, like.autocorrelation_limit))
    if unlike := [f"{name}, by {found:.2f} (chance: {limit:.2f})" for name, found, limit in measures if found > limit]:
        return Verdict(
            "simulated", False, f"a path of the equation differs from the data in its {' and its '.join(unlike)}"
        )
    return Verdict("simulated", True, "a path of the equation resembles the data")


def steady(model: Model, windows: Callable[[], list[Window]]) -> Verdict:
    """On the whole record. The windows tell which quantity moves, as a change in one stirs all three scores."""
    statistics = diagnostics.nyblom(model.filtered_in_pieces(), model.whole.pairs)
    if model.relaxations < _RANDOM_WALK:  # Without a level to return to, only the noise can be judged.
        statistics = {"b": statistics["b"]}
    if max(statistics.values()) < diagnostics.NYBLOM_LIMIT:
        return Verdict("steady", True, "nothing is seen to change with time")
    parts = windows()
    courses = {name: [getattr(window, name) for window in parts] for name in statistics}
    name = max(courses, key=lambda name: heterogeneity(courses[name]))
    subject = {"level": "the level", "rate": "the rate of return", "b": "the noise b"}[name]
    values = [value for value, _ in courses[name] if math.isfinite(value)]
    if len(values) < 2:
        return Verdict("steady", False, f"{subject} changes with time")
    if abs(values[-1] - values[0]) < np.ptp(values) / 2:
        return Verdict("steady", False, f"{subject} moves between {min(values):.3g} and {max(values):.3g}")
    way = "rises" if values[-1] > values[0] else "falls"
    return Verdict("steady", False, f"{subject} {way} from {values[0]:.3g} to {values[-1]:.3g}")
