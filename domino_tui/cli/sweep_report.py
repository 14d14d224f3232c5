"""The table and the plots that are printed at the end of a sweep."""

import math
from collections.abc import Mapping

from domino_tui.charts import sweep as charts
from domino_tui.charts.base import Chart
from domino_tui.cli import output
from domino_tui.drawing.picture import Room
from domino_tui.drawing.plot import plot
from domino_tui.text.notation import figure, with_brackets
from engine import Theory
from engine.sweeps.distributions import Point, Pooled
from engine.sweeps.grid import Grid, Result

# A point's theory can take a second to compute, so of a larger grid only a sample is shown.
_MAX_POINTS_SHOWN = 60
_AVALANCHE_DIGITS = 5

# The size of a plot, in characters. The width includes the frame, and the heights do not.
_MAX_PLOT_WIDTH = 100
_FRAME_WIDTH = 2
_PLOT_HEIGHT = 12
_LOG_LOG_PLOT_HEIGHT = 18


def show(grid: Grid, results: list[Result], curves_by_point: Mapping[Point, list[Pooled]]) -> None:
    """Print each point's mean over its repeats beside the theory, and then the plots. `results` must not be empty."""
    all_points = charts.points(results)
    stride = math.ceil(len(all_points) / _MAX_POINTS_SHOWN)
    shown_points = all_points[::stride]
    points_with_theory = [(point, point.theory()) for point in shown_points]

    output.say()
    _show_table(points_with_theory)
    if len(shown_points) < len(all_points):
        output.say(f"These are {len(shown_points)} of {len(all_points):,} points.")
    if not all(point.settled for point in all_points):
        output.say("* has not settled, and needs more steps.", "yellow")

    if len(shown_points) > 1:
        for chart in charts.against_the_parameter(grid, points_with_theory):
            _show_plot(chart)
    if curves_by_point:
        _show_plot(charts.avalanche_sizes(grid, curves_by_point))


def _show_table(points_with_theory: list[tuple[charts.Point, Theory | None]]) -> None:
    """Print a row for each point, and a note on the paper's theory if any row uses it."""
    header = (*charts.SYMBOLS.values(), "ρ", "theory", "<w>", "theory", "from")
    rows = [_measured_and_predicted(point, theory) for point, theory in points_with_theory]
    output.show_table(header, rows, left=0)

    sources = {charts.source(theory) for _, theory in points_with_theory if theory is not None}
    if "paper" in sources:
        output.say("paper: the paper's balance equations for this rule, worse for larger clusters.")


def _measured_and_predicted(point: charts.Point, theory: Theory | None) -> list[str]:
    """Return the cells of a point's row: its parameters, ρ and <w> with their predictions, and the theory's name."""
    parameters = [f"{value:.10g}" for value in point.parameters.values()]
    rho = with_brackets(*point.estimates["rho"])
    if not point.settled:
        rho += "*"
    mean_avalanche = with_brackets(*point.estimates["mean_avalanche"])

    if theory is None:
        predicted_rho = figure(math.nan)
        predicted_avalanche = figure(math.nan)
        source = "none"
    else:
        predicted_rho = figure(theory.rho_eq)
        predicted_avalanche = figure(theory.mean_avalanche, _AVALANCHE_DIGITS)
        source = charts.source(theory)
    return [*parameters, rho, predicted_rho, mean_avalanche, predicted_avalanche, source]


def _show_plot(chart: Chart) -> None:
    width = min(output.console().width, _MAX_PLOT_WIDTH) - _FRAME_WIDTH
    height = _LOG_LOG_PLOT_HEIGHT if chart.log_x and chart.log_y else _PLOT_HEIGHT
    room = Room(width, height, output.is_ascii_only())
    picture = plot(chart, room)
    output.show_lines(picture.framed(room, focused=False))
