"""What each procedure takes and gives, from its own description."""

import json
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from qckit import procedures
from qckit.intake.schema import TableSchema
from qckit.model.errors import Refusal, Unreadable
from qckit.procedures.base import Analysis, Review


@dataclass(frozen=True)
class Description:
    name: str
    title: str
    kind: Literal["analysis", "review"]
    takes: str
    method: str
    parts: dict[str, list[tuple[str, str]]]
    """Under each heading (columns, settings, measurements, tables), names and what they mean."""


def describe_procedures(name: str | None = None) -> list[Description]:
    """All procedures, or the one named; without `@version`, all its versions."""
    names = [known for known in procedures.names() if name in (None, known, known.partition("@")[0])]
    try:
        return [_describe(procedures.load(known)) for known in names or [name or ""]]
    except Unreadable as error:
        raise Refusal(error.at("procedures")) from None


def describe_keys(model: type[BaseModel]) -> list[tuple[str, str]]:
    model.model_rebuild()
    rows = []
    for name, field in model.model_fields.items():
        sentences = [" ".join((field.description or "").split())]
        if get_origin(field.annotation) is Literal:
            sentences.append(f"One of {', '.join(map(as_toml, get_args(field.annotation)))}.")
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if field.is_required():
            sentences.append("Required.")
        elif default not in (None, [], {}, ()) and not isinstance(default, BaseModel) and len(as_toml(default)) < 80:
            sentences.append(f"Default: {as_toml(default)}.")
        rows.append((name, " ".join(filter(None, sentences))))
    return rows


def _describe(procedure: Analysis[Any] | Review[Any]) -> Description:
    settings, gives, tables = (
        describe_keys(procedure.settings),
        list(procedure.gives.items()),
        list(procedure.tables.items()),
    )
    if isinstance(procedure, Review):
        parts = {"Settings": settings, "Figures": gives, "Outcomes": list(procedure.outcomes.items()), "Tables": tables}
        takes = "The measurements of the attributes that the review names."
    else:
        parts = {f"Columns of the {schema.name}": _columns(schema) for schema in procedure.schemas}
        parts |= {"Settings": settings, "Measurements": gives, "Tables": tables}
        takes = procedure.takes
    kind: Literal["analysis", "review"] = "review" if isinstance(procedure, Review) else "analysis"
    filled = {heading: rows for heading, rows in parts.items() if rows}
    return Description(procedure.name, procedure.title, kind, takes, procedure.method, filled)


def _columns(schema: TableSchema) -> list[tuple[str, str]]:
    rows = [
        ("lot", "The lot. Other sample columns are optional: condition, time, replicate, date, analyst, sample_set.")
    ] * schema.per_sample
    return rows + [(c.name, f"{c.description}.{'' if c.required else ' Optional.'}") for c in schema.own_columns]


def as_toml(value: object) -> str:
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False, default=str)
