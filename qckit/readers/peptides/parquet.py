"""A search engine's export in Parquet, as the table of text that the same export would be."""

import subprocess
import sys
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np

from qckit.model.errors import Refusal, refusal
from qckit.readers import limits
from qckit.readers.source import Source
from qckit.readers.tables.table import Objects, Table

MAGIC = b"PAR1"
_BATCH_ROWS = 65_536
_TRIAL = f"""
import io, itertools, sys
from arro3.io import read_parquet
batches = read_parquet(io.BytesIO(sys.stdin.buffer.read()), batch_size={_BATCH_ROWS})
for batch in itertools.islice(batches, {limits.TABLE_ROWS // _BATCH_ROWS + 1}):
    pass
"""


def read_parquet(source: Source, choose: Callable[[list[str]], list[str]]) -> Table:
    """`choose` takes the headers, and returns those of the columns to read. Rows are numbered from 1."""
    from arro3.io import read_parquet as open_batches

    content = source.read(limits.EXPORT_BYTES)
    # Some damage makes the library end the whole process, so another process reads the file first.
    if subprocess.run([sys.executable, "-P", "-c", _TRIAL], input=content, capture_output=True, check=False).returncode:
        raise _damaged(source)
    parts: list[Objects] = []
    rows = 0
    try:
        batches = open_batches(BytesIO(content), batch_size=_BATCH_ROWS)
        headers = choose(batches.schema.names)
        for batch in batches:
            rows += batch.num_rows
            if rows > limits.TABLE_ROWS or rows * len(headers) > limits.TABLE_CELLS:
                raise limits.too_many_cells(source.name)
            parts.append(_as_text(batch, headers))
    except (Refusal, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # On a damaged file the library may panic, and its panic is no Exception.
    except BaseException as error:
        raise _damaged(source) from error
    text = np.concatenate(parts) if parts else np.empty((0, len(headers)), object)
    return Table(source.name, headers, text, text, np.arange(1, rows + 1), assumed=["Parquet"])


def _damaged(source: Source) -> Refusal:
    cause = "this Parquet file is cut short or damaged"
    return refusal(source.name, cause, "Copy or export the file again", code="damaged-file")


def _as_text(batch: Any, headers: list[str]) -> Objects:
    from arro3.core import DataType

    text = np.empty((batch.num_rows, len(headers)), object)
    for index, header in enumerate(headers):
        # Equal cells share one string, which matters in a million rows.
        shared: dict[str | None, str] = {None: ""}
        cells = batch.column(header).cast(DataType.string()).to_pylist()
        text[:, index] = [shared.setdefault(cell, cell) for cell in cells]
    return text
