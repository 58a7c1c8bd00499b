"""The report's section: all series side by side, then a few in full."""

from collections.abc import Sequence

from qckit.model.chart import AnyMark, Axis, Bars, Chart, Line, Panel, Points, Segments, lot_tone
from qckit.model.chart_symbols import SIGNAL, Symbol
from qckit.model.measurement import Measurement
from qckit.model.section import Block, Heading, Paragraph
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.analysis import Analysed, Order
from qckit.procedures.ir_2dcos.map_charts import (
    auto_peak_chart,
    map_charts,
    slice_charts,
    spectra_charts,
    structure_name,
)
from qckit.procedures.ir_2dcos.self_association import self_association_index
from qckit.procedures.ir_2dcos.signature_charts import cross_peak_charts, signature_listings, site_blocks
from qckit.procedures.ir_2dcos.solvent_charts import solvent_charts
from qckit.procedures.shared.drawing import most_urgent, sample_name, samples_to_show
from qckit.procedures.shared.infrared.images import pixel_blocks
from qckit.science.infrared.bands import BACKBONE, assignment_of

_IN_FULL = 2
_SIDE_BY_SIDE = 8
_EVENTS = 40
_EVENT_SYMBOLS = (
    Symbol("Rises", 2),
    Symbol("Falls", 0),
    Symbol("No clear net change", "reference"),
    SIGNAL.called("Contradiction"),
)


def blocks(
    context: AnalysisContext, every: Sequence[Analysed], measured: Sequence[list[Measurement]], chains: dict[str, str]
) -> list[Block]:
    items = [(one.given.sample, (one, own)) for one, own in zip(every, measured, strict=True)]
    compared = [pair for _, pair in samples_to_show(context, items, _SIDE_BY_SIDE)[0]]
    tests = [one for one in every if context.role(one.given.sample.lot) == "test"]
    references = [one for one in every if context.role(one.given.sample.lot) == "reference"]
    found: list[Block] = [
        *_comparison(context, compared),
        *pixel_blocks([p for one in every for p in one.given.pixels]),
    ]
    in_full = most_urgent(context, [(one.given.sample, one) for one in tests], _IN_FULL)
    if len(tests) > _IN_FULL:
        # Each takes two pages, which of many series only an exception deserves.
        in_full = [item for item in in_full if context.urgency(item[0])] or in_full[-1:]
    for _, one in in_full:
        found += [*_maps(context, one), *cross_peak_charts(one), *signature_listings(one)]
        found += [*site_blocks(one, chains), *_orders(one)]
    # A reference lot's maps are there for comparison with a series that this analysis has found fault with.
    is_at_fault = any(context.urgency(sample) > 1 for sample, _ in in_full)
    yardsticks = references[-1:] if is_at_fault or not tests else []
    for one in yardsticks:
        found += _maps(context, one)
    if (shown := len(in_full) + len(yardsticks)) < len(every):
        found.append(Paragraph(f"Maps are shown for {shown} of {len(every):,} series; the tables have them all."))
    return found


def _maps(context: AnalysisContext, one: Analysed) -> list[Block]:
    doubt = [Paragraph(one.given.doubt, caution=True)] if one.given.doubt else []
    how = Paragraph(
        "In the maps, dots on the diagonal mark the bands that are read. Colours reach their ends at "
        "half of the largest value, so that weak peaks show."
    )
    heading = Heading(sample_name(context, one.given.sample))
    spectra = [*solvent_charts(one.given), *spectra_charts(one)]
    return [heading, *doubt, *spectra, *map_charts(one), auto_peak_chart(one), how, *slice_charts(one)]


