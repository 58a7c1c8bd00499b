"""A specification's rules as the rows of a table. A limit's cell is read as it is in a spreadsheet."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qckit.engine.plan import collecting
from qckit.model.errors import Problem, Refusal, Unreadable, refusal, refuse_if_any
from qckit.model.specification import Rule
from qckit.readers.keys import validate
from qckit.readers.specification_cells import limits_in_cell, with_point
from qckit.readers.tables.values import is_absent, is_placeholder

_OWN_COLUMNS = ("attribute", "method", "limit", "alert")
FURTHER_KEYS = tuple(key for key in Rule.model_fields if key not in _OWN_COLUMNS)


@dataclass(frozen=True)
class RuleRow:
    test: str = ""
    """The result's name."""
    method: str = ""
    limit: str = ""
    alert: str = ""
    analysis: str = ""
    """Blank for a result of any analysis."""
    further: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_blank(self) -> bool:
        return self == RuleRow()


def rule_of(row: RuleRow, place: str = "") -> Rule:
    """Return the rule that a row states, or raise Refusal."""
    if not row.test:
        raise refusal("specification", "the test has no name", "Name it as its results do", place, code="blank-cell")
    keys = {"attribute": f"{row.analysis or '*'}/{row.test}", **row.further}
    if "*" not in row.test:
        keys.setdefault("name", row.test)
    if row.method:
        keys["method"] = row.method
    if row.alert:
        keys["alert"] = with_point(row.alert)
    try:
        keys |= _limit_keys(row)
    except Unreadable as error:
        raise Refusal(error.at("specification", place)) from None
    return validate(Rule, keys, "specification", place)


def rules_of(rows: Sequence[RuleRow]) -> list[Rule]:
    """Return the rules of the rows that are not blank, or raise Refusal with every problem."""
    problems: list[Problem] = []
    rules: list[Rule] = []
    for number, row in enumerate(rows, 1):
        if not row.is_blank:
            with collecting(problems):
                rules.append(rule_of(row, f"row {number} ({row.test})" if row.test else f"row {number}"))
    refuse_if_any(problems)
    if not rules:
        raise refusal("specification", "it has no test", "Fill in a row, or import a spreadsheet", code="no-rows")
    return rules


def row_of(rule: Rule) -> RuleRow:
    """Return the plainest row that gives this very rule again."""
    analysis, _, test = rule.attribute.partition("/") if "/" in rule.attribute else ("*", "", rule.attribute)
    if not rule.name and "*" not in test:
        rule = rule.model_copy(update={"name": test})
    keys = rule.model_dump(mode="json", exclude_defaults=True, exclude=set(_OWN_COLUMNS))
    if rule.name == test and "*" not in test:
        del keys["name"]
    row = RuleRow()
    for limit, further in _ways_to_write(rule, keys):
        row = RuleRow(test, rule.method or "", limit, rule.alert or "", "" if analysis == "*" else analysis, further)
        with suppress(Refusal):
            if rule_of(row) == rule:
                break
    return row


def _ways_to_write(rule: Rule, keys: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    def without(*names: str) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if key not in names}

    if rule.limit:
        yield rule.wording or rule.limit, without("wording", "scale", "grades")
        yield rule.limit, without("scale", "grades")
        yield rule.limit, without()
    else:
        yield rule.wording or "", without("wording", "one_of", "fails_on")
        yield rule.wording or "", without("wording")


def _limit_keys(row: RuleRow) -> dict[str, Any]:
    if row.further.get("one_of"):
        return {"wording": row.limit} if row.limit and "wording" not in row.further else {}
    if is_absent(row.limit) or is_placeholder(row.limit):
        raise Unreadable("the test has no limit", 'Enter one, such as "≤ 2.0 %" or "Report result"', code="blank-cell")
    criteria = limits_in_cell(row.limit, None, row.further)
    if len(criteria) > 1:
        raise Unreadable("the cell has several limits", "Give each its own row", code="bad-limit")
    return criteria[0][1]
