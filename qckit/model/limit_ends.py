"""An acceptance limit: its ends, its unit, and how a result is rounded before it is compared."""

from dataclasses import dataclass, replace
from decimal import Decimal

from qckit.model.decimals import EXACT, round_half_up
from qckit.model.units import power_of_ten


@dataclass(frozen=True)
class Limit:
    """`report result` has neither end. The ends keep their digits, since 2.0 is not 2."""

    text: str
    low: Decimal | None = None
    high: Decimal | None = None
    unit: str | None = None
    decimals: int | None = None
    """What a result is rounded to: 1 for 2.0, and -3 for 1.2 x 10^4. None for a limit that is exact, such as 10²."""
    excludes_low: bool = False
    excludes_high: bool = False

    @property
    def ends(self) -> list[Decimal]:
        return [end for end in (self.low, self.high) if end is not None]

    def rounded(self, number: Decimal) -> Decimal:
        """Return a result in the limit's unit as it is compared."""
        if self.decimals is None:
            return number
        return round_half_up(number, self.decimals)

    def in_unit(self, unit: str | None) -> "Limit | None":
        """Return the limit converted to another unit, or None where the units clash. No unit converts to any."""
        if not (self.unit and unit):
            return replace(self, unit=unit or self.unit)
        power = power_of_ten(self.unit, unit)
        if power is None:
            return None
        return replace(
            self,
            low=_scaled(self.low, power),
            high=_scaled(self.high, power),
            unit=unit,
            decimals=None if self.decimals is None else self.decimals - power,
        )


def _scaled(end: Decimal | None, power: int) -> Decimal | None:
    return None if end is None else end.scaleb(power, EXACT)
