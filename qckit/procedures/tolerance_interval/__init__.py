"""tolerance-interval: test lots against the interval that holds a stated share of lots like the reference lots."""

from decimal import Decimal

from qckit.procedures.base import Outcome, Review, Version
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing import normal_range
from qckit.procedures.shared.reviewing.assumptions import GATE_ADDS
from qckit.procedures.shared.reviewing.range_review import GIVES, OUTCOMES, TABLES, review_ranges
from qckit.procedures.shared.reviewing.series import Series
from qckit.procedures.shared.reviewing.settings import Probability, RangeSettings, Sides
from qckit.science.statistics.tolerance import one_sided_factor, two_sided_factor


class Settings(RangeSettings):
    coverage: Probability = 0.99
    """The fraction of all lots that the interval must contain."""
    confidence: Probability = 0.95
    """The confidence level with which the interval contains that fraction."""


def run(context: ReviewContext, settings: Settings) -> Outcome:
    def factor(series: Series, sides: Sides) -> Decimal:
        exact = two_sided_factor if sides == "both" else one_sided_factor
        return Decimal(f"{exact(len(series.reference), settings.coverage, settings.confidence):.9g}")

    return review_ranges(context, settings, normal_range.normal_rule("tolerance interval", factor, "k", settings))


PROCEDURE = Review(
    name="tolerance-interval@1",
    title="Tolerance interval",
    method=(
        "Each lot gives one value, the mean of its replicates. The interval is the mean of the reference lots ± k "
        "sample standard deviations, and assumes that lots are normally distributed. k is exact, not an "
        "approximation, and is not rounded up as in printed tables. Conditions and time points are compared apart."
    ),
    references=("ISO 16269-6:2014",),
    settings=Settings,
    gives={"k": "The tolerance factor"} | normal_range.GIVES | GIVES,
    outcomes=OUTCOMES,
    tables=TABLES,
    run=run,
    later_versions=[Version(2, adds=GATE_ADDS, defaults={"outlier_gate": True})],
)
