"""Each stability result held against what its lot's earlier results, or the other lots, lead one to expect."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from pydantic import Field, StrictInt
from scipy import special

from qckit.procedures.shared.reviewing.courses import Point, course_of
from qckit.procedures.shared.reviewing.settings import Probability, ReferenceSettings, StorageSettings
from qckit.science.statistics.lines import Scatter, own_line, pooled_scatter, rounding_variance
from qckit.science.statistics.summary import rounding_step

Courses = Mapping[str, Sequence[Point]]
_RESULTS_FOR_A_LINE = 3
_ERRATIC_P = 0.001


class Settings(StorageSettings, ReferenceSettings):
    method: Literal["regression", "by-time-point"] = "regression"
    """Compare a result with the earlier results of its own lot, or with the reference lots at the same time point."""
    confidence: Probability = 0.95
    """The confidence level of the two-sided prediction limits, for each single result."""
    min_reference_lots: StrictInt = Field(default=3, ge=2)
    """The number of reference lots that is needed."""


class Check(NamedTuple):
    lot: str
    point: Point
    low: float
    high: float
    is_out: bool


@dataclass(frozen=True)
class Checked:
    checks: Sequence[Check]
    yardsticks: int
    """How many lots tell the usual scatter."""
    scatter: Scatter | None = None


def by_regression(courses: Courses, reference: Sequence[str], end: int, settings: Settings) -> Checked:
    """Make the regression control chart. A test lot that stands among `reference` lends it nothing of its own."""
    lines = {lot: own_line(own) for lot in reference if len(own := course_of(courses[lot], end)) >= _RESULTS_FOR_A_LINE}
    scatter = pooled_scatter(lines.values())
    least = _least_variance(courses)
    checks: list[Check] = []
    for lot, points in _test_lots(courses):
        squares = scatter.variance * scatter.degrees_of_freedom
        freedom = scatter.degrees_of_freedom
        if lot in lines:
            squares -= lines[lot].residual_squares
            freedom -= lines[lot].n - 2
        if freedom:
            reach = _t(freedom, settings.confidence) * math.sqrt(max(squares / freedom, least))
            checks += _along_own_line(lot, points, end, reach)
    return Checked(checks, len(lines), scatter)


def erratic_lots(courses: Courses, reference: Sequence[str]) -> list[str]:
    """Return the lots that scatter about their line far more than the others do. They widen every limit."""
    lines = {lot: own_line(own) for lot in reference if len(own := course_of(courses[lot], -1)) >= _RESULTS_FOR_A_LINE}
    scatter = pooled_scatter(lines.values())
    least = _least_variance(courses)
    erratic = []
    for lot, line in lines.items():
        if freedom := scatter.degrees_of_freedom - (line.n - 2):
            squares = scatter.variance * scatter.degrees_of_freedom - line.residual_squares
            ratio = line.residual_squares / (line.n - 2) / max(squares / freedom, least, 1e-300)
            if special.fdtrc(line.n - 2, freedom, ratio) < _ERRATIC_P / len(lines):
                erratic.append(lot)
    return erratic


def by_time_point(courses: Courses, reference: Sequence[str], end: int, settings: Settings) -> Checked:
    """Hold each result against the prediction interval of the other lots' results at the same time."""
    by_time: dict[Decimal, dict[str, float]] = {}
    for lot in reference:
        for point in courses[lot]:
            if point.value.ends:
                by_time.setdefault(point.time, {})[lot] = float(point.value.ends[end])
    spreads = {time: _Spread.of(list(own.values())) for time, own in by_time.items()}
    least = _least_variance(courses)
    checks = []
    for lot, points in _test_lots(courses):
        for point in [point for point in points if point.time in spreads]:
            spread = spreads[point.time].without(by_time[point.time].get(lot))
            if spread.n >= settings.min_reference_lots:
                variance = max(spread.squares / (spread.n - 1), least) * (1 + 1 / spread.n)
                half_width = _t(spread.n - 1, settings.confidence) * math.sqrt(variance)
                checks.append(_check(lot, point, end, spread.mean, half_width))
    return Checked(checks, max(map(len, by_time.values()), default=0))


class _Spread(NamedTuple):
    n: int
    mean: float
    squares: float

    @classmethod
    def of(cls, numbers: Sequence[float]) -> "_Spread":
        mean = math.fsum(numbers) / len(numbers)
        return cls(len(numbers), mean, math.fsum((number - mean) ** 2 for number in numbers))

    def without(self, number: float | None) -> "_Spread":
        if number is None or self.n < 2:
            return self
        mean = (self.n * self.mean - number) / (self.n - 1)
        return _Spread(self.n - 1, mean, self.squares - (number - self.mean) * (number - mean))


def _test_lots(courses: Courses) -> Iterator[tuple[str, Sequence[Point]]]:
    return ((lot, points) for lot, points in courses.items() if points[0].value.role == "test")


def _along_own_line(lot: str, points: Sequence[Point], end: int, reach: float) -> Iterator[Check]:
    """A result that is out is left out of the line for those after it."""
    earlier: list[tuple[float, float]] = []
    for point in points:
        time = float(point.time)
        if len(earlier) >= _RESULTS_FOR_A_LINE:
            line = own_line(earlier)
            check = _check(lot, point, end, line.at(time), reach * math.sqrt(1 + line.leverage(time)))
            yield check
            if check.is_out:
                continue
        if point.value.ends:
            earlier.append((time, float(point.value.ends[end])))


def _check(lot: str, point: Point, end: int, expected: float, half_width: float) -> Check:
    """A censored result is out only if all that it may be is out."""
    low = expected - half_width
    high = expected + half_width
    value = point.value
    if value.censored or not value.ends:
        return Check(lot, point, low, high, float(value.high) < low or float(value.low) > high)
    return Check(lot, point, low, high, not low <= float(value.ends[end]) <= high)


def _least_variance(courses: Courses) -> float:
    """Where the reference results agree exactly, one step of rounding must not be out of trend."""
    step = rounding_step(point.value.ends[0] for points in courses.values() for point in points if point.value.ends)
    return 3 * rounding_variance(step)


@lru_cache(maxsize=256)
def _t(freedom: int, confidence: float) -> float:
    return float(special.stdtrit(freedom, (1 + confidence) / 2))
