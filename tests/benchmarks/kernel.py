"""One thread with all statistics on, against a byte a cell in C and in plain numba."""

import ctypes

import numba
import numpy as np

from engine import Simulation
from tests.benchmarks.timing import compiled, interleaved

STEPS, ROUNDS = 10**7, 31


@numba.njit
def plain(cells, steps):
    size, occupied, area, histogram = len(cells), 0, 0, np.zeros(256, np.int64)
    for _ in range(steps):
        site = np.random.randint(size)  # noqa: NPY002  What a first attempt would use.
        if cells[site]:
            lost = 0
            for i, way in ((site, 1), ((site - 1) % size, -1)):
                while cells[i]:
                    cells[i], lost, i = 0, lost + 1, (i + way) % size
            occupied -= lost
            histogram[lost & 255] += 1
        else:
            cells[site], occupied = 1, occupied + 1
        area += occupied
    return area, histogram


def compiled_baseline():
    advance = compiled("baseline").advance
    advance.argtypes, advance.restype = [ctypes.c_void_p] * 2 + [ctypes.c_int64] * 2, ctypes.c_double
    return advance


def compare(size, advance):
    run, cells = (
        np.append(np.random.SeedSequence(1).generate_state(4, np.uint64), np.zeros(257, np.uint64)),
        np.zeros(size, np.int8),
    )

    def in_c(steps=STEPS):
        return advance(run.ctypes.data, cells.ctypes.data, size, steps)

    ours = Simulation(size, 1, burn_in=4 * size)
    ours.advance(4 * size)
    in_c(4 * size)
    copy = cells.copy()
    plain(copy, 1)
    engine, c, loop = interleaved(ROUNDS, lambda: ours.advance(STEPS), in_c, lambda: plain(copy, STEPS))
    assert abs(in_c() - ours.snapshot().rho.value) < 0.002, "the two do not simulate the same thing"
    low, middle, high = np.percentile(c / engine, [25, 50, 75])
    print(
        f"N = {size:<10,} engine {STEPS / np.median(engine) / 1e6:4.0f}M/s, "
        f"C {STEPS / np.median(c) / 1e6:4.0f}M/s.  Against C: engine "
        f"{middle:.2f} (quartiles {low:.2f}, {high:.2f}), plain numba {np.median(c / loop):.2f}"
    )


def main():
    advance = compiled_baseline()
    for size in (500, 10**4, 10**6, 10**8):
        compare(size, advance)
