"""The polynomials a and b, and the noise, that predict a series best; with only the terms that it supports."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from engine.arrays import Floats
from engine.series import filtering
from engine.series.filtering import NOISE, TERMS, A, B, Outcome, Record

POWERS = np.array([*range(6), *range(5), 1])  # Of x in each term. That of the noise only ranks it.

_B0 = B.start
_LOW_TERMS = [0, 1, 2, 3, _B0, _B0 + 1, _B0 + 2, NOISE]
_WARM_UP, _MOST_ROUNDS = 40_000, 20
_NEAR, _CLOSE_ENOUGH = 30, 0.2  # Squares of the distance that is left, in standard errors.
_HINT = 1.5  # A χ².
_FILTER_BIAS = 0.015  # As measured on a double well, if the noise made up all of a step.
# b is kept positive at these many points across the data, by a barrier that weighs as much as half a sample.
_GUARDS, _GUARD_WEIGHT = 101, 0.005


class Solution(NamedTuple):
    """`trial` and `covariance` have a place for every term, with zeros for those that are not among `terms`."""

    terms: list[int]
    trial: Floats
    covariance: Floats
    outcome: Outcome
    noise_doubt: float = 0.0  # The error that the noise's variance had, before any term was dropped.


def solve(record: Record, keep_constant: bool) -> Solution:
    """Up to a cubic a and a quadratic b; and if those miss, two powers more."""
    kept = [_B0, 0] if keep_constant else [_B0]
    found = _with_chosen_terms(record, _LOW_TERMS, kept, _first_guess(record))
    if misses(record, found):
        higher = _with_chosen_terms(record, list(range(TERMS)), kept, found.trial)
        if not misses(record, higher):
            return higher
    return found


def _first_guess(record: Record) -> Floats:
    """An Ornstein–Uhlenbeck process with the series' own correlation over one step."""
    rate, trial = -math.log(max(1 - record.roughness / 2, 0.05)), np.zeros(TERMS)
    trial[0], trial[1], trial[_B0] = rate * record.mean, -rate, 2 * rate
    return trial


def _with_chosen_terms(record: Record, terms: list[int], kept: list[int], start: Floats) -> Solution:
    if len(record.values) > 2 * _WARM_UP and np.isfinite(record.values[:_WARM_UP]).mean() > 0.2:
        warm = _most_likely(record.head(_WARM_UP), terms, start).trial
        start = warm if _guarded(record, warm).min() > 0 else start
    found = full = _most_likely(record, terms, start)
    while len(chosen := _supported(found, kept)) < len(found.terms):
        starts = np.array([_restricted(found, chosen)[0], _first_guess(record) * np.isin(range(TERMS), chosen)])
        starts[:, NOISE] = np.maximum(starts[:, NOISE], 0)
        found = _most_likely(record, chosen, min(starts, key=lambda trial: _cost(record, trial)))
    covariance = found.covariance + _doubt_of_the_choice(full, found.terms) + _doubt_of_the_filter(record, found)
    return found._replace(covariance=covariance, noise_doubt=math.sqrt(full.covariance[NOISE, NOISE]))


def _restricted(found: Solution, terms: list[int]) -> tuple[Floats, float]:
    """Where these terms would go if the others were held at zero, were the likelihood a parabola; and Wald's χ²."""
    dropped = [term for term in found.terms if term not in terms]
    errors = np.sqrt(np.diag(found.covariance)[dropped])
    correlation = found.covariance[np.ix_(dropped, dropped)] / np.outer(errors, errors) + 1e-9 * np.eye(len(dropped))
    pull = np.linalg.solve(correlation, found.trial[dropped] / errors) / errors
    trial = found.trial - found.covariance[:, dropped] @ pull
    trial[dropped] = 0
    return trial, float(found.trial[dropped] @ pull)


def _doubt_of_the_choice(full: Solution, terms: list[int]) -> Floats:
    """A term that the data hint at, but do not support, may be real. The others' errors cover what it would move."""
    (trial, wald), covariance = _restricted(full, terms), np.zeros((TERMS, TERMS))
    for term in set(full.terms) - set(terms):
        with_it, wald_with_it = _restricted(full, [*terms, term])
        if wald - wald_with_it > _HINT:
            shift = (with_it - trial) * np.isin(range(TERMS), terms)
            covariance += np.outer(shift, shift)
    return covariance


def _doubt_of_the_filter(record: Record, found: Solution) -> Floats:
    """Through noise, the filter is exact only for a linear a and a constant b."""
    if set(found.terms) <= {0, 1, _B0, NOISE}:
        return np.zeros((TERMS, TERMS))
    shift = _FILTER_BIAS * 2 * found.trial[NOISE] / record.roughness * found.trial
    return np.outer(shift, shift)


