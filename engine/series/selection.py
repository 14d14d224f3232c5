"""Choosing the form of an equation: what the instrument does, the degrees of a and b, or splines in their place."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.series.bins import choose_edges
from engine.series.diagnostics import box_pierce_test, conditional_moment_test
from engine.series.estimation import Solution, first_guess, maximise_likelihood, refit
from engine.series.forms import A_DEGREES, AVERAGING, B_DEGREES, NOISE, Polynomials, Splines
from engine.series.record import TOO_LITTLE_RANDOMNESS, NoEquation, Record

# The form is chosen, and splines are fitted, on about this many samples spread over the record.
_SAMPLES_FOR_CHOICE = 100_000

# The instrument is chosen with polynomials of these degrees, and the degree of b with this degree of a.
_TRIAL_A_DEGREE = 3
_TRIAL_B_DEGREE = 2
# The χ² that a power of x in a must gain. At BIC's higher price, the terms left out bias a′ by more than its error.
_DRIFT_TERM_PRICE = 5
# The χ² that measurement noise, or averaging, must gain. Either takes much from b if it is not really there.
_INSTRUMENT_PRICE = 10
# Once means are allowed for, the innovations correlate by less than this. Those of red noise do by 0.5 or more.
_MAX_CORRELATION_OF_MEANS = 0.1
# In a short record they may correlate by up to this many standard errors instead.
_MAX_CORRELATION_SIGMAS = 3.5

_MAX_A_KNOTS = 14
_MAX_B_KNOTS = 12
_MIN_KNOTS = 4
_PAIRS_PER_KNOT = 60
# This many values lie beyond each outermost knot.
_VALUES_BEYOND_KNOTS = 5
# A spline's slope is several times less certain than a right polynomial's, so it must win by this much of AIC.
_SPLINE_AIC_MARGIN = 6

# With measurement noise, the filter is exact only for a linear a and a constant b. On a double well it is off by this
# share of each parameter, times the noise's share of the mean square step.
_FILTER_BIAS = 0.015


class Choice(NamedTuple):
    """A solution, and its check against the binned data."""

    solution: Solution
    misfit: tuple[str, ...]  # Which of "a" and "b" the bins contradict.


def choose_solution(record: Record, with_splines: bool) -> Choice:
    """Return the best polynomials, or splines if they are clearly better or the polynomials miss the bins.

    Raises NoEquation if the estimation fails.
    """
    sample = record.thinned(_SAMPLES_FOR_CHOICE)
    trial, dispersion = _choose_instrument(sample)
    polynomials = _choose_degrees(sample, trial, dispersion)
    splines = _fit_splines(sample, polynomials) if with_splines else None
    if splines is not None and _splines_win_by_aic(splines, polynomials, dispersion):
        return _check(record, splines)

    if sample is not record:  # Splines are not refitted on the whole record, as they take several times as long.
        polynomials = maximise_likelihood(record, polynomials.form, polynomials.parameters, polynomials.instrument)
    choice = _check(record, _with_filter_bias(record, polynomials))
    if choice.misfit and splines is not None:
        return _check(record, splines)
    return choice


def _choose_instrument(record: Record) -> tuple[Solution, float]:
    """Return a solution of the trial degrees, and the dispersion by which differences of its cost are divided.

    The solution has measurement noise, or averaging, only if that passes a likelihood-ratio test.
    """
    form = Polynomials(_TRIAL_A_DEGREE, _TRIAL_B_DEGREE, record.span)
    perfect = maximise_likelihood(record, form, first_guess(record, form), instrument=())
    imperfect = maximise_likelihood(record, form, perfect.parameters, instrument=(NOISE,))
    if imperfect.parameters[NOISE] == 0:
        averaged = maximise_likelihood(record, form, perfect.parameters, instrument=(AVERAGING,))
        imperfect = averaged if _leaves_no_memory(record, averaged) else perfect

    dispersion = _dispersion(record, imperfect)
    if _likelihood_ratio_test(perfect, imperfect, dispersion):
        return imperfect, dispersion
    return perfect, dispersion


def _likelihood_ratio_test(perfect: Solution, imperfect: Solution, dispersion: float) -> bool:
    """Return whether an imperfect instrument raises the likelihood significantly (Wilks, 1938)."""
    return 2 * (perfect.cost - imperfect.cost) > _INSTRUMENT_PRICE * dispersion


def _leaves_no_memory(record: Record, averaged: Solution) -> bool:
    """Return whether averaging explains the correlation of the steps, as it does for means but not for red noise."""
    correlation = box_pierce_test(averaged.filter(record).innovations).strongest_correlation
    return abs(correlation) < max(_MAX_CORRELATION_OF_MEANS, _MAX_CORRELATION_SIGMAS / math.sqrt(record.pairs))


def _dispersion(record: Record, solution: Solution) -> float:
    """Return (kurtosis − 1)/2 of the innovations, but at least 1, which is its value for Gaussian ones.

    Steps with heavy tails make a Gaussian likelihood overstate the evidence on b by this factor.
    """
    innovations = solution.filter(record).innovations
    kurtosis = np.nanmean(innovations**4) / np.nanmean(innovations**2) ** 2
    return max(1.0, float(kurtosis - 1) / 2)


def _choose_degrees(record: Record, trial: Solution, dispersion: float) -> Solution:
    """Return the polynomials of the best degrees: first that of b, by BIC (Schwarz, 1978), and then that of a."""

    def criterion(solution: Solution, price_per_parameter: float) -> float:
        return 2 * solution.cost / dispersion + price_per_parameter * solution.form.size

    by_b_degree = {degree: _with_degrees(record, trial, _TRIAL_A_DEGREE, degree) for degree in B_DEGREES}
    bic_price = math.log(record.pairs)
    b_degree = min(B_DEGREES, key=lambda degree: criterion(by_b_degree[degree], bic_price))

    candidates = [_with_degrees(record, by_b_degree[b_degree], degree, b_degree) for degree in A_DEGREES]
    return min(candidates, key=lambda solution: criterion(solution, _DRIFT_TERM_PRICE))


def _with_degrees(record: Record, known: Solution, a_degree: int, b_degree: int) -> Solution:
    """Return the solution for polynomials of these degrees, which is `known` itself if it has them."""
    assert isinstance(known.form, Polynomials)
    if known.form.a_degree == a_degree and known.form.b_degree == b_degree:
        return known
    return refit(record, Polynomials(a_degree, b_degree, record.span), known)


def _fit_splines(record: Record, polynomials: Solution) -> Solution | None:
    """Return the splines that fit best, or None if the record is too short for any or the estimation fails."""
    values = record.values[np.isfinite(record.values)]
    affordable_knots = record.pairs // _PAIRS_PER_KNOT
    a_knots = _choose_knots(values, min(_MAX_A_KNOTS, affordable_knots))
    b_knots = _choose_knots(values, min(_MAX_B_KNOTS, affordable_knots))
    if len(b_knots) < _MIN_KNOTS:
        return None
    splines = refit(record, Splines(a_knots, b_knots), polynomials)
    return splines if math.isfinite(splines.cost) else None


def _choose_knots(values: Floats, max_count: int) -> Floats:
    """Return knots that are spaced as the edges of bins are, with one near each end of the data."""
    ordered = np.sort(values)
    low = ordered[_VALUES_BEYOND_KNOTS]
    high = ordered[-1 - _VALUES_BEYOND_KNOTS]
    edges = choose_edges(values, max(1, max_count - 1))
    return np.union1d([low, high], np.clip(edges, low, high))


def _splines_win_by_aic(splines: Solution, polynomials: Solution, dispersion: float) -> bool:
    """Return whether the splines have a clearly lower AIC (Akaike, 1974), by the effective numbers of parameters."""
    chi_squared_gained = 2 * (polynomials.cost - splines.cost) / dispersion
    extra_parameters = splines.degrees_of_freedom - polynomials.degrees_of_freedom
    return chi_squared_gained - 2 * extra_parameters > _SPLINE_AIC_MARGIN


def _with_filter_bias(record: Record, polynomials: Solution) -> Solution:
    """Return the solution with the filter's own bias added to its covariance, unless the filter is exact for it."""
    assert isinstance(polynomials.form, Polynomials)
    if polynomials.form.a_degree == 1 and polynomials.form.b_degree == 0:
        return polynomials
    parameters = polynomials.parameters
    bias = _FILTER_BIAS * 2 * parameters[NOISE] / record.mean_square_step * parameters
    return replace(polynomials, covariance=polynomials.covariance + np.outer(bias, bias))


def _check(record: Record, solution: Solution) -> Choice:
    """Check a solution against the record's bins. Raise NoEquation if its estimation has failed."""
    if not solution.is_usable:
        raise NoEquation(TOO_LITTLE_RANDOMNESS)
    return Choice(solution, conditional_moment_test(record.values, solution.filter(record)))
