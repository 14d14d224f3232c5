"""Textual's POSIX driver, made proof against what real terminals send and do."""

import codecs
import os
import re
import select
from collections.abc import Callable
from typing import ClassVar

from textual._xterm_parser import XTermParser  # The input loop cannot be replaced without it.
from textual.drivers.linux_driver import LinuxDriver

from domino_tui.terminal.link import Link

# After a reattach, tmux and screen may send mouse reports of the old kind: three raw bytes, which
# are not UTF-8 and can read as keys.
_OLD_MOUSE = re.compile(rb"\x1b\[M...", re.DOTALL)
_UNFINISHED = re.compile(rb"\x1b\[(M.{0,2})?\Z", re.DOTALL)


def driver_for(link: Link, gone: Callable[[], object]) -> type[LinuxDriver]:
    """A driver class that writes through `link`, and calls `gone` when the terminal is."""

    class Driver(_Driver):
        _link = link
        _gone = staticmethod(gone)

    return Driver


class _Driver(LinuxDriver):
    _link: ClassVar[Link]
    _gone: ClassVar[Callable[[], object]]

    def write(self, data: str) -> None:
        self._link.write(data)

    def stop_application_mode(self) -> None:
        super().stop_application_mode()
        self._link.drain(2)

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
                type(self)._gone()
                return
            received, held = _OLD_MOUSE.sub(b"", held + (data or b"")), b""
            if data and (unfinished := _UNFINISHED.search(received)):
                received, held = received[: unfinished.start()], unfinished[0]
            text = decoder.decode(received)
            for message in [*(parser.feed(text) if text else ()), *parser.tick()]:
                self.process_message(message)
