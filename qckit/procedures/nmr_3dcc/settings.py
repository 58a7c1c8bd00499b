from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from qckit.model.keys import Keys, Name
from qckit.procedures.shared.gates import GateKeys
from qckit.readers.spectra.spectra_table import Layout
from qckit.science.nmr.elution import MOST_ISOMERS
from qckit.science.nmr.unmix import Method

MOST_COMPOSITIONS = 60
"""Ion chromatograms in one run."""


def _rising(ends: list[float]) -> list[float]:
    return sorted(ends)


Ends = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_rising)]


class Standard(Keys):
    file: str
    """Its spectrum, measured like the fractions."""
    nmol: float = Field(gt=0)
    """The amount in the tube, in the volume in which each fraction was dissolved."""
    ppm: float = 5.41
    """The singlet or doublet to integrate; by default H1 of sucrose."""
    protons: float = Field(default=1, gt=0)
    """In that signal."""


class Settings(GateKeys):
    fractions: str
    """The table of collection times, by the clock of the fraction collector."""
    eic: str | None = None
    """The ion chromatograms: a table of `time_s` or `time_min` and a column per composition, or an mzML run."""
    compositions: list[Name] = Field(default=[], max_length=MOST_COMPOSITIONS)
    """The compositions to extract from an mzML run."""
    tolerance_ppm: float = Field(default=10, gt=0, le=1000)
    """The mass window in an mzML run."""
    isomers: dict[Name, Annotated[int, Field(ge=1, le=MOST_ISOMERS, strict=True)]] = Field(default={})
    """The number of peaks of each composition. For a composition that is not listed, qckit finds the number by
    fitting."""
    method: Method = "svd"
    """How the pure spectra for display are calculated. The results always come from the unconstrained solution."""
    blank_ppm: list[Ends] = Field(default=[[4.72, 4.85]], max_length=100)
    """Regions of solvent and impurities, which are set to zero."""
    delay_range_s: Ends = Field(default=[-60, 120])
    """Where to search for the collector's delay after the mass spectrometer. Two equal ends fix it."""
    anomeric_ppm: float = Field(default=5.182, ge=4.3, le=5.6)
    """The shift of H1 of the reducing α-GlcNAc. This doublet gives the number of molecules, and sets the ppm scale."""
    anomeric_protons: float = Field(default=0.6, gt=0, le=4)
    """Protons per molecule in that signal, which is the fraction of the α anomer. Do not lower it for water
    suppression."""
    max_condition: float = Field(default=30, ge=1, le=1000)
    """The largest condition number of the elution profiles that is accepted."""
    max_residual: float = Field(default=3, ge=1, le=100)
    """The largest residual that is accepted, in multiples of the noise."""
    reporters: str | None = None
    """A table of reporter signals, which adds to the built-in one and replaces entries of the same name."""
    megahertz: float = Field(default=700, ge=100, le=2000)
    """The spectrometer's frequency, where the files do not give it."""
    standard: Standard | None = None
    """An external standard, for amounts in nmol: `file`, `nmol`, and its signal's `ppm` (5.41) and `protons` (1)."""
    spectra: Layout | None = None
    """Whether a table's spectra lie in rows or columns, where that is unclear."""

    @model_validator(mode="after")
    def _delay_is_bounded(self) -> Self:
        if max(map(abs, self.delay_range_s)) > 86_400:
            raise ValueError("delay_range_s is longer than a day. Give it in seconds")
        return self
