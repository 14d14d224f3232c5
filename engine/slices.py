"""Finding how many steps fit in a given time, which depends on the rule, the ring and the machine."""

_LEAST = 256
_MOST_GROWTH = 8


class SliceSize:
    def __init__(self, seconds: float) -> None:
        self.steps, self._seconds = _LEAST, seconds

    @property
    def steps_a_second(self) -> float:
        return self.steps / self._seconds

    def learn(self, steps: int, seconds: float) -> None:
        """Take note that so many steps took so long. One slow slice does no more than halve the size."""
        if steps >= self.steps:
            fitting = steps * self._seconds / max(seconds, 1e-6)
            self.steps = int(min(max(fitting, steps / 2, _LEAST), _MOST_GROWTH * steps))
