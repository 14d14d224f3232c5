"""A sweep's results, averaged over repeats, and their charts against the swept parameter."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from domino_tui.charts.base import FAMILY, Chart, Layer, curve
from engine import Estimate, NoTheory, Rule, Theory, theory
from engine.meso.chain import MAX_CELLS
from engine.sweeps.grid import PARAMETERS, Grid, Result

SYMBOLS = {"size": "N", "nu": "ν", "mu": "μ", "gamma": "γ"}
# The name of each result, its symbol, and the theory's attribute.
QUANTITIES = {
    "rho": ("Density", "ρ", "rho_eq"),
    "mean_cluster": ("Mean cluster", "<i>", "mean_cluster"),
    "mean_avalanche": ("Mean avalanche", "<w>", "mean_avalanche"),
}
_MARKERS = ("", "o", "+", "x")


@dataclass(frozen=True)
class Point:
    parameters: dict[str, float]
    estimates: dict[str, Estimate]
    settled: bool

    def theory(self) -> Theory | None:
        """The exact theory where it is quick and holds, and else the balance equations if they do."""
        size, nu, mu, gamma = self.parameters.values()
        rule = Rule(nu, mu, gamma)
        try:
            return theory("exact" if size <= MAX_CELLS or rule.is_paper else "paper", int(size), rule)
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
    return "exact" if known.model == "exact" else "closed form" if known.rule.gamma == 1 else "balance"


def chart(grid: Grid, predicted: list[tuple[Point, Theory | None]], quantity: str) -> Chart:
    """Against the parameter with the most values, with a series for each of the first few others."""
    swept = max(PARAMETERS, key=lambda name: len(getattr(grid, name)))
    others = [name for name in PARAMETERS if name != swept and len(getattr(grid, name)) > 1]
    families: dict[str, list[tuple[Point, Theory | None]]] = {}
    for point, known in sorted(predicted, key=lambda pair: pair[0].parameters[swept]):
        label = " ".join(f"{SYMBOLS[name]}={point.parameters[name]:g}" for name in others)
        families.setdefault(label or "measured", []).append((point, known))
    title, symbol, attribute = QUANTITIES[quantity]
    lines, dots = [], []
    for (label, family), role, marker in zip(families.items(), FAMILY, _MARKERS, strict=False):
        x = np.array([point.parameters[swept] for point, _ in family], dtype=float)
        values, errors = np.array([point.estimates[quantity] for point, _ in family]).T
        dots.append(Layer(label, x, values, "points", role, errors, marker))
        expected = np.array([getattr(known, attribute, math.nan) for _, known in family])
        lines.append(curve(f"theory, {label}", x, expected, role=role if others else "theory", legend=""))
    sources = sorted({source(known) for _, known in predicted if known})
    x, y = np.concatenate([each.x for each in dots]), np.concatenate([each.y for each in dots])
    return Chart(
        title,
        SYMBOLS[swept],
        symbol,
        [*lines, *dots],
        log_x=_spans_decades(x),
        log_y=_spans_decades(y),
        source=f"lines: {', '.join(sources)}" if sources else "",
        note="" if sources else "no curve: no theory holds for these rules and sizes",
    )


def _spans_decades(values: np.ndarray) -> bool:
    return bool(np.fmax.reduce(values) >= 20 * np.fmin.reduce(values) > 0)
