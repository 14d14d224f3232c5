"""The text of the help in the live app and in `watch`. What it says of each plot comes from the catalogue."""

from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.live.pages import STRIP, VIEWS
from domino_tui.shell.help import Definitions, Section
from domino_tui.shell.layout import View

_MODEL: Section = (
    "The domino automaton",
    "A ring of N cells stands for a geological fault. At each step a particle, which is a little elastic energy, "
    "falls on a random cell. If the cell is empty, it fills. If it is occupied, its whole cluster (the unbroken row "
    "of occupied cells) empties at once. That is an avalanche, the toy earthquake. Without any tuning, the ring "
    "settles at about 31% full. Czechowski and Białecki (arXiv:1012.5902) describe this on three levels: the cells "
    "(Micro), the sizes of the clusters (Meso), and the averages (Macro). One of the averages, the density, obeys "
    "an Ito equation.",
)

_STRIP_HEADING = "Lattice, Fig. 1"
_STRIP_TEXT = (
    "This pane is the strip. Its top line is the whole ring, where [ ] marks the part that is drawn below. Time runs "
    "down, and each row is a true state of the lattice: █ is occupied, · is empty, ▼ has just filled, × was emptied "
    "by an avalanche, and * is the hit that set it off. ▲ is a rebound from a cluster, and ○ from an empty cell. "
    "When you zoom out, ░ ▒ ▓ show how full a column is. Every avalanche is marked, unless the pane's frame states "
    "a minimum size."
)

_READING_A_PLOT: Section = (
    "Reading a plot",
    "Squares and bars are measured values, and an error bar is one standard error. An open square rests on about "
    "three events or fewer. The heavy line is the theory. The pane's corner gives its name and its expected error. "
    "The line is thin and dim where it may be more than 10% off, and is left out where it may be off by more than a "
    "factor of two. A thin line that is tagged 'if random' or 'chance' is no prediction: it shows how far the data "
    "depart from pure chance. Press tab to choose a pane, and the line under the panes says what it shows.",
)

_THEORIES: Section = (
    "Theories (t switches between the first three)",
    [
        (
            "paper",
            "The paper's equations, with the sign in eq. (33) corrected. They assume that neighbouring clusters are "
            "independent. If you choose another rule with p, the paper's method is applied to that rule. It is less "
            "accurate the longer the clusters are.",
        ),
        (
            "exact",
            "Computed from the automaton's Markov chain, without that assumption. It allows for the size of the ring.",
        ),
        (
            "printed",
            "The paper's equations, with eq. (33) as it is printed. The drift then crosses zero at the wrong density.",
        ),
        (
            "forest fire",
            "A law for long clusters, n_k = (1 − ρ)/((k + 1)(k + 2)). It follows if the cells that a long avalanche "
            "has emptied refill at random, as in percolation.",
        ),
        (
            "kinetic",
            "The paper's rates at which clusters are gained and lost, integrated in time from the empty ring. It "
            "holds for a large ring.",
        ),
    ],
)


def help_sections(view: View, focused_pane: str | None, first_steps: Section, keys: Definitions) -> list[Section]:
    """Return the help, which begins with the focused pane and the current view, and ends with the other views."""
    sections: list[Section] = []
    if focused_pane:
        sections.append(_describe_pane(focused_pane))

    if view.title == VIEWS["overview"].title:
        # A newcomer starts in the Overview, and needs the idea before the panes.
        sections += [_MODEL, _describe_view(view)]
    else:
        sections += [_describe_view(view), _MODEL]

    sections += [first_steps, _READING_A_PLOT, ("Keys", keys), _THEORIES]
    sections += [_describe_view(other) for other in VIEWS.values() if other.title != view.title]
    return sections


def _describe_view(view: View) -> Section:
    return f"The {view.title} view", [_describe_pane(name) for name in view.roomy.names]


def _describe_pane(name: str) -> tuple[str, str]:
    """Return a pane's heading and a paragraph about it."""
    if name == STRIP:
        return _STRIP_HEADING, _STRIP_TEXT
    entry = CATALOGUE[name]
    return entry.heading, f"{entry.shows} {entry.more}".strip()
