"""Many judgements laid out with the tests down the page, and the lots or time points across it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from qckit.model.measurement import sample_label
from qckit.model.record import Judgement
from qckit.model.time_points import in_months
from qckit.model.verdict import Verdict, worst

_ROOM_CHARACTERS = 70
"""What the columns of results may take of a page's width, beside the test, method and limit."""
_METHOD_CHARACTERS = 16
"""What they gain where the method stands under the test's name."""


@dataclass(frozen=True)
class Grid:
    title: str
    columns: list[str]
    rows: list[list[Judgement | None]]
    time_in_rows: bool
    crowded: bool
    """There is no room for a column of methods."""
    verdicts: Sequence[Verdict] = ()
    """The worst of each column; or its lot's, where the lot's history makes that worse than all its results."""


def grids_of(judgements: Sequence[Judgement], lot_verdicts: Mapping[str, Verdict]) -> list[Grid]:
    """None where a grid would be no shorter than a row for each judgement."""
    timed = [j for j in judgements if j.time]
    if len({j.time for j in timed}) <= 2:
        grids = _by_lot(judgements)
    else:
        grids = _by_lot([j for j in judgements if not j.time]) + min(_by_time(timed), _by_condition(timed), key=_lines)
    if 1.5 * _lines(grids) >= len(judgements):
        return []
    explained = {(j.lot, j.verdict) for j in judgements}
    by_history = {lot: verdict for lot, verdict in lot_verdicts.items() if (lot, verdict) not in explained}
    return [replace(grid, verdicts=_verdicts(grid, by_history)) for grid in grids]


def _verdicts(grid: Grid, by_history: Mapping[str, Verdict]) -> list[Verdict]:
    columns = ([j for j in column if j] for column in zip(*grid.rows, strict=True))
    return [worst(by_history.get(j.lot, j.verdict) for j in column) for column in columns]


def _by_lot(judgements: Sequence[Judgement]) -> list[Grid]:
    return _grouped(judgements, lambda j: ("", sample_label(j.lot, j.condition, j.time)))


def _by_time(judgements: Sequence[Judgement]) -> list[Grid]:
    return _grouped(judgements, lambda j: (f"Lot {sample_label(j.lot, j.condition)}", f"t = {j.time}"), over_time=True)


def _by_condition(judgements: Sequence[Judgement]) -> list[Grid]:
    """The lots across the page, and a row for each test and time."""
    return _grouped(judgements, lambda j: (j.condition or "Over time", j.lot), time_in_rows=True)


def _lines(grids: Sequence[Grid]) -> int:
    return sum(len(grid.rows) + 3 for grid in grids)


def _grouped(
    judgements: Sequence[Judgement],
    title_and_column: Callable[[Judgement], tuple[str, str]],
    over_time: bool = False,
    time_in_rows: bool = False,
) -> list[Grid]:
    groups: dict[str, dict[str, list[Judgement]]] = {}
    for j in judgements:
        title, column = title_and_column(j)
        groups.setdefault(title, {}).setdefault(column, []).append(j)
    return [
        _grid(title, {name: columns[name] for name in names}, time_in_rows)
        for title, columns in groups.items()
        for names in _split(columns, over_time)
    ]


def _split(columns: dict[str, list[Judgement]], over_time: bool) -> list[list[str]]:
    names = sorted(columns, key=_time_order) if over_time else list(columns)
    width = _column_width(columns)
    fits_crowded = width * len(names) <= _ROOM_CHARACTERS + _METHOD_CHARACTERS
    most = min(max(len(names) if fits_crowded else _ROOM_CHARACTERS // width, 3), 10)
    size = math.ceil(len(names) / math.ceil(len(names) / most))
    return [names[n : n + size] for n in range(0, len(names), size)]


def _column_width(columns: dict[str, list[Judgement]]) -> int:
    texts = [*columns, *(f"{j.reported or 'none'} ✓" for own in columns.values() for j in own)]
    return 2 + max(len(word) for text in texts for word in text.replace(" ✓", "✓✓").replace("t = ", "t=").split())


def _grid(title: str, columns: dict[str, list[Judgement]], time_in_rows: bool) -> Grid:
    rows: dict[tuple[int, str, str | None, str], list[Judgement | None]] = {}
    units = {(j.rule, j.attribute): j.unit for own in columns.values() for j in own if j.unit}
    for place, own in enumerate(columns.values()):
        for j in own:
            key = (
                j.rule,
                j.attribute,
                j.unit or units.get((j.rule, j.attribute)),
                j.time if j.time and time_in_rows else "",
            )
            rows.setdefault(key, [None] * len(columns))[place] = j
    tests = {test: place for place, test in enumerate(dict.fromkeys(key[:2] for key in rows))}
    ordered = [rows[key] for key in sorted(rows, key=lambda key: (key[0], tests[key[:2]], _time_order(key[3])))]
    crowded = _column_width(columns) * len(columns) > _ROOM_CHARACTERS
    return Grid(title, list(columns), ordered, time_in_rows, crowded)


def _time_order(column: str) -> float:
    return in_months(column.removeprefix("t = "))
