"""`domino-tui saves`: list the runs in the state folder."""

from argparse import Namespace
from typing import Any

from domino_tui.cli import output
from domino_tui.saves import state_folder
from domino_tui.saves.state_folder import Save, as_typed
from domino_tui.text.notation import duration
from engine.storage.owner import LockWatcher
from engine.storage.tables import to_json


def execute(arguments: Namespace) -> int:
    """Print the saves as a table or as JSON, and return the exit status."""
    folder = state_folder.location()
    saves, problems = state_folder.listing()
    save_to_resume = state_folder.to_resume(saves)

    if arguments.json:
        summaries = [_summary(save, resumes=save is save_to_resume) for save in saves]
        print(to_json({"folder": str(folder), "saves": summaries, "warnings": problems}))
        return 0

    if saves:
        output.say(f"Runs in {as_typed(folder)}", "bold")
        rows = [_table_row(save, resumes=save is save_to_resume) for save in saves]
        output.show_table(("  file", "rule", "size", "steps", "age"), rows, left=2, wraps_only="rule")
        output.say()
        output.say("* is what domino-tui --resume opens. For another, give --resume its path.")
    else:
        output.say(f"No run is saved in {as_typed(folder)}")
    for problem in problems:
        output.say(f"Note: {problem}.", "yellow")
    return 0


def _is_in_use(save: Save) -> bool:
    """Return whether a process may be writing this save. This does not wait to see if one on another host is alive."""
    return LockWatcher(save.path).look().may_be_held


def _summary(save: Save, resumes: bool) -> dict[str, Any]:
    """Return a save under its JSON keys. `resumes` says whether it is the one that `--resume` opens."""
    header = save.header
    return {
        "path": str(save.path),
        "size": header.size,
        "seed": header.seed,
        **header.rule.summary(),
        "steps": header.step,
        "burn_in": header.burn_in,
        "saved_seconds_ago": max(0.0, save.seconds_ago),
        "running": _is_in_use(save),
        "resumes": resumes,
    }


def _table_row(save: Save, resumes: bool) -> tuple[str, ...]:
    """Return the cells of a save's row. It is marked with * if it is the one that `--resume` opens."""
    header = save.header
    marker = "*" if resumes else " "
    rule = "paper" if header.rule.is_paper else str(header.rule)
    age = "in use" if _is_in_use(save) else duration(save.seconds_ago)
    return (f"{marker} {save.path.name}", rule, f"{header.size:,}", f"{header.step:,}", age)
