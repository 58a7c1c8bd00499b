"""One attribute's lots in order: their control limits, signals and capability."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from qckit.model.units import is_amount
from qckit.model.wording import counted, listed
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.drawing import with_role
from qckit.procedures.shared.reviewing.findings import Conclusion, Figures, by_end, figure
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.results import INFINITY, ZERO, Subject, specified_limits, why_no_results
from qckit.procedures.shared.reviewing.series import LotValue, Series, counts_of, failed_lot_values, shown
from qckit.procedures.trend.order import in_order
from qckit.procedures.trend.settings import Settings
from qckit.procedures.trend.stages import Baseline, Signals, Stage, baseline_of, chart_stage
from qckit.science.statistics.control import capability

_SETTLED_LOTS = 10
_LOTS_FOR_OWN_LIMITS = 5
"""Until a later stage has this many lots, it keeps the limits of the stage before."""
Specified = tuple[Decimal | None, Decimal | None]


@dataclass(frozen=True)
class Charted(Conclusion):
    stages: Sequence[Stage]
    """The earliest first. Without the setting there is one, which has no name."""
    failed: Sequence[LotValue]
    specified: Specified
    """The specification's lower and upper limit."""
    under_review: Baseline | None
    """The last stage's test lots on their own, where other lots set the limits."""

    @property
    def signals(self) -> Signals:
        return {lot: rules for stage in self.stages for lot, rules in stage.signals.items()}


def trend_of(
    context: ReviewContext, series: Series, stage_of: Mapping[str, str], settings: Settings, remarks: Remarks
) -> Charted:
    """Chart one attribute. The figures are those of the last stage, and the signals those of all."""
    subject = series.subject
    values, order = in_order(context, series, remarks)
    stages = _stages(context, subject, values, stage_of, settings)
    last = stages[-1]
    outcome, why = _decide(context, series, stages, settings)
    if outcome == "not-shown" and (beyond := [value.lot for stage in stages for value in stage.beyond_history]):
        remarks.add("Lots lie beyond the whole history of censored results", subject.title, listed(beyond, 12))
    if last.baseline.limits and (without := [value.lot for value in values if not value.ends]):
        sentence = "Censored lots are left out of the limits, and checked by rule 1 alone"
        remarks.add(sentence, subject.title, listed(without, 3))

    rules = [rule for rule in context.rules_for(subject.attribute) if rule.holds_at(subject.condition, subject.time)]
    specified = specified_limits(rules, subject.unit)
    figures = stage_figures(last, specified)
    tested = [value for value in last.values if value.role == "test"]
    under_review = baseline_of(tested, False, settings) if tested != list(last.baseline.values) else None
    if under_review and under_review.limits:
        figures |= {f"test_{name}": number for name, number in _performance(under_review, specified).items()}
    signals = sum(len(stage.signals) for stage in stages)
    figures |= {"signals": signals if _is_charted(last) else None, "order": order} | counts_of(series)
    failed = failed_lot_values(context, subject)
    return Charted(subject, outcome, why, figures, bool(signals), stages, failed, specified, under_review)


def stage_figures(stage: Stage, specified: Specified) -> Figures:
    """Return a stage's limits, with the spread and capability of the lots that set them."""
    return _performance(stage.baseline, specified) | {"low": figure(stage.low), "high": figure(stage.high)}


def _performance(lots: Baseline, specified: Specified) -> Figures:
    """Of ranges, capability is that of the less favourable end."""
    centres = [own.centre for own in lots.limits]
    sigmas = [own.sigma for own in lots.limits]
    sds = [own.sd for own in lots.overall]
    figures = by_end({"centre": centres, "sigma": sigmas, "sd": sds})
    if lots.limits and specified != (None, None):
        for name, spreads in (("ppk", sds), ("cpk", sigmas)):
            indices = [capability(centre, spread, *specified) for centre, spread in zip(centres, spreads, strict=True)]
            figures[name] = figure(min((index for index in indices if index is not None), default=None))
    return figures


def _stages(
    context: ReviewContext,
    subject: Subject,
    values: Sequence[LotValue],
    stage_of: Mapping[str, str],
    settings: Settings,
) -> list[Stage]:
    is_never_negative = bool(subject.unit) and is_amount(subject.unit or "") and all(v.low >= 0 for v in values)
    floor = ZERO if settings.floor_at_zero and is_never_negative else -INFINITY
    if not stage_of or not values:
        baseline = baseline_of(values, "reference" in context.lots.values(), settings)
        return [chart_stage("", values, baseline, floor, settings)]
    stages: list[Stage] = []
    for name in settings.stages:
        if own := [value for value in values if stage_of[value.lot] == name]:
            baseline = baseline_of(own, any(value.role == "reference" for value in own), settings)
            if stages and len(baseline.values) < _LOTS_FOR_OWN_LIMITS:
                baseline = stages[-1].baseline
            stages.append(chart_stage(name, own, baseline, floor, settings))
    return stages


def _is_charted(stage: Stage) -> bool:
    return stage.low is not None or stage.high is not None


def _decide(context: ReviewContext, series: Series, stages: Sequence[Stage], settings: Settings) -> tuple[str, str]:
    if not series.values:
        return "too-few-lots", why_no_results(context, series.subject)
    for stage in stages:
        start = f"{stage.name}: " if stage.name else ""
        if not _is_charted(stage) and stage.baseline.withheld:
            return "not-shown", start + stage.baseline.withheld
        if not _is_charted(stage):
            return "too-few-lots", f"{start}Control limits need numbers from two or more {stage.baseline.noun}s."
    if series.lacking and not series.test:
        return "too-few-lots", "No test lot has a result. Add it."

    sentences = _named_signals([stage for stage in stages if stage.baseline.limits], settings)
    sentences += [_beyond_history(series.subject, stage) for stage in stages if stage.beyond_history]
    outcome = "signal" if sentences else "no-signal"
    sentences = sentences or [f"No signal in {counted(len(series.values), 'lot')}."]
    sentences += _doubts(stages)
    if series.lacking:
        sentences.append(series.why_lacking)
    return outcome, " ".join(sentences)


def _named_signals(stages: Sequence[Stage], settings: Settings) -> list[str]:
    flagged = [(v, stage.signals[v.lot]) for stage in stages for v in stage.values if v.lot in stage.signals]
    sentences = []
    for rule in settings.every_rule:
        names = [with_role(value.lot, value.role) for value, rules in flagged if rule in rules]
        if len(names) > 4:
            sentences.append(f"{settings.wording(rule)}: {len(names):,} lots, the last {names[-1]}.")
        elif names:
            sentences.append(f"{settings.wording(rule)}: {listed(names)}.")
    return sentences


def _beyond_history(subject: Subject, stage: Stage) -> str:
    named = listed((f"{value.lot} ({shown(subject, value)})" for value in stage.beyond_history), 12)
    return f"Beyond the whole history of censored results: {named}." if named else ""


def _doubts(stages: Sequence[Stage]) -> list[str]:
    """Return what weakens the last stage's limits."""
    baseline = stages[-1].baseline
    if len(stages) > 1 and baseline is stages[-2].baseline:
        return [f"{stages[-1].name} keeps the earlier limits until it has {_LOTS_FOR_OWN_LIMITS} lots to set its own."]
    if not baseline.limits:
        return ["Too many lots are censored for control limits, so only the extreme of the history is used."]
    if not any(own.sigma for own in baseline.limits):
        return [f"The {baseline.noun}s do not vary at all, so the limits have no width."]
    if baseline.overall[0].n < _SETTLED_LOTS:
        return [f"The limits rest on only {baseline.overall[0].n} lots."]
    return []
