"""Printing a run's statistics beside the theories, for `run` and `watch`."""

import math

from domino_tui.charts import tables
from domino_tui.charts.base import Compared
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.cli import output
from domino_tui.drawing.table import CONVENTION, cells_of, headings_of
from domino_tui.text.forecast import percent, threshold_text, time_on_alarm, wordings
from domino_tui.text.notation import with_error
from engine import Snapshot, Theory
from engine.macro.forecast import Alarm
from engine.text import counted

_SMALL_CLUSTER_SYMBOLS = ("n₁", "n₂", "n₃", "n₄")


def show_heading(snapshot: Snapshot) -> None:
    """Print the run's parameters, its length and its largest avalanche. The paper's rule goes without saying."""
    rule = "" if snapshot.rule.is_paper else f", {snapshot.rule}"
    output.say(f"N = {snapshot.size:,}{rule}, seed {snapshot.seed}", "bold")

    steps = counted(snapshot.step, "step")
    avalanches = counted(snapshot.avalanches, "avalanche")
    output.say(f"{steps}; {avalanches} after a burn-in of {snapshot.burn_in:,}")

    largest_size, largest_step = snapshot.largest_avalanche
    if largest_size:
        when = f", at step {largest_step:,}" if largest_step else ""
        output.say(f"The largest had {counted(largest_size, 'cell')}{when}")


def show_table(snapshot: Snapshot, theory_name: str) -> None:
    """Print each measured average beside its theoretical values, any exponents and warnings, and the forecast."""
    prediction = Prediction.of(theory_name, snapshot.size, snapshot.rule, with_curves=False)
    prediction = prediction.with_both_theories(snapshot.size, snapshot.rule)
    comparison = tables.moments(Scene(snapshot, prediction))
    theories = comparison.theories

    quantities = [*comparison.rows, *_small_clusters(snapshot, prediction)]
    header = ("quantity", "", "measured", *headings_of(theories))
    rows = [
        (quantity.name, quantity.symbol, output.format_estimate(*quantity.measured), *cells_of(quantity, theories))
        for quantity in quantities
    ]
    output.say()
    output.show_table(header, rows, left=2)
    output.say()

    if theories:
        output.say(CONVENTION[tuple(theories)])
    _show_exponents(snapshot)
    if comparison.no_theory:
        output.say(f"Note: some theoretical values are missing: {comparison.no_theory}.", "yellow")
    for warning in snapshot.warnings:
        output.say(f"Note: {warning}.", "yellow")
    _show_forecast(snapshot)


def _small_clusters(snapshot: Snapshot, prediction: Prediction) -> list[Compared]:
    """Return the table's rows for n₁ to n₄, or fewer if the run's n_k is shorter."""
    symbols = _SMALL_CLUSTER_SYMBOLS[: len(snapshot.n_k)]
    return [
        Compared(
            name=f"clusters of size {k}",
            symbol=symbol,
            measured=snapshot.small_clusters(k),
            paper=_predicted_n_k(prediction.paper, k),
            exact=_predicted_n_k(prediction.exact, k),
        )
        for k, symbol in enumerate(symbols, start=1)
    ]


def _predicted_n_k(theory: Theory | None, k: int) -> float:
    """Return the theory's clusters of size k per cell, or NaN if there is no theory or it has no such value."""
    if theory is None or k > len(theory.n_k):
        return math.nan
    return float(theory.n_k[k - 1])


def _show_exponents(snapshot: Snapshot) -> None:
    """Print the exponents of the sizes of clusters and of avalanches, for each that has a power law to fit."""
    for symbol, distribution in (("n_k", snapshot.clusters), ("w_k", snapshot.avalanche_sizes)):
        law = snapshot.power_law(distribution)
        if law is not None:
            exponent = with_error(law.exponent, law.error)
            output.say(f"From k = {law.low:,} to {law.high:,}, {symbol} falls with the exponent {exponent}.")


def _show_forecast(snapshot: Snapshot) -> None:
    """Print what the forecast of the large avalanches comes to, and then its best alarms, if it has any yet."""
    forecast = snapshot.forecast()
    output.say()
    output.say(wordings(forecast)[0])
    alarms = [alarm for alarm in (forecast.by_time, forecast.by_density) if alarm is not None]
    if not alarms:
        return

    header = ("best alarm", "threshold", "on alarm", "missed", "loss", "skill")
    output.say()
    output.show_table(header, map(_alarm_row, alarms))
    output.say()
    events = counted(forecast.events, "such avalanche")
    mean_wait = counted(round(forecast.mean_wait), "step")
    output.say(f"{events}, {mean_wait} apart on average. A loss of 1 is chance, and 0 is perfect.")


def _alarm_row(alarm: Alarm) -> tuple[str, ...]:
    """Return an alarm's row in the table of the forecast."""
    loss = output.format_estimate(alarm.loss, alarm.loss_error)
    skill = "yes" if alarm.has_skill else "unproven"
    return f"by {alarm.kind}", threshold_text(alarm), time_on_alarm(alarm), percent(alarm.missed), loss, skill
