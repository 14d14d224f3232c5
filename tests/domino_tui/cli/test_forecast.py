"""The forecast in the output of `run` and `watch`."""

from domino_tui.cli import main
from engine import Simulation

RUN = "run --preset quasi-periodic --steps 1e6 --seed 1 --checkpoint job.npz"


def test_run_and_watch_give_the_forecast_of_the_library(result):
    found = result(RUN)["forecast"]
    snapshot = Simulation.load("job.npz").snapshot()
    assert found == [snapshot.forecast(size).summary() for size in (16, 32, 64, 128, 256)]
    assert result("watch job.npz")["forecast"] == found


def test_the_text_has_the_sentence_and_both_alarms(capsys):
    for line in (RUN, "watch job.npz"):
        assert main(line.split()) == 0
        text = capsys.readouterr().out
        assert "For avalanches of 256 cells or more, keep watch " in text
        assert [row.split()[-1] for row in text.splitlines() if row.startswith("by ")] == ["yes", "yes"]


def test_a_short_run_says_what_a_forecast_needs(capsys):
    assert main(["run", "--steps", "1000"]) == 0
    assert "A forecast needs 30 avalanches of 16 cells or more: 0 so far." in capsys.readouterr().out
