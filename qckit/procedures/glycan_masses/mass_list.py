"""The input as a list of neutral masses, or of m/z with charges."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache

import pandas as pd

from qckit.intake.schema import UNIT, Column, TableSchema
from qckit.model.errors import Problem, Unreadable, refuse_if_any
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_masses.adducts import with_adducts_settled
from qckit.procedures.glycan_masses.assignment import Assigned, Assigner, Assignment, Measured
from qckit.procedures.glycan_masses.doubts import with_other_isomers
from qckit.procedures.glycan_masses.settings import MOST_CHARGE, POLARITIES
from qckit.procedures.glycan_masses.totals import with_totals_checked
from qckit.procedures.shared.glycans.abundances import ABUNDANCE, Row, Tabled, profiles_of, total_areas
from qckit.procedures.shared.glycans.cells import with_words_read
from qckit.procedures.shared.glycans.exports import (
    column_of,
    read_exports,
    with_their_spellings,
    without_retention_time,
)
from qckit.procedures.shared.glycans.side_columns import areas_beside_percentages
from qckit.readers.tables.header_names import split_unit
from qckit.science.glycans.masses import neutral_mass_da
from qckit.science.glycans.structure import UNKNOWN

_CHARGE = re.compile(r"([-+]?)([0-9])(?:[.,]0+)?([-+]?)")


def _charge(cell: str) -> tuple[int, int | None]:
    """Its size, and its sign if it has one."""
    found = _CHARGE.fullmatch(cell.replace("−", "-").replace(" ", ""))
    if not found or (found[1] and found[3]) or not 1 <= int(found[2]) <= MOST_CHARGE:
        raise Unreadable(
            f"{quoted(cell)} is not a charge of 1 to {MOST_CHARGE}", "Write it like 2, 2+ or -2", code="bad-value"
        )
    return int(found[2]), {"+": 1, "-": -1}.get(found[1] or found[3])


SCHEMA = TableSchema(
    "mass list",
    (
        Column(
            "mass",
            "float",
            "The neutral monoisotopic mass in Da, including the label. Or give mz and charge",
            required=False,
            spellings=("neutral mass", "monoisotopic mass", "observed mass", "mass da"),
            minimum=1,
        ),
        Column("mz", "float", "The monoisotopic m/z", False, spellings=("m/z", "observed m/z"), minimum=1),
        Column(
            "charge", "text", "The charge of mz: 2, 2+ or -2", False, spellings=("z", "charge state"), parse=_charge
        ),
        replace(ABUNDANCE, spellings=(*ABUNDANCE.spellings, "intensity")),
        UNIT,
    ),
    key=None,
)


def read_mass_lists(context: AnalysisContext, assigner: Assigner) -> list[Assigned]:
    """Return the assignments of each sample. Faults go to the intake's problems."""
    frame = _frame(context, is_gated=assigner.settings.gates is not None)
    polarity = POLARITIES[assigner.settings.polarity]
    assign = cache(assigner.assign)

    def assignment(row: Row, mass_is_mz: bool = False) -> Assignment:
        return assign(*_ion(row, polarity, mass_is_mz))

    faults = [problem for row in frame.itertuples() if (problem := _fault(row, polarity))]
    if faults and frame["mass"].isna().all() and frame["mz"].isna().all():
        remedy = 'Name its header, like columns = { mass = "…" }, or those of mz and charge'
        faults = [Problem(faults[0].file, "it has no column of masses", remedy, code="missing-column")]
    faults += _mz_as_mass([row for row in frame.itertuples() if row.mass > 0 and row.charge], assignment)
    refuse_if_any([*context.intake.problems, *faults] if faults else [])
    tabled = profiles_of(context, assigner.settings, frame, lambda _: UNKNOWN)
    samples = [_assigned(own, assigner, polarity, area) for own, area in zip(tabled, total_areas(tabled), strict=True)]
    for own, assigned in zip(tabled, samples, strict=True):
        context.intake.problems += filter(None, [_pasted_runs(own, assigned.assignments)])
    return samples


