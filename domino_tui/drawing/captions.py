"""The line under the strip, which puts into words what can be seen in it."""

from domino_tui.charts.strip import Event, StripView
from domino_tui.drawing.picture import Line, Room


def caption(view: StripView, end: int, size: int, room: Room) -> Line:
    """The last row if that is one step, and otherwise the largest avalanche in view. The window stops at `end`."""
    if step := view.last_step:
        wordings = describe(step, size)
        if not view.first <= step.site < end:
            wordings = [f"{words}; see the ring's line" for words in wordings] + [f"{wordings[-1]} ↑ring"]
        numbered = [f" Step {step.step:,}: {words}" for words in wordings]
        words = room.fitting([*numbered, f" {wordings[-1].capitalize()}"])
        return [(words, "avalanche" if step.change < 0 else "text")]
    if largest := view.largest:
        lost, cells = -largest.change, _span(largest, size)
        wordings = [
            f" The largest avalanche in view, at step {largest.step:,}, has size {lost:,}: {cells}",
            f" Largest in view: {lost:,} ({cells})",
            f" Largest in view: {lost:,}",
        ]
        return [(room.fitting(wordings), "text")]
    if view.ring and not any(view.ring.fullness):
        return [(" The ring is empty", "muted")]
    return [(" No avalanche in view", "muted")] if view.rows else []


def describe(event: Event, size: int) -> list[str]:
    """Wordings of what a step did, from the fullest to the briefest."""
    cell = f"cell {event.site:,}"
    if event.change > 0:
        return [f"the particle fell on empty {cell}, and filled it", f"filled empty {cell}"]
    if event.change == 0:
        target = "the cluster at" if event.first else "empty"
        return [f"the particle rebounded from {target} {cell}", f"rebound at {cell}"]
    lost, span = -event.change, _span(event, size)
    return [
        f"the particle hit occupied {cell}: an avalanche of {lost:,} emptied {span}",
        f"hit {cell}: avalanche of {lost:,} ({span})",
        f"hit {cell}: avalanche of {lost:,}",
    ]


def _span(avalanche: Event, size: int) -> str:
    first, lost = avalanche.first, -avalanche.change
    if lost == 1:
        return f"cell {first:,}"
    if lost == size:
        return "the whole ring"
    cells = f"cells {first:,}–{(first + lost - 1) % size:,}"
    return f"{cells}, across the seam" if first + lost > size else cells
