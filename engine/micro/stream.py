"""The random stream: what happens at step t depends on the seed and t alone.

So pausing, speed, resuming and stepping back cannot change a trajectory. The draw is SplitMix64
(Steele, Lea and Flood, 2014) at position t, from a starting point that is a hash of the seed.
Released trajectories depend on every detail here.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Words
from engine.jit import helper
from engine.micro.bits import Word, down, signed

CHANCE_UNIT = 2.0**-53

STRIDE = Word(0x9E3779B97F4A7C15)
_LOW_HALF = Word(0xFFFFFFFF)


def keys(seed: int) -> Words:
    """The starting points of two streams: one picks cells, the other decides rebounds."""
    digest = hashlib.sha256(seed.to_bytes(8, "little")).digest()
    return np.frombuffer(digest[:16], dtype="<u8").astype(np.uint64)


@helper
def _mix(x: Word) -> Word:
    x = (x ^ down(x, 30)) * Word(0xBF58476D1CE4E5B9)
    x = (x ^ down(x, 27)) * Word(0x94D049BB133111EB)
    return x ^ down(x, 31)


@helper
def position_after(key: Word, step: int) -> Word:
    """Where a stream stands after so many steps. Each step moves it on by STRIDE."""
    return key + Word(step) * STRIDE


@helper
def draw_sites(key: Word, step: int, size: int, count: int, sites: NDArray[np.uint32]) -> None:
    """The cells hit by the `count` steps after `step`."""
    position = position_after(key, step)
    for t in range(count):
        position += STRIDE
        sites[t] = site_at(position, size)


@helper
def site_at(position: Word, size: int) -> Word:
    """The cell that a step hits: ⌊draw · size / 2⁶⁴⌋.

    All 64 bits count, as 32 would be visibly uneven on a large ring. The product is taken in halves
    so that a loop over this vectorises.
    """
    x, cells = _mix(position), Word(size) & _LOW_HALF
    return down(down(x, 32) * cells + down((x & _LOW_HALF) * cells, 32), 32)


@helper
def chance_at(position: Word) -> int:
    """The 53 random bits of a step. Times CHANCE_UNIT, they are uniform in [0, 1)."""
    return signed(down(_mix(position), 11))
