"""The folder of automatic saves: what it holds, which run `--resume` opens, and which saves are pruned."""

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
from engine.storage.lock import WriterLock
from engine.storage.owner import LockWatcher

# Pruning keeps this many of the newest saves, at any age.
KEEP_NEWEST = 12
# It also keeps this many of the longest runs, at any age.
KEEP_LONGEST = 4
# A save counts as recent for 30 days.
RECENT_SECONDS = 30 * 24 * 3600

# The names that `new_path` makes: the date, the time and a random part.
_AUTOMATIC_NAME = r"run-\d{8}-\d{6}-[0-9a-f]{6}\.npz"
_RANDOM_BYTES = 3

# A run with fewer steps than this is short: it is quickly made again.
_SHORT_RUN_STEPS = 10**6
# So is one with fewer steps than this for each cell, which is under a minute at the app's own pace.
_SHORT_RUN_STEPS_PER_CELL = 10
# `--resume` passes over a short run if a recent run is more than this many times as long.
_MUCH_LONGER_FACTOR = 10


class Save(NamedTuple):
    """A checkpoint in the state folder."""

    path: Path
    header: Header
    seconds_ago: float  # The time since it was written.


class Listing(NamedTuple):
    """The content of the state folder."""

    saves: list[Save]  # The newest comes first.
    problems: list[str]  # A message for each .npz file that cannot be read as a checkpoint.


def location() -> Path:
    """Return the state folder, which may not exist yet: $DOMINO_TUI_STATE, or else the platform's usual place."""
    return Path(os.environ.get("DOMINO_TUI_STATE") or user_state_path("domino-tui"))


def new_path() -> Path:
    """Return the path for a new automatic save."""
    timestamp = time.strftime("%Y%m%d-%H%M%S")
    return location() / f"run-{timestamp}-{secrets.token_hex(_RANDOM_BYTES)}.npz"


def as_typed(path: Path) -> str:
    """Return a path as one would type it in a shell: quoted if need be, and with ~ for the home folder."""
    # RuntimeError means that there is no home folder, and ValueError that the path is outside it.
    with suppress(RuntimeError, ValueError):
        home = Path.home()
        if len(home.parts) > 1:  # If the home folder is /, a ~ would shorten nothing.
            return "~/" + shlex.quote(str(path.relative_to(home)))
    return shlex.quote(str(path))


def work_in(run: Header) -> int:
    """Return the number of steps that would be lost with this run.

    That is all of its steps, or if its statistics were cleared, those since then. Clearing moves the end of the burn-in
    to the present step, so a finished burn-in that is longer than the default is taken as the sign of it.
    """
    default_burn_in = run.rule.burn_in(run.size)
    was_cleared = default_burn_in < run.burn_in <= run.step
    return run.step - run.burn_in if was_cleared else run.step


def is_short_run(run: Header) -> bool:
    """Return whether the run is so short that it is quickly made again."""
    return work_in(run) < max(_SHORT_RUN_STEPS, _SHORT_RUN_STEPS_PER_CELL * run.size)


def listing() -> Listing:
    """Read the header of every checkpoint in the state folder."""
    saves = []
    problems = []
    now = time.time()
    with suppress(OSError):  # A folder that cannot be read counts as empty.
        for path in sorted(location().glob("*.npz")):
            try:
                header = checkpoint.read_header(path)
                saves.append(Save(path, header, seconds_ago=now - path.stat().st_mtime))
            except InputError as error:
                problems.append(str(error))
            except OSError:  # Another app has just removed it.
                continue
    saves.sort(key=lambda save: save.seconds_ago)
    return Listing(saves, problems)


def to_resume(saves: list[Save]) -> Save | None:
    """Return the save that `--resume` opens if it is given no file, or None if there are no saves.

    `saves` has the newest first, and that is the one chosen. But a short run is passed over if it would hide a recent
    run that is much longer.
    """
    recent_saves = [save for save in saves if save.seconds_ago < RECENT_SECONDS]
    longest_recent = max((work_in(save.header) for save in recent_saves), default=0)
    for save in saves:
        hides_a_longer_run = longest_recent > _MUCH_LONGER_FACTOR * work_in(save.header)
        if not (is_short_run(save.header) and hides_a_longer_run):
            return save
    return None


def prune() -> None:
    """Remove the automatic saves that need not be kept, and the hidden files that killed writers left behind.

    A file is never removed while it is in use, or if the user has copied or renamed it.
    """
    surplus = _surplus_saves()
    for path in surplus | _saves_with_hidden_files():
        # This look never waits, whereas taking the lock would wait for the heartbeat of an owner on another host.
        if LockWatcher(path).look().may_be_held:
            continue
        # The lock keeps out a process that is about to resume this save.
        # Taking and releasing it also removes a killed writer's lock file and temporary files.
        with suppress(InputError, OSError), WriterLock(path):
            if path in surplus:
                path.unlink(missing_ok=True)


def _surplus_saves() -> set[Path]:
    """Return the automatic saves that are not among the newest or the longest, and were not promised to the user."""
    automatic_saves = [save for save in listing().saves if _is_automatic(save)]
    longest = _longest_runs(automatic_saves)
    older_saves = automatic_saves[KEEP_NEWEST:]
    return {save.path for save in older_saves if save not in longest and not _is_promised(save)}


def _longest_runs(saves: list[Save]) -> list[Save]:
    """Return the `KEEP_LONGEST` saves with the most work in them. Of several saves of one run, only one counts."""
    longest: list[Save] = []
    for save in sorted(saves, key=lambda save: work_in(save.header), reverse=True):
        is_another_run = not any(save.header.is_same_run(kept.header) for kept in longest)
        if is_another_run and len(longest) < KEEP_LONGEST:
            longest.append(save)
    return longest


def _is_promised(save: Save) -> bool:
    """Return whether the user was told this save's name, and it is still recent."""
    job = save.header.job
    # Earlier releases did not record `named`. They told the user the name of every save of a job with a target.
    was_named = job.named or job.target_steps is not None
    return was_named and save.seconds_ago < RECENT_SECONDS


def _is_automatic(save: Save) -> bool:
    """Return whether we wrote this save under the name that it has now."""
    if save.header.version == 1:  # This version does not record its name, so the name's form must do.
        return re.fullmatch(_AUTOMATIC_NAME, save.path.name) is not None
    return save.header.job.automatic_name == save.path.name


def _saves_with_hidden_files() -> set[Path]:
    """Return the paths of the automatic saves that have a lock file or a temporary file. The saves need not exist."""
    folder = location()
    try:
        names = [path.name for path in folder.iterdir()]
    except OSError:
        return set()
    saves = set()
    for name in names:
        match = re.match(rf"\.(?P<save>{_AUTOMATIC_NAME})\.", name)
        if match:
            saves.add(folder / match["save"])
    return saves
