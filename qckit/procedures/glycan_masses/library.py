"""A product's own glycans, as a table. With it, a mass is one of them or is unassigned."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import Problem, Unreadable, refuse_if_any
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_masses.settings import Settings
from qckit.science.glycans.identity import Form
from qckit.science.glycans.masses import MassIndex, glycan_mass_da
from qckit.science.glycans.names import Conventions, read_forms
from qckit.science.glycans.structure import Composition
from qckit.science.isotopes import monoisotopic_mass_da

_GLYCAN = Column(
    "glycan",
    "text",
    "The name or composition of a glycan that the product is known to have; a row for each isomer",
    spellings=("name", "glycan name", "glycoform"),
)
_OTHER_COLUMNS = (
    Column(
        "time_min",
        "float",
        "The glycan's retention time, in minutes",
        False,
        spellings=("time", "rt", "retention time"),
        minimum=0,
    ),
    Column("half_width_min", "float", "How far a peak may lie from that time", False, minimum=0),
    Column(
        "modification",
        "text",
        "The extra mass of a known modified form, as a formula: CO for a formyl group",
        False,
        parse=lambda formula: (formula, monoisotopic_mass_da(formula)),
    ),
)
LIBRARY = TableSchema("glycan library", (_GLYCAN, *_OTHER_COLUMNS), per_sample=False, totals_in=(), key=None)


@dataclass(frozen=True)
class Entry:
    name: str
    form: Form
    window_min: tuple[float, float] | None

    def elutes_at(self, time_min: float | None) -> bool:
        return self.window_min is None or time_min is None or self.window_min[0] <= time_min <= self.window_min[1]


@dataclass(frozen=True)
class ProductLibrary:
    entries: list[Entry]
    index: MassIndex
    """A candidate's `entry` is its place in `entries`."""


def conventions_of(settings: Settings) -> Conventions:
    """A bare S is NeuAc here, because NeuGc has another mass."""
    return Conventions(settings.hybrids, settings.fucose, bare_s_is_neuac=True, naming=settings.naming)


def read_library(context: AnalysisContext, settings: Settings, file: str, has_times: bool) -> ProductLibrary:
    """`has_times` says whether the input has retention times to hold the library's against."""

    def one_glycan(name: str) -> tuple[str, Form]:
        forms = read_forms(name, conventions_of(settings))
        if len(forms) != 1:
            raise Unreadable(f"{quoted(name)} is not one glycan", "Give each glycan a row", code="bad-glycan-name")
        return name, forms[0]

    schema = replace(LIBRARY, own_columns=(replace(_GLYCAN, parse=one_glycan), *_OTHER_COLUMNS))
    entries, compositions, masses_da, problems = [], [], [], []
    for row in context.intake.side_table(file, schema).itertuples():
        name, form = row.glycan
        composition = form.glycan.composition or Composition()
        formula, extra_da = row.modification or ("", 0.0)
        window_min = None
        if not math.isnan(row.time_min):
            window_min = (row.time_min - row.half_width_min, row.time_min + row.half_width_min)
        if cause := _window_fault(name, window_min, has_times):
            remedy = "Give both time_min and half_width_min, for LC-MS runs only"
            problems.append(Problem(file, cause, remedy, f"row {row.source_row}", code="bad-value"))
        entries.append(Entry(f"{name} + {formula}" if formula else name, form, window_min))
        compositions.append(composition)
        masses_da.append(glycan_mass_da(composition, settings.label) + extra_da)
    refuse_if_any(problems)
    context.notes.note(
        f"{context.id}: masses were assigned from the {len(entries):,} glycans of {file}, whose structures are taken "
        "as stated. Any other mass is unassigned, and counts in every upper bound."
    )
    return ProductLibrary(entries, MassIndex(compositions, np.array(masses_da), are_entries=True))


def _window_fault(name: str, window_min: tuple[float, float] | None, has_times: bool) -> str | None:
    if window_min and not has_times:
        return f"{quoted(name)} has a time, which cannot be compared with a mass list"
    if window_min and not window_min[0] < window_min[1]:
        return f"{quoted(name)} has a time but no width"
    return None
