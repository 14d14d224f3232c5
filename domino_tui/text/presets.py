"""The presets. Each is a rule, with a size, a zoom and a speed at which its behaviour shows within seconds."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from engine import Rule

# A zoom, in cells per column, at which any ring fits any window.
WHOLE_RING = 2**30

_MIN_STEPS_PER_SECOND = 2.0


class Preset(NamedTuple):
    """A size and a rule, with the settings that the app starts them with and the text that describes them."""

    title: str
    shows: str  # A few words on what it shows, for the list of presets.
    notice: str  # A sentence on what to look for, for the line under the panes.
    size: int
    speed: float  # Steps per second.
    mu: float = 1.0
    gamma: float = 0.0
    nu: float = 1.0
    zoom: int = 1  # Cells per column.
    theory: str = "paper"  # The name of the theory to compare with.

    def speed_for(self, size: int) -> float:
        """Return the speed at which each cell of a ring of this size is hit as often as in the preset's own ring."""
        return max(_MIN_STEPS_PER_SECOND, self.speed * size / self.size)


PRESETS = {
    "paper": Preset(
        title="Paper",
        shows="no rebounds; an exponential law",
        notice="With no tuning, the ring settles at 31% full, and n_k falls exponentially.",
        size=500,
        speed=100,
    ),
    "small-ring": Preset(
        title="Small ring",
        shows="the rule, one step at a time",
        notice="An empty cell that is hit fills. A cluster that is hit empties.",
        size=16,
        speed=3,
        theory="exact",
    ),
    "sticky": Preset(
        title="Sticky",
        shows="rebounds, and a denser ring",
        notice="Three in four particles rebound from a cluster, so the ring is half full.",
        size=500,
        speed=200,
        mu=0.25,
    ),
    "inverse-size": Preset(
        title="Inverse size",
        shows="a long tail; closed forms",
        notice="A long cluster topples no sooner than a short one, so sizes have a long tail.",
        size=1000,
        speed=2000,
        mu=0.25,
        gamma=1,
        zoom=4,
    ),
    "power-law": Preset(
        title="Power law",
        shows="avalanches of every size",
        notice="Avalanches come in every size: a straight line on log–log axes.",
        size=30_000,
        speed=100_000,
        mu=0.05,
        gamma=1,
        zoom=WHOLE_RING,
    ),
    "locked": Preset(
        title="Locked",
        shows="full, until it all empties",
        notice="The ring stays full until all of it empties at once, at random times.",
        size=20,
        speed=1000,
        mu=0.5,
        gamma=2,
        theory="exact",
    ),
    "quasi-periodic": Preset(
        title="Quasi-periodic",
        shows="great events at regular times",
        notice="A great avalanche comes once the ring has refilled, so the waits have a peak.",
        size=500,
        speed=2000,
        mu=0.001,
        zoom=WHOLE_RING,
    ),
    "filling": Preset(
        title="Filling",
        shows="a large ring overshoots",
        notice="From the empty ring, ρ overshoots ρ_eq, as the kinetic equation says.",
        size=500_000,
        speed=100_000,
        mu=0.25,
    ),
}


def preset_of(size: int, rule: "Rule") -> Preset | None:
    """Return the preset that has this rule, or None if none has.

    If several have it, the result is the one that also has this size, or else the first.
    """
    if rule.table:
        return None
    parameters = (rule.nu, rule.mu, rule.gamma)
    with_this_rule = [preset for preset in PRESETS.values() if (preset.nu, preset.mu, preset.gamma) == parameters]
    if not with_this_rule:
        return None
    for preset in with_this_rule:
        if preset.size == size:
            return preset
    return with_this_rule[0]
