"""The live app: its keys, and the wiring between the worker threads and the screen."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.timer import Timer

from domino_tui.charts.scene import Prediction
from domino_tui.driver import Driver
from domino_tui.lab.experiment import Experiment
from domino_tui.look import Look
from domino_tui.shell import Shell
from domino_tui.theorist import Question, Theorist
from domino_tui.views import live
from domino_tui.views.guide import guide
from domino_tui.views.help import keys_of
from domino_tui.views.pages import STRIP, VIEWS
from domino_tui.widgets import strip
from domino_tui.widgets.picture import Line, Picture, Room
from engine.theories import MODELS

_NOTICE_SECONDS = 8
_UPDATE_SECONDS = 0.025


class DominoApp(Shell):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "do('toggle_pause')", "pause or go on"),
        Binding("s", "do('step')", "one step"),
        Binding("a", "do('seek_avalanche')", "on to the next avalanche"),
        Binding("b", "do('step_back')", "one step back, through at least the last 10,000"),
        Binding("plus,equals_sign", "speed('faster')", "faster, slower", key_display="+ -"),
        Binding("minus", "speed('slower')"),
        Binding("m", "speed('full')", "full speed, and back"),
        Binding("f", "do('jump')", "jump ahead ten million steps"),
        Binding("c", "do('clear')", "clear the statistics, keep the lattice"),
        Binding("r", "reset(True)", "reset with the same seed, or with a new one", key_display="r R"),
        Binding("R", "reset(False)"),
        Binding("u", "do('bring_back')", "bring back the longest run that a reset replaced"),
        Binding("left", "pan(-1)", "pan the strip", key_display="left right"),
        Binding("right", "pan(1)"),
        Binding("z", "zoom(False)", "zoom the strip out, and in", key_display="z Z"),
        Binding("Z", "zoom(True)"),
        Binding(
            "1",
            "view('overview')",
            "Overview, Micro, Meso, Macro, Ito; again for a second page",
            key_display="1-5",
        ),
        *(Binding(str(number), f"view('{name}')") for number, name in enumerate(VIEWS, 1) if number > 1),
        Binding("t", "next_theory", "next theory"),
        Binding("p", "parameters", "parameters: size, seed and rule"),
        Binding("e", "export", "export each pane's data and this screen to a new folder"),
        Binding("w", "do('save')", "write a checkpoint now (the app also saves by itself)"),
    ]
    FOOTER: ClassVar[list[tuple[int, str, str]]] = [
        (1, "space", "pause"),
        (3, "s", "step"),
        (5, "a", "avalanche"),
        (6, "b", "back"),
        (3, "+-", "speed"),
        (3, "m", "max"),
        (2, "f", "jump"),
        (7, "z", "zoom"),
        (8, "r", "reset"),
        (2, "1-5", "views"),
        (4, "t", "theory"),
        (6, "tab x", "enlarge"),
        (5, "p", "parameters"),
        (7, "e", "export"),
        (0, "?", "help"),
        (0, "q", "quit"),
    ]

    def __init__(self, experiment: Experiment, look: Look, view: str = "overview", model: str = "paper") -> None:
        super().__init__(VIEWS[view], look)
        self.frame, self.model = experiment.frame("starting"), model
        self.driver = Driver(experiment, self.post_message, look.fps)
        self.theorist = Theorist(self.post_message, self.driver.compiled)
        self._window = (0, 0)
        self._stale: list[str] = []
        self._retry: Timer | None = None
        self._expiry: Timer | None = None

    @property
    def prediction(self) -> Prediction:
        run = self.frame.run
        return self.theorist.ask(Question(self.model, run.size, run.rule, run.seed))

    def paint_pane(self, name: str, room: Room) -> Picture:
        return live.pane(name, room, self.frame, self.prediction)

    def header_lines(self, room: Room) -> list[Line]:
        return live.header(room, self.frame, self.model, self.board.view, self.board.page_label)

    def on_ready(self) -> None:
        # Only now, so that the first frame has the processor to itself.
        self.call_after_refresh(self.driver.start)
        self.call_after_refresh(self.theorist.start)

    def on_unmount(self) -> None:
        self.theorist.stop()
        self.driver.stop()

    def on_board_rearranged(self) -> None:
        self._fit_strip()

    def on_driver_frame_offered(self) -> None:
        if len(self.screen_stack) > 1:
            return
        # A frame that answers a key goes out whatever the budget; the others wait for the link.
        if self.link and (self.link.stalled or (self.link.delay and not self.driver.answering)):
            self._retry = self._retry or self.set_timer(self.link.delay, self._try_again)
        elif offer := self.driver.take():
            self.frame, redraw = offer
            self._fit_strip()
            self.board.paint([STRIP])
            self.paint_bars()
            if redraw:
                self._redraw()
            else:
                plots = [name for name in self.board.older_than(self.look.plot_seconds) if name != STRIP]
                self.board.paint(plots[: 1 + int(len(self.board.places) / self.look.plot_seconds / self.look.fps)])

    def on_driver_noticed(self, message: Driver.Noticed) -> None:
        self.tell(message.words, message.failure)
        if self._expiry:
            self._expiry.stop()
        if self.frame.moving and not message.failure:
            self._expiry = self.set_timer(_NOTICE_SECONDS, lambda: self.tell(None))

    def on_driver_crashed(self, message: Driver.Crashed) -> None:
        raise message.error

    def on_theorist_answered(self) -> None:
        self._redraw()

    def action_do(self, command: str) -> None:
        self.driver.send(getattr(Experiment, command))

    def action_speed(self, change: str) -> None:
        self.driver.send(lambda experiment: experiment.change_speed(change), redraw=False)

    def action_pan(self, direction: int) -> None:
        self.driver.send(lambda experiment: experiment.recorder.pan(direction), redraw=False)

    def action_zoom(self, inwards: bool) -> None:
        self.driver.send(lambda experiment: experiment.recorder.zoom(inwards), redraw=False)

    def action_reset(self, same_seed: bool) -> None:
        self.driver.send(lambda experiment: experiment.reset(same_seed))

    def action_view(self, name: str) -> None:
        self.board.open(VIEWS[name])

    def action_next_theory(self) -> None:
        self.model = MODELS[(MODELS.index(self.model) + 1) % len(MODELS)]
        self.paint_bars()
        self._redraw()

    def action_parameters(self) -> None:
        from domino_tui.views.parameters import Parameters, Settings

        def chosen(settings: Settings | None) -> None:
            self.driver.send(lambda experiment: experiment.restart(*settings) if settings else None)

        run, dialog = self.frame.run, self.dialog(Parameters)
        dialog.current = Settings(run.size, run.seed, run.rule)
        self.push_screen(dialog, chosen)

    def action_help(self) -> None:
        sections = guide(self.board.view, self.board.focused, keys_of(self.BINDINGS + Shell.BINDINGS))
        self.show_help(sections, closed=lambda _: self.driver.send(lambda _: None))

    def action_export(self) -> None:
        from domino_tui import export

        run, view, model = self.frame.run, self.frame.strip, self.model
        self.export(f"{run.seed}-{run.step}", lambda folder: export.write_run(folder, run, model, view))

    def _try_again(self) -> None:
        self._retry = None
        self.on_driver_frame_offered()

    def _fit_strip(self) -> None:
        """Tell the worker how much of the lattice shows: no rows at all while the strip is hidden."""
        shown = STRIP in self.board.places
        window = strip.window(self.board.room(STRIP), self.frame.run.size) if shown else (self._window[0] or 80, 0)
        if window != self._window:
            self._window = window
            self.driver.send(lambda experiment: experiment.recorder.resize(*window), redraw=False)

    def _redraw(self) -> None:
        """Draw every plot again, two at a time between keys, so that holding a key down stays smooth."""
        idle = not self._stale
        self._stale = [name for name in self.board.older_than(0) if name != STRIP]
        if idle and self._stale:
            # The bars go out first, in the screen's next update.
            self.set_timer(_UPDATE_SECONDS, self._redraw_next)

    def _redraw_next(self) -> None:
        self.board.paint(self._stale[:2])
        del self._stale[:2]
        if self._stale:
            self.call_after_refresh(self._redraw_next)
