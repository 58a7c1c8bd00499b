"""Pieces of charts and listings that several procedures share."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from qckit.model.chart import AnyMark, Bars, Chart, Guide, Panel, Points, Tone
from qckit.model.chart_symbols import EXCEPTIONS
from qckit.model.limit import Limit
from qckit.model.measurement import Sample
from qckit.model.record import Role
from qckit.model.section import Listing, Paragraph
from qckit.model.spectrum import Floats
from qckit.procedures.context import AnalysisContext, Context
from qckit.science.arrays import Flags, Ints

Item = TypeVar("Item")
_MOST_REFERENCE_ROWS = 3
_ROLE_MARKS: dict[Role | None, str] = {"reference": "ref.", "control": "control", "blank": "blank"}


class Spot(NamedTuple):
    """Where a chart has one result of an analysis."""

    sample: Sample
    attribute: str
    x: float
    y: float
    written: str


def exception_marks(context: AnalysisContext, spots: Sequence[Spot]) -> list[Points]:
    """Return a cross over each result that does not conform, and a square over each that is inconclusive."""
    marks = []
    for verdict, (label, tone, marker, _) in EXCEPTIONS.items():
        if own := [one for one in spots if context.verdict_against(one.sample, one.attribute) == verdict]:
            x = [one.x for one in own]
            y = [one.y for one in own]
            lots = [one.sample.label for one in own]
            values = [f"{one.written}, {verdict.words}" for one in own]
            marks.append(Points(x, y, marker, size=5.5, lots=lots, values=values, label=label, tone=tone))
    return marks


def limit_guides(limits: Iterable[Limit], axis: Literal["x", "y"] = "y") -> list[Guide]:
    return [Guide(axis, float(end), label="Limit", tone="limit") for limit in limits for end in limit.ends]


def one_under_another(title: str, panels: Sequence[Panel], caption: str, height_mm: float) -> list[Chart]:
    """A chart for each panel, so that a page can break between them. The panel's title joins the chart's."""
    charts = [Chart(f"{title}: {panel.title}", [replace(panel, title="")], height_mm=height_mm) for panel in panels]
    if charts:
        charts[-1] = replace(charts[-1], caption=caption)
    return charts


def samples_to_show(
    context: AnalysisContext, items: Sequence[tuple[Sample, Item]], most: int
) -> tuple[list[tuple[Sample, Item]], list[Paragraph]]:
    """Return at most `most` samples, and a sentence if any is left out.

    Reference lots and controls come first, but test lots get room first. Blanks are in the tables only.
    """
    tests = [item for item in items if context.role(item[0].lot) == "test"]
    yardsticks = [item for item in items if context.role(item[0].lot) in ("reference", "control")]
    shown_tests = most_urgent(context, tests, max(most - len(yardsticks), most * 2 // 3, 1))
    room = most - len(shown_tests)
    shown = (yardsticks[-room:] if room else []) + shown_tests
    if len(shown) == len(tests) + len(yardsticks):
        return shown, []
    which = "the last"
    if any(context.urgency(sample) for sample, _ in shown):
        which = "those of lots with an exception, then the last"
    count = f"{len(shown)} of {len(tests) + len(yardsticks):,}"
    return shown, [Paragraph(f"{count} samples are shown: {which}. The tables have them all.")]


def most_urgent(context: AnalysisContext, items: Sequence[tuple[Sample, Item]], most: int) -> list[tuple[Sample, Item]]:
    """The samples with an exception, then the last, in their own order."""
    chosen = sorted(range(len(items)), key=lambda n: context.urgency(items[n][0]))[-most:]
    return [items[n] for n in sorted(chosen)]


def folds_references(context: Context, samples: Sequence[Sample]) -> bool:
    """Whether a table gives the reference samples in one row, from the lowest to the highest."""
    return sum(context.role(sample.lot) == "reference" for sample in samples) > _MOST_REFERENCE_ROWS


def sample_name(context: Context, sample: Sample) -> str:
    return with_role(sample.label, context.role(sample.lot))


def with_role(name: str, role: Role | None) -> str:
    """Return the name as charts and listings print it. A test lot needs no mark."""
    if role in _ROLE_MARKS:
        return f"{name} ({_ROLE_MARKS[role]})"
    return name


def thinned(x: Floats, y: Floats, most: int) -> tuple[Floats, Floats]:
    """The lowest and the highest point of each stretch, so that no peak is lost."""
    if len(x) <= most:
        return x, y
    parts = np.array_split(np.arange(len(x)), most // 2)
    kept = np.unique([0, len(x) - 1, *(own[pick(y[own])] for own in parts for pick in (np.argmin, np.argmax))])
    return x[kept], y[kept]


def averaged(x: Floats, values: Floats, most: int) -> tuple[Floats, Floats]:
    """Means of neighbouring points along the last axis, for spectra whose bands are broader than their points."""
    starts = np.arange(0, len(x), math.ceil(len(x) / most))
    sizes = np.diff(starts, append=len(x))
    return np.add.reduceat(x, starts) / sizes, np.add.reduceat(values, starts, axis=-1) / sizes


def evenly_chosen(count: int, most: int) -> Ints:
    """At most `most` of so many positions, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def stretches(mask: Flags) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and its length."""
    edges = np.flatnonzero(np.diff(mask.astype(int), prepend=0, append=0))
    return edges[::2], edges[1::2] - edges[::2]


def residue_spans(starts: Ints, lengths: Ints) -> list[str]:
    """Return the stretches of a sequence in words. `starts` count from 0."""
    return [f"residues {start + 1} to {start + length}" for start, length in zip(starts, lengths, strict=True)]


def stacked_bars(
    layers: Iterable[tuple[str, Tone, Sequence[float]]], rows: int, hatched: str = ""
) -> tuple[list[AnyMark], Floats]:
    """Level bars laid end to end, and where each row ends. A layer is a label, a tone and a length for each row."""
    marks: list[AnyMark] = []
    reached = np.zeros(rows)
    for label, tone, lengths in layers:
        marks.append(Bars(np.arange(rows), lengths, reached, True, hatched=label == hatched, label=label, tone=tone))
        reached = reached + lengths
    return marks, reached


def without_empty_columns(listing: Listing) -> Listing:
    kept = [n for n in range(len(listing.headers)) if any(row[n] not in ("", "–") for row in listing.rows)]
    rows = [[row[n] for n in kept] for row in listing.rows]
    return replace(listing, headers=[listing.headers[n] for n in kept], rows=rows)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
