"""The random draws for one part of a block, prepared for the loops of `rebounding`.

They are stored in rows of the block's `scratch` array, so the cell of step t is `scratch[CELL + t]`. Keeping all the
rows in one array, at constant offsets, leaves the loops enough registers.
"""

from engine.arrays import Words
from engine.jit import helper
from engine.micro.bits import ONE, ZERO, Word, shift_down, shift_up, signed, trailing_zeros
from engine.micro.stream import CHANCE_KEY, SITE_KEY, STRIDE, chance_at, position_after, site_at

# A block's steps are prepared in parts of this many, so that what is prepared stays in the fastest cache.
PART_STEPS = 512
# A row needs one entry more than a part has steps. With eight more, each row begins a cache line.
_ROW_LENGTH = PART_STEPS + 8

# These rows have an entry for each step of the part.
WORD_INDEX = Word(0)  # The index of the word that is hit.
CELL = Word(_ROW_LENGTH)  # The mask of the cell that is hit, in that word.
CHANCE = Word(2 * _ROW_LENGTH)  # The step's chance.
FILL = Word(3 * _ROW_LENGTH)  # The cell's mask again if the chance is in the range given to `draw_part`, or else 0.

# These rows belong to one loop each, which describes them.
DEFICIT_SO_FAR = Word(4 * _ROW_LENGTH)  # See `one_mu`.
MAX_THRESHOLD_BY_SPAN = Word(5 * _ROW_LENGTH)  # See `rare_avalanches`.
MAX_THRESHOLD_BY_OCCUPANCY = Word(6 * _ROW_LENGTH)  # See `rare_avalanches`.


@helper
def draw_part(scratch: Words, size: int, keys: Words, step: int, steps: int, fill_low: int, fill_high: int) -> None:
    """Fill the first four rows for the `steps` steps after `step`.

    A step gets its cell's mask in the row FILL if fill_low ≤ chance < fill_high.
    """
    site_position = position_after(keys[SITE_KEY], step)
    chance_position = position_after(keys[CHANCE_KEY], step)
    for i in range(steps):  # This loop vectorises.
        site_position += STRIDE
        chance_position += STRIDE
        site = site_at(site_position, size)
        chance = chance_at(chance_position)
        cell = shift_up(ONE, signed(site))
        is_in_range = (fill_low <= chance) & (chance < fill_high)  # Unlike `and`, this needs no branch.
        t = Word(i)
        scratch[WORD_INDEX + t] = shift_down(site, 6)
        scratch[CELL + t] = cell
        scratch[CHANCE + t] = chance
        scratch[FILL + t] = cell if is_in_range else ZERO

    # A sentinel follows the last step. Its chance of 0 stops a loop that has no other test for its end.
    scratch[WORD_INDEX + Word(steps)] = 0
    scratch[CHANCE + Word(steps)] = 0


@helper
def site_of_step(scratch: Words, t: Word) -> int:
    """Return the number of the cell that step `t` of the part hits."""
    return 64 * signed(scratch[WORD_INDEX + t]) + trailing_zeros(scratch[CELL + t])