def _supported(found: Solution, kept: list[int]) -> list[int]:
    """The subset with the least Bayesian information criterion, in which a higher power costs a little more."""
    price = max(math.log(np.isfinite(found.outcome.surprises).sum()) - 1, 6)
    prices = price * (1 + 0.15 * POWERS)
    prices[1] = 3  # Without its restoring term, an equation has no equilibrium at all.
    prices[NOISE] = max(prices[NOISE], 10)  # Noise that is not there takes much from b.
    optional = [term for term in found.terms if term not in kept]
    subsets = ([*kept, *each] for count in range(len(optional) + 1) for each in combinations(optional, count))
    return sorted(min(subsets, key=lambda terms: _restricted(found, terms)[1] + prices[terms].sum()))


def _guard_powers(record: Record) -> Floats:
    """What each term adds to b at the guarded points."""
    powers = np.zeros((_GUARDS, TERMS))
    powers[:, B] = np.linspace(*record.span, _GUARDS)[:, None] ** POWERS[B]
    return powers


def _guarded(record: Record, trial: Floats) -> Floats:
    return _guard_powers(record) @ trial


def _cost(record: Record, trial: Floats) -> float:
    b = _guarded(record, trial)
    if b.min() <= 0:
        return math.inf
    cost = filtering.run(record, trial[None]).cost - _GUARD_WEIGHT * float(np.log(b).sum())
    return cost if math.isfinite(cost) else math.inf


def _most_likely(record: Record, terms: list[int], trial: Floats) -> Solution:
    """By Fisher scoring. The covariance is the sandwich, which holds for steps that are not Gaussian too."""
    nudges = 1e-5 * record.roughness / max(map(abs, record.span)) ** POWERS[terms]
    for _ in range(_MOST_ROUNDS):
        outcome = filtering.run(record, np.vstack([trial, trial + np.eye(TERMS)[terms] * nudges[:, None]]))
        b = _guarded(record, trial)
        push = _guard_powers(record)[:, terms] * nudges / b[:, None]
        score = outcome.score + _GUARD_WEIGHT * push.sum(axis=0)
        information = outcome.information + _GUARD_WEIGHT * push.T @ push
        inverse = _inverse(information)
        step = inverse @ score
        if NOISE in terms and trial[NOISE] == 0 and step[-1] < 0:  # The noise cannot go below zero.
            step = np.append(_inverse(information[:-1, :-1]) @ score[:-1], 0)
        change, distance = np.zeros(TERMS), step @ score
        change[terms] = step * nudges
        cost = outcome.cost - _GUARD_WEIGHT * float(np.log(b).sum())
        if not distance > 0 or (better := _downhill(record, trial, change, cost, distance)) is None:
            break
        trial = better
        if distance < _CLOSE_ENOUGH:
            break
    sandwich = inverse @ outcome.scatter @ inverse
    # In a heavy tail a few steps decide the sandwich, which can then come out far too small.
    shortfall = np.maximum(0.8 * np.diag(inverse) - np.diag(sandwich), 0)
    covariance = np.zeros((TERMS, TERMS))
    covariance[np.ix_(terms, terms)] = (sandwich + _scaled_like(inverse, shortfall)) * np.outer(nudges, nudges)
    return Solution(terms, trial, covariance, outcome)


def _downhill(record: Record, trial: Floats, change: Floats, cost: float, distance: float) -> Floats | None:
    """The longest part of a change that lowers the cost. In a long record, a small one is sure to."""
    for share in 0.5 ** np.arange(10):
        better = trial + share * change
        better[NOISE] = max(better[NOISE], 0)
        if distance < _NEAR and len(record.values) > _WARM_UP and _guarded(record, better).min() > 0:
            return better
        if _cost(record, better) < cost - 0.1 * share * distance:
            return better
    return None


def _scaled_like(matrix: Floats, diagonal: Floats) -> Floats:
    scales = np.sqrt(diagonal / np.diag(matrix))
    return np.asarray(matrix * np.outer(scales, scales))


def _inverse(matrix: Floats) -> Floats:
    scales = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    return np.asarray(np.linalg.inv(matrix / scales + 1e-10 * np.eye(len(matrix))) / scales)


def misses(record: Record, found: Solution) -> str:
    """Which of a and b the data contradict somewhere, surely and by enough to matter: "a", "b", both or none."""
    is_known = np.isfinite(found.outcome.surprises)
    surprises, origins = found.outcome.surprises[is_known], found.outcome.origins[is_known]
    bins = int(np.clip(len(surprises) // 150, 2, 20))
    edges = np.quantile(origins[:: len(origins) // 10**5 + 1], np.arange(1, bins) / bins)
    which = np.searchsorted(edges, origins)
    count, missed = np.maximum(np.bincount(which), 1), []
    drift = np.polynomial.polynomial.polyval(origins[: 10**5], found.trial[A]).std() / record.roughness**0.5
    for name, excess, tolerated in (("a", surprises, 0.15 * drift), ("b", surprises**2 - 1, 0.1)):
        means, squares = np.bincount(which, excess) / count, np.bincount(which, excess**2) / count
        chi_squared = float(count @ (means**2 / np.maximum(squares, excess.var())))
        if chdtrc(len(count), chi_squared) < 1e-3 and np.average(means**2, weights=count) > tolerated**2:
            missed.append(name)
    return " and ".join(missed)
