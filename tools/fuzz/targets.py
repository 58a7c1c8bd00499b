"""Each parser's entry point, with what it promises of any input that it accepts."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from qckit.engine.evaluate import evaluate
from qckit.engine.plan import read_specification
from qckit.model import grades, result_key, time_points, units
from qckit.model.errors import Refusal, Unreadable
from qckit.model.formula import operands_in, parse_formula
from qckit.model.limit import parse_amount, parse_limit
from qckit.model.spectrum import Spectrum
from qckit.model.study import ReadOptions
from qckit.readers.fasta import read_fasta
from qckit.readers.formats import read_any, recognise
from qckit.readers.peptides import open_export, read_export
from qckit.readers.source import Source, files_of
from qckit.readers.specification_cells import limits_in_cell
from qckit.readers.spectra.infrared import spc
from qckit.readers.spectra.mzml import read_scans
from qckit.readers.spectra.peak_list import is_mass_list, read_mass_list
from qckit.readers.spectra.spectra_table import read_spectra_table
from qckit.readers.tables import dates
from qckit.readers.tables.numbers import NumberStyle
from qckit.readers.tables.table import Table
from qckit.readers.tables.values import parse_value
from qckit.science.glycans.names import Conventions, read_name
from qckit.science.peptides.notation import parse_peptide
from tools.fuzz.bundles import unbundled

_WITHOUT_STATED_SIZE = ("two columns of numbers", "an Empower trace", "pkl", "MGF")


def limit(data: bytes) -> None:
    text = _text(data)
    grades.built_in_scale(text, None)
    with suppress(Unreadable):
        limits_in_cell(text, None, {})
    with suppress(Unreadable):
        assert parse_amount(text)[0] > 0
    found = parse_limit(text)
    assert found.ends == sorted(found.ends)
    for end in found.ends:
        found.rounded(end)
    with _accepted("the same limit with spaces around it"):
        assert parse_limit(f" {text} ").ends == found.ends


def formula(data: bytes) -> None:
    text = _text(data)
    term = parse_formula(text)
    assert any(operands_in(term))
    assert parse_formula(f"({text})") == term


def cell(data: bytes) -> None:
    """The first line is the cell. The second is a unit to convert to, and a format for dates."""
    text, _, other = _text(data).partition("\n")
    units.looks_like_unit(text)
    units.dimensions_of(text)
    there = units.power_of_ten(text, other)
    assert units.power_of_ten(other, text) == (there and -there)
    time_points.on_one_scale([text, other])
    result_key.is_later(result_key.time_key(text), result_key.time_key(other))
    result_key.condition_key(text)
    assert all(map(dates.is_iso_date, dates.iso_dates([text, other]).values()))
    with suppress(Unreadable):
        dates.date_in_format(text, other)
    readings = set()
    for mark in (".", ","):
        with suppress(Unreadable):
            readings.add(parse_value(text, NumberStyle(mark)))
    value = parse_value(text, NumberStyle(None))
    assert readings == {value}, "the decimal mark was guessed"
    if value.number is not None:
        assert value.number.is_finite()
        assert Decimal(f"{value.number:f}") == value.number


def glycan_name(data: bytes) -> None:
    for naming in ("igg", "oxford", "zhang", "auto"):
        with suppress(Unreadable):
            read_name(_text(data), Conventions(naming=naming))
    read_name(_text(data), Conventions(bare_s_is_neuac=True))


def peptide(data: bytes) -> None:
    """The first line is the peptide, and the second its list of modifications."""
    text, _, modifications = _text(data).partition("\n")
    found = parse_peptide(text, modifications)
    assert found.sequence.isalpha()
    assert all(0 <= position < len(found.sequence) for shift in found.shifts for position in shift.positions)


def any_file(data: bytes) -> None:
    with _first_file(unbundled(data)) as source:
        if is_mass_list(source):
            with suppress(Refusal):
                _check_spectra([read_mass_list(source)])
        content = read_any(source)
    if isinstance(content, Table):
        content.to_frame()
    else:
        _check_spectra(content)


def file_of_stated_size(data: bytes) -> None:
    """A file that says how much it holds is refused when it is cut, unless no data were lost."""
    files = unbundled(data)
    whole = _spectra_in(files)
    # An ENVI header has no closing line, so only a cut in its cube can be seen.
    name = min(files, key=lambda name: name.lower().endswith(".hdr"))
    if files[name][1:2] == bytes([spc.OLD]):
        # The manual says so: the old SPC format does not state how many spectra it holds.
        return
    files[name] = files[name][: zlib.crc32(data) % (len(files[name]) + 1)]
    left = files[name].upper()
    if left.rstrip().endswith(b"##END=") and left.count(b"##END=") == left.count(b"##TITLE="):
        # Of JCAMP-DX files that were joined end to end, each is whole by itself.
        return
    if whole and (cut := _spectra_in(files)):
        assert [s.y.tobytes() for s in cut] == [s.y.tobytes() for s in whole], "a cut file was read as less data"


def mzml(data: bytes) -> None:
    with _first_file(unbundled(data)) as source:
        list(read_scans(source))
    file_of_stated_size(data)


def spectra_table(data: bytes) -> None:
    with _first_file(unbundled(data)) as source:
        _check_spectra(read_spectra_table(source))


def peptide_export(data: bytes) -> None:
    with _first_file(unbundled(data)) as source:
        opened = open_export(source, ReadOptions(), ["run", "peptide", "area"], [])
        if opened.dialect:
            read_export(opened, opened.dialect)


def fasta(data: bytes) -> None:
    with _first_file(unbundled(data)) as source:
        assert all(protein.sequence.isalpha() for protein in read_fasta(source))


def specification(data: bytes) -> None:
    with _first_file(unbundled(data)) as source:
        read_specification(source.files, source.name, ["qc"])


def study(data: bytes) -> None:
    """A whole study, from its files to its verdicts."""
    with files_of(unbundled(data)) as files:
        judgements = evaluate(files, "study.toml").judgements
    assert all(judgement.why for judgement in judgements if judgement.verdict != "conforms")


def _text(data: bytes) -> str:
    return data.decode(errors="ignore")


@contextmanager
def _accepted(what: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise AssertionError(f"{what} was refused") from error


@contextmanager
def _first_file(contents: dict[str, bytes]) -> Iterator[Source]:
    with files_of(contents) as files:
        yield files.get(next(iter(contents)))


def _spectra_in(files: dict[str, bytes]) -> list[Spectrum]:
    with _first_file(files) as source:
        format = recognise(source)
        if not format or format.name in _WITHOUT_STATED_SIZE:
            return []
        content = format.read(source)
    if isinstance(content, Table):
        return []
    _check_spectra(content)
    return content


def _check_spectra(spectra: list[Spectrum]) -> None:
    for spectrum in spectra:
        assert spectrum.x.shape == spectrum.y.shape
        assert np.isfinite(spectrum.x).all(), "a position is not a number"


class Target(NamedTuple):
    read: Callable[[bytes], None]
    tests: tuple[str, ...] = ()
    """The test modules whose files are its seeds. A grammar has none: its seeds are texts."""


TARGETS = {
    "limit": Target(limit),
    "formula": Target(formula),
    "cell": Target(cell),
    "glycan-name": Target(glycan_name),
    "peptide": Target(peptide),
    "delimited": Target(any_file, ("readers/test_saved_forms", "readers/test_blocks", "readers/test_some_columns")),
    "workbook": Target(any_file, ("readers/test_workbook", "readers/test_workbook_formatting")),
    "instrument": Target(
        any_file, ("readers/test_instrument_exports", "readers/test_glycan_exports", "readers/test_peak_lists")
    ),
    "spectra-table": Target(spectra_table, ("readers/test_spectra_table",)),
    "mzml": Target(mzml, ("readers/test_mzml",)),
    "jcamp-bruker": Target(file_of_stated_size, ("readers/test_jcamp", "readers/test_bruker_nmr")),
    "infrared": Target(file_of_stated_size, ("readers/test_infrared_files",)),
    "peptide-export": Target(
        peptide_export, ("readers/test_exports", "readers/test_export_columns", "procedures/test_peptide_map_exports")
    ),
    "fasta": Target(fasta, ("readers/test_fasta",)),
    "specification": Target(specification, ("readers/test_specification_sheet",)),
    "study": Target(study),
}
