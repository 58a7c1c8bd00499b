"""The shelf life that a review supports and what limits it, in sentences for the first page."""

from collections.abc import Sequence
from typing import NamedTuple

from qckit.model.record import Finding
from qckit.model.section import Section
from qckit.model.shelf_life import rounded_down
from qckit.model.time_points import elapsed
from qckit.model.wording import counted, listed
from qckit.report.naming import Naming

_MOST_NAMED = 3


class ShelfLife(NamedTuple):
    """Of one review at one condition, over all its attributes."""

    answer: str
    """How long, what limits it, and whether that bears the claim out."""
    basis: str
    """The data behind the answer."""


def shelf_lives(section: Section, findings: Sequence[Finding], naming: Naming) -> list[ShelfLife]:
    """Return one for each storage condition of a shelf-life review."""
    by_condition: dict[str | None, list[Finding]] = {}
    for finding in findings:
        by_condition.setdefault(finding.condition, []).append(finding)
    return [_shelf_life(section, own, naming) for own in by_condition.values()]


def _shelf_life(section: Section, findings: Sequence[Finding], naming: Naming) -> ShelfLife:
    unit = section.settings["time_unit"]
    start = f"At {findings[0].condition}, the" if findings[0].condition else "The"
    claim = _claim(section, findings, naming)
    if lacking := [one for one in findings if one.figures["supported"] is None or one.outcome == "too-few-lots"]:
        answer = f"{start} shelf life is open: there is no estimate for {_names(lacking, naming)}."
        return ShelfLife(f"{answer} {claim}".strip(), "")

    shortest = min(findings, key=lambda one: (_figure(one, "supported"), not _is_at_its_crossing(one)))
    supported = _figure(shortest, "supported")
    covered = _figure(shortest, "covered")
    name = naming.attribute_name(shortest.attribute)
    if _is_at_its_crossing(shortest):
        cause = name
    elif supported < covered:
        cause = f"the curved course of {name}"
    elif supported > covered:
        cause = f"how far {rounded_down(covered)} {unit} of data may be extrapolated"
    else:
        cause = "the period that they cover"
    answer = f"{start} data support a shelf life of {rounded_down(supported)} {unit}, limited by {cause}. {claim}"

    basis = f"There are {counted(int(_figure(shortest, 'lots')), 'lot')}, with data over {rounded_down(covered)} {unit}"
    basis += "; the rest is extrapolated." if supported > covered else "."
    crossing = [one for one in findings if one.figures["crossing"] is not None]
    if crossing and not _is_at_its_crossing(shortest):
        first = min(crossing, key=lambda one: _figure(one, "crossing"))
        time = f"{rounded_down(_figure(first, 'crossing'))} {unit}"
        basis += f" The first to reach its limit would be {naming.attribute_name(first.attribute)}, at {time}."
    return ShelfLife(answer.strip(), basis)


def _claim(section: Section, findings: Sequence[Finding], naming: Naming) -> str:
    claim = section.settings["claimed"]
    if not claim:
        return ""
    if (time := elapsed(claim)) and not time.unit:
        claim = f"{time.number} {section.settings['time_unit']}"
    if any(one.outcome == "not-supported" for one in findings):
        return f"The claim of {claim} is not supported."
    if open_ones := [one for one in findings if one.outcome != "supported"]:
        return f"The claim of {claim} is not shown for {_names(open_ones, naming)}."
    return f"The claim of {claim} is supported."


def _is_at_its_crossing(finding: Finding) -> bool:
    return finding.figures["supported"] == finding.figures["crossing"]


def _figure(finding: Finding, figure: str) -> float:
    return float(finding.figures[figure] or 0)


def _names(findings: Sequence[Finding], naming: Naming) -> str:
    return listed((naming.attribute_name(one.attribute) for one in findings), _MOST_NAMED)
