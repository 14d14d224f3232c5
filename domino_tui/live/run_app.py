"""The base class of the live app and of `watch`, which connects the keys and the screen to the threads."""

from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.timer import Timer

from domino_tui.charts.base import in_brief
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.kept import Kept
from domino_tui.charts.large_size import default_large_size
from domino_tui.charts.prediction import Prediction
from domino_tui.drawing import bars, strip
from domino_tui.drawing.look import Look
from domino_tui.drawing.picture import Line, Picture, Room
from domino_tui.export import folders
from domino_tui.live import header, panes
from domino_tui.live.guide import help_sections
from domino_tui.live.header import Selection
from domino_tui.live.pages import STRIP, VIEWS, view_of
from domino_tui.live.plot_scheduler import PlotScheduler
from domino_tui.live.run_thread import PendingFrame, RunThread
from domino_tui.live.step_dialog import StepDialog
from domino_tui.live.theory_cache import TheoryCache, TheoryKey
from domino_tui.live.worker.frame import Activity
from domino_tui.live.worker.player import Player
from domino_tui.live.worker.replay import PlayerCommand, Replays
from domino_tui.live.worker.run_source import RunSource
from domino_tui.live.worker.settings import Settings
from domino_tui.shell.app import Shell
from domino_tui.shell.help import Section, keys_of
from domino_tui.strip.recorder import Pane
from domino_tui.text.names import THEORIES
from domino_tui.text.presets import preset_of

# A notice is cleared after this long, unless it is an error or the run is paused.
_NOTICE_SECONDS = 8
_CAPTION_MARGINS = 2  # One cell on each side.
# The caption while the kernels are being compiled, from the longest wording to the shortest.
_COMPILING_CAPTIONS = (
    "First start: compiling the engine for this machine ({compilation}). Jumps wait for it.",
    "First start: compiling the engine ({compilation}). Jumps wait for it.",
    "First start: compiling {compilation}.",
)


