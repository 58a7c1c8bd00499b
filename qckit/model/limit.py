"""Read a limit as a specification spells it. A text that can be read in two ways is refused."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from qckit.model.comparisons import COMPARISON, plainly_spelled, sign_of, unchained
from qckit.model.decimals import EXACT, decimals_of, with_ordinary_powers
from qckit.model.errors import Unreadable
from qckit.model.limit_ends import Limit
from qckit.model.patterns import lazy_pattern
from qckit.model.units import is_count, is_unit_with_basis, looks_like_unit, power_of_ten
from qckit.model.wording import quoted

__all__ = ["Limit", "names_a_unit", "parse_amount", "parse_limit", "split_label"]

_MOST_CHARACTERS = 200
_DIGITS = r"[-+]?(?:\d{1,30}(?:\.\d{1,30})?|\.\d{1,30})"
_POWER = r"10\^[-+]?\d{1,2}"
_NUMBER = rf"{_POWER}|{_DIGITS}(?:[eE][-+]?\d{{1,2}}| ?[x×*·] ?{_POWER})?"
# No unit starts like the rest of a number or a range, so "1,5 %" and "1 000" are never read as 1.
_UNIT = r"(?!to |and )(?![⁰¹²³⁴⁵⁶⁷⁸⁹])(?:[^\W\d_]|[%°/#‰])[^<>=≤≥±;]*?"
_TO = r"(?: to | ?[-–—~] ?)"
_BOTH = r"(?:[,;]? (?:and|but|to|&) |[,;] ?| [-–] | )"


def _amount(name: str) -> str:
    return rf"(?P<{name}>{_NUMBER}) *(?P<{name}_unit>{_UNIT})??"


def _form(pattern: str) -> re.Pattern[str]:
    return lazy_pattern(pattern, re.IGNORECASE)


_ONE_SIDED = _form(rf"(?P<sign>{COMPARISON}) *{_amount('first')}")
_SIGN_AFTER = _form(rf"{_amount('first')} (?P<words>or less|or more|maximum|minimum|max\.?)")
_TWO_SIDED = _form(
    rf"(?P<sign>{COMPARISON}) *{_amount('first')}{_BOTH}(?P<second_sign>{COMPARISON}) *{_amount('second')}"
)
_RANGE = _form(rf"(?:from |between |within )?{_amount('first')}{_TO}{_amount('second')}")
_BETWEEN = _form(rf"between {_amount('first')} and {_amount('second')}")
_AROUND = _form(rf"{_amount('first')} *± *(?![-+]){_amount('second')}")
_AMOUNT = lazy_pattern(_amount("first"))

_REPORT = _form(r"(?:report(?:ed)?|record|to be reported|for information|for info|information only|fio)\b[\w %/().-]*")
_DEMAND = _form(rf"\d|\b(?:{COMPARISON}|must|shall|should|if|conform\w*|compl\w*|compar\w*|consistent|no|free)\b")
_TEST_WORD = (
    r"(?:ph|pi|and|main|peaks?|monomer|dimer|purity|impurit(?:y|ies)|[hl]mws?|aggregates?|fragments?|acidic|basic|total|sum|"
    r"variants?|species|isoforms?|group|igg|intact|[hl]c|nghc|heavy|light|chains?|potency|relative|tamc|tymc|of|"
    r"area|percent|%|\+|hc\+lc|lc\+hc)"
)
_NAMED_TEST = _form(rf"(?P<label>{_TEST_WORD}(?: {_TEST_WORD})*)(?: = | |(?=[<>≤≥]))(?P<rest>.+)")
_LABELLED = _form(r"(?P<label>[^<>=≤≥±;:]+(?:(?:≥|>=) ?\d+ ?[µu]m)?|(?:≥|>=) ?\d+ ?[µu]m): ?(?P<rest>.+)")
# With one of these, the words before a colon change what the limit means.
_NOT_A_LABEL = _form(
    r"\b(?:not?|if|unless|except|outside|mean|average|median|rsd|cv|sd|difference|change|deviation|log|target|"
    r"nominal|typical|alert|action|warning|release|stability|shelf|fail\w*|reject\w*|oos|min\w*|max\w*|limit)\b"
)
_LIMIT_WITHIN = _form(rf"(?:{COMPARISON}) ?\d+(?!\d| ?[µu]m)|^[\d(.+-]|\d ?(?:%|[-–] ?\d|to )")
_PARTICLE_SIZE = _form(rf",? (?:for |of |at )?\(?(?:(?:{COMPARISON}) ?|\d+ ?[-–] ?)\d+ ?[µu]m\)?$")
_GROUPED = lazy_pattern(r"(?<![\d.,])[1-9]\d{0,2}([, '’])\d{3}(?:\1\d{3})*(?![\d,])")
_BRACKETED = lazy_pattern(r"\(([^()]+)\) ?([^()]*)")
_STRAY_POINT = _form(r"(?:nmt|lt|gt|than|most|least|imum|to|low|above)\.\d")
_NOT_A_UNIT = _form(
    r"\b(?:and|or|to|nmt|nlt|than|but|if|unless)\b|^(?:[x×] ?10|e[-+]?\d|e$)|(?<![\w/])(?<!/ )(?<!per )10\^"
)
_FORMS = 'Write it like "<= 2.0 %", "NLT 95.0 %", "90.0 to 110.0 %" or "report result", with a decimal point'


class _End(NamedTuple):
    number: Decimal
    decimals: int | None
    """None for a bare power of ten, which is exact."""
    power: int | None = None
    """The n of `x 10^n`, where the number has such a factor."""


@lru_cache(maxsize=4096)
def parse_limit(text: str) -> Limit:
    """Return the limit that a text states, or raise Unreadable."""
    spelled = re.sub(r"\+/?-", "±", with_ordinary_powers(plainly_spelled(text)))
    if len(spelled) <= _MOST_CHARACTERS and not _STRAY_POINT.search(spelled):
        if _REPORT.fullmatch(spelled) and not _DEMAND.search(spelled):
            return Limit(text)
        for candidate in (split_label(spelled)[1], spelled):
            if limit := _of_particles(candidate, text) or _read(candidate, text):
                return limit
    raise Unreadable(f"{quoted(text)} is not a limit", _remedy(spelled, text), code="bad-limit")


def parse_amount(text: str) -> tuple[Decimal, str | None]:
    """Return a number above zero and its unit, if it has one. A detection limit is written so."""
    found = _AMOUNT.fullmatch(with_ordinary_powers(plainly_spelled(text))[:_MOST_CHARACTERS])
    if not found or _end(found["first"]).number <= 0:
        remedy = 'Write it like "0.05" or "0.05 %"'
        raise Unreadable(f"{quoted(text)} is not a number above zero", remedy, code="bad-key")
    return _end(found["first"]).number, _unit(found["first_unit"], text)


def names_a_unit(report_result: str) -> bool:
    """Whether a limit such as `Report result (%)` shows that the result is a number."""
    in_brackets = re.findall(r"\(([^()]+)\)", report_result)
    return "%" in report_result or any(map(looks_like_unit, in_brackets))


def split_label(text: str) -> tuple[str | None, str]:
    """Return `Monomer` and `NLT 95 %` for `Monomer: NLT 95 %`. Without such a name, return None and the text."""
    found = _LABELLED.fullmatch(text) or _NAMED_TEST.fullmatch(text)
    if not found or _NOT_A_LABEL.search(found["label"]) or _LIMIT_WITHIN.search(found["label"]):
        return None, text
    return found["label"].strip(), found["rest"]


def _of_particles(spelled: str, text: str) -> Limit | None:
    """In `NMT 600 per container ≥ 25 µm`, the size says which particles are counted and is no second limit."""
    found = _PARTICLE_SIZE.search(spelled)
    if not found or not re.search(r"particles?|container|vial|syringe|ml", spelled, re.IGNORECASE):
        return None
    return _read(spelled[: found.start()], text)


def _read(spelled: str, text: str) -> Limit | None:
    spelled = unchained(spelled)
    if found := _BRACKETED.fullmatch(spelled):
        around = _AROUND.fullmatch(found[1])
        has_unit_after = re.fullmatch(_UNIT, found[2]) and "10^" not in found[2]
        if around and has_unit_after and not (around["first_unit"] or around["second_unit"]):
            return replace(_around(around, text), unit=_unit(found[2], text))
        spelled = f"{found[1]} {found[2]}".strip()
    if limit := _read_forms(spelled, text):
        return limit
    # 6,000 may be six, with a decimal comma. Nobody counts particles or colonies to three decimals.
    ungrouped = _GROUPED.sub(lambda found: re.sub(r"\D", "", found[0]), spelled)
    limit = _read_forms(ungrouped, text) if ungrouped != spelled else None
    return limit if limit and limit.unit and is_count(limit.unit) else None


def _read_forms(spelled: str, text: str) -> Limit | None:
    if found := _TWO_SIDED.fullmatch(spelled):
        return _two_sided(found, text)
    if found := _BETWEEN.fullmatch(spelled) or _RANGE.fullmatch(spelled):
        _refuse_lone_exponent(found, text)
        return _range(_end(found["first"]), _end(found["second"]), _shared_unit(found, text), text)
    if found := _ONE_SIDED.fullmatch(spelled):
        return _one_sided(sign_of(found["sign"]), found, text)
    if found := _SIGN_AFTER.fullmatch(spelled):
        is_lower = found["words"].lower() in ("or more", "minimum")
        return _one_sided(">=" if is_lower else "<=", found, text)
    if found := _AROUND.fullmatch(spelled):
        _refuse_lone_exponent(found, text)
        return _around(found, text)
    return None


def _end(written: str) -> _End:
    digits, caret, exponent = written.partition("10^")
    if not caret:
        return _End(Decimal(written), decimals_of(Decimal(written)))
    if not digits:
        return _End(Decimal(1).scaleb(int(exponent)), None)
    return _times_ten(Decimal(digits.rstrip(" xX×*·")), int(exponent))


def _times_ten(mantissa: Decimal, power: int) -> _End:
    """1.2 x 10^4 has two significant digits. 1 x 10^4 is only a way to write 10000, and 14000 is above it."""
    decimals = decimals_of(mantissa) - power if decimals_of(mantissa) else None
    return _End(mantissa.scaleb(power), decimals, power)


def _one_sided(sign: str, found: re.Match[str], text: str) -> Limit:
    end = _end(found["first"])
    unit = _unit(found["first_unit"], text)
    if sign.startswith("<"):
        return Limit(text, high=end.number, unit=unit, decimals=end.decimals, excludes_high=sign == "<")
    return Limit(text, low=end.number, unit=unit, decimals=end.decimals, excludes_low=sign == ">")


def _two_sided(found: re.Match[str], text: str) -> Limit:
    ends = {sign_of(found["sign"]): _end(found["first"]), sign_of(found["second_sign"]): _end(found["second"])}
    low = ends.get(">=") or ends.get(">")
    high = ends.get("<=") or ends.get("<")
    if not (low and high):
        cause = f"{quoted(text)} has two limits on the same side"
        raise Unreadable(cause, "Give each its own rule", code="bad-limit")
    limit = _between(low, high, _shared_unit(found, text), text)
    return replace(limit, excludes_low=">" in ends, excludes_high="<" in ends)


def _range(low: _End, high: _End, unit: str | None, text: str) -> Limit:
    """In `0.8 - 1.2 x 10^4` the factor belongs to both ends."""
    if high.power is not None and low.power is None and low.decimals is not None:
        scaled = _times_ten(low.number, high.power)
        if scaled.number >= high.number:
            raise _one_end_or_both(text)
        low = scaled
    return _between(low, high, unit, text)


def _refuse_lone_exponent(found: re.Match[str], text: str) -> None:
    """`0.8 to 1.2E4` may start at 0.8 or at 8000. `10 to 1E4` and `0 to 1E4` have one meaning."""
    mantissa, has_exponent, _ = found["second"].lower().partition("e")
    if not has_exponent or not re.fullmatch(_DIGITS, found["first"]):
        return
    if 0 < Decimal(found["first"]) < (10 if found.re.pattern == _AROUND.pattern else Decimal(mantissa)):
        raise _one_end_or_both(text)


def _one_end_or_both(text: str) -> Unreadable:
    cause = f"the power of ten in {quoted(text)} may belong to one number or to both"
    return Unreadable(cause, "Write both numbers in the same way", code="bad-limit")


def _between(low: _End, high: _End, unit: str | None, text: str) -> Limit:
    if low.number > high.number:
        raise Unreadable(f"{quoted(text)} runs from high to low", "Put the lower end first", code="bad-limit")
    return Limit(text, low.number, high.number, unit, _finer(low, high))


def _finer(first: _End, second: _End) -> int | None:
    """Where two ends differ in their decimals, the finer counts: it passes nothing that the coarser would fail."""
    if first.decimals is None or second.decimals is None:
        return None
    return max(first.decimals, second.decimals)


def _around(found: re.Match[str], text: str) -> Limit:
    middle = _end(found["first"])
    reach = _end(found["second"])
    if percent := re.fullmatch(r"(?:%|percent|per cent) ?(.*)", found["second_unit"] or "", re.IGNORECASE):
        return _around_by_share(middle, reach, _unit(found["first_unit"] or percent[1] or None, text), text)
    unit = _shared_unit(found, text)
    if unit and "%" in unit:
        raise _unit_or_share(text)
    if reach.power is not None and middle.power is None:
        middle = _times_ten(middle.number, reach.power)
    low = EXACT.subtract(middle.number, reach.number)
    high = EXACT.add(middle.number, reach.number)
    return Limit(text, low, high, unit, _finer(middle, reach))


def _around_by_share(middle: _End, percent: _End, unit: str | None, text: str) -> Limit:
    """`50.0 mg/mL ± 10%` is 45.0 to 55.0 mg/mL. The ends are never rounded."""
    may_be_unit = not unit or "%" in unit or re.match(r"\(?[wv]/[wv]|of |rel|abs", unit, re.IGNORECASE)
    # Around 100 %, both readings give the same ends.
    if may_be_unit and not (middle.number == 100 and (unit or "").startswith("%")):
        raise _unit_or_share(text)
    reach = EXACT.multiply(abs(middle.number), percent.number).scaleb(-2).normalize(EXACT)
    decimals = max(decimals_of(middle.number), decimals_of(percent.number), decimals_of(reach))
    step = Decimal(1).scaleb(-decimals)
    low = EXACT.subtract(middle.number, reach).quantize(step, context=EXACT)
    high = EXACT.add(middle.number, reach).quantize(step, context=EXACT)
    return Limit(text, low, high, unit, decimals)


def _unit_or_share(text: str) -> Unreadable:
    cause = f"the % in {quoted(text)} may be a unit or a share"
    return Unreadable(cause, 'Write both ends, like "45.0 to 55.0 %"', code="bad-limit")


def _shared_unit(found: re.Match[str], text: str) -> str | None:
    first = _unit(found["first_unit"], text)
    second = _unit(found["second_unit"], text)
    # In "≥ 60 % main peak ≤ 70 %" the two numbers may be those of two tests.
    is_other_test = first != second and first and is_unit_with_basis(first)
    if first and (is_other_test or not second or power_of_ten(first, second) != 0):
        cause = f"the numbers of {quoted(text)} have different units"
        raise Unreadable(cause, "Give one unit, after the second number", code="unit-clash")
    return second


def _unit(unit: str | None, text: str) -> str | None:
    if unit and _NOT_A_UNIT.search(re.sub(r"\b(relative|compared) to\b", "", unit)):
        raise Unreadable(f"{quoted(unit)} in {quoted(text)} is not a unit", _FORMS, code="bad-unit")
    return unit


def _remedy(spelled: str, text: str) -> str:
    if re.search(r"\d,\d", spelled):
        return "Write its numbers with a decimal point, and without a comma"
    if re.search("nominal|target|label", spelled, re.IGNORECASE) and "±" in spelled:
        return 'Put the number in, like "50.0 mg/mL ± 10 %", and keep this text as the `wording`'
    if re.search(r"\bl?lo[dq]$", spelled, re.IGNORECASE):
        return 'Write the method\'s limit as a number, like "< 0.05 %", and keep this text as the `wording`'
    if re.match(rf"(?:{COMPARISON})(?:(?<=\W)|\b) ?[^\W\d]", spelled, re.IGNORECASE):
        return "For a graded result, list the grades in a [[scale]] and name it in the rule's `scale`"
    if spelled and not re.search(r"\d", spelled):
        return f"For a result in words, write wording = {quoted(text)}, and list the accepted results in `one_of`"
    return _FORMS
