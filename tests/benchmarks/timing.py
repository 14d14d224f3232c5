import time

import numpy as np


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def interleaved(rounds, *actions):
    """Seconds as [action, round]. Taking turns makes a busy neighbour slow them all alike."""
    return np.array([[seconds(action) for action in actions] for _ in range(rounds)]).T
