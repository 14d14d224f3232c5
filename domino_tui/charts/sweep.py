"""A sweep's results, averaged over its repeats, and their charts against the swept parameter."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, groupby, islice
from typing import Any, NamedTuple

import numpy as np

from domino_tui.charts.base import FAMILY, SHARE, Accuracy, Chart, Layer, spans_decades, theory_curve
from engine import Estimate, Rule, Theory
from engine.arrays import Floats
from engine.macro.repeats import mean_of_repeats
from engine.meso.chain import MAX_CELLS
from engine.sweeps.distributions import Pooled
from engine.sweeps.grid import PARAMETERS, Grid, Result
from engine.theories.choice import best_quick_theory

SYMBOLS = {"size": "N", "nu": "ν", "mu": "μ", "gamma": "γ"}
# The results that are averaged over repeats, under their names in a sweep's table.
QUANTITIES = ("rho", "mean_cluster", "mean_avalanche")

# Sets of points differ by these markers as well as by colour. The first set has the usual square.
_MARKERS = ("", "o", "+", "x", "*", "#", "v", "^")
# A theory's line is computed at this many values of the parameter.
_LINE_POINTS = 24
# From this size of ring the exact Markov chain is slow to solve, so its line gets fewer points.
_SLOW_CHAIN_CELLS = 17
_SLOW_LINE_POINTS = 8


class _Plotted(NamedTuple):
    """A result that gets a chart against the swept parameter."""

    name: str  # One of QUANTITIES.
    title: str
    symbol: str
    predicted: Callable[[Theory], float]


_PLOTTED = (
    _Plotted("rho", "Density", "ρ", lambda theory: theory.rho_eq),
    _Plotted("mean_avalanche", "Mean avalanche", "<w>", lambda theory: theory.mean_avalanche),
)


@dataclass(frozen=True)
class Point:
    """One point of a sweep's grid, with its repeats combined."""

    parameters: dict[str, Any]  # The value of each of PARAMETERS.
    estimates: dict[str, Estimate]  # The mean of each of QUANTITIES.
    settled: bool  # Whether every repeat has settled.

    def theory(self) -> Theory | None:
        """Return the best theory for this point that is quick to compute, or None if that does not hold."""
        return _theory_at(self.parameters)


def points(rows: list[Result]) -> list[Point]:
    """Combine the repeats of each point. The rows must be in the grid's order, so that repeats are adjacent."""
    combined = []
    for parameters, group in groupby(rows, key=_parameters_of):
        repeats = list(group)
        estimates = {
            name: mean_of_repeats([Estimate(row[name], row[f"{name}_error"]) for row in repeats]) for name in QUANTITIES
        }
        combined.append(Point(parameters, estimates, settled=all(row["settled"] for row in repeats)))
    return combined


def source(theory: Theory) -> str:
    """Return "exact" or "paper", as the name to show beside a theory's values.

    For γ = 1 the paper's balance equations give the exact ρ and <w>.
    """
    if theory.model == "exact" or theory.rule.gamma == 1:
        return "exact"
    return "paper"


def against_the_parameter(grid: Grid, predicted: list[tuple[Point, Theory | None]]) -> list[Chart]:
    """Return charts of ρ and <w> against the parameter that has the most values.

    `predicted` has each point with its theory. Points that agree in all other parameters make a family.
    Only as many families are shown as there are colours.
    """
    values_by_parameter = _values_by_parameter(grid)
    swept = max(PARAMETERS, key=lambda name: len(values_by_parameter[name]))
    others = [name for name in _varied_parameters(grid) if name != swept]

    families: dict[str, list[Point]] = {}
    all_points = [point for point, _ in predicted]
    for point in sorted(all_points, key=lambda point: point.parameters[swept]):
        families.setdefault(_label(point.parameters, others), []).append(point)
    shown_families = dict(islice(families.items(), len(FAMILY)))

    sources = sorted({source(theory) for _, theory in predicted if theory})
    accuracy = Accuracy(" and ".join(sources), equation="") if sources else None
    return [_chart(quantity, swept, shown_families, accuracy) for quantity in _PLOTTED]


