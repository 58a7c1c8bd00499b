"""ir-deamidation@1: extents of deamidation as infrared software exports them, summed over secondary structures."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd

from qckit.intake.headers import wanted_headers
from qckit.intake.samples import by_sample, for_sheet
from qckit.intake.schema import Column, TableSchema
from qckit.model.chart import Axis, Chart, Panel, Segments
from qckit.model.decimals import plain, round_half_up, shortest, to_decimal
from qckit.model.errors import Problem, refusal
from qckit.model.measurement import Measurement, Sample
from qckit.model.names import folded
from qckit.model.section import Block, Listing
from qckit.model.study import AnalysisStep
from qckit.model.wording import listed, quoted
from qckit.procedures.base import Analysis, NoSettings, Outcome
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_deamidation.totals import RESIDUE_CODES, StatedTotal, contradicted_rows, without_totals
from qckit.procedures.shared.drawing import folds_references, limit_guides, sample_name, samples_to_show, stacked_bars
from qckit.procedures.shared.inputs import read_each
from qckit.readers.formats import read_any
from qckit.readers.source import Source
from qckit.readers.tables.table import Table

UNIT = "residues"
RESIDUES = {"N": "asparagine", "Q": "glutamine"}
SAME_BAND_CM1 = 4
"""A band's position varies from sample to sample by up to the usual resolution."""
SCHEMA = TableSchema(
    "deamidation extents",
    (
        Column("residue", "text", "N or Q", choices=RESIDUE_CODES),
        Column("structure", "text", "The secondary structure", spellings=("secondary structure",)),
        Column("band", "decimal", "The structure's band, in cm⁻¹", False, spellings=("wavenumber",), minimum=0),
        Column("extent", "decimal", "Residues deamidated", blank=True, minimum=0, unit=UNIT),
        Column(
            "error", "decimal", "The extent's standard error", False, spellings=("uncertainty",), minimum=0, unit=UNIT
        ),
    ),
    key=("residue", "structure", "band"),
    totals_in=("lot", "structure"),
)


@dataclass(frozen=True)
class _Total:
    extents: dict[str, Decimal]
    """By structure and band."""
    measurement: Measurement


def run(context: AnalysisContext, _: NoSettings) -> Outcome:
    frame, stated = _read(context)
    contradicted = contradicted_rows(stated, frame)
    rows = list(frame.assign(site=_sites(context, frame)).itertuples())
    expected = {code: list(dict.fromkeys(row.site for row in rows if row.residue == code)) for code in RESIDUES}
    totals: dict[str, list[tuple[Sample, _Total]]] = {code: [] for code in RESIDUES if expected[code]}
    for sample, positions in by_sample(frame):
        for code in totals:
            own = [rows[n] for n in positions if rows[n].residue == code and rows[n].extent is not None]
            extents = {row.site: row.extent for row in own}
            measurement = _sum(sample, RESIDUES[code], extents, [row.error for row in own], expected[code])
            for row in own:
                if reason := contradicted.get((row.source_file, row.source_row)):
                    measurement = sample.unknown(RESIDUES[code], UNIT, reason)
            totals[code].append((sample, _Total(extents, measurement)))
    columns = ["lot", "condition", "time", "replicate", "residue", "structure", "band", "extent", "error"]
    return Outcome(
        measurements=[total.measurement for found in totals.values() for _, total in found],
        tables={"extents": frame[columns]},
        draw=lambda judged: _blocks(judged, totals, expected),
    )


def _read(context: AnalysisContext) -> tuple[pd.DataFrame, list[StatedTotal]]:
    intake = context.intake
    tables = []
    stated: list[StatedTotal] = []
    for whole in read_each(intake.input_files(), lambda source: _table(source, intake.step)):
        table, totals = without_totals(whole, SCHEMA, intake.step)
        tables.append(table)
        stated += totals
        if left_out := sorted(set(whole.row_numbers.tolist()) - set(table.row_numbers.tolist())):
            context.notes.note(
                f"{whole.file}: summary rows are not summed, and totals are checked: row {listed(left_out)}."
            )
    return intake.joined(tables, SCHEMA, partial=True), stated


def _table(source: Source, step: AnalysisStep) -> Table:
    # With a sample sheet, the input itself need not name a lot.
    content = read_any(source, step.read, wanted_headers(for_sheet(SCHEMA) if step.samples else SCHEMA, step))
    if not isinstance(content, Table):
        raise refusal(source.name, "it has spectra, not a table", "Give the extents", code="wrong-kind-of-file")
    return content


def _sites(context: AnalysisContext, frame: pd.DataFrame) -> list[str]:
    """A name for each row's structure and band. Two spellings of one structure would be summed twice."""
    spellings: dict[str, str] = {}
    for structure, file, row in frame.drop_duplicates("structure")[["structure", "source_file", "source_row"]].values:
        if (first := spellings.setdefault(folded(structure), structure)) != structure:
            cause = f"{quoted(structure)} is elsewhere written {quoted(first)}"
            context.intake.problems.append(
                Problem(file, cause, "Spell it one way", f"row {row}", code="look-alike-names")
            )
    pairs = list(zip(frame["structure"], frame["band"], strict=True))
    holders: dict[tuple[str, Decimal | None], set[tuple[int, str]]] = {pair: set() for pair in pairs}
    residues = frame["residue"].tolist()
    for sample, (_, positions) in enumerate(by_sample(frame)):
        for position in positions:
            holders[pairs[position]].add((sample, residues[position]))
    names = _site_names(holders)
    return [names[pair] for pair in pairs]


