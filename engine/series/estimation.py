"""The parameters with which a form predicts a series best, by Gaussian quasi-likelihood, and their covariance."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from engine.arrays import Floats, Ints
from engine.series import filtering
from engine.series.filtering import Filtered, Likelihood
from engine.series.forms import AVERAGING, INSTRUMENT, Form, Splines
from engine.series.record import Record

# Fisher scoring ends within this squared distance of the optimum, in standard errors, or after this many iterations.
_CONVERGED_DISTANCE = 0.05
_MAX_ITERATIONS = 25
# A step of it is tried at this many lengths, each half of the last.
_STEP_TRIALS = 10
# A finite difference is this share of the parameter's natural scale.
_FINITE_DIFFERENCE = 1e-5
# That scale is judged at this many points across the data.
_POINTS_FOR_SCALES = 50
# Means over the whole step have an averaging of 1. From 1.5 up, the filter is unstable.
_MAX_AVERAGING = 1.4
# The first guess takes the correlation over one step to be at least this.
_MIN_GUESSED_CORRELATION = 0.05
# The weights of a spline's penalty are updated this many times, and stay within these multiples of their first guess.
_SMOOTHING_UPDATES = 30
_MIN_SMOOTHING = 1e-6
_MAX_SMOOTHING = 1e5


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimated parameters of a form, in the standard units of a record."""

    form: Form
    parameters: Floats
    instrument: tuple[int, ...]  # Which of NOISE and AVERAGING were estimated.
    covariance: Floats
    cost: float  # The negative log-likelihood, without the penalty. It is infinite if the estimation failed.
    degrees_of_freedom: float  # The effective number of parameters.

    @property
    def errors(self) -> Floats:
        """The standard error of each parameter. That of a fixed one is tiny and not zero, so that it can divide."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0)) + 1e-150

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of the parameters, with a small ridge that keeps it from being singular."""
        return self.covariance / np.outer(self.errors, self.errors) + 1e-8 * np.eye(len(self.errors))

    @property
    def is_usable(self) -> bool:
        """Whether the estimation succeeded. On nearly deterministic data, rounding can make a variance negative."""
        if not (math.isfinite(self.cost) and np.isfinite(self.covariance).all()):
            return False
        try:
            np.linalg.cholesky(self.correlation)
        except np.linalg.LinAlgError:
            return False
        return True

    def filter(self, record: Record) -> Filtered:
        """Return the Kalman filter's output for a record under this solution."""
        return filtering.filtered(record, self.form, self.parameters)


def first_guess(record: Record, form: Form) -> Floats:
    """Return the parameters of an Ornstein–Uhlenbeck process with the record's variance and one-step correlation.

    That is a = −rate·(x − mean) and b = 2·rate·variance, where the correlation is exp(−rate).
    """
    x = record.quantiles
    variance = np.nanvar(record.values)
    correlation = 1 - record.mean_square_step / variance / 2
    rate = -math.log(max(correlation, _MIN_GUESSED_CORRELATION))
    a = -rate * (x - np.nanmean(record.values))
    b = np.full(len(x), 2 * rate * variance)
    return _least_squares_parameters(form, x, a, b)


def refit(record: Record, form: Form, known: Solution) -> Solution:
    """Return the solution for a new form, with the same instrument as a known solution of another form.

    The search starts from the first guess or from the known curves, whichever predicts the record better.
    """
    x = record.quantiles
    a, b = known.form.curves(x, known.parameters)
    like_known = _least_squares_parameters(form, x, a, b)
    like_known[INSTRUMENT] = known.parameters[INSTRUMENT]
    start = min(first_guess(record, form), like_known, key=lambda guess: _penalised_cost(record, form, guess))
    return maximise_likelihood(record, form, start, known.instrument)


