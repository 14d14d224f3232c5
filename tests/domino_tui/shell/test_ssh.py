"""Through a real OpenSSH server on loopback, and tmux."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

from engine import Simulation
from tests.running import newest_save
from tests.terminal import COMMAND, Terminal, have_ended, wait_until

SSHD = shutil.which("sshd", path=f"{os.defpath}:/usr/sbin:/usr/local/sbin")

pytestmark = [
    pytest.mark.skipif(not (SSHD and shutil.which("ssh")), reason="OpenSSH's sshd and ssh are not installed"),
    pytest.mark.skipif(os.geteuid() == 0 and not Path("/run/sshd").is_dir(), reason="as root, sshd needs /run/sshd"),
]


@pytest.fixture
def connect(tmp_path):
    for key in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / key], check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    Path("known").write_text(f"[127.0.0.1]:{port} {Path('host.pub').read_text()}")
    settings = f"ListenAddress=127.0.0.1:{port} AuthorizedKeysFile={tmp_path}/user.pub StrictModes=no PidFile=none"
    settings += " PasswordAuthentication=no KbdInteractiveAuthentication=no"
    server = [SSHD, "-D", "-f", "/dev/null", "-h", tmp_path / "host", "-E", tmp_path / "log"]

    def session(*command):
        own = [f"{name}={os.environ.get(name, '')}" for name in ("DOMINO_TUI_STATE", "LC_ALL", "NUMBA_CACHE_DIR")]
        remote = shlex.join(["env", *own, *map(str, command)])
        client = f"-t -F /dev/null -i user -p {port} -oIdentitiesOnly=yes -oUserKnownHostsFile=known -oBatchMode=yes"
        return Terminal(*client.split(), f"{getpass.getuser()}@127.0.0.1", remote, command="ssh")

    with subprocess.Popen([*server, *(f"-o{setting}" for setting in settings.split())]) as process:
        try:
            wait_until(lambda: Path("log").exists() and "listening" in Path("log").read_text(), "sshd")
            session.server = psutil.Process(process.pid)
            yield session
        finally:
            process.terminate()


@pytest.mark.slow
def test_resize_a_dropped_connection_and_resume(connect):
    with connect(COMMAND, "--seed", 3, "--paused") as terminal:
        terminal.expect("1 Overview[\\s\\S]*paused")
        terminal.resize(80, 24)
        terminal.expect("Overview  N 500")
        terminal.send("f")
        terminal.expect("step 10,000,000 .*paused")
        remote = connect.server.children(recursive=True)
        terminal.process.kill()
        wait_until(
            lambda: have_ended(remote),
            "the app to end",
        )
    assert Simulation.load(newest_save()).step == 10**7
    with connect(COMMAND, "--resume", "--paused") as terminal:
        terminal.expect("seed 3 .*step 10,000,000 .*paused")
        terminal.send("q")
        assert terminal.finish()[0] == 0


@pytest.mark.skipif(not shutil.which("tmux"), reason="tmux is not installed")
@pytest.mark.slow
def test_tmux_keeps_it_running_between_connections(connect):
    with tempfile.TemporaryDirectory() as folder:  # A socket's path must be short.
        tmux = ["tmux", "-u", "-f", "/dev/null", "-S", f"{folder}/socket"]
        try:
            with connect(*tmux, "new-session", COMMAND, "--speed", "max") as terminal:
                terminal.expect("running")
                terminal.send("\x02d")
                terminal.expect("detached")
            with connect(*tmux, "attach") as terminal:
                earlier = terminal.step()
                terminal.process.kill()
            with connect(*tmux, "attach") as terminal:
                terminal.resize(100, 26)
                terminal.expect("Overview  N 500")
                terminal.send(" ")
                terminal.expect("paused")
                later = terminal.step()
                terminal.send("q")
                terminal.finish()
        finally:
            subprocess.run([*tmux, "kill-server"], capture_output=True)
    assert earlier < later == Simulation.load(newest_save()).step
