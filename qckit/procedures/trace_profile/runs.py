"""Each trace on the reference's grid, with the figures that say whether it can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qckit.model.errors import did_you_mean
from qckit.model.names import matches_any
from qckit.model.result_key import START, time_key
from qckit.model.spectrum import Floats
from qckit.model.units import power_of_ten
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.trace_profile.inputs import Trace
from qckit.procedures.trace_profile.settings import Settings
from qckit.science.traces.alignment import align
from qckit.science.traces.baseline import Profile, is_cut_off, profile_of

LEAST_COVERAGE_PERCENT = 99
_GRID_POINTS = 20_000
_LEAST_GRID_POINTS = 100
_LIKE_THE_OTHERS = 0.9
"""A reference that correlates less with the most typical one is of something else."""


@dataclass(frozen=True, eq=False)
class Run:
    trace: Trace
    profile: Profile | None
    """Aligned, and scaled to an area of 100. None where there is no peak."""
    response_percent: float
    shift_percent: float | None
    coverage_percent: float
    detection_limit_percent: float
    main_height_percent: float
    """Its signal where the reference's main peak is, in % of the reference's."""
    is_cut_off: bool
    jitter: float = 0.0
    """How far its single peaks lie from their places, in peak widths."""

    def fault(self, settings: Settings) -> str | None:
        """Return why it cannot serve as a reference."""
        faults = {
            "it has no peak": self.profile is None,
            "its main peak is cut off": self.is_cut_off,
            "its signal is too weak": self.response_percent < settings.least_response_percent,
            "it is too noisy for `threshold_percent`": self.detection_limit_percent > settings.threshold_percent,
            "it does not cover the range": self.coverage_percent < LEAST_COVERAGE_PERCENT,
            "it is shifted": abs(self.shift_percent or 0) > settings.most_shift_percent,
        }
        return next((fault for fault, applies in faults.items() if applies), None)


@dataclass(frozen=True)
class Overlay:
    time_min: Floats
    runs: Sequence[Run]
    references: Sequence[Run]
    """Those that can be used."""
    rejected: dict[Run, str]
    """The other references, each with its fault."""


def overlay(context: AnalysisContext, traces: Sequence[Trace], settings: Settings) -> Overlay:
    """Align every trace on the most typical reference."""
    references = _references(context, traces, settings)
    _check_channels(context, traces)
    time_min = _grid(context, references, settings)
    unit = references[0].unit
    values = {trace: _on_grid(trace, time_min, unit) for trace in traces}
    own = [profile_of(values[trace]) for trace in references]
    typical = _most_typical(own, settings)
    areas = [profile.area for profile in own if _is_usable(profile, settings)]
    usual_area = float(np.median(areas)) if areas else typical.area
    runs = [_run(trace, profile_of(values[trace], typical.width), typical, usual_area, time_min) for trace in traces]
    runs = _shifted_from_median(runs, references)

    rejected = {}
    for run in [run for run in runs if run.trace in references]:
        if fault := run.fault(settings):
            rejected[run] = fault
        elif run.profile and np.corrcoef(run.profile.signal, typical.signal)[0, 1] < _LIKE_THE_OTHERS:
            rejected[run] = "it is unlike the other references"
    usable = [run for run in runs if run.trace in references and run not in rejected]
    return Overlay(time_min, runs, usable, rejected)


def _references(context: AnalysisContext, traces: Sequence[Trace], settings: Settings) -> list[Trace]:
    """Stored or stressed samples of a reference lot are compared like any other, and are no yardstick."""
    groups = context.study.groups
    if settings.reference is None:
        found = [trace for trace in traces if context.role(trace.sample.lot) == "reference"]
        found = found or [trace for trace in traces if context.role(trace.sample.lot) == "control"]
    elif settings.reference in groups:
        samples = [trace for trace in traces if context.role(trace.sample.lot) != "blank"]
        found = [trace for trace in samples if matches_any(groups[settings.reference], trace.sample.lot)]
    else:
        cause = f"`reference` names the group {quoted(settings.reference)}, but there is no such group"
        raise context.intake.refusal(cause, did_you_mean(settings.reference, groups) + "Name its lots under [groups]")
    if not found:
        lots = listed(dict.fromkeys(trace.sample.lot for trace in traces), 4)
        cause = f"none of the traces is of a reference; they are of {lots}"
        remedy = 'Add the trace of the reference standard, and name it: [lots] reference = ["..."]'
        raise context.intake.refusal(cause, remedy, code="bad-lots")
    untreated = [t for t in found if time_key(t.sample.time) == START or not (t.sample.time or t.sample.condition)]
    return untreated or found


def _check_channels(context: AnalysisContext, traces: Sequence[Trace]) -> None:
    channels = {trace.channel: trace.file for trace in traces if trace.channel}
    if len(channels) > 1:
        named = listed((f"{quoted(channel)} ({file})" for channel, file in channels.items()), 3)
        cause = f"the traces are of different channels: {named}"
        raise context.intake.refusal(cause, "Export the same channel for every sample", code="wrong-kind-of-file")


def _grid(context: AnalysisContext, references: Sequence[Trace], settings: Settings) -> Floats:
    """A reference that was cut short must not shorten the range, so the longest one sets it."""
    longest = max(references, key=lambda trace: trace.time_min[-1] - trace.time_min[0])
    start = float(longest.time_min[0])
    end = float(longest.time_min[-1])
    step = float(np.median(np.diff(longest.time_min)))
    if span := settings.range_min:
        slack = 0.01 * (end - start)
        if span.start < start - slack or span.end > end + slack or span.end - span.start < _LEAST_GRID_POINTS * step:
            cause = (
                f"`range_min` must cover {_LEAST_GRID_POINTS} points of the reference's run, {start:g} to {end:g} min"
            )
            raise context.intake.refusal(cause, "Correct it")
        start = max(start, span.start)
        end = min(end, span.end)
    return np.linspace(start, end, int(np.clip(round((end - start) / step) + 1, _LEAST_GRID_POINTS, _GRID_POINTS)))


def _on_grid(trace: Trace, time_min: Floats, unit: str) -> Floats:
    """Return the values in the reference's unit. Where the trace is finer than the grid, its points are averaged."""
    values = trace.values * 10.0 ** ((power_of_ten(trace.unit, unit) or 0) if trace.unit and unit else 0)
    finer = int((time_min[1] - time_min[0]) / np.median(np.diff(trace.time_min)))
    if finer > 1:
        reach = min(finer // 2, len(values))
        values = np.convolve(np.pad(values, reach, mode="edge"), np.ones(2 * reach + 1) / (2 * reach + 1), "valid")
    return np.interp(time_min, trace.time_min, values)


def _is_usable(profile: Profile, settings: Settings) -> bool:
    return profile.detection_limit_percent <= settings.threshold_percent


def _most_typical(profiles: Sequence[Profile], settings: Settings) -> Profile:
    """Return the reference that correlates best with the others, as they are."""
    usable = [profile for profile in profiles if _is_usable(profile, settings)]
    if len(usable) < 3:
        return min(usable or profiles, key=lambda profile: profile.detection_limit_percent)
    correlations = np.corrcoef([profile.signal for profile in usable])
    return usable[int(np.argmax(correlations.sum(axis=1).round(9)))]


def _run(trace: Trace, own: Profile, typical: Profile, usual_area: float, time_min: Floats) -> Run:
    step = time_min[1] - time_min[0]
    main = int(np.argmax(typical.signal))
    near_main = own.signal[max(0, main - round(typical.width)) : main + round(typical.width) + 1]
    in_range = (trace.time_min >= time_min[0]) & (trace.time_min <= time_min[-1])
    run = Run(
        trace=trace,
        profile=None,
        response_percent=100 * own.area / usual_area if usual_area > 0 else 0.0,
        shift_percent=None,
        coverage_percent=_coverage_percent(trace, time_min, max(2.5, typical.width / 3) * step),
        detection_limit_percent=own.detection_limit_percent,
        main_height_percent=100 * max(0.0, near_main.max()) / typical.signal[main] if typical.area > 0 else 100.0,
        is_cut_off=in_range.any() and is_cut_off(trace.values[in_range]),
    )
    if own.area <= 0 or typical.area <= 0:
        return run
    aligned = align(own, typical)
    if aligned.profile.area <= 0:
        return run
    # An axis need not start at zero, as one of pH does not, and a time of zero has no percentage.
    main_min = max(abs(time_min[main]), 0.1 * (time_min[-1] - time_min[0]))
    shift_percent = 100 * aligned.offsets[main] * step / main_min
    return replace(run, profile=aligned.profile.in_percent(), shift_percent=shift_percent, jitter=aligned.jitter)


def _coverage_percent(trace: Trace, time_min: Floats, widest_gap_min: float) -> float:
    """Return the share of the range that lies between two points of the trace, close enough to show a peak."""
    edges = np.clip(trace.time_min, time_min[0], time_min[-1])
    covered = np.diff(edges)[np.diff(trace.time_min) <= widest_gap_min].sum()
    return float(100 * covered / (time_min[-1] - time_min[0]))


def _shifted_from_median(runs: Sequence[Run], references: Sequence[Trace]) -> list[Run]:
    """A shift is told from the middle of the references, not from the one that served for alignment."""
    shifts = [run.shift_percent for run in runs if run.trace in references and run.shift_percent is not None]
    middle = float(np.median(shifts)) if len(shifts) > 2 else 0.0
    return [
        run if run.shift_percent is None else replace(run, shift_percent=run.shift_percent - middle) for run in runs
    ]