def avalanche_sizes(grid: Grid, pooled: Mapping[tuple[float, ...], list[Pooled]]) -> Chart:
    """Return w_k of each point on log–log axes. If there are more points than markers, an even sample is shown.

    `pooled` has the distributions of each point, under the values of its PARAMETERS.
    """
    all_points = list(pooled)
    indices = np.unique(np.linspace(0, len(all_points) - 1, len(_MARKERS)).round().astype(int))
    shown_points = [all_points[index] for index in indices]

    layers = []
    for point, role, marker in zip(shown_points, cycle(FAMILY), _MARKERS, strict=False):
        parameters = dict(zip(PARAMETERS, point, strict=True))
        label = _label(parameters, _varied_parameters(grid))
        (w_k,) = (distribution for distribution in pooled[point] if distribution.quantity == "w_k")
        layers.append(Layer(label, w_k.x, w_k.y, kind="points", role=role, error=w_k.error, marker=marker))

    title = "Avalanches"
    if len(shown_points) < len(all_points):
        title = f"Avalanches at {len(shown_points)} of {len(all_points):,} points,"
    return Chart(title, x_label="k", y_label="w_k", layers=layers, log_x=True, log_y=True, y_limits=SHARE)


def _chart(quantity: _Plotted, swept: str, families: dict[str, list[Point]], accuracy: Accuracy | None) -> Chart:
    """Return one quantity against the swept parameter, with points and a theory's line for each labelled family."""
    lines = []
    measured = []
    for (label, family), role, marker in zip(families.items(), FAMILY, _MARKERS, strict=False):
        x = np.array([point.parameters[swept] for point in family], dtype=float)
        values, errors = np.array([point.estimates[quantity.name] for point in family]).T
        measured.append(Layer(label, x, values, kind="points", role=role, error=errors, marker=marker))

        parameters = family[0].parameters
        line_x = _line_values(x, swept, parameters["size"])
        theories = [_theory_at({**parameters, swept: value}) for value in line_x]
        line_y = [quantity.predicted(theory) if theory else math.nan for theory in theories]
        line_role = role if len(families) > 1 else "theory"
        lines.append(theory_curve(f"theory, {label}", np.array(line_x), np.array(line_y), role=line_role))

    return Chart(
        quantity.title,
        x_label=SYMBOLS[swept],
        y_label=quantity.symbol,
        layers=[*lines, *measured],
        log_x=spans_decades(np.concatenate([layer.x for layer in measured])),
        log_y=spans_decades(np.concatenate([layer.y for layer in measured])),
        theory=accuracy,
    )


def _line_values(measured_x: Floats, swept: str, size: float) -> list[Any]:
    """Return the values of the swept parameter at which to compute a theory: those measured, and more between them."""
    every_point_is_slow = swept != "size" and _SLOW_CHAIN_CELLS <= size <= MAX_CELLS
    count = _SLOW_LINE_POINTS if every_point_is_slow else _LINE_POINTS
    if spans_decades(measured_x):
        evenly_spaced = np.geomspace(measured_x[0], measured_x[-1], count)
    else:
        evenly_spaced = np.linspace(measured_x[0], measured_x[-1], count)
    values = np.union1d(measured_x, evenly_spaced[1:-1])
    if swept == "size":
        return np.unique(values.round()).astype(int).tolist()
    return values.tolist()


def _theory_at(parameters: Mapping[str, Any]) -> Theory | None:
    rule = Rule(parameters["nu"], parameters["mu"], parameters["gamma"])
    return best_quick_theory(parameters["size"], rule)


def _parameters_of(row: Result) -> dict[str, Any]:
    return {name: row[name] for name in PARAMETERS}


def _values_by_parameter(grid: Grid) -> dict[str, Sequence[float]]:
    return {"size": grid.size, "nu": grid.nu, "mu": grid.mu, "gamma": grid.gamma}


def _varied_parameters(grid: Grid) -> list[str]:
    """Return the names of the parameters that have more than one value."""
    return [name for name, values in _values_by_parameter(grid).items() if len(values) > 1]


def _label(parameters: Mapping[str, float], names: list[str]) -> str:
    """Return a label such as "N=500 μ=0.1" for the named parameters, or "measured" if none is named."""
    if not names:
        return "measured"
    return " ".join(f"{SYMBOLS[name]}={parameters[name]:g}" for name in names)
