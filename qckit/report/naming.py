"""What a record's tests, methods, limits and samples are called on the page."""

from collections import Counter
from functools import cached_property
from typing import Any

from qckit.model.history import Change, EarlierResult
from qckit.model.measurement import Measurement, sample_label
from qckit.model.names import folded
from qckit.model.record import Finding, Judgement, Record
from qckit.model.specification import Rule
from qckit.model.verdict import Verdict
from qckit.report.filters import limit_text

AS_REPORTED = "results@"
_TERMS = {
    "min_replicates": "at least {} replicates",
    "confidence_limits": "95 % confidence limits within {}",
    "max_rsd": "RSD ≤ {} %",
    "guard": "guard band {} u",
    "alert": "alert limit {}",
}


class Naming:
    def __init__(self, record: Record) -> None:
        self.record = record
        self._rules: list[dict[str, Any]] = record.specification.rules if record.specification else []

    def test_name(self, judgement: Judgement) -> str:
        """Return the rule's name for the test. Where one rule judges several attributes, each is named too."""
        rule = self._rules[judgement.rule]
        own = judgement.attribute.partition("/")[2]
        if "name" not in rule:
            return own if self._judged_namesakes[own] == 1 else self.attribute_name(judgement.attribute)
        if "*" in rule["attribute"].removeprefix("*/"):
            return f"{rule['name']}: {own}"
        if rule["attribute"].startswith("*/") and self._judged_namesakes[own] > 1:
            return f"{rule['name']} ({judgement.attribute.partition('/')[0]})"
        return str(rule["name"])

    def attribute_name(self, attribute: str) -> str:
        """Return the name that a rule gives it, or else its own (with its analysis's id, if another has the same)."""
        if "/" not in attribute:
            return attribute
        step, _, own = attribute.partition("/")
        if attribute in self._given_names:
            return self._given_names[attribute]
        return own if self._namesakes[own] == 1 else f"{own} ({step})"

    def method(self, judgement: Judgement) -> str:
        procedure = self._procedures.get(judgement.attribute.partition("/")[0], "–")
        return self._rules[judgement.rule].get("method", "–" if procedure.startswith(AS_REPORTED) else procedure)

    def rule_terms(self, judgement: Judgement) -> str:
        """Return what the rule asks for beside its limit, for the small print under it."""
        rule = self._rules[judgement.rule]
        terms = []
        if "limit" in rule and folded(limit_text(rule["limit"])) not in folded(limit_text(judgement.limit)):
            terms.append(f"judged as {rule['limit']}")
        if "replicates" in rule:
            terms.append(f"on the {rule['replicates'].replace('-', ' ')}")
        terms += [wording.format(rule[key]) for key, wording in _TERMS.items() if key in rule]
        return "; ".join(terms)

    def only_reported(self, judgement: Judgement) -> bool:
        """Whether the result meets `report result`, which is no verdict on it."""
        return judgement.verdict == Verdict.CONFORMS and self._models[judgement.rule].only_reports

    def has_numeric_limit(self, judgement: Judgement) -> bool:
        return self._models[judgement.rule].bounds is not None

    @cached_property
    def time_unit(self) -> str | None:
        """The unit of the time points that are bare numbers, if all their tables state the same one."""
        units = {one.time_unit for one in self.record.measurements if one.time and one.time[-1].isdigit()}
        return units.pop() if len(units) == 1 else None

    @staticmethod
    def place(row: Judgement | Measurement | Finding | Change | EarlierResult) -> str:
        sample = sample_label("", row.condition, row.time, getattr(row, "replicate", None))
        return ", ".join(filter(None, (sample, getattr(row, "attempt", None))))

    @cached_property
    def _models(self) -> list[Rule]:
        return [Rule.model_validate(rule) for rule in self._rules]

    @cached_property
    def _judged(self) -> set[str]:
        return {judgement.attribute for judgement in self.record.judgements}

    @cached_property
    def _judged_namesakes(self) -> Counter[str]:
        return Counter(attribute.partition("/")[2] for attribute in self._judged)

    @cached_property
    def _namesakes(self) -> Counter[str]:
        return Counter(attribute.partition("/")[2] for attribute in {m.attribute for m in self.record.measurements})

    @cached_property
    def _given_names(self) -> dict[str, str]:
        return {rule["attribute"]: rule["name"] for rule in reversed(self._rules) if "name" in rule}

    @cached_property
    def _procedures(self) -> dict[str, str]:
        return {section.id: section.procedure for section in self.record.sections}
