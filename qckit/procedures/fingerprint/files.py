"""The fingerprints in one file: a spectrum, a list of peaks, or a workbook with a sheet for each spot."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qckit.intake.headers import wanted_headers
from qckit.intake.samples import for_sheet, without_input_lot
from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import Refusal, refusal
from qckit.model.measurement import SAMPLE_COLUMNS
from qckit.model.spectrum import Floats, Spectrum
from qckit.model.wording import counted, listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.fingerprint.settings import Settings
from qckit.readers.formats import read_any, recognise, two_columns
from qckit.readers.source import Source
from qckit.readers.spectra.flex_workbook import SpotSheet, read_plate
from qckit.readers.spectra.peak_list import PeakList, is_mass_list, read_mass_list
from qckit.readers.tables.table import Table, read_table, table_from_grid
from qckit.readers.tables.text import rough_text

_PEAK = (
    Column("mz", "float", "The peak's m/z", blank=True, spellings=("m/z", "mass", "centroid mass")),
    Column("intensity", "float", "Its height or area", blank=True, spellings=("int", "intens", "height")),
)
_QUALITY = (
    Column(
        "signal_to_noise",
        "float",
        "With `screen_peaks`, a peak below the setting of this name is left out",
        False,
        spellings=("sn", "s/n", "s/n ratio", "snr"),
    ),
    Column(
        "background_peak",
        "text",
        "With `screen_peaks`, a peak marked 1 or yes is left out",
        False,
        spellings=("bk. peak",),
        choices=dict.fromkeys(("1", "yes", "true", "x"), "yes") | dict.fromkeys(("0", "no", "false"), "no"),
    ),
)
SCHEMA = TableSchema("peak list", (*_PEAK, *_QUALITY), key=None)
_FLEX_HEADERS = re.compile(r'(?m)^"?m/z\W+time\W+Intens\..*')


@dataclass(frozen=True)
class UnreadableSpectrum:
    name: str
    fault: str

    @classmethod
    def of(cls, name: str, error: Refusal) -> "UnreadableSpectrum":
        return cls(name, str(replace(error.problems[0], file="")).removeprefix(": "))


Content = Spectrum | UnreadableSpectrum | SpotSheet
"""A sheet becomes a spectrum only once its lot is known."""


class SpectrumFiles:
    def __init__(self, context: AnalysisContext, settings: Settings) -> None:
        self._context = context
        self._settings = settings
        self.schema = SCHEMA if settings.screen_peaks else replace(SCHEMA, own_columns=_PEAK)
        self._wanted = wanted_headers(self.schema, context.intake.step)
        self._plates: dict[Source, list[SpotSheet]] = {}

    def holds_spectra(self, source: Source) -> bool:
        """Whether it is an instrument's file, and not a long table that names each peak's sample."""
        step = self._context.intake.step
        if recognise(source) or is_mass_list(source):
            return True
        if step.where or (not step.samples and set(step.columns) & set(SAMPLE_COLUMNS)):
            return False
        if self._plate(source):
            return True
        # In flexAnalysis's columns, `time` is the time of flight and no time point.
        header = _FLEX_HEADERS.search(rough_text(source.head()))
        return header is not None and not re.search(r"(?i)\b(?:lot|batch|replicate|condition|run)\b", header[0])

    def contents(self, source: Source, lot: str | None) -> list[Content]:
        """`lot` is the one that the sample sheet gives the file to."""
        if source.stem in ("fid", "acqu", "acqus") and not source.suffix:
            remedy = "Give the spot's peaklist.xml, or mzML"
            raise refusal(source.name, "Bruker's raw MALDI files are not read", remedy, code="unsupported-format")
        if plate := self._plate(source):
            del self._plates[source]
            return [*plate]
        content = self._read(source)
        if isinstance(content, Table):
            return [self._of_table(content, lot)]
        return [self._screened(spectrum) for spectrum in self._without_fragments(source, content)]

    def spectrum(self, source: Source, content: Content, lot: str | None) -> Spectrum | UnreadableSpectrum:
        if not isinstance(content, SpotSheet):
            return content
        if content.is_empty:
            return Spectrum(content.name, np.zeros(0), np.zeros(0))
        try:
            table = table_from_grid(content.grid, source.name, self._context.intake.step.read.header_row, self._wanted)
            return replace(self._of_table(table, lot), name=content.name, details={"centroided": "true"})
        except Refusal as error:
            return UnreadableSpectrum.of(content.name, error)

    def screened_intensities(self, frame: pd.DataFrame) -> Floats:
        """Return the intensity of each row, with 0 for a peak that its own row calls noise or background."""
        intensity = frame["intensity"].to_numpy()
        if not self._settings.screen_peaks:
            return intensity
        is_left_out = (
            self._is_noise(frame["signal_to_noise"].to_numpy()) | (frame["background_peak"] == "yes").to_numpy()
        )
        return self._without(intensity, is_left_out)

    def _is_noise(self, signal_to_noise: Floats) -> np.ndarray:
        # A ratio of 0 stands for one that was not worked out.
        return (signal_to_noise > 0) & (signal_to_noise < self._settings.signal_to_noise)

    def _without(self, intensity: Floats, is_left_out: np.ndarray) -> Floats:
        if is_left_out.any():
            self._context.notes.note(
                f"{self._context.id}: peaks that their lists mark as background, or give a signal-to-noise ratio "
                f"below {self._settings.signal_to_noise:g}, were left out."
            )
        return np.where(is_left_out, 0.0, intensity)

    def _screened(self, spectrum: Spectrum) -> Spectrum:
        if self._settings.screen_peaks and isinstance(spectrum, PeakList) and spectrum.signal_to_noise is not None:
            return replace(spectrum, y=self._without(spectrum.y, self._is_noise(spectrum.signal_to_noise)))
        return spectrum

    def _plate(self, source: Source) -> list[SpotSheet]:
        step = self._context.intake.step
        if step.read.sheet is not None:
            return []
        if source not in self._plates:
            self._plates[source], others = read_plate(source)
            if others:
                sheets = listed(map(quoted, others))
                self._context.notes.caution(f"{source.name}: sheets without a list of masses were not read: {sheets}.")
        return self._plates[source]

    def _read(self, source: Source) -> Table | list[Spectrum]:
        step = self._context.intake.step
        known = recognise(source)
        if known in (None, two_columns.FORMAT) and is_mass_list(source):
            return [read_mass_list(source)]
        content = read_any(source, step.read, self._wanted)
        is_headed = isinstance(content, list) and known is two_columns.FORMAT and content[0].x_unit
        if is_headed and {"mz", "intensity"} & set(step.columns):
            return read_table(source, step.read, self._wanted)
        return content

    def _without_fragments(self, source: Source, content: list[Spectrum]) -> list[Spectrum]:
        notes = self._context.notes
        spectra = [spectrum for spectrum in content if spectrum.details.get("ms_level", "1") == "1"]
        if not spectra:
            remedy = "Export the fingerprint itself"
            raise refusal(source.name, "it has only MS/MS spectra", remedy, code="wrong-kind-of-file")
        if fragments := len(content) - len(spectra):
            notes.note(f"{source.name}: {counted(fragments, 'MS/MS spectrum', 'MS/MS spectra')} passed over.")
        if any("precursor_mz" in spectrum.details for spectrum in spectra):
            notes.caution(f"{source.name}: spectra that name a precursor were taken as fingerprints, not as MS/MS.")
        return spectra

    def _of_table(self, table: Table, lot: str | None) -> Spectrum:
        for name in ("lot", "condition", "replicate"):
            if any(len(set(table.text[:, column])) > 1 for column in table.find(name)):
                cause = f"it has several spectra, since its column {quoted(name)} varies"
                remedy = "Give such tables under `input`, with no other kind of file"
                raise refusal(table.file, cause, remedy, code="wrong-kind-of-file")
        intake = self._context.intake
        before = len(intake.problems)
        try:
            frame = intake.shape([table], replace(for_sheet(self.schema), totals_in=()))
        except Refusal as error:
            # They are this spectrum's faults, and no reason to refuse the study.
            own = intake.problems[before:]
            del intake.problems[before:]
            raise Refusal(*own or error.problems) from error
        if lot:
            frame = without_input_lot(frame.assign(lot=lot))
        return Spectrum(table.file, frame["mz"].to_numpy(), self.screened_intensities(frame))
