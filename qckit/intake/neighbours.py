"""Columns that the analysis does not use, but which may hold part of a result, or say that it is not to be trusted."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from qckit.intake.components import check_names_are_whole
from qckit.intake.dilutions import check_dilution_column, is_dilution_header, is_dilution_of_a_test
from qckit.intake.products import check_products, is_product_header
from qckit.intake.sample_types import check_sample_types, is_sample_type_header
from qckit.intake.scope import Scope
from qckit.intake.signs import OF_A_LIMIT
from qckit.intake.status_words import is_about_a_test, is_status_header, is_verdict_header
from qckit.intake.statuses import check_statuses
from qckit.intake.titles import check_titles
from qckit.model.errors import Problem
from qckit.model.notes import Notes
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import header_key, key_without_bracket
from qckit.readers.tables.numbers import is_numeral
from qckit.readers.tables.table import Table

_REMARKS = re.compile(r"(?:comment|remark|note|flag|status)s?")
_CORRECTED = re.compile(r"(?:corrected|amended|revised|final)(?:result|value)|corrected|amended|revised")
_OF_RESULTS = re.compile(r"result|entry|(?:formatted|reported|text|display(?:ed)?|final)value")
_REPEATED = re.compile(r"\b(?:re-?test|re-?sample|repeat|wiederholung)\b(?! ?(?:date|period))", re.IGNORECASE)


def check_unused_columns(scope: Scope, whole: Table, qualifiers: Collection[int], notes: Notes) -> list[Problem]:
    """`whole` is the table before `where` was applied, and `qualifiers` are the columns of signs such as <."""
    table = scope.table
    layout = scope.layout
    unused = [index for index in range(len(table.headers)) if index not in scope.used]
    # With wide = "*" a column of statuses is taken for a test, unless a rule shows that it is one.
    swept_up = [index for index in layout.wide if _describes_the_row(table.headers[index], scope)]
    describing = sorted({*unused, *swept_up, *(scope.filters - layout.named - set(layout.wide))})
    problems = [
        *check_titles(scope, notes),
        *check_statuses(scope.without_results(swept_up), describing, qualifiers, notes),
        *check_products(scope, whole, describing, notes),
        *check_names_are_whole(scope, unused),
        *_rows_that_describe(scope, notes),
    ]
    if not scope.results:
        return problems
    for index in describing:
        problems += check_sample_types(scope.without_results(swept_up), index)
        problems += check_dilution_column(scope.without_results(swept_up), index)
    result_stem = header_key(table.headers[scope.results[0]]).rstrip("0123456789")
    for index in unused:
        header = table.headers[index]
        if index - 1 in scope.results:
            problems += _strayed_numbers(table, index)
        problems += _other_results(scope, index)
        if not layout.wide and result_stem and result_stem == header_key(header).rstrip("0123456789"):
            notes.caution(f"{table.file}: the column {quoted(header)} may have more results, but is not used.")
    for index, header in enumerate(table.headers):
        if _REPEATED.search(header) and index not in layout.named and any(map(is_numeral, table.text[:, index])):
            notes.caution(
                f"{table.file}: the column {quoted(header)} may have retests, and is not judged with "
                "the original results. For that, give each a row, with an `attempt` column."
            )
    return problems


def _other_results(scope: Scope, index: int) -> list[Problem]:
    """Beside Result, a column such as Corrected result, or one that has >100 for 100, may be the one that counts."""
    table = scope.table
    key = key_without_bracket(table.headers[index])
    is_corrected = bool(_CORRECTED.fullmatch(key))
    if scope.layout.wide or "value" in scope.step.columns or OF_A_LIMIT.search(key):
        return []
    if not (is_corrected or _OF_RESULTS.search(key)):
        return []
    rows = []
    results = table.text[:, scope.results[0]]
    for row, result, other in zip(table.row_numbers, results, table.text[:, index], strict=True):
        number = other.lstrip("<>=≤≥ ")
        is_bound = other.startswith(tuple("<>≤≥")) and is_numeral(result)
        if other != result and is_numeral(number) and (is_corrected or is_bound):
            rows.append(row)
    if not rows:
        return []
    header = quoted(table.headers[index])
    cause = f"the column {header} has other results than {quoted(table.headers[scope.results[0]])}"
    remedy = f"Say which column counts, like columns = {{ value = {header} }}"
    return [Problem(table.file, cause, remedy, f"row {listed(rows)}", code="ambiguous-column")]


def _describes_the_row(header: str, scope: Scope) -> bool:
    describes = is_status_header(header) or is_product_header(header) or is_about_a_test(header)
    describes |= is_verdict_header(header) or is_sample_type_header(header)
    describes |= is_dilution_header(header) or is_dilution_of_a_test(scope, header)
    describes |= bool(_REMARKS.fullmatch(header_key(header)))
    return describes and header_key(header) not in map(header_key, scope.study.ruled)


def _rows_that_describe(scope: Scope, notes: Notes) -> list[Problem]:
    """Where lots or time points run across the page, the status and the product are rows."""
    table = scope.table
    found = scope.layout.found
    if not (scope.step.across and "attribute" in found):
        return []
    problems: list[Problem] = []
    for label in pd.unique(table.text[:, found["attribute"]]):
        if _describes_the_row(label, scope):
            headers = [label if index == found["value"] else header for index, header in enumerate(table.headers)]
            rows = replace(table.keep_rows(table.text[:, found["attribute"]] == label), headers=headers, titles=[])
            own = replace(scope, table=rows)
            of_others = own.without_results([found["value"]])
            problems += check_statuses(of_others, [found["value"]], (), notes)
            problems += check_sample_types(of_others, found["value"])
            problems += check_dilution_column(of_others, found["value"])
            problems += check_products(own, rows, [found["value"]], notes)
    return problems


def _strayed_numbers(table: Table, index: int) -> list[Problem]:
    """The second result under a merged header, or the decimals that a comma has split off."""
    header = table.headers[index]
    problems = []
    if header and not (table.point_is_usual and table.cells is table.text and _REMARKS.fullmatch(header_key(header))):
        return []
    for row, (result, cell) in zip(table.row_numbers, table.text[:, index - 1 : index + 1], strict=True):
        if not header and is_numeral(cell):
            cause = f"{quoted(cell)} stands beside a result but has no header"
            remedy = "Give its column one"
        elif cell.isdigit() and result.lstrip("<>- ").isdigit():
            cause = f"{quoted(result)} and {quoted(cell)} may be one number, split at its decimal comma"
            remedy = f"Put it in quotes; if they are two, give the column {quoted(header)} another header"
        else:
            continue
        problems.append(Problem(table.file, cause, remedy, f"row {row}, column {index + 1}", code="ambiguous-number"))
    return problems
