"""The distinct cells of a table's columns. Many checks ask for them, and a long table repeats few."""

from weakref import WeakKeyDictionary

import pandas as pd

from qckit.readers.tables.table import Table

_known: WeakKeyDictionary[Table, dict[int, list[str]]] = WeakKeyDictionary()


def distinct(table: Table, index: int) -> list[str]:
    """Return each text of a column once, in the order in which they first stand. Do not change the list."""
    columns = _known.setdefault(table, {})
    if index not in columns:
        columns[index] = pd.unique(table.text[:, index]).tolist()
    return columns[index]
