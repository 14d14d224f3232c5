"""A sweep's results, averaged over repeats, and their charts against the swept parameter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle, groupby
from typing import Any

import numpy as np

from domino_tui.charts.base import FAMILY, SHARE, Accuracy, Chart, Layer, spans_decades, theory_curve
from engine import Estimate, NoTheory, Rule, Theory, theory
from engine.meso.chain import MAX_CELLS
from engine.sweeps.distributions import Pooled
from engine.sweeps.grid import PARAMETERS, Grid, Result

SYMBOLS = {"size": "N", "nu": "ν", "mu": "μ", "gamma": "γ"}
# The name of each result, its symbol, and the theory's attribute.
QUANTITIES = {
    "rho": ("Density", "ρ", "rho_eq"),
    "mean_cluster": ("Mean cluster", "<i>", "mean_cluster"),
    "mean_avalanche": ("Mean avalanche", "<w>", "mean_avalanche"),
}
_MARKERS = ("", "o", "+", "x", "*", "#", "v", "^")
# A theory's line is computed at so many values; at fewer where each takes a large chain.
_LINE_POINTS, _FEW_LINE_POINTS = 24, 8
_LARGE_CHAIN = 17


@dataclass(frozen=True)
class Point:
    parameters: dict[str, Any]
    estimates: dict[str, Estimate]
    settled: bool

    def theory(self) -> Theory | None:
        return _theory(**self.parameters)


@lru_cache(maxsize=512)
def _theory(size: int, nu: float, mu: float, gamma: float) -> Theory | None:
    """The exact theory where it is quick and holds, and else the balance equations if they do."""
    rule = Rule(nu, mu, gamma)
    try:
        return theory("exact" if size <= MAX_CELLS or rule.is_paper else "paper", size, rule)
    except NoTheory:
        return None


def points(rows: list[Result]) -> list[Point]:
    """Rows in the grid's order, with each point's repeats combined."""
    found = []
    for key, group in groupby(rows, key=lambda row: [row[name] for name in PARAMETERS]):
        runs = list(group)
        estimates = {
            name: Estimate(
                sum(run[name] for run in runs) / len(runs),
                math.hypot(*(run[f"{name}_error"] for run in runs)) / len(runs),
            )
            for name in QUANTITIES
        }
        found.append(Point(dict(zip(PARAMETERS, key, strict=True)), estimates, all(run["settled"] for run in runs)))
    return found


def source(known: Theory) -> str:
    return "exact" if known.model == "exact" or known.rule.gamma == 1 else "paper"


def against_the_parameter(grid: Grid, predicted: list[tuple[Point, Theory | None]]) -> list[Chart]:
    """ρ and <w> against the parameter with the most values, with a family for each of the first few others."""
    swept = max(PARAMETERS, key=lambda name: len(getattr(grid, name)))
    others = [name for name in _varied(grid) if name != swept]
    families: dict[str, list[Point]] = {}
    for point, _ in sorted(predicted, key=lambda pair: pair[0].parameters[swept]):
        families.setdefault(_label(point.parameters, others), []).append(point)
    shown = dict(list(families.items())[: len(FAMILY)])
    sources = sorted({source(known) for _, known in predicted if known})
    return [_chart(quantity, swept, shown, sources) for quantity in ("rho", "mean_avalanche")]


def _chart(quantity: str, swept: str, families: dict[str, list[Point]], sources: list[str]) -> Chart:
    title, symbol, attribute = QUANTITIES[quantity]
    lines, dots = [], []
    for (label, family), role, marker in zip(families.items(), FAMILY, _MARKERS, strict=False):
        x = np.array([point.parameters[swept] for point in family], dtype=float)
        values, errors = np.array([point.estimates[quantity] for point in family]).T
        dots.append(Layer(label, x, values, "points", role, errors, marker))
        between = _values_between(x, swept, family[0].parameters["size"])
        theories = [_theory(**family[0].parameters | {swept: value}) for value in between]
        expected = np.array([getattr(known, attribute, math.nan) for known in theories])
        colour = role if len(families) > 1 else "theory"
        lines.append(theory_curve(f"theory, {label}", np.array(between), expected, role=colour))
    x, y = np.concatenate([each.x for each in dots]), np.concatenate([each.y for each in dots])
    return Chart(
        title,
        SYMBOLS[swept],
        symbol,
        [*lines, *dots],
        log_x=spans_decades(x),
        log_y=spans_decades(y),
        theory=Accuracy(" and ".join(sources), "") if sources else None,
    )


def _values_between(x: np.ndarray, swept: str, size: float) -> list[Any]:
    count = _FEW_LINE_POINTS if _LARGE_CHAIN <= size <= MAX_CELLS and swept != "size" else _LINE_POINTS
    values = np.union1d(x, (np.geomspace if spans_decades(x) else np.linspace)(x[0], x[-1], count)[1:-1])
    return np.unique(values.round()).astype(int).tolist() if swept == "size" else values.tolist()


def avalanche_sizes(grid: Grid, pooled: Mapping[tuple[float, ...], list[Pooled]]) -> Chart:
    """w_k of each point on one log–log pane; of many points, a spread."""
    everything = list(pooled)
    chosen = np.unique(np.linspace(0, len(everything) - 1, len(_MARKERS)).round().astype(int))
    layers = []
    for index, role, marker in zip(chosen, cycle(FAMILY), _MARKERS, strict=False):
        label = _label(dict(zip(PARAMETERS, everything[index], strict=True)), _varied(grid))
        (w_k,) = (each for each in pooled[everything[index]] if each.quantity == "w_k")
        layers.append(Layer(label, w_k.x, w_k.y, "points", role, w_k.error, marker))
    title = (
        f"Avalanches at {len(chosen)} of {len(everything):,} points," if len(chosen) < len(everything) else "Avalanches"
    )
    return Chart(title, "k", "w_k", layers, log_x=True, log_y=True, y_limits=SHARE)


def _varied(grid: Grid) -> list[str]:
    return [name for name in PARAMETERS if len(getattr(grid, name)) > 1]


def _label(parameters: Mapping[str, float], names: list[str]) -> str:
    return " ".join(f"{SYMBOLS[name]}={parameters[name]:g}" for name in names) or "measured"
