"""A fitted series as pictures, and the help that goes with them."""

import textwrap
from dataclasses import replace

from domino_tui.charts.fit import CHARTS
from domino_tui.charts.fit_report import Analysis
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.shell.help import Section
from domino_tui.shell.layout import View, across, down
from engine import Series

REPORT = "report"
_TALL = 18  # With so many lines, the report spells out the verdicts that passed.

VIEW = View(
    "Fit",
    down(
        (14, REPORT),
        (0.55, across("drift", "diffusion", "potential")),
        (0.45, across("data", "simulated", "distribution", "autocorrelation")),
    ),
    (
        down((12, REPORT), across("drift", "diffusion")),
        down(across("data", "simulated"), across("potential", "distribution", "autocorrelation")),
    ),
)

GUIDE: list[Section] = [
    (
        "The fit",
        "The series is taken to obey dx = a(x) dt + √b(x) dW. Its steps Δx are sorted into bins by the value x that "
        "they start from; in each, a = <Δx>/dt and b = <Δx²>/dt. Other tools often report D₂ = b/2, or leave out dt. "
        "The equation is fitted to the series itself, and allows for the finite step and for measurement noise.",
    ),
    (
        "Panes",
        [
            (
                "Report",
                "The equation, the verdicts on it, and what was read. x lets it fill the screen.",
            ),
            (
                "Drift, Diffusion",
                "The equation, over the raw moments and their values corrected for the time between samples. Slow "
                "sampling and measurement noise both take the points away from the equation.",
            ),
            ("Potential", "U, where a = −dU/dx. Its valleys are the stable fixed points."),
            (
                "Data, Simulated",
                "The series beside one drawn from the fitted equation, with noise of its own. "
                "What d and y removed is drawn over the data.",
            ),
            ("Distribution, Autocorrelation", "The two compared. A good model matches the data in both."),
        ],
    ),
]


def pane(name: str, room: Room, analysis: Analysis | None) -> Picture:
    if analysis is None:
        return Picture([name.capitalize()], [])
    if name == REPORT:
        return _report(room, analysis)
    chart = CHARTS[name](analysis)
    if len(room.text(f"{chart.title} {chart.y_label}")) > room.width - 4:  # The name matters more than the unit.
        chart = replace(chart, title="", y_label=chart.title.rstrip(",:"))
    return plot(chart, room)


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
    findings = [*analysis.equation(), *analysis.verdicts(briefly=room.height < _TALL), *analysis.warnings()]
    for finding in [*findings, *analysis.meaning(), *analysis.reading(), *analysis.conventions()]:
        role = "theory" if finding.is_warning else "title" if finding is findings[0] else "text"
        for number, line in enumerate(textwrap.wrap(room.text(finding.words), max(8, room.width - 12))):
            lines.append([(f" {'' if number else finding.label:<10}", "muted"), (line, role)])
    hidden = len(lines) - room.height
    legend = [[(f"{hidden} more line(s): x shows them", "hint")]] if hidden > 0 else []
    return Picture(["Report"], lines, legend=legend)
