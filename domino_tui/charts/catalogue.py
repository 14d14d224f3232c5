"""Every pane of a run except the strip: its name, the function that builds it, and the text that explains it."""

from collections.abc import Callable
from typing import NamedTuple

from domino_tui.charts import by_density, forecast, in_time, ito, memory, sizes, tables, waits
from domino_tui.charts.base import Chart, Comparison
from domino_tui.charts.forecast import AlarmTable
from domino_tui.charts.scene import Scene

# What a pane shows.
Content = Chart | Comparison | AlarmTable


class Entry(NamedTuple):
    """One kind of pane."""

    build: Callable[[Scene], Content]
    heading: str  # Its heading in the help.
    shows: str  # The start of its caption. It is short, to leave room on the same line for the curve's equation.
    more: str = ""  # What the help says after that.
    follows_large_size: bool = False  # Whether it depends on which avalanches count as large.


# The keys are also the names of the exported files.
CATALOGUE = {
    "averages": Entry(
        tables.averages,
        heading="Averages",
        shows="Averages since the burn-in.",
        more="They are the density ρ, the clusters per cell n, the mean cluster <i> and the mean avalanche <w>. "
        "0.3076(12) means 0.3076 ± 0.0012, which is one standard error. The paper theory is an approximation, so a "
        "long run differs from its values and agrees with the exact ones.",
    ),
    "density": Entry(
        in_time.density,
        heading="Density ρ(t)",
        shows="Share of occupied cells.",
        more="It rises from zero as the kinetic equation for n_k predicts, and then fluctuates around ρ_eq.",
    ),
    "density_magnified": Entry(
        in_time.density_near_equilibrium,
        heading="Overshoot of ρ(t)",
        shows="ρ(t), close to ρ_eq.",
        more="Young clusters are short and are seldom hit, so the ring fills beyond its equilibrium density. "
        "No equation in ρ alone can describe this overshoot.",
    ),
    "avalanches_in_time": Entry(
        in_time.avalanches_in_time,
        heading="Avalanches w(t)",
        shows="The size of each avalanche, at the step when it happened.",
    ),
    "clusters": Entry(
        sizes.clusters,
        heading="Clusters n_k",
        shows="Clusters of k cells, per cell.",
        more="On this log scale, a straight line is an exponential law. A wide distribution gets log–log axes, on "
        "which a straight line is a power law. During the burn-in, the curve is what the kinetic equation predicts "
        "for that moment.",
    ),
    "drift": Entry(
        by_density.drift,
        heading="Drift a(ρ), Fig. 7",
        shows="Mean gain of cells per avalanche.",
        more="The gain is counted from just after one avalanche to just after the next. The drift pulls ρ back to "
        "ρ_eq. Per avalanche, Δρ = a/N + (√b/N)·ξ, where ξ is a random number of unit variance.",
    ),
    "diffusion": Entry(
        by_density.diffusion,
        heading="Diffusion √b(ρ), Fig. 7",
        shows="RMS change in cells per avalanche.",
        more="This is the strength of the noise. The paper theory is for an infinite ring, and its curve lies too high "
        "on a small one. The exact theory allows for the ring's size.",
    ),
    "clusters_fit": Entry(
        sizes.clusters_with_fit,
        heading="Clusters n_k with a fit, Fig. 3",
        shows="Clusters of k cells, and a fit.",
        more="The fit is the maximum-likelihood exponential for k ≥ 3, or a power law if the clusters are long. "
        "It is drawn only where it describes the points.",
    ),
    "residuals": Entry(
        sizes.residuals,
        heading="Residuals",
        shows="Excess of n_k over theory, in %.",
        more="A long run shows that n₂ and n₃ are 1% off in the paper theory, but not in the exact theory. "
        "Where the chosen theory has no n_k, the exact one takes its place.",
    ),
    "ratios": Entry(
        by_density.ratios,
        heading="Ratios n_(k+1)/n_k, Fig. 4",
        shows="n_(k+1)/n_k at each density.",
        more="Each point is drawn as the digit of its k. The ratios are nearly linear in ρ. The paper theory relies on "
        "that away from equilibrium, and is meant for 0.23 < ρ < 0.4.",
    ),
    "clusters_by_density": Entry(
        by_density.cluster_numbers,
        heading="Clusters n_k(ρ), Fig. 5",
        shows="Clusters of k cells at each ρ.",
        more="They are counted on the lattice, and binned by its density at that moment. "
        "Each point is drawn as the digit of its k.",
    ),
    "empty_clusters": Entry(
        sizes.empty_clusters,
        heading="Empty clusters n⁰_k",
        shows="Gaps of k empty cells, per cell.",
        more="The paper gives only k = 1, in eq. (23). Its curve here continues that by the balance equations "
        "for gaps.",
    ),
    "density_series": Entry(
        in_time.density_after_avalanches,
        heading="Density ρ(i), Fig. 2",
        shows="ρ just after each avalanche.",
    ),
    "avalanche_series": Entry(
        in_time.avalanche_sizes,
        heading="Avalanches w(i), Fig. 2",
        shows="The size of each recent avalanche: a toy seismogram.",
    ),
    "number_by_density": Entry(
        by_density.clusters_per_cell,
        heading="Clusters per cell n(ρ), Fig. 6a",
        shows="Clusters per cell at each ρ.",
        more="The thin curve is from eqs. (7) and (8). They hold only at equilibrium, so the two curves cross at ρ_eq.",
    ),
    "cluster_by_density": Entry(
        by_density.mean_cluster,
        heading="Mean cluster <i>(ρ), Fig. 6b",
        shows="Mean cluster size at each ρ.",
    ),
    "avalanche_by_density": Entry(
        by_density.mean_avalanche,
        heading="Mean avalanche <w>(ρ), Fig. 6c",
        shows="Mean size of a cluster that is hit.",
        more="It equals m₂/ρ. Under the paper's rule it is also the mean avalanche, because no particle rebounds.",
    ),
    "avalanches": Entry(
        sizes.avalanches,
        heading="Avalanches w_k",
        shows="Share of avalanches of k cells.",
    ),
    "waiting_times": Entry(
        waits.waiting_times,
        heading="Waiting times",
        shows="Steps between large avalanches.",
        more="The curve is for a Poisson process, whose events come at random, with the same mean waiting time. "
        "A peak means that large avalanches come at regular intervals. Press [ or ] to change what counts as large.",
        follows_large_size=True,
    ),
    "moments": Entry(
        tables.moments,
        heading="Moments",
        shows="Moments of n_k.",
        more="They are n = Σn_k, ρ = Σk·n_k and m₂ = Σk²n_k. "
        "The temperature <T> of eq. (50) measures the spread of the cluster sizes.",
    ),
    "automaton_series": Entry(
        ito.automaton_series,
        heading="Automaton",
        shows="The automaton's ρ after each avalanche, to compare with the equation's.",
    ),
    "ito_series": Entry(
        ito.ito_series,
        heading="Ito equation, Fig. 8",
        shows="One solution, with its own noise.",
        more="The equation is dρ = (a/N) dt + (√b/N) dW, with the theory's a and b, or with the measured ones where "
        "no theory holds. The solution should resemble the automaton's series, but not repeat it.",
    ),
    "distribution": Entry(
        ito.distribution,
        heading="Distribution p(ρ)",
        shows="How often each ρ occurs.",
        more="The density is taken just after each avalanche. "
        "The curve is the stationary distribution of the Ito equation.",
    ),
    "autocorrelation": Entry(
        memory.memory,
        heading="Autocorrelation",
        shows="Memory of ρ after τ avalanches.",
        more="The heavy curve is from the Markov chain, whichever theory is chosen. The thin one is the Ito "
        "equation's, which can never go below zero. While this view is open, the points pool the run's series, and so "
        "they sharpen.",
    ),
    "jumps": Entry(
        ito.jumps,
        heading="Jumps",
        shows="Change in cells per avalanche.",
        more="Only jumps that start within 0.01 of ρ_eq are counted. The curve is the paper's effective loss EL and "
        "effective gain EG. The drift a and the diffusion b are the first two moments of this distribution. "
        "On a ring of up to 20 cells, the exact theory gives the Markov chain's own jumps.",
    ),
    "error_diagram": Entry(
        forecast.error_diagram,
        heading="Molchan's error diagram",
        shows="Events missed, against time on alarm.",
        more="One alarm comes on a fixed time after each large avalanche, and the other is on while ρ is high. Each "
        "threshold gives a point, and T and D mark the best by time and by density. An alarm that is on at random "
        "lies on the diagonal, and a perfect one in the bottom left corner. While the events are few, a grey line "
        "shows how far luck alone can reach. A point under it has skill.",
        follows_large_size=True,
    ),
    "alarms": Entry(
        forecast.best_alarms,
        heading="Best alarms",
        shows="The loss is the time on alarm plus the share missed: 1 is chance, 0 perfect.",
        more="The best threshold is the one with the lowest loss. An alarm has skill only if its loss is lower than "
        "luck would give with so many events.",
        follows_large_size=True,
    ),
    "chance_by_time": Entry(
        forecast.chance_by_time,
        heading="Chance by time h(t)",
        shows="Chance per step, t steps after the last.",
        more="This is the hazard rate of large avalanches. It is flat if they come at random. It rises if the ring "
        "must refill first, and falls if they come in bunches.",
        follows_large_size=True,
    ),
    "chance_by_density": Entry(
        forecast.chance_by_density,
        heading="Chance by density h(ρ)",
        shows="Chance per step, at each density.",
        more="The density is taken just before the step. The steeper the rise, the more ρ says of the next large "
        "avalanche.",
        follows_large_size=True,
    ),
}
