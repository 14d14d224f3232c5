"""`domino-tui theory`: what a theory predicts."""

import argparse
import math
from typing import Any

from domino_tui.cli import output
from domino_tui.cli.rules import rule_of
from domino_tui.text.notation import figure
from engine import InputError, NoTheory, Theory, theory
from engine.storage.tables import to_json

_SHOWN_SIZES = 6


def execute(arguments: argparse.Namespace) -> int:
    if arguments.rho is not None and not 0 < arguments.rho < 1:
        raise InputError(f"--rho must lie between 0 and 1, not {arguments.rho:g}")
    found = theory(arguments.model, arguments.size, rule_of(arguments))
    at = None if arguments.rho is None else _at(found, arguments.rho)
    if arguments.json:
        print(to_json(found.summary() | ({"at": at} if at else {})))
    else:
        _report(found, at)
    return 0


def _at(found: Theory, rho: float) -> dict[str, Any]:
    curves, (low, high) = found.at(rho), found.valid_range
    if math.isnan(curves.a[0]):
        raise NoTheory(f"the {found.model} theory has no a and b at ρ = {rho:g}: its range is {low:g} to {high:g}")
    values = {name: getattr(curves, name)[0] for name in ("a", "b", "n_k", "mean_cluster", "mean_avalanche")}
    return {
        "rho": rho,
        **values,
        "clusters_per_cell": curves.n[0],
        "in_range": low <= rho <= high,
        "range": [low, high],
    }


def _report(found: Theory, at: dict[str, Any] | None) -> None:
    ring = f"N = {found.size:,}" if found.size and (found.model == "exact" or found.gaps) else "N → ∞"
    output.say(f"{found.model} theory, {ring}{'' if found.rule.is_paper else f', {found.rule}'}", "bold")
    output.say(f"From {found.method}.")
    output.say()
    columns = [found.summary() | {"rho": found.rho_eq}, *([at] if at else [])]
    quantities = [
        ("density", "ρ", "rho"),
        ("clusters per cell", "n", "clusters_per_cell"),
        ("mean cluster", "<i>", "mean_cluster"),
        ("mean avalanche", "<w>", "mean_avalanche"),
        ("temperature", "<T>", "temperature"),
        *((("drift", "a", "a"), ("diffusion", "b", "b")) if at else ()),
    ]
    # Away from equilibrium, rings of the sizes that can be solved agree on fewer digits.
    digits = (8, 5)
    rows = [
        (
            name,
            symbol,
            *(
                figure(math.nan if values.get(key) is None else values[key], places)
                for values, places in zip(columns, digits, strict=False)
            ),
        )
        for name, symbol, key in quantities
    ]
    for k in range(min(_SHOWN_SIZES, len(found.n_k))):
        cells = (figure(values["n_k"][k], places - 1) for values, places in zip(columns, digits, strict=False))
        rows.append((f"clusters of size {k + 1}", f"n{'₁₂₃₄₅₆'[k]}", *cells))
    output.show_table(("quantity", "", "at equilibrium", *([f"at ρ = {at['rho']:g}"] if at else [])), rows, left=2)
    if at:
        output.say()
        output.say("From one avalanche to the next, Δρ = a/N + (√b/N)·ξ.")
        if not at["in_range"]:
            output.say("Note: ρ is outside this theory's range, {:g} to {:g}.".format(*at["range"]), "yellow")
    if found.gaps:
        output.say(f"Note: {found.gaps}.", "yellow")
