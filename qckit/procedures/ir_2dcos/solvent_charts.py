"""What was subtracted from a series, and by what scale."""

import numpy as np

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Line, Panel, Points
from qckit.model.spectrum import Floats
from qckit.procedures.ir_2dcos.inputs import SampleSeries
from qckit.procedures.shared.drawing import thinned
from qckit.science.infrared.bands import REGION
from qckit.science.infrared.solvent import COMBINATION_BAND, VAPOUR_LINES, Subtraction

_LINE_POINTS = 400


def solvent_charts(one: SampleSeries) -> list[Chart]:
    """Draw the buffer at the first step, the vapour at its worst, and both scales at every step."""
    if not one.subtractions:
        return []
    parts = []
    step, first = min(one.subtractions, key=lambda item: item[0])
    if first.buffer_scale is not None:
        caption = "Scaled on the combination band (shaded)."
        if first.buffer_scale_is_fixed:
            caption = "Scaled by a fixed number."
        parts.append(("Buffer subtraction", _buffer(first, f"{step:g} {one.step_unit}"), caption))
    if first.vapour_scale is not None:
        step, worst = max(one.subtractions, key=lambda item: abs(item[1].vapour_scale or 0))
        panel = _vapour(worst, f"{step:g} {one.step_unit}")
        parts.append(("Water-vapour correction", panel, "The spectrum that had the most."))
    parts.append(("Scales", _scales(one), "How many times each was subtracted."))
    return [
        Chart(title, [panel], caption, "third" if len(parts) == 3 else "half", 52) for title, panel, caption in parts
    ]


def _line(found: Subtraction, values: Floats, window: tuple[float, float], label: str, tone: str) -> Line:
    shown = (found.x >= window[0]) & (found.x <= window[1]) & np.isfinite(values)
    x, y = thinned(found.x[shown], values[shown], _LINE_POINTS)
    return Line(x, y, weight=0.8, label=label, tone=tone)


def _buffer(found: Subtraction, step: str) -> Panel:
    window = (REGION[0], COMBINATION_BAND[1])
    marks: list[AnyMark] = []
    if not found.buffer_scale_is_fixed:
        low, high = COMBINATION_BAND
        marks.append(Guide("x", low, min(high, float(found.x[-1])), tone="faint"))
    marks += [
        _line(found, found.measured, window, "Measured", "ink"),
        _line(found, found.buffer, window, "Buffer", "reference"),
        _line(found, found.protein, window, "Left", "test"),
    ]
    return Panel(marks, Axis("Wavenumber (cm⁻¹)", reverse=True), Axis(f"Absorbance at {step}"))


def _vapour(found: Subtraction, step: str) -> Panel:
    window = VAPOUR_LINES
    marks: list[AnyMark] = [
        _line(found, 1000 * (found.measured - found.buffer), window, "Before", "ink"),
        _line(found, 1000 * found.protein, window, "After", "test"),
    ]
    return Panel(marks, Axis("Wavenumber (cm⁻¹)", reverse=True), Axis(f"mAU at {step}"))


def _scales(one: SampleSeries) -> Panel:
    steps = [step for step, _ in one.subtractions]
    by_kind = {
        "Buffer": [found.buffer_scale for _, found in one.subtractions],
        "Vapour": [found.vapour_scale for _, found in one.subtractions],
    }
    marks: list[AnyMark] = [
        Points(steps, scales, size=3, label=kind, tone=tone)
        for (kind, scales), tone in zip(by_kind.items(), ("reference", "ink"), strict=True)
        if scales[0] is not None
    ]
    return Panel(marks, Axis(f"Step ({one.step_unit})"), Axis("Scale factor"))
