"""The table and the plots that end a sweep."""

import math
from collections.abc import Mapping

from domino_tui.charts import sweep as charts
from domino_tui.cli import output
from domino_tui.drawing.picture import Room
from domino_tui.drawing.plot import plot
from domino_tui.text.notation import figure, with_brackets
from engine.sweeps.distributions import Pooled
from engine.sweeps.grid import Grid, Result

_MOST_POINTS = 60


def show(grid: Grid, rows: list[Result], pooled: Mapping[tuple[float, ...], list[Pooled]]) -> None:
    everything = charts.points(rows)
    # A theory can take a second, so a very large grid is shown by a sample.
    shown = everything[:: math.ceil(len(everything) / _MOST_POINTS)]
    predicted = [(point, point.theory()) for point in shown]
    table = [
        (
            *(f"{value:.10g}" for value in point.parameters.values()),
            with_brackets(*point.estimates["rho"]) + ("" if point.settled else "*"),
            figure(known.rho_eq if known else math.nan),
            with_brackets(*point.estimates["mean_avalanche"]),
            figure(known.mean_avalanche if known else math.nan, 5),
            charts.source(known) if known else "none",
        )
        for point, known in predicted
    ]
    output.say()
    output.show_table((*charts.SYMBOLS.values(), "ρ", "theory", "<w>", "theory", "from"), table, left=0)
    if any(known and charts.source(known) == "paper" for _, known in predicted):
        output.say("paper: its balance equations, for this rule. They worsen as clusters grow.")
    if len(shown) < len(everything):
        output.say(f"These are {len(shown)} of {len(everything):,} points.")
    if not all(point.settled for point in everything):
        output.say("* has not settled, and needs more steps.", "yellow")
    plots = charts.against_the_parameter(grid, predicted) if len(shown) > 1 else []
    if pooled:
        plots.append(charts.avalanche_sizes(grid, pooled))
    for chart in plots:
        room = Room(min(output.console().width, 100) - 2, 18 if chart.log_x and chart.log_y else 12, output.is_plain())
        output.show_lines(plot(chart, room).framed(room, focused=False))
