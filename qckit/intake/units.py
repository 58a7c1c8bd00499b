"""The unit of each result, and of the numbers that go with it."""

from collections.abc import Mapping

import pandas as pd

from qckit.intake.cells import objects, repeated
from qckit.intake.schema import TableSchema
from qckit.model.decimals import EXACT
from qckit.model.errors import Unreadable
from qckit.model.names import folded
from qckit.model.notes import Notes
from qckit.model.study import AnalysisStep
from qckit.model.units import power_of_ten
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import split_loose_unit, split_unit
from qckit.readers.tables.numbers import StoredNumber
from qckit.readers.tables.table import Objects

Faults = dict[tuple[int, str], Unreadable]
"""By position and column."""


def _given_unit_key(name: str, header: str, step: AnalysisStep) -> str | None:
    """The key of `units` that speaks of this attribute: as written, else in any case or with the analysis's id."""
    if exact := [key for key in (name, header) if key in step.units]:
        return exact[0]
    return next((key for key in step.units if folded(key.removeprefix(f"{step.id}/")) == folded(name)), None)


def caution_of_idle_units(frame: pd.DataFrame, column: str, step: AnalysisStep, notes: Notes) -> None:
    """A misspelt key would leave its attribute in the unit of `set`."""
    places = set(zip(frame[column], frame["source_header"], strict=True))
    used = {_given_unit_key(str(name), header, step) for name, header in places}
    if idle := [quoted(key) for key in step.units if key not in used]:
        notes.caution(f"{step.id}: `units` names {listed(idle)}, which the input does not have.")


def settle_units(
    parsed: dict[str, Objects],
    cells: Mapping[str, Objects],
    headers: Objects,
    wide: tuple[str, str],
    step: AnalysisStep,
) -> Faults:
    """The cell, its header and a unit column must agree. `units`, then `set`, fill in where they say nothing."""
    names = parsed[wide[0]]
    values = parsed[wide[1]]
    in_header = {header: split_loose_unit(header)[1] for header in set(headers.tolist())}
    stated = parsed["unit"] if "unit" in cells else repeated(None, len(names))
    if (
        all(stated.tolist())
        and not any(in_header.values())
        and not any(getattr(value, "unit", None) for value in values)
    ):
        return {}
    places = set(zip(names, headers, strict=True)) if step.units else ()
    given = {place: step.units[key] for place in places if (key := _given_unit_key(str(place[0]), place[1], step))}
    units = []
    faults = {}
    fallback = step.set.get("unit")
    for position, (name, value, header, unit) in enumerate(zip(names, values, headers, stated, strict=True)):
        for other in (in_header[header], getattr(value, "unit", None)):
            if other and unit and power_of_ten(other, unit) != 0:
                cause = f"the result has two units, {quoted(unit)} and {quoted(other)}"
                faults[position, wide[1]] = Unreadable(cause, "Keep only the right one", code="unit-clash")
            unit = unit or other
        units.append(unit or (given and given.get((name, header))) or fallback)
    parsed["unit"] = objects(units)
    return faults | _lost_percent_formats(names, cells.get(wide[1], objects([])), parsed["unit"], wide[1])


def _lost_percent_formats(names: Objects, cells: Objects, units: Objects, column: str) -> Faults:
    """Among cells that store 2.5 % as 0.025, a plain 0.025 may have lost its format."""
    stored = [(position, cell) for position, cell in enumerate(cells) if isinstance(cell, StoredNumber)]
    formatted = {names[position] for position, cell in stored if cell.percent}
    return {
        (position, column): Unreadable(
            f"{cell} may be {cell} % or {cell.value.scaleb(2):f} %, since the others are formatted as percentages",
            "Give all its cells one format",
            code="ambiguous-number",
        )
        for position, cell in stored
        if names[position] in formatted and not cell.unit and units[position] == "%" and 0 < cell.value <= 1
    }


def convert_decimals(
    parsed: dict[str, Objects], cells: Mapping[str, Objects], headers: Mapping[str, str], schema: TableSchema
) -> Faults:
    """To the column's own unit, or else the result's: an `LOD (%)` of 0.5 is not 0.5 ppm."""
    faults: Faults = {}
    for column in [column for column in schema.columns if column.kind == "decimal" and column.name in headers]:
        if not (column.unit or (schema.wide and "unit" in parsed)):
            continue
        numbers = parsed[column.name]
        in_header = split_unit(headers[column.name])[1]
        targets = repeated(column.unit, len(numbers)) if column.unit else parsed["unit"]
        for position, (cell, target) in enumerate(zip(cells[column.name], targets, strict=True)):
            unit = getattr(cell, "unit", None) or in_header
            if not unit or not target or numbers[position] is None:
                continue
            # An uncertainty in % of a result in ppm is far more likely relative than absolute.
            relative = column.name == "uncertainty" and unit == "%" != target
            if (power := power_of_ten(unit, target)) is None or relative:
                cause = f"the {column.name} is in {quoted(unit)}, not {quoted(target)}"
                faults[position, column.name] = Unreadable(cause, f"Give it in {target}", code="unit-clash")
            else:
                numbers[position] = numbers[position].scaleb(power, EXACT)
    return faults
