"""Which avalanches count as large, in the panes of the waits and of the forecast.

The run tallies them only for the sizes in `Snapshot.forecast_sizes`, so every choice is one of those.
"""

from domino_tui.charts.scene import Scene
from engine import Snapshot
from engine.macro.forecast import Forecast

# The default size exceeds the rule's large avalanche by at most this factor, as a larger one might never come.
_MAX_ROUNDING_UP = 1.5


def default_large_size(snapshot: Snapshot) -> int:
    """Return the size that the app starts with. It is about the size that one avalanche in a thousand reaches.

    That is known from the rule, and so stays the same throughout a run. It is not known for a table of μ_i, which
    gets the largest size that has many events. That size only grows.
    """
    if snapshot.rule.table:
        return snapshot.forecast().size
    return _tallied_size_up_to(snapshot, _MAX_ROUNDING_UP * snapshot.rule.large_avalanche(snapshot.size))


def forecast_of(scene: Scene) -> Forecast:
    """Return the forecast for the scene's size. A scene without one gets the largest size that has many events."""
    if scene.large_size is None:
        return scene.snapshot.forecast()
    # The size may have been chosen for another ring, if this is a kept run.
    return scene.snapshot.forecast(_tallied_size_up_to(scene.snapshot, scene.large_size))


def _tallied_size_up_to(snapshot: Snapshot, limit: float) -> int:
    """Return the largest tallied size that does not exceed the limit, or the smallest if all do."""
    sizes = snapshot.forecast_sizes
    return max((size for size in sizes if size <= limit), default=sizes[0])
