"""Finding how many steps fit in a given time, which depends on the rule, the ring and the machine."""

_FIRST, _LEAST = 10_240, 256


class SliceSize:
    def __init__(self, seconds: float) -> None:
        self.steps, self._seconds = _FIRST, seconds

    def learn(self, steps: int, seconds: float) -> None:
        """Take note that so many steps took so long. One odd slice changes the size by a factor of 2 at most."""
        if steps >= self.steps:
            fitting = steps * self._seconds / max(seconds, 1e-6)
            self.steps = int(min(max(fitting, steps / 2, _LEAST), 2 * steps))
