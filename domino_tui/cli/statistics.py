"""A run's statistics beside a theory, as `run` and `watch` print them."""

import math

from domino_tui.charts import tables
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from domino_tui.cli import output
from domino_tui.text.notation import figure, with_error
from engine import Snapshot


def show_heading(run: Snapshot) -> None:
    rule = "" if run.rule.is_paper else f", {run.rule}"
    output.say(f"N = {run.size:,}{rule}, seed {run.seed}", "bold")
    output.say(f"{run.step:,} steps; {run.avalanches:,} avalanches after a burn-in of {run.burn_in:,}")
    size, step = run.largest_avalanche
    if size:
        output.say(f"The largest had {size:,} cell(s)" + (f", at step {step:,}" if step else ""))


def show_table(run: Snapshot, theory: str) -> None:
    prediction = Prediction.of(theory, run.size, run.rule, with_curves=False)
    comparison = tables.moments(Scene(run, prediction))
    rows = [(row.name, row.symbol, with_error(*row.measured), figure(row.predicted, 7)) for row in comparison.rows]
    predicted = prediction.theory.n_k if prediction.theory else ()
    for k, subscript in enumerate("₁₂₃₄"[: len(run.n_k)], 1):
        expected = figure(predicted[k - 1] if k <= len(predicted) else math.nan, 7)
        rows.append((f"clusters of size {k}", f"n{subscript}", with_error(*run.small_clusters(k)), expected))
    output.say()
    output.show_table(("quantity", "", "measured", comparison.source), rows, left=2)
    for symbol, sizes in (("n_k", run.clusters), ("w_k", run.avalanche_sizes)):
        if law := run.power_law(sizes):
            exponent = with_error(law.exponent, law.error)
            output.say(f"From k = {law.low:,} to {law.high:,}, {symbol} falls with the exponent {exponent}.")
    if prediction.theory and not run.rule.is_paper:
        output.say(f"In this theory, {prediction.theory.remark}.")
    if comparison.missing:
        output.say(f"Note: no theory: {comparison.missing}.", "yellow")
    for warning in run.warnings:
        output.say(f"Note: {warning}.", "yellow")
