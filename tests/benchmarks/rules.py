"""Other rules, on one thread with all statistics on, against a byte a cell in C."""

import ctypes

import numpy as np

from domino_tui.text.presets import PRESETS
from engine import Rule, Simulation
from tests.benchmarks.timing import compiled, interleaved

STEPS, ROUNDS = 5 * 10**6, 21
OTHERS = [
    (500, 0.9, 0),
    (500, 0.5, 0),
    (10**4, 0.1, 0),
    (10**4, 0.02, 0),
    (10**4, 1, 1),
    (10**4, 0.3, 0.5),
    (10**4, 0.05, 1),
    (500, 0.5, 2),
    (10**6, 0.25, 0),
    (10**6, 0.001, 0),
]


def compare(name, size, rule, advance):
    state = np.append(np.random.SeedSequence(1).generate_state(4, np.uint64), np.uint64(0))
    arrays = (
        state,
        np.zeros(size, np.int8),
        np.append(0, rule.toppling(np.arange(1, size + 1))),
        np.zeros(size + 1, np.int64),
    )

    def in_c(steps=STEPS):
        return advance(*(array.ctypes.data for array in arrays), size, steps)

    ours = Simulation(size, 1, rule=rule)
    ours.advance(ours.burn_in + 4 * STEPS)
    in_c(ours.burn_in)
    engine, c = interleaved(ROUNDS, lambda: ours.advance(STEPS), in_c)
    assert abs(in_c(4 * STEPS) - ours.snapshot().rho.value) < 0.03, "the two do not simulate the same thing"
    print(
        f"{name:<15}N = {size:<10,}{rule!s:<20} engine {STEPS / np.median(engine) / 1e6:4.0f}M/s, "
        f"C {STEPS / np.median(c) / 1e6:4.0f}M/s: {np.median(c / engine):.2f} times"
    )


def main():
    advance = compiled("baseline_rule").advance
    advance.argtypes, advance.restype = [ctypes.c_void_p] * 4 + [ctypes.c_int64] * 2, ctypes.c_double
    for name, preset in PRESETS.items():
        compare(name, preset.size, Rule(preset.nu, preset.mu, preset.gamma), advance)
    for size, mu, gamma in OTHERS:
        compare("", size, Rule(1, mu, gamma), advance)
