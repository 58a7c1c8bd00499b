"""Results that their own table calls failed. Whatever their values are, they cannot conform."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from qckit.model.measurement import Measurement
from qckit.readers.tables.header_names import key_without_bracket


class Statement(NamedTuple):
    words: str
    """Such as: the column "Status" says "OOS"."""
    file: str
    lot: str | None
    """None where only a sample sheet can tell it."""
    row: int | None
    """None where the statement has a row of its own, and so holds for the lot's results in all other rows."""
    tests: Collection[str] = ()
    """Where it speaks of one column, as `HMW status` does in a wide table, the keys that its results may have."""

    def concerns(self, result: Measurement) -> bool:
        """A result that a procedure has computed names no row, so any row of its lot concerns it."""
        if not result.file:
            return True
        is_in_row = result.file == self.file and self.row in (None, result.row)
        return is_in_row and (not self.tests or key_without_bracket(result.attribute) in self.tests)


def with_stated_failures(results: Sequence[Measurement], statements: Sequence[Statement]) -> Sequence[Measurement]:
    """Return an analysis's results, with `called_failed` set on those that a statement concerns."""
    if not statements:
        return results
    by_lot: dict[str | None, list[Statement]] = {}
    for statement in statements:
        by_lot.setdefault(statement.lot, []).append(statement)
    of_any_lot = by_lot.get(None, [])
    marked = []
    for result in results:
        own = [one for one in (*by_lot.get(result.lot, ()), *of_any_lot) if one.concerns(result)]
        marked.append(replace(result, called_failed=own[0].words) if own else result)
    return marked
