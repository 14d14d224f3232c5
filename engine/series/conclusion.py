"""The sentence that says what a fit shows, and with what reservation."""

import math
from collections.abc import Mapping

from engine.series.claims import Claims
from engine.series.fixed_points import FixedPoint, wells_among
from engine.series.verdicts import Verdict
from engine.text import with_error

# The first of these verdicts to fail gives the reservation, in which {text} is that verdict's own text. Causes come
# before their effects.
_RESERVATIONS = {
    "trend": "only on average, as the level has a trend",
    "cycle": "only on average, as the series has a cycle",
    "steady": "only on average, as {text}",
    "markov": "the past matters too, so times and errors are rough",
    "length": "{text}",
    "jumps": "some steps are jumps, which no diffusion describes",
    "simulated": "the equation describes single steps only",
}


def write_conclusion(claims: Claims, verdicts: Mapping[str, Verdict]) -> str:
    """Return a sentence that states the claimed fixed points and how far they hold, or why there are none."""
    if not claims.fixed_points:
        return f"Nothing can be said of where x settles: {claims.why_none}."
    return f"{_statement(claims.fixed_points)}; {_reservation(verdicts)}."


def _statement(points: list[FixedPoint]) -> str:
    """Return a clause such as "x has 2 stable states, at -1.00 and 1.01, with a tipping point at -0.01"."""
    statement = _stable_states(wells_among(points))
    tipping_points = [point for point in points if not point.stable]
    if not tipping_points:
        return statement
    noun = "a tipping point" if len(tipping_points) == 1 else "tipping points"
    return f"{statement}, with {noun} at {_positions(tipping_points)}"


def _stable_states(wells: list[FixedPoint]) -> str:
    if not wells:
        return "x has no stable state"
    if len(wells) > 1:
        return f"x has {len(wells)} stable states, at {_positions(wells)}"
    (well,) = wells
    clause = f"x returns to {with_error(well.x, well.x_error)}"
    if math.isfinite(well.relaxation_time):
        clause += f" in a time of {with_error(well.relaxation_time, well.relaxation_time_error)}"
    return clause


def _positions(points: list[FixedPoint]) -> str:
    """Return the points' values of x as a list in words, such as "-1.00, 0.02 and 1.01"."""
    *others, last = (_position(point) for point in points)
    return f"{', '.join(others)} and {last}" if others else last


def _position(point: FixedPoint) -> str:
    """Return x without its error, to the place of that error's first digit."""
    value, _, _ = with_error(point.x, 10 * point.x_error).partition(" ± ")
    return value


def _reservation(verdicts: Mapping[str, Verdict]) -> str:
    for name, reservation in _RESERVATIONS.items():
        if verdicts[name].failed:
            return f"but {reservation.format(text=verdicts[name].text)}"
    if verdicts["rounding"].failed or verdicts["noise"].failed:
        return "no test speaks against that, once the instrument is allowed for"
    return "no test speaks against that"
