"""The five views of a run."""

from domino_tui.shell.layout import View, across, down

STRIP = "strip"

_THEORY = across("clusters", "drift", "diffusion")
_SERIES = across("density_series", "avalanche_series")
_FIGURE_6 = across("number_by_density", "cluster_by_density", "avalanche_by_density")
_COEFFICIENTS = across("drift", "diffusion")
_BOTH_SERIES = across("automaton_series", "ito_series")

VIEWS = {
    "overview": View(
        "Overview",
        down((0.6, across((0.58, STRIP), (0.42, down((7, "averages"), "density")))), (0.4, _THEORY)),
        (down((0.59, across((0.56, STRIP), (0.44, down((6, "averages"), "density")))), (0.41, _THEORY)),),
    ),
    "micro": View("Micro", across(STRIP)),
    "meso": View(
        "Meso",
        down(across("clusters_fit", "residuals"), across("ratios", "clusters_by_density", "empty_clusters")),
    ),
    "macro": View(
        "Macro",
        down((0.3, _SERIES), (0.37, _FIGURE_6), (0.33, across("avalanches", "waiting_times", "moments"))),
        (down(_SERIES, _FIGURE_6), down(across("avalanches", "waiting_times"), (9, "moments"))),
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
    ),
}
