"""The view of a fit, through Textual's pilot."""

import re
from pathlib import Path

import numpy as np
import pytest

from domino_tui.charts.fit_report import Analysis
from domino_tui.drawing.look import Look
from domino_tui.fitting.app import FitApp, Request
from engine.reading.read import SeriesFile
from tests.pilot import text, until
from tests.series import ornstein_uhlenbeck


def reader(file):
    return lambda column, missing, spacing: file.series(column, missing=missing, spacing=spacing)


@pytest.mark.quick
@pytest.mark.usefixtures("without_figures")
async def test_the_view_of_a_fit():
    values = ornstein_uhlenbeck(3000, 0.1, 1)
    Path("two.csv").write_text(
        "t,[b]\x1b[/b],flat,other\n" + "".join(f"{i},{x},{i // 2999},{-x}\n" for i, x in enumerate(values))
    )
    file = SeriesFile("two.csv")
    app = FitApp(reader(file), file.choices(), Request(None, None, 1), None, Look())
    async with app.run_test(size=(80, 24)) as pilot:
        await until(app, re.escape(r"[b]\x1b[/b]"))
        await pilot.press("enter")
        await until(app, r"Equation +dx = −[\s\S]*3,000 valid, 0 missing")
        assert all(
            words in text(app)
            for words in (
                r"x = [b]\x1b[/b]",
                "dx = a dt + √b dW",
                "Passed",
                "Drift",
                "Diffusion",
                "±2σ",
                "bins 14",
            )
        )
        await pilot.press("plus", "right")
        await until(app, "bins 1[5-8]  lag 2")
        await pilot.press("c", "down", "down", "enter")
        await until(app, "x = other")
        await pilot.press("space", "e")
        await until(app, r"Autocorrelation[\s\S]*Exported")
        for size in ((1, 1), (30, 8), (140, 45)):
            await pilot.resize_terminal(*size)
        await until(app, "Report[\\s\\S]*Simulated x")
    assert Path("domino-export-fit/coefficients.csv").exists()


async def test_a_fault_while_fitting_is_told_and_leaves_the_last_fit(monkeypatch):
    np.savetxt("x.txt", ornstein_uhlenbeck(500, 0.1, 1))
    file = SeriesFile("x.txt")
    app = FitApp(reader(file), file.choices(), Request(None, None, 1), Analysis.of(file.series(), None, 1), Look())
    async with app.run_test(size=(80, 24)) as pilot:
        await until(app, "Equation +dx")
        monkeypatch.setattr(Analysis, "of", lambda *_: 1 / 0)
        await pilot.press("right")
        await until(app, "The fit failed.*ZeroDivisionError")
        assert "fitting…" not in text(app)
        assert "lag 1" in text(app)


async def test_one_key_accepts_a_code_and_another_shows_what_was_left_out():
    values = [-999 if i % 100 == 5 else x for i, x in enumerate(ornstein_uhlenbeck(500, 0.1, 1))]
    Path("x.csv").write_text("t,x\n" + "".join(f"{i},{x}\n" for i, x in enumerate(values)) + "[b]Total,17\n")
    file = SeriesFile("x.csv")
    app = FitApp(reader(file), file.choices(), Request(None, None, 1), Analysis.of(file.series(), None, 1), Look())
    async with app.run_test(size=(80, 24)) as pilot:
        await until(app, "m -999 is missing")
        await pilot.press("m")
        await until(app, "495 valid, 5 missing")
        await pilot.press("o")
        await until(app, r"502 +\[b\]Total,17")


async def test_a_key_applies_the_remedy_that_a_verdict_advises():
    np.savetxt("x.txt", ornstein_uhlenbeck(2000, 0.2, 1) + np.linspace(0, 8, 2000))
    file = SeriesFile("x.txt")
    app = FitApp(reader(file), file.choices(), Request(None, None, 1), Analysis.of(file.series(), None, 1), Look())
    async with app.run_test(size=(80, 24)) as pilot:
        await until(app, "--detrend linear")
        await pilot.press("n")
        await until(app, r"Passed +all 10[\s\S]*less a straight line")
        await pilot.press("u")
        await until(app, "add --detrend linear")
        await pilot.press("D")
        await until(app, "nothing more to try")
        await pilot.press("v")
        await until(app, r"Level[\s\S]*Rate of return[\s\S]*■")
        await pilot.press("v")
        await pilot.press("space")
        await until(app, r"removed[\s\S]*Potential")
        await pilot.press("l")
        await until(app, "--log needs positive values")
