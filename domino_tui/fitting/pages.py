"""The layout of the view of a fit, the pictures in its panes, and the help that goes with them."""

import textwrap
from dataclasses import replace

from domino_tui.charts import fit_report
from domino_tui.charts.base import Finding
from domino_tui.charts.fit import CHARTS, WINDOW_CHARTS
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.drawing.plot import plot
from domino_tui.shell.help import Section
from domino_tui.shell.layout import View, across, down
from engine import Series
from engine.analysis import Analysis
from engine.text import counted

REPORT = "report"

# Widths, in columns.
_HEADING_MARGINS = 4  # What a pane's frame takes of its top line.
_REPORT_MARGINS = 2
_LABEL_WIDTH = 10
_MIN_TEXT_WIDTH = 8

# Each view has a layout for a large screen, and then its pages for a small one.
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
    caption="If the system slows down, the rate falls. If it gets noisier, b rises.",
)

# If a caption does not fit, only its first sentence is shown.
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
    ("Panes", [(name.capitalize(), caption) for name, caption in CAPTIONS.items()]),
]


def paint_pane(name: str, room: Room, analysis: Analysis | None) -> Picture:
    """Return the picture of the pane with this name. It is empty until a column has been chosen and binned."""
    if analysis is None:
        return Picture([name.capitalize()], [])
    picture = _paint_report(room, analysis) if name == REPORT else _paint_chart(name, room, analysis)
    caption = CAPTIONS[name]
    first_sentence, _, _ = caption.partition(". ")
    return replace(picture, captions=[caption, first_sentence])


def _paint_chart(name: str, room: Room, analysis: Analysis) -> Picture:
    build = (CHARTS | WINDOW_CHARTS)[name]
    chart = build(analysis)
    heading = room.text(f"{chart.title} {chart.y_label}")
    if len(heading) > room.width - _HEADING_MARGINS:
        # There is room for only one of the two, and the title matters more than the unit.
        chart = replace(chart, title="", y_label=chart.title.rstrip(",:"))
    return plot(chart, room)


def _paint_report(room: Room, analysis: Analysis) -> Picture:
    """Return the report, with what matters most at the top, and a note of how many lines do not fit."""
    result, *details = [
        *fit_report.result(analysis, key="n"),
        *fit_report.equation(analysis),
        *fit_report.fixed_points(analysis),
        *fit_report.verdicts(analysis),
        *fit_report.warnings(analysis),
        *fit_report.errors(analysis),
        *fit_report.reading(analysis),
        *fit_report.conventions(analysis),
    ]
    lines = _lines_of(result, "title", room)
    for finding in details:
        lines += _lines_of(finding, "theory" if finding.is_warning else "text", room)

    hidden_count = len(lines) - room.height
    if hidden_count <= 0:
        return Picture(["Report"], lines, legend=[])
    hint: Line = [(f"{counted(hidden_count, 'more line')}: x enlarges", "hint")]
    return Picture(["Report"], lines, legend=[hint])


def _lines_of(finding: Finding, role: str, room: Room) -> list[Line]:
    """Return a finding's sentence, wrapped to the room and styled by `role`, with the label on its first line."""
    text_width = max(_MIN_TEXT_WIDTH, room.width - _LABEL_WIDTH - _REPORT_MARGINS)
    label = finding.label
    lines: list[Line] = []
    for text in textwrap.wrap(room.text(finding.text), text_width):
        lines.append([(f" {label:<{_LABEL_WIDTH}}", "muted"), (text, role)])
        label = ""
    return lines


def left_out_lines(series: Series) -> list[Section]:
    """Return a dialog's sections on the lines that were left out: first a count, and then the lines by reason."""
    heading = f"{series.lines.left_out:,} of {series.lines.total:,} lines"
    introduction = "Use --lines to choose the lines yourself."
    if len(series.left_out) != series.lines.left_out:
        introduction += f" The first {len(series.left_out):,} that were left out follow."

    lines_by_reason: dict[str, list[tuple[str, str]]] = {}
    for line_number, reason, text in series.left_out:
        capitalised_reason = reason[0].upper() + reason[1:]
        lines_by_reason.setdefault(capitalised_reason, []).append((f"{line_number:,}", text))
    return [(heading, introduction), *lines_by_reason.items()]
