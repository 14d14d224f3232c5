"""`domino-tui verify`: check the paper's claims against new simulations."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from rich.text import Text

from domino_tui.cli import output
from domino_tui.jobs import progress
from domino_tui.jobs.batch import advance_in_slices
from domino_tui.text.notation import figure
from engine.checks import MAX_STEPS, checked_int
from engine.rule import new_seed
from engine.storage.tables import to_json
from engine.theories.claims import MIN_STEPS, SIGMAS, Check
from engine.verification import Verification

_HEADER = ("claim", "eq.", "published", "computed", "measured", "verdict")
_LEGEND = (
    f"holds: an exact claim is met within {SIGMAS} standard errors.",
    "ok X/Y: an approximation is off by X, and is allowed Y on top of those errors.",
    "fire: the forest-fire law, at μ = 0.001.",
    "kinetic: a ring of 10 million cells that fills up from empty, at μ = 0.25.",
    "C(τ): the autocorrelation of the density, at a lag of τ avalanches.",
)


def execute(arguments: Namespace) -> int:
    """Simulate, and print every check. Return 0 if all of them passed, and otherwise 1."""
    steps = checked_int("--steps", arguments.steps, MIN_STEPS, MAX_STEPS)
    seed = new_seed() if arguments.seed is None else arguments.seed
    verification = Verification(seed, steps)
    _simulate(verification)
    checks = verification.check()
    all_passed = all(check.passed for check in checks)

    if arguments.json:
        summaries = [_summary(check) for check in checks]
        print(to_json({"passed": all_passed, "seed": seed, "steps": steps, "checks": summaries}))
    else:
        output.say(f"N = {verification.main_run.size}, seed {seed}, {steps:,} steps", "bold")
        _print_report(checks)
    return 0 if all_passed else 1


def _simulate(verification: Verification) -> None:
    """Advance each run to its goal, under one progress bar."""
    with progress.shown("simulating", "steps", sum(verification.goals)) as show_progress:
        for run, goal in zip(verification.runs, verification.goals, strict=True):
            for _ in advance_in_slices(run, goal):
                show_progress(verification.steps_taken)


def _summary(check: Check) -> dict[str, Any]:
    """Return a check under its JSON keys."""
    return asdict(check) | {"tolerance": check.tolerance, "passed": check.passed}


def _print_report(checks: list[Check]) -> None:
    output.show_table(_HEADER, [_row(check) for check in checks], left=2)
    output.say()
    for line in _LEGEND:
        output.say(line)
    failures = [check for check in checks if not check.passed]
    if failures:
        output.say(f"{len(failures)} of {len(checks)} checks FAILED.", "bold")
    else:
        output.say(f"All {len(checks)} checks passed.", "bold")


def _row(check: Check) -> tuple[str | Text, ...]:
    """Return the cells of a check, in the order of `_HEADER`."""
    published = "" if check.published is None else f"{check.published:g}"
    is_whole_number = check.expected % 1 == 0
    computed = f"{check.expected:g}" if is_whole_number else figure(check.expected)
    measured = output.format_estimate(check.measured, check.error)
    verdict = output.text(_verdict(check), "green" if check.passed else "bold red")
    return check.name, check.equation, published, computed, measured, verdict


def _verdict(check: Check) -> str:
    """Return the verdict on a check. For an approximation, it says how far off that is, and how far it may be."""
    is_exact_claim = check.allowance == 0
    if is_exact_claim:
        return "holds" if check.passed else "FAILS"

    outcome = "ok" if check.passed else "FAILS"
    difference = check.expected - check.measured
    if check.relative and check.measured != 0:
        allowed_percent = 100 * check.allowance / abs(check.expected)
        return f"{outcome} {difference / check.measured:+.2%}/{allowed_percent:.2g}%"
    return f"{outcome} {difference:+.3f}/{check.allowance:g}"
