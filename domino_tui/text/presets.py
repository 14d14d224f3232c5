"""Whole scenes: a rule, with a ring, a zoom and a pace at which its behaviour shows within ten seconds."""

from typing import NamedTuple

# A zoom at which any ring fits any window.
WHOLE_RING = 2**30


class Preset(NamedTuple):
    title: str
    shows: str
    size: int
    speed: float  # Steps a second.
    mu: float = 1.0
    gamma: float = 0.0
    nu: float = 1.0
    zoom: int = 1  # Cells a column.
    theory: str = "paper"

    def speed_for(self, size: int) -> float:
        """The pace at which each cell of another ring is hit as often."""
        return max(2.0, self.speed * size / self.size)


PRESETS = {
    "paper": Preset("Paper", "no rebounds; an exponential law", size=500, speed=100),
    "small-ring": Preset("Small ring", "the rule, one step at a time", size=16, speed=3, theory="exact"),
    "sticky": Preset("Sticky", "rebounds, and a denser ring", size=500, speed=200, mu=0.25),
    "inverse-size": Preset(
        "Inverse size", "a long tail; closed forms", size=1000, speed=2000, mu=0.25, gamma=1, zoom=4
    ),
    "power-law": Preset(
        "Power law", "avalanches of every size", size=30_000, speed=100_000, mu=0.05, gamma=1, zoom=WHOLE_RING
    ),
    "locked": Preset("Locked", "full, until all of it goes", size=20, speed=1000, mu=0.5, gamma=2, theory="exact"),
    "quasi-periodic": Preset(
        "Quasi-periodic", "great events at regular times", size=500, speed=2000, mu=0.001, zoom=WHOLE_RING
    ),
}


def title_of(size: int, nu: float, mu: float, gamma: float) -> str:
    """The name of the preset that has this rule, and this size too if several have; or nothing."""
    matching = [preset for preset in PRESETS.values() if (preset.nu, preset.mu, preset.gamma) == (nu, mu, gamma)]
    closest = [preset for preset in matching if preset.size == size] or matching
    return closest[0].title if closest else ""