def _comparison(context: AnalysisContext, compared: list[tuple[Analysed, list[Measurement]]]) -> list[Chart]:
    courses: list[AnyMark] = []
    indices: list[AnyMark] = []
    stabilities: list[AnyMark] = []
    structures = [name for name in BACKBONE if not name.startswith("sheet")]
    for number, (one, measurements) in enumerate(compared):
        name, steps = sample_name(context, one.given.sample), one.series.steps
        tone = lot_tone(name)
        is_reference = context.role(one.given.sample.lot) == "reference"
        courses.append(Points(steps, one.course - one.course[0], hollow=is_reference, size=3, tone=tone, label=name))
        if not isinstance(one.transition, str):
            courses.append(Line(steps, one.transition.fitted - one.course[0], tone=tone))
        if not isinstance(index := self_association_index(one.series), str):
            indices.append(Line(steps, index[0], tone=tone, label=name))
        values = {m.attribute: float(m.value) for m in measurements if m.value is not None}
        if own := {n: values[key] for n, name_ in enumerate(structures) if (key := f"stability/{name_}") in values}:
            thickness = 0.8 / len(compared)
            at = [n - 0.4 + (number + 0.5) * thickness for n in own]
            stabilities.append(
                Bars(at, list(own.values()), horizontal=True, thickness=thickness, tone=tone, label=name)
            )
    if not compared:
        return []
    steps_axis = Axis(f"Step ({compared[0][0].given.step_unit})")
    charts = [
        (
            "Course of the change",
            Panel(courses, steps_axis, Axis("Change (arbitrary units)")),
            "Lines are fitted transitions.",
        ),
        ("Self-association index", Panel(indices, steps_axis, Axis("% of amide I")), "The share of 1622 to 1610 cm⁻¹."),
        (
            "Stability against the β-sheet",
            Panel(
                stabilities,
                Axis("Asynchronous coefficient"),
                Axis("", list(map(structure_name, structures)), reverse=True),
            ),
            "Above zero: it changes after the β-sheet.",
        ),
    ]
    drawn = [chart for chart in charts if chart[1].marks]
    return [Chart(t, [panel], caption, "third" if len(drawn) == 3 else "half", 58) for t, panel, caption in drawn]


def _orders(one: Analysed) -> list[Block]:
    orders = {"whole series": one.order, **one.stages}
    bands = one.order.peaks.bands
    changing = [e.band for e in one.order.events if any(order.peaks.changes[e.band] for order in orders.values())]
    if not changing:
        return [Paragraph("No band changes beyond the noise, so there is no order of events.", caution=True)]
    rows = changing[:_EVENTS]
    y_axis = Axis(categories=[f"{assignment_of(bands[n]).name} {bands[n]:.0f}".strip() for n in rows], reverse=True)
    panels = [
        Panel(
            _strip(order, rows),
            Axis("Place in the order", whole_numbers=True),
            y_axis,
            name.capitalize() if one.stages else "",
        )
        for name, order in orders.items()
    ]
    caption = "Earliest at the left. A bar spans the places that ties and contradictions leave open."
    caption += " Where a falling and a rising band overlap, the place can be too early."
    if still := len(bands) - len(changing):
        caption += f" Left out, since they do not change beyond the noise: {still} of {len(bands)} bands."
    if len(rows) < len(changing):
        caption += f" The first {len(rows)} are shown."
    return [Chart("Order of events", panels, caption, height_mm=20 + 2.55 * len(rows))]


def _strip(order: Order, rows: list[int]) -> list[AnyMark]:
    events = [event for event in order.events if event.rank and event.band in rows]
    lows, highs = [event.earliest or 0 for event in events], [event.latest or 0 for event in events]
    places, directions = [rows.index(event.band) for event in events], order.peaks.direction
    kinds = [3 if event.contradicts else {1: 0, -1: 1, 0: 2}[int(directions[event.band])] for event in events]
    marks: list[AnyMark] = [Segments(lows, places, highs, places, weight=3, tone="faint")]
    for kind, (label, tone, marker, _) in enumerate(_EVENT_SYMBOLS):
        if own := [n for n, found in enumerate(kinds) if found == kind]:
            middles = [(lows[n] + highs[n]) / 2 for n in own]
            marks.append(Points(middles, [places[n] for n in own], marker=marker, tone=tone, label=label))
    return marks
