"""The folder of automatic saves: what it holds, which run to resume, and which saves to let go."""

import os
import re
import secrets
import shlex
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_state_path

from engine import InputError
from engine.storage import checkpoint
from engine.storage.checkpoint import Header
from engine.storage.claim import Claim
from engine.storage.owner import Pulse

KEEP_NEWEST, KEEP_LONGEST = 12, 4
RECENT_SECONDS = 30 * 24 * 3600

_OUR_NAME = r"run-\d{8}-\d{6}-[0-9a-f]{6}\.npz"
# A run of fewer steps, or of under a minute at the app's own pace, is quickly made again.
_FEW_STEPS, _FEW_STEPS_A_CELL = 10**6, 10
_MUCH_LONGER = 10


class Save(NamedTuple):
    path: Path
    header: Header
    seconds_ago: float


def location() -> Path:
    return Path(os.environ.get("DOMINO_TUI_STATE") or user_state_path("domino-tui"))


def new_path() -> Path:
    return location() / f"run-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.npz"


def as_typed(path: Path) -> str:
    """The path as one would type it."""
    with suppress(ValueError, RuntimeError):
        if len(Path.home().parts) > 1:
            return f"~/{shlex.quote(str(path.relative_to(Path.home())))}"
    return shlex.quote(str(path))


def work_in(run: Header) -> int:
    """The steps that would be lost with this run. If its statistics were cleared, those since."""
    was_cleared = run.rule.burn_in(run.size) < run.burn_in <= run.step
    return run.step - run.burn_in if was_cleared else run.step


def is_slight(run: Header) -> bool:
    """Whether it is a run of a few steps."""
    return work_in(run) < max(_FEW_STEPS, _FEW_STEPS_A_CELL * run.size)


def listing() -> tuple[list[Save], list[str]]:
    """The checkpoints, newest first, and what is wrong with each `.npz` file that cannot be read."""
    saves, problems, now = [], [], time.time()
    with suppress(OSError):
        for path in sorted(location().glob("*.npz")):
            try:
                saves.append(Save(path, checkpoint.read_header(path), now - path.stat().st_mtime))
            except InputError as error:
                problems.append(str(error))
            except OSError:  # Another app has just removed it.
                continue
    return sorted(saves, key=lambda save: save.seconds_ago), problems


def to_resume(saves: list[Save]) -> Save | None:
    """The newest save, passing over runs of a few steps that would hide a recent and much longer one."""
    longest = max((work_in(save.header) for save in saves if save.seconds_ago < RECENT_SECONDS), default=0)
    for save in saves:
        if not is_slight(save.header) or _MUCH_LONGER * work_in(save.header) >= longest:
            return save
    return None


def prune() -> None:
    """Keep the newest saves, the recent ones that were named to the user, and the longest runs however old.

    Only files that we wrote under their present names are removed, and none that is in use.
    """
    ours = [save for save in listing()[0] if _is_automatic(save)]
    longest: list[Save] = []
    for save in sorted(ours, key=lambda save: -work_in(save.header)):
        if len(longest) < KEEP_LONGEST and not any(save.header.is_same_run(other.header) for other in longest):
            longest.append(save)
    surplus = {save.path for save in ours[KEEP_NEWEST:] if save not in longest and not _is_promised(save)}
    for path in surplus | _with_hidden_files():
        if not Pulse(path).look().may_be_held:
            # Taking the claim clears up after a writer that was killed.
            with suppress(InputError, OSError), Claim(path):
                if path in surplus:
                    path.unlink(missing_ok=True)


def _is_promised(save: Save) -> bool:
    # Earlier releases did not record that they had named a save, which they did for every job's.
    was_named = save.header.job.named or save.header.job.target_steps is not None
    return was_named and save.seconds_ago < RECENT_SECONDS


def _is_automatic(save: Save) -> bool:
    if save.header.version == 1:  # These do not record their name.
        return re.fullmatch(_OUR_NAME, save.path.name) is not None
    return save.header.job.automatic_name == save.path.name


def _with_hidden_files() -> set[Path]:
    """The saves that have an owner's note or a half-written file beside them."""
    with suppress(OSError):
        matches = (re.match(rf"\.({_OUR_NAME})\.", path.name) for path in location().iterdir())
        return {location() / match[1] for match in matches if match}
    return set()