class RunApp(Shell):
    """Shows the views of a run, and has the keys that play it, replay it and move around in it.

    Everything is drawn from `frame`, the latest frame of the run thread. `replays` belongs to that thread, so its
    methods are called only through `run_thread.send`. With `at`, the app opens on a replay of that step.

    A subclass supplies `FIRST_STEPS`, `header_lines` and `footer_keys_outside_replay`.
    """

    # The descriptions are the help's list of keys. Keys that share a line there have one description between them.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "toggle_pause", "pause or continue; during a jump, end the jump"),
        Binding("s", "step", "take one step"),
        Binding("a", "seek_avalanche", "go on to the next avalanche"),
        Binding("A", "seek_large_avalanche", "go on to the next avalanche that is large for this rule"),
        Binding(
            "b",
            "step_back",
            "undo one step; this works at least 10,000 times, and further back, or past a resume, it opens a replay",
        ),
        Binding("plus,equals_sign", "faster", "go faster or slower", key_display="+ -"),
        Binding("minus", "slower"),
        Binding("m", "toggle_full_speed", "switch to full speed, or back"),
        Binding("f", "jump", "jump ahead by ten million steps"),
        Binding("g", "go_to_step", "replay any step, earlier or later; esc returns to the run"),
        Binding("G", "go_to_largest_avalanche", "replay the run's largest avalanche slowly, and pause on it"),
        Binding("left", "pan(-1)", "pan the strip", key_display="left right"),
        Binding("right", "pan(1)"),
        Binding("z", "zoom(False)", "zoom the strip out or in", key_display="z Z"),
        Binding("Z", "zoom(True)"),
        Binding(
            "1",
            "view('overview')",
            "show the Overview, Micro, Meso, Macro, Ito or Forecast view; press the digit again for its next page",
            key_display="1-6",
        ),
        Binding("2", "view('micro')"),
        Binding("3", "view('meso')"),
        Binding("4", "view('macro')"),
        Binding("5", "view('ito')"),
        Binding("6", "view('forecast')"),
        Binding(
            "left_square_bracket",
            "change_large_size(-1)",
            "halve or double the size from which an avalanche counts as large, for the waits and the forecast",
            key_display="[ ]",
        ),
        Binding("right_square_bracket", "change_large_size(1)"),
        Binding("t", "next_theory", "switch to the next theory: paper, exact or printed"),
        Binding(
            "k",
            "keep",
            "keep this run's points on the panes, to compare them with another run; press it again to drop them",
        ),
        Binding("e", "export", "export each pane's data and this screen to a new folder"),
    ]
    # The section of the help that says what to do first.
    FIRST_STEPS: ClassVar[Section]

    def __init__(self, source: RunSource, look: Look, settings: Settings, at: int | None = None) -> None:
        frame = source.frame()
        super().__init__(view_of(settings.view, frame.snapshot.size, frame.snapshot.rule), look)
        self.frame = frame
        self.theory_name = settings.theory
        self.kept: Kept | None = None  # An earlier run, whose points are shown for comparison.
        self._view_name = settings.view
        self._chosen_large_size: int | None = None  # None until the user chooses one for this ring and rule.

        self.replays = Replays(source, look.fps)
        self.run_thread = RunThread(self.replays, self.post_message, look.fps)
        self._theories = TheoryCache(self, self.run_thread.kernels_compiled)
        self._plots = PlotScheduler(self)

        self._strip_pane = Pane()  # The room for the strip, as it was last sent to the run thread.
        self._frame_retry_timer: Timer | None = None
        self._notice_timer: Timer | None = None

        if at is not None:
            self.run_thread.send(lambda: self.replays.go_to(at))

    @property
    def prediction(self) -> Prediction:
        """What the chosen theory says of the run so far. Reading this has the rest computed in the background."""
        snapshot = self.frame.snapshot
        return self._theories.get(TheoryKey(self.theory_name, snapshot.size, snapshot.rule, snapshot.seed))

    @property
    def selection(self) -> Selection:
        """The chosen view, page and theory, for the header."""
        return Selection(self.board.view, self.board.page_label, self.theory_name)

    @property
    def large_size(self) -> int:
        """The size from which an avalanche counts as large, in the panes of the waits and of the forecast."""
        return self._chosen_large_size or default_large_size(self.frame.snapshot)

    @property
    def _shows_large_avalanches(self) -> bool:
        """Whether some pane on the screen depends on `large_size`."""
        return any(CATALOGUE[name].follows_large_size for name in self.board.places if name != STRIP)

    # What is drawn

    def paint_pane(self, name: str, room: Room) -> Picture:
        prediction = self.prediction
        if self.board.view is VIEWS["ito"]:
            self._theories.update_measurements(self.frame.snapshot)
        return panes.draw_pane(name, room, self.frame, prediction, self.kept, self.large_size)

    def footer_keys(self) -> list[bars.Part]:
        if self.frame.replay_step is None:
            return self.footer_keys_outside_replay()
        # The numbers are ranks. On a narrow screen, the keys with the highest are dropped first.
        return [
            bars.key(0, "esc", "back to the run"),
            bars.key(0, "space", self.space_key_label),
            bars.key(1, "s", "step"),
            bars.key(1, "b", "back"),
            bars.key(2, "a", "avalanche"),
            bars.key(3, "g", "go to"),
            bars.key(4, "+-", "speed"),
            bars.key(4, "←→", "pan"),
            bars.key(4, "z", "zoom"),
            *self.large_size_keys(),
            bars.key(0, "?", "help"),
            bars.key(0, "q", "quit"),
        ]

    def footer_keys_outside_replay(self) -> list[bars.Part]:
        """Return the keys to list on the last line of the screen while there is no replay."""
        raise NotImplementedError

    def large_size_keys(self) -> list[bars.Part]:
        """Return the footer's entry for [ and ], or none if they would change no pane on the screen."""
        has_a_choice = len(self.frame.snapshot.forecast_sizes) > 1
        if not has_a_choice or not self._shows_large_avalanches:
            return []
        # In the other views it gives way to the key for the presets.
        rank = 1 if self.board.view is VIEWS["forecast"] else 4
        return [bars.key(rank, "[ ]", "size")]

    @property
    def space_key_label(self) -> str:
        """The footer's word for what the space bar would do now."""
        if self.frame.activity is Activity.PAUSED:
            return "run"
        if self.frame.activity in (Activity.RUNNING, Activity.STARTING):
            return "pause"
        return "stop"

    def caption(self, room: Room) -> Line:
        compilation = self.run_thread.compilation
        if compilation is not None and not self.board.focused:
            wordings = [caption.format(compilation=compilation) for caption in _COMPILING_CAPTIONS]
            wording = room.fitting(wordings, room.width - _CAPTION_MARGINS)
            return [(f" {wording}", "hint")]
        return super().caption(room)

    def view_caption(self) -> list[str]:
        """Return the wordings, longest first, of what to notice in the view and of why any curves are left out."""
        snapshot = self.frame.snapshot
        if self.frame.replay_step is not None:
            return [
                f"The strip is a replay. The statistics are still the run's, at step {snapshot.step:,}.",
                "Only the strip is a replay.",
            ]

        # The Overview has no caption of its own, and takes the preset's.
        own_caption = self.board.view.caption
        preset = preset_of(snapshot.size, snapshot.rule)
        overview_caption = preset.notice if preset else "The lattice, and its statistics."
        what_to_notice = own_caption or overview_caption

        reasons = [picture.no_theory for picture in self.board.pictures if picture.no_theory]
        if not reasons:
            return [f"{what_to_notice} Tab explains each pane.", what_to_notice]
        commonest_reason = max(reasons, key=reasons.count)
        why_left_out = f"Curves are left out: {in_brief(commonest_reason)}."
        short_wording = why_left_out if own_caption else what_to_notice
        return [f"{what_to_notice} {why_left_out}", short_wording]

    # Starting and stopping the threads

    def on_ready(self) -> None:
        """Start the threads, but only after the first frame, so that it has the processor to itself."""
        # An error in the run thread ends the app, which then saves the run and prints the traceback.
        self.call_after_refresh(self.run_worker, self.run_thread.run, thread=True)
        self.call_after_refresh(self._theories.start)
        self.call_after_refresh(self.in_background, "Compiling the engine", self._compile_kernels)

    def _compile_kernels(self) -> None:
        self.run_thread.compile_kernels(self.frame.snapshot.rule)

    def on_unmount(self) -> None:
        self.stop_threads()

    def stop_threads(self) -> None:
        self._theories.stop()
        self.run_thread.stop()

    # Messages from the threads and from the board

    def on_run_thread_frame_ready(self) -> None:
        self._show_frame_if_possible()

    def on_run_thread_notice(self, notice: RunThread.Notice) -> None:
        self.show_notice(notice.text, failure=notice.is_error)
        if self._notice_timer:
            self._notice_timer.stop()
        if self.frame.activity is not Activity.PAUSED and not notice.is_error:
            self._notice_timer = self.set_timer(_NOTICE_SECONDS, lambda: self.show_notice(None))

    def on_run_thread_error_cleared(self, cleared: RunThread.ErrorCleared) -> None:
        self.withdraw_notice(cleared.text)

    def on_theory_cache_updated(self) -> None:
        self._plots.redraw_all()

    def on_board_rearranged(self) -> None:
        self._send_strip_size()

    # Showing a frame

    def _show_frame_if_possible(self) -> None:
        """Take the pending frame and show it, unless a dialog is open or the link to the terminal is behind."""
        dialog_is_open = len(self.screen_stack) > 1
        if dialog_is_open:
            return  # Each dialog requests a frame when it closes.

        if self.link is not None:
            # An urgent frame, such as the answer to a key, may overspend the link's budget.
            must_wait_for_budget = self.link.delay > 0 and not self.run_thread.frame_is_urgent
            if self.link.stalled or must_wait_for_budget:
                if self._frame_retry_timer is None:
                    self._frame_retry_timer = self.set_timer(self.link.delay, self._retry_frame)
                return

        pending = self.run_thread.take_frame()
        if pending is not None:
            self._show_frame(pending)

    def _retry_frame(self) -> None:
        self._frame_retry_timer = None
        self._show_frame_if_possible()

    def _show_frame(self, pending: PendingFrame) -> None:
        """Draw the strip and the bars of a new frame at once, and leave its plots to the scheduler."""
        previous = self.frame
        self.frame = pending.frame
        snapshot = self.frame.snapshot

        if snapshot.size != previous.snapshot.size or snapshot.rule != previous.snapshot.rule:
            self._chosen_large_size = None
            # The Overview has other panes under other rules.
            view = view_of(self._view_name, snapshot.size, snapshot.rule)
            if view is not self.board.view:
                self.board.open(view)

        self._send_strip_size()
        if self.frame.strip != previous.strip:
            self.board.paint([STRIP])
        self.paint_bars()

        if pending.changes_plots:
            self._plots.redraw_all()
        elif snapshot is not previous.snapshot:
            self._plots.redraw_oldest()

    def _send_strip_size(self) -> None:
        """Tell the run thread how much room the strip has, if that has changed. A hidden strip has no rows."""
        if STRIP in self.board.places:
            space = strip.Space.of(self.board.room(STRIP), self.frame.snapshot.size)
            pane = Pane(space.columns, space.rows, space.ring_columns)
        else:
            pane = self._strip_pane._replace(rows=0)
        if pane != self._strip_pane:
            self._strip_pane = pane
            self.run_thread.send(lambda: self.replays.resize(pane), changes_plots=False)

    # The keys that play the run or the replay

    def _send_to_player(self, command: PlayerCommand, changes_plots: bool = True) -> None:
        self.run_thread.send(lambda: self.replays.dispatch(command), changes_plots)

    def action_toggle_pause(self) -> None:
        self.run_thread.send(self.replays.toggle_pause)

    def action_step(self) -> None:
        self._send_to_player(Player.step)

    def action_step_back(self) -> None:
        self.run_thread.send(self.replays.step_back)

    def action_seek_avalanche(self) -> None:
        self._send_to_player(Player.seek_avalanche)

    def action_seek_large_avalanche(self) -> None:
        self._send_to_player(Player.seek_large_avalanche)

    def action_jump(self) -> None:
        self._send_to_player(Player.jump)

    def action_faster(self) -> None:
        self._send_to_player(Player.faster, changes_plots=False)

    def action_slower(self) -> None:
        self._send_to_player(Player.slower, changes_plots=False)

    def action_toggle_full_speed(self) -> None:
        self._send_to_player(Player.toggle_full_speed, changes_plots=False)

    # The keys that begin and end a replay

    def action_go_to_step(self) -> None:
        def go_to(step: int | None) -> None:
            if step is None:
                self.run_thread.request_frame()
            else:
                self._bring_strip_on_screen()
                self.run_thread.send(lambda: self.replays.go_to(step))

        self.push_screen(self.dialog(StepDialog), go_to)

    def action_go_to_largest_avalanche(self) -> None:
        self._bring_strip_on_screen()
        self.run_thread.send(self.replays.go_to_largest_avalanche)

    def _bring_strip_on_screen(self) -> None:
        """Open the Micro view unless the strip is showing, because a replay changes nothing but the strip."""
        if STRIP not in self.board.places:
            self.action_view("micro")
            self._send_strip_size()

    def action_shrink(self) -> None:
        """Handle Esc, which leaves an enlarged pane first, and then a replay."""
        if not self.board.enlarged:
            self.run_thread.send(self.replays.leave)
        super().action_shrink()

    # The keys that choose what is shown

    def action_pan(self, direction: int) -> None:
        """Move the cursor of an enlarged plot, or else the strip's window: to the left for −1, to the right for +1."""
        has_cursor = self.board.move_cursor(direction)
        if not has_cursor:
            self.run_thread.send(lambda: self.replays.recorder.pan(direction), changes_plots=False)

    def action_zoom(self, inwards: bool) -> None:
        self.run_thread.send(lambda: self.replays.recorder.zoom(inwards), changes_plots=False)

    def action_view(self, name: str) -> None:
        self._view_name = name
        snapshot = self.frame.snapshot
        self.board.open(view_of(name, snapshot.size, snapshot.rule))

    def action_change_large_size(self, direction: int) -> None:
        """Count avalanches as large from the next smaller (−1) or the next larger (+1) size that the run tallies."""
        snapshot = self.frame.snapshot
        sizes = snapshot.forecast_sizes
        index = sizes.index(self.large_size) + direction
        if index < 0:
            self.show_notice(f"w ≥ {sizes[0]:,} is the smallest size for which waits are counted.")
            return
        if index == len(sizes):
            self.show_notice(f"w ≥ {sizes[-1]:,} is the largest size for which waits are counted on this ring.")
            return

        self._chosen_large_size = sizes[index]
        if self._shows_large_avalanches:
            self._plots.redraw_all()
        else:
            self.show_notice(f"Large now means w ≥ {sizes[index]:,}. Press 6 for the forecast of such avalanches.")

    def action_next_theory(self) -> None:
        next_index = (THEORIES.index(self.theory_name) + 1) % len(THEORIES)
        self.choose_theory(THEORIES[next_index])

    def choose_theory(self, name: str) -> None:
        """Compare the run with this theory from now on."""
        self.theory_name = name
        self.paint_bars()
        self._plots.redraw_all()

    def action_keep(self) -> None:
        """Keep the run's points on the panes, or drop those that are kept."""
        if self.kept:
            self.kept = None
            self.show_notice("Dropped the kept points.")
        else:
            snapshot = self.frame.snapshot
            name = header.preset_title(snapshot) or str(snapshot.rule)
            self.kept = Kept(name, snapshot, self.prediction, self.frame.provisional)
            self.show_notice("Kept this run's points, to compare with another run. Press k to drop them.")
        self._plots.redraw_all()

    # Help and export

    def action_help(self) -> None:
        keys = keys_of([*self.BINDINGS, *RunApp.BINDINGS, *Shell.BINDINGS])
        sections = help_sections(self.board.view, self.board.focused, self.FIRST_STEPS, keys)
        self.show_help(sections, closed=lambda _: self.run_thread.request_frame())

    def action_export(self) -> None:
        # The export is written in the background, so what it is to hold is fixed now.
        snapshot = self.frame.snapshot
        strip_view = self.frame.strip
        theory_name = self.theory_name
        large_size = self.large_size
        pooled_memory = self.prediction.pooled_memory

        def write(folder: Path) -> None:
            folders.write_run(folder, snapshot, theory_name, strip_view, lambda: strip_view, large_size, pooled_memory)

        self.export(f"{snapshot.seed}-{snapshot.step}", write)
