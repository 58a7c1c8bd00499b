"""Whether the reference lots are what a comparison takes them for: normal, and free of outliers."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from qckit.model.wording import listed
from qckit.procedures.shared.reviewing.findings import Figures, figure
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.results import ZERO, Subject
from qckit.procedures.shared.reviewing.series import LotValue, shown
from qckit.science.statistics.assumptions import find_outliers, shapiro_wilk_p
from qckit.science.statistics.summary import rounding_step

SIGNIFICANCE = 0.05
_CLEAR = 0.01
"""Only an outlier this unlikely can stop a pass. At 5 %, good studies of many attributes would often be stopped."""
_GROSS = 0.001
"""An outlier this unlikely goes on the first page. At 5 %, forty good attributes would put two there."""
_ROUNDING_STEPS = 2.001
"""A lot this close to the median is no outlier: among coarsely rounded results, one step would look like one."""
GIVES = {
    "normality_p": "The p value of the Shapiro-Wilk test on the reference lots, on the scale used",
    "outliers": "The reference lots that are outliers at the 5 % level",
}
GATE_ADDS = "It does not pass where the test lots pass only because of an outlier among the reference lots."


@dataclass(frozen=True)
class Assumptions:
    subject: Subject
    normality_p: float | None
    outliers: Sequence[LotValue]
    clear_outliers: Sequence[LotValue] = ()
    """Those of them on which no pass may rest."""

    @property
    def figures(self) -> Figures:
        lots = ", ".join(value.lot for value in self.outliers)
        return {"normality_p": figure(self.normality_p), "outliers": lots or None}

    @property
    def named_outliers(self) -> str:
        return listed((f"{value.lot} ({shown(self.subject, value)})" for value in self.outliers), 10)

    @property
    def why_not_shown(self) -> str:
        """The reason to give where a pass rests on the outliers."""
        return (
            f"The test lots pass only because of an outlier among the reference lots: {self.named_outliers}. "
            "Correct the result, or leave the lot out with its reason under `exclude`."
        )

    def doubts(self, assumes_normal: bool = True) -> str:
        """Return sentences to add to a finding, each after a space."""
        if self.outliers:
            return f" Outlier among the reference lots: {self.named_outliers}."
        if assumes_normal and self.normality_p is not None and self.normality_p < SIGNIFICANCE:
            return f" The reference lots do not look normal on this scale (p = {self.normality_p:.2g})."
        return ""

    def without_outliers(self, values: Sequence[LotValue]) -> list[LotValue]:
        lots = {value.lot for value in self.clear_outliers}
        return [value for value in values if value.lot not in lots]


def check_reference(
    subject: Subject,
    reference: Sequence[LotValue],
    remarks: Remarks,
    *,
    log: bool = False,
    tests: int = 1,
) -> Assumptions:
    """Test the reference lots, and remark on their outliers. A censored lot counts at its substitute or its limit.

    `tests` is the number of attributes that share the risk, where they make one finding.
    """
    numbered = [(value, value.ends[1] if value.ends else value.stated) for value in reference]
    if 2 * sum(number is None for _, number in numbered) > len(numbered):
        # Where most lots are a bare ND, one large number must still stand out.
        numbered = [(value, number or ZERO) for value, number in numbered]
    usable = [(value, number) for value, number in numbered if number is not None and (number > 0 or not log)]
    if len(usable) < 3:
        return Assumptions(subject, None, [])
    numbers = [float(number) for _, number in usable]
    median = statistics.median(numbers)
    reach = _ROUNDING_STEPS * rounding_step(number for _, number in usable)
    ordinary = [abs(number - median) <= reach for number in numbers]
    if log:
        numbers = [math.log(number) for number in numbers]
    found = find_outliers(numbers, SIGNIFICANCE / tests, ordinary)
    all_known = len(usable) == len(reference) and all(value.ends for value in reference)
    checked = Assumptions(
        subject,
        normality_p=shapiro_wilk_p(numbers) if all_known else None,
        outliers=[usable[outlier.place][0] for outlier in found],
        clear_outliers=[usable[outlier.place][0] for outlier in found if outlier.p < _CLEAR / tests],
    )
    if found:
        gross = found[0].p < _GROSS / tests
        sentence = "Reference lots lie far from the others" if gross else "Reference lots may be outliers"
        lots = listed(value.lot for value in checked.outliers)
        remarks.add(f"{sentence}, and are kept in", subject.title, lots, caution=gross)
    return checked
