"""min-max: test lots against the lowest and the highest reference lot."""

from qckit.procedures.base import Outcome, Review
from qckit.procedures.context import ReviewContext
from qckit.procedures.min_max.extremes import Settings, range_of_extremes
from qckit.procedures.shared.reviewing.assumptions import GATE_ADDS
from qckit.procedures.shared.reviewing.range_review import GIVES, OUTCOMES, TABLES, review_ranges
from qckit.procedures.shared.reviewing.ranges import RangeRule


def run(context: ReviewContext, settings: Settings) -> Outcome:
    rule = RangeRule(
        "observed range",
        lambda series: range_of_extremes(series, settings),
        ("coverage", "Covers"),
        assumes_normal=False,
    )
    return review_ranges(context, settings, rule)


PROCEDURE = Review(
    name="min-max@1",
    title="Minimum and maximum",
    method=(
        "Each lot gives one value, the mean of its replicates. The range runs from the lowest to the highest "
        "reference lot, its ends included. Censored results need no substitute, and no distribution is assumed. The "
        "share of all lots that such a range covers follows from the number of reference lots alone. Conditions and "
        f"time points are compared apart. {GATE_ADDS}"
    ),
    settings=Settings,
    gives={"coverage": "The fraction of all lots that the range contains, at the stated confidence"} | GIVES,
    outcomes=OUTCOMES,
    tables=TABLES,
    run=run,
)
