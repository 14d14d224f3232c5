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
    "The top line is the whole ring, with the window in [ ]. Under it, time runs down. Each row is a true state: "
    "█ is occupied, · empty, ▼ has just filled, × was emptied by an avalanche, and * is the hit that set it off; ▲ and "
    "○ are rebounds. Zoomed out, ░ ▒ ▓ show how full a column is. Every avalanche is marked, unless the frame gives a "
    "least size.",
)
_PLOTS = (
    "Reading a plot",
    "Squares and bars are measured, with one standard error; an open square rests on three events or fewer. The heavy "
    "line is the theory named in the pane's corner, with the miss to expect of it. Where it may be over 10% off, it is "
    "thin and dim, and where it is no guide it is left out. Tab chooses a pane, and the line under the page then says "
    "what it shows.",
)
_THEORIES = [
    (
        "paper",
        "The paper's equations, with the sign in (33) corrected. They take neighbouring clusters to be independent. "
        "Under another rule (p), this is the paper's method carried over, which worsens as clusters grow.",
    ),
    (
        "exact",
        "From the Markov chain itself, with no such assumption, and with the effects of this ring's size.",
    ),
    ("printed", "The paper with (33) as printed: its drift vanishes at the wrong density."),
    ("forest fire", "For long clusters, n_k = (1 − ρ)/((k + 1)(k + 2)): a burnt stretch refills like percolation."),
    (
        "kinetic",
        "The paper's gains and losses of clusters, followed in time from the empty ring. It is for a large ring.",
    ),
]


def guide(view: View, focused: str | None, first_steps: Section, keys: list[tuple[str, str]]) -> list[Section]:
    panes = {
        STRIP: _STRIP,
        **{name: (entry.heading, f"{entry.shows} {entry.more}".strip()) for name, entry in CATALOGUE.items()},
    }

    def panes_of(each: View) -> Section:
        return f"The {each.title} view", [panes[name] for name in each.roomy.names]

    # A newcomer starts in the Overview, and needs the idea before its panes.
    model: Section = ("The domino automaton", _MODEL)
    present = [model, panes_of(view)] if view.title == "Overview" else [panes_of(view), model]
    return [
        *([panes[focused]] if focused else []),
        *present,
        first_steps,
        _PLOTS,
        ("Keys", keys),
        ("Theories", _THEORIES),
        *(panes_of(other) for other in VIEWS.values() if other.title != view.title),
    ]
