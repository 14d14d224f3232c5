"""The exact losses of the two alarms, from the Markov chain of a small ring and from the coupon collector."""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Losses(NamedTuple):
    mean_wait: float
    by_time: np.ndarray  # At each threshold in steps, from 0.
    by_density: np.ndarray  # At each threshold in occupied cells, from 0.


def of_the_chain(size, rule, large):
    """Return the losses for avalanches of at least `large` cells."""
    states, quiet_steps, large_steps = _chain(size, rule, large)
    steady = np.full(len(states), 1 / len(states))
    for _ in range(100_000):
        following = quiet_steps @ steady + large_steps @ steady
        if np.abs(following - steady).sum() < 1e-9:
            break
        steady = following

    events = steady * np.asarray(large_steps.sum(axis=0)).ravel()
    mean_wait = 1 / events.sum()
    occupied = np.bitwise_count(states)
    time_below = np.append(0, np.bincount(occupied, steady).cumsum())
    missed = np.append(0, np.bincount(occupied, events).cumsum()) * mean_wait

    still_waiting = large_steps @ steady * mean_wait
    survival = []
    for _ in range(int(mean_wait) + 2):
        survival.append(still_waiting.sum())
        still_waiting = quiet_steps @ still_waiting
    return Losses(mean_wait, _losses_by_time(np.array(survival), mean_wait), 1 - time_below + missed)


def waits_of_the_box(size):
    """Return the probability of each wait on a ring that topples only when full: a fill of every cell, and a step."""
    longest = 30 * size
    z = np.exp(-2j * np.pi * np.fft.rfftfreq(longest))
    generating_function = z.copy()
    for empty in range(1, size + 1):
        generating_function *= empty * z / (size - (size - empty) * z)
    return np.fft.irfft(generating_function)


def of_the_box(size):
    """Return the losses on a ring that topples only when it is full."""
    survival = 1 - waits_of_the_box(size).cumsum()
    steps_at = np.append(size / np.arange(size, 0, -1), 1)
    mean_wait = steps_at.sum()
    on_alarm = steps_at[::-1].cumsum()[::-1] / mean_wait
    return Losses(mean_wait, _losses_by_time(survival, mean_wait), on_alarm)


def _losses_by_time(survival, mean_wait):
    """Return P(W ≤ T) + <(W − T)₊>/<W> for each T, given P(W > T)."""
    steps_off_alarm = np.append(0, survival.cumsum()[:-1])
    return (1 - survival) + (1 - steps_off_alarm / mean_wait)


def _chain(size, rule, large):
    """Return the lattices up to rotation, and the matrices [to, from] of steps without and with a large avalanche."""
    full = (1 << size) - 1

    def rotated(lattices, cells):
        return (lattices >> cells | lattices << (size - cells)) & full

    lowest_rotation = np.arange(full + 1)
    for cells in range(1, size):
        lowest_rotation = np.minimum(lowest_rotation, rotated(np.arange(full + 1), cells))
    states, index_of = np.unique(lowest_rotation, return_inverse=True)

    sources = np.arange(len(states))
    shape = (len(states), len(states))
    quiet_steps, large_steps = sparse.csr_array(shape), sparse.csr_array(shape)
    for site in range(size):
        lattices = rotated(states, site)  # The hit is on cell 0.
        cluster = lattices & 1
        for _ in range(size):
            cluster |= (rotated(cluster, 1) | rotated(cluster, size - 1)) & lattices
        lost = np.bitwise_count(cluster).astype(int)
        chance = np.where(lost > 0, rule.toppling(np.maximum(lost, 1)), rule.nu) / size
        targets = index_of[np.where(lost > 0, lattices ^ cluster, lattices | 1)]
        large_steps += sparse.csr_array((chance * (lost >= large), (targets, sources)), shape)
        quiet_steps += sparse.csr_array((chance * (lost < large), (targets, sources)), shape)
        quiet_steps += sparse.csr_array((1 / size - chance, (sources, sources)), shape)
    return states, quiet_steps, large_steps
