"""The parameters that predict a series best, by Gaussian quasi-likelihood; and the choice among forms."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from engine.arrays import Floats
from engine.series import binning, diagnostics, filtering
from engine.series.filtering import Likelihood, Record
from engine.series.forms import AVERAGING, NOISE, Form, Polynomials, Splines

A_DEGREES, B_DEGREES = (1, 2, 3, 5), (0, 1, 2)
_A_KNOTS, _B_KNOTS, _PAIRS_A_KNOT = 14, 12, 60
# A spline's slope is several times less certain than a right polynomial's, so it must win by this much of AIC.
_SPLINE_MARGIN = 6
# The χ² that a power of x in a must gain. At BIC's price, the terms left out bias a′ by more than its error.
_DRIFT_TERM_PRICE = 5
# The χ² that measurement noise, or averaging, must gain. Either takes much from b if it is not really there.
_NOISE_PRICE = 10
# From 1.5 on the filter is unstable. Means over the whole step give 1.
_MOST_AVERAGING = 1.4
# Once means are allowed for, the innovations correlate by less than this. Those of red noise do by 0.5 or more.
_MEMORY_OF_MEANS = 0.1
# Scoring ends within this squared distance of the optimum, in standard errors.
_CLOSE_ENOUGH, _MOST_ROUNDS = 0.05, 25
_FINITE_DIFFERENCE = 1e-5


@dataclass(frozen=True, eq=False)
class Solution:
    form: Form
    parameters: Floats
    instrument: tuple[int, ...]  # Which of NOISE and AVERAGING were estimated.
    covariance: Floats
    cost: float
    freedom: float  # The effective number of parameters.


def best_polynomials(record: Record) -> tuple[Solution, float]:
    """The best degrees, that of b by BIC (Schwarz, 1978); and the dispersion, which divides log-likelihoods."""
    widest = Polynomials(3, 2, record.span)
    best = plain = maximise(record, widest, first_guess(record, widest), ())
    noisy = maximise(record, widest, plain.parameters, (NOISE,))
    if not noisy.parameters[NOISE]:
        means = maximise(record, widest, plain.parameters, (AVERAGING,))
        _, memory = diagnostics.box_pierce(filtering.filtered(record, widest, means.parameters).innovations)
        noisy = means if abs(memory) < max(_MEMORY_OF_MEANS, 3.5 / math.sqrt(record.pairs)) else plain
    dispersion = _dispersion(record, noisy)
    if 2 * (plain.cost - noisy.cost) > _NOISE_PRICE * dispersion:
        best = noisy

    def with_degrees(a_degree: int, b_degree: int) -> Solution:
        assert isinstance(best.form, Polynomials)
        if best.form.degrees == (a_degree, b_degree):
            return best
        form = Polynomials(a_degree, b_degree, record.span)
        starts = (first_guess(record, form), resembling(record, best, form))
        return maximise(record, form, min(starts, key=lambda start: _objective(record, form, start)), best.instrument)

    def criterion(found: Solution, price: float) -> float:
        return 2 * found.cost / dispersion + price * found.form.size

    for_b = {degree: with_degrees(3, degree) for degree in B_DEGREES}
    b_degree = min(for_b, key=lambda degree: criterion(for_b[degree], price=math.log(record.pairs)))
    best = for_b[b_degree]
    for_a = (with_degrees(degree, b_degree) for degree in A_DEGREES)
    return min(for_a, key=lambda found: criterion(found, _DRIFT_TERM_PRICE)), dispersion


def splines(record: Record, start: Solution) -> Solution | None:
    """The smooth curves that fit best, with knots spaced as the bins are. None for a record too short for any."""
    values, most = record.values[np.isfinite(record.values)], record.pairs // _PAIRS_A_KNOT
    ends = np.sort(values)[[binning.MIN_PAIRS // 4, -binning.MIN_PAIRS // 4 - 1]]
    a_knots, b_knots = (
        np.union1d(ends, np.clip(binning.choose_edges(values, max(1, min(count, most) - 1)), *ends))
        for count in (_A_KNOTS, _B_KNOTS)
    )
    if len(b_knots) < 4:
        return None
    form = Splines(a_knots, b_knots)
    starts = (first_guess(record, form), resembling(record, start, form))
    form.smoothing[:] = 0
    return maximise(record, form, min(starts, key=lambda each: _objective(record, form, each)), start.instrument)


def is_better(smooth: Solution, polynomial: Solution, dispersion: float) -> bool:
    """By AIC (Akaike, 1974), with the spline's effective number of parameters."""
    gain = 2 * (polynomial.cost - smooth.cost) / dispersion - 2 * (smooth.freedom - polynomial.freedom)
    return gain > _SPLINE_MARGIN


def first_guess(record: Record, form: Form) -> Floats:
    """An Ornstein–Uhlenbeck process with the series' own correlation over one step."""
    x, variance = record.quantiles, np.nanvar(record.values)
    rate = -math.log(max(1 - record.mean_square_step / variance / 2, 0.05))
    return _through(form, x, -rate * (x - np.nanmean(record.values)), np.full(len(x), 2 * rate * variance))


def resembling(record: Record, known: Solution, form: Form) -> Floats:
    """The parameters with which this form comes nearest to a known solution, where the data are."""
    x = record.quantiles
    parameters = _through(form, x, *known.form.curves(x, known.parameters))
    parameters[NOISE:] = known.parameters[NOISE:]
    return parameters


