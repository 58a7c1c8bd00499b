"""Two results for the same thing: refused, or numbered as replicates where the study says so."""

import numpy as np
import pandas as pd

from qckit.intake.cells import is_empty
from qckit.intake.schema import TableSchema
from qckit.model.errors import Problem
from qckit.model.measurement import sample_label
from qckit.model.wording import listed, quoted

_IDENTITY = ("lot", "condition", "time", "replicate", "sample_set")


def settle_repeats(frame: pd.DataFrame, schema: TableSchema, number: bool) -> tuple[pd.DataFrame, list[Problem]]:
    if schema.key is None or frame.empty:
        return frame, []
    key = [*(_IDENTITY if schema.per_sample else ()), *schema.key]
    exempt = np.zeros(len(frame), dtype=bool)
    if schema.may_repeat:
        exempt = frame[schema.key[0]].map(schema.may_repeat).to_numpy(dtype=bool)
    if number:
        return _numbered(frame, key), []
    repeats = (
        frame.duplicated([name for name in key if not is_empty(frame[name])] or key, keep=False).to_numpy() & ~exempt
    )
    if not repeats.any():
        return frame, []
    groups: dict[tuple[object, ...], list[tuple[str, int]]] = {}
    for *identity, file, row in frame.loc[repeats, [*key, "source_file", "source_row"]].itertuples(index=False):
        groups.setdefault(tuple(identity), []).append((file, row))
    return frame, [_problem(identity, places, schema) for identity, places in groups.items()]


def _numbered(frame: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    groups = frame.groupby(key, dropna=False, sort=False)
    numbers = groups.cumcount() + 1
    sizes = groups["source_row"].transform("size")
    labels = [
        str(number) if given is None else given if size == 1 else f"{given} ({number})"
        for given, number, size in zip(frame["replicate"], numbers, sizes, strict=True)
    ]
    return frame.assign(replicate=pd.Series(labels, index=frame.index, dtype=object))


def _problem(identity: tuple[object, ...], places: list[tuple[str, int]], schema: TableSchema) -> Problem:
    first_file = places[0][0]
    rows = listed(str(row) if file == first_file else f"{row} of {file}" for file, row in places)
    own = identity[len(_IDENTITY) :] if schema.per_sample else identity
    what = ", ".join(quoted(part) for part in own if part is not None)
    if not schema.per_sample:
        return Problem(
            first_file, f"{what} stands {len(places)} times", "Keep one", f"rows {rows}", code="repeated-row"
        )
    sample = sample_label(*(str(part) if part is not None else "" for part in identity[: len(_IDENTITY) - 1]))
    remedy = 'If they are replicates, add a replicate column or repeats = "replicates"; otherwise correct the rows'
    return Problem(
        first_file, f"lot {sample} has {len(places)} results for {what}", remedy, f"rows {rows}", code="repeated-row"
    )
