"""The layout of the six views of a run. The Overview has variants, which lead with what matters under the rule.

Panes are known by their names in `domino_tui.charts.catalogue`. A number before a pane is its share of the room,
or from 1 up its size in characters. Each view has a roomy page, and may have compact ones for a small screen.
"""

from domino_tui.shell.layout import Page, View, across, down
from domino_tui.text.presets import PRESETS, preset_of
from engine import Rule
from engine.checks import MAX_SIZE
from engine.meso import forest_fire

# The name of the one pane that is not in the catalogue.
STRIP = "strip"

# The panes of a pair stand side by side and share an axis, so they are always drawn from the same frame.
PAIRED_PANES = ({"drift", "diffusion"}, {"automaton_series", "ito_series"})

# The table of averages needs this width for its three columns.
_TABLE_WIDTH = 38
# The table of alarms needs this height for its frame, its six rows, and three lines for its sentence.
_ALARMS_HEIGHT = 11
# A rule counts as slow if a cell's cycle takes over this many times as long as under the paper's rule.
_SLOW_RULE_FACTOR = 3


def _roomy_overview(lead: str, bottom_row: list[str]) -> Page:
    """Return a page with the strip, the averages and the leading plot, above a row of other plots."""
    averages_and_lead = down((7, "averages"), lead)
    top = across((0.52, STRIP), (0.48, averages_and_lead))
    return down((0.6, top), (0.4, across(*bottom_row)))


def _overview(lead: str, bottom_row: list[str]) -> View:
    """Return an Overview whose compact page has room for only the first plot of the bottom row."""
    compact = down(
        (0.6, across(STRIP, (_TABLE_WIDTH, lead))),
        (0.4, across(bottom_row[0], (_TABLE_WIDTH, "averages"))),
    )
    return View("Overview", _roomy_overview(lead, bottom_row), compact=(compact,))


_DEFAULT_OVERVIEW = View(
    "Overview",
    roomy=_roomy_overview("density", ["clusters", "drift", "diffusion"]),
    compact=(
        down(
            (0.62, across(STRIP, (_TABLE_WIDTH, down((6, "averages"), "density")))),
            (0.38, across("clusters", "drift", "diffusion")),
        ),
    ),
)
_LONG_CLUSTERS_OVERVIEW = _overview("avalanches", ["clusters", "avalanche_series", "density"])
_SPANNING_AVALANCHES_OVERVIEW = _overview("waiting_times", ["avalanches_in_time", "avalanches", "density"])
_QUASI_PERIODIC_OVERVIEW = _overview("waiting_times", ["avalanches_in_time", "error_diagram", "density"])
_FILLING_OVERVIEW = View(
    "Overview",
    roomy=_roomy_overview("density_magnified", ["density", "clusters"]),
    compact=(
        down(
            across(STRIP, (_TABLE_WIDTH, "density_magnified")),
            across("density", (_TABLE_WIDTH, "clusters")),
        ),
    ),
)

_MICRO = View("Micro", roomy=across(STRIP), caption="The cells themselves, as in Fig. 1 of the paper.")

_MESO = View(
    "Meso",
    roomy=down(
        across("clusters_fit", "residuals"),
        across("ratios", "clusters_by_density", "empty_clusters"),
    ),
    caption="The sizes of the clusters, as in Figs. 3 to 5.",
)

_FIGURE_2 = across("density_series", "avalanche_series")
_FIGURE_6 = across("number_by_density", "cluster_by_density", "avalanche_by_density")
_MACRO = View(
    "Macro",
    roomy=down(
        (0.3, _FIGURE_2),
        (0.37, _FIGURE_6),
        (0.33, across("avalanches", "waiting_times", "moments")),
    ),
    compact=(
        down(_FIGURE_2, _FIGURE_6),
        down(across("avalanches", "waiting_times"), (9, "moments")),
    ),
    caption="The averages over the ring, as in Figs. 2 and 6.",
)

_FIGURE_7 = across("drift", "diffusion")
_BOTH_SERIES = across("automaton_series", "ito_series")
_ITO = View(
    "Ito",
    roomy=down(
        (0.38, _FIGURE_7),
        (0.29, _BOTH_SERIES),
        (0.33, across("distribution", "autocorrelation", "jumps")),
    ),
    compact=(
        down((0.57, _FIGURE_7), (0.43, _BOTH_SERIES)),
        down(across("distribution", "autocorrelation"), "jumps"),
    ),
    caption="The density as a diffusion, as in Figs. 7 and 8.",
)

_FORECAST = View(
    "Forecast",
    roomy=down(
        (0.64, across((0.45, "error_diagram"), (0.55, down((_ALARMS_HEIGHT, "alarms"), "waiting_times")))),
        (0.36, across("chance_by_time", "chance_by_density")),
    ),
    compact=(
        across("error_diagram", down((_ALARMS_HEIGHT, "alarms"), "waiting_times")),
        down("chance_by_time", "chance_by_density"),
    ),
    caption="Large avalanches can be foreseen as far as the data depart from pure chance.",
)

# In the order of the keys 1 to 6.
VIEWS = {
    "overview": _DEFAULT_OVERVIEW,
    "micro": _MICRO,
    "meso": _MESO,
    "macro": _MACRO,
    "ito": _ITO,
    "forecast": _FORECAST,
}


def view_of(name: str, size: int, rule: Rule) -> View:
    """Return the view with this name. For the Overview, that is the variant that suits this size and rule."""
    if name != "overview":
        return VIEWS[name]
    preset = preset_of(size, rule)
    if preset is PRESETS["filling"]:
        return _FILLING_OVERVIEW

    is_slow = rule.slowest_time(size) > _SLOW_RULE_FACTOR * size
    avalanches_would_outgrow_the_ring = rule.large_avalanche(MAX_SIZE) >= size
    if is_slow and avalanches_would_outgrow_the_ring:
        return _QUASI_PERIODIC_OVERVIEW if preset is PRESETS["quasi-periodic"] else _SPANNING_AVALANCHES_OVERVIEW

    has_long_clusters = forest_fire.max_valid_size(rule, size) > 0
    return _LONG_CLUSTERS_OVERVIEW if has_long_clusters else _DEFAULT_OVERVIEW
