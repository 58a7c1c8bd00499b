"""multivariate: whether each test lot is like the reference lots in all attributes at once."""

from qckit.model.result_key import condition_key, time_key
from qckit.model.section import Block
from qckit.procedures.base import Outcome, Review
from qckit.procedures.context import ReviewContext
from qckit.procedures.multivariate.decide import place_lots, with_absent_attributes
from qckit.procedures.multivariate.matrix import Settings
from qckit.procedures.multivariate.section import blocks_of, distances_table
from qckit.procedures.shared.reviewing.assumptions import GATE_ADDS
from qckit.procedures.shared.reviewing.findings import chosen, findings_of, findings_table
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.series import Series, lot_series
from qckit.procedures.shared.reviewing.settings import check_attributes

MOST_PLACES_DRAWN = 4
"""Conditions and time points that the report draws. Those that need attention come first."""


def run(context: ReviewContext, settings: Settings) -> Outcome:
    check_attributes(context, "shares", settings.shares or [])
    remarks = Remarks(context)
    everything = list(lot_series(context, settings, remarks))
    places: dict[tuple[str, str | None], list[Series]] = {}
    for series in [series for series in everything if series.values or settings.condition] or everything:
        places.setdefault((condition_key(series.subject.condition), time_key(series.subject.time)), []).append(series)
    placed = [
        place_lots(context, with_absent_attributes(own, everything), settings, remarks) for own in places.values()
    ]
    drawn, left_out = chosen(placed, MOST_PLACES_DRAWN)
    blocks: list[Block] = [block for one in drawn for block in blocks_of(one, len(placed) > 1)]
    return Outcome(
        findings=findings_of(context, placed),
        tables={"distances": distances_table(placed), "findings": findings_table(placed)},
        blocks=[*blocks, *left_out, *remarks.publish()],
    )


PROCEDURE = Review(
    name="multivariate@1",
    title="All attributes at once",
    method=(
        "Each lot gives one value, the mean of its replicates. Shares of one whole become centred log ratios. Each "
        "attribute is scaled by the reference lots' standard deviation, and Hotelling's T² of each test lot is "
        "compared with the limit for a new lot, from the F distribution. Where the lots are too few for every "
        "principal component, T² uses the largest, and both the remainder (Q) and each attribute on its own have "
        f"limits too. Conditions and time points are compared apart. {GATE_ADDS}"
    ),
    settings=Settings,
    gives={
        "limit, largest_t2": "The limit of T², and the largest T² of a test lot",
        "attributes, components": "How many attributes there are, and how many components T² uses",
        "q_limit": "The limit of Q. Empty if all components are used",
        "inside, outside, undecided": "How many test lots are inside, outside and undecided",
        "reference_lots, test_lots": "How many lots have a number for every attribute",
        "lacking": "How many test lots lack a number",
        "outliers": "The reference lots that are outliers in one attribute",
        "criterion": "The acceptance criterion, in words",
    },
    outcomes={
        "within": "Enough test lots are inside. It conforms, with an alert if any lot is not inside.",
        "outside": "Too many test lots are outside. The study does not conform.",
        "too-few-lots": "Too few reference lots have all results, or no test lot has. Inconclusive.",
        "not-shown": (
            "Missing or censored results, ranges or an outlier among the reference lots prevent a decision. "
            "Inconclusive."
        ),
    },
    tables={
        "distances": "Each lot's T² and Q, whether it is inside, and the attributes that contribute most",
        "findings": "Each finding with its statistics",
    },
    run=run,
)
