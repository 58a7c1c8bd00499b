"""What is kept and shown of a cube's pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qckit.model.chart import AnyMark, Axis, Chart, Image, Panel, Points
from qckit.model.section import Block, Listing
from qckit.model.spectrum import Floats
from qckit.science.infrared.cube import DEAD, GOOD, KINDS, MISSHAPEN, STRONG, WEAK, PixelAverage

_CELLS, _MARKED_CELLS, _IMAGES, _ROWS = 120, 40, 2, 12
_MARKS = {STRONG: "alert", WEAK: "ink", MISSHAPEN: "#8e4fb5", DEAD: "reference"}


@dataclass(frozen=True, eq=False)
class PixelSummary:
    file: str
    counts: list[int]
    """By kind."""
    panel: Panel

    @property
    def outlying_percent(self) -> float:
        return 100 * (1 - self.counts[GOOD] / sum(self.counts))


def summarise(file: str, average: PixelAverage) -> PixelSummary:
    height, width = average.level.shape
    finite, size = np.isfinite(average.level), math.ceil(max(height, width) / _CELLS)
    alive = _block_sums(finite * 1.0, size)
    level = _block_sums(np.where(finite, average.level, 0), size) / np.where(alive, alive, np.nan)
    marks: list[AnyMark] = [Image(level, (0, width, 0, height), label="Mean absorbance")]
    size = math.ceil(max(height, width) / _MARKED_CELLS)
    for kind, tone in _MARKS.items():
        rows, columns = np.nonzero(_block_sums((average.kinds == kind) * 1.0, size))
        if len(rows):
            x, y = (columns + 0.5) * size, (rows + 0.5) * size
            marks.append(Points(x, y, size=1.8, tone=tone, label=KINDS[kind].capitalize()))
    x_axis, y_axis = Axis("Pixel", low=0, high=width), Axis("Pixel", low=0, high=height, reverse=True)
    return PixelSummary(file, average.counts, Panel(marks, x_axis, y_axis))


def _block_sums(values: Floats, size: int) -> Floats:
    rows, columns = (np.arange(0, length, size) for length in values.shape)
    return np.add.reduceat(np.add.reduceat(values, rows, axis=0), columns, axis=1)


def pixel_table(summaries: Sequence[PixelSummary]) -> dict[str, pd.DataFrame]:
    rows = [[summary.file, *summary.counts, summary.outlying_percent] for summary in summaries]
    return {"pixels": pd.DataFrame(rows, columns=["file", *KINDS, "outlying_percent"])} if rows else {}


def pixel_blocks(summaries: Sequence[PixelSummary]) -> list[Block]:
    worst = sorted(summaries, key=lambda summary: -summary.outlying_percent)
    if not worst:
        return []
    rows = [[s.file, *(f"{count:,}" for count in s.counts), f"{s.outlying_percent:.2f}"] for s in worst[:_ROWS]]
    caption = (
        "Only good pixels are averaged. Strong ones absorb more than the rest, as aggregates do; weak ones less, as "
        "bubbles do; misshapen ones have another spectrum. The images with most outlying pixels come first."
    )
    return [
        *(Chart(summary.file, [summary.panel], width="half", height_mm=78) for summary in worst[:_IMAGES]),
        Listing("Pixels", ["Image", *map(str.capitalize, KINDS), "Outlying (%)"], rows, caption),
    ]
