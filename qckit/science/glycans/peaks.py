"""Peaks in a chromatogram, of fluorescence or of one ion."""

from typing import NamedTuple

import numpy as np

from qckit.model.spectrum import Floats

_BINOMIAL_WEIGHTS = np.array([1, 4, 6, 4, 1]) / 16


class Span(NamedTuple):
    """Indices into the trace. Neighbours share their valley."""

    start: int
    apex: int
    end: int

    @property
    def points(self) -> slice:
        return slice(self.start, self.end + 1)


def smoothed(signal: Floats) -> Floats:
    """Over five points, with binomial weights."""
    first = signal[:1]
    last = signal[-1:]
    return np.convolve(np.concatenate([first, first, signal, last, last]), _BINOMIAL_WEIGHTS, mode="valid")


def split_at_valleys(signal: Floats, least_depth: float, least_share: float = 0.0) -> list[Span]:
    """Cut the whole trace at each valley that lies below both its apexes by this depth and this share of them."""
    heights = signal.tolist()
    spans: list[Span] = []
    start = apex = valley = 0
    for place, height in enumerate(heights):
        lower_apex = min(height, heights[apex])
        if lower_apex - heights[valley] > max(least_depth, least_share * lower_apex):
            spans.append(Span(start, apex, valley))
            start, apex, valley = valley, place, place
        elif height > heights[apex]:
            apex = valley = place
        elif height < heights[valley]:
            valley = place
    return [*spans, Span(start, apex, len(heights) - 1)]


def area_under(time_min: Floats, signal: Floats) -> float:
    return float(np.trapezoid(signal, time_min))
