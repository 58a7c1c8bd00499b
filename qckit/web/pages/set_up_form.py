"""Reading the form on which a run is set up."""

import re
from collections.abc import Iterator
from typing import IO, Any, TypeVar

import msgspec
from flask import request

from qckit.model.errors import refusal
from qckit.model.study import TWO_HEADERS
from qckit.services.set_up.changes import SetUpChange
from qckit.services.set_up.choices import RunChoice
from qckit.services.set_up.state import FileMapping, SetUp, mapping_of
from qckit.services.set_up.typed import TypedResult
from qckit.web.pages.forms import typed

Decoded = TypeVar("Decoded")
_READ_KEYS = ("sheet", "block", "header_row", "encoding", "delimiter", "decimal", "date_format")
_HEADER = "header:"
"""Stands before a header in a list of columns, so that none is taken for `none` or for the empty choice."""


def choice() -> RunChoice:
    if not typed("choice"):
        raise refusal("request", "no product is chosen", "Choose the product and its method", code="bad-request")
    return _decoded(request.form["choice"], RunChoice)


def files() -> dict[str, IO[bytes]]:
    found: dict[str, IO[bytes]] = {}
    for part in request.files.getlist("file"):
        if part.filename in found:
            raise refusal(part.filename, "two files have this name", "Rename one of them", code="ambiguous-file")
        if part.filename:
            found[part.filename] = part.stream
    return found


def change(upload: str) -> SetUpChange:
    """Nothing is run unless the person has seen how it is read."""
    form = request.form
    added = files()
    uses = dict(zip(form.getlist("name"), form.getlist("use"), strict=False))
    has_changed = bool(added) or bool(typed("changed"))
    runs = typed("action") == "run" and not has_changed
    mappings = {}
    lot_of = {}
    for number, id in enumerate(form.getlist("analysis")):
        prefix = f"{number}."
        if typed(f"{prefix}changed"):
            mappings[id] = _mapping(prefix)
        elif runs or typed(f"{prefix}origin") == "chosen":
            mappings[id] = _decoded(form.get(f"{prefix}mapping", "{}"), dict[str, Any])
        if lot := typed(f"{prefix}lot"):
            lot_of[id] = lot
    set_up = SetUp(choice(), uses, mappings, lot_of, _entries("test"), _entries("reference"))
    form_id = typed("form_id") if runs else None
    return SetUpChange(set_up, upload, added, list(_typed_results()), runs, typed("reason"), form_id)


def _mapping(prefix: str) -> FileMapping:
    form = request.form
    layout = typed(f"{prefix}layout") or "long"
    columns = {}
    for field, chosen in form.items():
        if field.startswith(f"{prefix}column.") and chosen:
            header = chosen.removeprefix(_HEADER) if chosen.startswith(_HEADER) else ""
            columns[field.removeprefix(f"{prefix}column.")] = header
    if (first := form.get(f"{prefix}analysis_column")) and columns.get("attribute"):
        columns["attribute"] = first.removeprefix(_HEADER) + TWO_HEADERS + columns["attribute"]
    if typed(f"{prefix}diluted"):
        columns["dilution"] = ""
    read: dict[str, Any] = {key: text for key in _READ_KEYS if (text := form.get(f"{prefix}read.{key}"))}
    if read.get("header_row", "").isdecimal():
        read["header_row"] = int(read["header_row"])
    where = {}
    for header, text in zip(form.getlist(f"{prefix}where"), form.getlist(f"{prefix}kept"), strict=False):
        if header:
            where[header.removeprefix(_HEADER)] = [entry.strip() for entry in text.split(";")]
    units = zip(form.getlist(f"{prefix}unit_of"), form.getlist(f"{prefix}unit"), strict=False)
    across = typed(f"{prefix}time_unit") if layout == "time" else None
    keys = {
        "columns": columns,
        "wide": None if layout == "long" else form.getlist(f"{prefix}wide") or ["*"],
        "across": None if layout in ("long", "wide") else across or layout,
        "where": where,
        "units": {test: unit.strip() for test, unit in units if unit.strip()},
        "repeats": "replicates" if typed(f"{prefix}repeats") else None,
        "read": read,
    }
    return mapping_of(keys)


def _typed_results() -> Iterator[TypedResult]:
    columns = [request.form.getlist(f"typed.{name}") for name in TypedResult.__struct_fields__]
    for cells in zip(*columns, strict=False):
        if (result := TypedResult(*(cell.strip() for cell in cells))).value:
            yield result


def _entries(field: str) -> list[str]:
    return [entry.strip() for entry in re.split(r"[;,\n]", request.form.get(field, "")) if entry.strip()]


def _decoded(text: str, kind: type[Decoded]) -> Decoded:
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.DecodeError:
        raise refusal("request", "the form cannot be read", "Open the page again", code="bad-request") from None
