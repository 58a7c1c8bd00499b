"""One attribute's means, compared within a margin that is stated or comes from the reference lots."""

from dataclasses import replace
from decimal import Decimal

from pydantic import Field, StrictBool

from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.assumptions import check_reference
from qckit.procedures.shared.reviewing.margins import Margin, Margins, Percentages, stated_margin
from qckit.procedures.shared.reviewing.means import Compared, MeanRule, compare_means
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.series import Series, why_withheld
from qckit.procedures.shared.reviewing.settings import ComparisonSettings, LotCount, Multiple, Probability
from qckit.science.statistics.equivalence import Difference, mean_difference
from qckit.science.statistics.summary import Summary


class Settings(ComparisonSettings):
    margin_sd: Multiple = Decimal("1.5")
    """The margin, in standard deviations of the reference lots."""
    fixed_margin: Margins = Field(default={})
    """A margin from the protocol, in place of `margin_sd`. Give one amount, or one for each attribute: `{
    "qc/Potency" = "8 %" }`. A margin in % means percentage points, and is only for results in %."""
    relative_margin: Percentages = Field(default={})
    """A margin as a percentage of the reference lots' mean, such as "20 %". Give one value, or one for each
    attribute."""
    confidence: Probability = 0.9
    """The confidence level of the two-sided interval. 0.9 equals two one-sided tests at 5 %."""
    imbalance_adjustment: StrictBool = True
    """In the standard error, a group counts for at most 1.5 times as many lots as the other group has."""
    min_lots: LotCount = 6
    """The number of lots that each of the two groups needs."""


def compare(context: ReviewContext, series: Series, settings: Settings, remarks: Remarks) -> Compared:
    """Compare the means, and check that no outlier among the reference lots has made the margin."""

    def difference(test: Summary, reference: Summary, _: int) -> Difference:
        return mean_difference(test, reference, settings.confidence, settings.imbalance_adjustment)

    stated = stated_margin(context, series.subject, settings.fixed_margin, settings.relative_margin)
    withheld = why_withheld(series.reference, "reference lot", settings)
    rule = MeanRule(
        difference=difference,
        margin=stated or Margin(sds=settings.margin_sd),
        confidence=settings.confidence,
        min_lots=settings.min_lots,
        every_test_lot=settings.every_test_lot,
        compare_ends=settings.compare_ends,
        withheld=withheld or why_withheld(series.test, "test lot", settings),
    )
    compared = compare_means(context, series, rule)
    assumptions = check_reference(series.subject, series.reference, remarks)
    compared = replace(compared, figures=compared.figures | assumptions.figures)
    if not settings.outlier_gate:
        return compared
    if assumptions.clear_outliers and compared.outcome == "equivalent":
        rest = Series(series.subject, assumptions.without_outliers(series.values), series.lacking)
        if compare_means(context, rest, replace(rule, min_lots=2)).outcome != "equivalent":
            return replace(compared, outcome="not-shown", why=assumptions.why_not_shown)
    return replace(compared, why=compared.why + assumptions.doubts())
