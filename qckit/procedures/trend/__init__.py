"""trend: an individuals control chart of the lots, with Nelson's rules and process capability."""

from qckit.model.section import Block, Heading
from qckit.procedures.base import Outcome, Review, Version
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.findings import findings_of, findings_table, in_tier_order, to_chart
from qckit.procedures.shared.reviewing.overview import headline
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.series import COUNTS, lot_series
from qckit.procedures.trend import section
from qckit.procedures.trend.charts import charts_of
from qckit.procedures.trend.order import stage_of_each_lot
from qckit.procedures.trend.settings import Settings
from qckit.procedures.trend.signals import trend_of


def run(context: ReviewContext, settings: Settings) -> Outcome:
    remarks = Remarks(context)
    stage_of = stage_of_each_lot(context, settings.stages)
    each_series = lot_series(context, settings, remarks)
    charted = in_tier_order([trend_of(context, series, stage_of, settings, remarks) for series in each_series])
    drawn, left_out = to_chart(context, [one for one in charted if one.stages[0].values])
    blocks: list[Block] = [
        headline(context, charted),
        *remarks.publish(),
        section.figures_listing(charted, settings),
        *section.capability_listings(charted),
        *([Heading("Control charts")] if drawn else []),
        *(chart for one in drawn for chart in charts_of(one, settings)),
        *left_out,
    ]
    tables = {"signals": section.signals_table(charted), "findings": findings_table(charted)}
    if settings.stages:
        tables["stages"] = section.stages_table(charted)
    if settings.charts:
        tables["running"] = section.running_table(charted)
    return Outcome(findings=findings_of(context, charted), tables=tables, blocks=blocks)


PROCEDURE = Review(
    name="trend@1",
    title="Trend",
    method=(
        "An individuals chart with one value a lot, the mean of its replicates, in date order or else in the input's "
        "order. The centre is the mean and sigma the mean moving range over 1.128, both frozen from the reference "
        "lots (all lots where there are none); the limits lie 3 sigma from the centre. The lot that completes a "
        "rule's pattern is marked, and a tie ends a rise or fall. Ppk uses the overall standard deviation of the "
        "same lots and Cpk sigma. A signal is an alert, never a failure."
    ),
    references=("Nelson (1984)", "NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2"),
    settings=Settings,
    gives={
        "centre, sigma": (
            "The mean and the within SD of the lots that set the limits, in the last stage. Ranges give "
            "`centre_lower_ends`, `sigma_upper_ends` and so on"
        ),
        "sd": "The overall SD of those lots, as STDEV in a spreadsheet gives it",
        "low, high": "The control limits, in the attribute's unit",
        "ppk, cpk": "The capability indices of those lots, if the specification has a limit",
        "test_centre, test_sigma, test_sd, test_ppk, test_cpk": (
            "The same for the test lots, if other lots set the limits"
        ),
        "signals": "How many lots have a signal",
        "order": "How the lots were ordered: `date` or `input`",
    }
    | COUNTS,
    outcomes={
        "signal": "A lot triggers one of the `rules`. An alert.",
        "no-signal": "No lot triggers a rule. The verdict is not affected.",
        "too-few-lots": "Fewer than two lots can set the limits, or no test lot has a result. Inconclusive.",
        "not-shown": "Too many lots are censored. Inconclusive.",
    },
    tables={
        "signals": "A row for each lot, attribute and triggered rule",
        "findings": "Each finding with its statistics",
        "stages": "With `stages`: the limits and capability of each",
        "running": "With `charts`: each lot's moving average with its limits, and its two sums in SDs",
    },
    run=run,
    later_versions=[
        Version(
            2,
            adds=(
                "No control limit of an amount lies below zero. Where the history is mostly censored, a lot beyond "
                "all of it is a signal."
            ),
            defaults={"floor_at_zero": True, "censored_history": True},
        )
    ],
)