def _through(form: Form, x: Floats, a: Floats, b: Floats) -> Floats:
    b = np.log(np.maximum(b, 1e-6 * b.max())) if isinstance(form, Splines) else b
    return np.concatenate(
        [*(np.linalg.lstsq(basis, y)[0] for basis, y in zip(form.bases(x), (a, b), strict=True)), [0, 0]]
    )


def _dispersion(record: Record, found: Solution) -> float:
    """Steps with heavy tails make a Gaussian likelihood too sure of b, by half of their kurtosis less one."""
    innovations = filtering.filtered(record, found.form, found.parameters).innovations
    return max(1.0, float(np.nanmean(innovations**4) / np.nanmean(innovations**2) ** 2 - 1) / 2)


def _objective(record: Record, form: Form, parameters: Floats) -> float:
    penalty = form.penalty(parameters).value
    cost = penalty + filtering.likelihood(record, form, parameters[None]).cost if penalty < math.inf else math.inf
    return cost if math.isfinite(cost) else math.inf


def maximise(record: Record, form: Form, parameters: Floats, instrument: tuple[int, ...]) -> Solution:
    """Fisher scoring, with each step halved until it lowers the cost."""
    free = np.array([*range(form.size - 2), *(form.size + each for each in instrument)])
    highest = np.append(np.full(form.size - 1, np.inf), _MOST_AVERAGING)
    lowest = np.append(np.full(form.size - 2, -np.inf), [0, 0])
    for _ in range(_MOST_ROUNDS):
        found = _derivatives(record, form, parameters, free)
        if not np.isfinite(found.information).all():
            return Solution(form, parameters, instrument, np.full((form.size,) * 2, np.nan), math.inf, len(free))
        if isinstance(form, Splines):
            _choose_smoothing(form, parameters, found, free)
        penalty = form.penalty(parameters)
        score, curvature = found.score - penalty.gradient, found.information + penalty.hessian
        step = _inverse(curvature, free) @ score
        is_held = ((parameters <= lowest) & (step < 0)) | ((parameters >= highest) & (step > 0))
        step = _inverse(curvature, free[~is_held[free]]) @ score
        if not step @ score > _CLOSE_ENOUGH:
            break
        trials = (np.clip(parameters + step / 2**halvings, lowest, highest) for halvings in range(10))
        better = next((each for each in trials if _objective(record, form, each) < found.cost + penalty.value), None)
        if better is None:
            break
        parameters = better
    inverse = _inverse(curvature, free)
    covariance = inverse @ (_larger_of(found.scatter, found.information, free) + penalty.hessian) @ inverse
    return Solution(form, parameters, instrument, covariance, found.cost, float(np.sum(inverse * found.information)))


def _derivatives(record: Record, form: Form, parameters: Floats, free: np.ndarray) -> Likelihood:
    """With a place for every parameter, and zeros for those that are not free."""
    of_a, of_b = (np.abs(basis).max(axis=0) for basis in form.bases(np.linspace(*record.span, 50)))
    size = record.mean_square_step
    scales = np.concatenate([size / of_a, (1 if isinstance(form, Splines) else size) / of_b, [size, 1]])
    differences = np.diag(_FINITE_DIFFERENCE * scales)[free]
    found = filtering.likelihood(record, form, np.vstack([parameters, parameters + differences]))
    per = np.diag(1 / (_FINITE_DIFFERENCE * scales))[free]
    return Likelihood(found.cost, found.score @ per, per.T @ found.information @ per, per.T @ found.scatter @ per)


def _choose_smoothing(form: Splines, parameters: Floats, found: Likelihood, free: np.ndarray) -> None:
    """The weights of greatest marginal likelihood, by Fellner–Schall updates (Wood and Fasiolo, 2017)."""
    natural = np.array([np.trace(found.information[part, part]) for part in (form.a, form.b)])
    natural /= np.trace(form.curvatures, axis1=1, axis2=2)
    ranks, form.smoothing = np.array([len(knots) - 2 for knots in form.knots]), natural.copy()
    for _ in range(30):
        inverse = _inverse(found.information + form.penalty(parameters).hessian, free)
        best = inverse @ (found.information @ parameters + found.score)
        used = ranks - form.smoothing * np.sum(inverse * form.curvatures, axis=(1, 2))
        form.smoothing = np.clip(used / (form.curvatures @ best @ best + 1e-300), 1e-6 * natural, 1e5 * natural)


def _inverse(matrix: Floats, free: np.ndarray) -> Floats:
    """That of the free rows and columns, with zeros for the others."""
    chosen, inverse = np.ix_(free, free), np.zeros_like(matrix)
    scales = np.outer(*[np.sqrt(np.diag(matrix)[free]) + 1e-150] * 2)
    inverse[chosen] = np.linalg.inv(matrix[chosen] / scales + 1e-10 * np.eye(len(free))) / scales
    return inverse


def _larger_of(scatter: Floats, information: Floats, free: np.ndarray) -> Floats:
    """In each direction. The scatter allows for steps that are not Gaussian (White, 1982), but can be too small."""
    chosen, larger = np.ix_(free, free), information.copy()
    scales = np.outer(*[np.sqrt(np.diag(information)[free]) + 1e-150] * 2)
    unit = information[chosen] / scales + 1e-9 * np.eye(len(free))
    ratios, directions = eigh(scatter[chosen] / scales, unit)
    larger[chosen] = (unit @ directions * np.maximum(ratios, 1)) @ (unit @ directions).T * scales
    return larger
