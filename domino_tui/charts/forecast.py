"""The panes that say how well large avalanches can be foreseen: by the time since the last one, and by the density."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from domino_tui.charts.base import POSITIVE, SHARE, Accuracy, Chart, Layer, curve, reference_curve
from domino_tui.charts.large_size import forecast_of
from domino_tui.charts.scene import Scene
from domino_tui.text.forecast import wordings
from engine.arrays import Floats
from engine.macro.forecast import MIN_EVENTS, Alarm, Forecast
from engine.macro.waits import are_regular

# On the screen both alarms are drawn at these shares of the time, so that the cursor can read them together.
_SHARES_ON_ALARM = np.linspace(0, 1, 101)
# The limit of luck is drawn only while it lies at least this far under the diagonal.
_MIN_VISIBLE_LUCK = 0.04
# Ticks must fall on rows. With this much room above 1, the diagram gets round ones at any height.
_MISSED_LIMITS = (0, 1.09)
_MIN_COLUMNS_FOR_FULL_LABELS = 52  # A narrower error diagram gets brief ones.
_COLUMNS_PER_CHANCE = 4  # Each point of a chance gets this many characters of the plot's width.
_MAX_CHANCE_BINS = 32  # With more, the error bars would hide the trend.
# The chance leaps if it changes by more than this share of its highest value from one bin to the next.
_MIN_LEAP = 0.9


class _DiagramLabels(NamedTuple):
    title: str
    x: str
    luck: str  # What the legend calls the limit of luck.


_FULL_LABELS = _DiagramLabels("Molchan's error diagram", x="time on alarm", luck="limit of luck")
_BRIEF_LABELS = _DiagramLabels("Molchan", x="on alarm", luck="luck")


class AlarmStyle(NamedTuple):
    """How one kind of alarm appears in every pane."""

    name: str
    role: str
    letter: str  # It marks the best threshold in the error diagram.


BY_TIME = AlarmStyle("by time", role="measured", letter="T")
BY_DENSITY = AlarmStyle("by density", role="third", letter="D")


@dataclass(frozen=True)
class AlarmTable:
    """The best alarm of each kind, and the sentence that says what they come to."""

    title: str
    forecast: Forecast
    sentences: tuple[str, ...]  # Wordings of that sentence, from the fullest to the briefest.

    @property
    def alarms(self) -> dict[AlarmStyle, Alarm]:
        """The alarms that have enough events."""
        return _alarms_of(self.forecast)


def best_alarms(scene: Scene) -> AlarmTable:
    """Return the table of the best alarm by time and the best by density."""
    forecast = forecast_of(scene)
    return AlarmTable(f"Best alarms for {_large(forecast)}", forecast, wordings(forecast))


def _alarms_of(forecast: Forecast) -> dict[AlarmStyle, Alarm]:
    alarms = {BY_TIME: forecast.by_time, BY_DENSITY: forecast.by_density}
    return {style: alarm for style, alarm in alarms.items() if alarm is not None}


def _large(forecast: Forecast) -> str:
    return f"w ≥ {forecast.size:,}"


def _left_empty(chart: Chart, scene: Scene) -> Chart:
    """Return the chart of an alarm that the forecast lacks, with the reason as its remark."""
    forecast = forecast_of(scene)
    if scene.snapshot.step < scene.snapshot.burn_in:
        reason = "Begins after the burn-in."
    elif forecast.by_time is None:
        reason = f"{forecast.events} of {MIN_EVENTS} events so far."
    else:
        reason = (
            "The tally by density has too few data so far. "
            "It begins empty in a run that is resumed from an older version's checkpoint."
        )
    return replace(chart, waiting=True, remark=reason)


# Molchan's error diagram


def error_diagram(scene: Scene) -> Chart:
    """Return the share of large avalanches that an alarm misses, against the share of the time for which it is on."""
    forecast = forecast_of(scene)
    is_narrow = scene.columns is not None and scene.columns < _MIN_COLUMNS_FOR_FULL_LABELS
    labels = _BRIEF_LABELS if is_narrow else _FULL_LABELS
    diagonal = reference_curve("chance", np.array([0.0, 1.0]), np.array([1.0, 0.0]))
    chart = Chart(
        f"{labels.title}, {_large(forecast)}:",
        x_label=labels.x,
        y_label="missed",
        layers=[diagonal],
        x_range=SHARE,
        y_range=SHARE,
        x_limits=SHARE,
        y_limits=_MISSED_LIMITS,
        theory=Accuracy("chance", "the diagonal of random alarms"),
    )
    alarms = _alarms_of(forecast)
    if not alarms:
        return _left_empty(chart, scene)

    curves = [_error_curve(alarm, style, scene.is_export) for style, alarm in alarms.items()]
    best_points = [_best_point(alarm, style) for style, alarm in alarms.items()]
    # The line by time is dashed, so it goes on top.
    layers = [diagonal, *reversed(curves), *best_points]

    # Each alarm has its own limit. A point under the lower of the two has skill, whichever alarm it belongs to.
    skill_limit = min(alarm.skill_limit for alarm in alarms.values())
    if 0 < skill_limit <= 1 - _MIN_VISIBLE_LUCK:
        ends = np.array([0, skill_limit])
        luck = curve("limit of luck", ends, skill_limit - ends, role="muted", legend=labels.luck)
        layers.insert(0, luck)  # The first line is drawn under the others.
    return replace(chart, layers=layers)


def _error_curve(alarm: Alarm, style: AlarmStyle, has_every_threshold: bool) -> Layer:
    """Return the line that an alarm traces as its threshold falls. Its best point has the entry in the legend."""
    on_alarm = alarm.on_alarm_curve[::-1]
    missed = alarm.missed_curve[::-1]
    if not has_every_threshold:
        missed = np.interp(_SHARES_ON_ALARM, on_alarm, missed)
        on_alarm = _SHARES_ON_ALARM
    return Layer(style.name, on_alarm, missed, role=style.role, legend="", is_second_line=style is BY_TIME)


def _best_point(alarm: Alarm, style: AlarmStyle) -> Layer:
    return Layer(
        f"best {style.name}",
        np.array([alarm.on_alarm]),
        np.array([alarm.missed]),
        kind="points",
        role=style.role,
        marker=style.letter,
        legend=style.name.removeprefix("by "),
    )


# The chance of a large avalanche


def chance_by_time(scene: Scene) -> Chart:
    """Return the chance of a large avalanche in one step, against the steps since the last one."""
    forecast = forecast_of(scene)
    chart = Chart(
        f"Chance of {_large(forecast)},",
        x_label="t, steps since the last",
        y_label="h(t)",
        layers=[],
        x_limits=POSITIVE,
    )
    if forecast.by_time is None:
        return _left_empty(chart, scene)

    # As in the chart of the waits, only regular ones suit a linear axis.
    is_regular = are_regular(forecast.waits)
    chart = replace(chart, log_x=not is_regular, x_range=(0,) if is_regular else ())
    return _with_chance(chart, forecast.by_time, BY_TIME, scene)


def chance_by_density(scene: Scene) -> Chart:
    """Return the chance of a large avalanche in one step, against the density just before that step."""
    forecast = forecast_of(scene)
    chart = Chart(f"Chance of {_large(forecast)},", x_label="ρ", y_label="h(ρ)", layers=[], x_limits=SHARE)
    if forecast.by_density is None:
        return _left_empty(chart, scene)
    return _with_chance(chart, forecast.by_density, BY_DENSITY, scene)


def _with_chance(chart: Chart, alarm: Alarm, style: AlarmStyle, scene: Scene) -> Chart:
    """Return the chart with the chance against the alarm's signal, and the flat line of a signal that tells nothing."""
    chance = alarm.chance(bins=min(scene.bins(_COLUMNS_PER_CHANCE), _MAX_CHANCE_BINS))
    # Of two points that would touch, a narrow pane draws the first. The highest x matters most, so that comes first.
    order = slice(None) if scene.is_export else slice(None, None, -1)
    points = Layer(
        "measured",
        chance.x[order],
        chance.per_step[order],
        kind="points",
        role=style.role,
        error=chance.error[order],
        joined=not _has_a_leap(chance.per_step),
    )
    ends = chance.x[[0, -1]]
    flat = reference_curve("mean", ends, np.full(len(ends), chance.mean))
    return replace(
        chart,
        layers=[flat, points],
        y_range=(0,),
        y_limits=SHARE,
        theory=Accuracy("if random", "the mean chance"),
    )


def _has_a_leap(chances: Floats) -> bool:
    """Return whether the chance leaps between two bins, where a line would show a slope that was never measured."""
    return bool(np.any(np.abs(np.diff(chances)) > _MIN_LEAP * chances.max()))
