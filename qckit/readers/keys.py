"""TOML files of keys (study, specification) to their models, with every problem in plain words."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from qckit.model.errors import Problem, Refusal, Unreadable, did_you_mean, refusal
from qckit.model.wording import listed, quoted
from qckit.readers import limits
from qckit.readers.source import Source
from qckit.readers.tables.text import decode

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]


def read_toml(source: Source) -> dict[str, Any]:
    """Numbers with a point come as Decimal, so that they keep their digits."""
    text, _ = decode(source.read(limits.KEYS_FILE_BYTES), source.name)
    try:
        return tomllib.loads(text.replace("\u00a0", " "), parse_float=Decimal)
    except RecursionError:
        raise refusal(
            source.name, "its brackets are nested too deeply", "Check that it is the right file", code="too-large"
        ) from None
    except (ValueError, ArithmeticError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        raise refusal(source.name, f"this is not valid TOML: {error}", _toml_remedy(line), code="bad-toml") from error


def validate(model: type[Model], data: Mapping[str, Any], file: str, within: str = "") -> Model:
    """`within` says where `data` lies in the file, if it is not the whole of it."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise Refusal(*(_problem(model, data, details, file, within) for details in error.errors())) from None


def _toml_remedy(line: str) -> str:
    if re.search("[“”„‘’]", line):
        return 'Replace the curly quotes with straight ones (")'
    if "\\" in line:
        return "Write a path with / in place of \\, or put it in single quotes"
    return f'Correct {quoted(line.strip()) if line.strip() else "it"}: text stands in quotes, like key = "text"'


def _problem(model: type[BaseModel], data: Any, error: ErrorDetails, file: str, within: str) -> Problem:
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        known, location = list(_keys_at(model, location[:-1])), location[:-1]
        cause = f"{quoted(error['loc'][-1])} is not a known key"
        choices = f"The keys here are {listed(known, 40)}" if known else "Take it out: there are no keys to give here"
        remedy = did_you_mean(str(error["loc"][-1]), known) + choices
    elif kind == "missing":
        cause, remedy, location = f"the key {quoted(location[-1])} is missing", "Add it", location[:-1]
        if error["loc"] == ("specification",):
            remedy = 'Name the specification file, or write specification = "none" for a study without rules'
    elif kind == "value_error":
        cause, _, remedy = error["msg"].removeprefix("Value error, ").rpartition(". ")
        cause, remedy = (cause, remedy) if cause else (remedy, "Correct it")
    elif kind == "string_pattern_mismatch" and location[-1] == "id":
        cause, remedy = f"{quoted(error['input'])} cannot be an id", "Use letters, digits, - and _ only"
    else:
        cause = f"{quoted(error['input'])} cannot be used here"
        remedy = re.sub(r"^(Input|String|List|Value) should", "It should", error["msg"])
        remedy = re.sub(r"a valid dictionary.*", "a table of keys", remedy).replace("a valid string", "text in quotes")
        remedy = remedy.replace(" after validation", "")
    return Problem(file, cause, remedy, ", ".join(filter(None, (within, *_place(data, location)))), code=_code(error))


def _code(error: ErrorDetails) -> str:
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Unreadable):
        return cause.code
    return "missing-key" if error["type"] == "missing" else "bad-key"


def _place(data: Any, location: Location) -> Iterator[str]:
    """`rule 3 (qc/HMW), limit`, leaving out the steps that pydantic adds for its own unions."""
    for step, following in zip(location, (*location[1:], None), strict=False):
        if isinstance(data, list) and isinstance(step, int) and step < len(data):
            data = data[step]
        elif isinstance(data, Mapping) and step in data:
            data = data[step]
            if isinstance(following, int) and isinstance(data, list) and following < len(data):
                item = data[following]
                name = item.get("id") or item.get("attribute") if isinstance(item, dict) else None
                yield f"{step} {following + 1}" + (f" ({name})" if name else "")
            else:
                yield str(step)


def _keys_at(model: type[BaseModel], location: Location) -> Iterator[str]:
    for step in location:
        if isinstance(step, str) and step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
    return iter(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
