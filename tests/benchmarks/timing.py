import ctypes
import subprocess
import time
from pathlib import Path

import numpy as np


def compiled(name):
    """One of the C files here, built for this processor."""
    source = Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", f"{name}.so"], check=True)
    return ctypes.CDLL(f"./{name}.so")


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def interleaved(rounds, *actions):
    """Seconds as [action, round]. Taking turns makes a busy neighbour slow them all alike."""
    return np.array([[seconds(action) for action in actions] for _ in range(rounds)]).T
