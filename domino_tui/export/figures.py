"""The paper's Figs. 2–8 for print. This needs matplotlib, from the `figures` extra."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from domino_tui.charts.base import Chart
from engine import Snapshot
from engine.storage.files import replacing

FIGURES = {
    2: ("density_series", "avalanche_series"),
    3: ("clusters_fit",),
    4: ("ratios",),
    5: ("clusters_by_density",),
    6: ("number_by_density", "cluster_by_density", "avalanche_by_density"),
    7: ("drift", "diffusion"),
    8: ("automaton_series", "ito_series"),
}

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777")
_COLOURS = {"measured": 0, "theory": 1, "third": 2, "avalanche": 0}
_SYMBOLS = {
    "n_k": "$n_k$",
    "n_k(ρ)": r"$n_k(\rho)$",
    "n_(k+1)/n_k": "$n_{k+1}/n_k$",
    "<i>(ρ)": r"$\langle i\rangle$",
    "<w>(ρ)": r"$\langle w\rangle$",
    "a(ρ)": r"$a(\rho)$, cells per avalanche",
    "√b(ρ)": r"$\sqrt{b(\rho)}$, cells",
    "n(ρ)": "$n$",
    "ρ_eq": r"$\rho_\mathrm{eq}$",
    "ρ(i)": r"$\rho(i)$",
    "ρ": r"$\rho$",
    "i": "avalanche $i$",
    **{plain: f"${plain}$" for plain in ("k", "w(i)")},
}


def write(folder: Path, run: Snapshot, charts: Mapping[str, Chart]) -> None:
    """fig2.pdf to fig8.pdf, each with a PNG beside it."""
    rule = "" if run.rule.is_paper else f", {run.rule}"
    for number, names in FIGURES.items():
        figure = Figure(figsize=(max(4.8, 3.5 * len(names)), 3.2), layout="constrained")
        for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
            _draw(axes, charts[name])
        figure.suptitle(f"Fig. {number}: N = {run.size:,}{rule}, seed {run.seed}, {run.step:,} steps", fontsize=9)
        for kind in ("pdf", "png"):
            with replacing(folder / f"fig{number}.{kind}") as file:
                figure.savefig(file, format=kind, dpi=200)


def _draw(axes: Axes, chart: Chart) -> None:
    family = False
    for layer in chart.layers:
        _, _, member = layer.label.partition(" k = ")
        colour = _PALETTE[int(member[0]) - 1 if member else _COLOURS.get(layer.role, -2)]
        label = _SYMBOLS.get(layer.label, layer.label.replace("^k", "$^k$")) if layer.named else None
        x, y = layer.x - chart.origin, layer.y
        if layer.kind == "points":
            label = f"$k$ = {member}" if member else None if layer.marker == "k" else label
            axes.errorbar(x, y, layer.error, fmt="o", markersize=2.5, elinewidth=0.6, color=colour, label=label)
        elif layer.kind == "bars":
            axes.vlines(x, 0, y, linewidth=0.5, color=colour, label=label or "")
        else:
            width = 0.6 if len(x) > 500 else 1.2
            axes.plot(x, y, "--" if layer.kind == "dashes" else "-", linewidth=width, color=colour, label=label)
        family |= bool(member)
    positive = any(np.any(layer.y > 0) for layer in chart.layers)
    axes.set_xscale("log" if chart.log_x and positive else "linear")
    axes.set_yscale("log" if chart.log_y and positive else "linear")
    if chart.y_range:
        axes.update_datalim([(0, y) for y in chart.y_range], updatex=False)
        axes.autoscale_view()
    axes.set_xlabel("avalanches before the end" if chart.origin else _SYMBOLS.get(chart.x_label, chart.x_label))
    axes.set_ylabel(_SYMBOLS.get(chart.y_label, chart.y_label))
    if chart.whole_x and not chart.log_x:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if chart.x_label == "avalanches":
        axes.set_title(chart.title, fontsize=9)
    axes.tick_params(direction="in", which="both", top=True, right=True)
    if family:
        axes.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    elif axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8)
