"""The line under the strip, which says in words what can be seen in it."""

from domino_tui.charts.strip import Event, StripView
from domino_tui.drawing.picture import Line, Room


def caption(view: StripView, end: int, size: int, room: Room) -> Line:
    """Return a line on the last row if that is a single step, and otherwise on the largest avalanche in view.

    The window stops just before the cell `end`, and the ring has `size` cells.
    """
    event = view.last_step
    if event:
        is_in_window = view.first <= event.site < end
        role = "avalanche" if event.change < 0 else "text"
        return [(room.fitting(_step_wordings(event, size, is_in_window)), role)]
    if view.largest:
        return [(room.fitting(_largest_avalanche_wordings(view.largest, size)), "text")]
    if view.ring and not any(view.ring.fullness):
        return [(" The ring is empty", "muted")]
    if view.rows:
        return [(" No avalanche in view", "muted")]
    return []


def describe(event: Event, size: int) -> list[str]:
    """Return wordings of what a step did on a ring of `size` cells, from the fullest to the briefest."""
    cell = f"cell {event.site:,}"
    if event.change > 0:
        return [f"the particle fell on empty {cell}, and filled it", f"filled empty {cell}"]
    if event.change == 0:
        was_occupied = bool(event.first)
        target = f"the cluster at {cell}" if was_occupied else f"empty {cell}"
        return [f"the particle rebounded from {target}", f"rebound at {cell}"]
    lost = -event.change
    emptied = _emptied_cells(event, size)
    return [
        f"the particle hit occupied {cell}: an avalanche of {lost:,} emptied {emptied}",
        f"hit {cell}: avalanche of {lost:,} ({emptied})",
        f"hit {cell}: avalanche of {lost:,}",
    ]


def _step_wordings(event: Event, size: int, is_in_window: bool) -> list[str]:
    """Return captions for a single step. One that fell outside the window refers to the line of the whole ring."""
    descriptions = describe(event, size)
    if not is_in_window:
        briefest = f"{descriptions[-1]} ↑ring"
        descriptions = [f"{description}; see the ring above" for description in descriptions]
        descriptions.append(briefest)
    with_step = [f" Step {event.step:,}: {description}" for description in descriptions]
    without_step = f" {descriptions[-1].capitalize()}"
    return [*with_step, without_step]


def _largest_avalanche_wordings(avalanche: Event, size: int) -> list[str]:
    lost = -avalanche.change
    emptied = _emptied_cells(avalanche, size)
    return [
        f" The largest avalanche in view, at step {avalanche.step:,}, has size {lost:,}: {emptied}",
        f" Largest in view: {lost:,} ({emptied})",
        f" Largest in view: {lost:,}",
    ]


def _emptied_cells(avalanche: Event, size: int) -> str:
    """Return a phrase for the cells that an avalanche emptied, such as "cells 12–15"."""
    first = avalanche.first
    lost = -avalanche.change
    if lost == 1:
        return f"cell {first:,}"
    if lost == size:
        return "the whole ring"
    last = (first + lost - 1) % size
    cells = f"cells {first:,}–{last:,}"
    if first + lost > size:
        return f"{cells}, wrapping around"
    return cells
