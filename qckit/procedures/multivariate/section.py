"""The multivariate review's part of the report, and its table of distances."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qckit.model.chart import AnyMark, Axis, Bars, Chart, Guide, Labels, Line, Panel, Points
from qckit.model.chart_symbols import REFERENCE
from qckit.model.section import Block, Heading, Listing, Paragraph
from qckit.model.spectrum import Floats
from qckit.model.wording import counted
from qckit.procedures.multivariate.decide import Placed
from qckit.procedures.multivariate.distances import Distances
from qckit.procedures.shared.drawing import without_empty_columns
from qckit.procedures.shared.reviewing import lot_charts
from qckit.procedures.shared.reviewing.findings import figure, written
from qckit.procedures.shared.reviewing.ranges import SYMBOLS

MOST_LOTS_LISTED = 12
"""Test lots whose distances the report lists, the farthest first. The table holds them all."""
_MOST_LOTS_EXPLAINED = 2
_MOST_BARS = 8
_NAMED_FROM = 0.6
"""As a share of the way from the middle to the ellipse."""


def blocks_of(one: Placed, with_heading: bool) -> list[Block]:
    blocks: list[Block] = [Heading(one.subject.title)] if with_heading else []
    blocks.append(Paragraph(f"{one.words}. {one.why}"))
    if not (distances := one.distances):
        return blocks
    tested = [row for row, position in enumerate(one.positions) if position]
    farthest = sorted(tested, key=lambda row: (one.positions[row] == "inside", -distances.t2[row]))
    if distances.scores.shape[1] > 1 and distances.components.variances[1] > 1e-9:
        blocks.append(_score_plot(one, distances, farthest))
    blocks.append(_distance_chart(one, distances))
    explained = [row for row in farthest if one.positions[row] == "outside"][:_MOST_LOTS_EXPLAINED]
    blocks += [_parts_chart(one, distances, row) for row in explained]
    return [*blocks, _listing(one, distances, farthest)] if tested else blocks


def distances_table(each_placed: Sequence[Placed]) -> pd.DataFrame:
    rows = [
        (
            lot,
            figure(distances.t2[row]),
            "test" if one.positions[row] else "reference",
            one.subject.condition,
            one.subject.time,
            figure(distances.q[row]) if distances.residual_limits else None,
            one.positions[row],
            distances.drivers(row),
        )
        for one in each_placed
        if (distances := one.distances)
        for row, lot in enumerate(one.matrix.lots)
    ]
    return pd.DataFrame(rows, columns=["lot", "t2", "role", "condition", "time", "q", "position", "driven_by"])


def _lot_marks(one: Placed, x: Floats, y: Floats) -> list[AnyMark]:
    positions = np.array(one.positions)
    size = 4.0 if len(positions) <= lot_charts.MOST_NAMED else 2.2
    lots = np.array(one.matrix.lots)
    return [
        Points(x[own], y[own], marker, hollow, size, lots=lots[own].tolist(), label=label, tone=tone)
        for position, (label, tone, marker, hollow) in {"": REFERENCE, **SYMBOLS}.items()
        if (own := positions == position).any()
    ]


def _score_plot(one: Placed, distances: Distances, farthest: Sequence[int]) -> Chart:
    x, y = distances.scores.T
    variances = distances.components.variances
    angles = np.linspace(0, 2 * np.pi, 73)
    radii = np.sqrt(distances.limit * variances[:2])
    marks: list[AnyMark] = [Guide(axis, 0, tone="faint") for axis in ("x", "y")]
    if distances.components.used > 1:
        marks.append(Line(radii[0] * np.cos(angles), radii[1] * np.sin(angles), "dashed", 0.8, label="Limit of T²"))
    marks += _lot_marks(one, x, y)
    # Among the other lots, names would cover the symbols. The chart of T² names every lot.
    is_apart = (x / radii[0]) ** 2 + (y / radii[1]) ** 2 > _NAMED_FROM**2
    if named := [row for row in farthest if one.positions[row] != "inside" and is_apart[row]][:MOST_LOTS_LISTED]:
        marks.append(Labels(x[named], y[named], [one.matrix.lots[row] for row in named], tone="alert"))
    axes = [Axis(f"Component {n + 1}, {100 * variances[n] / variances.sum():.0f} % of variance") for n in (0, 1)]
    caption = "A lot inside the ellipse can still be outside, in the components that are not drawn."
    return Chart("Principal components of the reference lots", [Panel(marks, axes[0], axes[1])], caption, "half", 58)


def _distance_chart(one: Placed, distances: Distances) -> Chart:
    lots = one.matrix.lots
    places = np.array(lot_charts.lot_places(len(lots)), dtype=float)
    x = Axis(categories=lots) if len(lots) <= lot_charts.MOST_NAMED else Axis("Lots", whole_numbers=True)
    marks = [Guide("y", distances.limit, dash="dashed", label="Limit of T²"), *_lot_marks(one, places, distances.t2)]
    used = f"{counted(distances.components.used, 'component')} of {counted(len(distances.names), 'attribute')}."
    if distances.residual_limits:
        used += " A lot below the limit can still be outside, by Q or by one attribute."
    return Chart("Hotelling's T²", [Panel(marks, x, Axis("T²"))], used, lot_charts.chart_width(len(lots)), 58)


def _parts_chart(one: Placed, distances: Distances, row: int) -> Chart:
    largest = np.argsort(-np.abs(distances.parts[row]))[:_MOST_BARS]
    bars = Bars(np.arange(len(largest)), distances.parts[row, largest], horizontal=True, tone="alert")
    x = Axis("Squared distance explained")
    y = Axis(categories=[distances.names[column] for column in largest], reverse=True)
    return Chart(f"What drives {one.matrix.lots[row]}", [Panel([bars], x, y)], "", "half", 14 + 4 * len(largest))


def _position(one: Placed, distances: Distances, row: int) -> str:
    if one.positions[row] != "outside" or not distances.residual_limits:
        return one.positions[row].capitalize()
    return f"Outside, by {distances.limit_missed(row)}"


def _listing(one: Placed, distances: Distances, farthest: Sequence[int]) -> Listing:
    guards = distances.residual_limits
    rows = [
        [
            one.matrix.lots[row],
            written(distances.t2[row], 10),
            written(distances.q[row], 10) if guards else "",
            _position(one, distances, row),
            distances.unseen.get(row, "").capitalize() or distances.drivers(row),
        ]
        for row in farthest[:MOST_LOTS_LISTED]
    ]
    caption = f"The limit of T² is {written(distances.limit)}."
    if guards:
        caption += f" Q is what the components leave out; its limit is {written(guards.q)}, and that of any one"
        caption += f" attribute ± {guards.distance_sd:.1f} SD."
    if len(farthest) > len(rows):
        caption += f" These are the {len(rows)} farthest of {len(farthest):,} test lots."
    return without_empty_columns(Listing("Test lots", ["Lot", "T²", "Q", "Position", "Driven by"], rows, caption))
