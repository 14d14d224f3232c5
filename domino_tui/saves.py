"""Where runs are saved, and the rule that no run overwrites another."""

import os
import secrets
import shlex
import time
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from engine import InputError, RunError, Simulation
from engine.io import checkpoint
from engine.io.files import check_writable, prepare_folder

KEEP_NEWEST, KEEP_LONGEST = 12, 4

_PATTERN = "run-*.npz"
_ABANDONED_SECONDS = 24 * 3600


def state_folder() -> Path:
    return Path(os.environ.get("DOMINO_TUI_STATE") or user_state_path("domino-tui"))


def newest_save() -> Path:
    if saves := _automatic_saves():
        return saves[0]
    raise InputError(f"there is nothing to resume: no run is saved in {state_folder()}")


def brief(path: Path) -> str:
    """The path as one would type it."""
    with suppress(ValueError, RuntimeError):
        if len(Path.home().parts) > 1:
            return f"~/{shlex.quote(str(path.relative_to(Path.home())))}"
    return shlex.quote(str(path))


class Saver:
    """Keeps one run in one file: the one given, or else a new one in the state folder."""

    def __init__(self, path: Path | None, interval: float) -> None:
        name = _PATTERN.replace("*", f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}")
        self.path, self.automatic = path or state_folder() / name, path is None
        self._interval, self._due = interval, time.monotonic() + interval
        self._saved: tuple[int, int] | None = None

    @property
    def seconds_left(self) -> float:
        """Until the next periodic save."""
        return min(max(0.0, self._due - time.monotonic()), 3600.0)

    def for_another_run(self) -> "Saver":
        return Saver(None, self._interval)

    def check(self) -> None:
        """Refuse a destination that cannot be written."""
        if self.automatic:
            prepare_folder(self.path.parent)
        else:
            check_writable(self.path)

    def claim(self, simulation: Simulation, resumed_from: Path | None) -> None:
        """Before any work: refuse a file that cannot be written or is another run's, and else take it."""
        self.check()
        if self.path.exists() and self.path.stat().st_size:
            try:
                held = checkpoint.read_header(self.path)
            except InputError as error:
                raise InputError(f"{error}; it will not be overwritten, so name another file") from error
            if not (resumed_from and _is_same_run(held, simulation) and held.step <= simulation.step):
                raise InputError(
                    f"{self.path} already holds a run (seed {held.seed}, step {held.step:,}): go on with it by "
                    f"--resume {brief(self.path)}, or name another file"
                )
        self.save(simulation)

    def save(self, simulation: Simulation) -> None:
        self._due = time.monotonic() + self._interval
        held = None
        with suppress(InputError):
            held = checkpoint.read_header(self.path)
        if held and not _is_same_run(held, simulation):
            raise RunError(f"cannot write {self.path}: another run (seed {held.seed}) has taken that file")
        if held and (held.step, held.burn_in) == self._saved == (simulation.step, simulation.burn_in):
            return
        if self.automatic:
            with suppress(OSError):  # Saving then fails, and names the cause.
                self.path.parent.mkdir(parents=True, exist_ok=True)
        simulation.save(self.path)
        self._saved = (simulation.step, simulation.burn_in)
        if self.automatic:
            _prune()


def _is_same_run(held: checkpoint.Header, simulation: Simulation) -> bool:
    return (held.size, held.seed, held.rule) == (simulation.size, simulation.seed, simulation.rule)


def _automatic_saves() -> list[Path]:
    """Newest first. Another app may remove one at any moment."""
    times = {}
    with suppress(OSError):
        for path in state_folder().glob(_PATTERN):
            with suppress(OSError):
                times[path] = path.stat().st_mtime_ns
    return sorted(times, key=times.__getitem__, reverse=True)


def _prune() -> None:
    """Keep the newest saves, and the longest runs however old: many short ones must not push those out."""
    saves = _automatic_saves()
    headers = {}
    for path in saves if len(saves) > KEEP_NEWEST else ():
        with suppress(InputError):  # What cannot be read may be a newer release's, and stays.
            headers[path] = checkpoint.read_header(path)
    longest: dict[object, Path] = {}
    for path, held in sorted(headers.items(), key=lambda item: -item[1].step):
        longest.setdefault((held.size, held.seed, held.rule), path)
    with suppress(OSError):
        for path in headers.keys() - {*saves[:KEEP_NEWEST], *list(longest.values())[:KEEP_LONGEST]}:
            path.unlink(missing_ok=True)
        for path in state_folder().glob(f".{_PATTERN}.*.tmp"):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()
