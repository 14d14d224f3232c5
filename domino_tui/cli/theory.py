"""`domino-tui theory`: what a theory predicts."""

import argparse
import math
from typing import Any, NamedTuple

from domino_tui.charts.base import Finding
from domino_tui.cli import output
from domino_tui.cli.rules import rule_of
from domino_tui.text.notation import ABSENT, figure
from engine import InputError, NoTheory, Theory, theory
from engine.checks import MAX_STEPS
from engine.meso.kinetics import MAX_SIZES
from engine.storage.tables import to_json
from engine.theories.accuracy import TRUSTED, in_words, kinetic_density

# Away from equilibrium, rings of the sizes that can be solved agree on fewer digits.
_EQUILIBRIUM_DIGITS, _CURVE_DIGITS = 8, 5
_SUBSCRIPTS = "₁₂₃₄₅₆"


class _Quantity(NamedTuple):
    name: str
    symbol: str
    key: str


_QUANTITIES = [
    _Quantity("density", "ρ", "rho"),
    _Quantity("clusters per cell", "n", "clusters_per_cell"),
    _Quantity("mean cluster", "<i>", "mean_cluster"),
    _Quantity("mean avalanche", "<w>", "mean_avalanche"),
    _Quantity("temperature", "<T>", "temperature"),
    _Quantity("drift", "a", "a"),
    _Quantity("diffusion", "b", "b"),
    *(_Quantity(f"clusters of size {k}", f"n{subscript}", f"n_{k}") for k, subscript in enumerate(_SUBSCRIPTS, 1)),
]


def execute(arguments: argparse.Namespace) -> int:
    if arguments.rho is not None and not 0 < arguments.rho < 1:
        raise InputError(f"--rho must lie between 0 and 1, not {arguments.rho:g}")
    if arguments.time is not None and not 0 <= arguments.time <= MAX_STEPS:
        raise InputError(f"--time is in steps per cell, from 0 to 1e18, not {arguments.time:g}")
    found = theory(arguments.model, arguments.size, rule_of(arguments))
    at = None if arguments.rho is None else _at(found, arguments.rho)
    filling = None if arguments.time is None else _from_empty(found, arguments.time)
    if arguments.json:
        print(to_json(found.summary() | ({"at": at} if at else {}) | ({"from_empty": filling} if filling else {})))
    else:
        _report(found, at, filling)
    return 0


def _at(found: Theory, rho: float) -> dict[str, Any]:
    curves, (low, high) = found.at(rho), found.valid_range
    if math.isnan(curves.a[0]):
        raise NoTheory(f"the {found.model} theory has no a and b at ρ = {rho:g}: its range is {low:.4g} to {high:.4g}")
    values = {name: getattr(curves, name)[0] for name in ("a", "b", "n_k", "mean_cluster", "mean_avalanche")}
    return {
        "rho": rho,
        **values,
        "clusters_per_cell": curves.n[0],
        "in_range": low <= rho <= high,
        "range": [low, high],
        "b_miss": curves.misses.b[0],
    }


def _from_empty(found: Theory, time: float) -> dict[str, Any]:
    filling = found.from_empty(time)
    rho = float(filling.rho[0])
    if math.isnan(rho):
        raise NoTheory(f"by t = {time:g}, clusters outgrow the {MAX_SIZES:,} sizes that the kinetic equation follows")
    error = kinetic_density(filling.moment(2)[0] / rho if rho else 1, found.rule)
    return {"time": time, "rho": rho, "n": filling.n[0], "n_k": filling.n_k[0], "rho_error": error}


def _column(values: dict[str, Any], digits: int) -> dict[str, str]:
    """The cells of one column of the table, under the keys of _QUANTITIES."""
    keys = [row.key for row in _QUANTITIES if row.key in values]
    cells = {key: ABSENT if values[key] is None else figure(values[key], digits) for key in keys}
    return cells | {f"n_{k}": figure(n_k, digits - 1) for k, n_k in enumerate(values["n_k"][: len(_SUBSCRIPTS)], 1)}


def _report(found: Theory, at: dict[str, Any] | None, filling: dict[str, Any] | None) -> None:
    ring = f"N = {found.size:,}" if found.size and (found.model == "exact" or found.gaps) else "N → ∞"
    output.say(f"{found.model} theory, {ring}{'' if found.rule.is_paper else f', {found.rule}'}", "bold")
    output.say(f"From {found.method}.")
    output.say()
    columns = [_column(found.summary() | {"rho": found.rho_eq}, _EQUILIBRIUM_DIGITS)]
    header = ["quantity", "", "at equilibrium"]
    if at:
        columns.append(_column(at, _CURVE_DIGITS))
        header.append(f"at ρ = {at['rho']:g}")
    if filling:
        columns.append(_column(filling | {"clusters_per_cell": filling["n"]}, _CURVE_DIGITS))
        header.append(f"at t = {filling['time']:g}")
    quantities = [row for row in _QUANTITIES if any(row.key in column for column in columns)]
    rows = [(row.name, row.symbol, *(column.get(row.key, ABSENT) for column in columns)) for row in quantities]
    output.show_table(header, rows, left=2)
    notes = [Finding("Accuracy", found.accuracy)]
    if at:
        words = "From one avalanche to the next, Δρ = a/N + (√b/N)·ξ."
        if not at["in_range"]:
            words += " ρ is outside this theory's range, {:g} to {:g}.".format(*at["range"])
        elif at["b_miss"] > TRUSTED:
            words += f" Here b may be off by {in_words(at['b_miss'])}."
        notes.append(Finding("At this ρ", words, is_warning=not at["in_range"] or at["b_miss"] > TRUSTED))
    if filling:
        words = "From the kinetic equation of a large ring that starts empty, with t in steps per cell."
        notes.append(Finding("At this t", f"{words} ρ is within about {filling['rho_error']:g}."))
    if found.gaps:
        notes.append(Finding("Missing", f"{found.gaps}.", is_warning=True))
    output.say()
    output.show_fields(notes)
