"""The lots as rows and the attributes as columns, with shares of one whole turned into log ratios."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from pydantic import Field, StrictBool, StrictInt

from qckit.model.keys import Labels
from qckit.model.names import matches_any
from qckit.model.spectrum import Floats
from qckit.model.units import power_of_ten
from qckit.model.wording import listed
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.results import Subject
from qckit.procedures.shared.reviewing.series import Series
from qckit.procedures.shared.reviewing.settings import ComparisonSettings, Probability, Share
from qckit.science.arrays import Flags
from qckit.science.statistics.multivariate import centred_log_ratios
from qckit.science.statistics.summary import rounding_step

_ROUNDING_OF_A_TOTAL = 1.5
"""Rounded shares of one whole sum to 100 within this many points."""


class Settings(ComparisonSettings):
    outlier_gate: StrictBool = True
    """The test lots do not pass if they pass only because of outliers among the reference lots."""
    confidence: Probability = 0.99
    """The confidence level of the limit, for each single test lot."""
    components: StrictInt | None = Field(default=None, ge=1)
    """The largest number of principal components to use. By default all are used, or fewer if there are few
    reference lots."""
    shares: Labels | None = None
    """The attributes, or patterns, that are parts of one whole. They are compared as log ratios. Write `[]` for
    none. By default they are the results in % of one analysis or family, if they add up to 100 in every reference
    lot."""
    share_inside: Share = Decimal(1)
    """The fraction of the test lots that must be inside. 1 means all."""
    min_reference_lots: StrictInt = Field(default=10, ge=4)
    """The number of reference lots that is needed."""


@dataclass(frozen=True)
class Matrix:
    """Only lots that have a number for every attribute are here."""

    subjects: Sequence[Subject]
    lots: Sequence[str]
    is_reference: Flags
    ends: Sequence[Floats]
    """The results; of ranges, their lower ends and their upper ends."""
    steps: Floats
    """To what each attribute is rounded."""
    wholes: Sequence[Sequence[int]]
    """The columns of each set of shares."""

    def transformed(self, results: Floats) -> Floats:
        """Return the results with log ratios for shares. A share of 0 counts as half a step of its rounding."""
        numbers = results.copy()
        for whole in map(list, self.wholes):
            numbers[:, whole] = centred_log_ratios(np.maximum(results[:, whole], self.steps[whole] / 2))
        return numbers

    def has_other_total(self, results: Floats, reference: Flags) -> Flags:
        """Mark the lots whose shares do not add up as the reference lots' do. Log ratios cannot see that."""
        differs = np.zeros(len(results), dtype=bool)
        for whole in map(list, self.wholes):
            totals = results[:, whole].sum(axis=1)
            usual = totals[reference]
            differs |= np.abs(totals - usual.mean()) > max(_ROUNDING_OF_A_TOTAL, 5 * usual.std(ddof=1))
        return differs


def matrix_of(context: ReviewContext, each_series: Sequence[Series], settings: Settings, remarks: Remarks) -> Matrix:
    """Join the attributes of one condition and time point."""
    columns = [{value.lot: value.ends for value in series.values if value.ends} for series in each_series]
    complete = set(context.lots).intersection(*columns)
    lots = [lot for lot in context.lots if lot in complete]
    is_reference = np.array([context.lots[lot] == "reference" for lot in lots], dtype=bool)
    shape = (len(columns), len(lots))
    lows = np.array([[float(column[lot][0]) for lot in lots] for column in columns]).reshape(shape).T
    highs = np.array([[float(column[lot][1]) for lot in lots] for column in columns]).reshape(shape).T
    ends = [lows] if np.array_equal(lows, highs) else [lows, highs]
    subjects = [series.subject for series in each_series]
    # A computed share has a dozen decimals, and half of such a step would be an absurd stand-in for zero.
    steps = np.array([max(rounding_step(pair[1] for pair in column.values()), 0.01) for column in columns])
    wholes = _wholes(context, subjects, lows[is_reference], highs[is_reference], settings)
    for whole in wholes:
        names = listed((subjects[column].name for column in whole), 4)
        remarks.add("Shares of one whole are compared as log ratios", names, caution=False)
    return Matrix(subjects, lots, is_reference, ends, steps, wholes)


def _wholes(
    context: ReviewContext, subjects: Sequence[Subject], lows: Floats, highs: Floats, settings: Settings
) -> list[list[int]]:
    if settings.shares is not None:
        named = [n for n, subject in enumerate(subjects) if matches_any(settings.shares, subject.attribute)]
        if len(named) == 1 or len({subjects[n].unit for n in named}) > 1:
            cause = "`shares` must name two or more attributes in one unit"
            raise context.refusal(cause, "Name every part of the whole, and nothing else")
        return [named] if named else []
    families: dict[str, list[int]] = {}
    for column, subject in enumerate(subjects):
        if not subject.unit or power_of_ten(subject.unit, "%") == 0:
            analysis, _, name = subject.attribute.partition("/")
            family = name.partition("/")[0] if "/" in name else ""
            families.setdefault(f"{analysis}/{family}", []).append(column)
    return [
        family
        for family in families.values()
        if len(family) > 1
        and len(lows)
        and (lows[:, family] >= 0).all()
        and (lows[:, family].sum(axis=1) <= 100 + _ROUNDING_OF_A_TOTAL).all()
        and (highs[:, family].sum(axis=1) >= 100 - _ROUNDING_OF_A_TOTAL).all()
    ]
