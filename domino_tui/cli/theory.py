"""`domino-tui theory`: print what a theory predicts."""

import math
from argparse import Namespace
from typing import Any, NamedTuple

from domino_tui.charts.base import Finding
from domino_tui.cli import output
from domino_tui.cli.rules import rule_of
from domino_tui.text.notation import ABSENT, figure
from engine import InputError, NoTheory, Rule, Theory
from engine.arrays import Floats
from engine.checks import MAX_STEPS
from engine.meso.kinetics import MAX_SIZES
from engine.storage.tables import to_json
from engine.theories import memory
from engine.theories import theory as solve_theory
from engine.theories.accuracy import MAX_TRUSTED_ERROR, format_absolute, format_relative, kinetic_density_error

_EQUILIBRIUM_DIGITS = 8
# Away from equilibrium, rings of the sizes that can be solved agree on fewer digits.
_CURVE_DIGITS = 5
_SMALL_CLUSTER_SYMBOLS = ("n₁", "n₂", "n₃", "n₄", "n₅", "n₆")


class _Quantity(NamedTuple):
    """A row of the table. `key` is the name under which a column has its value."""

    name: str
    symbol: str
    key: str


_QUANTITIES = [
    _Quantity("density", "ρ", "rho"),
    _Quantity("clusters per cell", "n", "clusters_per_cell"),
    _Quantity("mean cluster", "<i>", "mean_cluster"),
    _Quantity("mean avalanche", "<w>", "mean_avalanche"),
    _Quantity("mean cluster hit", "m₂/ρ", "mean_hit_cluster"),
    _Quantity("temperature", "<T>", "temperature"),
    _Quantity("correlation time", "∫C dt", "correlation_time"),
    _Quantity("drift", "a", "a"),
    _Quantity("diffusion", "b", "b"),
    *(_Quantity(f"clusters of size {k}", symbol, f"n_{k}") for k, symbol in enumerate(_SMALL_CLUSTER_SYMBOLS, start=1)),
]


class _AtDensity(NamedTuple):
    """What a theory predicts at the density of --rho. The fields are the keys of `at` in the JSON."""

    rho: float
    a: float
    b: float
    n_k: Floats
    mean_cluster: float
    mean_avalanche: float  # m₂/ρ. If μ depends on size, that is only the mean size of a cluster that is hit.
    clusters_per_cell: float
    in_range: bool
    range: list[float]  # The lowest and the highest density at which the theory is valid.
    b_miss: float  # The expected error of b, as a share of b.


class _AtTime(NamedTuple):
    """What the kinetic equation predicts at the time of --time. The fields are the keys of `from_empty` in the JSON."""

    time: float  # Steps per cell since the empty start.
    rho: float
    n: float  # Clusters per cell.
    n_k: Floats
    rho_error: float  # The expected error of ρ.


class _Column(NamedTuple):
    """A column of the table, with its cells under the keys of `_QUANTITIES`."""

    title: str
    cells: dict[str, str]


def execute(arguments: Namespace) -> int:
    """Print the chosen theory's predictions, and return 0."""
    if arguments.rho is not None and not 0 < arguments.rho < 1:
        raise InputError(f"--rho must lie between 0 and 1, not {arguments.rho:g}")
    if arguments.time is not None and not 0 <= arguments.time <= MAX_STEPS:
        raise InputError(f"--time is in steps per cell, from 0 to 1e18, not {arguments.time:g}")

    theory = solve_theory(arguments.model, arguments.size, rule_of(arguments))
    at_density = None if arguments.rho is None else _predict_at_density(theory, arguments.rho)
    at_time = None if arguments.time is None else _predict_at_time(theory, arguments.time)
    if arguments.json:
        print(to_json(_summary(theory, at_density, at_time)))
    else:
        _print_report(theory, at_density, at_time)
    return 0


def _predict_at_density(theory: Theory, rho: float) -> _AtDensity:
    """Return the predictions at this density. Raises NoTheory if the theory gives no drift there."""
    curves = theory.at(rho)
    low, high = theory.valid_range
    if math.isnan(curves.a[0]):
        raise NoTheory(f"the {theory.model} theory has no a and b at ρ = {rho:g}: its range is {low:.4g} to {high:.4g}")
    return _AtDensity(
        rho=rho,
        a=curves.a[0],
        b=curves.b[0],
        n_k=curves.n_k[0],
        mean_cluster=curves.mean_cluster[0],
        mean_avalanche=curves.mean_avalanche[0],
        clusters_per_cell=curves.n[0],
        in_range=low <= rho <= high,
        range=[low, high],
        b_miss=curves.expected_errors.b[0],
    )


def _predict_at_time(theory: Theory, time: float) -> _AtTime:
    """Return the predictions for a large ring that started empty. Raises NoTheory if its clusters grow too long."""
    filling = theory.from_empty(time)
    rho = float(filling.rho[0])
    if math.isnan(rho):
        raise NoTheory(f"by t = {time:g}, clusters outgrow the {MAX_SIZES:,} sizes that the kinetic equation follows")
    # The expected error depends on the mean size of a cluster that is hit, which is Σ k² n_k / ρ.
    mean_hit_size = filling.moment(2)[0] / rho if rho else 1
    rho_error = kinetic_density_error(mean_hit_size, theory.rule)
    return _AtTime(time=time, rho=rho, n=filling.n[0], n_k=filling.n_k[0], rho_error=rho_error)


