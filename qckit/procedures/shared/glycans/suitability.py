"""What each run shows of its own validity, and the criteria that hold those figures."""

import statistics
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from msgspec.structs import replace

from qckit.model.decimals import Number, plain, round_half_up, to_decimal
from qckit.model.errors import Unreadable
from qckit.model.measurement import Measurement
from qckit.model.result_key import condition_key, time_key
from qckit.model.suitability import Criterion
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.glycans.expected_peaks import Expected, Figure, Run, expected_peaks
from qckit.procedures.shared.glycans.settings import Gates
from qckit.science.glycans.identity import Forms, places_of
from qckit.science.glycans.shares import ZERO

FIGURES = {
    "unknown": "Suitability: the unknown or unassigned peaks, in %",
    "required-peaks": "Suitability: the percentage of the required peaks that were found",
    "usual-peaks": "Suitability: the percentage of the usual peaks that were found",
    "response": "Suitability: the total area, in % of the control's or of the other runs' median",
    "run-length": "Suitability: the time at which the run ends, in % of the control's or the other runs' end",
    "signal-to-noise": "Suitability: the height of the tallest peak divided by the noise",
    "carry-over": "Suitability: the glycan area in a blank, in % of the samples' median",
    "replicate-cv": "Suitability: the CV of the largest glycan between replicates, in %",
}
MAIN_PEAK_PERCENT = 10
"""A glycan with this share in every control, or in every other test sample, is required by default."""
USUAL_PEAK_PERCENT = 1
LEAST_USUAL_PEAKS_PERCENT = 60
"""Of the glycans with USUAL_PEAK_PERCENT there. With fewer, rows or a part of the run are likely to be lost."""
LEAST_RUN_LENGTH_PERCENT = 97

Found = tuple[Figure, list[Measurement]]


def check_runs(
    context: AnalysisContext, gates: Gates | None, runs: Sequence[Run], read: Callable[[str], Forms]
) -> tuple[list[Measurement], list[Criterion]]:
    """Return the figures of the runs, and the criteria for them. Without gates there are neither."""
    if gates is None:
        return [], []
    blanks = [run for run in runs if context.role(run.sample.lot) == "blank"]
    samples = [run for run in runs if context.role(run.sample.lot) not in ("blank", None)]
    controls = [run for run in samples if context.role(run.sample.lot) == "control"]
    found = [
        _unknown(gates, samples),
        *_required_peaks(context, gates, samples, read),
        *_response(gates, samples, controls),
        *_run_length(samples, controls),
        *_own_figures(samples),
    ]
    criteria = [_criterion(figure, "sample") for figure, _ in found if figure.limit]
    if controls:
        criteria += [_criterion(figure, "control") for figure, _ in found if figure.limit]
    for figure, measurements in _replicate_cv(gates, samples):
        found.append((figure, measurements))
        criteria += [_criterion(figure, "sample")] if figure.limit else []
    for figure, measurements in _carry_over(gates, blanks, samples):
        found.append((figure, measurements))
        criteria.append(_criterion(figure, "blank"))
    return [measurement for _, measurements in found for measurement in measurements], criteria


def signal_to_noise(gates: Gates) -> Figure:
    return Figure("signal-to-noise", "Signal to noise", None, f">= {plain(gates.least_signal_to_noise)}")


def _criterion(figure: Figure, on: str) -> Criterion:
    return Criterion.model_validate(
        {"attribute": figure.attribute, "name": figure.name, "limit": figure.limit, "on": on}
    )


def _measured(run: Run, figure: Figure, value: Number | None) -> Measurement:
    if value is None:
        return run.sample.unknown(
            figure.attribute, figure.unit, run.fault or "No glycan of this run has an abundance above zero."
        )
    if not isinstance(value, int):
        value = round_half_up(to_decimal(value), 2)
    return run.sample.exactly(figure.attribute, value, figure.unit)


def _unknown(gates: Gates, runs: Sequence[Run]) -> Found:
    figure = Figure("unknown", "Unknown share", "%", f"<= {plain(gates.most_unknown_percent)} %")
    measurements = []
    for run in runs:
        unknown = [place for place, forms in enumerate(run.forms) if not forms]
        share = run.profile.peak_bounds(unknown)[0] + run.profile.shortfall_percent if run.is_usable else None
        measurements.append(_measured(run, figure, share))
    return figure, measurements


def _required_peaks(
    context: AnalysisContext, gates: Gates, runs: Sequence[Run], read: Callable[[str], Forms]
) -> Iterator[Found]:
    required = Figure("required-peaks", "Required peaks found", "%", ">= 100 %")
    if gates.required_peaks is not None:
        named = {name: _required_forms(context, name, read) for name in gates.required_peaks}
        yield from _share_found(context, required, runs, [named] * len(runs))
        return
    usual = Figure("usual-peaks", "Usual peaks found", "%", f">= {LEAST_USUAL_PEAKS_PERCENT} %")
    yield from _share_found(context, required, runs, expected_peaks(context, runs, MAIN_PEAK_PERCENT))
    yield from _share_found(context, usual, runs, expected_peaks(context, runs, USUAL_PEAK_PERCENT))


