"""Time points whose unit stands outside their cell, and one time point under two spellings."""

import re
from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from qckit.intake.cells import is_empty, objects, repeated
from qckit.model.errors import Unreadable
from qckit.model.patterns import lazy_pattern
from qckit.model.result_key import condition_key, time_key
from qckit.model.time_points import elapsed, units_named_in
from qckit.model.wording import listed, quoted
from qckit.readers.tables.table import Objects, Table

_UNIT_STATED = lazy_pattern(
    r"(?:\b(?:times?|time ?points?|pull ?points?|intervals?|age|zeit(?:punkte?)?)(?: units?)?"
    r"(?: (?:is|are))?(?: (?:given|shown|expressed|stated))?(?: in |\s*[:=(\[]\s*|\t)|\bin |[(\[])([^\W\d]+)\b(?! ?\d)",
    re.IGNORECASE,
)
_UNIT_MENTIONED = lazy_pattern(r"(?:(\d+)[ -]?)?([^\W\d]{4,})")
_SHORTEST_PLAIN_WORD = 4
"""Shorter spellings, such as d or min, are units only where the title speaks of time."""


class TimeUnits:
    """The units that the files of one analysis state for their time points. None stands for no unit."""

    def __init__(self) -> None:
        self._by_file: dict[str, set[str | None]] = {}

    def add(self, file: str, units: Collection[str | None]) -> None:
        if units:
            self._by_file.setdefault(file, set()).update(units)

    @property
    def stated(self) -> set[str | None]:
        return set().union(*self._by_file.values())

    def of_file(self, file: str | None) -> str | None:
        """Return the unit of the bare time points of a file, or with None of the whole analysis, where it is plain."""
        stated = self._by_file.get(file or "") or self.stated
        return next(iter(stated)) if len(stated) == 1 else None


def unit_columns(table: Table) -> list[int]:
    return [n for name in ("time unit", "time units") for n in table.find(name)]


def stated_units(table: Table, index: int) -> Objects:
    """For each row, the units that the title, the header of the time points and a column of time units name."""
    for_all = frozenset(units_named_in(table.headers[index]) | _stated_in_titles(table.titles))
    if not (beside := unit_columns(table)):
        return repeated(for_all, len(table.text))
    codes, cells = pd.factorize(table.text[:, beside[0]])
    return objects(for_all | units_named_in(cell) for cell in cells)[codes]


def _stated_in_titles(titles: Sequence[str]) -> set[str]:
    """Return the weeks of `Time in weeks`, `Time unit: weeks` or `Results (weeks)`."""
    units: set[str] = set()
    for found in (found for title in titles for found in _UNIT_STATED.finditer(title)):
        if len(found[1]) >= _SHORTEST_PLAIN_WORD or not found[0].lower().startswith(("in ", "(", "[")):
            units |= units_named_in(found[1])
    return units


def _mentioned_in_titles(titles: Sequence[str], times: Objects) -> set[str]:
    """Return the weeks of `12-week study`, unless a bare time point is above 12 and so cannot be in weeks."""
    latest = max((time.number for text in pd.unique(times) if (time := elapsed(text)) and not time.unit), default=0)
    mentions = (found for title in titles for found in _UNIT_MENTIONED.finditer(title))
    return {unit for found in mentions if not found[1] or latest <= int(found[1]) for unit in units_named_in(found[2])}


def doubtful_units(table: Table, index: int, stated: Objects) -> Iterator[tuple[int, Unreadable]]:
    """By row, the bare time points whose unit the table leaves in doubt. They would pass for months."""
    beside = unit_columns(table)
    if not (beside or table.titles):
        return
    times = table.text[:, index]
    unit_cells = table.text[:, beside[0]] if beside else repeated("", len(times))
    anywhere = frozenset().union(*set(stated if beside else stated[:1]))
    mentioned = _mentioned_in_titles(table.titles, times)
    if not beside and len(anywhere) < 2 and (anywhere or mentioned <= {"months"}):
        return
    unreadable = {cell for cell in set(unit_cells) if cell and not units_named_in(cell)}
    remedy = "Give each time point one unit: days, weeks, months or years"
    for row, (text, cell, own) in enumerate(zip(times, unit_cells, stated, strict=True)):
        if not _is_bare(text):
            continue
        if cell in unreadable:
            yield row, Unreadable(f"{quoted(cell)} is no unit of time", remedy, code="time-unit")
        elif len(own) > 1 or (not own and anywhere - {"months"}):
            cause = f"the time point {quoted(text)} may be in {listed(sorted(own or anywhere))}"
            yield row, Unreadable(cause, remedy, code="time-unit")
        elif not own and mentioned - {"months"}:
            cause = f"the time points have no unit, and the title speaks of {listed(sorted(mentioned))}"
            yield row, Unreadable(cause, "Put the unit in the header, like Time (weeks)", code="time-unit")
            return


def _is_bare(text: str) -> bool:
    return bool((time := elapsed(text)) and time.number and not time.unit)


def needs_units(times: pd.Series, stated: Collection[str | None], named: Sequence[str]) -> bool:
    """A bare 6 under `Time (weeks)` stays as typed, unless it could meet a time point that has a unit."""
    if not set(stated) - {None, "months"}:
        return False
    return len(stated) > 1 or any(time.unit for text in (*times.unique(), *named) if (time := elapsed(text or "")))


def with_units(times: pd.Series, units: Objects) -> pd.Series:
    def spelled(text: str | None, own: frozenset[str]) -> str | None:
        time = elapsed(text or "")
        return f"{time.number} {min(own)}" if time and time.number and not time.unit and len(own) == 1 else text

    return pd.Series(list(map(spelled, times, units)), index=times.index, dtype=object)


def spelled_alike(frame: pd.DataFrame, test: Sequence[str]) -> pd.DataFrame:
    """Give one test of one sample one spelling: rows at T0 and Initial, or 5C and 5 °C, are repeats or replicates."""
    if is_empty(frame["time"]) and is_empty(frame["condition"]):
        return frame
    times = {text: time_key(text) for text in frame["time"].unique()}
    conditions = {text: condition_key(text) for text in frame["condition"].unique()}
    if len(set(times.values())) == len(times) and len(set(conditions.values())) == len(conditions):
        return frame
    first: dict[tuple[object, ...], tuple[str | None, str | None]] = {}
    rows = zip(*(frame[name] for name in ("condition", "time", "lot", *test)), strict=True)
    spellings = [
        first.setdefault((conditions[condition], times[time], *others), (condition, time))
        for condition, time, *others in rows
    ]
    return frame.assign(
        condition=pd.Series([condition for condition, _ in spellings], index=frame.index, dtype=object),
        time=pd.Series([time for _, time in spellings], index=frame.index, dtype=object),
    )
