"""The table of the test lots' results that no rule judges."""

from collections.abc import Callable, Sequence

from qckit.model.measurement import Measurement
from qckit.report.columns import PlainTable
from qckit.report.naming import Naming

_MOST_SAMPLES_ACROSS = 8
_ABREAST_IN_PRINT = 3


def unjudged_table(
    results: Sequence[Measurement], naming: Naming, written: Callable[[Measurement], str], in_print: bool
) -> PlainTable:
    """Lay a few samples out across the page, and more of them down it."""
    cells: dict[str, dict[str, list[str]]] = {}
    samples: dict[str, None] = {}
    for result in results:
        sample = ", ".join(filter(None, (result.lot, naming.place(result))))
        samples[sample] = None
        cells.setdefault(naming.attribute_name(result.attribute), {}).setdefault(sample, []).append(written(result))

    if len(samples) <= _MOST_SAMPLES_ACROSS:
        headers = ["Attribute", *samples]
        rows = [[name, *("; ".join(own.get(sample, "–")) for sample in samples)] for name, own in cells.items()]
        right = [False] + [True] * len(samples)
    else:
        headers = ["Lot", "Attribute", "Result"]
        rows = [
            [sample, name, "; ".join(own[sample])] for sample in samples for name, own in cells.items() if sample in own
        ]
        right = [False, False, True]

    abreast = 1
    if in_print and len(headers) <= 3 and len(rows) > 2:
        abreast = _ABREAST_IN_PRINT if len(headers) == 2 else 2
        right = [False] * len(headers)  # Set to the right, a result would stand beside the next attribute.
    return PlainTable(headers * abreast, _side_by_side(rows, abreast), right * abreast)


def _side_by_side(rows: list[list[str]], abreast: int) -> list[list[str]]:
    joined = [[cell for row in rows[start : start + abreast] for cell in row] for start in range(0, len(rows), abreast)]
    return [row + [""] * (len(joined[0]) - len(row)) for row in joined]