def _site_names(
    holders: dict[tuple[str, Decimal | None], set[tuple[int, str]]],
) -> dict[tuple[str, Decimal | None], str]:
    """Close bands of a structure are one site, named after the first, unless some sum has both."""
    sites: dict[tuple[str, Decimal], set[tuple[int, str]]] = {}
    names: dict[tuple[str, Decimal | None], str] = {}
    for (structure, band), sums in holders.items():
        if band is None:
            names[structure, band] = structure
            continue
        free = [at for (own, at), taken in sites.items() if own == structure and taken.isdisjoint(sums)]
        distance, nearest = min(((abs(at - band), at) for at in free), default=(0, band))
        site = nearest if distance <= SAME_BAND_CM1 else band
        sites.setdefault((structure, site), set()).update(sums)
        names[structure, band] = f"{structure} {shortest(site)}"
    return names


def _sum(
    sample: Sample, attribute: str, extents: dict[str, Decimal], errors: list[Decimal | None], expected: list[str]
) -> Measurement:
    total = sum(extents.values(), Decimal(0))
    if lacking := [site for site in expected if site not in extents]:
        others = f" The others sum to {total} {UNIT}." if extents else ""
        return sample.unknown(
            attribute, UNIT, f"There is no extent for {listed(lacking)}.{others} Add what is missing."
        )
    known = [error for error in errors if error is not None]
    quadrature = sum((error * error for error in known), Decimal(0)).sqrt()
    return sample.exactly(attribute, total, UNIT, to_decimal(float(quadrature)) if len(known) == len(errors) else None)


def _blocks(
    context: AnalysisContext, totals: dict[str, list[tuple[Sample, _Total]]], expected: dict[str, list[str]]
) -> list[Block]:
    tones = {site: n for n, site in enumerate(dict.fromkeys(site for sites in expected.values() for site in sites))}
    shown = {code: samples_to_show(context, found, 20) for code, found in totals.items()}
    samples, left_out = next(iter(shown.values()))
    if not samples:
        return []
    names = [sample_name(context, sample) for sample, _ in samples]
    panels = [_panel(context, code, [total for _, total in found], names, tones) for code, (found, _) in shown.items()]
    caption = "Bands in cm⁻¹. Whiskers are one standard uncertainty of the sum."
    chart = Chart("Deamidation by secondary structure", panels, caption, height_mm=22 + 3 * len(names))
    sums = {code: [total.measurement for _, total in found] for code, (found, _) in shown.items()}
    return [chart, _listing(context, [sample for sample, _ in samples], sums), *left_out]


def _listing(context: AnalysisContext, samples: Sequence[Sample], sums: dict[str, list[Measurement]]) -> Listing:
    """`sums` has, for each kind of residue, the sum of each sample."""
    rows = []
    places = list(range(len(samples)))
    references = [place for place in places if context.role(samples[place].lot) == "reference"]
    are_whole = not any(own[place].missing for own in sums.values() for place in references)
    if are_whole and folds_references(context, samples):
        spans = [_span([own[place] for place in references]) for own in sums.values()]
        rows.append([f"{len(references)} reference samples", *spans])
        places = [place for place in places if place not in references]
    for place in places:
        rows.append([sample_name(context, samples[place]), *(_with_error(own[place]) for own in sums.values())])
    headers = ["Sample", *(f"{RESIDUES[code].capitalize()} ({UNIT})" for code in sums)]
    return Listing("Sums and their uncertainties", headers, rows)


def _span(sums: Sequence[Measurement]) -> str:
    in_order = sorted(sums, key=lambda one: one.low or 0)
    return f"{in_order[0].shown()} to {in_order[-1].shown()}"


def _panel(context: AnalysisContext, code: str, totals: list[_Total], names: list[str], tones: dict[str, int]) -> Panel:
    layers = [(site, tone, [float(total.extents.get(site, 0)) for total in totals]) for site, tone in tones.items()]
    marks, ends = stacked_bars(layers, len(totals))
    places, errors = list(range(len(totals))), [float(total.measurement.uncertainty or 0) for total in totals]
    marks += [
        Segments(ends - errors, places, ends + errors, places, tone="ink"),
        *limit_guides(context.limits(RESIDUES[code], UNIT), "x"),
    ]
    x = Axis("Residues deamidated", low=0)
    return Panel(marks, x, Axis(categories=names, reverse=True), RESIDUES[code].capitalize())


def _with_error(measurement: Measurement) -> str:
    if measurement.missing:
        return "incomplete"
    if not (error := measurement.uncertainty):
        return measurement.shown()
    return f"{measurement.shown()} ± {plain(round_half_up(error, max(0, 1 - error.adjusted())))}"


PROCEDURE = Analysis(
    name="ir-deamidation@1",
    title="Deamidation by infrared correlation",
    takes="A table of extents of deamidation by residue and secondary structure, as infrared software exports them.",
    method=(
        "The extents exported by the infrared software are summed over the secondary structures, for asparagine and "
        "for glutamine, and their errors are added in quadrature. The extents themselves are taken as given. A "
        "sample that lacks a structure which the others have has no sum, nor has one whose parts miss a "
        "stated total."
    ),
    references=("Pastrana and Meuse (2022), Tables 3 to 6",),
    settings=NoSettings,
    schemas=(SCHEMA,),
    gives={name: f"{name.capitalize()} residues deamidated, with a standard uncertainty" for name in RESIDUES.values()},
    tables={"extents": "The extents as read"},
    run=run,
)
