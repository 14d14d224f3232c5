"""The random numbers. What happens at step t depends on the seed and t alone.

So pausing, changing the speed, resuming and stepping back cannot change a trajectory. The generator is SplitMix64
(Steele, Lea and Flood, 2014). The 64 random bits of step t are

    mix(key + t · STRIDE)    modulo 2⁶⁴,

where the key comes from a hash of the seed, and the argument of mix is called the stream's position. There are two
streams, with a key each. One picks the *site*, which is the cell that is hit. The other gives the *chance*, which
decides whether the particle rebounds.

Released trajectories depend on every detail here.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Words
from engine.jit import helper
from engine.micro.bits import Word, shift_down, signed

# The entries of `keys`.
SITE_KEY = 0
CHANCE_KEY = 1

# A chance is a random integer below CHANCE_LIMIT. Multiplied by CHANCE_UNIT, it is uniform in [0, 1).
_CHANCE_BITS = 53
CHANCE_LIMIT = 1 << _CHANCE_BITS
CHANCE_UNIT = 2.0**-_CHANCE_BITS

# SplitMix64's increment, which is 2⁶⁴ divided by the golden ratio.
STRIDE = Word(0x9E3779B97F4A7C15)

_LOW_HALF = Word(0xFFFFFFFF)


def keys(seed: int) -> Words:
    """Return the keys of the two streams, which are the first two words of the seed's SHA-256."""
    digest = hashlib.sha256(seed.to_bytes(8, "little")).digest()
    return np.frombuffer(digest[:16], dtype="<u8").astype(np.uint64)


@helper
def _mix(x: Word) -> Word:
    """Return 64 random bits for a position. This is SplitMix64's output function."""
    x = (x ^ shift_down(x, 30)) * Word(0xBF58476D1CE4E5B9)
    x = (x ^ shift_down(x, 27)) * Word(0x94D049BB133111EB)
    return x ^ shift_down(x, 31)


@helper
def position_after(key: Word, steps: int) -> Word:
    """Return a stream's position after this many steps. Each step moves it on by STRIDE."""
    return key + Word(steps) * STRIDE


@helper
def draw_sites(key: Word, step: int, size: int, count: int, sites: NDArray[np.uint32]) -> None:
    """Write into `sites` the cells that are hit by the `count` steps after `step`."""
    position = position_after(key, step)
    for t in range(count):
        position += STRIDE
        sites[t] = site_at(position, size)


@helper
def site_at(position: Word, size: int) -> Word:
    """Return the cell that is hit at this position of the stream: ⌊r · size / 2⁶⁴⌋, for the 64 random bits r.

    All 64 bits are used, because 32 would hit the cells of a large ring visibly unevenly. The product is taken in
    halves, so that a loop over this function vectorises. With r = high · 2³² + low, the cell is

        ⌊(high · size + ⌊low · size / 2³²⌋) / 2³²⌋.
    """
    random_bits = _mix(position)
    cells = Word(size) & _LOW_HALF  # The mask changes nothing, but tells the compiler that 32 bits are enough.
    high_product = shift_down(random_bits, 32) * cells
    low_product = (random_bits & _LOW_HALF) * cells
    return shift_down(high_product + shift_down(low_product, 32), 32)


@helper
def chance_at(position: Word) -> int:
    """Return the chance at this position of the stream, which is the top 53 of its random bits."""
    return signed(shift_down(_mix(position), 64 - _CHANCE_BITS))
