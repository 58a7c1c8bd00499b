"""CSV that a spreadsheet opens safely: text never becomes a formula, and negative numbers stay numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import msgspec

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?(?: ?(?:%|°?[CF]))?|-+")
_FORMULA_STARTS = tuple("=+-@\t\r＝＋－＠")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def _cell(value: object) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return str(value)
    if not isinstance(value, str):
        value = "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
    if value.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(value):
        value = f"'{value}"
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def rows_to_csv(headers: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    return _encoded(headers, (map(_cell, row) for row in rows))


def frame_to_csv(frame: "pd.DataFrame") -> bytes:
    return _encoded(frame.columns, zip(*(_column(cells) for _, cells in frame.items()), strict=True))


def _column(cells: "pd.Series") -> list[str]:
    import numpy as np
    import pandas as pd

    # Plain arrays spare pandas' overhead, which is most of the time for a short table.
    is_plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biufO"
    values: Any = cells.to_numpy() if is_plain else cells.array
    if cells.dtype == object and pd.api.types.infer_dtype(values) != "string":
        return list(map(_cell, np.where(pd.isna(values), np.array(None), values).tolist()))
    # Each distinct cell is written once. Not so of mixed objects, among which 1.0 equals 1.00.
    codes, distinct = pd.factorize(values)
    if cells.dtype.kind == "f" and len(distinct) and np.isfinite(distinct).all():
        # The same shortest digits as str gives, ten times as fast.
        written = msgspec.json.encode(distinct.tolist()).decode()[1:-1].split(",")
    else:
        written = list(map(str if cells.dtype.kind in "biuf" else _cell, distinct.tolist()))
    return list(np.array([*written, ""], dtype=object)[codes].tolist())


def _encoded(headers: Iterable[object], rows: Iterable[Iterable[str]]) -> bytes:
    text = "\n".join([",".join(map(_cell, headers)), *map(",".join, rows), ""])
    # Excel reads UTF-8 as such only behind a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")
