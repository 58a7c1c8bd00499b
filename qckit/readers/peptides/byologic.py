"""The peptide list of Byos and Byologic. Its rows form a tree: a peptide, its runs, their spectra.

Row#,Protein name,Sequence,XIC area summed,MS Alias name,z,ppm,Quant level,In silico
67.1,sp|P01857|IGHG1_HUMAN Heavy chain,K.DTLMISR.T,3.02E+07,run1,2,0.61,1,
"""

import re
from collections import Counter

import numpy as np
import pandas as pd

from qckit.model.errors import refusal
from qckit.model.spectrum import Floats
from qckit.model.wording import listed
from qckit.readers.peptides.base import Columns, Dialect, Export, Flags, each, export_of, probability_of
from qckit.readers.tables.table import Objects

_NO_MARK = ("", "no", "false", "0", "-", "--")
_NORMALISED_AREA = "XIC area summed isoX normalized"
_SEQUENCES = ("Sequence", "Peptide", "Sequence (unformatted)")
_FLANKS = re.compile(r"^[A-Z-]\.|\.[A-Z-]$")
_GLYCAN_MASS = re.compile(r"[NO]Glycan ?/ ?[0-9.]+")
_COMPOSITION = re.compile(r"(?:(?:HexNAc|Hex|Fuc|NeuAc|NeuGc)\([0-9]+\))+")


def _read(whole: Columns) -> Export:
    columns = whole.of_rows(_per_run(whole))
    runs = columns.filled_if_there("MS Alias name")
    columns.reject(each(lambda cell: ";" in cell, runs, bool), "MS Alias name", "is several runs, with one area")
    headers = each(lambda cell: cell.lstrip(">"), columns.text("Protein name"))
    area_header = columns.area_header(_NORMALISED_AREA, "XIC area summed")
    area = columns.numbers(area_header, minimum=0)
    rejected = _false_positives(columns)
    is_normalised = area_header == columns.header(_NORMALISED_AREA)
    export = export_of(
        {
            "run": runs,
            "peptide": columns.filled(*_SEQUENCES),
            "modifications": _modifications(columns),
            "proteins": each(_identifier, headers),
            "charge": _middle(columns, "z", single=True),
            "area": np.where(area > 0, area, np.nan),
            "no_peak": area == 0,
            "signal": _signals(columns, is_normalised),
            "isotope_unstated": (columns.text("iso") == "") & (not is_normalised),
            # A shared peptide may stand under each of its proteins, with the same area.
            "feature": np.nan_to_num(area),
            "rt_min": _middle(columns, "Apex Time (Posit)"),
            "ppm": _middle(columns, "ppm"),
            "isotope_r": _middle(columns, "MS1 correlation"),
            "mass_da": _middle(columns, "Calc.M"),
            "score": _middle(columns, "Score"),
            "probability": probability_of(_middle(columns, "PEP 2D")),
            "ms1": each(lambda cell: cell.casefold() not in _NO_MARK, columns.text("In silico"), bool),
            "row": columns.row_numbers,
        },
        keep=~rejected,
    )
    export.area_header = area_header
    export.descriptions = {_identifier(header): header.partition(" ")[2] for header in pd.unique(headers)}
    if rejected.any():
        export.cautions.append(f"rows marked false-positive left out: {listed(columns.row_numbers[rejected])}")
    return export


def _per_run(columns: Columns) -> Flags:
    """Return which rows hold a peptide's area in one run. The levels above and below repeat that area."""
    levels = columns.text("Quant level")
    of_a_run = levels == "1"
    if columns.header("Row#"):
        branches = each(lambda number: number.partition(".")[0], columns.filled("Row#"))
        folded = ~pd.Series(branches).isin(branches[of_a_run]).to_numpy()
        return np.asarray(of_a_run | (folded & _topmost_of_one_run(columns)))
    if not columns.header("Quant level"):
        return np.ones(len(levels), dtype=bool)
    if len(levels) and not of_a_run.any():
        cause = "it has no rows of Quant level 1, which have a peptide's area in each run"
        raise refusal(columns.table.file, cause, "Export the peptides with their runs unfolded", code="no-rows")
    return np.asarray(of_a_run)


