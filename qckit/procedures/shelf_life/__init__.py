"""shelf-life: how long an attribute's mean stays within its limit, with confidence (ICH Q1E)."""

from qckit.model.result_key import condition_key
from qckit.procedures.base import Outcome, Review, Version
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.findings import findings_of, findings_table, in_tier_order
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.settings import check_attributes
from qckit.procedures.shelf_life.batches import Storage, storages
from qckit.procedures.shelf_life.estimate import estimate
from qckit.procedures.shelf_life.extrapolation import allowance
from qckit.procedures.shelf_life.section import lines_table, shelf_life_blocks
from qckit.procedures.shelf_life.settings import Settings


def run(context: ReviewContext, settings: Settings) -> Outcome:
    check_attributes(context, "direction", settings.direction)
    check_attributes(context, "scale", settings.scale)
    check_attributes(context, "assay", settings.assay or [])
    remarks = Remarks(context)
    everything = list(storages(context, settings, remarks))
    by_condition: dict[str, list[Storage]] = {}
    for storage in everything:
        by_condition.setdefault(condition_key(storage.subject.condition), []).append(storage)
    allowed = {condition: allowance(context, own, settings) for condition, own in by_condition.items()}
    estimates = in_tier_order(
        [estimate(context, one, allowed[condition_key(one.subject.condition)], settings, remarks) for one in everything]
    )
    return Outcome(
        findings=findings_of(context, estimates),
        tables={"findings": findings_table(estimates), "lines": lines_table(estimates)},
        blocks=shelf_life_blocks(estimates, settings, remarks.publish()),
    )


PROCEDURE = Review(
    name="shelf-life@1",
    title="Shelf life",
    method=(
        "The results of the test lots are regressed on time, for each attribute and storage condition apart. Analysis "
        "of covariance tests the lots' slopes and then, given a common slope, their intercepts; what does not differ "
        "is pooled. The crossing is the earliest time at which the confidence limit of any lot's mean meets the "
        "specification's limit as written: one-sided against one limit, two-sided against two. The supported shelf "
        "life is the crossing, capped by the period that the required number of lots cover and the extrapolation "
        "allowed. Results at time 0 start every condition. "
        "The change is taken to be linear on the scale used."
    ),
    references=("ICH Q1E",),
    settings=Settings,
    gives={
        "crossing": "The time at which the confidence limit reaches the specification limit. Empty if it never does",
        "supported": "The supported shelf life: the crossing, or the longest allowed extrapolation if that is shorter",
        "model": "`pooled`, `common-slope` or `separate`",
        "p_slopes, p_intercepts": "The p values of the poolability tests. Empty for a single lot",
        "limit, side, lot, intercept, slope": (
            "The limit and the line that decide. A pooled line has no lot. On the log scale, the line is for the "
            "natural logarithms"
        ),
        "p_curvature": "The p value of the test for a curve. Empty with fewer than three time points",
        "new_lots": "How many recently started lots were left out of the fit",
        "covered": "The period covered: the time that `min_lots` lots have reached",
        "lots, results": "How many lots and results are in the fit",
        "censored, substituted": "How many results are censored, and how many of those got a substitute",
    },
    outcomes={
        "supported": "The claim is no longer than what is supported. It conforms.",
        "not-supported": "The crossing comes before the claim. The study does not conform.",
        "not-shown": (
            "The claim needs more extrapolation than is allowed, or results are missing or censored. Inconclusive."
        ),
        "estimated": "There is no claim, so nothing is judged. An alert if the crossing is within the period covered.",
        "no-crossing": (
            "There is no claim, and the limit is never reached. The longest allowed extrapolation is supported."
        ),
        "no-limit": "The specification has no limit for the attribute. Inconclusive.",
        "too-few-lots": "Too few test lots have results at two time points. Inconclusive.",
    },
    tables={
        "findings": "Each finding with its statistics",
        "lines": "Each fitted line, with its crossing of each limit",
    },
    run=run,
    later_versions=[
        Version(
            2,
            adds=(
                "A reportable mean is one value. A curve is not extrapolated, and significant change at "
                "the accelerated condition limits extrapolation. Results that are never quantifiable support the "
                "period covered, and a lot just put on stability is regressed only if it does worse than the others."
            ),
            defaults={
                "reportable_means": True,
                "test_fit": True,
                "test_accelerated": True,
                "accept_unquantified": True,
                "new_lots_apart": True,
            },
        )
    ],
)
