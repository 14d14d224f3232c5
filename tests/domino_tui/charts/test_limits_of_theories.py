"""Where a theory stops being a guide, its curve is marked as rough, cut short or left out."""

import numpy as np
import pytest

from domino_tui.charts.base import Accuracy, Chart, theory_curve
from domino_tui.charts.catalogue import CATALOGUE
from domino_tui.charts.prediction import Prediction
from domino_tui.charts.scene import Scene
from engine import Rule
from tests.running import advanced


@pytest.mark.parametrize(("size", "is_rough"), [(55, True), (75, False)])
def test_the_ito_equation_is_rough_once_an_avalanche_takes_a_twentieth_of_the_ring(size, is_rough):
    snapshot = advanced(size, 1, 10**6).snapshot()
    sizes = snapshot.avalanche_sizes
    share = sizes.moment(2) / sizes.moment(1) / size
    assert 0.035 < share < 0.065
    assert (share > 0.05) == is_rough

    prediction = Prediction.of("paper", size, Rule()).with_solution(size, 1)
    chart = CATALOGUE["ito_series"].build(Scene(snapshot, prediction))
    (path,) = chart.layers
    assert path.rough.all() == is_rough
    assert ("rough" in chart.theory.tag) == is_rough


@pytest.mark.parametrize(("share_of_the_axis", "is_drawn"), [(0.1, False), (0.2, True)])
def test_a_curve_that_covers_only_a_sliver_of_its_pane_is_left_out(share_of_the_axis, is_drawn):
    scene = Scene(advanced(10, 1, 0).snapshot(), Prediction("paper"))
    curve = theory_curve("paper", np.array([0, share_of_the_axis]), np.ones(2))
    chart = Chart("", "ρ", "y", [curve], x_range=(0, 1), theory=Accuracy("paper", "eq. (45)"))
    shown = scene.vet_theory(chart)
    assert bool(shown.drawn) == is_drawn
    assert ("only very near ρ_eq" in shown.no_theory) != is_drawn


def test_a_curve_is_rough_outside_the_range_that_its_theory_is_meant_for():
    scene = Scene(advanced(200, 1, 0).snapshot(), Prediction.of("paper", 200, Rule()))
    low, high = scene.theory.valid_range
    (curve,) = (layer for layer in CATALOGUE["number_by_density"].build(scene).layers if layer.is_theory)
    is_outside = (curve.x < low) | (curve.x > high)
    assert is_outside.any()
    assert curve.rough[is_outside].all()
    assert not curve.rough[len(curve.x) // 2]