def _topmost_of_one_run(columns: Columns) -> Flags:
    """Return which rows are the topmost of their branch to name one run only, or else the last of their branch."""
    numbers = columns.text("Row#")
    single = [";" not in cell for cell in columns.text("MS Alias name")]
    parents = [number.rpartition(".")[0] for number in numbers]
    of_one_run = {number for number, alone in zip(numbers, single, strict=True) if alone}
    has_children = set(parents)
    return np.array(
        [
            parent not in of_one_run and (alone or number not in has_children)
            for number, parent, alone in zip(numbers, parents, single, strict=True)
        ],
        dtype=bool,
    )


def _false_positives(columns: Columns) -> Flags:
    """A row that lists the marks of several spectra is false only if they all are."""

    def is_false(cell: str) -> bool:
        return all(mark.strip().casefold().startswith("false") for mark in cell.split(";"))

    return each(is_false, columns.text("Validate"), bool)


def _signals(columns: Columns, is_normalised: bool) -> Objects:
    """Byos integrates one isotope, and which one can differ between a modified peptide and its wild type."""
    signals = each(lambda charges: "total" if ";" in charges else "", columns.text("z"))
    if is_normalised:
        return signals
    isotopes = each(lambda number: f"M+{number}".removesuffix("+0"), columns.text("iso"))
    return np.where(columns.text("iso") == "", signals, isotopes)


def _modifications(columns: Columns) -> list[str]:
    """Return `Mod. Summary`, or else the same list made from `Mod. Names`. A glycan is given by its composition."""
    headers = ("Mod. Summary", "Mod. Names", "Var. Pos. Peptide", "Glycans")
    cells = zip(columns.text(*_SEQUENCES), *map(columns.text, headers), strict=True)
    lists = []
    for sequence, summary, names, positions, glycan in cells:
        text = summary or _from_names(_FLANKS.sub("", sequence), names, positions)
        if _COMPOSITION.fullmatch(glycan) and len(_GLYCAN_MASS.findall(text)) == 1:
            text = _GLYCAN_MASS.sub(glycan, text)
        lists.append(text)
    return lists


def _from_names(residues: str, names: str, positions: str) -> str:
    """The names come without places. Those are in `Var. Pos. Peptide`, or else are the lower-case residues."""
    counts = Counter(filter(None, map(str.strip, names.split(";"))))
    places = [int(number) for number in re.findall(r"[0-9]{1,4}", positions)]
    places = places or [number for number, letter in enumerate(residues, 1) if letter.islower()]
    sites = [f"{residues[number - 1].upper()}{number}" for number in places if 0 < number <= len(residues)]
    if not residues.isalpha() or not sites or len(sites) < counts.total():
        return "; ".join(f"{count}x{name}" for name, count in counts.items())
    if len(counts) == 1 and len(sites) == counts.total():
        return "; ".join(f"{site}({name})" for site in sites for name in counts)
    return "; ".join(f"{count}x{name} [{'/'.join(sites)}]" for name, count in counts.items())


def _identifier(header: str) -> str:
    """Byonic names a decoy `Reverse >sp|…`."""
    words = header.replace(">", " ").split() or [""]
    return f"REV_{words[1]}" if words[0] == "Reverse" and len(words) > 1 else words[0]


def _middle(columns: Columns, header: str, single: bool = False) -> Floats:
    """The median of a cell's list (`1.25; 0.61`) or range (`15.99 - 16.95`). With `single`, several give none."""
    parts = [cell.replace(" - ", ";").split(";") for cell in columns.text(header)]
    rows = np.arange(len(parts)).repeat([len(cell) for cell in parts])
    values = columns.parse(np.array([part.strip() for cell in parts for part in cell], dtype=object), header, rows)
    groups = pd.Series(values).groupby(rows)
    return groups.median().where((groups.nunique() == 1) | (not single)).to_numpy()


PEPTIDES = Dialect(
    "Byologic peptide list",
    (
        "|".join(_SEQUENCES),
        f"XIC area summed|{_NORMALISED_AREA}|MS Alias name|Mod. Summary|Mod. Names|Quant level|Validate",
    ),
    (
        *("Protein name", "Apex Time (Posit)", "z", "iso", "ppm", "In silico", "Var. Pos. Peptide", "Glycans"),
        *("MS1 correlation", "Calc.M", "Score", "PEP 2D"),
    ),
    _read,
    identified_by=("Row#", "Sequence", "MS Alias name"),
)
