"""A fitted series as pictures, and the help that goes with them."""

import textwrap

from domino_tui.charts.fit import CHARTS, Analysis
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.shell.help import Section
from domino_tui.shell.layout import View, across, down
from engine import Series

REPORT = "report"

VIEW = View(
    "Fit",
    down(
        (12, REPORT),
        (0.55, across("drift", "diffusion", "distribution")),
        (0.45, across("data", "simulated", "autocorrelation")),
    ),
    (
        down((13, REPORT), across("drift", "diffusion")),
        down(across("data", "simulated"), across("distribution", "autocorrelation")),
    ),
)

GUIDE: list[Section] = [
    (
        "The fit",
        "The series is taken to obey dx = a(x) dt + √b(x) dW. Its steps Δx are sorted into bins by the value x that "
        "they start from; in each, a = <Δx>/dt and b = <Δx²>/dt. Other tools often report D₂ = b/2, or leave out dt.",
    ),
    (
        "Panes",
        [
            (
                "Report",
                "What was read, any warnings, and whether the model is justified. x lets it fill the screen.",
            ),
            (
                "Drift, Diffusion",
                "The raw moments with their standard errors, and a line through the values corrected for the time "
                "between samples. Where the two differ much, the sampling is slow for this series.",
            ),
            (
                "Data, Simulated",
                "The series beside one drawn from the fitted equation, with noise of its own.",
            ),
            ("Distribution, Autocorrelation", "The two compared. A good model matches the data in both."),
        ],
    ),
]


def pane(name: str, room: Room, analysis: Analysis | None) -> Picture:
    if analysis is None:
        return Picture([name.capitalize()], [])
    return _report(room, analysis) if name == REPORT else plot(CHARTS[name](analysis), room)


def left_out(series: Series) -> list[Section]:
    """The lines, by the reason for each."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for line, reason, text in series.left_out:
        sections.setdefault(reason[0].upper() + reason[1:], []).append((f"{line:,}", text))
    listed = "" if len(series.left_out) == series.lines.left_out else f" The first {len(series.left_out):,} follow."
    return [
        (f"{series.lines.left_out:,} of {series.lines.total:,} lines", f"--lines overrules.{listed}"),
        *sections.items(),
    ]


def _report(room: Room, analysis: Analysis) -> Picture:
    lines: list[Line] = []
    for finding in [*analysis.reading(), *analysis.warnings(), *analysis.verdicts(), *analysis.conventions()]:
        role = "theory" if finding.is_warning else "text"
        for number, line in enumerate(textwrap.wrap(room.text(finding.words), max(8, room.width - 12))):
            lines.append([(f" {'' if number else finding.label:<10}", "muted"), (line, role)])
    hidden = len(lines) - room.height
    legend = [[(f"{hidden} more line(s): x shows them", "hint")]] if hidden > 0 else []
    return Picture(["Report"], lines, legend=legend)
