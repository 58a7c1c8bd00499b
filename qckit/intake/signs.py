"""Some systems export `>` and `100` in two columns. Passing over the first would turn a bound into a result."""

import re
from collections.abc import Collection
from dataclasses import replace

from qckit.intake.distinct import distinct
from qckit.intake.scope import Scope
from qckit.model.errors import Problem, refusal, refuse_if_any
from qckit.model.names import folded
from qckit.model.notes import Notes
from qckit.model.wording import quoted
from qckit.readers.tables.header_names import header_key, split_loose_unit
from qckit.readers.tables.numbers import Cell, StoredNumber, is_numeral, marks_that_fit, ordinary_signs
from qckit.readers.tables.table import Table
from qckit.readers.tables.values import is_absent

_SIGNS = {"<": "<", ">": ">", "<=": "<=", ">=": ">=", "≤": "≤", "≥": "≥", "=<": "<=", "=>": ">="}
_SIGNS_IN_WORDS = {"lt": "<", "gt": ">", "le": "<=", "ge": ">=", "lte": "<=", "gte": ">=", "nmt": "<=", "nlt": ">="}
_SIGNS_IN_WORDS |= {"lessthan": "<", "greaterthan": ">", "morethan": ">", ">uloq": ">"}
_BELOW_A_LIMIT = dict.fromkeys(("nd", "n.d.", "notdetected", "<lod", "<dl", "bdl"), "ND")
_BELOW_A_LIMIT |= dict.fromkeys(("<loq", "<lloq", "<ql", "blq", "bql", "bloq"), "<LOQ")
_NO_QUALIFIER = {"=", "==", "eq", "equal", "equals", "none"}
_QUALIFIER = re.compile(r"(.*?)(?:qualifiers?|^qual|operator|sign|prefix|modifier|comparator|relation|vorzeichen)")
_OF_THE_RESULT = ("", "result", "value", "lab", "data", "numeric", "reported")
FLAG = re.compile(r"(?:result|data|qc)?flags?")
OF_A_LIMIT = re.compile(r"limit|spec(?!imen|t)|criteri", re.IGNORECASE)


def qualifier_columns(scope: Scope, candidates: Collection[int]) -> dict[int, int]:
    """Return each column of qualifiers, with the column of results that it belongs to."""
    table = scope.table
    found = {}
    for index in candidates if scope.results else ():
        key = header_key(table.headers[index])
        present = {folded(ordinary_signs(cell)) for cell in distinct(table, index)}
        named = _QUALIFIER.fullmatch(key)
        # An Operator is more often a person, and a Sign a signature.
        is_named = bool(named) and (
            bool(present & {*_SIGNS, *_NO_QUALIFIER}) or (not key.endswith(("operator", "sign")) and any(present))
        )
        is_flag = FLAG.fullmatch(key) and present & _BELOW_A_LIMIT.keys()
        if not (present & _SIGNS.keys() or is_named or is_flag):
            continue
        owner = _owner(scope, index, named[1] if named else None)
        beside = table.headers[index : index + 1 + (index + 1 not in scope.results)]
        if OF_A_LIMIT.search(" ".join(beside[:1] if key.endswith("qualifier") else beside)):
            continue
        if owner is not None:
            found[index] = owner
        elif present & {*_SIGNS, *_SIGNS_IN_WORDS, *_BELOW_A_LIMIT}:
            cause = (
                f"the column {quoted(table.headers[index])} has signs such as < or >, which may belong to the results"
            )
            remedy = "Write each in its result's own cell, like <0.5, or take the column out"
            raise refusal(table.file, cause, remedy, code="ambiguous-column")
    return found


def _owner(scope: Scope, index: int, prefix: str | None) -> int | None:
    """`prefix` is what the header has before a word such as Qualifier."""
    table = scope.table
    results = [n for n in scope.results if n != index and not _QUALIFIER.fullmatch(header_key(table.headers[n]))]
    for result in results:
        if prefix and prefix == header_key(split_loose_unit(table.headers[result])[0]):
            return result
    # An Operator before other numbers may be that of a limit.
    is_before_numbers = index + 1 not in results and any(map(is_numeral, table.text[:, index + 1 : index + 2].ravel()))
    if is_before_numbers and header_key(table.headers[index]) in ("operator", "sign", "comparator", "relation"):
        return None
    if len(results) == 1 and (prefix in _OF_THE_RESULT or FLAG.fullmatch(header_key(table.headers[index]))):
        return results[0]
    # Between two results, a column headed Qualifier may belong to either.
    is_between = prefix == "" and index - 1 in results and results[0] < index and not _is_before_each(table, results)
    has_signs = set(distinct(table, index)) & _SIGNS.keys()
    return index + 1 if index + 1 in results and has_signs and not is_between else None


def _is_before_each(table: Table, results: list[int]) -> bool:
    return results[0] > 0 and bool(_QUALIFIER.fullmatch(header_key(table.headers[results[0] - 1])))


def join_signs(table: Table, qualifiers: dict[int, int], notes: Notes) -> Table:
    problems = []
    for index, owner in qualifiers.items():
        header = quoted(table.headers[index])
        is_strict = bool(_QUALIFIER.fullmatch(header_key(table.headers[index])))
        cells = table.cells.copy()
        for row, qualifier in enumerate(table.text[:, index]):
            if is_absent(qualifier) or folded(qualifier) in _NO_QUALIFIER:
                continue
            if (joined := _joined(folded(ordinary_signs(qualifier)), cells[row, owner])) is not None:
                cells[row, owner] = joined
            elif is_strict or qualifier in _SIGNS:
                cause = f"the qualifier {quoted(qualifier)} cannot be joined to {quoted(cells[row, owner])}"
                remedy = "Write the result in one cell as it is meant, like <0.5 or ND, and leave the qualifier blank"
                place = f"row {table.row_numbers[row]}, column {header}"
                problems.append(Problem(table.file, cause, remedy, place, code="bad-value"))
        notes.note(f"{table.file}: the signs in the column {header} were joined to the results beside them.")
        table = replace(table, cells=cells)
    refuse_if_any(problems)
    return table


def is_joined(qualifier: str) -> bool:
    """Whether a cell of a column of qualifiers has become part of its result."""
    return _joined(folded(ordinary_signs(qualifier)), "1") is not None


def _joined(qualifier: str, result: Cell) -> str | None:
    """Return the result with its qualifier, or None where the two cannot be put together."""
    # With an exponent, no decimal mark or grouping is in question.
    text = f"{result.value:e} {result.unit or ''}".rstrip() if isinstance(result, StoredNumber) else result
    is_bare = bool(marks_that_fit(text)[1]) and text[0] in "0123456789+-−.,"
    if sign := _SIGNS.get(qualifier) or _SIGNS_IN_WORDS.get(qualifier):
        if is_bare:
            return f"{sign}{text}"
        says_the_same = text.startswith(sign) or (sign == "<" and folded(text) in _BELOW_A_LIMIT)
        return text if says_the_same or is_absent(text) else None
    if limit := _BELOW_A_LIMIT.get(qualifier):
        if is_bare:
            return f"{limit} ({text})"
        if is_absent(text):
            return limit
        return text if text.startswith("<") or folded(text) in _BELOW_A_LIMIT else None
    return None
