"""The shelf-life review's part of the report, and its table of lines."""

import math
from collections.abc import Sequence

import pandas as pd

from qckit.model.section import Block, Heading, Listing
from qckit.model.shelf_life import rounded_down
from qckit.procedures.shared.reviewing.findings import MOST_CHARTS, chosen, figure, listing_of, p_value
from qckit.procedures.shelf_life.charts import regression_chart
from qckit.procedures.shelf_life.estimate import Estimate
from qckit.procedures.shelf_life.settings import Settings

_LINE_COLUMNS = (
    "attribute", "condition", "lot", "model", "intercept", "slope", "residual_sd", "degrees_of_freedom", "limit",
    "crossing",
)  # fmt: skip


def shelf_life_blocks(estimates: Sequence[Estimate], settings: Settings, remarks: Sequence[Block]) -> list[Block]:
    drawn, left_out = chosen([one for one in estimates if one.storage.batches], MOST_CHARTS)
    return [
        _listing(estimates, settings),
        *remarks,
        *([Heading("Regressions")] if drawn else []),
        *(regression_chart(one, settings) for one in drawn),
        *left_out,
    ]


def lines_table(estimates: Sequence[Estimate]) -> pd.DataFrame:
    rows = [
        (
            one.subject.attribute,
            one.subject.condition,
            lot,
            fit.model,
            figure(line.at(0.0)),
            figure(line.slope),
            figure(line.residual_sd),
            line.degrees_of_freedom,
            bound.limit,
            figure(time) if math.isfinite(time) else None,
        )
        for one in estimates
        for time, lot, line, bound, fit in one.regression.crossings
    ]
    return pd.DataFrame(rows, columns=list(_LINE_COLUMNS))


def _listing(estimates: Sequence[Estimate], settings: Settings) -> Listing:
    rows = []
    for one in estimates:
        numbers = ["–"] * 5
        if first := one.regression.first:
            numbers = [
                *(p_value(test.p if test else None) for test in (first.fit.slopes, first.fit.intercepts, one.bend)),
                first.fit.model.replace("-", " ") + (", log" if one.storage.log else ""),
                "never" if math.isinf(first.time) else rounded_down(first.time),
            ]
        supported = "–" if one.supported is None else rounded_down(one.supported)
        rows.append([one.subject.title, str(len(one.storage.batches)), *numbers, supported, one.words])
    headers = ["Attribute", "Lots", "p slopes", "p intercepts", "p curve", "Model", "Crossing", "Supported", "Outcome"]
    caption = (
        f"Times are in {settings.time_unit}, rounded down. The crossing is where the confidence limit meets the "
        "specification's limit. No more is supported than the length of the data allows."
    )
    if any(one.storage.gaps for one in estimates):
        caption += " Some lots or results are left out, so these figures are provisional."
    return listing_of(headers, rows, caption)
