"""Textual's POSIX driver, extended to cope with what real terminals and shells do.

It notices a terminal that has gone, survives stray bytes in the input, keeps a burst of keys in order, and
supports job control: Ctrl-Z, `bg` and `fg`.
"""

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
from textual._xterm_parser import XTermParser  # It is private, but the input loop cannot be replaced without it.
from textual.app import App
from textual.drivers.linux_driver import LinuxDriver

from domino_tui.shell import collector
from domino_tui.shell.link import Link

_LEGACY_MOUSE_REPORT = re.compile(rb"\x1b\[M...", re.DOTALL)
_START_OF_A_MOUSE_REPORT = re.compile(rb"\x1b\[(M.{0,2})?\Z", re.DOTALL)  # At the very end of the input.
_HIDE_CURSOR = "\x1b[?25l"

_READ_BYTES = 4096
_INPUT_POLL_SECONDS = 0.1
# A shell sends no signal when it brings a running job to the foreground, so the driver has to poll for that.
_FOREGROUND_POLL_SECONDS = 0.2
# The longest that a key takes to have its effect, and so the longest that the next key is held back.
_KEY_EFFECT_SECONDS = 0.5
_KEY_POLL_SECONDS = 0.01
# The longest to wait for the terminal to read the codes that restore it.
_DRAIN_SECONDS = 2


def driver_for(link: Link) -> type[LinuxDriver]:
    """Return a driver class that writes through `link`. Textual wants a class, and makes the instance itself."""

    class LinkedDriver(PosixDriver):
        _link = link

    return LinkedDriver


def suspend_to_shell(app: App[None]) -> bool:
    """Suspend the app, as Ctrl-Z does any program, and return True once it has been continued.

    Return False at once if there is no shell in which the user could type `fg`.
    """
    leads_the_session = os.getpgrp() == os.getsid(0)  # A shell would have put its job into a group of its own.
    if leads_the_session or not isinstance(app._driver, PosixDriver):
        return False
    app._driver.suspend_job()
    return True


