"""What the theories say about one run, gathered in stages so that the screen need not wait for the slow parts."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from engine import NoTheory, Rule, Snapshot, Theory, theory
from engine.theories import ito_solution, load_scipy, measured_memory
from engine.theories.filling import solve_filling
from engine.theories.ito_solution import ItoSolution
from engine.theories.measured_memory import PooledMemory

if TYPE_CHECKING:
    from engine.meso.kinetics import Filling
    from engine.theories.chain_curve import ChainCurve

# A plot against time shows this many of the rule's slowest times.
_WINDOW_SLOWEST_TIMES = 6
_MAX_SLOWEST_TIME = 10**17  # It keeps the number of steps within a 64-bit integer.
MIN_WINDOW_STEPS = 100  # Even the smallest ring's plot shows this many steps.

# Without the chain's curve, the autocorrelation is shown over this many of the Ito equation's relaxation times.
_SHOWN_RELAXATION_TIMES = 6
_MIN_SHOWN_LAG = 8  # In avalanches.


def window_steps(size: int, rule: Rule) -> int:
    """Return the number of steps that a plot against time shows."""
    slowest_time = min(rule.slowest_time(size), _MAX_SLOWEST_TIME)
    return max(MIN_WINDOW_STEPS, round(_WINDOW_SLOWEST_TIMES * slowest_time))


@dataclass(frozen=True, eq=False)
class Prediction:
    """What is known so far from the chosen theory. Begin with `of`; each `with_…` method returns a fuller copy."""

    model: str  # The name of the chosen theory.
    theory: Theory | None = None
    has_curves: bool = False  # Whether the theory gives values away from equilibrium.
    solution: ItoSolution | None = None  # A solution of the Ito equation.
    filling: "Filling | None" = None  # The kinetic equation, solved from the empty ring.
    memory: "ChainCurve | None" = None  # The Markov chain's autocorrelation, whichever theory is chosen.
    no_memory: str = ""  # Why the chain has none, once that is known.
    pooled_memory: PooledMemory | None = None  # What an app has seen of the run's own autocorrelation.
    # The tables show these two theories, whichever is chosen. If "printed" is chosen, it stands in `paper`.
    paper: Theory | None = None
    exact: Theory | None = None
    reason: str = ""  # Why something is missing.
    pending: bool = True  # Whether the theory's Ito equation may still come.

    @classmethod
    def of(cls, model: str, size: int, rule: Rule, with_curves: bool = True) -> Self:
        """Compute the theory named `model`. Its curves away from equilibrium can take a second or two."""
        try:
            chosen = theory(model, size, rule)
        except NoTheory as error:
            return cls(model, reason=str(error), pending=False)

        prediction = cls(model, chosen, exact=chosen) if model == "exact" else cls(model, chosen, paper=chosen)
        if not with_curves:
            return replace(prediction, reason=chosen.gaps, pending=False)
        try:
            chosen.at(chosen.rho_eq)  # The first call computes the curves, or finds that there are none.
        except NoTheory as error:
            return replace(prediction, reason=str(error), pending=False)
        return replace(prediction, has_curves=True)

    def with_both_theories(self, size: int, rule: Rule) -> Self:
        """Return a copy that has both the paper theory and the exact one, as far as they hold."""
        paper = self.paper or Prediction.of("paper", size, rule, with_curves=False).theory
        exact = self.exact or Prediction.of("exact", size, rule, with_curves=False).theory
        return replace(self, paper=paper, exact=exact)

    def with_filling(self, size: int, rule: Rule) -> Self:
        """Return a copy with the kinetic equation solved through the burn-in, as far as it holds on this ring."""
        steps = max(window_steps(size, rule), rule.burn_in(size))
        return replace(self, filling=solve_filling(size, rule, steps))

    def with_memory(self, size: int, rule: Rule) -> Self:
        """Return a copy with the Markov chain's autocorrelation, if the chain holds for this ring and rule."""
        load_scipy()
        from engine.theories import chain_curve  # It loads scipy, which the app's first frame does without.

        try:
            return replace(self, memory=chain_curve.solve(size, rule))
        except NoTheory as error:
            return replace(self, no_memory=str(error))

    def with_solution(self, size: int, seed: int) -> Self:
        """Return a copy with the theory's Ito equation solved, if it has one. This needs a compiled kernel."""
        if self.theory is None or not self.has_curves:
            return self
        try:
            solution = ito_solution.solve_for_theory(self.theory, size, seed)
        except NoTheory as error:
            return replace(self, reason=str(error), pending=False)
        return replace(self, solution=solution, pending=False)

    def with_measurements(self, snapshot: Snapshot) -> Self:
        """Return a copy with the Ito equation solved for the run's measured a and b, if it has enough of them."""
        return replace(self, solution=ito_solution.solve_for_measurements(snapshot))

    def longest_lag(self, snapshot: Snapshot) -> float:
        """Return the number of avalanches over which this run's autocorrelation is shown."""
        rate = measured_memory.avalanches_per_step(snapshot)
        if self.memory is not None:
            return float(self.memory.lags_in_avalanches(rate)[-1])
        if self.solution is not None:
            return max(_MIN_SHOWN_LAG, _SHOWN_RELAXATION_TIMES * self.solution.relaxation_time)
        return max(_MIN_SHOWN_LAG, snapshot.rule.slowest_time(snapshot.size) * rate)

    @property
    def needs_measurements(self) -> bool:
        """Whether the theory has no Ito equation to solve, so that the run's own a and b must serve."""
        if self.pending:
            return False
        return self.solution is None or self.solution.is_measured

    @property
    def label(self) -> str:
        """The theory's name in exported tables.

        Under another rule than the paper's, its method gives results that are not in the paper. They are "balance".
        """
        if self.theory is None or self.theory.rule.is_paper or self.model == "exact":
            return self.model
        return "balance"
