"""Tables in Markdown."""

import re
from collections.abc import Iterable, Sequence

Meanings = Sequence[tuple[str, str]]
"""Names, each with what it means."""

_DEFAULT = re.compile(r"(?P<meaning>.*) (?:Default: (?P<default>.*)|Required)\.")


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table. Its cells are plain text, with code between backticks."""
    lines = [f"| {' | '.join(map(_cell, row))} |\n" for row in (headers, *rows)]
    return "".join([lines[0], "|---" * len(headers) + "|\n", *lines[1:]])


def meanings_table(heading: str, meanings: Meanings) -> str:
    """Return a table of names and their meanings."""
    return table((heading, "Meaning"), [(f"`{name}`", text) for name, text in meanings])


def keys_table(heading: str, keys: Meanings) -> str:
    """Return a table of keys. If any key has a default, the defaults get a column of their own."""
    if not any("Default: " in text for _, text in keys):
        return meanings_table(heading, keys)
    return table((heading, "Meaning", "Default"), [(f"`{name}`", *_split_default(text)) for name, text in keys])


def _split_default(text: str) -> tuple[str, str]:
    found = _DEFAULT.fullmatch(text)
    if not found:
        return text, ""
    if found["default"] is None:
        return found["meaning"], "required"
    return found["meaning"], f"`{found['default']}`"


def _cell(text: str) -> str:
    parts = text.replace("|", "\\|").split("`")
    parts[::2] = [re.sub(r"([<*])", r"\\\1", prose) for prose in parts[::2]]
    return "`".join(parts)
