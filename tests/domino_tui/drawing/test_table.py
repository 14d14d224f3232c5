import math

from domino_tui.charts.base import Compared, Comparison
from domino_tui.drawing.picture import Room
from domino_tui.drawing.table import table
from engine import Estimate


def test_a_row_says_how_far_the_paper_is_off_and_how_many_errors_it_lies_from_the_exact_value():
    comparison = Comparison("Averages", [Compared("density", "ρ", Estimate(0.31, 0.002), paper=0.30805, exact=0.305)])
    _, row = table(comparison, Room(70, 5)).lines
    assert " ".join("".join(words for words, _ in row).split()) == "ρ density 0.3100(20) 0.308050 +1.00% 0.305000 +2.5σ"


def test_without_an_exact_value_the_paper_is_compared_with_the_measurement():
    measured = Estimate(0.5, 0.001)
    comparison = Comparison("Averages", [Compared("density", "ρ", measured, paper=0.49, exact=math.nan)])
    _, row = table(comparison, Room(70, 5)).lines
    last_cell, _ = row[-1]
    assert last_cell.strip() == "-2.00%"
