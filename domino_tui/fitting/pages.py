"""A fitted series as pictures, and the help that goes with them."""

import textwrap
from dataclasses import replace

from domino_tui.charts.fit import CHARTS, WINDOW_CHARTS
from domino_tui.charts.fit_report import Analysis
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.shell.help import Section
from domino_tui.shell.layout import View, across, down
from engine import Series
from engine.text import counted

REPORT = "report"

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
    caption="Tab chooses a pane and says what it shows.",
)

WINDOWS = View(
    "Fit against time",
    down((14, REPORT), across(*WINDOW_CHARTS)),
    (down((7, REPORT), across(*WINDOW_CHARTS)),),
    caption="A system that slows down has a falling rate; a noisier one, a rising b.",
)

CAPTIONS = {
    REPORT: "What the data show, what to try next, the equation and its tests, and what was read.",
    "drift": "The mean velocity of x. The bins allow for the step and for noise: the curve should pass through them.",
    "diffusion": "The variance that x gains in a unit of time. The curve should pass through the bins.",
    "potential": "U, where a = −dU/dx. Marks are the fixed points that the data show.",
    "data": "The series, with any trend or cycle that was removed drawn over it.",
    "simulated": "A series drawn from the equation, with random kicks of its own.",
    "distribution": "How often x takes each value. A good equation matches the data.",
    "autocorrelation": "How long x remembers. A good equation matches the data.",
    "level": "The value that x returns to, in each part of the record.",
    "rate": "How fast x returns, in each part of the record. It falls as a system nears a tipping point.",
    "noise": "The strength of the random kicks, in each part of the record.",
}

GUIDE: list[Section] = [
    (
        "The fit",
        "The series is taken to obey dx = a(x) dt + √b(x) dW. Its steps Δx are sorted into bins by the value x that "
        "they start from; in each, a = <Δx>/dt and b = <Δx²>/dt. Other tools often report D₂ = b/2, or leave out dt. "
        "The equation is fitted to the series itself, and allows for the finite step and for measurement noise.",
    ),
    ("Panes", [(name.capitalize(), words) for name, words in CAPTIONS.items()]),
]


def pane(name: str, room: Room, analysis: Analysis | None) -> Picture:
    if analysis is None:
        return Picture([name.capitalize()], [])
    picture = _report(room, analysis) if name == REPORT else _plot(name, room, analysis)
    return replace(picture, captions=[CAPTIONS[name], CAPTIONS[name].partition(". ")[0]])


def _plot(name: str, room: Room, analysis: Analysis) -> Picture:
    chart = (CHARTS | WINDOW_CHARTS)[name](analysis)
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
    findings = [
        *analysis.result(key="n"),
        *analysis.equation(),
        *analysis.fixed_points(),
        *analysis.verdicts(),
        *analysis.warnings(),
    ]
    for finding in [*findings, *analysis.errors(), *analysis.reading(), *analysis.conventions()]:
        role = "theory" if finding.is_warning else "title" if finding is findings[0] else "text"
        for number, line in enumerate(textwrap.wrap(room.text(finding.words), max(8, room.width - 12))):
            lines.append([(f" {'' if number else finding.label:<10}", "muted"), (line, role)])
    hidden = len(lines) - room.height
    legend = [[(f"{counted(hidden, 'more line')}: x enlarges", "hint")]] if hidden > 0 else []
    return Picture(["Report"], lines, legend=legend)
