"""Finding how many steps fit in a given time, which depends on the rule, the ring and the machine.

A long run is taken in slices, so that its thread can report progress and obey commands between them.
"""

# The first slice has this many steps, and no later one is meant to have fewer.
_MIN_STEPS = 256
# A slice is at most this many times as long as the one before, because a very short one is timed poorly.
_MAX_GROWTH = 8
# A slice is at least this share of the one before, because one slow slice may be a passing delay.
_MIN_SHARE = 1 / 2
# A slice is taken to have lasted at least this long, as the clock may not have ticked during it.
_MIN_SECONDS = 1e-6


class SliceSize:
    """The number of steps, `steps`, that is expected to take `seconds`. It adapts to the slices that are timed."""

    def __init__(self, seconds: float) -> None:
        self.steps = _MIN_STEPS
        self._target_seconds = seconds

    @property
    def steps_per_second(self) -> float:
        """The speed at which a slice of the present size takes the intended time."""
        return self.steps / self._target_seconds

    def adapt(self, steps: int, seconds: float) -> None:
        """Adapt the size to a slice in which `steps` steps took `seconds`. A slice that was cut short is ignored."""
        if steps < self.steps:
            return
        steps_that_fit = steps * self._target_seconds / max(seconds, _MIN_SECONDS)
        lowest = max(_MIN_SHARE * steps, _MIN_STEPS)
        highest = _MAX_GROWTH * steps
        self.steps = int(min(max(steps_that_fit, lowest), highest))
