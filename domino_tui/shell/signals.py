"""What each signal asks of us, for the apps and the commands alike."""

import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

# Batch systems send these some time before the end, as the cue to save. Work goes on.
WARNINGS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)

_ENDINGS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGALRM)


def endings() -> list[signal.Signals]:
    """The signals that mean: save and leave. Under nohup, SIGHUP is not among them."""
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [number for number in _ENDINGS if not (under_nohup and number == signal.SIGHUP)]


def exit_status(number: int) -> int:
    return 128 + number


@contextmanager
def handled(numbers: Iterable[signal.Signals], handler: "signal._HANDLER") -> Iterator[None]:
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, action in previous.items():
            signal.signal(number, action)


class Inbox:
    """Signals that have come, for a loop to act on when it is ready."""

    def __init__(self) -> None:
        self.ending: int | None = None
        self._warning: signal.Signals | None = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        with handled([*endings(), *WARNINGS], self._receive):
            yield

    def take_warning(self) -> signal.Signals | None:
        warning, self._warning = self._warning, None
        return warning

    def _receive(self, number: int, _frame: FrameType | None) -> None:
        if number in WARNINGS:
            self._warning = signal.Signals(number)
        elif self.ending is None:
            self.ending = number