def _least_squares_parameters(form: Form, x: Floats, a: Floats, b: Floats) -> Floats:
    """Return the parameters whose curves come nearest to these values of a and b, with a perfect instrument."""
    if isinstance(form, Splines):
        b = np.log(np.maximum(b, 1e-6 * b.max()))
    a_basis, b_basis = form.bases(x)
    parameters = np.zeros(form.size)
    parameters[form.a_part] = np.linalg.lstsq(a_basis, a)[0]
    parameters[form.b_part] = np.linalg.lstsq(b_basis, b)[0]
    return parameters


def maximise_likelihood(record: Record, form: Form, start: Floats, instrument: tuple[int, ...]) -> Solution:
    """Return the parameters of greatest penalised likelihood, by Fisher scoring from `start`.

    Of NOISE and AVERAGING, those in `instrument` are estimated, and the others keep their starting values.

    With the Fisher information I, the penalty's Hessian H and the gradient g of the penalised log-likelihood, each
    step is (I + H)⁻¹ g, halved until it lowers the cost. The covariance is the sandwich (I + H)⁻¹ (J + H) (I + H)⁻¹
    (White, 1982), where J is the scatter of the scores, or I in the directions in which that is larger.
    """
    free = np.array([*range(form.curve_count), *(form.size + index for index in instrument)])
    lowest, highest = _bounds(form)
    parameters = start
    for _ in range(_MAX_ITERATIONS):
        likelihood = _likelihood_with_derivatives(record, form, parameters, free)
        if not np.isfinite(likelihood.information).all():
            unknown_covariance = np.full((form.size, form.size), np.nan)
            return Solution(form, parameters, instrument, unknown_covariance, math.inf, len(free))
        if isinstance(form, Splines):
            _choose_smoothing(form, parameters, likelihood, free)

        penalty = form.penalty(parameters)
        gradient = likelihood.score - penalty.gradient
        curvature = likelihood.information + penalty.hessian
        step = _inverse(curvature, free) @ gradient
        # A parameter that the step would take past its bound is held there, and the step is found again without it.
        is_held = ((parameters <= lowest) & (step < 0)) | ((parameters >= highest) & (step > 0))
        step = _inverse(curvature, free[~is_held[free]]) @ gradient
        if not step @ gradient > _CONVERGED_DISTANCE:
            break

        improved = _line_search(record, form, parameters, step, cost_to_beat=likelihood.cost + penalty.value)
        if improved is None:
            break
        parameters = improved

    inverse = _inverse(curvature, free)
    scatter = _larger_in_each_direction(likelihood.scatter, likelihood.information, free)
    covariance = inverse @ (scatter + penalty.hessian) @ inverse
    degrees_of_freedom = float(np.sum(inverse * likelihood.information))
    return Solution(form, parameters, instrument, covariance, likelihood.cost, degrees_of_freedom)


def _bounds(form: Form) -> tuple[Floats, Floats]:
    """Return the lowest and the highest value of each parameter. Only the instrument's have any."""
    lowest = np.full(form.size, -np.inf)
    lowest[INSTRUMENT] = 0
    highest = np.full(form.size, np.inf)
    highest[AVERAGING] = _MAX_AVERAGING
    return lowest, highest


def _line_search(record: Record, form: Form, parameters: Floats, step: Floats, cost_to_beat: float) -> Floats | None:
    """Return the parameters after the step, halved until it lowers the penalised cost, or None if it never does."""
    lowest, highest = _bounds(form)
    for halvings in range(_STEP_TRIALS):
        trial = np.clip(parameters + step / 2**halvings, lowest, highest)
        if _penalised_cost(record, form, trial) < cost_to_beat:
            return trial
    return None


def _penalised_cost(record: Record, form: Form, parameters: Floats) -> float:
    """Return the negative log-likelihood plus the penalty, or infinity if either is not finite."""
    penalty = form.penalty(parameters).value
    if not math.isfinite(penalty):
        return math.inf
    cost = penalty + filtering.likelihood(record, form, parameters[None]).cost
    return cost if math.isfinite(cost) else math.inf


