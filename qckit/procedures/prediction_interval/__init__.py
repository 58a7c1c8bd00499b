"""prediction-interval: test lots against the interval in which so many further lots are expected."""

from decimal import Decimal

from pydantic import StrictBool

from qckit.procedures.base import Outcome, Review
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing import normal_range
from qckit.procedures.shared.reviewing.assumptions import GATE_ADDS
from qckit.procedures.shared.reviewing.range_review import GIVES, OUTCOMES, TABLES, review_ranges
from qckit.procedures.shared.reviewing.series import Series
from qckit.procedures.shared.reviewing.settings import Probability, RangeSettings, Sides
from qckit.science.statistics.tolerance import prediction_factor


class Settings(RangeSettings):
    outlier_gate: StrictBool = True
    """The test lots do not pass if they pass only because of outliers among the reference lots."""
    confidence: Probability = 0.95
    """The chance that all the test lots are inside, if they are like the reference lots."""


def run(context: ReviewContext, settings: Settings) -> Outcome:
    def factor(series: Series, sides: Sides) -> Decimal:
        future = max(1, len(series.test))
        return Decimal(f"{prediction_factor(len(series.reference), future, settings.confidence, sides == 'both'):.9g}")

    return review_ranges(context, settings, normal_range.normal_rule("prediction interval", factor, "k", settings))


PROCEDURE = Review(
    name="prediction-interval@1",
    title="Prediction interval",
    method=(
        "Each lot gives one value, the mean of its replicates. The interval is the mean of the reference lots ± k "
        "sample standard deviations, where k is Student's t times the root of 1 + 1/n. The risk is divided among the "
        "test lots (Bonferroni), so the confidence applies to all of them at once. Lots are assumed to be normally "
        f"distributed. Conditions and time points are compared apart. {GATE_ADDS}"
    ),
    settings=Settings,
    gives={"k": "The prediction factor"} | normal_range.GIVES | GIVES,
    outcomes=OUTCOMES,
    tables=TABLES,
    run=run,
)
