"""The five views of a run. The Overview leads with what is of most interest under the run's rule."""

from dataclasses import replace

from domino_tui.shell.layout import View, across, down
from domino_tui.text.presets import PRESETS, preset_of
from engine import Rule
from engine.checks import MAX_SIZE
from engine.meso import forest_fire

STRIP = "strip"

_SERIES = across("density_series", "avalanche_series")
_FIGURE_6 = across("number_by_density", "cluster_by_density", "avalanche_by_density")
_COEFFICIENTS = across("drift", "diffusion")
_BOTH_SERIES = across("automaton_series", "ito_series")

# The Averages have room for their three columns in so many cells.
_TABLE_WIDTH = 38


def _overview(lead: str, *others: str) -> View:
    """A small screen has room for the first of the `others` only."""
    roomy = down((0.6, across((0.52, STRIP), (0.48, down((7, "averages"), lead)))), (0.4, across(*others)))
    compact = down((0.6, across(STRIP, (_TABLE_WIDTH, lead))), (0.4, across(others[0], (_TABLE_WIDTH, "averages"))))
    return View("Overview", roomy, (compact,))


_THEORY = ("clusters", "drift", "diffusion")
_OF_THE_PAPER = replace(
    _overview("density", *_THEORY),
    compact=(down((0.62, across(STRIP, (_TABLE_WIDTH, down((6, "averages"), "density")))), (0.38, across(*_THEORY))),),
)
_OF_LONG_CLUSTERS = _overview("avalanches", "clusters", "avalanche_series", "density")
_OF_GREAT_EVENTS = _overview("waiting_times", "avalanches_in_time", "avalanches", "density")
_OF_THE_FILLING = _overview("density_magnified", "density", "clusters")
_OF_THE_FILLING = replace(
    _OF_THE_FILLING,
    compact=(down(across(STRIP, (_TABLE_WIDTH, "density_magnified")), across("density", (_TABLE_WIDTH, "clusters"))),),
)

VIEWS = {
    "overview": _OF_THE_PAPER,
    "micro": View("Micro", across(STRIP), caption="The cells themselves, as in Fig. 1 of the paper."),
    "meso": View(
        "Meso",
        down(across("clusters_fit", "residuals"), across("ratios", "clusters_by_density", "empty_clusters")),
        caption="The sizes of the clusters, as in Figs. 3 to 5.",
    ),
    "macro": View(
        "Macro",
        down((0.3, _SERIES), (0.37, _FIGURE_6), (0.33, across("avalanches", "waiting_times", "moments"))),
        (down(_SERIES, _FIGURE_6), down(across("avalanches", "waiting_times"), (9, "moments"))),
        caption="The averages over the ring, as in Figs. 2 and 6.",
    ),
    "ito": View(
        "Ito",
        down(
            (0.38, _COEFFICIENTS),
            (0.29, _BOTH_SERIES),
            (0.33, across("distribution", "autocorrelation", "jumps")),
        ),
        (
            down((0.57, _COEFFICIENTS), (0.43, _BOTH_SERIES)),
            down(across("distribution", "autocorrelation"), "jumps"),
        ),
        caption="The density as a diffusion, as in Figs. 7 and 8.",
    ),
}

# Panes that stand side by side on one axis, and so are drawn from the same frame.
TWINS = ({"drift", "diffusion"}, {"automaton_series", "ito_series"})


def view_of(name: str, size: int, rule: Rule) -> View:
    if name != "overview":
        return VIEWS[name]
    if preset_of(size, rule) is PRESETS["filling"]:
        return _OF_THE_FILLING
    is_slow = rule.slowest_time(size) > 3 * size
    if is_slow and rule.large_avalanche(MAX_SIZE) >= size:  # Its avalanches would outgrow this ring.
        return _OF_GREAT_EVENTS
    return _OF_LONG_CLUSTERS if forest_fire.reach(rule, size) else _OF_THE_PAPER
