"""What the live app's help says."""

from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.live.pages import STRIP, VIEWS
from domino_tui.shell.help import Section
from domino_tui.shell.layout import View

_MODEL = (
    "A ring of N cells stands for a geological fault. At each step a particle, a little elastic energy, falls on a "
    "random cell. An empty cell fills. If the cell is occupied, its whole cluster, the unbroken row of occupied "
    "cells, empties at once: an avalanche, the toy earthquake. With no tuning, the ring settles at about 31% full. "
    "Czechowski and Białecki (arXiv:1012.5902) describe this on three levels: the cells (Micro), the sizes of the "
    "clusters (Meso), and the averages (Macro), whose density obeys an Ito equation."
)
_STRIP = (
    "Lattice, Fig. 1",
    "The ring, cut open at cell 0, with time running down. Each row is a true state: █ is occupied, ▼ has just "
    "filled, × has just been emptied by an avalanche, and * is the hit that set it off; ▲ and ○ are rebounds from a "
    "cluster and from an empty cell. The frame says how many steps a row stands for; of very many, only the last are "
    "marked. Zoomed out, ░ ▒ ▓ show how full each column is.",
)
_THEORIES = [
    (
        "paper",
        "The paper's equations, with the sign in (33) corrected. They take neighbouring clusters to be independent.",
    ),
    (
        "exact",
        "From the Markov chain itself, with no such assumption, and with the effects of this ring's size.",
    ),
    ("printed", "The paper with (33) as printed: its drift vanishes at the wrong density."),
    (
        "balance",
        "The paper's method, carried to another rule (p). No curve is drawn where a theory does not hold.",
    ),
]


def guide(view: View, focused: str | None, first_steps: Section, keys: list[tuple[str, str]]) -> list[Section]:
    panes = {STRIP: _STRIP, **{name: (entry.heading, entry.meaning) for name, entry in CATALOGUE.items()}}
    views = sorted(VIEWS.values(), key=lambda other: other is not view)
    return [
        *([panes[focused]] if focused else []),
        ("The domino automaton", _MODEL),
        first_steps,
        ("Keys", keys),
        ("Theories", _THEORIES),
        *((f"Panes of {each.title}", [panes[name] for name in each.roomy.names]) for each in views),
    ]
