"""What a run is compared with: the table of reporter signals, and the external standard."""

import re

import numpy as np

from qckit.intake.intake import Intake
from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import Unreadable, refusal
from qckit.model.spectrum import Spectrum
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.nmr_3dcc.fractions import on_one_axis, read_nmr
from qckit.procedures.nmr_3dcc.settings import Settings, Standard
from qckit.readers.formats import open_source
from qckit.science.nmr import integrals
from qckit.science.nmr.reporters import Reporter, built_in_reporters

MOST_REPORTERS = 100
"""Rows of the user's table of reporter signals."""


def _couplings(cell: str) -> tuple[float, ...]:
    parts = re.split(r"[\s/;]+|,\s+", cell)
    if len(parts) > 4 or not all(re.fullmatch(r"[12]?[0-9]([.,][0-9]+)?", part) for part in parts):
        raise Unreadable(
            f"{quoted(cell)} is not up to four couplings below 30 Hz", 'Write them like "12.4 4.6"', code="bad-value"
        )
    return tuple(float(part.replace(",", ".")) for part in parts)


REPORTERS = TableSchema(
    "reporter signals",
    (
        Column("residue", "text", "The residue and its place in the glycan", spellings=("name", "reporter")),
        Column("proton", "text", "The proton, such as H1", False),
        Column("ppm", "float", "The centre of the signal", spellings=("shift", "chemical shift")),
        Column(
            "couplings_hz",
            "text",
            ("The coupling constants in Hz, such as 12.4 4.6. Without them the signal is a singlet"),
            False,
            parse=_couplings,
        ),
    ),
    per_sample=False,
    key=("residue", "proton"),
    totals_in=(),
)


def reporter_table(intake: Intake, name: str | None) -> list[Reporter]:
    """A user's entry takes the place of a built-in one that has its name or its shift."""
    built_in = list(built_in_reporters())
    if name is None:
        return built_in
    frame = intake.side_table(name, REPORTERS)
    if len(frame) > MOST_REPORTERS or not frame["ppm"].between(-2, 15).all():
        raise refusal(
            name, f"it has over {MOST_REPORTERS} rows, or a shift outside −2 to 15 ppm", "Correct it", code="bad-value"
        )
    own: list[Reporter] = []
    for row in frame.itertuples():
        key = (row.residue, row.proton or "")
        replaced = [old for old in built_in if (old.residue, old.proton) == key or abs(old.ppm - row.ppm) < 5e-4]
        own.append(Reporter(*key, row.ppm, row.couplings_hz or (replaced[0].couplings_hz if replaced else ())))
        built_in = [old for old in built_in if old not in replaced]
    return [*built_in, *own]


def read_standard(context: AnalysisContext, settings: Settings) -> list[Spectrum]:
    """Its one spectrum, or none."""
    if settings.standard is None:
        return []
    source = open_source(context.intake.files, settings.standard.file)
    spectra = read_nmr(context, source, settings)
    if len(spectra) != 1:
        raise refusal(
            source.name,
            f"it has {len(spectra)} spectra",
            "Give the standard's spectrum by itself",
            code="wrong-kind-of-file",
        )
    return spectra


def area_per_nmol(spectrum: Spectrum, standard: Standard) -> float:
    at = standard.ppm
    ppm, (intensity,) = on_one_axis([spectrum], (at - 0.09, at + 0.15), standard.file)
    doublet = integrals.find_doublet(ppm, intensity, at)
    at = doublet.centre_ppm
    signal = integrals.Signal(
        (at - 0.012, at + 0.012), (at - 0.025, at + 0.025), (at + 0.06, at + 0.11), standard.protons
    )
    area = float(np.dot(integrals.weights(ppm, signal, doublet.half_width_ppm), intensity))
    if doublet.explained < 0.8 or area <= 0:
        cause = f"the standard has no clear singlet or doublet near {standard.ppm:g} ppm"
        raise refusal(
            standard.file, cause, "Check its ppm scale and phase, and `ppm` under `standard`", code="unusable-spectrum"
        )
    return area / standard.nmol
