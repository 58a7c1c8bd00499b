"""mzTab 1.0: the PSM section, with the runs that the metadata name. Cells are separated by tabs.

MTD  mzTab-version       1.0.0
MTD  ms_run[1]-location  file:///data/run1.mzML
PSH  sequence  accession  modifications  retention_time  charge  spectra_ref
PSM  DTLMISR   P01857     4-UNIMOD:35    1692.4          2       ms_run[1]:scan=96
"""

import re
from dataclasses import dataclass

import numpy as np

from qckit.model.errors import Problem, refusal, refuse_if_any
from qckit.model.wording import counted, quoted
from qckit.readers.peptides.base import Columns, Dialect, Export, each, export_of, probability_of, score_of
from qckit.readers.source import Source
from qckit.readers.tables.table import Table
from qckit.readers.tables.text import decode

_LINE_KINDS = ("", "MTD", "COM", "PRH", "PRT", "PEH", "PEP", "PSH", "PSM", "SMH", "SML")
# OpenMS writes the first, the standard has the second, and PRIDE's converter writes the third.
_DECOY = (
    "opt_global_cv_MS:1002217_decoy_peptide",
    "opt_cv_MS:1002217_decoy_peptide",
    "opt_global_cv_PRIDE:0000303_decoy_hit",
)
_POOR_RELIABILITY = 3
_ISOBARIC = re.compile(r"TMT|iTRAQ", re.IGNORECASE)
_MAY_NAME_A_TAG = re.compile(r"quantification_method|fixed_mod\[\d+\]")
_ERROR_PROBABILITY = re.compile(r"\bPEP\b|posterior error", re.IGNORECASE)
_Q_VALUE = re.compile(r"q-?value|FDR", re.IGNORECASE)
_LOWER_IS_BETTER = re.compile(r"e-?value|expect|p-?value", re.IGNORECASE)


@dataclass(frozen=True)
class MzTab:
    psms: Table
    """Its headers say what the metadata do: the kind of each score, and the unit of time."""
    descriptions: dict[str, str]
    runs: dict[str, str]
    """By `ms_run[n]`, the name of its file."""


def read_mztab(source: Source, encoding: str | None = None) -> MzTab:
    text, _ = decode(source.read(), source.name, encoding)
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        prefix, *cells = line.rstrip("\t ").split("\t")
        sections.setdefault(prefix.strip(), []).append((number, cells))
    if unknown := [key for key in sections if key not in _LINE_KINDS]:
        cause = f"a line begins with {quoted(unknown[0], 20)}, which no line of mzTab 1.0 does"
        raise refusal(source.name, cause, "Export it again", f"line {sections[unknown[0]][0][0]}", code="damaged-file")
    if len(sections.get("PSH", [])) != 1 or "PSM" not in sections:
        raise refusal(
            source.name,
            "this mzTab has no PSM section, or more than one",
            "Export it with its PSMs",
            code="damaged-file",
        )
    metadata = {cells[0]: cells[1] for _, cells in sections.get("MTD", []) if len(cells) > 1}
    # A fixed modification need not be listed again on each PSM.
    if any(_ISOBARIC.search(value) for key, value in metadata.items() if _MAY_NAME_A_TAG.fullmatch(key)):
        cause = "its peptides have a TMT or iTRAQ tag, so each run has several samples"
        raise refusal(source.name, cause, "Give label-free results, with one sample a run", code="unsupported-format")
    headers, rows = sections["PSH"][0][1], sections["PSM"]
    refuse_if_any(
        Problem(
            source.name,
            f"it has {len(cells)} cells under {len(headers)} headers",
            "Export it again",
            f"line {n}",
            code="damaged-file",
        )
        for n, cells in rows
        if len(cells) != len(headers)
    )
    # The standard says seconds.
    in_minutes = any("MaxQuant" in name for key, name in metadata.items() if key.startswith("software"))
    units = ("".join(cells) for _, cells in sections.get("MTD", []) if cells[:1] == ["colunit-psm"])
    in_minutes |= any("retention_time" in unit and "minute" in unit for unit in units)
    names = _score_names(metadata) | {"retention_time": f"retention_time ({'min' if in_minutes else 's'})"}
    table = Table.of(source.name, [names.get(h, h) for h in headers], [row for _, row in rows], (n for n, _ in rows))
    runs = {
        key.removesuffix("-location"): re.split(r"[\\/]", location.replace("%20", " "))[-1]
        for key, location in metadata.items()
        if re.fullmatch(r"ms_run\[\d+\]-location", key)
    }
    return MzTab(table, _descriptions(sections), runs if len(set(runs.values())) == len(runs) else {})


