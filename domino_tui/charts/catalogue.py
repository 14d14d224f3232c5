"""Every pane of a run but the strip: its name, its chart, and what it means."""

from collections.abc import Callable
from typing import NamedTuple

from domino_tui.charts import by_density, in_time, sizes, tables
from domino_tui.charts.base import Chart, Comparison
from domino_tui.charts.scene import Scene


class Entry(NamedTuple):
    build: Callable[[Scene], Chart | Comparison]
    heading: str
    meaning: str


# The names are those of the exported files.
CATALOGUE = {
    "averages": Entry(
        tables.averages,
        "Averages",
        "Measured since the burn-in, beside the theory: the density ρ, clusters per cell n, mean cluster <i> and "
        "mean avalanche <w>. 0.3076(12) means 0.3076 ± 0.0012, one standard error.",
    ),
    "density": Entry(
        in_time.density,
        "Density ρ(t)",
        "The share of cells that are occupied. It climbs from zero, then wanders about ρ_eq, the dashed line.",
    ),
    "clusters": Entry(
        sizes.clusters,
        "Clusters n_k",
        "Clusters of k cells, per cell of the ring. On this log scale a straight line is an exponential law. "
        "Wide distributions get log–log axes, where a straight line is a power law, with the forest-fire law "
        "and a fitted exponent.",
    ),
    "drift": Entry(
        by_density.drift,
        "Drift a(ρ), Fig. 7",
        "The mean change in occupied cells from just after one avalanche to just after the next. It pulls ρ back "
        "to ρ_eq, where it is zero. Per avalanche, Δρ = a/N + (√b/N)·ξ, with ξ a unit random number.",
    ),
    "diffusion": Entry(
        by_density.diffusion,
        "Diffusion √b(ρ), Fig. 7",
        "The root mean square of that same change, in cells: the size of the random kicks. The paper's curve is "
        "for an endless ring and lies too high on a small one; the exact theory knows the ring's size.",
    ),
    "clusters_fit": Entry(
        sizes.clusters_with_fit,
        "Clusters n_k with a fit, Fig. 3",
        "The crosses are the most likely exponential for k ≥ 3.",
    ),
    "residuals": Entry(
        sizes.residuals,
        "Residuals",
        "By how many per cent the measured n_k exceeds the theory's. A long run shows the "
        "paper's n₂ and n₃ to be 1% off, and the exact theory's not.",
    ),
    "ratios": Entry(
        by_density.ratios,
        "Ratios n_(k+1)/n_k, Fig. 4",
        "Each point is drawn as its k. The ratios are nearly straight lines in ρ, and the paper's theory away from "
        "equilibrium rests on that. A curve is dashed past its theory's range: 0.23 < ρ < 0.4 for the paper's.",
    ),
    "clusters_by_density": Entry(
        by_density.cluster_numbers,
        "Clusters n_k(ρ), Fig. 5",
        "Clusters counted on the lattice, sorted by the density at that moment. Each point is drawn as its k.",
    ),
    "empty_clusters": Entry(
        sizes.empty_clusters,
        "Empty clusters n⁰_k",
        "Gaps of k empty cells, per cell of the ring. The paper predicts k = 1 only.",
    ),
    "density_series": Entry(
        in_time.density_after_avalanches,
        "Density ρ(i), Fig. 2",
        "The density just after each recent avalanche i.",
    ),
    "avalanche_series": Entry(
        in_time.avalanche_sizes, "Avalanches w(i), Fig. 2", "The size of each: a toy seismogram."
    ),
    "number_by_density": Entry(
        by_density.number,
        "Clusters per cell n(ρ), Fig. 6a",
        "The solid curve is the theory away from equilibrium. The crosses are the steady-state law, eqs. (7) and (8), "
        "which holds at equilibrium only, so the two cross at ρ_eq.",
    ),
    "cluster_by_density": Entry(
        by_density.mean_cluster, "Mean cluster <i>(ρ), Fig. 6b", "The same for the mean cluster."
    ),
    "avalanche_by_density": Entry(
        by_density.mean_avalanche,
        "Mean avalanche <w>(ρ), Fig. 6c",
        "The same for Σk²n_k/ρ, the mean size of the cluster that a particle hits: under the paper's rule, the mean "
        "avalanche.",
    ),
    "avalanches": Entry(sizes.avalanches, "Avalanches w_k", "The share of avalanches that have k cells."),
    "waiting_times": Entry(
        sizes.waiting_times,
        "Waits",
        "The steps between large avalanches, against events that come at random. Their standard deviation over "
        "their mean is 1 for that, and less when large events come at regular times.",
    ),
    "moments": Entry(
        tables.moments,
        "Moments",
        "n, ρ and m₂ are Σn_k, Σk·n_k and Σk²n_k. The temperature <T> is the spread of cluster sizes, eq. (50).",
    ),
    "automaton_series": Entry(
        in_time.automaton_series, "Automaton", "Its density after each avalanche, to compare with:"
    ),
    "ito_series": Entry(
        in_time.ito_series,
        "Ito equation, Fig. 8",
        "A solution of dρ = (a/N) dt + (√b/N) dW with the theory's a and b, or the measured ones where no "
        "theory holds. It has its own noise, so it should resemble the automaton's series, not repeat it.",
    ),
    "distribution": Entry(
        in_time.distribution,
        "Distribution p(ρ)",
        "How often each density occurs after an avalanche, against the Ito equation's steady state.",
    ),
    "autocorrelation": Entry(
        in_time.memory,
        "Autocorrelation",
        "How much ρ remembers after a lag of so many avalanches, "
        "in the automaton's recent series and in the equation's.",
    ),
    "jumps": Entry(
        in_time.jumps,
        "Jumps",
        "The change in occupied cells between avalanches, from densities within 0.01 of ρ_eq, against the paper's "
        "effective loss EL and gain EG, eqs. (37) and (38). a and b are its first two moments.",
    ),
}
