"""Every pane of a run but the strip: its name, its chart, and what it means."""

from collections.abc import Callable
from typing import NamedTuple

from domino_tui.charts import by_density, in_time, sizes, tables
from domino_tui.charts.base import Chart, Comparison
from domino_tui.charts.scene import Scene


class Entry(NamedTuple):
    build: Callable[[Scene], Chart | Comparison]
    heading: str
    shows: str  # The start of its caption, which leaves room on one line for the curve's equation.
    more: str = ""  # The rest, for the help.


# The names are those of the exported files.
CATALOGUE = {
    "averages": Entry(
        tables.averages,
        "Averages",
        "Averages since the burn-in.",
        "They are the density ρ, clusters per cell n, mean cluster <i> and mean avalanche <w>. 0.3076(12) means "
        "0.3076 ± 0.0012, one standard error. The paper's values are an approximation, so a long run leaves them "
        "and stays with the exact ones.",
    ),
    "density": Entry(
        in_time.density,
        "Density ρ(t)",
        "Share of occupied cells.",
        "It climbs from zero as the kinetic equation for n_k says, and then wanders about ρ_eq.",
    ),
    "density_magnified": Entry(
        in_time.density_near_equilibrium,
        "Overshoot of ρ(t)",
        "ρ(t), close to ρ_eq.",
        "Young clusters are short and seldom hit, so the ring fills past its equilibrium. No equation in ρ alone can "
        "do that.",
    ),
    "avalanches_in_time": Entry(
        in_time.avalanches_in_time, "Avalanches w(t)", "The size of each avalanche, at the step when it came."
    ),
    "clusters": Entry(
        sizes.clusters,
        "Clusters n_k",
        "Clusters of k cells, per cell.",
        "On this log scale a straight line is an exponential law. Wide distributions get log–log axes, where a "
        "straight line is a power law. During the burn-in the curve is the kinetic equation's, at that moment.",
    ),
    "drift": Entry(
        by_density.drift,
        "Drift a(ρ), Fig. 7",
        "Mean gain of cells per avalanche.",
        "It is counted from just after one avalanche to just after the next, and pulls ρ back to ρ_eq. Per "
        "avalanche, Δρ = a/N + (√b/N)·ξ, with ξ a unit random number.",
    ),
    "diffusion": Entry(
        by_density.diffusion,
        "Diffusion √b(ρ), Fig. 7",
        "Rms change in cells per avalanche.",
        "This is the size of the random kicks. The paper's curve is for an endless ring and lies too high on a small "
        "one; the exact theory knows the ring's size.",
    ),
    "clusters_fit": Entry(
        sizes.clusters_with_fit,
        "Clusters n_k with a fit, Fig. 3",
        "Clusters of k cells, and a fit.",
        "The fit is the most likely exponential for k ≥ 3, or a power law if the clusters are long.",
    ),
    "residuals": Entry(
        sizes.residuals,
        "Residuals",
        "Measured n_k above theory, in %.",
        "A long run shows the paper's n₂ and n₃ to be 1% off, and the exact theory's not.",
    ),
    "ratios": Entry(
        by_density.ratios,
        "Ratios n_(k+1)/n_k, Fig. 4",
        "n_(k+1)/n_k at each density.",
        "Each point is drawn as its k. The ratios are nearly straight lines in ρ, and the paper's theory away from "
        "equilibrium rests on that. Its range is 0.23 < ρ < 0.4.",
    ),
    "clusters_by_density": Entry(
        by_density.cluster_numbers,
        "Clusters n_k(ρ), Fig. 5",
        "Clusters of k cells at each ρ.",
        "They are counted on the lattice, and sorted by the density at that moment. Each point is drawn as its k.",
    ),
    "empty_clusters": Entry(sizes.empty_clusters, "Empty clusters n⁰_k", "Gaps of k empty cells, per cell."),
    "density_series": Entry(in_time.density_after_avalanches, "Density ρ(i), Fig. 2", "ρ just after each avalanche."),
    "avalanche_series": Entry(
        in_time.avalanche_sizes, "Avalanches w(i), Fig. 2", "The size of each recent avalanche: a toy seismogram."
    ),
    "number_by_density": Entry(
        by_density.number,
        "Clusters per cell n(ρ), Fig. 6a",
        "Clusters per cell at each ρ.",
        "The thin curve is from eqs. (7) and (8), which hold at equilibrium only, so the two cross at ρ_eq.",
    ),
    "cluster_by_density": Entry(by_density.mean_cluster, "Mean cluster <i>(ρ), Fig. 6b", "Mean cluster at each ρ."),
    "avalanche_by_density": Entry(
        by_density.mean_avalanche,
        "Mean avalanche <w>(ρ), Fig. 6c",
        "Mean size of a cluster that is hit.",
        "That is m₂/ρ. Under the paper's rule it is the mean avalanche, as no particle rebounds.",
    ),
    "avalanches": Entry(sizes.avalanches, "Avalanches w_k", "Share of avalanches of k cells."),
    "waiting_times": Entry(
        sizes.waiting_times,
        "Waits",
        "Steps between large avalanches.",
        "The curve is for events that come at random, with the same mean wait. A peak means regular times.",
    ),
    "moments": Entry(
        tables.moments,
        "Moments",
        "Moments of n_k.",
        "n, ρ and m₂ are Σn_k, Σk·n_k and Σk²n_k. The temperature <T> is the spread of cluster sizes, eq. (50).",
    ),
    "automaton_series": Entry(
        in_time.automaton_series, "Automaton", "The automaton's ρ after each avalanche, beside the equation's."
    ),
    "ito_series": Entry(
        in_time.ito_series,
        "Ito equation, Fig. 8",
        "One solution, with its own noise.",
        "It solves dρ = (a/N) dt + (√b/N) dW with the theory's a and b, or the measured ones where no theory holds. "
        "It should resemble the automaton's series, not repeat it.",
    ),
    "distribution": Entry(
        in_time.distribution,
        "Distribution p(ρ)",
        "How often each ρ occurs.",
        "That is just after an avalanche. The curve is the steady state of the Ito equation.",
    ),
    "autocorrelation": Entry(
        in_time.memory,
        "Autocorrelation",
        "Memory of ρ after τ avalanches.",
        "The points are from the automaton's recent series, and the curve from a solution of the Ito equation.",
    ),
    "jumps": Entry(
        in_time.jumps,
        "Jumps",
        "Change in cells per avalanche.",
        "It is counted from densities within 0.01 of ρ_eq, against the paper's effective loss EL and gain EG. a and b "
        "are its first two moments.",
    ),
}