def _score_names(metadata: dict[str, str]) -> dict[str, str]:
    """Each score's column, headed by what kind of score it is. Of two of a kind the first counts."""
    kinds: dict[str, str] = {}
    for key, name in metadata.items():
        if key.startswith("psm_search_engine_score"):
            patterns = {"PEP": _ERROR_PROBABILITY, "q-value": _Q_VALUE, "expectation": _LOWER_IS_BETTER}
            kind = next((kind for kind, pattern in patterns.items() if pattern.search(name)), "score")
            kinds.setdefault(kind, key.removeprefix("psm_"))
    return {header: kind for kind, header in kinds.items()}


def _descriptions(sections: dict[str, list[tuple[int, list[str]]]]) -> dict[str, str]:
    headers = sections["PRH"][0][1] if "PRH" in sections else []
    proteins = (dict(zip(headers, cells, strict=False)) for _, cells in sections.get("PRT", []))
    return {
        row.get("accession", ""): row["description"] for row in proteins if row.get("description", "null") != "null"
    }


def _read(columns: Columns) -> Export:
    error = columns.numbers("PEP", minimum=0)
    q_value = columns.numbers("q-value", "opt_global_q-value", minimum=0)
    expectation = columns.numbers("expectation", minimum=0)
    weak = (columns.numbers("reliability") >= _POOR_RELIABILITY) | (columns.numbers("opt_global_rank") > 1)
    scores = (score_of(error), score_of(q_value), score_of(expectation), columns.numbers("score"))
    sequences, calculated = columns.filled("sequence"), columns.numbers("calc_mass_to_charge")
    # A PSM may list several times; the first will do.
    minutes, seconds = (
        columns.parse(each(lambda cell: cell.partition("|")[0], columns.text(header)), header)
        for header in ("retention_time (min)", "retention_time (s)")
    )
    export = export_of(
        {
            "run": [reference.partition(":")[0] for reference in columns.filled("spectra_ref")],
            "peptide": sequences,
            "modifications": each(lambda cell: "" if cell in ("null", "0") else cell, columns.text("modifications")),
            "sequence": sequences,
            "proteins": each(lambda cell: "" if cell == "null" else cell.replace(",", ";"), columns.text("accession")),
            "charge": columns.numbers("charge"),
            "rt_min": np.fmax(minutes, seconds / 60),
            "ppm": 1e6 * (columns.numbers("exp_mass_to_charge") / np.where(calculated > 0, calculated, np.nan) - 1),
            "mz": calculated,
            "score": next((score for score in scores if not np.isnan(score).all()), np.nan),
            "probability": probability_of(error),
            "q_value": q_value,
            "decoy": columns.flags(*_DECOY),
            "row": columns.row_numbers,
        },
        ~weak,
    )
    if weak.any():
        export.notes.append(f"{counted(int(weak.sum()), 'PSM')} of poor reliability or below the first rank left out")
    return export


PSMS = Dialect(
    "mzTab",
    ("sequence", "spectra_ref"),
    (
        *("accession", "modifications", "charge", "exp_mass_to_charge", "calc_mass_to_charge", *_DECOY),
        *("reliability", "opt_global_rank", "opt_global_q-value"),
        *("retention_time (min)|retention_time (s)", "PEP", "q-value", "expectation", "score"),
    ),
    _read,
)
