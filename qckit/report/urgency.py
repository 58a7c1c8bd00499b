"""What needs a reader's attention first."""

from collections.abc import Iterable
from typing import NamedTuple

from qckit.model.record import Finding, Judgement
from qckit.model.verdict import Verdict

_BADGES = ("does-not-conform", "inconclusive", "alert", "conforms", "not-judged")
"""The most urgent first."""


class Headline(NamedTuple):
    """One answer on the first page."""

    text: str
    urgency: int

    @property
    def is_against(self) -> bool:
        """Whether it tells of something that does not conform or is inconclusive."""
        return self.urgency <= _BADGES.index("inconclusive")


def badge_of(row: Finding | Judgement) -> str:
    """Return the verdict; but `alert` for a row that raises one and does not make the verdict worse."""
    if row.alert and row.verdict in (Verdict.CONFORMS, Verdict.NOT_JUDGED):
        return "alert"
    return row.verdict.value


def urgency(row: Finding | Judgement) -> int:
    return _BADGES.index(badge_of(row))


def needs_attention(row: Finding | Judgement) -> bool:
    return urgency(row) <= _BADGES.index("alert")


def headline(text: str, rows: Iterable[Finding | Judgement]) -> Headline:
    """Return an answer that is as urgent as the worst of the rows that it tells of."""
    return Headline(text, min(map(urgency, rows)))
