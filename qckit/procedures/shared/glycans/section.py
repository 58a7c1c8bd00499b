"""The glycan procedures' part of the report: epitopes against their limits, profiles and groups."""

from collections.abc import Sequence

from qckit.model.chart import AnyMark, Axis, Chart, Panel, Points, Segments, Tone
from qckit.model.decimals import readable, round_half_up
from qckit.model.measurement import Sample
from qckit.model.section import Block, Listing, Paragraph
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.drawing import (
    Spot,
    exception_marks,
    folds_references,
    limit_guides,
    sample_name,
    samples_to_show,
    stacked_bars,
)
from qckit.procedures.shared.glycans.results import Shares
from qckit.procedures.shared.glycans.symbols import symbol_chart
from qckit.science.glycans.shares import Bounds, features
from qckit.science.glycans.structure import Glycan

EPITOPES = {"alpha-gal": "α-Gal", "neugc": "NeuGc", "immunogenic": "Either epitope"}
_ROLES = (("reference", "Reference lot", "reference"), ("control", "Control", "ink"), ("test", "Test lot", "test"))
_MOST_GLYCANS_DRAWN = 8
_MOST_SYMBOLS = 16


def fault_blocks(faults: Sequence[str | None]) -> list[Block]:
    """Why samples have no result; the first few."""
    found = list(filter(None, faults))
    if len(found) > 3:
        found[3:] = [f"{len(found) - 3:,} more samples have no result."]
    return [Paragraph(" ".join(found), caution=True)] if found else []


def glycan_blocks(context: AnalysisContext, samples: Sequence[tuple[Sample, Shares]]) -> list[Block]:
    shown, left_out = samples_to_show(context, samples, 24)
    if not shown:
        return []
    names = [sample_name(context, sample) for sample, _ in shown]
    shares = [share for _, share in shown]
    roles = [context.role(sample.lot) or "" for sample, _ in shown]
    height_mm = 22 + 2.8 * len(shown)
    epitopes = []
    # The report draws each judged attribute across the lots, so with three limits this chart would add nothing.
    if not all(context.limits(group, "%") for group in EPITOPES):
        panels = [_epitope_panel(context, group, shown) for group in EPITOPES]
        caption = "A bar runs from what is certain to what is possible; a dot alone is an exact share."
        epitopes.append(Chart("Immunogenic epitopes", panels, caption, height_mm=height_mm))
    return [
        *epitopes,
        Chart("Glycan profiles", [_profile_panel(shares, names)], height_mm=height_mm),
        _groups_listing(context, shown),
        *left_out,
        *_symbols([share for share, role in zip(shares, roles, strict=True) if role == "test"] or shares),
    ]


def _groups_listing(context: AnalysisContext, shown: Sequence[tuple[Sample, Shares]]) -> Listing:
    rows = []
    if folds_references(context, [sample for sample, _ in shown]):
        references = [_group_bounds(share) for sample, share in shown if context.role(sample.lot) == "reference"]
        spans = [(min(low for low, _ in own), max(high for _, high in own)) for own in zip(*references, strict=True)]
        rows.append([f"{len(references)} reference samples", *map(range_text, spans)])
        shown = [(sample, share) for sample, share in shown if context.role(sample.lot) != "reference"]
    rows += [[sample_name(context, sample), *map(range_text, _group_bounds(share))] for sample, share in shown]
    headers = ["Sample", "α-Gal", "NeuGc", "Either", "High mannose"]
    headers += ["Afuco\u00adsylated", "Galacto\u00adsylated", "Sialy\u00adlated", "Unknown"]
    caption = (
        "The bounds cover the listed peaks only, with any unknown share and reporting threshold. "
        "A glycan that the method did not report is not counted."
    )
    return Listing("Glycan groups (%)", headers, rows, caption)


def _group_bounds(share: Shares) -> list[Bounds]:
    return [*share.groups.values(), (share.unknown, share.unknown)]


