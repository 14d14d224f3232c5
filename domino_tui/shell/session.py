"""Running an app on the terminal, and leaving it cleanly by any way out."""

import asyncio
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from domino_tui.shell import signals
from domino_tui.shell.app import Shell, failure_in_words
from domino_tui.shell.link import Link
from domino_tui.shell.posix import driver_for, suspend_to_shell
from engine.text import printable


def run(app: Shell) -> int:
    """Show the app until it ends. Returns 0, 1 after a crash, or 128 plus the signal that ended it."""
    # The engine's thread needs the GIL for a moment between kernel calls, and would wait 5 ms for it.
    sys.setswitchinterval(0.0005)
    # asyncio.run would wait for the workers' threads, and nothing can interrupt one that is compiling.
    status = asyncio.new_event_loop().run_until_complete(_run(app))
    app.stop_threads()
    if status == 0:
        app.exported.wait()
    return status


async def _run(app: Shell) -> int:
    loop = asyncio.get_running_loop()

    def end(number: int) -> None:
        if app.return_code is None:
            app.exit(return_code=signals.exit_status(number))

    def gone() -> None:
        with suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(end, signal.SIGHUP)

    def tell_of_failure(failure: threading.ExceptHookArgs) -> None:
        """For the threads that are not the app's workers, whose tracebacks would be drawn over."""
        if failure.exc_value:
            app.call_later(app.tell, failure_in_words("A background task", failure.exc_value), True)

    threading.excepthook = tell_of_failure
    app.link = link = Link(sys.stdout.fileno(), app.look.budget, app.look.plain)
    link.gone = gone
    link.recovered = lambda: app.call_later(app.screen.refresh)
    app.driver_class = driver_for(link)
    app.suspend_to_shell = lambda: suspend_to_shell(app)
    endings = signals.endings()
    for number in endings:
        loop.add_signal_handler(number, end, number)
    for number in signals.WARNINGS:
        loop.add_signal_handler(number, app.save_now)
    try:
        # Without the mouse, the terminal's own selection works, and moving it sends nothing.
        await app.run_async(mouse=False)
    finally:
        # A second signal must not cut short the save that follows.
        signal.pthread_sigmask(signal.SIG_BLOCK, [*endings, *signals.WARNINGS])
        for number in (*endings, *signals.WARNINGS):
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_IGN)
    return app.return_code or 0


def leave(status: int, last_words: str = "") -> NoReturn:
    """End the process at once, whatever the compiler is doing and whether or not the terminal reads."""

    def say() -> None:
        with suppress(OSError):
            print(printable(last_words), flush=True)

    if last_words:
        speaker = threading.Thread(target=say, daemon=True)
        speaker.start()
        speaker.join(0.5)
    os._exit(status)
