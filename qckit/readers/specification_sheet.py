"""A specification as QA keeps it: a table with a row for each test.

Specification:,DS-001
Version:,3
Test,Method,Limit
HMW,SE-HPLC,NMT 2.0 %
Sterility,Ph. Eur. 2.6.1,No growth
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from qckit.model.errors import Problem, Refusal, Unreadable, refusal, refuse_if_any
from qckit.model.names import tidy
from qckit.model.notes import Notes
from qckit.model.result_key import attribute_key, condition_key, time_key
from qckit.model.specification import Rule, Specification
from qckit.model.wording import listed, quoted
from qckit.readers.keys import validate
from qckit.readers.source import Source
from qckit.readers.specification_cells import limit_of_ends, limits_in_cell, looks_like_limit, with_point
from qckit.readers.specification_pages import Page, read_pages
from qckit.readers.tables.grid import Grid, Wanted
from qckit.readers.tables.header_names import header_key, split_unit
from qckit.readers.tables.table import Table
from qckit.readers.tables.values import is_absent, is_placeholder, refuse_spreadsheet_error

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")

_LIMIT_HEADERS = (
    *("limit", "limits", "acceptance criteria", "acceptance criterion", "acceptance limit", "acceptance limits"),
    *("specification", "specifications", "spec", "specification limit", "criteria", "criterion", "requirement"),
    *("requirements", "spezifikation", "akzeptanzkriterium", "anforderung"),
)
_HEADERS = {
    "test": (
        *("test", "tests", "test name", "test item", "test parameter", "parameter", "quality attribute"),
        *("prüfung", "prüfparameter"),
    ),
    "method": (
        *("method", "methods", "test method", "analytical method", "analytical procedure", "procedure"),
        *("method reference", "method no", "sop", "methode", "prüfmethode"),
    ),
    "limit": _LIMIT_HEADERS,
    "release": ("release", *(f"release {header}" for header in _LIMIT_HEADERS)),
    "stability": (
        *("stability", "shelf life", "end of shelf life"),
        *(f"{stage} {header}" for stage in ("stability", "shelf life") for header in _LIMIT_HEADERS),
    ),
    "low": ("lower limit", "lower", "min", "minimum", "lsl"),
    "high": ("upper limit", "upper", "max", "maximum", "usl"),
    "unit": ("unit", "units", "uom", "einheit"),
    "alert": ("alert", "alert limit"),
    "one_of": ("one_of", "accepted results"),
    "time": ("time", "time point"),
}
_KEYS = {header_key(key): key for key in Rule.model_fields if key != "name"}
_KEYS |= {header_key(header): key for key, headers in _HEADERS.items() for header in headers}
_LIST_KEYS = ("one_of", "fails_on", "grades")
_WHOLE_NUMBER_KEYS = ("min_replicates", "decimals", "significant")
_DECIMAL_KEYS = ("alert", "lod", "loq", "max_rsd", "guard", "confidence_limits")
_LIMIT_KEYS = ("limit", "release", "stability", "low", "high")
_ONLY_FOR_READERS = re.compile(
    r"#|no|nr|number|item|s?no|line|category|group|section|type|class|reference|ref|source|justification|rationale|"
    r"lab(?:oratory)?|site|comments?|remarks?|notes?|description|(?:test|method)(?:code|id)|code"
)
_FACTS = {
    "id": r"(?:specification|spec|document|doc)(?:id|no|number)?|id",
    "version": r"(?:specification|spec|document)?(?:version|revision|rev|ver)(?:no|number)?",
    "market": r"market",
    "stage": r"stage",
    "notice": r"notice",
}
_HEADING_WORD = (
    r"general|tests?|characteristics|properties|attributes|physicochemical|purity|impurities|and|&|safety|quantity|"
    r"microbiolog(?:y|ical)|contaminants|process|product|related|variants|other"
)
_HEADING = re.compile(rf"|.*:|(?!purity$)(?:(?:{_HEADING_WORD})[ /-]*)+", re.IGNORECASE)
_NO_VERSION = "not stated"


class _Subject(NamedTuple):
    """What a criterion is on, however that is spelled."""

    test: str
    condition: str
    time: str | None


class _Line(NamedTuple):
    """One criterion of the sheet."""

    place: str
    test: str
    label: str | None
    """The name that the limit's cell gives it: `HMW` of `HMW: NMT 2 %`."""
    keys: dict[str, Any]


