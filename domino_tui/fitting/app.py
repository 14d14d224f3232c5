"""The view of a fitted series: its keys, and the wiring to the thread that fits."""

import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

from textual.binding import Binding, BindingType

from domino_tui.charts.fit_report import Analysis
from domino_tui.drawing import bars
from domino_tui.drawing.look import Look
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.export.of_a_fit import write_fit
from domino_tui.fitting import pages
from domino_tui.fitting.chooser import Chooser
from domino_tui.shell.app import Shell
from domino_tui.shell.help import keys_of
from engine import Series
from engine.reading.table import Column
from engine.series.fit import MAX_BINS
from engine.series.remedies import Remedies


@dataclass(frozen=True)
class Request:
    column: str | None
    bins: int | None
    lag: int
    missing: tuple[str, ...] = ()
    spacing: str | None = None
    remedies: Remedies = Remedies()  # noqa: RUF009
    windows: int | None = None

    def analysis(self, series: Series) -> Analysis:
        return Analysis.of(series, self.bins, self.lag, self.remedies, self.windows, bool(self.missing))

    def advised(self, advice: list[str]) -> "Request":
        """With these flags added."""
        words = [word for each in advice for word in each.split("=", 1)]
        name, values = words[0].removeprefix("--"), words[1::2]
        if name == "missing":
            return replace(self, missing=(*self.missing, *values))
        if name == "lag":
            return replace(self, lag=int(values[0]))
        if name == "windows":
            return replace(self, windows=int(values[0]))
        if name == "log":
            return replace(self, remedies=replace(self.remedies, log=True))
        value = "linear" if values == ["linear"] else float(values[0])
        return replace(self, remedies=Remedies.of(**asdict(self.remedies) | {name: value}))


