"""Figures for print: every pane, the lattice, and the paper's Figs. 2–8. This needs the `figures` extra."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from domino_tui.charts.base import Chart, Comparison, Layer
from domino_tui.charts.strip import Mark, StripView
from domino_tui.text.notation import figure as written
from domino_tui.text.notation import with_error
from engine import Snapshot
from engine.storage.files import replacing
from engine.text import printable

PAPER_FIGURES = {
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
_ROLE_COLOURS = {"measured": 0, "theory": 1, "third": 2, "fourth": 3, "avalanche": 0}
_MARK_COLOURS = {
    Mark.EMPTY: "#ffffff",
    Mark.SPARSE: "#d3e4f0",
    Mark.MIXED: "#a3c6e0",
    Mark.DENSE: "#6ba3cc",
    Mark.OCCUPIED: "#3d7fb3",
    Mark.OFF_EMPTY: "#ffffff",
    Mark.OFF_CLUSTER: "#3d7fb3",
    Mark.DROPPED: "#009e73",
    Mark.LOST: "#e8501e",
    Mark.TRIGGER: "#7a1f00",
}
_SYMBOLS = {
    "n_k": "$n_k$",
    "n⁰_k": "$n^0_k$",
    "w_k": "$w_k$",
    "n_k(ρ)": r"$n_k(\rho)$",
    "n_(k+1)/n_k": "$n_{k+1}/n_k$",
    "%": "$n_k$ over theory, %",
    "<i>(ρ)": r"$\langle i\rangle$",
    "<w>(ρ)": r"$\langle w\rangle$",
    "a(ρ)": r"$a(\rho)$, cells per avalanche",
    "√b(ρ)": r"$\sqrt{b(\rho)}$, cells",
    "n(ρ)": "$n$",
    "ρ_eq": r"$\rho_\mathrm{eq}$",
    "ρ(i)": r"$\rho(i)$",
    "ρ": r"$\rho$",
    "i": "avalanche $i$",
    "k": "$k$",
    "w(i)": "$w(i)$",
}


def write_run(folder: Path, run: Snapshot, panes: Mapping[str, Chart | Comparison], strip: StripView) -> None:
    rule = "" if run.rule.is_paper else f", {run.rule}"
    subject = f"N = {run.size:,}{rule}, seed {run.seed}, {run.step:,} steps"
    write_panes(folder, panes, subject)
    figure, (axes,) = _new_figure(f"The lattice\n{subject}", 1)
    _draw_lattice(axes, strip, run.size)
    _save(figure, folder / "strip")
    for number, names in PAPER_FIGURES.items():
        figure, row = _new_figure(f"Fig. {number}: {subject}", len(names))
        for axes, name in zip(row, names, strict=True):
            _draw_pane(axes, panes[name])
        _save(figure, folder / f"fig{number}")


def write_panes(folder: Path, panes: Mapping[str, Chart | Comparison], subject: str) -> None:
    """A PDF and a PNG under each pane's name."""
    for name, pane in panes.items():
        figure, (axes,) = _new_figure(f"{pane.title.rstrip(',:')}\n{_text(subject)}", 1)
        _draw_pane(axes, pane)
        _save(figure, folder / name)


def _new_figure(title: str, panes: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(5.6, 4.0 * panes), 3.6))
    # Margins in inches. matplotlib's own layout would draw every figure twice more, and these are many.
    width = figure.get_figwidth()
    figure.subplots_adjust(left=0.9 / width, right=1 - 0.3 / width, bottom=0.15, top=0.8, wspace=0.3)
    figure.suptitle(title, fontsize=9)
    return figure, list(figure.subplots(1, panes, squeeze=False)[0])


def _save(figure: Figure, stem: Path) -> None:
    for kind in ("png", "pdf"):
        with replacing(stem.with_suffix(f".{kind}")) as file:
            figure.savefig(file, format=kind, dpi=200)


def _text(words: str) -> str:
    """One of our symbols as mathematics, and any other text as it is: it may be the user's."""
    return _SYMBOLS.get(words) or printable(words).replace("$", r"\$")


