"""A blank, a control or a standard that is filed under a lot's number is not a result of that lot."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from qckit.intake.scope import Scope
from qckit.model.errors import Problem
from qckit.model.patterns import lazy_pattern
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import key_without_bracket

_SAMPLE_TYPE = lazy_pattern(r"(?:sample|injection|inj|well)(?:type|kind|role|category|class)|probentyp|probenart")
_BARE_TYPE = lazy_pattern(r"type|typ|role")
_BLANK = lazy_pattern(r"\b(?:blank|blk|blindwert|leerwert)\b")
_CONTROL = lazy_pattern(
    r"\b(?:controls?|ctrl|ctl|standards?|std|ref ?std|calibrat(?:or|ion)|calibrant|cal|suitability|sst|spiked?|"
    r"sys(?:tem)? ?suit|ppc|ntc|placebo|reference material|resolution|sensitivity|[hlm]qc|"
    r"kontrolle|kontrollprobe|kalibrator)\b"
)
_WITHOUT_PRODUCT = lazy_pattern(r"buffer|formulation buffer|diluent|mobile phase|water|solvent")
# A sample for in-process control or quality control is a sample of the lot.
_OF_THE_LOT = lazy_pattern(
    r"\b(?:(?:in)?process|ip|quality|release|change|final|finished product|incoming) (?:controls?|ctrl)\b|"
    r"\bstandard (?:release|routine|testing)\b|\b(?:un|non|not) spiked\b"
)
_CONTROL_BESIDE_SAMPLES = lazy_pattern(
    r"qc(?: sample)?|quality control|ref(?:erence)?|rs|validation|matrix|check|ss|bl|[pn]c|pos(?:itive)?|neg(?:ative)?"
)
"""Alone, such a word may be a laboratory's name for any sample. Beside Unknown or Sample, it names another kind."""
_SAMPLE = lazy_pattern(r"unknown|unk|sample|analyte|test(?: sample| article)?|probe")


def is_sample_type_header(header: str) -> bool:
    return bool(_SAMPLE_TYPE.fullmatch(key_without_bracket(header)))


def check_sample_types(scope: Scope, index: int) -> Iterator[Problem]:
    """Refuse the results of test lots that this column gives to another kind of sample."""
    table = scope.table
    header = key_without_bracket(table.headers[index])
    is_sample_type = bool(_SAMPLE_TYPE.fullmatch(header))
    if not (scope.results and "attribute" in scope.schema.names and (is_sample_type or _BARE_TYPE.fullmatch(header))):
        return
    cells = pd.Series(table.text[:, index], dtype=object)
    kinds = {cell: _words_of(cell) for cell in cells.unique()}
    has_samples = any(map(_SAMPLE.fullmatch, kinds.values()))
    if not (is_sample_type or has_samples):
        return
    # A reference standard is itself tested as a lot. The study says so by keeping that type alone.
    is_under_test = index in scope.filters and len(kinds) == 1
    for cell, words in kinds.items():
        if _BLANK.search(words):
            yield from _of_test_lots(scope, index, cell, "blank")
        elif _is_control(words, has_samples) and not is_under_test:
            yield from _of_test_lots(scope, index, cell, "control")


def check_sample_type_line(scope: Scope, label: str, text: str) -> Iterator[Problem]:
    """As `check_sample_types`, for a line such as `Injection type: Standard` above or below the table."""
    if not (scope.results and "attribute" in scope.schema.names and is_sample_type_header(label)):
        return
    words = _words_of(text)
    if (_BLANK.search(words) or _is_control(words, has_samples=False)) and scope.has_test_lots:
        cause = f"a line outside its table gives {quoted(label)} as {quoted(text)}, but the results are of a test lot"
        remedy = "Check that it is the right file. If this sample is itself the lot under test, take that line out"
        yield Problem(scope.table.file, cause, remedy, code="bad-value")


def _words_of(cell: str) -> str:
    """Return `CheckStandard`, `CHECK_STANDARD` and `Check standard 2` as `check standard`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)
    return " ".join(re.findall(r"[^\W\d_]+", spaced)).casefold()


def _is_control(words: str, has_samples: bool) -> bool:
    if _WITHOUT_PRODUCT.fullmatch(words) or (has_samples and _CONTROL_BESIDE_SAMPLES.fullmatch(words)):
        return True
    return bool(_CONTROL.search(_OF_THE_LOT.sub("", words)))


def _of_test_lots(scope: Scope, index: int, cell: str, role: str) -> Iterator[Problem]:
    table = scope.table
    of_this_kind = np.flatnonzero(table.text[:, index] == cell).tolist()
    rows = [row for row in of_this_kind if scope.role(row) == "test" and scope.has_result(row, unless_starting=())]
    if not rows:
        return
    header = quoted(table.headers[index])
    cause = f"the column {header} says {quoted(cell)}, but the row is of a test lot"
    remedy = f"Give the {role} its own name and list it under `{role}` in [lots], or leave it out with `where`"
    if role == "control":
        remedy += f". If it is itself the lot under test, add where = {{ {header} = {quoted(cell)} }}"
    numbers = listed(dict.fromkeys(table.row_numbers[rows].tolist()))
    yield Problem(table.file, cause, remedy, f"row {numbers}", code="bad-value")