def _share_found(
    context: AnalysisContext, figure: Figure, runs: Sequence[Run], expected: Sequence[Expected]
) -> Iterator[Found]:
    if not any(expected):
        return
    measurements = []
    for run, wanted in zip(runs, expected, strict=True):
        lacking = run.lacks(wanted)
        percent = 100 * (len(wanted) - len(lacking)) // len(wanted) if wanted else 100
        measurements.append(_measured(run, figure, percent if run.is_usable else None))
        if lacking and run.is_usable:
            context.notes.note(f"{context.id}, {figure.name.lower()}: {run.sample.label} has no {listed(lacking)}.")
    yield figure, measurements


def _required_forms(context: AnalysisContext, name: str, read: Callable[[str], Forms]) -> Forms:
    try:
        forms = read(name)
    except Unreadable as error:
        raise context.intake.refusal(f"in required_peaks, {error.cause}", error.remedy) from None
    if not forms:
        raise context.intake.refusal(f"the required peak {quoted(name)} is no glycan", "Name its glycan")
    return forms


def _response(gates: Gates, runs: Sequence[Run], controls: Sequence[Run]) -> Iterator[Found]:
    if len(runs) < 2 or any(run.area is None for run in runs):
        return
    figure = Figure("response", "Response", "%", f">= {plain(gates.least_response_percent)} %")
    areas = sorted(run.area for run in runs if run.area and run.is_usable)
    control_areas = [run.area for run in controls if run.area and run.is_usable]
    of_controls = statistics.median(control_areas) if control_areas else ZERO
    measurements = []
    for run in runs:
        if not (run.area and run.is_usable):
            measurements.append(_measured(run, figure, None))
            continue
        # A weak control must not make a weak sample look usual.
        usual = max(of_controls, _median_without(areas, run.area))
        measurements.append(_measured(run, figure, 100 * run.area / usual))
    yield figure, measurements


def _run_length(runs: Sequence[Run], controls: Sequence[Run]) -> Iterator[Found]:
    """A run that stopped between two peaks looks whole, and glycans with α-Gal or NeuGc elute last."""
    ends = sorted(to_decimal(run.end_min) for run in runs if run.end_min)
    if len(ends) < 2:
        return
    figure = Figure("run-length", "Length of the run", "%", f">= {LEAST_RUN_LENGTH_PERCENT} %")
    of_controls = max(to_decimal(run.end_min or 0) for run in controls) if controls else ZERO
    measurements = []
    for run in runs:
        percent = None
        if run.end_min:
            end = to_decimal(run.end_min)
            percent = 100 * end / max(of_controls, _median_without(ends, end))
        measurements.append(_measured(run, figure, percent))
    yield figure, measurements


def _median_without(ordered: Sequence[Decimal], own: Decimal) -> Decimal:
    """Return the median of the others, or `own` where there is no other."""
    count = len(ordered) - 1
    if not count:
        return own
    skipped = bisect_left(ordered, own)
    middle = [ordered[place + (place >= skipped)] for place in ((count - 1) // 2, count // 2)]
    return sum(middle, ZERO) / 2


def _own_figures(runs: Sequence[Run]) -> Iterator[Found]:
    for figure in dict.fromkeys(figure for run in runs for figure in run.figures):
        yield figure, [_measured(run, figure, run.figures.get(figure) if run.is_usable else None) for run in runs]


def _carry_over(gates: Gates, blanks: Sequence[Run], runs: Sequence[Run]) -> Iterator[Found]:
    areas = [run.area for run in runs if run.area and run.is_usable]
    if not (blanks and areas) or any(run.area is None for run in (*blanks, *runs)):
        return
    figure = Figure("carry-over", "Carry-over", "%", f"<= {plain(gates.most_carry_over_percent)} %")
    measurements = []
    for blank in blanks:
        # A reagent's own peak is in the blank too, and is no glycan.
        named = sum((peak.low for peak, forms in zip(blank.profile.peaks, blank.forms, strict=True) if forms), ZERO)
        area = named * (blank.area or ZERO) / blank.profile.total if named else ZERO
        measurements.append(_measured(blank, figure, 100 * area / statistics.median(areas)))
    yield figure, measurements


def _replicate_cv(gates: Gates, runs: Sequence[Run]) -> Iterator[Found]:
    """It is a gate only where every sample has replicates, since a sample without the figure would fail it."""
    injections: dict[tuple[str | None, ...], list[Run]] = {}
    for run in runs:
        sample = run.sample
        key = (sample.lot, condition_key(sample.condition), time_key(sample.time), sample.sample_set)
        injections.setdefault(key, []).append(run)
    replicated = [own for own in injections.values() if len(own) > 1]
    if not replicated:
        return
    limit = f"<= {plain(gates.most_replicate_cv_percent)} %" if len(replicated) == len(injections) else None
    figure = Figure("replicate-cv", "Replicate CV", "%", limit)
    measurements = [replace(_measured(own[0], figure, _cv_percent(own)), replicate=None) for own in replicated]
    yield figure, measurements


def _cv_percent(replicates: Sequence[Run]) -> float | None:
    if not all(run.is_usable for run in replicates):
        return None
    first = replicates[0]
    largest = max(zip(first.forms, first.profile.peaks, strict=True), key=lambda pair: (bool(pair[0]), pair[1].low))[0]
    shares = [float(run.profile.peak_bounds(places_of(largest, run.forms).named)[0]) for run in replicates]
    return 100 * statistics.stdev(shares) / statistics.mean(shares) if any(shares) else None
