"""How values are written in the templates."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from qckit.model.chart import Chart
from qckit.model.section import Block
from qckit.model.wording import listed
from qckit.report.columns import fitted

_NUMERIC_CELL = re.compile(r"[-−+<>≤≥±]? ?\d[\d.,]*(?:e[-+]?\d+)?(?: ?(?:–|to|±) ?-?[\d.,]+)?(?: ?%)?|ND|<LOQ|[–—-]?")


def limit_text(text: str) -> str:
    return text.replace("<=", "≤").replace(">=", "≥")


def prose(text: str) -> str:
    """A message marks a key with backticks, which a page shows as quotation marks."""
    return re.sub(r"`([^`]+)`", r"“\1”", text)


def local_time(iso: str) -> str:
    moment = datetime.fromisoformat(iso)
    offset = f"{moment:%z}"
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC" + ("" if offset in ("", "+0000") else f"{offset[:3]}:{offset[3:]}")


def setting(value: Any) -> str:
    """Write a setting's value as the record has it. A site's own templates may use this."""
    if isinstance(value, dict):
        pairs = listed((f"{key} = {setting(item)}" for key, item in value.items() if item is not None), 40)
        return f"({pairs})" if pairs else "none"
    if isinstance(value, list):
        return listed((f"({setting(i)})" if isinstance(i, list) else setting(i) for i in value), 40) or "none"
    return "none" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def numeric_columns(rows: Sequence[Sequence[str]]) -> list[bool]:
    """Which columns are set to the right. The first names its row, even where that name is a number."""
    columns = ([cell for cell in cells if cell] for cells in zip(*rows, strict=False))
    return [
        n > 0 and 5 * sum(bool(_NUMERIC_CELL.fullmatch(c)) for c in cells) >= 4 * len(cells) > 0
        for n, cells in enumerate(columns)
    ]


def in_rows(blocks: Sequence[Block]) -> list[list[Block]]:
    """Narrow charts side by side, and every other block alone. A page may break between rows."""
    rows: list[list[Block]] = []
    room = 0
    for block in blocks:
        sixths = {"third": 2, "half": 3}.get(block.width, 6) if isinstance(block, Chart) else 6
        if sixths > room:
            rows.append([])
            room = 6
        rows[-1].append(block)
        room -= sixths
    return rows


def merged(notes: Sequence[str]) -> list[str]:
    """Notes that say the same of several files or analyses, as one."""
    subjects: dict[tuple[str, str], list[str]] = {}
    for note in notes:
        subject, colon, said = note.partition(": ")
        subjects.setdefault((colon, said or note), []).append(subject)
    return [f"{listed(names, 3)}: {said}" if colon else said for (colon, said), names in subjects.items()]


def font_warning(characters: Sequence[str]) -> str:
    scripts = dict.fromkeys(unicodedata.name(character, "UNNAMED").split()[0].title() for character in characters)
    fonts = [
        "Noto Sans CJK" if s in ("Cjk", "Ideographic", "Hiragana", "Katakana", "Hangul") else f"Noto Sans {s}"
        for s in scripts
    ]
    return (
        f"No installed font has the characters {listed(characters)}, so the PDF shows boxes for them. "
        f"Install a font that does, such as {listed(dict.fromkeys(fonts), 3)}."
    )


FILTERS: dict[str, Callable[..., Any]] = {
    "fitted": fitted,
    "in_rows": in_rows,
    "limit_text": limit_text,
    "merged": merged,
    "local_time": local_time,
    "prose": prose,
    "setting": setting,
    "numeric_columns": numeric_columns,
}
