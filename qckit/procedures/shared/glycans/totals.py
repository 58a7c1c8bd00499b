"""How closely a stated total must agree with the abundances that it sums."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from qckit.model.decimals import decimals_of
from qckit.science.glycans.shares import ZERO

MOST_ROUNDING_SHARE = Decimal("0.005")
"""Rounding never explains a difference of more than this share of a total of glycans."""
_LEAST_ROUNDING_SHARE = Decimal("0.00001")
_WITH_POWER = re.compile(r"[0-9](?:[.,]([0-9]*))?[eE]([-+]?[0-9]{1,3})")

TOTAL_WORD = re.compile(
    r"(?:(?:grand ?)?totals?|overall|sum|summe|gesamt)(?: (?:peak )?areas?| glycans)?:?(?=\s*(?:[(\[].*[)\]]|%)?$)",
    re.IGNORECASE,
)


class Written(NamedTuple):
    number: Decimal
    text: str

    @property
    def last_digit(self) -> Decimal:
        """What one unit of the last digit is worth: 0.1 of 12.3, and 100,000 of 1.23E+07."""
        if found := _WITH_POWER.fullmatch(self.text):
            return Decimal(1).scaleb(int(found[2]) - len(found[1] or ""))
        return Decimal(1).scaleb(-decimals_of(self.number))


def rounding_slack(numbers: Iterable[Written], total: Decimal) -> Decimal:
    """Return how far rounding alone can move a sum from its total: half a last digit for each number."""
    halves = sum((own.last_digit / 2 for own in numbers), ZERO)
    return min(max(halves, total * _LEAST_ROUNDING_SHARE), total * MOST_ROUNDING_SHARE)
