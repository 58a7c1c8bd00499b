"""The manual's reference tables. A page asks for one by name, in a comment like `<!-- generated: Study -->`."""

import tomllib

from qckit.api.examples import example_names
from qckit.model import specification, study
from qckit.model.resources import resource
from qckit.services.catalogue import describe_keys
from tools.generate import procedure_tables
from tools.generate.markdown import keys_table, table
from tools.generate.size_limits import size_limits_tables

_PARTS_OF_PROCEDURE = {
    "": procedure_tables.settings_table,
    "columns": procedure_tables.columns_tables,
    "results": procedure_tables.results_tables,
    "versions": procedure_tables.versions_table,
}


def reference_table(name: str) -> str:
    """Return the table of that name.

    `hcp@1` gives a procedure's settings, and `hcp@1/columns`, `hcp@1/results` and `hcp@1/versions` its other tables.
    They describe its newest version. Any other name is one of the lists below, or a model of keys in the study or
    the specification.
    """
    if "@" in name:
        procedure, _, part = name.partition("/")
        return _PARTS_OF_PROCEDURE[part](procedure.partition("@")[0])
    lists = {
        "examples": _examples,
        "size-limits": size_limits_tables,
        "shared-settings": procedure_tables.shared_settings_table,
        "shared-statistics": procedure_tables.shared_statistics_table,
    }
    if name in lists:
        return lists[name]()
    return keys_table("Key", describe_keys(getattr(study, name, None) or getattr(specification, name)))


def _examples() -> str:
    rows = []
    for name in example_names():
        keys = tomllib.loads((resource("examples") / name / "study.toml").read_text(encoding="utf-8"))
        used = dict.fromkeys(f"`{step['procedure']}`" for step in (*keys["analysis"], *keys.get("review", ())))
        rows.append((f"`{name}`", keys["title"], ", ".join(used) if len(used) < 8 else "all"))
    return table(("Name", "Study", "Procedures"), rows)
