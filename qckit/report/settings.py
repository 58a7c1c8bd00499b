"""A step's settings in words, from the record and data/setting-words.toml.

An entry of that file is a sentence with a place for the value, or a table of sentences:

    fdr = "The false discovery rate is {%}."
    label = { free = "The glycans are not labelled.", words = "The label is {}." }
    run_length = { words = "Rule 2 needs {} lots.", needs = "rules: 2" }

A table's keys are values as text (also `true`, `false`, `none` and `empty`), and `words` serves any other value.
`needs` names the setting, or a member of it, without which this one has no effect. A setting that is off is left out
unless its table has words for that. Phrases that start alike, like "Suitability: …", are joined in one sentence.

A setting without an entry, such as that of a laboratory's own procedure, is given by its name and value.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from qckit.model.section import CALCULATION, Section
from qckit.model.wording import listed
from qckit.report.filters import limit_text

_MOST_NUMBERS = 12
"""Of a list such as the background masses. Names, and values by attribute, are all given."""
Entry = str | dict[str, str]
_OFF = ("none", "false", "empty")
_PLACE = re.compile(r"\{([^{}]*)\}")
_UNITS = {"ppm": "ppm", "percent": "%", "min": "min", "s": "s", "da": "Da", "nm": "nm", "mg": "mg", "ml": "mL"}


class Worded(NamedTuple):
    whose: str
    """The step's id; empty for what all the steps have in common."""
    words: str


def settings_in_words(steps: Sequence[Section]) -> list[Worded]:
    """Return the settings of steps with one procedure. What they have in common is said once."""
    each = {step.id: _of_step(step) for step in steps}
    common = [sentence for sentence in each[steps[0].id] if all(sentence in own for own in each.values())]
    worded = [Worded(id, " ".join(one for one in own if one not in common)) for id, own in each.items()]
    return [one for one in [*worded, Worded("", " ".join(common))] if one.words]


def _of_step(step: Section) -> list[str]:
    if step.procedure == CALCULATION:
        return []  # Its section shows each formula.
    sentences = _sentences(step.step, entries_of("review" if step.review else "analysis"))
    if step.package:
        return sentences + _sentences(step.settings, {})
    name, _, version = step.procedure.partition("@")
    sentences += _sentences(step.settings, entries_of(name))
    if turned_off := [setting for setting in added_by(name, int(version)) if _is_turned_off(setting, step, name)]:
        names = listed((setting.replace("_", " ") for setting in turned_off), len(turned_off))
        sentences.append(f"The study turns off these parts of the method: {names}.")
    return sentences


def added_by(procedure: str, version: int) -> list[str]:
    """Return the settings that this version and the earlier ones turn on. The method's own text describes them."""
    versions = _tables()["added"].get(procedure, {})
    return [setting for number, own in versions.items() if int(number) <= version for setting in own]


def _is_turned_off(setting: str, step: Section, procedure: str) -> bool:
    value = step.settings.get(setting, True)
    entry = entries_of(procedure).get(setting)
    return _key(value) in _OFF or (isinstance(entry, dict) and entry.get(_key(value)) == "")


@cache
def entries_of(table: str) -> dict[str, Entry]:
    """Return a table's entries, followed by those that it shares with others."""
    entries = dict(_tables().get(table, {}))
    for shared in entries.pop("like", ()):
        entries |= {name: entry for name, entry in entries_of(shared).items() if name not in entries}
    return entries


@cache
def _tables() -> dict[str, dict[str, Any]]:
    return tomllib.loads((Path(__file__).parents[1] / "data/setting-words.toml").read_text(encoding="utf-8"))


def _sentences(settings: Mapping[str, Any], entries: Mapping[str, Entry]) -> list[str]:
    values = dict(_flat(settings, entries))
    phrases: list[str] = []
    for name, entry in entries.items():
        if name in values:
            phrases += _phrases(values[name], entry, values)
    phrases += [_by_name(name, value) for name, value in values.items() if name not in entries and _is_set(value)]
    return list(map(limit_text, _joined(phrases)))


