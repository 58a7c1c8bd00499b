"""equivalence: whether the means of test and reference lots differ by less than a margin."""

from qckit.model.section import Block, Heading
from qckit.procedures.base import Outcome, Review, Version
from qckit.procedures.context import ReviewContext
from qckit.procedures.equivalence.compare import Settings, compare
from qckit.procedures.shared.reviewing import assumptions
from qckit.procedures.shared.reviewing.findings import findings_of, findings_table, in_tier_order, percent, to_chart
from qckit.procedures.shared.reviewing.mean_review import GIVES, OUTCOMES, figures_listing, interval_chart
from qckit.procedures.shared.reviewing.overview import overview
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.series import lot_series
from qckit.procedures.shared.reviewing.settings import check_attributes


def run(context: ReviewContext, settings: Settings) -> Outcome:
    check_attributes(context, "fixed_margin", settings.fixed_margin)
    check_attributes(context, "relative_margin", settings.relative_margin)
    remarks = Remarks(context)
    each_series = lot_series(context, settings, remarks)
    compared = in_tier_order([compare(context, series, settings, remarks) for series in each_series])
    charted, left_out = to_chart(context, [one for one in compared if one.tests and one.needs_attention])
    blocks: list[Block] = [
        *overview(context, compared, "Margin for the mean difference"),
        *remarks.publish(),
        figures_listing(compared, settings.confidence),
        *([Heading(f"The {percent(settings.confidence)} interval against the margin")] if charted else []),
        *map(interval_chart, charted),
        *left_out,
    ]
    return Outcome(
        findings=findings_of(context, compared), tables={"findings": findings_table(compared)}, blocks=blocks
    )


PROCEDURE = Review(
    name="equivalence@1",
    title="Equivalence of means",
    method=(
        "Each lot gives one value, the mean of its replicates. The means are equivalent if the confidence interval "
        "of test minus reference (Welch's t, unequal variances) lies strictly within the margin, and different if it "
        "lies wholly beyond it. A margin in standard deviations is estimated from the same reference lots, which "
        "makes a false pass somewhat more likely than the confidence says. Conditions and time points are compared "
        "apart."
    ),
    references=("Tsong, Dong and Shen (2017)",),
    settings=Settings,
    gives={
        "difference": "The test lots' mean minus the reference lots', in the attribute's unit",
        **GIVES,
        **assumptions.GIVES,
    },
    outcomes=OUTCOMES,
    tables={"findings": "Each finding with its statistics"},
    run=run,
    later_versions=[Version(2, adds=assumptions.GATE_ADDS, defaults={"outlier_gate": True})],
)
