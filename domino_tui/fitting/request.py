"""The options of a fit that can be changed in its view."""

from dataclasses import dataclass, field, replace
from typing import Self

from engine import Series
from engine.analysis import Analysis, MissingCodes
from engine.series.advice import Advice
from engine.series.remedies import Remedies


@dataclass(frozen=True)
class Request:
    """What to read and how to fit it. Each field stands for flags of `domino-tui fit`, and None leaves the default."""

    column: str | None
    bins: int | None
    lag: int
    missing: tuple[str, ...] = ()  # The codes for a missing value.
    spacing: str | None = None
    remedies: Remedies = field(default_factory=Remedies)
    windows: int | None = None

    def analyse(self, series: Series) -> Analysis:
        """Return the analysis, not yet complete, of a series that was read as this request asks."""
        return Analysis.of(series, self.bins, self.lag, self.remedies, self.windows, bool(self.missing))

    def following(self, advice: Advice | MissingCodes) -> Self:
        """Return this request with the advised option added."""
        match advice:
            case MissingCodes(codes=codes):
                return replace(self, missing=(*self.missing, *codes))
            case Advice(option="lag", value=lag):
                return replace(self, lag=int(lag))
            case Advice(option="windows", value=count):
                return replace(self, windows=int(count))
            case Advice(option="log"):
                remedies = replace(self.remedies, log=True)
            case Advice(option="detrend", value=detrend):
                remedies = replace(self.remedies, detrend=detrend)
            case Advice(option="cycle", value=period):
                remedies = replace(self.remedies, cycle=(float(period),))
            case Advice(option="wrap", value=period):
                remedies = replace(self.remedies, wrap=float(period))
            case _:
                raise ValueError(f"unknown advice: {advice}")
        return replace(self, remedies=remedies)
