"""A run's statistics beside a theory, as `run` and `watch` print them."""

import math

from domino_tui.charts import tables
from domino_tui.charts.base import Compared
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.cli import output
from domino_tui.drawing.table import CONVENTION, cells_of, headings_of
from domino_tui.text.notation import with_brackets, with_error
from engine import Snapshot, Theory
from engine.text import counted


def show_heading(run: Snapshot) -> None:
    rule = "" if run.rule.is_paper else f", {run.rule}"
    output.say(f"N = {run.size:,}{rule}, seed {run.seed}", "bold")
    output.say(
        f"{counted(run.step, 'step')}; {counted(run.avalanches, 'avalanche')} after a burn-in of {run.burn_in:,}"
    )
    size, step = run.largest_avalanche
    if size:
        output.say(f"The largest had {counted(size, 'cell')}" + (f", at step {step:,}" if step else ""))


def show_table(run: Snapshot, theory: str) -> None:
    prediction = Prediction.of(theory, run.size, run.rule, with_curves=False).with_both_theories(run.size, run.rule)
    comparison = tables.moments(Scene(run, prediction))
    small = [
        Compared(
            f"clusters of size {k}",
            f"n{digit}",
            run.small_clusters(k),
            _n_k(prediction.paper, k),
            _n_k(prediction.exact, k),
        )
        for k, digit in enumerate("₁₂₃₄"[: len(run.n_k)], 1)
    ]
    theories, written = comparison.theories, with_error if output.console().width >= 100 else with_brackets
    rows = [
        (row.name, row.symbol, written(*row.measured), *cells_of(row, theories)) for row in [*comparison.rows, *small]
    ]
    output.say()
    output.show_table(("quantity", "", "measured", *headings_of(theories)), rows, left=2)
    output.say()
    if theories:
        output.say(CONVENTION[tuple(theories)])
    for symbol, sizes in (("n_k", run.clusters), ("w_k", run.avalanche_sizes)):
        if law := run.power_law(sizes):
            exponent = with_error(law.exponent, law.error)
            output.say(f"From k = {law.low:,} to {law.high:,}, {symbol} falls with the exponent {exponent}.")
    if comparison.no_theory:
        output.say(f"Note: values are missing: {comparison.no_theory}.", "yellow")
    for warning in run.warnings:
        output.say(f"Note: {warning}.", "yellow")


def _n_k(known: Theory | None, k: int) -> float:
    return float(known.n_k[k - 1]) if known and k <= len(known.n_k) else math.nan