def read_specification_sheet(source: Source, analyses: Collection[str], notes: Notes) -> Specification:
    """Return the specification in a table, or raise Refusal. A test may start with one of the `analyses` and a /."""
    tests = (*_HEADERS["test"], "attribute")
    limits = [header for key in _LIMIT_KEYS for header in _HEADERS[key]]
    wanted = Wanted.of([*tests, *limits, *_HEADERS["method"]], required=(tests, limits))
    problems: list[Problem] = []
    facts: dict[str, str] = {}
    lines: list[_Line] = []
    for page in read_pages(source, wanted, notes):
        own = facts | _facts_above(page.grid, page.table, wanted)
        columns = _columns(page.table, own)
        problems += _other_facts(own, facts, page)
        facts = own
        lines += _lines(page, columns, problems)
    rules = _rules(lines, analyses, source.name, problems)
    refuse_if_any(problems)
    if not rules:
        raise refusal(source.name, "no row has a limit", "Check that it is the specification", code="no-rows")
    keys = {"id": source.stem, "version": _NO_VERSION, **facts, "rule": rules}
    return validate(Specification, keys, source.name)


def _facts_above(grid: Grid, table: Table, wanted: Wanted) -> dict[str, str]:
    """Return the id, version, market and stage from cells such as `Version:` and `3` above the headers."""
    facts: dict[str, str] = {}
    first_row = table.row_numbers[0] if len(table.row_numbers) else 0
    for number, row in zip(grid.row_numbers, grid.rows, strict=True):
        if number >= first_row or wanted.complete_in(row):
            break
        cells = [part.strip() for cell in row for part in tidy(cell).split(":", 1) if part.strip()]
        for label, value in pairwise(cells):
            if (fact := _fact_named(label)) and not _fact_named(value):
                facts.setdefault(fact, value)
    if "stage" in facts:
        facts["stage"] = re.sub(r"shelf.?life", "stability", facts["stage"].lower())
    return facts


def _other_facts(own: Mapping[str, str], earlier: Mapping[str, str], page: Page) -> Iterator[Problem]:
    """Sheets for two markets or stages are two specifications."""
    for fact in earlier:
        if own[fact] != earlier[fact]:
            cause = f"its {fact} is {quoted(own[fact])}, and that of an earlier sheet is {quoted(earlier[fact])}"
            remedy = "Keep each specification in a file of its own"
            yield Problem(page.table.file, cause, remedy, f"sheet {quoted(page.sheet)}", code="ambiguous-file")


def _fact_named(label: str) -> str | None:
    return next((fact for fact, spellings in _FACTS.items() if re.fullmatch(spellings, header_key(label))), None)


def _columns(table: Table, facts: dict[str, str]) -> dict[str, int]:
    """Return the place of each key's column. A column that holds the id or the version is added to `facts`."""
    columns: dict[str, int] = {}
    problems = []
    for place, header in enumerate(table.headers):
        cells = {cell for cell in table.text[:, place] if cell}
        key = _KEYS.get(header_key(header))
        fact = None if key else _fact_named(header)
        if key in columns:
            cause = f"the columns {quoted(table.headers[columns[key]])} and {quoted(header)} have one meaning"
            problems.append(Problem(table.file, cause, "Keep only one of them", code="ambiguous-column"))
        elif key:
            columns[key] = place
        elif fact and len(cells) == 1 and facts.get(fact, *cells) in cells:
            facts[fact] = cells.pop().lower() if fact == "stage" else cells.pop()
        elif cells and not _is_only_for_readers(header, cells):
            cause = f"qckit does not know the column {quoted(header or place + 1)}, which may bear on the limits"
            remedy = 'Take it out, or head it "Comment" if it is only for the reader and has no limit'
            problems.append(Problem(table.file, cause, remedy, code="ambiguous-column"))
    _choose_stage(columns, facts, table.file)
    if "attribute" in columns and "test" not in columns:
        columns["test"] = columns.pop("attribute")
    if "test" not in columns or not columns.keys() & set(_LIMIT_KEYS):
        cause = f"a specification needs a column of tests and one of limits, and this has {listed(table.headers)}"
        raise refusal(table.file, cause, 'Head them "Test", "Method" and "Limit"', code="missing-column")
    refuse_if_any(problems)
    return columns


def _is_only_for_readers(header: str, cells: Collection[str]) -> bool:
    is_remark = header_key(header) == "id" or _ONLY_FOR_READERS.fullmatch(header_key(header))
    return bool(is_remark) and not any(map(looks_like_limit, cells))


def _choose_stage(columns: dict[str, int], facts: dict[str, str], file: str) -> None:
    """Of a release and a shelf-life column, the sheet's stage picks one."""
    stages: dict[str, int] = {key: columns.pop(key) for key in ("limit", "release", "stability") if key in columns}
    stage = facts.get("stage")
    if stage and stage in stages:
        columns["limit"] = stages[stage]
    elif list(stages) == ["limit"] or (len(stages) == 1 and not stage):
        columns["limit"] = stages.popitem()[1]
    elif stages:
        cause = f"it is not plain which column of limits applies: it has those for {listed(stages)}"
        remedy = 'Write "Stage: release" or "Stage: stability" in a cell above the headers, for a column that it has'
        raise refusal(file, cause, remedy, code="ambiguous-column")


