"""Whole scenes: a rule, with a ring, a zoom and a pace at which its behaviour shows within ten seconds."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from engine import Rule

# A zoom at which any ring fits any window.
WHOLE_RING = 2**30


class Preset(NamedTuple):
    title: str
    shows: str
    notice: str  # A line on what to look for.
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
    "paper": Preset(
        "Paper",
        "no rebounds; an exponential law",
        "With no tuning, the ring settles at 31% full, and n_k falls exponentially.",
        size=500,
        speed=100,
    ),
    "small-ring": Preset(
        "Small ring",
        "the rule, one step at a time",
        "An empty cell that is hit fills. A cluster that is hit empties.",
        size=16,
        speed=3,
        theory="exact",
    ),
    "sticky": Preset(
        "Sticky",
        "rebounds, and a denser ring",
        "Three in four particles rebound from a cluster, so the ring is half full.",
        size=500,
        speed=200,
        mu=0.25,
    ),
    "inverse-size": Preset(
        "Inverse size",
        "a long tail; closed forms",
        "A long cluster topples no sooner than a short one, so sizes have a long tail.",
        size=1000,
        speed=2000,
        mu=0.25,
        gamma=1,
        zoom=4,
    ),
    "power-law": Preset(
        "Power law",
        "avalanches of every size",
        "Avalanches come in every size: a straight line on log–log axes.",
        size=30_000,
        speed=100_000,
        mu=0.05,
        gamma=1,
        zoom=WHOLE_RING,
    ),
    "locked": Preset(
        "Locked",
        "full, until all of it goes",
        "The ring stays full until all of it goes, at random times.",
        size=20,
        speed=1000,
        mu=0.5,
        gamma=2,
        theory="exact",
    ),
    "quasi-periodic": Preset(
        "Quasi-periodic",
        "great events at regular times",
        "A great avalanche comes once the ring has refilled, so the waits have a peak.",
        size=500,
        speed=2000,
        mu=0.001,
        zoom=WHOLE_RING,
    ),
    "filling": Preset(
        "Filling",
        "a large ring overshoots",
        "From the empty ring, ρ overshoots ρ_eq, as the kinetic equation says.",
        size=500_000,
        speed=100_000,
        mu=0.25,
    ),
}


def preset_of(size: int, rule: "Rule") -> Preset | None:
    """The one that has this rule, and this size too if several have."""
    model = (rule.nu, rule.mu, rule.gamma)
    matching = [each for each in PRESETS.values() if (each.nu, each.mu, each.gamma) == model and not rule.table]
    return next((each for each in matching if each.size == size), matching[0] if matching else None)
