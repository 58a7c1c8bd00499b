"""Fluorescence chromatograms in the report, with their windows and peaks."""

from collections.abc import Sequence

import numpy as np

from qckit.model.chart import AnyMark, Axis, Band, Chart, Guide, Labels, Line, Panel, Points
from qckit.model.measurement import Sample
from qckit.model.section import Block
from qckit.model.spectrum import Floats
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_profile.settings import Names
from qckit.procedures.shared.drawing import one_under_another, sample_name, samples_to_show, thinned
from qckit.procedures.shared.glycans.section import epitope_tone
from qckit.science.glycans.fluorescence import Integrated, Window
from qckit.science.glycans.ladder import Rungs

_MOST_TRACES_DRAWN, _MOST_PEAKS_DRAWN = 3, 100


def trace_blocks(
    context: AnalysisContext,
    traces: list[tuple[Sample, Integrated]],
    labels: Sequence[str],
    windows: Sequence[Window],
    names: Names,
) -> list[Block]:
    shown, left_out = samples_to_show(context, traces, _MOST_TRACES_DRAWN)
    panels = [_panel(sample_name(context, sample), found, labels, windows, names) for sample, found in shown]
    caption = (
        "Above the baseline, and aligned to the windows (stripes). A peak in no window is marked ? and is unknown."
    )
    return [*one_under_another("Fluorescence chromatograms", panels, caption, 50), *left_out]


def ladder_chart(rungs: Rungs, windows: Sequence[Window]) -> Chart:
    """Return the calibration: the ladder's peaks, the curve through them, and where it puts the windows."""
    gu = np.linspace(rungs.gu[0], rungs.gu[-1], 100)
    middles_min = np.array([window.time_min for window in windows])
    marks: list[AnyMark] = [
        Line(gu, rungs.minutes(gu), weight=0.6, tone="ink"),
        Points(rungs.gu, rungs.time_min, label="Peak of the ladder", tone="ink"),
        Points(rungs.glucose_units(middles_min), middles_min, size=3, label="Window", tone=1),
    ]
    caption = "A cubic curve through the peaks of the dextran ladder turns each window's glucose units into minutes."
    panel = Panel(marks, Axis("Glucose units"), Axis("Time (min)"))
    return Chart("Calibration on the dextran ladder", [panel], caption, height_mm=45)


def _panel(title: str, found: Integrated, labels: Sequence[str], windows: Sequence[Window], names: Names) -> Panel:
    def trace(start_min: float, end_min: float, most: int) -> tuple[Floats, Floats]:
        inside = (found.time_min >= start_min) & (found.time_min <= end_min)
        return thinned(found.time_min[inside], found.signal[inside], most)

    peaks = sorted(found.integrals, key=lambda own: (own.window is None, -own.height))[:_MOST_PEAKS_DRAWN]
    typed = ["?" if own.window is None else labels[own.window] for own in peaks]
    start, end = min(own.start_min for own in peaks) - 0.5, max(own.end_min for own in peaks) + 0.5
    marks: list[AnyMark] = [Guide("x", middle - half, middle + half, tone="faint") for middle, half in windows]
    marks.append(Line(*trace(start, end, 1200), weight=0.4, tone="ink"))
    for own, name in zip(peaks, typed, strict=True):
        if own.low:
            label, tone = epitope_tone(names.glycan(names.meant(name)))
            x, y = trace(own.start_min, own.end_min, 60)
            marks += [Band(x, np.zeros(len(x)), y, tone=tone), Line(x, y, label=label, tone=tone)]
    apexes = [own.apex_min for own in peaks], [own.height for own in peaks]
    marks.append(Labels(*apexes, [names.meant(name) for name in typed], upright=True, size=6))
    y_axis = Axis("Fluorescence (detector units)", high=1.35 * max(*apexes[1], found.noise) or None)
    title += f", moved by {round(-found.shift_min, 2) + 0:+.2f} min"
    return Panel(marks, Axis("Aligned time (min)", low=start, high=end), y_axis, title)