def _draw_pane(axes: Axes, pane: Chart | Comparison) -> None:
    if isinstance(pane, Chart):
        _draw_chart(axes, pane)
        return
    cells = [
        [
            f"{row.name}, {row.symbol}",
            with_error(*row.measured),
            *(written(getattr(row, name)) for name in pane.theories),
        ]
        for row in pane.rows
    ]
    table = axes.table(
        cells, colLabels=["", "measured", *pane.theories], loc="center", cellLoc="left", edges="horizontal"
    )
    table.auto_set_font_size(False)
    table.set_fontsize(8)
    table.auto_set_column_width(range(len(cells[0])))
    table.scale(1, 1.6)
    axes.set_axis_off()


def _draw_chart(axes: Axes, chart: Chart) -> None:
    named: set[str] = set()
    for layer in chart.drawn:
        name = f"$k$ = {layer.marker}" if layer.marker.isdigit() else _text(layer.name)
        if layer.is_theory and chart.theory:
            name = _text(chart.theory.name)
        if np.isfinite(layer.y).any():
            _draw_layer(axes, layer, chart.origin, "" if name in named else name)
            named.add(name)
    positive = any(np.any(layer.y > 0) for layer in chart.drawn)
    axes.set_xscale("log" if chart.log_x and positive else "linear")
    axes.set_yscale("log" if chart.log_y and positive else "linear")
    if chart.y_range:
        axes.update_datalim([(0, y) for y in chart.y_range], updatex=False)
        axes.autoscale_view()
    axes.set_xlabel(chart.relative_label.replace("now", "the end") if chart.origin else _text(chart.x_label))
    axes.set_ylabel(_text(chart.y_label))
    if chart.whole_x and not chart.log_x:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.tick_params(direction="in", which="both", top=True, right=True)
    axes.set_title(_text(chart.on_theory()).replace("ρ_eq", _SYMBOLS["ρ_eq"]), fontsize=7, wrap=True)
    if len(named) > 5:
        axes.figure.subplots_adjust(right=0.75)
        axes.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    elif any(named):
        axes.legend(fontsize=8)


def _draw_layer(axes: Axes, layer: Layer, origin: float, name: str) -> None:
    member = re.search(r" k = (\d)", layer.label)
    colour = _PALETTE[int(member[1]) - 1 if member else _ROLE_COLOURS.get(layer.role, -1)]
    x = layer.x - origin
    if layer.kind in ("points", "bars"):
        axes.errorbar(x, layer.y, layer.error, fmt="o", markersize=2.5, elinewidth=0.6, color=colour, label=name)
    elif layer.kind == "spikes":
        axes.vlines(x, 0, layer.y, linewidth=0.5, color=colour, label=name)
    else:
        width = 0.6 if len(x) > 500 else 1.2
        if layer.rough is not None and layer.rough.any():  # The whole of it faintly, under the part that holds.
            axes.plot(x, layer.y, linewidth=width / 2, alpha=0.6, color=colour)
        y = layer.y if layer.rough is None else np.where(layer.rough, np.nan, layer.y)
        axes.plot(
            x, y, "--" if layer.computed and not layer.is_theory else "-", linewidth=width, color=colour, label=name
        )


def _draw_lattice(axes: Axes, strip: StripView, size: int) -> None:
    marks = np.array([list(row.marks) for row in strip.rows])
    steps = np.array([strip.rows[0].step - max(strip.rows[0].stride, 1), *(row.step for row in strip.rows)])
    cells = np.minimum(strip.first + strip.zoom * np.arange(marks.shape[1] + 1), size)
    colours = ListedColormap([_MARK_COLOURS[mark] for mark in Mark])
    axes.pcolormesh(cells, steps - steps[0], marks, cmap=colours, vmin=-0.5, vmax=len(Mark) - 0.5, rasterized=True)
    axes.invert_yaxis()
    axes.set_xlabel("cell" if strip.zoom == 1 else f"cell, {strip.zoom:,} a column")
    axes.set_ylabel(f"steps after step {max(steps[0], 0):,}")
    avalanche = "avalanche" if strip.least_marked == 1 else f"avalanche ≥ {strip.least_marked:,}"
    names = {Mark.OCCUPIED: "occupied", Mark.DROPPED: "drop", Mark.LOST: avalanche, Mark.TRIGGER: "its hit"}
    keys = [Patch(color=_MARK_COLOURS[mark], label=name) for mark, name in names.items() if mark in marks]
    axes.legend(handles=keys, fontsize=7, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
