"""The specification file: the rules that a test lot must meet."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, ValidationInfo, field_validator, model_validator

from qckit.model.errors import Unreadable
from qckit.model.grades import built_in_scale, places_on_scale
from qckit.model.keys import Keys, Label, Labels, Name
from qckit.model.limit import Limit, parse_amount, parse_limit
from qckit.model.measurement import time_point
from qckit.model.names import folded
from qckit.model.result_key import ResultKey, condition_key, time_key
from qckit.model.storage_samples import is_stored
from qckit.model.units import is_share_of_estimate, power_of_ten
from qckit.model.wording import listed, quoted


def _in_quotes(text: Any) -> str:
    if not isinstance(text, str):
        raise ValueError(f'a limit is text, since 30.0 is not 30. Write it in quotes with its sign, like "<= {text}"')
    return text


def _distinct(grades: list[str]) -> list[str]:
    if len(grades) < 2 or len(set(map(folded, grades))) < len(grades):
        raise ValueError("a scale needs two or more grades that differ. List each once, in rising order")
    return grades


def _numeric_limit(text: str) -> Limit | None:
    try:
        return parse_limit(text)
    except Unreadable:
        return None


def _amount_text(text: str) -> str:
    parse_amount(text)
    return text


LimitText = Annotated[str, BeforeValidator(_in_quotes)]
Grades = Annotated[Labels, AfterValidator(_distinct)]
AmountText = Annotated[Label, AfterValidator(_amount_text)]


class Scale(Keys):
    name: Name
    """The name by which a rule's `scale` refers to it."""
    grades: Grades
    """The grades, from lowest to highest. The last is the most turbid, the most coloured or the largest."""


