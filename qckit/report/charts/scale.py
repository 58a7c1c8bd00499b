"""An axis's range and ticks, from the marks that it must hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qckit.model.chart import AnyMark, Axis, Bars, Guide, Image, Labels, Line, Panel, Points, Segments
from qckit.model.spectrum import Floats

LEAST_TICKS = 3

Ticks = list[tuple[float, str]]


def floats(numbers: Any) -> Floats:
    return np.array(numbers, dtype=float)


@dataclass(frozen=True)
class Scale:
    """`low` and `high` are logarithms on a logarithmic axis."""

    axis: Axis
    low: float
    high: float

    def share(self, values: Any) -> Floats:
        """Where values lie, from 0 at the axis's start to 1 at its end."""
        values = floats(values)
        if self.axis.log:
            values = np.log10(np.maximum(values, 10.0 ** (self.low - 1)))
        share = (values - self.low) / (self.high - self.low)
        return 1 - share if self.axis.reverse else share

    def ticks(self, most: int) -> Ticks:
        """Return round numbers: about `most` of them, and never fewer than three."""
        if self.axis.hidden:
            return []
        if self.axis.categories:
            return [(float(place), name) for place, name in enumerate(self.axis.categories)]
        most = max(most, LEAST_TICKS + 1)
        return self._powers(most) if self.axis.log else self._multiples(most)

    def _powers(self, most: int) -> Ticks:
        powers = range(math.ceil(self.low), math.floor(self.high) + 1)
        values = [10.0**power for power in powers[:: len(powers) // (most + 1) + 1]]
        if len(values) < LEAST_TICKS:
            values.insert(1, 3 * values[0])
        return [(value, _number(value, value)) for value in values]

    def _multiples(self, most: int) -> Ticks:
        rough = self.high / most - self.low / most
        unit = 10.0 ** math.floor(math.log10(rough))
        steps = [unit * factor for factor in (10, 5, 2, 1)]
        # Start at the finest step that leaves room, and go finer only to reach three ticks.
        for step in steps[max(sum(step >= rough for step in steps) - 1, 0) :]:
            step = max(step, 1.0) if self.axis.whole_numbers else step
            multiples = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
            if len(multiples) >= LEAST_TICKS:
                break
        return [(multiple * step, _number(multiple * step, step)) for multiple in multiples]


def scale_for(panel: Panel, name: str) -> Scale:
    axis: Axis = getattr(panel, name)
    if axis.categories:
        spare = 0.5 if any(isinstance(mark, Image) for mark in panel.marks) else 0.6
        low, high = -spare, len(axis.categories) - 1 + spare
        return Scale(axis, low if axis.low is None else axis.low, high if axis.high is None else axis.high)
    values = np.concatenate([[], *(floats(part).ravel() for mark in panel.marks for part in _extent(mark, name))])
    ends = floats([axis.low, axis.high])
    if axis.log:
        values, ends = np.log10(values[values > 0]), np.log10(np.where(ends > 0, ends, np.nan))
    values = np.append(values, ends)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) * 0.05 or 0.5), high + (abs(high) * 0.05 or 1.0)
    labelled = name == "y" and any(isinstance(mark, Labels) for mark in panel.marks)
    spare = (
        0.0 if any(isinstance(mark, Image) for mark in panel.marks) else (0.08 if name == "y" else 0.04) * (high - low)
    )
    lowest = low - spare if low != 0 or not _stands_on_zero(panel.marks, name) else 0.0
    low = lowest if np.isnan(ends[0]) else float(ends[0])
    high = high + spare * (2.2 if labelled else 1) if np.isnan(ends[1]) else float(ends[1])
    if axis.log and math.floor(high) - math.ceil(low) < 1:
        low, high = math.floor(low), math.ceil(high)
    if axis.whole_numbers:
        high = max(high, math.ceil(low) + LEAST_TICKS - 1 + spare)
    return Scale(axis, low, high if high > low else low + max(1, abs(low) * 0.05))


def image_extent(image: Image) -> tuple[float, float, float, float]:
    return image.extent or (-0.5, len(image.values[0]) - 0.5, -0.5, len(image.values) - 0.5)


def _stands_on_zero(marks: Sequence[AnyMark], name: str) -> bool:
    return any(isinstance(mark, Bars) and mark.horizontal == (name == "x") for mark in marks)


def _extent(mark: AnyMark, name: str) -> Iterator[Any]:
    if isinstance(mark, Line | Points | Labels):
        yield getattr(mark, name)
    elif isinstance(mark, Segments):
        yield from (getattr(mark, f"{name}0"), getattr(mark, f"{name}1"))
    elif isinstance(mark, Bars):
        base = floats(0 if mark.base is None else mark.base)
        along = mark.horizontal == (name == "x")
        yield from (
            (base, base + floats(mark.length)) if along else (floats(mark.at) + s * mark.thickness / 2 for s in (-1, 1))
        )
    elif isinstance(mark, Guide):
        yield [mark.at, mark.to] if mark.axis == name else []
    elif isinstance(mark, Image):
        yield image_extent(mark)[:2] if name == "x" else image_extent(mark)[2:]
    else:
        yield from (mark.x,) if name == "x" else (mark.low, mark.high)


def _number(value: float, step: float) -> str:
    if value and (abs(value) >= 1e7 or step < 1e-5):
        digits = max(0, math.floor(math.log10(abs(value))) - math.floor(math.log10(step) + 1e-9))
        text = f"{value:.{digits}e}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    else:
        text = f"{value + 0.0:.{max(0, -math.floor(math.log10(step) + 1e-9)) if step >= 1e-5 else 0}f}"
    return text.replace("-", "−")
