"""Textual's POSIX driver, made proof against what real terminals send and do."""

import asyncio
import codecs
import os
import re
import select
import signal
import termios
import time
from concurrent.futures import wait
from contextlib import suppress
from typing import Any, ClassVar

from textual import events
from textual._xterm_parser import XTermParser  # The input loop cannot be replaced without it.
from textual.app import App
from textual.drivers.linux_driver import LinuxDriver

from domino_tui.shell.link import Link

# After a reattach, tmux and screen may send mouse reports of the old kind: three raw bytes, which
# are not UTF-8 and can read as keys.
_OLD_MOUSE = re.compile(rb"\x1b\[M...", re.DOTALL)
_UNFINISHED = re.compile(rb"\x1b\[(M.{0,2})?\Z", re.DOTALL)
_HIDE_CURSOR = "\x1b[?25l"
# A shell does not signal when it brings a running job to the foreground, so that is looked for.
_FOREGROUND_POLL_SECONDS = 0.2
# The longest that a key takes to have its effect, and so the longest that the next one waits.
_BURST_SECONDS = 0.5


def driver_for(link: Link) -> type[LinuxDriver]:
    """A driver class that writes through `link`, and tells it when the terminal has gone."""

    class LinkedDriver(PosixDriver):
        _link = link

    return LinkedDriver


def suspend_to_shell(app: App[None]) -> bool:
    """Do what Ctrl-Z does to any program. Returns False if no shell is there to say `fg`."""
    if os.getpgrp() == os.getsid(0) or not isinstance(app._driver, PosixDriver):
        return False
    app._driver.suspend_job()
    return True


class PosixDriver(LinuxDriver):
    _link: ClassVar[Link]

    def __init__(self, app: App[None], **options: Any) -> None:
        super().__init__(app, **options)
        self._on_screen = self._ended = False
        self._last_key = 0.0
        self._raw_modes: list[Any] = []
        # These replace Textual's handlers, which take the terminal a second time on a lone SIGCONT.
        self._events = asyncio.get_running_loop()
        self._events.add_signal_handler(signal.SIGTSTP, self._suspend_process)
        self._events.add_signal_handler(signal.SIGCONT, self._come_back)

    def write(self, data: str) -> None:
        if self._on_screen:
            self._link.write(data)

    def start_application_mode(self) -> None:
        self._on_screen = True
        super().start_application_mode()  # type: ignore[no-untyped-call]
        with suppress(termios.error):
            self._raw_modes = termios.tcgetattr(self.fileno)

    def disable_input(self) -> None:
        if self._on_screen:
            # A job that was stopped from outside may be in the background, where touching the terminal stops it.
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            super().disable_input()

    def stop_application_mode(self) -> None:
        self._ended = True
        self._leave_terminal()

    def suspend_job(self) -> None:
        """Stop our whole process group, as the terminal would: the shell may be waiting for a wrapper script."""
        self._leave_terminal()
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
        os.killpg(os.getpgrp(), signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTSTP)
        self._events.add_signal_handler(signal.SIGTSTP, self._suspend_process)
        self._come_back()

    def _suspend_process(self) -> None:
        self._leave_terminal()
        signal.raise_signal(signal.SIGSTOP)

    def _leave_terminal(self) -> None:
        if self._on_screen:
            super().stop_application_mode()
            self._link.drain(2)
            self._on_screen = False
            self.close()

    def _come_back(self) -> None:
        """Take the terminal and draw everything again. After `bg`, the app runs on unseen until `fg`."""
        if self._ended:
            return
        if not self._is_in_foreground():
            self._events.call_later(_FOREGROUND_POLL_SECONDS, self._come_back)
            return
        if self._on_screen:  # SIGSTOP gives no warning, and the shell will have put its own modes back.
            with suppress(termios.error, TypeError):
                termios.tcsetattr(self.fileno, termios.TCSANOW, self._raw_modes)
            self.write(_HIDE_CURSOR)
        else:
            self.start_application_mode()
        self._link.recovered()

    def _is_in_foreground(self) -> bool:
        try:
            return os.tcgetpgrp(self.fileno) == os.getpgrp()
        except OSError:  # It is not our controlling terminal, so it has no foreground.
            return True

    def run_input_thread(self) -> None:
        parser, decoder, held = XTermParser(), codecs.getincrementaldecoder("utf-8")("ignore"), b""
        while not self.exit_event.is_set():
            try:
                data = os.read(self.fileno, 4096) if select.select([self.fileno], [], [], 0.1)[0] else None
            except BlockingIOError:
                continue
            except OSError:
                data = b""
            if data == b"":  # The terminal went, with or without SIGHUP.
                self._link.gone()
                return
            received, held = _OLD_MOUSE.sub(b"", held + (data or b"")), b""
            if data and (unfinished := _UNFINISHED.search(received)):
                received, held = received[: unfinished.start()], unfinished[0]
            text = decoder.decode(received)
            for message in [*(parser.feed(text) if text else ()), *parser.tick()]:
                if isinstance(message, events.Key):
                    self._wait_for_the_last_key()
                self.process_message(message)

    def _wait_for_the_last_key(self) -> None:
        """Over a slow link, keys come in bursts. Textual would send each to where the focus was before the burst."""
        if time.monotonic() < self._last_key + _BURST_SECONDS:
            settling = asyncio.run_coroutine_threadsafe(_settled(self._app), self._events)
            deadline = time.monotonic() + _BURST_SECONDS
            while not (wait([settling], 0.01).done or self.exit_event.is_set() or time.monotonic() > deadline):
                pass
            settling.cancel()
        self._last_key = time.monotonic()


async def _settled(app: App[None]) -> None:
    """Follow a key's way, from the app to the focus and back; and again, as it may have opened a dialog."""
    for _ in range(2):
        if not app.screen_stack:
            return
        for node in (app, *(app.focused or app.screen).ancestors_with_self):
            reached = asyncio.Event()
            if node.call_later(reached.set):
                await reached.wait()
