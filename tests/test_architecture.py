import ast
import json
import subprocess
import sys

import jsonschema
import pytest

import qckit
from qckit import procedures
from qckit.model.problem_codes import MEANINGS
from tests.support import ROOT
from tools.generate import generated_files

# A package may import itself and those in the rows below its own.
LAYERS = [
    {"__main__"},
    {"__init__", "plugin"},
    {"cli"},
    {"web"},
    {"api"},
    {"services"},
    {"history", "qualification"},
    {"engine"},
    {"procedures", "judge", "audit", "report"},
    {"intake", "storage"},
    {"readers", "science"},
    {"model", "version"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
NETWORK_LIBRARIES = {
    "socket",
    "ssl",
    "urllib",
    "urllib3",
    "http",
    "requests",
    "aiohttp",
    "cheroot",
    "authlib",
    "pg8000",
}
# Each reaches only what a site has configured, or the site that a person has named.
NETWORK = {
    "api/remote.py": {"http", "ssl"},
    "storage/postgres_log.py": {"ssl"},
    "web/provider.py": {"authlib", "requests"},
    "web/server.py": {"cheroot", "ssl"},
}
MODULES = sorted((ROOT / "qckit").rglob("*.py"))


def layer(path):
    return path.relative_to(ROOT / "qckit").parts[0].removesuffix(".py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_package_has_its_layer():
    assert {layer(path) for path in MODULES} <= set(RANK)


def test_imports_point_one_way():
    wrong = [
        f"{path.relative_to(ROOT)} imports {'.'.join(name)}"
        for path in MODULES
        for name in imports(path)
        if name[0] == "qckit" and name[1:] and name[1] != layer(path) and RANK[name[1]] <= RANK[layer(path)]
    ]
    assert wrong == []


def test_every_problem_has_a_known_code():
    given = {
        keyword.value.value
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        for keyword in node.keywords
        if keyword.arg == "code" and isinstance(keyword.value, ast.Constant)
    }
    assert given and given <= set(MEANINGS)


def test_only_the_report_draws():
    for path in MODULES:
        used = {name[0] for name in imports(path)}
        assert "matplotlib" not in used and ("report" in path.parts or "weasyprint" not in used), path
        assert layer(path) in ("report", "web") or "jinja2" not in used, path
        assert layer(path) == "web" or not used & {"flask", "werkzeug"}, path


def test_only_the_named_modules_use_the_network():
    found = {}
    for path in MODULES:
        # urllib.parse only takes text apart.
        if used := {name[0] for name in imports(path) if name[:2] != ["urllib", "parse"]} & NETWORK_LIBRARIES:
            found[path.relative_to(ROOT / "qckit").as_posix()] = used
    assert found == NETWORK


def test_help_imports_nothing_heavy():
    code = "import sys, qckit.cli; qckit.cli.exit_status(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert "click" in loaded and not {"numpy", "pandas", "pydantic", "matplotlib", "flask", "sqlalchemy"} & set(loaded)


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in qckit.__all__:
        assert getattr(qckit, name) is not None and name in manual


def test_generated_files_are_fresh():
    files = generated_files(ROOT)
    stale = [path for path, text in files.items() if not path.exists() or path.read_text(encoding="utf-8") != text]
    assert stale == [], "run `make generated`"
    assert set((ROOT / "schemas").rglob("*.json")) <= set(files)
    for path in (ROOT / "schemas").rglob("*.json"):
        jsonschema.Draft202012Validator.check_schema(json.loads(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize("name", procedures.names())
def test_every_procedure_describes_itself(name):
    procedure = procedures.load(name)
    assert procedure.name == name and procedure.method and procedure.gives
    procedure.settings.model_rebuild()
    assert all(field.description for field in procedure.settings.model_fields.values())
    page = ROOT / "docs/procedures" / f"{name.partition('@')[0]}.md"
    assert f"<!-- generated: {name.partition('@')[0]}@1 -->" in page.read_text(encoding="utf-8")
