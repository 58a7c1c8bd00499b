"""One attribute plotted across the lots, with its limits drawn and the reference lots set apart."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from msgspec.structs import replace

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Panel, Segments
from qckit.model.chart_symbols import (
    FAILED,
    INCONCLUSIVE,
    REFERENCE,
    TEST,
    Dot,
    course_line,
    dot_marks,
    lot_symbol,
    note_of,
    result_axis,
)
from qckit.model.limit import parse_amount, parse_limit
from qckit.model.measurement import Measurement, sample_label
from qckit.model.record import Judgement, Role
from qckit.model.result_key import time_key
from qckit.model.time_points import on_one_scale
from qckit.model.units import power_of_ten
from qckit.model.verdict import Verdict
from qckit.model.wording import counted

_MOST_NAMED = 60
_LEAST_UNNAMED_REFERENCES = 6
_MOST_TIME_SERIES = 10
_EXCEPTIONS = {Verdict.INCONCLUSIVE: INCONCLUSIVE, Verdict.DOES_NOT_CONFORM: FAILED}
Times = Mapping[str | None, float]
_Drawn = tuple[Measurement, Dot]
"""A result, and its dot before that has a place on the x axis."""


def chart_across_lots(
    title: str,
    results: Sequence[Measurement],
    rules: Sequence[Mapping[str, Any]],
    judgements: Sequence[Judgement],
    roles: Mapping[str, Role],
    name_every_lot: bool = False,
) -> Chart | None:
    """None where the attribute has no numbers."""
    results = [_with_declared_limit(result, rules) for result in results]
    numeric = [result for result in results if result.low is not None or result.high is not None]
    if not numeric and not any(result.qualifier for result in results):
        return None
    rules = [rule for rule in rules if "grades" not in rule]
    limits = [parse_limit(rule[key]) for rule in rules for key in ("limit", "alert") if key in rule]
    unit = next((limit.unit for limit in limits if limit.unit), None) or (numeric or results)[0].unit
    drawn = list(_dots(results, unit, judgements, roles))
    if not drawn:
        return None
    courses: dict[tuple[str, str | None], list[_Drawn]] = {}
    for result, dot in drawn:
        courses.setdefault((result.lot, result.condition), []).append((result, dot))
    times, time_unit = on_one_scale(result.time for result, _ in drawn)
    time_unit = time_unit or next((result.time_unit for result, _ in drawn if result.time_unit), None)
    over_time = len(set(times.values())) > 1 and len(courses) <= _MOST_TIME_SERIES
    marks, x = _over_time(courses, times, time_unit, roles) if over_time else _by_lot(drawn, name_every_lot)
    guides = list(_limit_marks(rules, unit, times if over_time else {}))
    count = 20 if over_time else len(x.categories) or len(drawn)
    if "" in x.categories:
        count //= 2
    width: Literal["third", "half", "full"] = "third" if count <= 15 else "half" if count <= 26 else "full"
    left_out = len(results) - len(drawn)
    caption = f"{counted(left_out, 'result')} with no number in {unit or 'this unit'} not drawn." if left_out else ""
    panel = Panel([*guides, *marks], x, _value_axis([dot for _, dot in drawn], guides, unit))
    is_low = count == 1 or "" in x.categories
    return Chart(title, [panel], caption, width, 29 if is_low else 40)


def _with_declared_limit(result: Measurement, rules: Sequence[Mapping[str, Any]]) -> Measurement:
    """ND and <LOQ are drawn at the limit that their rule declares."""
    if not result.qualifier or result.high is not None or result.low is not None:
        return result
    for rule in rules:
        declared = (result.qualifier == "not-detected" and rule.get("lod")) or rule.get("loq")
        if declared and "limit" in rule:
            amount, unit = parse_amount(declared)
            return replace(result, high=amount, unit=unit or parse_limit(rule["limit"]).unit or result.unit)
    return result


def _limit_marks(rules: Sequence[Mapping[str, Any]], unit: str | None, times: Times) -> Iterator[AnyMark]:
    """Over time, a limit that holds at one time point is a short stroke there."""
    places = {time_key(text): place for text, place in times.items()}
    for rule, key in ((rule, key) for rule in rules for key in ("limit", "alert") if key in rule):
        limit, place = parse_limit(rule[key]).in_unit(unit), places.get(time_key(rule.get("time")))
        for end in map(float, limit.ends if limit else ()):
            if place is None:
                yield Guide("y", end, dash="dashed" if key == "alert" else "solid", tone=key)
            else:
                half = 0.04 * (max(times.values()) - min(times.values()))
                yield Segments([place - half], [end], [place + half], [end], tone=key)


def _value_axis(dots: Sequence[Dot], guides: Sequence[AnyMark], unit: str | None) -> Axis:
    """With no limit to give it a scale, it still spans enough that trifling differences look trifling."""
    ends = [end for dot in dots for end in (dot.low, dot.y) if end is not None]
    low = min(ends)
    high = max(ends)
    least = max(0.02 * abs(high), 0.2 if unit == "%" else 0)
    if guides or high - low >= least or any(dot.uncertainty for dot in dots):
        return result_axis(unit)
    middle = (low + high) / 2
    bottom = middle - 0.6 * least
    return replace(result_axis(unit), low=max(bottom, 0) if low >= 0 else bottom, high=middle + 0.6 * least)


def _dots(
    results: Sequence[Measurement], unit: str | None, judgements: Sequence[Judgement], roles: Mapping[str, Role]
) -> Iterator[_Drawn]:
    exceptions = {
        (judgement.lot, judgement.condition, judgement.time): symbol
        for verdict, symbol in _EXCEPTIONS.items()
        for judgement in judgements
        if judgement.verdict == verdict
    }
    for result in results:
        power = _power_to(result, unit)
        if power is None:
            continue
        usual = REFERENCE if roles[result.lot] == "reference" else TEST
        symbol = exceptions.get((result.lot, result.condition, result.time), usual)
        low, high, uncertainty = (
            None if number is None else float(number.scaleb(power))
            for number in (result.low, result.high, result.uncertainty)
        )
        lot = sample_label(result.lot, result.condition, result.time, result.replicate)
        written = result.shown(6 if result.file else 4)
        if result.unit and (low, high) != (None, None):
            written += f" {result.unit}"
        if symbol.stands_out:
            written += f", {symbol.label.lower()}"
        yield result, Dot(0, low, high, symbol.called(""), lot, written, note_of([result]), uncertainty or 0.0)


def _power_to(result: Measurement, unit: str | None) -> int | None:
    """Return the power of ten that takes a result to the chart's unit, or None if it cannot be drawn."""
    if result.low is None and result.high is None:
        return 0 if result.qualifier else None
    if result.unit and unit:
        return power_of_ten(result.unit, unit)
    return 0 if result.unit == unit else None


