"""One attribute plotted across the lots, with its limits drawn and the reference lots set apart."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from msgspec.structs import replace

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Panel, Segments
from qckit.model.chart_symbols import (
    EXCEPTIONS,
    REFERENCE,
    SIGNAL,
    TEST,
    Dot,
    Symbol,
    course_line,
    dot_marks,
    lot_symbol,
    note_of,
    result_axis,
)
from qckit.model.limit import parse_amount, parse_limit
from qckit.model.measurement import ORIGINAL, Measurement, sample_label
from qckit.model.record import Judgement, Role
from qckit.model.result_key import condition_key, time_key
from qckit.model.time_points import on_one_scale
from qckit.model.units import power_of_ten
from qckit.model.wording import counted

_MOST_NAMED = 60
_LEAST_UNNAMED_REFERENCES = 6
_MOST_LOTS_OVER_TIME = 10
_MOST_CONDITIONS = 6
_ALERT = SIGNAL.called("Alert")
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
    caption = ""
    if left_out := len(results) - len(drawn):
        caption = f"Not drawn: {counted(left_out, 'result')} with no number{f' in {unit}' if unit else ''}."
    y = _whole_if_counts(result_axis(unit, title), drawn, rules)
    if panels := _panels_over_time(drawn, rules, unit, roles, y):
        return Chart(title, panels, caption, "half" if len(panels) <= 2 else "full", 42)

    marks, x = _by_lot(drawn, name_every_lot)
    guides = list(_limit_marks(rules, unit, {}))
    count = len(x.categories) or len(drawn)
    if "" in x.categories:
        count //= 2
    width: Literal["third", "half", "full"] = "third" if count <= 15 else "half" if count <= 26 else "full"
    panel = Panel([*guides, *marks], x, y if guides else _wide_enough(y, [dot for _, dot in drawn]))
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
    """Over time, a limit that applies at one time point is a short stroke there."""
    places = {time_key(text): place for text, place in times.items()}
    for rule, key in ((rule, key) for rule in rules for key in ("limit", "alert") if key in rule):
        limit, place = parse_limit(rule[key]).in_unit(unit), places.get(time_key(rule.get("time")))
        for end in map(float, limit.ends if limit else ()):
            if place is None:
                yield Guide("y", end, dash="dashed" if key == "alert" else "solid", tone=key)
            else:
                half = 0.04 * (max(times.values()) - min(times.values()))
                yield Segments([place - half], [end], [place + half], [end], tone=key)


def _rules_at(condition: str | None, rules: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    return [rule for rule in rules if condition_key(rule.get("condition", condition)) == condition_key(condition)]


def _whole_if_counts(axis: Axis, drawn: Sequence[_Drawn], rules: Sequence[Mapping[str, Any]]) -> Axis:
    """A number of peaks, for example, gets no tick at a half."""
    numbers = [str(end) for result, _ in drawn for end in (result.low, result.high) if end is not None]
    numbers += [str(end) for rule in rules if "limit" in rule for end in parse_limit(rule["limit"]).ends]
    has_unit = any(result.unit for result, _ in drawn)
    return replace(axis, whole_numbers=not has_unit and all(number.isdecimal() for number in numbers))


def _wide_enough(axis: Axis, dots: Sequence[Dot]) -> Axis:
    """With no limit to give it a scale, an axis still spans enough that trifling differences look trifling."""
    ends = [end for dot in dots for end in (dot.low, dot.y) if end is not None]
    low = min(ends)
    high = max(ends)
    least = max(0.02 * abs(high), 0.2 if axis.label == "%" else 0)
    if high - low >= least or any(dot.uncertainty for dot in dots):
        return axis
    middle = (low + high) / 2
    bottom = middle - 0.6 * least
    return replace(axis, low=max(bottom, 0) if low >= 0 else bottom, high=middle + 0.6 * least)


def _exceptions(judgements: Sequence[Judgement]) -> dict[tuple[str, str | None, str | None], Symbol]:
    """Return the symbol of each sample that needs attention. Of several rules, the worst decides."""
    symbols = {(one.lot, one.condition, one.time): _ALERT for one in judgements if one.alert}
    for verdict, symbol in EXCEPTIONS.items():
        symbols |= {(one.lot, one.condition, one.time): symbol for one in judgements if one.verdict == verdict}
    return symbols


def _dots(
    results: Sequence[Measurement], unit: str | None, judgements: Sequence[Judgement], roles: Mapping[str, Role]
) -> Iterator[_Drawn]:
    exceptions = _exceptions(judgements)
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
        if result.attempt not in (None, ORIGINAL):
            lot += f", {result.attempt}"
        if symbol.stands_out:
            # One replicate or a retest may be within the limit, though the test as a whole is not.
            is_part = result.replicate or result.attempt
            written += f"{'; whole test:' if is_part else ','} {symbol.label.lower()}"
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


def _panels_over_time(
    drawn: Sequence[_Drawn], rules: Sequence[Mapping[str, Any]], unit: str | None, roles: Mapping[str, Role], y: Axis
) -> list[Panel]:
    """Return a panel for each condition, so that a lot keeps its colour. None without times, or with too many lots."""
    times, time_unit = on_one_scale(result.time for result, _ in drawn)
    by_condition: dict[str | None, list[_Drawn]] = {}
    for result, dot in drawn:
        by_condition.setdefault(result.condition, []).append((result, dot))
    lots = {result.lot for result, _ in drawn}
    if len(set(times.values())) < 2 or len(lots) > _MOST_LOTS_OVER_TIME or len(by_condition) > _MOST_CONDITIONS:
        return []
    time_unit = time_unit or next((result.time_unit for result, _ in drawn if result.time_unit), None)
    x = Axis(time_unit.capitalize() if time_unit else "Time (no unit)")
    panels = []
    for condition, own in by_condition.items():
        guides = _limit_marks(_rules_at(condition, rules), unit, times)
        panels.append(Panel([*guides, *_over_time(own, times, roles)], x, y, condition or ""))
    return _on_the_same_axes(panels, [dot for _, dot in drawn], times)


def _over_time(drawn: Sequence[_Drawn], times: Times, roles: Mapping[str, Role]) -> list[AnyMark]:
    by_lot: dict[str, list[Dot]] = {}
    for result, dot in sorted(drawn, key=lambda one: times[one[0].time]):
        by_lot.setdefault(result.lot, []).append(dot._replace(x=times[result.time]))
    lines: list[AnyMark] = []
    dots: list[Dot] = []
    for lot, own in by_lot.items():
        is_reference = roles[lot] == "reference"
        symbol = lot_symbol(f"{lot} (ref.)" if is_reference else lot, is_reference)
        lines.append(course_line(own, symbol.tone))
        # An exception is drawn over its lot's own symbol, so that the lot stays in the legend.
        dots += [dot._replace(symbol=symbol) for dot in own]
        dots += [dot._replace(note="") for dot in own if dot.symbol.stands_out]
    return [*lines, *dot_marks(dots, 3.4)]


def _on_the_same_axes(panels: Sequence[Panel], dots: Sequence[Dot], times: Times) -> list[Panel]:
    """With the same axes, the slopes of the conditions can be compared."""
    marks = [mark for panel in panels for mark in panel.marks]
    limits = [mark.at for mark in marks if isinstance(mark, Guide)]
    limits += [mark.y0[0] or 0.0 for mark in marks if isinstance(mark, Segments) and mark.tone in ("limit", "alert")]
    y = panels[0].y if limits else _wide_enough(panels[0].y, dots)
    if len(panels) == 1:
        return [replace(panels[0], y=y)]
    ends = [end for dot in dots for end in (dot.low, dot.y - dot.uncertainty, dot.y + dot.uncertainty)]
    y = _spanning(y, [end for end in (*ends, *limits, y.low, y.high) if end is not None])
    x = _spanning(panels[0].x, list(times.values()))
    return [replace(panel, x=x, y=y) for panel in panels]


def _spanning(axis: Axis, values: Sequence[float]) -> Axis:
    spare = 0.08 * (max(values) - min(values)) or 0.5
    return replace(axis, low=min(values) - spare, high=max(values) + spare)