def _symbols(shares: Sequence[Shares]) -> list[Chart]:
    """The largest glycans, but half of the room goes first to those that carry an epitope or may."""
    identities = {name: glycan for share in shares for name, glycan in share.identities.items()}
    largest = {name: max(s.glycans[name] for s in shares if name in s.glycans) for name in identities}
    ranked = sorted(largest, key=lambda name: -largest[name][0])
    carriers = [name for name in ranked if identities[name].has(features(False)["immunogenic"])[1]]
    drawn = list(dict.fromkeys([*carriers[: _MOST_SYMBOLS // 2], *ranked]))[:_MOST_SYMBOLS]
    entries = [(name, f"{range_text(largest[name])} %", identities[name]) for name in ranked if name in drawn]
    remark = f"{len(drawn)} of {len(ranked):,} glycans are drawn. " if len(drawn) < len(ranked) else ""
    if len(shares) > 1:
        remark += "Each share is the largest among the samples. "
    return [symbol_chart(entries, remark)] if entries else []


def epitope_tone(glycan: Glycan) -> tuple[str, Tone]:
    """A peak's entry in the legend, and its colour."""
    certain, possible = glycan.has(features(False)["immunogenic"])
    if glycan.composition is None:
        return "Unknown", "reference"
    if certain:
        return "Immunogenic", "alert"
    return ("Possibly immunogenic", 2) if possible else ("No epitope", "test")


def range_text(bounds: Bounds) -> str:
    low, high = (readable(round_half_up(end, 2), 5) for end in bounds)
    return low if low == high else f"{low}–{high}"


def _epitope_panel(context: AnalysisContext, group: str, shown: Sequence[tuple[Sample, Shares]]) -> Panel:
    names = [sample_name(context, sample) for sample, _ in shown]
    shares = [share for _, share in shown]
    marks: list[AnyMark] = []
    for role, label, tone in _ROLES:
        if places := [n for n, (sample, _) in enumerate(shown) if context.role(sample.lot) == role]:
            lows, highs = ([float(shares[n].groups[group][end]) for n in places] for end in (0, 1))
            marks.append(Segments(lows, places, highs, places, weight=3, tone=tone))
            lots = [names[n] for n in places]
            values = [f"{range_text(shares[n].groups[group])} %" for n in places]
            hollow = role == "reference"
            marks.append(Points(highs, places, hollow=hollow, lots=lots, values=values, label=label, tone=tone))
    spots = [
        Spot(sample, group, float(share.groups[group][1]), place, f"{range_text(share.groups[group])} %")
        for place, (sample, share) in enumerate(shown)
    ]
    marks += exception_marks(context, spots)
    marks += limit_guides(context.limits(group, "%"), "x")
    return Panel(marks, Axis("% of glycans", low=0), Axis(categories=names, reverse=True), EPITOPES[group])


def _profile_panel(shares: list[Shares], names: list[str]) -> Panel:
    series: dict[str, list[float]] = {}
    for place, share in enumerate(shares):
        for glycan, (low, _) in share.glycans.items():
            series.setdefault(glycan, [0.0] * len(shares))[place] = float(low)
    ranked = sorted(series, key=lambda glycan: -max(series[glycan]))
    places = range(len(shares))
    layers: list[tuple[str, Tone, list[float]]] = [
        (glycan, tone, series[glycan]) for tone, glycan in enumerate(ranked[:_MOST_GLYCANS_DRAWN])
    ]
    if minor := ranked[_MOST_GLYCANS_DRAWN:]:
        layers.append((f"{len(minor)} more", "faint", [sum(series[glycan][n] for glycan in minor) for n in places]))
    if any(share.unknown for share in shares):
        layers.append(("Unknown", "reference", [float(share.unknown) for share in shares]))
    marks, reached = stacked_bars(layers, len(shares), hatched="Unknown")
    return Panel(
        marks, Axis("% of glycans", low=0, high=max(100, *reached.tolist())), Axis(categories=names, reverse=True)
    )
