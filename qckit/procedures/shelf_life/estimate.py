"""From one attribute's results under one storage condition to a shelf life and an outcome."""

import math
from dataclasses import dataclass

from qckit.model.decimals import plain, readable
from qckit.model.shelf_life import rounded_down
from qckit.model.wording import counted, listed
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.courses import why_points_withheld
from qckit.procedures.shared.reviewing.findings import Conclusion, Figures, figure, percent
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.results import why_no_results
from qckit.procedures.shelf_life.batches import Storage, period_covered
from qckit.procedures.shelf_life.extrapolation import Allowance
from qckit.procedures.shelf_life.regression import (
    Bend,
    Crossing,
    Regression,
    look_for_bend,
    new_lots_that_do_worse,
    regress,
    with_lots,
)
from qckit.procedures.shelf_life.settings import Settings

_FIGURES = ("crossing", "supported", "model", "p_slopes", "p_intercepts", "limit", "side", "lot", "intercept", "slope")


@dataclass(frozen=True)
class Estimate(Conclusion):
    storage: Storage
    regression: Regression
    bend: Bend | None
    supported: float | None


@dataclass(frozen=True)
class _Evidence:
    """What the results show, before it is held against a claim."""

    crossing: float
    cap: float
    """The longest shelf life that the data allow, wherever the crossing is."""
    why: str
    remedy: str = "Later time points would settle it."


def estimate(
    context: ReviewContext, storage: Storage, allowed: Allowance, settings: Settings, remarks: Remarks
) -> Estimate:
    """Regress the lots, check the fit, and hold the shelf life against the claim."""
    covered = period_covered(storage.batches, settings.min_lots)
    cap = allowed.cap(covered, settings)
    withheld = _why_no_loq(storage, settings) or why_points_withheld(storage.points, settings)
    withheld = withheld or _why_no_logarithm(storage)
    regression = Regression([], settings.confidence)
    doubtful: list[str] = []
    if storage.points and not withheld:
        regression = regress(storage, cap, settings, remarks)
        if regression.first and storage.new_lots:
            horizon = min(regression.first.time, cap, float(settings.claim or math.inf))
            worse = new_lots_that_do_worse(storage, regression, horizon)
            doubtful = [lot for lot in worse if not _can_be_regressed(storage, lot)]
            if joining := [lot for lot in worse if lot not in doubtful]:
                storage = with_lots(storage, joining)
                regression = regress(storage, cap, settings, remarks)

    bend = evidence = None
    if first := regression.first:
        bend = look_for_bend(storage, regression, cap)
        evidence = _of_lines(storage, first, bend, covered, allowed, settings)
        if bend and bend.is_curve and not settings.test_fit:
            remarks.add("The results follow a curve, but a straight line is used", storage.subject.title)
    elif settings.accept_unquantified and _never_quantified(storage):
        why = f"Every result over {rounded_down(covered)} {settings.time_unit} is censored and within the limit."
        evidence = _Evidence(math.inf, covered, f"{why} That supports this period, and no more.")

    if reason := _why_no_estimate(context, storage, settings):
        outcome, why = reason
    elif evidence is None:
        outcome, why = "not-shown", withheld or "There are too few results to tell their scatter. Add time points."
    else:
        outcome, why = _judge(storage, evidence, settings)
    if doubtful:
        why += f" At the other lots' rate, the new lot {listed(doubtful, 4)} would be beyond the limit before then."
    if storage.new_lots:
        sentence = "Lots that have just been put on stability are not regressed"
        remarks.add(sentence, storage.subject.title, listed(storage.new_lots, 3), caution=False)

    supported = min(evidence.crossing, evidence.cap) if evidence else None
    censored = [point.value for point in storage.points if point.value.censored]
    figures: Figures = {
        **dict.fromkeys(_FIGURES),
        **(_figures(first) if first else {}),
        "supported": figure(supported),
        "covered": figure(covered),
        "lots": len(storage.batches),
        "results": len(storage.points),
        "censored": len(censored),
        "substituted": sum(value.ends is not None for value in censored),
        "p_curvature": figure(bend.p) if bend else None,
        "new_lots": len(storage.new_lots),
    }
    alert = bool(doubtful) or (outcome == "estimated" and first is not None and first.time < covered)
    return Estimate(storage.subject, outcome, why, figures, alert, storage, regression, bend, supported)


def _why_no_loq(storage: Storage, settings: Settings) -> str | None:
    if settings.accept_unquantified and storage.points and all(p.value.stated is None for p in storage.points):
        return "No result is quantified, but none says what it is below. Give `loq` in the table or the rule."
    return None