def _by_lot(drawn: list[_Drawn], name_every_lot: bool) -> tuple[list[AnyMark], Axis]:
    drawn = sorted(drawn, key=lambda one: one[1].symbol.tone != REFERENCE.tone)
    samples = [(result.lot, result.condition, result.time) for result, _ in drawn]
    places = {sample: place for place, sample in enumerate(dict.fromkeys(samples))}
    named = len(places) <= _MOST_NAMED
    dots = [dot._replace(x=places[sample] + (not named)) for sample, (_, dot) in zip(samples, drawn, strict=True)]
    marks = dot_marks(dots, 4.0 if named else 1.8)
    references = [dot.x for dot in dots if dot.symbol.tone == REFERENCE.tone]
    if references and len(references) < len(dots):
        marks.insert(0, Guide("x", max(references) + 0.5, dash="dotted", tone="reference"))
    if not named:
        order = ", reference lots first" if references else ""
        return marks, Axis(f"Samples in input order{order}", whole_numbers=True)
    varying = [len({sample[n] for sample in places}) > 1 for n in range(3)]
    names = [
        sample_label(*(part if shown else "" for part, shown in zip(sample, varying, strict=True))) or sample[0]
        for sample in places
    ]
    if not name_every_lot and len(set(references)) == len(names) - 1 >= _LEAST_UNNAMED_REFERENCES:
        # The one lot under test is then named in level writing.
        names[:-1] = [""] * (len(names) - 1)
        names[len(names) // 2 - 1] = "Reference lots"
    return marks, Axis(categories=names)


def _over_time(
    courses: Mapping[tuple[str, str | None], list[_Drawn]], times: Times, unit: str | None, roles: Mapping[str, Role]
) -> tuple[list[AnyMark], Axis]:
    lines: list[AnyMark] = []
    dots: list[Dot] = []
    one_course_each = len({lot for lot, _ in courses}) == len(courses)
    for (lot, condition), drawn in courses.items():
        is_reference = roles[lot] == "reference"
        role = " (ref.)" if is_reference else ""
        label = sample_label(lot, condition) + role
        symbol = lot_symbol(lot + role if one_course_each else label, is_reference).called(label)
        own = sorted((dot._replace(x=times[result.time]) for result, dot in drawn), key=lambda dot: dot.x)
        lines.append(course_line(own, symbol.tone))
        # An exception is drawn over its lot's own symbol, so that the lot stays in the legend.
        dots += [dot._replace(symbol=symbol) for dot in own]
        dots += [dot._replace(note="") for dot in own if dot.symbol.stands_out]
    return [*lines, *dot_marks(dots, 3.4)], Axis(unit.capitalize() if unit else "Time point (no unit)")
