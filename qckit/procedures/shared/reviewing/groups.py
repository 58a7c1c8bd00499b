"""The figures that describe the two groups of a comparison. The table for a submission is drawn from them."""

import math
from collections.abc import Sequence

import numpy as np

from qckit.procedures.shared.reviewing.findings import Figures, figure
from qckit.procedures.shared.reviewing.series import LotValue, Series

GIVES = {
    "reference_mean, reference_sd, test_mean, test_sd": (
        "The mean and SD of each group. Empty if a lot's result is a range or has no number"
    ),
    "reference_min, reference_max, test_min, test_max": (
        'The lowest and highest result of each group. A censored one is shown as text, such as "<5"'
    ),
    "criterion": "The acceptance criterion, in words",
}


def group_figures(series: Series, criterion: str) -> Figures:
    """Return each group's mean, SD, minimum and maximum, with the criterion."""
    figures: Figures = {}
    for role, values in (("reference", series.reference), ("test", series.test)):
        figures |= {f"{role}_{name}": number for name, number in _describe(values).items()}
    return figures | {"criterion": criterion}


def _describe(values: Sequence[LotValue]) -> Figures:
    figures: Figures = dict.fromkeys(("mean", "sd", "min", "max"))
    if not values:
        return figures
    numbers = np.array([float(value.ends[0]) for value in values if value.ends and value.ends[0] == value.ends[1]])
    if len(numbers) == len(values):
        figures["mean"] = figure(math.fsum(numbers) / len(numbers))
        if len(numbers) > 1:
            figures["sd"] = figure(float((numbers - numbers[0]).std(ddof=1)))
    if any(value.censored and not value.results for value in values):
        return figures
    lowest = min(values, key=lambda value: value.low)
    # A lot that was quantified at 5 lies above one that is "<5".
    highest = max(values, key=lambda value: (value.stated or 0, value.low))
    figures["min"] = _censored_text(lowest) if lowest.censored else figure(lowest.low)
    figures["max"] = _censored_text(highest) if highest.censored else figure(highest.high)
    return figures


def _censored_text(value: LotValue) -> str:
    if len(value.results) == 1 or value.stated is None:
        return next(result for result in value.results if result.value is None).shown(6)
    return f"{'<' if value.high.is_finite() else '>'}{float(value.stated):.6g}"