def _likelihood_with_derivatives(record: Record, form: Form, parameters: Floats, free: Ints) -> Likelihood:
    """Return the likelihood with its derivatives in every parameter. They are zero for those that are not `free`."""
    differences = _FINITE_DIFFERENCE * _natural_scales(record, form)
    shifted = parameters + np.diag(differences)[free]
    per_row = filtering.likelihood(record, form, np.vstack([parameters, shifted]))
    to_parameters = np.diag(1 / differences)[free]
    return Likelihood(
        cost=per_row.cost,
        score=per_row.score @ to_parameters,
        information=to_parameters.T @ per_row.information @ to_parameters,
        scatter=to_parameters.T @ per_row.scatter @ to_parameters,
    )


def _natural_scales(record: Record, form: Form) -> Floats:
    """Return, for each parameter, a change that alters a, b or the noise by about the mean square step."""
    a_basis, b_basis = form.bases(np.linspace(*record.span, _POINTS_FOR_SCALES))
    step_size = record.mean_square_step
    b_size = 1 if isinstance(form, Splines) else step_size  # A spline's parameters are those of ln b.
    a_scales = step_size / np.abs(a_basis).max(axis=0)
    b_scales = b_size / np.abs(b_basis).max(axis=0)
    noise_scale = step_size
    averaging_scale = 1
    return np.concatenate([a_scales, b_scales, [noise_scale, averaging_scale]])


def _choose_smoothing(form: Splines, parameters: Floats, likelihood: Likelihood, free: Ints) -> None:
    """Set the weights of the splines' penalties to those of greatest marginal likelihood.

    These are Fellner–Schall updates (Wood and Fasiolo, 2017). For a weight λ of the roughness matrix S, with the
    optimum θ at the present weights,

        λ ← (rank S − λ·tr((I + H)⁻¹ S)) / θᵀSθ.
    """
    information = likelihood.information
    # At the first guess, each penalty is as strong as the data.
    balanced = np.array([np.trace(information[part, part]) for part in (form.a_part, form.b_part)])
    balanced /= np.trace(form.roughness, axis1=1, axis2=2)
    ranks = np.array([len(knots) - 2 for knots in form.knots])  # A straight line has no roughness.
    form.smoothing = balanced.copy()
    for _ in range(_SMOOTHING_UPDATES):
        inverse = _inverse(information + form.penalty(parameters).hessian, free)
        optimum = inverse @ (information @ parameters + likelihood.score)
        freedom_used = ranks - form.smoothing * np.sum(inverse * form.roughness, axis=(1, 2))
        roughness = form.roughness @ optimum @ optimum + 1e-300
        form.smoothing = np.clip(freedom_used / roughness, _MIN_SMOOTHING * balanced, _MAX_SMOOTHING * balanced)


def _inverse(matrix: Floats, free: Ints) -> Floats:
    """Return the inverse of the `free` rows and columns, with zeros in the others. A small ridge keeps it finite."""
    block = np.ix_(free, free)
    scales = _diagonal_scales(matrix, free)
    inverse = np.zeros_like(matrix)
    inverse[block] = np.linalg.inv(matrix[block] / scales + 1e-10 * np.eye(len(free))) / scales
    return inverse


def _larger_in_each_direction(scatter: Floats, information: Floats, free: Ints) -> Floats:
    """Return the matrix that equals the larger of these two along each of their generalised eigenvectors.

    The scatter allows for steps that are not Gaussian, but it can be too small.
    """
    block = np.ix_(free, free)
    scales = _diagonal_scales(information, free)
    scaled_information = information[block] / scales + 1e-9 * np.eye(len(free))
    ratios, eigenvectors = eigh(scatter[block] / scales, scaled_information)
    directions = scaled_information @ eigenvectors
    larger = information.copy()
    larger[block] = (directions * np.maximum(ratios, 1)) @ directions.T * scales
    return larger


def _diagonal_scales(matrix: Floats, free: Ints) -> Floats:
    """Return the divisors that give the `free` rows and columns of a matrix a diagonal of ones."""
    roots = np.sqrt(np.diag(matrix)[free]) + 1e-150
    return np.outer(roots, roots)
