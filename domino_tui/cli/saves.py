"""`domino-tui saves`: the runs in the state folder."""

from argparse import Namespace
from typing import Any

from domino_tui.cli import output
from domino_tui.saves import state_folder
from domino_tui.saves.state_folder import Save, as_typed
from domino_tui.text.notation import duration
from engine.storage.owner import Pulse
from engine.storage.tables import to_json


def execute(arguments: Namespace) -> int:
    saves, problems = state_folder.listing()
    chosen, folder = state_folder.to_resume(saves), state_folder.location()
    if arguments.json:
        listed = [_summary(save) | {"resumes": save is chosen} for save in saves]
        print(to_json({"folder": str(folder), "saves": listed, "warnings": problems}))
        return 0
    if saves:
        output.say(f"Runs in {as_typed(folder)}", "bold")
        _show_table(saves, chosen)
        output.say()
        output.say("* is what domino-tui --resume opens. For another, give --resume its path.")
    else:
        output.say(f"No run is saved in {as_typed(folder)}")
    for problem in problems:
        output.say(f"Note: {problem}.", "yellow")
    return 0


def _is_running(save: Save) -> bool:
    return Pulse(save.path).look().may_be_held


def _summary(save: Save) -> dict[str, Any]:
    run = save.header
    return {
        "path": str(save.path),
        "size": run.size,
        "seed": run.seed,
        **run.rule.summary(),
        "steps": run.step,
        "burn_in": run.burn_in,
        "saved_seconds_ago": max(0.0, save.seconds_ago),
        "running": _is_running(save),
    }


def _show_table(saves: list[Save], chosen: Save | None) -> None:
    rows = [
        (
            f"{'*' if save is chosen else ' '} {save.path.name}",
            "paper" if save.header.rule.is_paper else str(save.header.rule),
            f"{save.header.size:,}",
            f"{save.header.step:,}",
            "in use" if _is_running(save) else duration(save.seconds_ago),
        )
        for save in saves
    ]
    output.show_table(("  file", "rule", "size", "steps", "age"), rows, left=2)