class FitApp(Shell):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "take_advice", "apply what the report says to try next"),
        Binding("u", "undo", "undo the last change"),
        Binding("v", "windows", "the level, the rate of return and the noise against time, and back"),
        Binding("c", "choose", "another column"),
        Binding("plus,equals_sign", "bins(1.3)", "more bins, fewer", key_display="+ -"),
        Binding("minus", "bins(0.75)"),
        Binding(
            "right",
            "lag(1)",
            "a shorter or a longer lag between the values of a pair",
            key_display="left right",
        ),
        Binding("left", "lag(-1)"),
        Binding("m", "accept_code", "take a suspected code as missing; with none left, undo that"),
        Binding("o", "left_out", "the lines that were left out"),
        Binding("D", "remedy('detrend')", "remove a trend: the one found, or a straight line; again, undo"),
        Binding("y", "remedy('cycle')", "remove the cycle that was found; with none left, undo"),
        Binding("w", "remedy('wrap')", "take x as the angle that it seems to be, or not"),
        Binding("l", "remedy('log')", "fit the logarithm, or not"),
        Binding("s", "spacing", "give each pair its own step in time, or not"),
        Binding("space", "next_page", "the next page, on a small screen"),
        Binding("e", "export", "export the tables and this screen to a new folder"),
    ]

    def __init__(
        self,
        read: Callable[[str | None, tuple[str, ...], str | None], Series],
        choices: list[Column],
        request: Request,
        analysis: Analysis | None,
        look: Look,
    ) -> None:
        """Without an `analysis`, the app begins by asking for a column."""
        super().__init__(pages.WINDOWS if request.windows else pages.VIEW, look)
        self.analysis, self._request, self._shown = analysis, request, request
        self._read, self._choices = lru_cache(maxsize=1)(read), choices
        self._given_codes = request.missing
        self._earlier: list[Request] = []
        self._fitting = threading.Lock()

    def paint_pane(self, name: str, room: Room) -> Picture:
        return pages.pane(name, room, self.analysis)

    def footer_keys(self) -> list[bars.Part]:
        series = self.analysis.series if self.analysis else None
        advice = self.analysis.advice if self.analysis and self.analysis.is_complete else []
        return [
            *([bars.key(0, "m", f"{series.suspects[0]} is missing")] if series and series.suspects else []),
            *([bars.key(1, "o", "left out")] if series and series.left_out else []),
            *([bars.key(0, "n", " ".join(advice[:2]))] if advice else []),
            *([bars.key(1, "u", "undo")] if self._earlier else []),
            bars.key(1, "v", "against time" if self.board.view is pages.VIEW else "back"),
            *([bars.key(1, "space", "page")] if len(self.board.pages) > 1 else []),
            bars.key(2, "c", "column"),
            bars.key(2, "+-", "bins"),
            bars.key(2, "←→", "lag"),
            bars.key(3, "x", "enlarge"),
            bars.key(4, "e", "export"),
            bars.key(0, "?", "help"),
            bars.key(0, "q", "quit"),
        ]

    def header_lines(self, room: Room) -> list[Line]:
        parts = [bars.words(1, f"{self.board.view.title} {self.board.page_label}".strip(), "title")]
        if self.analysis:
            fitted = self.analysis.fit
            parts += [
                *([bars.field(3, "x =", self.analysis.series.column)] if self.analysis.series.column != "x" else []),
                bars.words(4, "dx = a dt + √b dW"),
                bars.field(2, "dt", f"{fitted.dt:g}"),
                bars.field(2, "bins", str(len(fitted.raw.x))),
                bars.field(2, "lag", str(fitted.lag)),
            ]
        if self._request != self._shown:
            parts.append(bars.words(0, "fitting…", "key"))
        return [bars.bar(room, parts)]

    def on_ready(self) -> None:
        if self.analysis is None:
            self.action_choose()
        elif not self.analysis.is_complete:
            self._refit(self._request)

    def action_choose(self) -> None:
        def chosen(column: str | None) -> None:
            if column is not None:
                self._ask(replace(self._request, column=column))
            elif self.analysis is None:
                self.exit()

        dialog = self.dialog(Chooser)
        dialog.choices = self._choices
        self.push_screen(dialog, chosen)

    def action_bins(self, factor: float) -> None:
        if self.analysis:
            now = self._request.bins or len(self.analysis.fit.edges)
            self._ask(replace(self._request, bins=min(max(round(now * factor), 3), MAX_BINS)))

    def action_lag(self, change: int) -> None:
        if self.analysis and not self.board.move_cursor(change):
            self._ask(replace(self._request, lag=max(1, self._request.lag + change)))

    def action_accept_code(self) -> None:
        if self.analysis:
            suspects = self.analysis.series.suspects
            self._ask(
                replace(self._request, missing=(*self._shown.missing, suspects[0]) if suspects else self._given_codes)
            )

    def action_take_advice(self) -> None:
        if self.analysis and self.analysis.is_complete and self._request == self._shown:
            if not (advice := self.analysis.advice):
                self.tell("There is nothing more to try.")
                return
            if advice[0] == "--windows":
                self.board.open(pages.WINDOWS)
            self._ask(self._shown.advised(advice))

    def action_undo(self) -> None:
        if self._earlier:
            self._refit(replace(self._earlier.pop(), windows=self._request.windows))

    def action_windows(self) -> None:
        if self.analysis:
            self.board.open(pages.WINDOWS if self.board.view is pages.VIEW else pages.VIEW)
            self.paint_bars()
            if not self._request.windows:
                self._refit(replace(self._request, windows=self.analysis.fit.usual_windows))

    def action_remedy(self, name: str) -> None:
        if not self.analysis:
            return
        now = self._shown.remedies
        period = self._advised("cycle")
        changes: dict[str, Any] = {
            "log": not now.log,
            "detrend": None if now.detrend else self._advised("trend") or "linear",
            "cycle": (*now.cycle, period) if period and period not in now.cycle else (),
            "wrap": None if now.wrap else self._advised("wrap"),
        }
        if changes[name] == getattr(now, name):
            self.tell(f"None was found. To name a period yourself, start with --{name} PERIOD.")
        else:
            self._ask(replace(self._request, remedies=replace(now, **{name: changes[name]})))

    def _advised(self, verdict: str) -> float | str | None:
        return self.analysis.remedy(verdict) if self.analysis else None

    def action_spacing(self) -> None:
        if self.analysis:
            self._ask(replace(self._request, spacing=None if self._request.spacing == "actual" else "actual"))

    def action_left_out(self) -> None:
        if self.analysis:
            self.show_help(pages.left_out(self.analysis.series), heading="Lines left out")

    def action_next_page(self) -> None:
        self.board.open(self.board.view)

    def action_help(self) -> None:
        self.show_help([*pages.GUIDE, ("Keys", keys_of(self.BINDINGS + Shell.BINDINGS))])

    def action_export(self) -> None:
        if analysis := self.analysis:
            self.export("fit", lambda folder: write_fit(folder, analysis.completed()))

    def _ask(self, request: Request) -> None:
        """A change that `u` undoes."""
        if self.analysis and request != self._shown and self._earlier[-1:] != [self._shown]:
            self._earlier.append(self._shown)
        self._refit(request)

    def _refit(self, request: Request) -> None:
        self._request = request
        self.paint_bars()
        self.in_background("The fit", lambda: self._fit(request), failed=lambda _: self._give_up(request))

    def _fit(self, request: Request) -> None:
        with self._fitting:
            if request == self._request:  # Otherwise a later key has overtaken this one.
                series = self._read(request.column, request.missing, request.spacing)
                analysis = request.analysis(series)
                self.call_later(self._show, request, analysis)
                if request == self._request:
                    self.call_later(self._show, request, analysis.completed())

    def _show(self, request: Request, analysis: Analysis) -> None:
        self._shown, self.analysis = request, analysis
        self.board.paint()
        self.paint_bars()

    def _give_up(self, request: Request) -> None:
        if request == self._request:
            self._request = self._shown
            self._earlier = [each for each in self._earlier if each != self._shown]