def _flat(settings: Mapping[str, Any], entries: Mapping[str, Entry]) -> Iterator[tuple[str, Any]]:
    """Give each member of a table, such as `gates.response`, on its own if the entries do."""
    tables = {name.partition(".")[0] for name in entries if "." in name}
    for name, value in settings.items():
        if name in tables and isinstance(value, dict):
            yield from ((f"{name}.{member}", own) for member, own in value.items())
        else:
            yield name, value


def _phrases(value: Any, entry: Entry, values: Mapping[str, Any]) -> list[str]:
    table = {"words": entry} if isinstance(entry, str) else entry
    if "needs" in table and not _is_met(table["needs"], values):
        return []
    key = _key(value)
    if key in table and key not in ("words", "needs"):
        return [table[key]]
    if key in _OFF or "words" not in table:
        return []
    is_list_of_tables = isinstance(value, list) and isinstance(value[0], dict)
    return [_filled(table["words"], item) for item in (value if is_list_of_tables else [value])]


def _is_met(need: str, values: Mapping[str, Any]) -> bool:
    name, _, member = need.partition(": ")
    if member:
        return member in map(str, values.get(name) or ())
    return _key(values.get(name)) not in (*_OFF, "0")


def _key(value: Any) -> str:
    """Return the key under which an entry has words for just this value."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if value in ([], {}):
        return "empty"
    if isinstance(value, str) and re.fullmatch(r"\d+\.0+", value):
        return value.partition(".")[0]
    return "*" if value == ["*"] else _written(value)


def _filled(words: str, value: Any) -> str:
    def written(place: re.Match[str]) -> str:
        match place[1]:
            case "":
                return _written(value)
            case "%":
                return f"{(Decimal(str(value)) * 100).normalize():f} %"
            case "to":
                return _written(value, as_span=True)
            case "capitals":
                return _written(value).upper().replace(" AND ", " and ")
            case "pairs":
                return _all_of([f"{name} is {_written(own) or 'blank'}" for name, own in value.items()])
            case "subjects":
                return _all_of([f"{_pattern(name)} {_written(own)}" for name, own in value.items()])
            case member:
                return _pattern(_written(value.get(member)))

    return _PLACE.sub(written, words)


def _written(value: Any, as_span: bool = False) -> str:
    """With `as_span`, a list of numbers is the two ends of a range."""
    if isinstance(value, dict):
        if list(value) == ["*"]:
            return _written(value["*"])
        return _all_of([f"{_written(own, as_span)} for {_pattern(name)}" for name, own in value.items()])
    if isinstance(value, list):
        items = [_written(item, as_span) for item in value]
        if as_span and value and not isinstance(value[0], list):
            return " to ".join(items)
        if all(isinstance(item, float) for item in value):
            return listed(items, _MOST_NUMBERS)
        return _all_of(items)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "none" if value is None else str(value)


def _all_of(items: list[str]) -> str:
    return listed(items, len(items))


def _pattern(name: str) -> str:
    return "all attributes" if name == "*" else name


def _is_set(value: Any) -> bool:
    return value is not None and value not in ([], {})


def _by_name(name: str, value: Any) -> str:
    """Write `tolerance_ppm = 10` as `Tolerance: 10 ppm.`"""
    words = re.split(r"[_.]", name)
    unit = ""
    if len(words) > 1 and words[-1] in _UNITS and re.fullmatch(r"-?[\d.]+", str(value)):
        unit = f" {_UNITS[words.pop()]}"
    label = " ".join(words)
    return f"{label[:1].upper()}{label[1:]}: {_written(value)}{unit}."


def _joined(phrases: list[str]) -> list[str]:
    """Join the phrases that have the same heading. A whole sentence ends in a full stop, and stays as it is."""
    by_start: dict[str, list[str]] = {}
    for phrase in filter(None, phrases):
        if phrase.endswith("."):
            by_start[phrase] = []
        else:
            heading, _, said = phrase.partition(": ")
            by_start.setdefault(heading, []).append(said)
    return [f"{start}: {'; '.join(said)}." if said else start for start, said in by_start.items()]
