"""Writing a fitted a or b as a short polynomial in x − centre. That is for reading: nothing is computed from it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, thinned

# A polynomial is close enough to a curve if it is within this many standard errors, as a root mean square.
_CLOSE_SIGMAS = 2
# A term within this many standard errors of zero is not written.
_NEGLIGIBLE_SIGMAS = 3
# The data lie about zero if it is between these quantiles, of at most so many values.
_BULK_QUANTILES = (0.01, 0.99)
_MAX_SAMPLES_FOR_CENTRE = 10**5

_EXPONENTS = {1: "", 2: "²", 3: "³", 4: "⁴", 5: "⁵"}


class WrittenPolynomial(NamedTuple):
    """The coefficients of a polynomial from the constant up. A term that is left out is 0, and so is its error."""

    coefficients: Floats
    errors: Floats

    def padded(self, min_length: int) -> "WrittenPolynomial":
        """Return the polynomial with zeros for higher powers, so that it has at least this many coefficients."""
        padding = (0, max(0, min_length - len(self.coefficients)))
        return WrittenPolynomial(np.pad(self.coefficients, padding), np.pad(self.errors, padding))


def choose_centre(values: Floats) -> float:
    """Return zero if the values lie about it, and otherwise a round number near their mean."""
    low, high = np.nanquantile(thinned(values, _MAX_SAMPLES_FOR_CENTRE), _BULK_QUANTILES)
    if low < 0 < high:
        return 0.0
    decimal_places = -math.floor(math.log10(np.nanstd(values)))
    return round(float(np.nanmean(values)), decimal_places)


def nearest_polynomial(
    u: Floats, curves: Floats, scale: float, degrees: Sequence[int], required_power: int
) -> WrittenPolynomial:
    """Return a polynomial in u that is close to a fitted curve, without the terms that are not significant.

    Row 0 of `curves` is the estimate at `u`, and the other rows are draws from its errors. `scale` is the typical size
    of u. The degree is one of `degrees`, and the term of `required_power` is never left out.
    """
    fits = _fits_of_lowest_degree(u / scale, curves, degrees)
    covariance = np.atleast_2d(np.cov(fits[:, 1:], bias=True))
    covariance = covariance + 1e-12 * np.diag(np.diag(covariance))  # This keeps it from being singular.
    errors = np.sqrt(np.diag(covariance))
    coefficients, kept_powers = _backward_elimination(fits[:, 0], covariance, required_power)

    powers = np.arange(len(coefficients))
    to_units = np.where(np.isin(powers, kept_powers), 1, 0) / scale**powers
    # Adding zero turns −0.0 into 0.0.
    return WrittenPolynomial(coefficients * to_units + 0.0, errors * to_units)


def _fits_of_lowest_degree(u: Floats, curves: Floats, degrees: Sequence[int]) -> Floats:
    """Return least-squares coefficients, with a column for each curve.

    Their degree is the first that comes close to the estimate, or the last if none does.
    """
    mean_variance = curves[1:].var(axis=0).mean()
    for degree in degrees:
        basis = np.vander(u, degree + 1, increasing=True)
        fits = np.linalg.lstsq(basis, curves.T)[0]
        mean_square_distance = np.mean((basis @ fits[:, 0] - curves[0]) ** 2)
        if mean_square_distance < _CLOSE_SIGMAS**2 * mean_variance:
            break
    return np.asarray(fits)


def _backward_elimination(coefficients: Floats, covariance: Floats, required_power: int) -> tuple[Floats, list[int]]:
    """Set the least significant term to zero until none is negligible. Return the coefficients, and the powers kept.

    When the term k of the coefficients c goes, the others adjust by their covariance V with it:

        c ← c − V[:, k]·c[k]/V[k, k],    V ← V − V[:, k]·V[k, :]/V[k, k].
    """
    kept_powers = list(range(len(coefficients)))
    while len(kept_powers) > 1:
        errors = {power: math.sqrt(covariance[power, power]) for power in kept_powers if power != required_power}
        significance = {power: abs(coefficients[power]) / error for power, error in errors.items()}
        weakest = min(significance, key=significance.__getitem__)
        if abs(coefficients[weakest]) > _NEGLIGIBLE_SIGMAS * errors[weakest]:
            break
        regression = covariance[:, weakest] / covariance[weakest, weakest]
        coefficients = coefficients - regression * coefficients[weakest]
        covariance = covariance - np.outer(regression, covariance[weakest])
        kept_powers.remove(weakest)
    return coefficients, kept_powers


def equation_text(a: Floats, b: Floats, centre: float) -> str:
    """Return the equation with these coefficients, as in "dx = −0.100 u dt + √0.206 dW, u = x − 40"."""
    variable = "x" if centre == 0 else "u"
    text = f"dx = {_polynomial_text(a, variable)} dt + √{_polynomial_text(b, variable)} dW"
    if centre == 0:
        return text
    sign = "−" if centre > 0 else "+"
    return f"{text}, u = x {sign} {abs(centre):.12g}"


def _polynomial_text(coefficients: Floats, variable: str) -> str:
    """Return a polynomial to three digits, in brackets if it has several terms."""
    powers = np.flatnonzero(coefficients).tolist()
    if not powers:
        return "0"
    text = ""
    for power in powers:
        is_negative = coefficients[power] < 0
        if text:
            text += " − " if is_negative else " + "
        elif is_negative:
            text += "−"
        text += f"{abs(coefficients[power]):#.3g}".rstrip(".")
        if power > 0:
            text += f" {variable}{_EXPONENTS[power]}"
    return f"({text})" if len(powers) > 1 else text
