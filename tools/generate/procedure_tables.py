"""The tables on the procedures' pages. What many reviews have in common is listed once, on the page about reviews."""

from collections import Counter
from functools import cache

from qckit import procedures
from qckit.services.catalogue import Description, as_toml, describe_procedures
from tools.generate.markdown import Meanings, keys_table, meanings_table, table

_FEWEST_REVIEWS_SHARING = 5


def settings_table(name: str) -> str:
    """Return the settings of a procedure's newest version."""
    own, shared = _own_and_shared(_newest()[name], "Settings")
    blocks = []
    if own:
        blocks.append(keys_table("Setting", own))
    if shared:
        blocks.append(f"It also takes these [shared settings](../reviews.md#shared-settings): {_names(shared)}.\n")
    return "\n".join(blocks) or "This procedure has no settings.\n"


def columns_tables(name: str) -> str:
    """Return the columns of each table that an analysis reads."""
    parts = _newest()[name].parts
    return "\n".join(meanings_table(heading, rows) for heading, rows in parts.items() if heading.startswith("Columns"))


def results_tables(name: str) -> str:
    """Return what a procedure gives: its measurements, or its outcomes and statistics, and its output tables."""
    procedure = _newest()[name]
    if procedure.kind == "analysis":
        blocks = [meanings_table("Measurement", procedure.parts["Measurements"])]
    else:
        own, shared = _own_and_shared(procedure, "Figures")
        blocks = [meanings_table("Outcome", procedure.parts["Outcomes"]), meanings_table("Statistic", own)]
        if shared:
            link = "[shared statistics](../reviews.md#shared-statistics)"
            blocks.append(f"It also gives these {link}: {_names(shared)}.\n")
    if "Tables" in procedure.parts:
        blocks.append(meanings_table("Output table", procedure.parts["Tables"]))
    return "\n".join(blocks)


def versions_table(name: str) -> str:
    """Return what each later version of a procedure adds, and which defaults it changes."""
    rows = []
    for version in procedures.load(f"{name}@1").later_versions:
        before = procedures.load(f"{name}@{version.number - 1}").settings.model_construct().model_dump(mode="json")
        defaults = ", ".join(f"`{key} = {as_toml(before[key])}`" for key in version.defaults)
        rows.append((f"`{name}@{version.number}`", version.adds, defaults.replace(" = null`", "` not set")))
    return table(("Version", "What it adds", "Defaults of the version before"), rows)


def shared_settings_table() -> str:
    """Return the settings that many reviews have."""
    return keys_table("Setting", _shared("Settings"))


def shared_statistics_table() -> str:
    """Return the statistics that many reviews give."""
    return meanings_table("Statistic", _shared("Figures"))


@cache
def _newest() -> dict[str, Description]:
    return {procedure.name.partition("@")[0]: procedure for procedure in describe_procedures()}


@cache
def _shared(part: str) -> Meanings:
    """Return the names that many reviews have with the same meaning and default."""
    reviews = [procedure for procedure in _newest().values() if procedure.kind == "review"]
    counts = Counter(row for review in reviews for row in review.parts[part])
    return [row for row, count in counts.items() if count >= _FEWEST_REVIEWS_SHARING]


def _own_and_shared(procedure: Description, part: str) -> tuple[Meanings, Meanings]:
    rows = procedure.parts.get(part, [])
    shared = [row for row in rows if row in _shared(part)]
    return [row for row in rows if row not in shared], shared


def _names(meanings: Meanings) -> str:
    return ", ".join(f"`{name}`" for names, _ in meanings for name in names.split(", "))
