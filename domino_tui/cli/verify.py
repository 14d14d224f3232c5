"""`domino-tui verify`: the paper's claims against a fresh simulation."""

import argparse
import math
from dataclasses import asdict
from functools import partial

import numpy as np

from domino_tui.cli import output
from domino_tui.jobs import batch, progress
from domino_tui.text.notation import figure, with_brackets, with_error
from engine import Estimate, fit_series
from engine.checks import MAX_STEPS, whole
from engine.rule import new_seed
from engine.run import Run
from engine.series.fixed_points import FixedPoint
from engine.storage.tables import to_json
from engine.theories import claims
from engine.theories.claims import SIGMAS, Check

# A piece has fewer avalanches than a snapshot keeps.
_PIECES, _PIECE_STEPS = 25, 40_000


def execute(arguments: argparse.Namespace) -> int:
    steps = whole("--steps", arguments.steps, claims.MIN_STEPS, MAX_STEPS)
    seed = new_seed() if arguments.seed is None else arguments.seed
    runs = [Run(trial.size, seed, rule=trial.rule) for trial in claims.TRIALS]
    goals = [trial.steps(steps) for trial in claims.TRIALS]
    with progress.shown("simulating", "steps", sum(goals)) as show:
        for simulation, goal in zip(runs, goals, strict=True):
            for _ in batch.slices(simulation, goal):
                show(sum(run.step for run in runs))
    checks = claims.check_claims(*(run.snapshot() for run in runs))
    checks += claims.check_the_fit(runs[0].size, *_fitted_well(runs[0]))
    checks += claims.check_the_filling(partial(_density_at, Run(claims.FILLING.size, seed, rule=claims.FILLING.rule)))
    passed = all(check.passed for check in checks)
    if arguments.json:
        listed = [asdict(check) | {"tolerance": check.tolerance, "passed": check.passed} for check in checks]
        print(to_json({"passed": passed, "seed": seed, "steps": steps, "checks": listed}))
    else:
        output.say(f"N = {runs[0].size}, seed {seed}, {steps:,} steps", "bold")
        _report(checks)
    return 0 if passed else 1


def _density_at(simulation: Run, step: int) -> float:
    simulation.advance(step - simulation.step)
    return simulation.occupied / simulation.size


def _fitted_well(simulation: Run) -> tuple[Estimate, Estimate]:
    """The stable point and the relaxation time that `fit` finds in the run's own ρ(i), from here on."""
    pieces = []
    for _ in range(_PIECES):
        before = simulation.snapshot().avalanches
        simulation.advance(_PIECE_STEPS)
        run = simulation.snapshot()
        pieces.append(run.recent.rho[before - run.avalanches :])
    fit = fit_series(np.concatenate(pieces))
    nowhere = FixedPoint(math.nan, math.nan, True, math.nan, math.nan)
    well = min(fit.fixed_points, key=lambda point: abs(point.x - fit.values.mean()), default=nowhere)
    return Estimate(well.x, well.x_error), Estimate(well.relaxation_time, well.relaxation_time_error)


def _report(checks: list[Check]) -> None:
    measured = with_error if output.console().width >= 100 else with_brackets
    rows = [
        (
            check.name,
            check.equation,
            "" if check.published is None else f"{check.published:g}",
            figure(check.expected) if check.expected % 1 else f"{check.expected:g}",
            measured(check.measured, check.error),
            output.text(_verdict(check), "green" if check.passed else "bold red"),
        )
        for check in checks
    ]
    output.show_table(("claim", "eq.", "published", "computed", "measured", "verdict"), rows, left=2)
    failed = sum(not check.passed for check in checks)
    output.say()
    output.say(f"holds: within {SIGMAS} standard errors. ok: an approximation, off by the first figure")
    output.say("and allowed the second, beyond those errors. fire: the forest-fire law, at μ = 0.001.")
    output.say("kinetic: a ring of 10 million cells filling up from empty, at μ = 0.25.")
    output.say(f"{failed} of {len(checks)} checks FAILED." if failed else f"All {len(checks)} checks passed.", "bold")


def _verdict(check: Check) -> str:
    if not check.allowance:
        return "holds" if check.passed else "FAILS"
    word, off = "ok" if check.passed else "FAILS", check.expected - check.measured
    if not (check.relative and check.measured):
        return f"{word} {off:+.3f}/{check.allowance:g}"
    return f"{word} {off / check.measured:+.2%}/{100 * check.allowance / abs(check.expected):.2g}%"
