"""A review's conclusion on one subject, and how its numbers are kept and written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

import pandas as pd

from qckit.model.decimals import Number, plain, readable, round_half_up, to_decimal
from qckit.model.record import Finding
from qckit.model.section import Listing, Paragraph
from qckit.model.verdict import SEVERITY, Verdict
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.drawing import without_empty_columns
from qckit.procedures.shared.reviewing.results import Subject

Figures = dict[str, float | int | str | None]
Item = TypeVar("Item", bound="Conclusion")
MOST_CHARTS = 24
"""Charts of single attributes in one review's section. Those that need attention come first."""
_CHARTS_OF_AN_ASIDE = 4
_VERDICTS = {
    **dict.fromkeys(("within", "equivalent", "supported"), Verdict.CONFORMS),
    **dict.fromkeys(("outside", "different", "not-supported"), Verdict.DOES_NOT_CONFORM),
    **dict.fromkeys(("too-few-lots", "not-shown", "no-limit"), Verdict.INCONCLUSIVE),
    **dict.fromkeys(("signal", "no-signal", "estimated", "no-crossing"), Verdict.NOT_JUDGED),
}


@dataclass(frozen=True)
class Conclusion:
    subject: Subject
    outcome: str
    why: str
    figures: Figures
    alert: bool

    @property
    def verdict(self) -> Verdict:
        return _VERDICTS[self.outcome]

    @property
    def needs_attention(self) -> bool:
        return self.alert or self.verdict in (Verdict.DOES_NOT_CONFORM, Verdict.INCONCLUSIVE)

    @property
    def urgency(self) -> tuple[bool, int]:
        """A sort key: failures, then what is open, then alerts, then the rest."""
        return not self.needs_attention, SEVERITY[self.verdict]

    @property
    def words(self) -> str:
        return self.outcome.replace("-", " ").capitalize()


def in_tier_order(conclusions: Sequence[Item]) -> list[Item]:
    return sorted(conclusions, key=lambda one: (one.subject.tier is None, one.subject.tier))


def findings_of(context: ReviewContext, conclusions: Sequence[Conclusion]) -> list[Finding]:
    return [
        context.finding(
            one.subject.attribute,
            one.outcome,
            one.figures,
            one.verdict,
            one.why,
            alert=one.alert,
            condition=one.subject.condition,
            time=one.subject.time,
        )
        for one in conclusions
    ]


def findings_table(conclusions: Sequence[Conclusion]) -> pd.DataFrame:
    rows = [
        place_of(one.subject)
        | {"unit": one.subject.unit, "tier": one.subject.tier, "outcome": one.outcome, "why": one.why}
        | one.figures
        for one in conclusions
    ]
    names = dict.fromkeys(name for row in rows for name in row)
    return pd.DataFrame({name: [row.get(name) for row in rows] for name in names}, dtype=object)


def listing_of(headers: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> Listing:
    return without_empty_columns(Listing("Figures", headers, rows, caption))


def place_of(subject: Subject) -> dict[str, object]:
    return {"attribute": subject.attribute, "condition": subject.condition, "time": subject.time}


def chosen(conclusions: Sequence[Item], most: int) -> tuple[list[Item], list[Paragraph]]:
    """At most `most` in their order, the most urgent before any other, and a sentence if any is left out."""
    if len(conclusions) <= most:
        return list(conclusions), []
    ranks = sorted(range(len(conclusions)), key=lambda n: conclusions[n].urgency)[:most]
    sentence = f"{most} of {len(conclusions):,} are drawn, first those that need attention; the tables have them all."
    return [conclusions[n] for n in sorted(ranks)], [Paragraph(sentence)]


def to_chart(context: ReviewContext, conclusions: Sequence[Item]) -> tuple[list[Item], list[Paragraph]]:
    """A review that only alerts is an aside in its report, and draws little that needs no attention."""
    wanted = max(_CHARTS_OF_AN_ASIDE, sum(one.needs_attention for one in conclusions))
    return chosen(conclusions, MOST_CHARTS if context.step.decides else min(wanted, MOST_CHARTS))


def figure(number: Number | None) -> float | None:
    """Decimal arithmetic is the same everywhere; a float is cut to the digits on which platforms agree."""
    return None if number is None else float(number) if isinstance(number, Decimal) else float(f"{number:.10g}")


def by_end(columns: Mapping[str, Sequence[Decimal]]) -> Figures:
    """Figures of plain numbers. Of ranges there is no one such figure, but one for each end."""
    figures: Figures = {name: figure(column[0]) if len(column) == 1 else None for name, column in columns.items()}
    for name, column in columns.items():
        if len(column) == 2:
            figures |= {f"{name}_lower_ends": figure(column[0]), f"{name}_upper_ends": figure(column[1])}
    return figures


def written(number: Number | str | None, spread: Number | None = None) -> str:
    """For the eye: to the decimal that shows three digits of `spread`, or else to four digits."""
    if number is None or isinstance(number, str):
        return number or "–"
    if not spread or not -12 < to_decimal(spread).adjusted() < 12:
        return readable(number)
    return plain(round_half_up(to_decimal(number), max(0, 2 - to_decimal(spread).adjusted())))


def span(low: Number | None, high: Number | None) -> str:
    if low is None or high is None:
        return f"≥ {written(low)}" if low is not None else f"≤ {written(high)}" if high is not None else "–"
    width = to_decimal(high) - to_decimal(low)
    return f"{written(low, width)} to {written(high, width)}"


def percent(share: Number) -> str:
    return f"{float(share) * 100:.6g} %"


def p_value(p: float | None) -> str:
    if p is None:
        return "–"
    return "<0.001" if p < 0.001 else f"{p:.3f}"