class PosixDriver(LinuxDriver):
    """The driver of all our apps. Use `driver_for` to get a subclass that has its link."""

    _link: ClassVar[Link]

    def __init__(self, app: App[None], **options: Any) -> None:
        super().__init__(app, **options)
        self._has_terminal = False  # Whether the terminal is in raw mode and shows the app.
        self._has_ended = False
        self._last_key_time = 0.0
        self._raw_modes: list[Any] = []
        self._event_loop = asyncio.get_running_loop()
        # These replace Textual's handlers, which take over the terminal a second time on a SIGCONT without a stop.
        self._event_loop.add_signal_handler(signal.SIGTSTP, self._suspend_process)
        self._event_loop.add_signal_handler(signal.SIGCONT, self._retake_terminal)

    # Taking and releasing the terminal

    def write(self, data: str) -> None:
        """Send output through the link, or discard it while the app does not have the terminal."""
        if self._has_terminal:
            self._link.write(data)

    def start_application_mode(self) -> None:
        """Take over the terminal, and remember its raw modes so that they can be set again."""
        self._has_terminal = True
        super().start_application_mode()  # type: ignore[no-untyped-call]
        with suppress(termios.error):
            self._raw_modes = termios.tcgetattr(self.fileno)

    def disable_input(self) -> None:
        """Stop reading keys, if the app has the terminal."""
        if self._has_terminal:
            # A job that was stopped from outside may be in the background, where touching the terminal would stop it.
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            super().disable_input()

    def stop_application_mode(self) -> None:
        """Release the terminal for good, as the app is ending."""
        self._has_ended = True
        self._release_terminal()

    def _release_terminal(self) -> None:
        if self._has_terminal:
            super().stop_application_mode()
            self._link.drain(_DRAIN_SECONDS)
            self._has_terminal = False
            self.close()

    # Job control

    def suspend_job(self) -> None:
        """Stop our whole process group, as the terminal would on Ctrl-Z, and return when it is continued.

        Stopping only this process is not enough, because the shell may be waiting for a wrapper script.
        """
        self._release_terminal()
        # First stop the other processes of the group,
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
        os.killpg(os.getpgrp(), signal.SIGTSTP)
        # and then this one.
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTSTP)

        self._event_loop.add_signal_handler(signal.SIGTSTP, self._suspend_process)
        self._retake_terminal()

    def _suspend_process(self) -> None:
        """Answer a SIGTSTP from outside: restore the terminal, and stop."""
        self._release_terminal()
        signal.raise_signal(signal.SIGSTOP)

    def _retake_terminal(self) -> None:
        """Take over the terminal again and redraw everything. After `bg`, the app runs on unseen until `fg`."""
        if self._has_ended:
            return
        if not self._is_in_foreground():
            self._event_loop.call_later(_FOREGROUND_POLL_SECONDS, self._retake_terminal)
            return
        if self._has_terminal:
            # SIGSTOP gives no chance to release the terminal, and the shell will have put its own modes back.
            with suppress(termios.error, TypeError):
                termios.tcsetattr(self.fileno, termios.TCSANOW, self._raw_modes)
            self.write(_HIDE_CURSOR)
        else:
            self.start_application_mode()
        self._link.request_redraw()

    def _is_in_foreground(self) -> bool:
        try:
            return os.tcgetpgrp(self.fileno) == os.getpgrp()
        except OSError:  # It is not our controlling terminal, so it has no foreground.
            return True

    # Input

    def run_input_thread(self) -> None:
        """Turn the terminal's input into Textual's events, until the app ends or the terminal goes.

        Textual's own loop spins at full CPU for ever if the terminal goes without a SIGHUP, and crashes on bytes
        that are not UTF-8.
        """
        parser = XTermParser()
        decoder = _InputDecoder()
        while not self.exit_event.is_set():
            try:
                data = self._read_input()
            except BlockingIOError:
                continue
            except (EOFError, OSError):
                self._link.on_terminal_lost()
                return
            text = decoder.decode(data)
            messages = list(parser.feed(text)) if text else []
            messages.extend(parser.tick())
            for message in messages:
                if isinstance(message, events.Key):
                    self._event_loop.call_soon_threadsafe(collector.pause_briefly)
                    self._wait_for_previous_key()
                self.process_message(message)

    def _read_input(self) -> bytes:
        """Return the bytes that arrive within a short wait, if any. Raises EOFError at the end of the input."""
        readable, _, _ = select.select([self.fileno], [], [], _INPUT_POLL_SECONDS)
        if not readable:
            return b""
        data = os.read(self.fileno, _READ_BYTES)
        if not data:
            raise EOFError
        return data

    def _wait_for_previous_key(self) -> None:
        """If the previous key came just now, wait until it has had its effect.

        Over a slow link, keys arrive in bursts. Textual would send all of a burst to the widget that had the focus
        before it, even if the first key opens a dialog.
        """
        if time.monotonic() < self._last_key_time + _KEY_EFFECT_SECONDS:
            handled = asyncio.run_coroutine_threadsafe(_wait_for_message_queues(self._app), self._event_loop)
            deadline = time.monotonic() + _KEY_EFFECT_SECONDS
            while not handled.done() and not self.exit_event.is_set() and time.monotonic() <= deadline:
                wait([handled], _KEY_POLL_SECONDS)
            handled.cancel()
        self._last_key_time = time.monotonic()


class _InputDecoder:
    """Decodes the terminal's input as UTF-8, and leaves out legacy mouse reports and invalid bytes.

    After a reattach, tmux and screen may send such reports. Each ends in three raw bytes, which need not be UTF-8
    and could be taken for keys.
    """

    def __init__(self) -> None:
        self._utf8 = codecs.getincrementaldecoder("utf-8")("ignore")
        self._held_back = b""

    def decode(self, new_data: bytes) -> str:
        """Return the text in the bytes that have just arrived.

        If they end in what may be the start of a mouse report, that is held back for the next call. A call with no
        new bytes means that the input has paused, and releases it.
        """
        data = _LEGACY_MOUSE_REPORT.sub(b"", self._held_back + new_data)
        self._held_back = b""
        unfinished = _START_OF_A_MOUSE_REPORT.search(data)
        if unfinished and new_data:
            self._held_back = unfinished[0]
            data = data[: unfinished.start()]
        return self._utf8.decode(data)


async def _wait_for_message_queues(app: App[None]) -> None:
    """Wait until each node on a key's path has handled the messages that are queued for it.

    A key goes from the app to the focused widget, and bubbles back up. The path is followed twice, because the key
    may have opened a dialog.
    """
    for _ in range(2):
        if not app.screen_stack:
            return
        target = app.focused or app.screen
        for node in (app, *target.ancestors_with_self):
            reached = asyncio.Event()
            was_queued = node.call_later(reached.set)
            if was_queued:
                await reached.wait()
