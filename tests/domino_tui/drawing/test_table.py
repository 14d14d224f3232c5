from domino_tui.charts.base import Compared, Comparison
from domino_tui.drawing.picture import Room
from domino_tui.drawing.table import table
from engine import Estimate


def test_a_row_says_how_far_the_paper_is_off_and_how_many_errors_it_lies_from_the_exact_value():
    comparison = Comparison("Averages", [Compared("density", "ρ", Estimate(0.31, 0.002), paper=0.30805, exact=0.305)])
    _, row = table(comparison, Room(70, 5)).lines
    assert " ".join("".join(words for words, _ in row).split()) == "ρ density 0.3100(20) 0.308050 +1.00% 0.305000 +2.5σ"
