"""From the distances of the lots at one condition and time point to one finding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qckit.model.wording import counted, listed
from qckit.procedures.context import ReviewContext
from qckit.procedures.multivariate.distances import Distances, measure
from qckit.procedures.multivariate.matrix import Matrix, Settings, matrix_of
from qckit.procedures.shared.reviewing.assumptions import check_reference
from qckit.procedures.shared.reviewing.findings import Conclusion, Figures, figure, percent, written
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.results import Subject, why_no_results
from qckit.procedures.shared.reviewing.series import ONLY_ENDS_AGREE, Series, why_withheld
from qckit.science.arrays import Flags

ALL_ATTRIBUTES = "All attributes"
_FEWEST_LOTS = 4


@dataclass(frozen=True)
class Placed(Conclusion):
    matrix: Matrix
    distances: Distances | None
    """Of ranges, those of the end at which more test lots are outside."""
    positions: Sequence[str]
    """Of each lot of the matrix; empty for a reference lot."""


def place_lots(context: ReviewContext, each_series: Sequence[Series], settings: Settings, remarks: Remarks) -> Placed:
    """`each_series` are the attributes at one condition and time point."""
    first = each_series[0].subject
    subject = Subject(ALL_ATTRIBUTES, ALL_ATTRIBUTES, None, None, first.condition, first.time)
    matrix = matrix_of(context, each_series, settings, remarks)
    complete = set(matrix.lots)
    incomplete = {lot for series in each_series for lot in series.lacking}
    lacking = [
        lot for lot, role in context.lots.items() if role == "test" and (lot not in complete or lot in incomplete)
    ]
    measured = dict.fromkeys(value.lot for series in each_series for value in series.reference)
    if partial := [lot for lot in measured if lot not in complete]:
        remarks.add("Reference lots that lack a number are left out", subject.title, listed(partial, 4))
    withheld = _why_withheld(each_series, settings)
    each_end = [] if withheld else _measure_ends(matrix, matrix.is_reference, settings)
    positions = _positions(matrix, each_end, _only_bounded(each_series))
    worst = max(each_end, key=lambda own: own.outside[~matrix.is_reference].sum(), default=None)
    outliers = _outliers(each_series, complete, remarks)
    named_outliers = listed(f"{lot} ({name})" for lot, name in outliers.items())

    if withheld:
        outcome, why = "not-shown", withheld
    elif why := _why_too_few(context, each_series, matrix, settings):
        outcome = "too-few-lots"
    elif worst is None:
        outcome, why = "not-shown", "The reference lots do not vary in any attribute."
    else:
        outcome, why = _by_share(matrix, positions, worst, lacking, settings)
    if outcome == "within" and len(each_end) > 1 and context.step.decides and not settings.compare_ends:
        outcome, why = "not-shown", ONLY_ENDS_AGREE
    if outcome == "within" and settings.outlier_gate and _rests_on(list(outliers), matrix, settings):
        outcome = "not-shown"
        why = f"The test lots pass only because of an outlier among the reference lots: {named_outliers}."
        why += " Correct the result, or leave the lot out with its reason under `exclude`."
    elif outliers:
        why += f" Outlier among the reference lots: {named_outliers}."

    figures = _figures(matrix, worst, positions, settings) | {"lacking": len(lacking)}
    figures["outliers"] = ", ".join(outliers) or None
    alert = outcome == "within" and any(position not in ("", "inside") for position in positions)
    return Placed(subject, outcome, why, figures, alert, matrix, worst, positions)


def with_absent_attributes(each_series: Sequence[Series], everything: Sequence[Series]) -> list[Series]:
    """Add the attributes that have no result anywhere. They belong to every condition and time point."""
    own = {series.subject.attribute for series in each_series}
    known = {series.subject.attribute for series in everything if series.values}
    absent = {s.subject.attribute: s for s in everything if s.subject.attribute not in own | known}
    return [*each_series, *(replace(series, lacking=[]) for series in absent.values())]


def _why_withheld(each_series: Sequence[Series], settings: Settings) -> str | None:
    for series in each_series:
        if withheld := why_withheld(series.reference, "reference lot", settings):
            return f"{series.subject.name}: {withheld}"
    return None


def _outliers(each_series: Sequence[Series], lots: set[str], remarks: Remarks) -> dict[str, str]:
    """Return the outliers among these reference lots, each with an attribute in which it is one."""
    outliers: dict[str, str] = {}
    for series in each_series:
        checked = check_reference(series.subject, series.reference, remarks, tests=len(each_series))
        outliers |= {value.lot: series.subject.name for value in checked.clear_outliers if value.lot in lots}
    return outliers


def _only_bounded(each_series: Sequence[Series]) -> set[str]:
    """Return the test lots whose reporting limit is above every reference lot. A substitute must not hide that."""
    lots = set()
    for series in each_series:
        highest = max((value.stated or 0 for value in series.reference), default=0)
        lots |= {value.lot for value in series.test if value.censored and (value.stated or 0) > highest}
    return lots


def _measure_ends(matrix: Matrix, reference: Flags, settings: Settings) -> list[Distances]:
    if reference.sum() < _FEWEST_LOTS:
        return []
    each_end = [measure(matrix, results, reference, settings) for results in matrix.ends]
    return [own for own in each_end if own] if all(each_end) else []


def _positions(matrix: Matrix, each_end: Sequence[Distances], only_bounded: set[str]) -> list[str]:
    positions = []
    for row, lot in enumerate(matrix.lots):
        outside = [own.outside[row] for own in each_end]
        if matrix.is_reference[row]:
            positions.append("")
        elif each_end and all(outside):
            positions.append("outside")
        elif not each_end or any(outside) or lot in only_bounded or any(row in own.unseen for own in each_end):
            positions.append("undecided")
        else:
            positions.append("inside")
    return positions


def _why_too_few(context: ReviewContext, each_series: Sequence[Series], matrix: Matrix, settings: Settings) -> str:
    if empty := [series for series in each_series if not series.values]:
        return why_no_results(context, empty[0].subject)
    if (count := int(matrix.is_reference.sum())) < settings.min_reference_lots:
        found = counted(count, "reference lot has", "reference lots have")
        return f"{found} a number for every attribute; {settings.min_reference_lots} are needed."
    return "No test lot has a number for every attribute." if matrix.is_reference.all() else ""


def _by_share(
    matrix: Matrix, positions: Sequence[str], distances: Distances, lacking: Sequence[str], settings: Settings
) -> tuple[str, str]:
    tested = [lot for lot, position in zip(matrix.lots, positions, strict=True) if position]
    total = len({*tested, *lacking}) if settings.every_test_lot else len(tested)
    needed = settings.share_inside * total
    inside = positions.count("inside")
    why = f"{inside:,} of {counted(len(tested), 'test lot')} inside the {percent(settings.confidence)} "
    why += "limits." if distances.residual_limits else f"limit of T², {written(distances.limit)}."
    outside = [row for row, position in enumerate(positions) if position == "outside"]
    if outside:
        farthest = max(outside, key=lambda row: distances.t2[row])
        why += _limits_missed(matrix, distances, outside)
        why += f" {matrix.lots[farthest]} is driven by {distances.drivers(farthest)}."
    if undecided := [row for row, position in enumerate(positions) if position == "undecided"]:
        why += f" Undecided: {listed((matrix.lots[row] for row in undecided), 4)}"
        why += f" ({distances.unseen.get(undecided[0], 'censored or a range')})."
    if total - len(outside) < needed:
        return "outside", why
    if lacking and settings.every_test_lot:
        return "not-shown", f"A result is missing or censored for {listed(lacking, 4)}. {why}"
    return "within" if inside >= needed else "not-shown", why


def _limits_missed(matrix: Matrix, distances: Distances, outside: Sequence[int]) -> str:
    """Return a sentence for each limit that lots are outside, with those lots."""
    guards = distances.residual_limits
    if not guards:
        return f" Outside: {listed((matrix.lots[row] for row in outside), 4)}."
    limits = {
        "T²": f"the limit of T², {written(distances.limit)}",
        "Q": f"the limit of Q (the differences that T² leaves out), {written(guards.q)}",
        "one attribute": f"the limit of a single attribute, ± {guards.distance_sd:.1f} SD",
    }
    sentences = ""
    for name, limit in limits.items():
        if lots := [matrix.lots[row] for row in outside if distances.limit_missed(row) == name]:
            sentences += f" Outside {limit}: {listed(lots, 4)}."
    return sentences


def _rests_on(outliers: Sequence[str], matrix: Matrix, settings: Settings) -> bool:
    """Return whether the test lots would not pass without these reference lots."""
    if not outliers:
        return False
    rest = matrix.is_reference & ~np.isin(matrix.lots, outliers)
    positions = [own for own in _positions(matrix, _measure_ends(matrix, rest, settings), set()) if own]
    return positions.count("inside") < settings.share_inside * len(positions)


def _figures(matrix: Matrix, distances: Distances | None, positions: Sequence[str], settings: Settings) -> Figures:
    tested = ~matrix.is_reference
    lots = "All lots" if settings.share_inside == 1 else f"{percent(settings.share_inside)} of lots"
    figures: Figures = dict.fromkeys(("limit", "largest_t2", "components", "q_limit", "inside", "outside", "undecided"))
    figures["criterion"] = f"{lots} within the limit of T²"
    if distances:
        figures["limit"] = figure(distances.limit)
        figures["largest_t2"] = figure(distances.t2[tested].max()) if tested.any() else None
        figures["components"] = distances.components.used
        figures["q_limit"] = figure(distances.residual_limits.q) if distances.residual_limits else None
        figures |= {name: positions.count(name) for name in ("inside", "outside", "undecided")}
        figures["criterion"] = f"{lots} with T² ≤ {written(distances.limit)} ({percent(settings.confidence)})"
        if distances.residual_limits:
            figures["criterion"] = (
                f"{lots} within the {percent(settings.confidence)} limits of T², Q and each attribute"
            )
    counts = {"reference_lots": int(matrix.is_reference.sum()), "test_lots": int(tested.sum())}
    return figures | {"attributes": len(matrix.subjects)} | counts
