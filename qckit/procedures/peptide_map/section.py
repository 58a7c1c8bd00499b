"""The report's section: sites by lot against their limits, the figures, and the coverage map."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qckit.model.chart import AnyMark, Axis, Bars, Chart, Labels, Marker, Panel, Points, Segments, Tone
from qckit.model.chart_symbols import REFERENCE, TEST, Symbol, lot_symbol
from qckit.model.measurement import Measurement, Sample, sample_label
from qckit.model.section import Block, Listing, Paragraph
from qckit.model.wording import listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.peptide_map.evidence import glycan_listing, new_peak_listing, peptides_behind
from qckit.procedures.peptide_map.maps import Map
from qckit.procedures.peptide_map.product import Product, Target
from qckit.procedures.peptide_map.results import TOTAL, UNIT, SampleResult
from qckit.procedures.shared.drawing import (
    Spot,
    exception_marks,
    residue_spans,
    sample_name,
    samples_to_show,
    shortened,
    stretches,
    with_role,
)
from qckit.science.arrays import Flags
from qckit.science.peptides.new_peaks import NewPeak
from qckit.science.peptides.sites import AGLYCOSYLATION, DEAMIDATION, GLYCATION, ISOASPARTATE, LYSINE, PYROGLUTAMATE

_SITES_CHARTED = 16
_SITES_LISTED = 40
_SAMPLES_LISTED = 6
_CHAINS_SHOWN = 6
_MOST_SERIES = 6
_CHARTS = {
    "Deamidation by site": (DEAMIDATION, "succinimide"),
    "Oxidation by site": ("oxidation",),
    "Glycation, isoaspartate and aglycosylation by site": (GLYCATION, ISOASPARTATE, AGLYCOSYLATION),
    "Ends of the chains": (PYROGLUTAMATE, LYSINE),
}
_OF_ROLES = {"test": TEST, "reference": REFERENCE}
_CONTROL = Symbol("Control", "ink")
_WORDS = {LYSINE: "C-terminal lysine", TOTAL: "Total deamidation"}

Results = Mapping[Sample, SampleResult]


@dataclass(frozen=True)
class Findings:
    """All that the section shows."""

    product: Product
    numbering: str | None
    maps: Mapping[Sample, Map]
    results: Results
    glycans: Mapping[Sample, Sequence[Measurement]]
    new_peaks: Mapping[Sample, Sequence[NewPeak]]


def section(context: AnalysisContext, findings: Findings) -> list[Block]:
    product = findings.product
    results = {
        sample: one for sample, one in findings.results.items() if context.role(sample.lot) not in (None, "blank")
    }
    if not results:
        return []
    ranked = _by_concern(context, product, results)
    charts = [
        _sites_chart(context, product, results, title, targets)
        for title, kinds in _CHARTS.items()
        if (targets := [target for target in ranked if target.kind in kinds])
    ]
    shown = [sample for sample, _ in samples_to_show(context, list(results.items()), _SAMPLES_LISTED)[0]]
    labels = {target: _label(product, target) for target in next(iter(results.values())).sites}
    return [
        _numbering(product, findings.numbering),
        *charts,
        *_listing(context, product, results, ranked),
        *glycan_listing(context, {sample: findings.glycans[sample] for sample in shown}),
        *new_peak_listing(context, findings.new_peaks),
        *peptides_behind(context, product, {sample: findings.maps[sample] for sample in shown}, labels),
        _coverage_chart(product, results),
    ]


def _numbering(product: Product, numbering: str | None) -> Paragraph:
    text = "Sites are numbered from the first residue of each chain, not by EU or Kabat numbering."
    if product.own_names:
        whose = f"{numbering} numbering" if numbering else "the laboratory's own names"
        text = f"Sites are given in {whose}. A site marked # has no such name, and is counted from its chain's start."
    if product.pngase_sites:
        names = listed(product.name([site]) for site in sorted(product.pngase_sites))
        text += f" PNGase F turns {names} into Asp, so it is left out of the total deamidation."
    return Paragraph(text)


def _by_concern(context: AnalysisContext, product: Product, results: Results) -> list[Target]:
    """Sites with a limit first, and then the highest; one without a result counts as high."""

    def concern(target: Target) -> tuple[bool, float]:
        own = [result.sites[target] for result in results.values()]
        highest = max(100 if one.missing else float(one.high or 0) for one in own)
        return bool(context.limits(product.attribute(target), UNIT)), highest

    return sorted(next(iter(results.values())).sites, key=concern, reverse=True)


def _in_order(results: Results, targets: Sequence[Target]) -> list[Target]:
    return [target for target in next(iter(results.values())).sites if target in targets]


def _label(product: Product, target: Target, with_kind: bool = True) -> str:
    name = shortened(product.name(target.sites), 49)
    if product.own_names and not all(site in product.own_names for site in target.sites):
        name += " #"
    flags = product.flags(target.sites)
    kind = f"{_WORDS.get(target.kind, target.kind.capitalize())} " if with_kind else ""
    return f"{kind}{name}" + (f" ({flags})" if flags else "")


def _series(context: AnalysisContext, results: Results) -> list[tuple[Symbol, list[Sample]]]:
    """One for each lot, condition and time; where those are many, one for each role."""
    by_lot: dict[str, list[Sample]] = {}
    by_role: dict[str, list[Sample]] = {}
    for sample in results:
        role = context.role(sample.lot)
        name = with_role(sample_label(sample.lot, sample.condition, sample.time), role)
        by_lot.setdefault(name, []).append(sample)
        by_role.setdefault(role or "", []).append(sample)
    if len(by_lot) <= _MOST_SERIES:
        return [(lot_symbol(name, context.role(own[0].lot) == "reference"), own) for name, own in by_lot.items()]
    return [(_OF_ROLES.get(role, _CONTROL), own) for role, own in by_role.items()]


def _sites_chart(
    context: AnalysisContext, product: Product, results: Results, title: str, ranked: Sequence[Target]
) -> Chart:
    targets, series = _in_order(results, ranked[:_SITES_CHARTED]), _series(context, results)
    marks: list[AnyMark] = []
    spots = []
    for number, (symbol, own) in enumerate(series):
        offset = 0.6 * ((number + 0.5) / len(series) - 0.5)
        found = [(row + offset, results[one].sites[target]) for row, target in enumerate(targets) for one in own]
        marks += _site_points(found, symbol)
        spots += [
            Spot(sample, product.attribute(target), float(one.value), row + offset, f"{one.shown()} {UNIT}")
            for row, target in enumerate(targets)
            for sample in own
            if (one := results[sample].sites[target]).value is not None
        ]
        if ranges := sorted({(y, *ends) for y, one in found if (ends := _range(one))}):
            ys, lows, highs = zip(*ranges, strict=True)
            marks.append(Segments(lows, ys, highs, ys, weight=1.6, tone=symbol.tone))
    marks += exception_marks(context, spots)
    marks += _limits(context, product, targets)
    labels = [
        _label(product, target, not title.startswith(f"{target.kind.capitalize()} by")) + _gaps(results, target)
        for target in targets
    ]
    sentences = ["A point is a replicate."]
    if any(_range(result.sites[target]) for result in results.values() for target in targets):
        sentences.append("A line is the range that the data allow.")
    if any(isinstance(mark, Points) and mark.marker == "triangle-down" for mark in marks):
        sentences.append("A triangle is “not detected” or “less than”.")
    if any(label.endswith("†") for label in labels):
        sentences.append("† Not detected, or without a result, in at least one sample.")
    if len(targets) < len(ranked):
        sentences.append(f"{len(targets)} of {len(ranked)} sites are shown: those with a limit, then the highest.")
    panel = Panel(marks, Axis("Share of the site (%)", low=0), Axis(categories=labels, reverse=True))
    return Chart(title, [panel], " ".join(sentences), height_mm=24 + (4.5 + 0.6 * len(series)) * len(targets))


def _site_points(found: Sequence[tuple[float, Measurement]], symbol: Symbol) -> Iterator[Points]:
    """A site that was not detected is a triangle, at the limit of detection if that is known."""
    label, tone, _, hollow = symbol
    measured = {(round(float(one.value), 2), y): one for y, one in found if one.value is not None}
    below = {(float(one.high or 0), y): one for y, one in found if one.qualifier and one.low is None}
    kinds: tuple[tuple[Marker, str], ...] = (("circle", label), ("triangle-down", "" if measured else label))
    for (marker, name), points in zip(kinds, (measured, below), strict=True):
        if points:
            x, y = zip(*points, strict=True)
            lots = [sample_label(one.lot, one.condition, one.time) for one in points.values()]
            values = [f"{one.shown()} {UNIT}" for one in points.values()]
            yield Points(x, y, marker, hollow, size=4, lots=lots, values=values, label=name, tone=tone)


def _range(one: Measurement) -> tuple[float, float] | None:
    return None if one.low is None or one.high is None or one.low == one.high else (float(one.low), float(one.high))


def _gaps(results: Results, target: Target) -> str:
    return " †" if any(result.sites[target].high is None for result in results.values()) else ""


def _limits(context: AnalysisContext, product: Product, targets: Sequence[Target]) -> Iterator[Segments]:
    ends = [
        (float(end), row)
        for row, target in enumerate(targets)
        for limit in context.limits(product.attribute(target), UNIT)
        for end in limit.ends
    ]
    if ends:
        x, rows = np.array(ends).T
        yield Segments(x, rows - 0.5, x, rows + 0.5, label="Limit", tone="limit")


def _listing(context: AnalysisContext, product: Product, results: Results, ranked: Sequence[Target]) -> list[Block]:
    shown, left_out = samples_to_show(context, list(results.items()), _SAMPLES_LISTED)
    rows = [
        [_label(product, target), *(_cell(one.sites[target], one.shares[target].status) for _, one in shown)]
        for target in _in_order(results, ranked[:_SITES_LISTED])
    ]
    rows += [
        [_WORDS.get(name, name.replace("coverage", "Coverage", 1).replace("/", " ", 1))]
        + [_cell(one.overall[name]) for _, one in shown]
        for name in list(shown[0][1].overall)[: 2 + _CHAINS_SHOWN]
    ]
    caption = "In brackets: a hot-spot motif, and whether the site is in a CDR. Candidate sites are joined by |."
    caption += " ND: not detected. C-terminal lysine is the share that keeps it."
    if len(ranked) > _SITES_LISTED:
        caption += f" {_SITES_LISTED} of {len(ranked):,} sites are shown; the tables have them all."
    headers = ["Result (%)", *(sample_name(context, sample) for sample, _ in shown)]
    return [Listing("Results by sample", headers, rows, caption), *left_out]


def _cell(measurement: Measurement, status: str = "") -> str:
    return status if measurement.missing and status in ("no partner", "not covered") else measurement.shown(3)


def _coverage_chart(product: Product, results: Results) -> Chart:
    chains = list(product.chains)[:_CHAINS_SHOWN]
    marks: list[AnyMark] = []
    for row, id in enumerate(chains):
        count = np.sum([result.covered[id] for result in results.values()], axis=0)
        in_cdr = np.zeros(len(count), dtype=bool)
        for first, last in product.cdrs.get(id, ()):
            in_cdr[first - 1 : last] = True
        marks += _bars(count == len(results), row, 0.3, "Covered in every sample", "test")
        marks += _bars((count > 0) & (count < len(results)), row, 0.3, "In some", "alert")
        marks += _bars(count == 0, row, 0.3, "In none", "faint")
        marks += _bars(in_cdr, row + 0.25, 0.1, "CDR", "ink")
    spots = [site for site in product.liabilities() if site.chain in chains and product.is_hot_spot(site)]
    if spots:
        x, y = [site.position + 1 for site in spots], [chains.index(site.chain) - 0.24 for site in spots]
        names = [product.name([site]).removeprefix(f"{site.chain}:") for site in spots]
        marks += [
            Points(x, y, size=3, values=[product.name([site]) for site in spots], label="Hot spot", tone="ink"),
            Labels(x, y, names, tone="ink"),
        ]
    y_axis = Axis(categories=chains, reverse=True, low=-0.65, high=len(chains) - 0.55)
    caption = "Hot spots are the Asn of NG, NS, NN, NT and NH."
    if len(chains) < len(product.chains):
        caption += f" The first {len(chains)} of {len(product.chains):,} chains are shown."
    panel = Panel(marks, Axis("Residue, counted from the chain's start", low=0), y_axis)
    return Chart("Sequence coverage", [panel], caption, height_mm=24 + 14 * len(chains))


def _bars(mask: Flags, y: float, thickness: float, label: str, tone: Tone) -> Iterator[Bars]:
    starts, lengths = stretches(mask)
    if len(starts):
        values = residue_spans(starts, lengths)
        yield Bars([y] * len(starts), lengths, starts + 0.5, True, thickness, values=values, label=label, tone=tone)