def _frame(context: AnalysisContext, is_gated: bool) -> pd.DataFrame:
    step = context.intake.step
    mass, mz, _, abundance, _ = SCHEMA.own_columns
    tables = []
    headers = {}
    for table in read_exports(context, SCHEMA):
        found = [index for column in (mass, mz) if (index := column_of(table, column, step)) is not None]
        if (index := column_of(table, abundance, step)) is not None:
            headers[table.file] = table.headers[index]
            table = with_totals_checked(context, table, index, found)
        tables.append(without_retention_time(context, table, found[0] if found else None))
    frame = context.intake.joined(tables, with_their_spellings(SCHEMA, tables, step), partial=True)
    over_values = [headers.get(file, "") for file in frame["source_file"]]
    units = [
        unit or value.unit or split_unit(header)[1]
        for unit, value, header in zip(frame["unit"], frame["abundance"], over_values, strict=True)
    ]
    areas = areas_beside_percentages(frame, tables if is_gated else (), step)
    frame = frame.assign(source_header=over_values, unit=pd.Series(units, frame.index, object), area=areas)
    return with_words_read(frame, step.read.decimal)


def _ion(row: Row, polarity: int | None, mass_is_mz: bool = False) -> tuple[float, tuple[int, ...]]:
    """Return the row's neutral mass, and its charge if it has one."""
    if not row.charge:
        return row.mass, ()
    charge = row.charge[0] * (row.charge[1] or polarity or 1)
    if row.mass > 0 and not mass_is_mz:
        return row.mass, (charge,)
    return neutral_mass_da(row.mass if mass_is_mz else row.mz, charge), (charge,)


def _assigned(tabled: Tabled, assigner: Assigner, polarity: int | None, area: Decimal | None) -> Assigned:
    sample, rows, profile = tabled
    ions = [Measured(*_ion(row, polarity), float(peak.low)) for row, peak in zip(rows, profile.peaks, strict=True)]
    assigner = assigner.recalibrated(ions)
    found = [
        replace(
            assigner.assign(ion.mass_da, ion.charges, may_be_isotope=True),
            abundance=row.abundance.entered,
            amount=ion.amount,
        )
        for row, ion in zip(rows, ions, strict=True)
    ]
    found = with_adducts_settled(with_other_isomers(found, assigner), assigner)
    peaks = [peak._replace(glycan=own.glycan) for peak, own in zip(profile.peaks, found, strict=True)]
    return Assigned(sample, found, replace(profile, peaks=peaks), area=area, recalibration=assigner.recalibration)


def _fault(row: Row, polarity: int | None) -> Problem | None:
    place = f"row {row.source_row}"
    if not (row.mass > 0 or (row.mz > 0 and row.charge)):
        remedy = 'Give the mass, or m/z and charge; set = { charge = "1" } gives every row one charge'
        return Problem(
            row.source_file,
            "it has no charge" if row.mz > 0 else "it has no mass",
            remedy,
            place,
            code="missing-column",
        )
    if row.charge and polarity and row.charge[1] == -polarity:
        return Problem(
            row.source_file, "its charge is not of the set polarity", "Correct one of them", place, code="bad-value"
        )
    return None


def _mz_as_mass(rows: Sequence[Row], assignment: Callable[[Row, bool], Assignment]) -> list[Problem]:
    """The m/z of H7N4F1 2+, with two α-Gal, is the neutral mass of the harmless H3N2F1."""
    as_mass, as_mz = (sum(bool(assignment(row, is_mz).candidates) for row in rows) for is_mz in (False, True))
    if as_mz <= as_mass:
        return []
    cause = f"its masses look like m/z: {as_mz:,} fit a glycan as m/z, but {as_mass:,} as neutral masses"
    return [
        Problem(
            rows[0].source_file,
            cause,
            "Call the column mz; if they are neutral, leave the charges out",
            code="bad-value",
        )
    ]


def _pasted_runs(own: Tabled, assignments: Sequence[Assignment]) -> Problem | None:
    """Isomers repeat an ion, but not every ion; the sum of several runs would hide a bad one."""
    counts = Counter(
        (found.charges, *((candidate.composition, candidate.adducts) for candidate in found.candidates))
        for found in assignments
        if found.candidates
    )
    if len(counts) < 2 or min(counts.values()) < 2:
        return None
    cause = f"every glycan of lot {own.sample.label} stands more than once, as if runs were pasted together"
    return Problem(
        own.rows[0].source_file, cause, "Add a replicate column, or sum each mass's isomers", code="repeated-row"
    )
