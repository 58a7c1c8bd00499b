"""A dilution factor beside a result. Systems differ in whether they have applied it, and qckit never multiplies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qckit.intake.scope import Scope
from qckit.model.errors import Problem
from qckit.model.names import folded
from qckit.model.patterns import lazy_pattern
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import header_key, key_without_bracket
from qckit.readers.tables.values import is_absent

DILUTION = "dilution"
"""With `columns = { dilution = "" }`, a study says that its results already allow for their dilution."""

_FACTOR = lazy_pattern(
    r"(?:sample|test|pre|total|second|final|fold|proben)?(?:dilution|diln?|verd(?:ünnung|uennung)?)s?"
    r"(?:fact(?:or)?|faktor|fold|ratio|used)?\d?|df|facteurdedilution|"
    r"(?:correction|multiplication)factor|multiplier|korrekturfaktor"
)
# 1:1 is left out: it is also written for one part of sample in one part of diluent.
_UNDILUTED = lazy_pattern(r"[x×]?1(?:[.,]0+)?(?:[x×]|-?fold)?|neat|undiluted|none|no|unverdünnt")
_FINAL_RESULT = lazy_pattern(r"\b(?:final|reported|reportable|corrected|adjusted|undiluted|endergebnis)\b")
_NOT_CORRECTED = lazy_pattern(r"\b(?:not|non|before|blank|background|baseline)\b")
_REMEDY = (
    f'If the results already allow for it, add columns = {{ {DILUTION} = "" }} to the analysis. '
    "Otherwise export the final results"
)


def is_dilution_header(header: str) -> bool:
    return bool(_FACTOR.fullmatch(key_without_bracket(header)))


def check_dilution_column(scope: Scope, index: int) -> Iterator[Problem]:
    """Refuse the results that have a factor other than 1 in this column, unless they are known to be final."""
    table = scope.table
    header = table.headers[index]
    if not _is_in_question(scope, header):
        return
    cells = pd.Series(table.text[:, index], dtype=object)
    factors = [cell for cell in cells.unique() if _is_factor(cell, table.point_is_usual)]
    rows = [row for row in np.flatnonzero(cells.isin(factors)).tolist() if scope.has_result(row, unless_starting=())]
    if rows:
        cause = f"{quoted(header)} is {quoted(cells[rows[0]])}, and qckit cannot tell whether the result allows for it"
        numbers = listed(dict.fromkeys(table.row_numbers[rows].tolist()))
        yield Problem(table.file, cause, _REMEDY, f"row {numbers}", code="ambiguous-column")


def check_dilution_line(scope: Scope, label: str, text: str) -> Iterator[Problem]:
    """As `check_dilution_column`, for a line such as `Dilution factor: 10` above or below the table."""
    has_number = any(map(str.isdigit, text))
    if has_number and _is_in_question(scope, label) and _is_factor(text, scope.table.point_is_usual):
        cause = (
            f"a line outside its table gives {quoted(label)} as {quoted(text)}, "
            "and qckit cannot tell whether the result allows for it"
        )
        yield Problem(scope.table.file, cause, _REMEDY, code="ambiguous-column")


def _is_in_question(scope: Scope, header: str) -> bool:
    if not (is_dilution_header(header) and scope.results and "attribute" in scope.schema.names):
        return False
    # A rule or a calculation that names the factor uses it.
    if DILUTION in scope.step.columns or key_without_bracket(header) in map(header_key, scope.study.ruled):
        return False
    of_results = [scope.table.headers[index] for index in scope.results]
    return not all(_says_final(own) for own in of_results if own != header) or of_results == [header]


def _says_final(header: str) -> bool:
    words = header.replace("_", " ").casefold()
    return bool(_FINAL_RESULT.search(words)) and not _NOT_CORRECTED.search(words)


def _is_factor(cell: str, point_is_usual: bool) -> bool:
    may_be_a_thousand = "1,000" in cell or ("1.000" in cell and not point_is_usual)
    if may_be_a_thousand and "0000" not in cell:
        return True
    return not (is_absent(cell) or _UNDILUTED.fullmatch(folded(cell)))