def _summary(theory: Theory, at_density: _AtDensity | None, at_time: _AtTime | None) -> dict[str, Any]:
    """Return the predictions under their JSON keys."""
    summary = dict(theory.summary())
    if at_density is not None:
        summary["at"] = at_density._asdict()
    if at_time is not None:
        summary["from_empty"] = at_time._asdict()
    return summary


def _print_report(theory: Theory, at_density: _AtDensity | None, at_time: _AtTime | None) -> None:
    """Print a title, a table with a column for each state that was asked for, and notes on their accuracy."""
    equilibrium = theory.summary() | {"rho": theory.rho_eq}
    if at_density is not None and _mu_depends_on_size(theory.rule):
        equilibrium["mean_hit_cluster"] = theory.second_moment / theory.rho_eq
    columns = [_column("at equilibrium", equilibrium, _EQUILIBRIUM_DIGITS)]
    notes = [Finding("Accuracy", theory.accuracy), _note_on_memory(theory)]
    if at_density is not None:
        columns.append(_column_at_density(at_density, theory.rule))
        notes.append(_note_on_density(at_density))
    if at_time is not None:
        values = {"rho": at_time.rho, "clusters_per_cell": at_time.n, "n_k": at_time.n_k}
        columns.append(_column(f"at t = {at_time.time:g}", values, _CURVE_DIGITS))
        notes.append(_note_on_time(at_time))
    if theory.gaps:
        notes.append(Finding("Missing", f"{theory.gaps}.", is_warning=True))

    output.say(_title(theory), "bold")
    output.say(f"From {theory.method}.")
    output.say()
    _print_table(columns)
    output.say()
    output.show_fields(notes)


def _mu_depends_on_size(rule: Rule) -> bool:
    return rule.gamma != 0 or len(set(rule.table)) > 1


def _column_at_density(at_density: _AtDensity, rule: Rule) -> _Column:
    """Return the column for --rho. Its m₂/ρ is the mean avalanche only if all clusters topple equally easily."""
    values = at_density._asdict()
    if _mu_depends_on_size(rule):
        values["mean_hit_cluster"] = values.pop("mean_avalanche")
    return _column(f"at ρ = {at_density.rho:g}", values, _CURVE_DIGITS)


def _title(theory: Theory) -> str:
    """Return a line that names the theory, the size if it matters, and the rule unless that is the paper's."""
    parts = [f"{theory.model} theory"]
    size_matters = theory.model == "exact" or bool(theory.gaps)
    if theory.size is not None and size_matters:
        parts.append(f"N = {theory.size:,}")
    else:
        parts.append("N → ∞")
    if not theory.rule.is_paper:
        parts.append(str(theory.rule))
    return ", ".join(parts)


def _column(title: str, values: dict[str, Any], digits: int) -> _Column:
    """Return a column with those of the values that the table has rows for. The first n_k get one digit fewer."""
    cells = {}
    for quantity in _QUANTITIES:
        if quantity.key in values:
            value = values[quantity.key]
            cells[quantity.key] = ABSENT if value is None or math.isnan(value) else figure(value, digits)
    for k, n_k in enumerate(values["n_k"][: len(_SMALL_CLUSTER_SYMBOLS)], start=1):
        cells[f"n_{k}"] = figure(n_k, digits - 1)
    return _Column(title, cells)


def _print_table(columns: list[_Column]) -> None:
    """Print the columns side by side, with a row for each quantity that any of them has."""
    header = ["quantity", "", *(column.title for column in columns)]
    rows = []
    for quantity in _QUANTITIES:
        if any(quantity.key in column.cells for column in columns):
            cells = [column.cells.get(quantity.key, ABSENT) for column in columns]
            rows.append((quantity.name, quantity.symbol, *cells))
    output.show_table(header, rows, left=2)


def _note_on_memory(theory: Theory) -> Finding:
    """Return the note that defines the correlation time and gives its expected error, or says why there is none."""
    label = "Memory"
    try:
        error = memory.solve(theory.model, theory.size, theory.rule).correlation_time_error
    except NoTheory as reason:
        return Finding(label, f"No correlation time: {reason}.")
    definition = "The correlation time is the integral of the density's autocorrelation C, in steps per cell."
    if error == 0:
        return Finding(label, f"{definition} It is exact.")
    return Finding(label, f"{definition} Its expected error is {format_absolute(error)}.")


def _note_on_density(at_density: _AtDensity) -> Finding:
    """Return the note that defines a and b. It is a warning if they cannot be trusted at this density."""
    label = "At this ρ"
    definition = "From one avalanche to the next, Δρ = a/N + (√b/N)·ξ."
    if not at_density.in_range:
        low, high = at_density.range
        return Finding(label, f"{definition} ρ is outside this theory's range, {low:g} to {high:g}.", is_warning=True)
    if at_density.b_miss > MAX_TRUSTED_ERROR:
        return Finding(
            label, f"{definition} Here b may be off by {format_relative(at_density.b_miss)}.", is_warning=True
        )
    return Finding(label, definition)


def _note_on_time(at_time: _AtTime) -> Finding:
    source = "From the kinetic equation of a large ring that starts empty, with t in steps per cell."
    return Finding("At this t", f"{source} The expected error of ρ is about {at_time.rho_error:g}.")
