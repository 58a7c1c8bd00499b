"""A dilution factor beside a result. Systems differ in whether they have applied it, and qckit never multiplies."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from qckit.intake.scope import Scope
from qckit.model.errors import Problem
from qckit.model.names import folded
from qckit.model.patterns import lazy_pattern
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import header_key, key_without_bracket
from qckit.readers.tables.values import is_absent, is_below_a_limit

DILUTION = "dilution"
"""With `columns = { dilution = "" }`, a study says that its results already allow for their dilution."""

_FACTOR = lazy_pattern(
    r"(?:sample|test|pre|total|second|final|fold|proben)?(?:dilution|diln?|verd(?:ünnung|uennung)?)s?"
    r"(?:fact(?:or)?|faktor|fold|ratio|used)?\d?|df|facteurdedilution|"
    r"(?:correction|multiplication)factor|multiplier|korrekturfaktor"
)
_FACTOR_OF_A_TEST = lazy_pattern(rf"(?P<test>.+?)(?:{_FACTOR.pattern})")
# 1:1 is left out: it is also written for one part of sample in one part of diluent.
_UNDILUTED = lazy_pattern(
    r"[x×]?1(?:[.,]0+)?(?:e\+?0+)?(?:[x×]|-?fold)?|neat|undil(?:uted|\.)?|notdiluted|no(?:ne|dilution)?|as-?is|unverdünnt"
)
_FINAL_RESULT = lazy_pattern(
    r"\b(?:final|reported|reportable|corrected|adj(?:usted)?|undiluted|endergebnis)\b| [x×*] (?:dilution|df)\b"
)
_NOT_CORRECTED = lazy_pattern(r"\b(?:not|non|before|blank|background|baseline)\b")
_REMEDY = (
    f'If the results already allow for it, add columns = {{ {DILUTION} = "" }} to the analysis. '
    "Otherwise export the final results"
)


def is_dilution_header(header: str) -> bool:
    return bool(_FACTOR.fullmatch(key_without_bracket(header)))


def is_dilution_of_a_test(scope: Scope, header: str) -> bool:
    """Whether a wide table's header, such as `HCP dilution`, gives the factor of another of its columns."""
    return bool(_columns_named_in(scope, header))


def check_dilution_column(scope: Scope, index: int) -> Iterator[Problem]:
    """Refuse the results that have a factor other than 1 in this column, unless they are known to be final."""
    table = scope.table
    header = table.headers[index]
    diluted = _results_in_question(scope, header)
    if not diluted:
        return
    cells = pd.Series(table.text[:, index], dtype=object)
    mark = _decimal_mark(scope)
    factors = [cell for cell in cells.unique() if _is_factor(cell, mark)]
    rows = [row for row in np.flatnonzero(cells.isin(factors)).tolist() if _has_amount(scope, row, diluted)]
    if rows:
        cause = f"{quoted(header)} is {quoted(cells[rows[0]])}, and qckit cannot tell whether the result allows for it"
        numbers = listed(dict.fromkeys(table.row_numbers[rows].tolist()))
        yield Problem(table.file, cause, _REMEDY, f"row {numbers}", code="ambiguous-column")


def check_dilution_line(scope: Scope, label: str, text: str) -> Iterator[Problem]:
    """As `check_dilution_column`, for a line such as `Dilution factor: 10` above or below the table."""
    has_number = any(map(str.isdigit, text))
    if has_number and _results_in_question(scope, label) and _is_factor(text, _decimal_mark(scope)):
        cause = (
            f"a line outside its table gives {quoted(label)} as {quoted(text)}, "
            "and qckit cannot tell whether the result allows for it"
        )
        yield Problem(scope.table.file, cause, _REMEDY, code="ambiguous-column")


def _results_in_question(scope: Scope, header: str) -> list[int]:
    """Return the columns of results that may not allow for the factors under this header."""
    if "attribute" not in scope.schema.names or DILUTION in scope.step.columns:
        return []
    diluted = scope.results if is_dilution_header(header) else _columns_named_in(scope, header)
    # A rule or a calculation that names the factor uses it.
    if not diluted or key_without_bracket(header) in map(header_key, scope.study.ruled):
        return []
    headers = scope.table.headers
    # Where the factors are a row of the file, they stand in the only column of results.
    others = [index for index in diluted if index not in scope.no_results] or diluted
    return [index for index in others if headers[index] == header or not _says_final(headers[index])]


def _columns_named_in(scope: Scope, header: str) -> list[int]:
    about = _FACTOR_OF_A_TEST.fullmatch(key_without_bracket(header))
    return sorted(scope.columns_of_test(about["test"])) if about else []


def _has_amount(scope: Scope, row: int, columns: list[int]) -> bool:
    """No factor changes a result in words, such as No growth. It does change the limit behind ND."""
    if scope.results == list(scope.no_results):
        return True
    cells = scope.table.text[row, columns]
    return any(re.search(r"\d", cell) or is_below_a_limit(cell) for cell in cells)


def _decimal_mark(scope: Scope) -> str | None:
    table = scope.table
    style = table.number_style(scope.numbers, scope.step.read.decimal)
    return style.mark or ("." if table.point_is_usual else None)


def _says_final(header: str) -> bool:
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", header).casefold()
    return bool(_FINAL_RESULT.search(words)) and not _NOT_CORRECTED.search(words)


def _is_factor(cell: str, decimal_mark: str | None) -> bool:
    may_be_a_thousand = any(f"1{mark}000" in cell for mark in ".," if mark != decimal_mark)
    if may_be_a_thousand and "0000" not in cell:
        return True
    return not (is_absent(cell) or _UNDILUTED.fullmatch(folded(cell)))
