"""What reaches the screen and when: pending frames, the turns of the plots, and theories from the background."""

import threading
from contextlib import suppress
from types import SimpleNamespace

from domino_tui.charts.prediction import Prediction
from domino_tui.drawing.look import Look
from domino_tui.live.plot_scheduler import PlotScheduler
from domino_tui.live.run_thread import RunThread
from domino_tui.live.theory_cache import TheoryCache, TheoryKey
from domino_tui.live.worker.replay import Replays
from engine import Rule
from tests.domino_tui.live.test_worker import paused_experiment
from tests.running import advanced_run


class EndOfLoop(Exception):
    """Raised in the run thread's loop, so that a test can run the loop without a thread."""


def test_a_frame_that_replaces_an_untaken_one_still_redraws_the_plots():
    def stop_at_the_second_frame(message):
        posted.append(message)
        if len(posted) == 2:
            raise EndOfLoop

    posted = []
    experiment = paused_experiment(steps=0)
    thread = RunThread(Replays(experiment, fps=10), stop_at_the_second_frame, fps=10)
    thread.send(experiment.faster, changes_plots=False)
    with suppress(EndOfLoop):
        thread.run()  # Its first frame always changes the plots.

    pending = thread.take_frame()
    assert pending.frame.speed == experiment.pace.speed
    assert pending.changes_plots
    assert thread.take_frame() is None


def test_the_oldest_plot_is_redrawn_together_with_its_pair():
    painted = []
    oldest_first = ["strip", "drift", "clusters", "diffusion"]
    board = SimpleNamespace(places=oldest_first, older_than=lambda _: oldest_first, paint=painted.append)
    after_refresh = []
    app = SimpleNamespace(board=board, look=Look(), paint_bars=lambda: None, call_after_refresh=after_refresh.append)
    PlotScheduler(app).redraw_oldest()
    assert not painted  # The strip and the bars go out first.
    after_refresh.pop()()
    assert painted == [{"drift", "diffusion"}]


def test_the_measured_equation_is_solved_again_only_when_the_data_have_grown(monkeypatch):
    def note_the_step(prediction, snapshot):
        solved_at.append(snapshot.step)
        return prediction

    solved_at = []
    monkeypatch.setattr(Prediction, "with_measurements", note_the_step)
    kernels_compiled = threading.Event()
    kernels_compiled.set()
    app = SimpleNamespace(in_background=lambda _, work, failed=None: work(), post_message=lambda _: None)
    cache = TheoryCache(app, kernels_compiled)
    cache.start()
    rule = Rule(mu=0.5)  # The printed theory is for the paper's rule alone.
    assert cache.get(TheoryKey("printed", 100, rule, seed=1)).needs_measurements

    for steps in (100_000, 100_010, 400_000):
        cache.update_measurements(advanced_run(100, 1, steps, rule=rule, burn_in=0).snapshot())
    assert solved_at == [100_000, 400_000]
