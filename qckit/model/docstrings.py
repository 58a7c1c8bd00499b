"""The docstrings under a class's fields, which Python itself does not keep."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path


def field_docstrings(kind: type) -> dict[str, str]:
    """Return them by the field's name. A class has none unless it stands at the top level of a source file."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    if not (file and file.endswith(".py")):
        return {}
    return _docstrings_in(file).get(kind.__qualname__, {})


@cache
def _docstrings_in(file: str) -> dict[str, dict[str, str]]:
    try:
        module = ast.parse(Path(file).read_bytes())
    except OSError:
        return {}
    return {node.name: _of_class(node) for node in module.body if isinstance(node, ast.ClassDef)}


def _of_class(node: ast.ClassDef) -> dict[str, str]:
    docstrings = {}
    for statements in pairwise(node.body):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                docstrings[name] = inspect.cleandoc(text)
    return docstrings
