"""The views of a run, with the wiring between the worker threads and the screen."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.timer import Timer

from domino_tui.charts.base import in_brief
from domino_tui.charts.kept import Kept
from domino_tui.charts.prediction import Prediction
from domino_tui.drawing import bars, strip
from domino_tui.drawing.look import Look
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.export import folders
from domino_tui.live import header, panes
from domino_tui.live.guide import guide
from domino_tui.live.header import Showing
from domino_tui.live.pages import STRIP, TWINS, VIEWS, view_of
from domino_tui.live.run_thread import RunThread
from domino_tui.live.step_dialog import StepDialog
from domino_tui.live.theorist import Question, Theorist
from domino_tui.live.worker.frame import Activity
from domino_tui.live.worker.replay import Replays
from domino_tui.live.worker.run_source import RunSource
from domino_tui.live.worker.settings import Settings
from domino_tui.shell.app import Shell
from domino_tui.shell.help import Section, keys_of
from domino_tui.strip.recorder import Pane
from domino_tui.text.names import THEORIES
from domino_tui.text.presets import preset_of

_NOTICE_SECONDS = 8
_UPDATE_SECONDS = 0.025
_COMPILING = (
    "First start: compiling the engine for this machine, which takes some ten seconds. Jumps wait for it.",
    "First start: compiling the engine for this machine. Jumps wait for it.",
    "First start: compiling the engine.",
)


class RunApp(Shell):
    """What the live app and `watch` share."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "play('toggle_pause')", "pause or go on"),
        Binding("s", "play('step')", "one step"),
        Binding("a", "play('seek_avalanche')", "on to the next avalanche"),
        Binding("A", "play('seek_large_avalanche')", "on to the next large one, by a size that suits the rule"),
        Binding("b", "play('step_back')", "one step back; past the last 10,000 or so, as a replay"),
        Binding("plus,equals_sign", "speed('faster')", "faster, slower", key_display="+ -"),
        Binding("minus", "speed('slower')"),
        Binding("m", "speed('toggle_full_speed')", "full speed, and back"),
        Binding("f", "play('jump')", "jump ahead ten million steps"),
        Binding("g", "go_to", "go to any step, as a replay; esc returns to the run"),
        Binding("G", "go_to_the_largest", "replay the run's largest avalanche, slowly"),
        Binding("left", "pan(-1)", "pan the strip", key_display="left right"),
        Binding("right", "pan(1)"),
        Binding("z", "zoom(False)", "zoom the strip out, and in", key_display="z Z"),
        Binding("Z", "zoom(True)"),
        Binding(
            "1", "view('overview')", "Overview, Micro, Meso, Macro, Ito; again for a second page", key_display="1-5"
        ),
        *(Binding(str(number), f"view('{name}')") for number, name in enumerate(VIEWS, 1) if number > 1),
        Binding("t", "next_theory", "next theory"),
        Binding("k", "keep", "keep this run's points on the panes, to compare; again, to drop them"),
        Binding("e", "export", "export each pane's data and this screen to a new folder"),
    ]
    # The help's paragraph on what to do first.
    FIRST_STEPS: ClassVar[Section]

    def __init__(self, source: RunSource, look: Look, settings: Settings, at: int | None = None) -> None:
        frame = source.frame()
        super().__init__(view_of(settings.view, frame.run.size, frame.run.rule), look)
        self.frame, self.model, self._view_name = frame, settings.theory, settings.view
        self.replays = Replays(source, look.fps)
        self.run_thread = RunThread(self.replays, self.post_message, look.fps)
        self.theorist = Theorist(self, self.run_thread.compiled)
        self.kept: Kept | None = None
        self._pane = Pane()
        self._stale: list[str] = []
        self._retry: Timer | None = None
        self._expiry: Timer | None = None
        if at is not None:
            self.run_thread.send(lambda: self.replays.go_to(at))

    @property
    def prediction(self) -> Prediction:
        run = self.frame.run
        return self.theorist.ask(Question(self.model, run.size, run.rule, run.seed))

    @property
    def showing(self) -> Showing:
        return Showing(self.board.view, self.board.page_label, self.model)

    def paint_pane(self, name: str, room: Room) -> Picture:
        prediction = self.prediction
        if self.board.view is VIEWS["ito"]:
            self.theorist.measure(self.frame.run)
        return panes.pane(name, room, self.frame, prediction, self.kept)

    def footer_keys(self) -> list[bars.Part]:
        if self.frame.replay_step is None:
            return self.own_keys()
        return [
            bars.key(0, "esc", "back to the run"),
            bars.key(0, "space", self.space_will),
            bars.key(1, "s", "step"),
            bars.key(1, "b", "back"),
            bars.key(2, "a", "avalanche"),
            bars.key(3, "g", "go to"),
            bars.key(4, "+-", "speed"),
            bars.key(4, "←→", "pan"),
            bars.key(4, "z", "zoom"),
            bars.key(0, "?", "help"),
            bars.key(0, "q", "quit"),
        ]

    def own_keys(self) -> list[bars.Part]:
        """The footer outside a replay."""
        raise NotImplementedError

    @property
    def space_will(self) -> str:
        return {Activity.PAUSED: "run", Activity.RUNNING: "pause", Activity.STARTING: "pause"}.get(
            self.frame.activity, "stop"
        )

    def caption(self, room: Room) -> Line:
        if self.run_thread.compiling and not self.board.focused:
            return [(f" {room.fitting(_COMPILING, room.width - 2)}", "hint")]
        return super().caption(room)

    def view_caption(self) -> list[str]:
        """What to notice; and why curves are missing, once for all the panes."""
        run, reasons = self.frame.run, [picture.no_theory for picture in self.board.pictures if picture.no_theory]
        if self.frame.replay_step is not None:
            return [
                f"The strip is a replay. The statistics are still the run's, at step {run.step:,}.",
                "Only the strip is a replay.",
            ]
        preset = preset_of(run.size, run.rule)
        about = self.board.view.caption or (preset.notice if preset else "The lattice, and its statistics.")
        if not reasons:
            return [f"{about} Tab explains each pane.", about]
        missing = f"Curves are left out: {in_brief(max(reasons, key=reasons.count))}."
        return [f"{about} {missing}", missing if self.board.view.caption else about]

    def stop_threads(self) -> None:
        self.theorist.stop()
        self.run_thread.stop()

    def on_ready(self) -> None:
        # Only now, so that the first frame has the processor to itself.
        # A failure of this thread ends the app, which then saves the run and prints the traceback.
        self.call_after_refresh(self.run_worker, self.run_thread.run, thread=True)
        self.call_after_refresh(self.theorist.start)
        self.call_after_refresh(
            self.in_background, "Compiling the engine", lambda: self.run_thread.compile(self.frame.run.rule)
        )

    def on_unmount(self) -> None:
        self.stop_threads()

    def on_board_rearranged(self) -> None:
        self._fit_strip()

    def on_run_thread_frame_offered(self) -> None:
        if len(self.screen_stack) > 1:
            return
        # A frame that answers a key goes out whatever the budget; the others wait for the link.
        if self.link and (self.link.stalled or (self.link.delay and not self.run_thread.answering)):
            self._retry = self._retry or self.set_timer(self.link.delay, self._try_again)
        elif offer := self.run_thread.take():
            previous, self.frame = self.frame, offer.frame
            run = self.frame.run
            if (run.size, run.rule) != (previous.run.size, previous.run.rule):
                self._follow_the_rule()
            self._fit_strip()
            if self.frame.strip != previous.strip:
                self.board.paint([STRIP])
            self.paint_bars()
            if offer.changes_plots:
                self._redraw()
            elif self.frame.run is not previous.run:
                self._redraw_the_stalest()

    def on_run_thread_noticed(self, message: RunThread.Noticed) -> None:
        self.tell(message.words, message.failure)
        if self._expiry:
            self._expiry.stop()
        if self.frame.activity is not Activity.PAUSED and not message.failure:
            self._expiry = self.set_timer(_NOTICE_SECONDS, lambda: self.tell(None))

    def on_run_thread_mended(self, message: RunThread.Mended) -> None:
        self.take_back(message.words)

    def on_theorist_answered(self) -> None:
        self._redraw()

    def action_play(self, command: str) -> None:
        self.run_thread.send(lambda: self.replays.obey(command))

    def action_speed(self, command: str) -> None:
        self.run_thread.send(lambda: self.replays.obey(command), changes_plots=False)

    def action_go_to(self) -> None:
        def chosen(step: int | None) -> None:
            self.run_thread.send(lambda: None if step is None else self.replays.go_to(step))

        self.push_screen(self.dialog(StepDialog), chosen)

    def action_go_to_the_largest(self) -> None:
        self.run_thread.send(self.replays.go_to_the_largest)

    def action_shrink(self) -> None:
        """Esc leaves an enlarged pane first, and then a replay."""
        if not self.board.enlarged:
            self.run_thread.send(self.replays.leave)
        super().action_shrink()

    def action_pan(self, direction: int) -> None:
        if not self.board.move_cursor(direction):
            self.run_thread.send(lambda: self.replays.recorder.pan(direction), changes_plots=False)

    def action_zoom(self, inwards: bool) -> None:
        self.run_thread.send(lambda: self.replays.recorder.zoom(inwards), changes_plots=False)

    def action_view(self, name: str) -> None:
        self._view_name = name
        self.board.open(view_of(name, self.frame.run.size, self.frame.run.rule))

    def action_next_theory(self) -> None:
        self.choose_theory(THEORIES[(THEORIES.index(self.model) + 1) % len(THEORIES)])

    def choose_theory(self, model: str) -> None:
        self.model = model
        self.paint_bars()
        self._redraw()

    def action_keep(self) -> None:
        run = self.frame.run
        if self.kept:
            self.kept = None
            self.tell("Dropped the kept points.")
        else:
            self.kept = Kept(header.name_of(run) or str(run.rule), run, self.prediction, self.frame.provisional)
            self.tell("Kept this run's points, to compare with another's. k drops them.")
        self._redraw()

    def action_help(self) -> None:
        keys = keys_of([*self.BINDINGS, *RunApp.BINDINGS, *Shell.BINDINGS])
        sections = guide(self.board.view, self.board.focused, self.FIRST_STEPS, keys)
        self.show_help(sections, closed=lambda _: self.run_thread.ask_for_a_frame())

    def action_export(self) -> None:
        run, view, model = self.frame.run, self.frame.strip, self.model
        self.export(f"{run.seed}-{run.step}", lambda folder: folders.write_run(folder, run, model, view, lambda: view))

    def _follow_the_rule(self) -> None:
        view = view_of(self._view_name, self.frame.run.size, self.frame.run.rule)
        if view is not self.board.view:
            self.board.open(view)

    def _paint(self, names: list[str]) -> None:
        """These plots and their twins, and the caption, which may be of one of them."""
        painted = {*names}.union(*(twins for twins in TWINS if twins & {*names}))
        self.board.paint(painted)
        self._stale = [name for name in self._stale if name not in painted]
        self.paint_bars()

    def _try_again(self) -> None:
        self._retry = None
        self.on_run_thread_frame_offered()

    def _fit_strip(self) -> None:
        """Tell the worker how much of the lattice shows: no rows at all while the strip is hidden."""
        pane = self._pane._replace(rows=0)
        if STRIP in self.board.places:
            space = strip.Space.of(self.board.room(STRIP), self.frame.run.size)
            pane = Pane(space.columns, space.rows, space.ring_columns)
        if pane != self._pane:
            self._pane = pane
            self.run_thread.send(lambda: self.replays.resize(pane), changes_plots=False)

    def _redraw_the_stalest(self) -> None:
        """Just enough plots in each frame that all of them have a turn within `plot_seconds`."""
        plots = [name for name in self.board.older_than(self.look.plot_seconds) if name != STRIP]
        frames = self.look.plot_seconds * self.look.fps
        self._paint(plots[: 1 + int(len(self.board.places) / frames)])

    def _redraw(self) -> None:
        """Draw every plot again, one at a time between keys, so that holding a key down stays smooth."""
        idle = not self._stale
        self._stale = [name for name in self.board.older_than(0) if name != STRIP]
        if idle and self._stale:
            # The bars go out first, in the screen's next update.
            self.set_timer(_UPDATE_SECONDS, self._redraw_next)

    def _redraw_next(self) -> None:
        self._paint(self._stale[:1])
        if self._stale:
            self.call_after_refresh(self._redraw_next)
