"""quality-range: test lots against the reference lots' mean ± X standard deviations."""

from decimal import Decimal

from qckit.procedures.base import Outcome, Review, Version
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing import normal_range
from qckit.procedures.shared.reviewing.assumptions import GATE_ADDS
from qckit.procedures.shared.reviewing.range_review import GIVES, OUTCOMES, TABLES, review_ranges
from qckit.procedures.shared.reviewing.settings import Multiple, RangeSettings, Share


class Settings(RangeSettings):
    multiplier: Multiple = Decimal(3)
    """How many standard deviations the range reaches on each side of the mean."""
    share_inside: Share = Decimal("0.9")
    """The fraction of the test lots that must be inside. 1 means all."""


def run(context: ReviewContext, settings: Settings) -> Outcome:
    rule = normal_range.normal_rule("quality range", lambda *_: settings.multiplier, "multiplier", settings)
    return review_ranges(context, settings, rule)


PROCEDURE = Review(
    name="quality-range@1",
    title="Quality range",
    method=(
        "Each lot gives one value, the mean of its replicates. The range is the mean of the reference lots ± a "
        "multiple of their sample standard deviation, its ends included, and a set share of the test lots must lie "
        "in it. Nothing is rounded. Conditions and time points are compared apart."
    ),
    references=("the FDA's guidance on comparative analytical assessment of biosimilars (2019 draft)",),
    settings=Settings,
    gives={"multiplier": "The multiplier that was used"} | normal_range.GIVES | GIVES,
    outcomes=OUTCOMES,
    tables=TABLES,
    run=run,
    later_versions=[Version(2, adds=GATE_ADDS, defaults={"outlier_gate": True})],
)
