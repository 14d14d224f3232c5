"""Running an app on the terminal, and exiting cleanly however the app ends."""

import asyncio
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import NoReturn

from domino_tui.shell import signals
from domino_tui.shell.app import Shell, describe_failure
from domino_tui.shell.link import Link
from domino_tui.shell.posix import driver_for, suspend_to_shell
from engine.text import printable

# The engine's thread needs the GIL for a moment between kernel calls. By default it would wait 5 ms for it.
_GIL_SWITCH_SECONDS = 0.0005
# The longest that the last message may take to print, as the terminal may have stopped reading.
_LAST_MESSAGE_SECONDS = 0.5


def run(app: Shell) -> int:
    """Show the app until it ends, and return the exit status.

    That is 0 after a normal quit, 1 after a crash, or 128 plus the number of the signal that ended the app.
    """
    sys.setswitchinterval(_GIL_SWITCH_SECONDS)
    # asyncio.run would wait for the workers' threads, and nothing can interrupt one that is compiling.
    status = asyncio.new_event_loop().run_until_complete(_run(app))
    app.stop_threads()
    if status == 0:
        app.exported.wait()
    return status


async def _run(app: Shell) -> int:
    loop = asyncio.get_running_loop()
    threading.excepthook = partial(_report_thread_failure, app)
    _connect_to_terminal(app, loop)
    with _handling_signals(app, loop):
        # With the mouse off, the terminal's own text selection works, and moving the mouse sends nothing.
        await app.run_async(mouse=False)
    return app.return_code or 0


def _report_thread_failure(app: Shell, failure: threading.ExceptHookArgs) -> None:
    """Show an error from a thread that is not one of the app's workers. Its traceback would be drawn over."""
    if failure.exc_value:
        app.call_later(app.show_notice, describe_failure("A background task", failure.exc_value), failure=True)


def _connect_to_terminal(app: Shell, loop: asyncio.AbstractEventLoop) -> None:
    """Make the app use our own driver and write through a `Link`."""

    def end_as_on_sighup() -> None:
        with suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(_end_by_signal, app, signal.SIGHUP)

    link = Link(sys.stdout.fileno(), app.look.budget, app.look.ascii_only)
    link.on_terminal_lost = end_as_on_sighup
    link.request_redraw = lambda: app.call_later(app.screen.refresh)
    app.link = link
    app.driver_class = driver_for(link)
    app.suspend_to_shell = lambda: suspend_to_shell(app)


@contextmanager
def _handling_signals(app: Shell, loop: asyncio.AbstractEventLoop) -> Iterator[None]:
    """End the app on an ending signal and save on a warning. After the `with` block, both kinds are ignored.

    The default action of SIGTERM would leave the terminal on its alternate screen, and the run unsaved.
    """
    endings = signals.endings()
    for number in endings:
        loop.add_signal_handler(number, _end_by_signal, app, number)
    for number in signals.WARNINGS:
        loop.add_signal_handler(number, app.save_now)
    try:
        yield
    finally:
        # A second signal must not cut short the save that follows.
        numbers = [*endings, *signals.WARNINGS]
        signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
        for number in numbers:
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_IGN)


def _end_by_signal(app: Shell, number: int) -> None:
    """End the app with this signal's exit status, unless it is ending already."""
    if app.return_code is None:
        app.exit(return_code=signals.exit_status(number))


def leave(status: int, message: str = "") -> NoReturn:
    """Print the message, if there is one, and end the process at once.

    This waits neither for a thread that is compiling nor for a terminal that has stopped reading.
    """

    def print_message() -> None:
        with suppress(OSError):
            print(printable(message), flush=True)

    if message:
        printer = threading.Thread(target=print_message, daemon=True)
        printer.start()
        printer.join(_LAST_MESSAGE_SECONDS)
    os._exit(status)