def _why_no_logarithm(storage: Storage) -> str | None:
    lots = (storage.batches | storage.new_lots) if storage.log else {}
    if names := [lot for lot, own in lots.items() if any(p.value.ends and p.value.ends[0] <= 0 for p in own)]:
        return f"The log scale needs results above zero, which {listed(names, 4)} do not have. Use the linear scale."
    return None


def _can_be_regressed(storage: Storage, lot: str) -> bool:
    return len({point.time for point in storage.new_lots[lot] if point.value.ends}) > 1


def _never_quantified(storage: Storage) -> bool:
    """Return whether every result, those of new lots too, is censored and wholly within every limit."""
    values = [point.value for points in (storage.batches | storage.new_lots).values() for point in points]
    within = (
        value.high <= bound.limit if bound.upper else value.low >= bound.limit
        for value in values
        for bound in storage.bounds
    )
    return bool(storage.points and storage.bounds) and all(value.censored for value in values) and all(within)


def _why_no_estimate(context: ReviewContext, storage: Storage, settings: Settings) -> tuple[str, str] | None:
    results = context.measurements[storage.subject.attribute]
    if not results:
        return "too-few-lots", why_no_results(context, storage.subject)
    if all(result.time is None for result in results):
        return "too-few-lots", 'No result has a time point. Name its column: columns = { time = "..." }.'
    if len(storage.batches) < settings.min_lots:
        found = counted(len(storage.batches), "test lot has", "test lots have")
        return "too-few-lots", f"{found} results at two or more time points; {settings.min_lots} are needed."
    if not storage.bounds:
        return "no-limit", "The specification has no limit that applies to it in storage. Add a rule."
    return None


def _of_lines(
    storage: Storage, first: Crossing, bend: Bend | None, covered: float, allowed: Allowance, settings: Settings
) -> _Evidence:
    unit = settings.time_unit
    band = f"The {percent(settings.confidence)} confidence limit" + (f" of lot {first.lot}" if first.lot else "")
    limit = storage.subject.with_unit(plain(first.bound.limit))
    if math.isinf(first.time):
        why = "The confidence limit never meets the specification's limit."
    elif first.time == 0:
        why = f"{band} is beyond {limit} from the start."
    else:
        why = f"{band} meets {limit} at {rounded_down(first.time)} {unit}."

    cap = allowed.cap(covered, settings)
    if bend and bend.is_curve and settings.test_fit:
        cap = min(covered, bend.crossing)
        why += f" But the results follow a curve (p = {bend.p:.1g}), so the straight line is not extrapolated."
        why += f" They support at most {rounded_down(min(cap, first.time))}."
        return _Evidence(first.time, cap, why, "Later time points, or another `scale`, would settle it.")
    if cap < first.time:
        why += f" Data over {rounded_down(covered)} {unit} support at most {rounded_down(cap)}."
    if not first.line.residual_sd:
        why += " The results lie exactly on their line, so the band has no width."
    if covered < min(first.time, float(settings.claim or math.inf)):
        why += allowed.why
    return _Evidence(first.time, cap, why)


def _judge(storage: Storage, evidence: _Evidence, settings: Settings) -> tuple[str, str]:
    if settings.claim is None:
        return "no-crossing" if math.isinf(evidence.crossing) else "estimated", evidence.why
    why = f"{evidence.why} The claim is {readable(settings.claim, 6)} {settings.time_unit}."
    # A line without scatter may meet its limit exactly at the claim, which the last digit of a float must not decide.
    claimed = float(settings.claim) * (1 - 1e-12)
    if evidence.crossing < claimed:
        return "not-supported", why
    if evidence.cap < claimed:
        return "not-shown", f"{why} {evidence.remedy}"
    if storage.gaps:
        return "not-shown", " ".join([*storage.gaps, why])
    if failing := storage.failing_new_lots:
        return "not-shown", f"{why} But the new lot {listed(failing, 4)} is already beyond the limit."
    return "supported", why


def _figures(first: Crossing) -> Figures:
    return {
        "crossing": figure(first.time) if math.isfinite(first.time) else None,
        "model": first.fit.model,
        "p_slopes": figure(first.fit.slopes.p) if first.fit.slopes else None,
        "p_intercepts": figure(first.fit.intercepts.p) if first.fit.intercepts else None,
        "limit": figure(first.bound.limit),
        "side": "upper" if first.bound.upper else "lower",
        "lot": first.lot,
        "intercept": figure(first.line.at(0.0)),
        "slope": figure(first.line.slope),
    }