def _lines(page: Page, columns: Mapping[str, int], problems: list[Problem]) -> Iterator[_Line]:
    table = page.table
    for number, row in zip(map(int, table.row_numbers), table.text, strict=True):
        cells = {key: row[place] for key, place in columns.items() if row[place]}
        try:
            for cell in cells.values():
                refuse_spreadsheet_error(cell)
            for key in cells.keys() & {*_LIMIT_KEYS, "alert"}:
                cells[key] = page.limit_as_shown(cells[key], number, columns[key])
            yield from _lines_of_row(page.place(number), cells)
        except Unreadable as error:
            problems.append(error.at(table.file, page.place(number)))


def _lines_of_row(place: str, cells: Mapping[str, str]) -> Iterator[_Line]:
    keys: dict[str, Any] = {key: cell for key, cell in cells.items() if not is_absent(cell)}
    test = keys.pop("test", "").rstrip("*†‡ ") or keys.get("attribute", "")
    unit = keys.pop("unit", None) or split_unit(test)[1]
    limit = limit_of_ends(keys.pop("limit", None), keys.pop("low", None), keys.pop("high", None), unit)
    if not limit or is_placeholder(limit):
        _refuse_test_without_limit(test, cells)
        return
    keys |= {key: [item.strip() for item in keys[key].split(";") if item.strip()] for key in _LIST_KEYS if key in keys}
    keys |= {key: int(keys[key]) for key in _WHOLE_NUMBER_KEYS if re.fullmatch(r"[0-9]{1,6}", keys.get(key, ""))}
    keys |= {key: with_point(keys[key]) for key in _DECIMAL_KEYS if key in keys}
    criteria = limits_in_cell(limit, unit, keys)
    if len(criteria) > 1 and "attribute" in keys:
        raise Unreadable("the row has one attribute and several limits", "Give each its own row", code="bad-limit")
    for label, own in criteria:
        if not (test or label):
            raise Unreadable(f"the limit {quoted(limit)} has no test", "Name the test in each row", code="blank-cell")
        yield _Line(place, test, label, keys | own)


def _refuse_test_without_limit(test: str, cells: Mapping[str, str]) -> None:
    """A row is passed over if it says N/A, or is a heading such as `Safety`. A forgotten limit must not drop a test."""
    says_none = any(key in cells for key in _LIMIT_KEYS) and all(
        re.fullmatch(r"n/?a|n\.a\.|not applicable|not tested|[-–—]+", cells[key], re.IGNORECASE)
        for key in _LIMIT_KEYS
        if key in cells
    )
    is_heading = cells.keys() <= {"test"} and _HEADING.fullmatch(test)
    if not (says_none or is_heading):
        remedy = 'Enter its limit, or "N/A" if the test does not apply; end a heading with a colon'
        raise Unreadable(f"{quoted(test)} has no limit", remedy, code="blank-cell")


def _rules(lines: list[_Line], analyses: Collection[str], file: str, problems: list[Problem]) -> list[Rule]:
    rules: dict[_Subject, Rule] = {}
    for line in _told_apart(lines):
        attribute = line.keys.get("attribute", line.test)
        if attribute.partition("/")[0] not in analyses or "/" not in attribute:
            attribute = f"*/{attribute}"
        if _subject(line) in rules:
            cause = f"the test {quoted(line.keys['name'])} is in the specification twice"
            remedy = "Give the two different names, or put both limits in one cell; keep one specification in a file"
            problems.append(Problem(file, cause, remedy, line.place, code="repeated-row"))
            continue
        try:
            rules[_subject(line)] = validate(Rule, line.keys | {"attribute": attribute}, file, line.place)
        except Refusal as error:
            problems += error.problems
    return list(rules.values())


def _told_apart(lines: list[_Line]) -> list[_Line]:
    """Two tests of one name must not be answered by one result. They take their limit's label, or else their method."""
    counts = Counter(map(_subject, lines))
    continued = {before.place for before, line in pairwise(lines) if not line.test}
    named = []
    for line in lines:
        test = name = line.test
        if line.label and (counts[_subject(line)] > 1 or not line.test or line.place in continued):
            name = f"{line.test}: {line.label}" if line.test else line.label
            # A size such as "≥ 10 µm" is no name by itself.
            test = line.label if line.label[0].isalpha() else f"{line.test} {line.label}".strip()
        named.append(line._replace(test=test, keys=line.keys | {"name": name}))

    counts = Counter(map(_subject, named))
    return [
        line._replace(test=f"{line.keys['method']} {line.test}")
        if counts[_subject(line)] > 1 and "method" in line.keys
        else line
        for line in named
    ]


def _subject(line: _Line) -> _Subject:
    test = attribute_key(line.keys.get("attribute", line.test))
    return _Subject(test, condition_key(line.keys.get("condition")), time_key(line.keys.get("time")))
