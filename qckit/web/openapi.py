"""The OpenAPI description, made from the table of operations and the types of their services."""

import inspect
from dataclasses import dataclass
from functools import cache
from typing import Any

import msgspec

from qckit.api.operations import EVERYONE, LABORATORY, OPERATIONS
from qckit.api.wire import About, Refused, RunState, UploadForm
from qckit.services.requests import OfRecord
from qckit.version import __version__

Schema = dict[str, Any]
_BINARY = {"type": "string", "contentMediaType": "application/octet-stream"}
_INTRODUCTION = (
    "The services of the command line. Send your personal token as a bearer token. A token signs nothing: "
    "a request that signs also has your id and passphrase. Each operation names its roles under x-roles."
)


@dataclass(frozen=True)
class _Route:
    method: str
    path: str
    summary: str
    roles: tuple[str, ...]
    request: Any
    answer: Any


@cache
def description() -> Schema:
    routes = _routes()
    types = list(
        dict.fromkeys([Refused, UploadForm, *(kind for route in routes for kind in (route.request, route.answer))])
    )
    made, components = msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")
    schemas = dict(zip(types, made, strict=True))
    paths = {route.path: {route.method: _operation(route, schemas)} for route in routes}
    _add_particulars(paths, schemas)
    schemes = {"token": {"type": "http", "scheme": "bearer"}, "passphrase": {"type": "http", "scheme": "basic"}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "qckit", "version": __version__, "description": _INTRODUCTION},
        "security": [{"token": []}],
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": schemes},
    }


def _routes() -> list[_Route]:
    routes = [
        _Route("get", "/api/about", "Who you are, and the site's release and limits.", EVERYONE, None, About),
        _Route("post", "/api/uploads", "Record files, and queue the run of their study.", LABORATORY, None, RunState),
        _Route("get", "/api/uploads/{id}", "How far an upload's run has come.", EVERYONE, None, RunState),
        _Route("post", "/api/export", "One record as a zip.", EVERYONE, OfRecord, None),
    ]
    for one in OPERATIONS:
        summary = (inspect.getdoc(one.service) or one.name.replace("-", " ").capitalize()).splitlines()[0]
        routes.append(_Route("post", f"/api/{one.name}", summary, one.roles, one.request_type, one.answer_type))
    return routes


def _operation(route: _Route, schemas: dict[Any, Schema]) -> Schema:
    operation: Schema = {
        "operationId": route.path.removeprefix("/api/").replace("/{id}", "-state"),
        "summary": route.summary,
        "x-roles": route.roles,
        "responses": {
            "200": {"description": "The answer.", **_json(schemas[route.answer])},
            "default": {"description": "A refusal, with every problem.", **_json(schemas[Refused])},
        },
    }
    if route.request:
        operation["requestBody"] = {"required": True, **_json(schemas[route.request])}
    return operation


def _add_particulars(paths: Schema, schemas: dict[Any, Schema]) -> None:
    form = {
        "type": "object",
        "properties": {"options": schemas[UploadForm], "file": {"type": "array", "items": _BINARY}},
    }
    upload = paths["/api/uploads"]["post"]
    upload["requestBody"] = {"required": True, "content": {"multipart/form-data": {"schema": form}}}
    upload["responses"]["202"] = upload["responses"].pop("200")
    paths["/api/uploads/{id}"]["get"]["parameters"] = [
        {"name": "id", "in": "path", "required": True, "schema": {"type": "string"}},
        {"name": "wait", "in": "query", "description": "Seconds to wait for its end.", "schema": {"type": "integer"}},
    ]
    paths["/api/export"]["post"]["responses"]["200"]["content"] = {"application/zip": {"schema": _BINARY}}
    paths["/api/token"]["post"]["security"] = [{"token": []}, {"passphrase": []}]
    health = {"operationId": "health", "security": [], "responses": {"200": {"description": "The store answers."}}}
    paths["/healthz"] = {"get": health}


def _json(schema: Schema) -> Schema:
    return {"content": {"application/json": {"schema": schema}}}