class Rule(Keys):
    attribute: Name
    """The result to judge: `<analysis id>/<attribute>`. A pattern with * covers every matching attribute that any
    lot has."""
    scale: Name | None = None
    """For a graded result: the name of a `[[scale]]`, or "opalescence" or "colour"."""
    grades: Grades | None = None
    """In place of `scale`: the list of grades, from lowest to highest."""
    limit: LimitText | None = None
    """The acceptance limit, such as "<= 2.0 %", "NLT 95.0 %", "90.0 to 110.0 %" or "report result"."""
    one_of: Labels | None = Field(default=None, min_length=1)
    """In place of `limit`, for results in words: the texts that conform. Case, spaces and a closing full stop do not
    matter."""
    fails_on: Labels | None = Field(default=None, min_length=1)
    """The texts that do not conform. With this list, any other text outside `one_of` is inconclusive."""
    wording: Name | None = None
    """The limit as it was approved. Reports and certificates print this."""
    alert: LimitText | None = None
    """A tighter limit. A result outside it still conforms, but gets an alert."""
    name: Name | None = None
    """The test's name on the report."""
    method: Name | None = None
    """The method's name or reference on the report."""
    lod: AmountText | None = None
    """The limit of detection, in the unit of `limit`. It is used for `ND` if the result's row gives none."""
    loq: AmountText | None = None
    """The limit of quantitation, in the unit of `limit`. It is used for `<LOQ` if the result's row gives none."""
    condition: Label | None = None
    """The rule applies only at this condition."""
    time: Annotated[Label, AfterValidator(time_point)] | None = None
    """The rule applies only at this time point."""
    min_replicates: StrictInt = Field(default=1, ge=1)
    """The number of replicates that is needed. With fewer, the verdict is inconclusive."""
    replicates: Literal["each", "mean", "geometric-mean"] = "each"
    """What is judged: each replicate, or their mean."""
    confidence_limits: LimitText | None = None
    """The range in which the 95 % confidence limits of that mean must lie. Otherwise the verdict is inconclusive."""
    max_rsd: Annotated[Decimal, Field(gt=0)] | None = None
    """The largest relative standard deviation of the replicates, in %. Above it the verdict is inconclusive."""
    guard: Annotated[Decimal, Field(gt=0, le=100)] | None = None
    """A guard band. The result is widened by this many standard uncertainties before it is compared with the limit."""
    decimals: StrictInt | None = Field(default=None, ge=0, le=12)
    """With "report result": the decimals to which the result is reported."""
    significant: StrictInt | None = Field(default=None, ge=1, le=12)
    """With "report result": the significant digits to which it is reported."""

    @property
    def bounds(self) -> Limit | None:
        """The numeric limit; None for `one_of`, a scale and `report result`."""
        if not self.limit or self.grades:
            return None
        limit = parse_limit(self.limit)
        return limit if limit.ends else None

    @property
    def only_reports(self) -> bool:
        """Whether the limit is `report result`."""
        return not (self.one_of or self.grades or self.bounds)

    @property
    def on_mean(self) -> bool:
        """Whether the result is the arithmetic or geometric mean of the replicates."""
        return self.replicates != "each"

    @property
    def criterion(self) -> str:
        """The limit as people read it, in its approved wording if it has one."""
        return self.wording or self.limit or " or ".join(self.one_of or ())

    @property
    def holds_everywhere(self) -> bool:
        return self.condition is None and self.time is None

    def holds_at(self, condition: str | None, time: str | None, time_unit: str | None = None) -> bool:
        """`time_unit` is that of a bare `time`. A bare time in the rule is taken in the same unit."""
        if self.condition is not None and condition_key(self.condition) != condition_key(condition):
            return False
        return self.time is None or time_key(self.time, time_unit) == time_key(time, time_unit)

    @field_validator("max_rsd", mode="before")
    @classmethod
    def _without_percent_sign(cls, value: Any) -> Any:
        return value.removesuffix("%").strip() if isinstance(value, str) else value

    @model_validator(mode="before")
    @classmethod
    def _with_built_in_grades(cls, keys: Any) -> Any:
        """A rule carries its grades, so that a record can judge by it without the specification."""
        if not isinstance(keys, Mapping) or keys.get("grades") or not isinstance(keys.get("limit"), str):
            return keys
        name = keys.get("scale")
        if not isinstance(name, str | None) or (name is None and _numeric_limit(keys["limit"])):
            return keys
        if found := built_in_scale(keys["limit"], name):
            _refuse_lower_limit_of_colour(keys["limit"], *found)
            return {**keys, "scale": found[0], "grades": list(found[1])}
        return keys

    @field_validator("limit", "alert")
    @classmethod
    def _readable(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text is None or not {"scale", "grades"} <= info.data.keys():
            return text
        if grades := info.data["grades"]:
            # A bare grade may mean "this one" or "at most this one".
            places = places_on_scale(text, tuple(grades))
            if not places or places.low == places.high:
                cause = f"{quoted(text)} is no limit with a sign on the scale {listed(grades, 12)}"
                raise Unreadable(cause, f'Write it like "<= {grades[-2]}"', code="bad-limit")
        elif scale := info.data["scale"]:
            cause = f"there is no scale {quoted(scale)} that has the grade in {quoted(text)}"
            raise Unreadable(cause, "List its grades in a [[scale]] of this name", code="bad-limit")
        else:
            parse_limit(text)
        return text

    @model_validator(mode="after")
    def _keys_fit_the_kind_of_limit(self) -> Self:
        if (self.limit is None) == (self.one_of is None):
            raise ValueError("a rule takes either `limit` or `one_of`. Give exactly one of them")
        if self.one_of and (self.alert or self.guard or self.max_rsd or self.on_mean):
            raise ValueError("`alert`, `guard`, `max_rsd` and a mean need numbers. Take them out of a `one_of` rule")
        if self.one_of and (self.scale or self.grades):
            raise ValueError("a scale needs a `limit`. Give one in place of `one_of`")
        if self.grades and (self.guard or self.max_rsd or self.on_mean or self.lod or self.loq):
            raise ValueError("`guard`, `max_rsd`, `lod`, `loq` and a mean need numbers. Take them out of this rule")
        if self.alert and not self.grades and not parse_limit(self.alert).ends:
            raise ValueError('`alert` needs a number. Write it like "<= 1.5 %"')
        if self.decimals is not None and self.significant is not None:
            raise ValueError("a result is reported to `decimals` or to `significant` digits. Give only one of them")
        if (self.decimals is not None or self.significant) and not self.only_reports:
            raise ValueError('`decimals` and `significant` are for "report result". Here the limit sets the rounding')
        if both := [text for text in self.fails_on or () if folded(text) in map(folded, self.one_of or ())]:
            raise ValueError(f"{quoted(both[0])} is in both `one_of` and `fails_on`. Take it out of one of them")
        if self.confidence_limits and not (self.on_mean and self.bounds):
            raise ValueError('`confidence_limits` need a limit on a mean. Add replicates = "geometric-mean" or "mean"')
        if self.confidence_limits and not parse_limit(self.confidence_limits).ends:
            raise ValueError('`confidence_limits` need numbers. Write them like "64 to 156 %"')
        return self

    @model_validator(mode="after")
    def _units_agree(self) -> Self:
        if self.grades:
            return self
        units = [parse_limit(text).unit for text in (self.limit, self.alert) if text]
        units += [parse_amount(text)[1] for text in (self.lod, self.loq) if text]
        if self.confidence_limits and not is_share_of_estimate(unit := parse_limit(self.confidence_limits).unit):
            if unit and not units[0]:
                raise ValueError("`confidence_limits` have a unit, and the limit has none. Give both the same unit")
            units.append(unit)
        first, *others = [unit for unit in units if unit] or [""]
        if clashing := [unit for unit in others if power_of_ten(unit, first) is None]:
            raise ValueError(f'"{clashing[0]}" cannot be converted to "{first}". Use one unit within a rule')
        return self

    @model_validator(mode="after")
    def _wording_states_the_limit(self) -> Self:
        """A certificate must not print one limit while the result was held against another."""
        if not self.wording:
            return self
        if self.grades and self.limit:
            stated = places_on_scale(self.wording, tuple(self.grades))
            judged = places_on_scale(self.limit, tuple(self.grades))
        else:
            stated = _numeric_limit(self.wording)
            judged = self.bounds or Limit("")
            stated = stated and stated.in_unit(judged.unit)
        if stated and judged and stated.ends and _meaning(stated) != _meaning(judged):
            cause = f"the wording {quoted(self.wording)} is another limit than {quoted(self.limit or self.one_of)}"
            raise Unreadable(cause, "Make the two agree", code="bad-limit")
        if stated and judged and _rounds_more(judged, than=stated):
            cause = f"the wording {quoted(self.wording)} has more decimals than the limit {quoted(self.limit)}"
            raise Unreadable(cause, "Give the limit the same decimals, since they set the rounding", code="bad-limit")
        return self


class _ReleaseRule(Rule):
    """A rule of a release specification that names no condition or time. It leaves stored and stressed samples out."""

    @property
    def holds_everywhere(self) -> bool:
        return False

    def holds_at(self, condition: str | None, time: str | None, time_unit: str | None = None) -> bool:
        if condition is None and time is None:
            return True
        return not is_stored(ResultKey("", "", condition_key(condition), time_key(time, time_unit)))


def rules_at_stage(rules: Sequence[Rule], stage: str | None) -> list[Rule]:
    """Return a specification's rules as they hold at its stage."""
    return [
        _ReleaseRule.model_construct(rule.model_fields_set, **dict(rule))
        if stage == "release" and rule.holds_everywhere
        else rule
        for rule in rules
    ]


def _meaning(limit: Limit) -> tuple[object, ...]:
    return limit.low, limit.high, limit.excludes_low, limit.excludes_high


def _rounds_more(limit: Limit, than: Limit) -> bool:
    """2.4 meets a limit of 2, and not one of 2.0."""
    return limit.decimals is not None and than.decimals is not None and limit.decimals < than.decimals


def _refuse_lower_limit_of_colour(text: str, scale: str, grades: tuple[str, ...]) -> None:
    """Some write "≥ B6" for B6, B7, B8 or B9, which are the paler ones."""
    limit = places_on_scale(text, grades)
    if scale == "colour" and limit and limit.high is None:
        cause = f"{quoted(text)} may mean darker, or a higher number, which is paler"
        raise Unreadable(cause, 'Write the darkest colour that conforms, like "<= B6"', code="bad-limit")


class Specification(Keys):
    id: Label
    """The specification's document number."""
    version: Label
    """Its version. Change it whenever a rule changes."""
    market: Name | None = None
    """The market that it is for, such as "US". A failure in one market does not block the lot in another."""
    stage: Literal["release", "stability"] | None = None
    """Whether its limits apply at release or during the shelf life."""
    notice: Name | None = None
    """A line for the top of the report's first page, such as that the limits are examples."""
    scale: list[Scale] = Field(default=[])
    """Graded scales, for the rules that name them."""
    rule: list[Rule] = Field(min_length=1)
    """The rules, one for each test."""

    @field_validator("scale")
    @classmethod
    def _names_differ(cls, scales: list[Scale]) -> list[Scale]:
        if len({folded(scale.name) for scale in scales}) < len(scales):
            raise ValueError("two scales have one name. Give each its own")
        return scales

    @field_validator("rule", mode="before")
    @classmethod
    def _with_grades(cls, rules: Any, info: ValidationInfo) -> Any:
        scales = {folded(scale.name): scale.grades for scale in info.data.get("scale", ())}
        if not scales or not isinstance(rules, list):
            return rules
        return [_with_grades(rule, scales) for rule in rules]


def _with_grades(rule: Any, scales: Mapping[str, list[str]]) -> Any:
    if not isinstance(rule, Mapping) or folded(str(rule.get("scale"))) not in scales:
        return rule
    if "grades" in rule:
        raise ValueError(f"the rule on {rule.get('attribute')} has both `scale` and `grades`. Give only one of them")
    return {**rule, "grades": scales[folded(str(rule["scale"]))]}
