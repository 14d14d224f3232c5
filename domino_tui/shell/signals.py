"""What each signal means to the apps and to the commands."""

import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

# Batch systems send these some time before they end a job. They mean: save, and go on.
WARNINGS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)

_ENDINGS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGALRM)


def endings() -> list[signal.Signals]:
    """Return the signals that mean: save, and exit. Under nohup, which ignores SIGHUP, that is not among them."""
    numbers = list(_ENDINGS)
    is_under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    if is_under_nohup:
        numbers.remove(signal.SIGHUP)
    return numbers


def exit_status(number: int) -> int:
    """Return the exit status that by convention says that this signal ended the process."""
    return 128 + number


@contextmanager
def handled(numbers: Iterable[signal.Signals], handler: "signal._HANDLER") -> Iterator[None]:
    """Give these signals a handler for the duration of a `with` block, and then restore their previous ones."""
    previous_handlers = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous_handler in previous_handlers.items():
            signal.signal(number, previous_handler)


class Inbox:
    """A record of the signals that have arrived, which a loop acts on when it is ready."""

    def __init__(self) -> None:
        self.ending: int | None = None  # The first signal that asked the process to exit, if any has.
        self._warning: signal.Signals | None = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Record endings and warnings for the duration of a `with` block. Meanwhile they do nothing else."""
        with handled([*endings(), *WARNINGS], self._receive):
            yield

    def take_warning(self) -> signal.Signals | None:
        """Return the latest warning signal since the last call, or None if there was none."""
        warning = self._warning
        self._warning = None
        return warning

    def _receive(self, number: int, _frame: FrameType | None) -> None:
        if number in WARNINGS:
            self._warning = signal.Signals(number)
        elif self.ending is None:
            self.ending = number
