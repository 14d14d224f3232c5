"""The command in a real pseudo-terminal, with a screen to read."""

import fcntl
import os
import re
import resource
import select
import shutil
import signal
import struct
import subprocess
import sysconfig
import termios
import time
from contextlib import suppress

import psutil
import pyte

COMMAND = shutil.which("domino-tui", path=sysconfig.get_path("scripts")) or "domino-tui"
PATIENCE = int(os.environ.get("DOMINO_PATIENCE", 90))

# Queries and keyboard modes that pyte would print as text.
_UNKNOWN = re.compile(rb"\x1b\[(?:[<>]\d*u|\?\d+\$p)")

_SIGNALS_THAT_TESTS_SEND = (
    signal.SIGHUP,
    signal.SIGINT,
    signal.SIGQUIT,
    signal.SIGTERM,
    signal.SIGALRM,
    signal.SIGUSR1,
    signal.SIGUSR2,
    signal.SIGXCPU,
    signal.SIGTSTP,
)


def stop_passing_on_ignored_signals():
    """Make every child of this process start with the default action for each signal that tests send.

    Under nohup SIGHUP is ignored, and in a shell's background job SIGINT and SIGQUIT are. A child inherits an
    ignored signal, but exec resets a handled one. So a handler that does nothing takes the place of ignoring.
    """
    for number in _SIGNALS_THAT_TESTS_SEND:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    # Some tests raise SIGINT in this process, and expect a KeyboardInterrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def kill_with_descendants(process):
    """Kill a `subprocess.Popen` that is still running, and every process that it has started."""
    if process.poll() is not None:
        return
    descendants = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for descendant in descendants:
        with suppress(psutil.NoSuchProcess):
            descendant.kill()


def cli(*arguments, **options):
    """Run the command without a terminal."""
    options.setdefault("stdin", None if "input" in options else subprocess.DEVNULL)
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE, **options)


def cli_on_a_full_disk(line, max_file_bytes):
    """Run the command without a terminal, and make it fail to write any file past this size."""

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (max_file_bytes, max_file_bytes))

    # Under the limit Python would leave truncated .pyc files, which break every later import of their modules.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return cli(*line.split(), preexec_fn=limit_file_size, env=environment)


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


def have_ended(processes):
    """Whether all these psutil processes are gone. Any may go between two questions about it."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


class Terminal:
    """A command that runs in a pseudo-terminal, and is killed at the end of the `with` block.

    If `controlling` is False, closing the terminal sends no SIGHUP.
    """

    def __init__(self, *arguments, size=(120, 40), env=None, controlling=True, command=COMMAND, stdin=None):
        self.master, self.slave = os.openpty()
        self.output = bytearray()
        self._fed = 0
        self._screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self._screen)
        self.resize(*size)
        self.modes_at_start = termios.tcgetattr(self.slave)
        self.process = subprocess.Popen(
            [command, *map(str, arguments)],
            stdin=stdin or self.slave,
            stdout=self.slave,
            stderr=self.slave,
            env=os.environ | (env or {}),
            start_new_session=True,
            preexec_fn=(lambda: fcntl.ioctl(1, termios.TIOCSCTTY, 0)) if controlling else None,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        kill_with_descendants(self.process)
        self.hang_up()
        self.process.wait()

    def hang_up(self):
        for descriptor in (self.master, self.slave):
            if descriptor is not None:
                os.close(descriptor)
        self.master = self.slave = None

    def resize(self, width, height):
        self.screen.resize(height, width)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("HHHH", height, width, 0, 0))

    def send(self, keys):
        os.write(self.master, keys if isinstance(keys, bytes) else keys.encode())

    def read(self, seconds):
        """Collect output for this many seconds, and return the number of bytes that came."""
        start, deadline = len(self.output), time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            if select.select([self.master], [], [], left)[0]:
                with suppress(OSError):
                    self.output += os.read(self.master, 1 << 16)
        return len(self.output) - start

    def skip(self):
        """Leave the output so far off the screen: pyte is slow."""
        self._fed = len(self.output)

    @property
    def screen(self):
        self._stream.feed(_UNKNOWN.sub(b"", bytes(self.output[self._fed :])))
        self._fed = len(self.output)
        return self._screen

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def expect(self, pattern):
        deadline = time.monotonic() + PATIENCE
        while not (match := re.search(pattern, self.text)):
            assert time.monotonic() < deadline, f"{pattern!r} never showed on:\n{self.text}"
            self.read(0.05)
        return match

    def step(self):
        return int(self.expect(r"step ([\d,]+)  ")[1].replace(",", ""))

    def finish(self):
        """Wait for the end. Returns the exit status, and what was printed after the app's screen."""
        wait_until(lambda: self.read(0.05) == 0 and self.process.poll() is not None, "the process to end")
        self.read(0.05)
        return self.process.returncode, self.output.rpartition(b"\x1b[?1049l")[2].decode()
