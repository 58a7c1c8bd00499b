"""Spectra, maps and slices of one series."""

import math

import numpy as np

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Image, Labels, Line, Panel, Points, Segments
from qckit.model.spectrum import Floats
from qckit.procedures.ir_2dcos.analysis import Analysed
from qckit.procedures.shared.drawing import averaged, evenly_chosen
from qckit.science.infrared.bands import BACKBONE, SELF_ASSOCIATION, assignment_of

_MAP_CELLS, _LINE_POINTS, _LINES, _MARKED, _AUTO_PEAKS = 110, 400, 12, 8, 6
_COLD, _HOT = np.array([86, 180, 233]), np.array([94, 30, 130])


def structure_name(name: str) -> str:
    kind, _, band = name.partition("-")
    return f"{'β-' if kind in ('sheet', 'turn') else ''}{kind} {band}"


def _wavenumbers(one: Analysed, label: str = "Wavenumber") -> Axis:
    return Axis(f"{label} (cm⁻¹)", low=float(one.series.x[0]), high=float(one.series.x[-1]), reverse=True)


def spectra_charts(one: Analysed) -> list[Chart]:
    series, unit = one.series, one.given.step_unit
    x, spectra = averaged(series.x, series.spectra, _LINE_POINTS)
    shown = evenly_chosen(len(series.steps), _LINES)
    named = (shown[0], shown[len(shown) // 2], shown[-1])

    def lines(values: Floats) -> list[Line]:
        tones = ("#" + bytes((_COLD + (_HOT - _COLD) * n / shown[-1]).astype(np.uint8)).hex() for n in shown)
        labels = (f"{series.steps[n]:g} {unit}" if n in named else "" for n in shown)
        return [
            Line(x, values[n], weight=0.7, tone=t, label=text) for n, t, text in zip(shown, tones, labels, strict=True)
        ]

    quantity = "Absorbance" if one.given.in_absorbance else "Intensity"
    panels = {
        "Spectra": Panel(lines(spectra), _wavenumbers(one), Axis(quantity)),
        f"Differences from {series.steps[0]:g} {unit}": Panel(
            lines(spectra - spectra[0]), _wavenumbers(one), Axis(f"Δ {quantity.lower()}")
        ),
    }
    return [Chart(title, [panel], width="half", height_mm=52) for title, panel in panels.items()]


def map_charts(one: Analysed) -> list[Chart]:
    series, correlation, peaks = one.series, one.correlation, one.order.peaks
    x, spectra = averaged(series.x, series.spectra, 2 * _MAP_CELLS)
    even = np.linspace(series.x[0], series.x[-1], _MAP_CELLS)
    spectra = np.array([np.interp(even, x, spectrum) for spectrum in spectra])
    # Co-distribution divides by the mean spectrum, so it means nothing where that is near zero.
    mean = spectra.mean(axis=0)
    absorbs = mean > 0.05 * max(mean.max(), 0)
    maps = {
        "Synchronous": correlation.synchronous(spectra),
        "Asynchronous": correlation.asynchronous(spectra),
        "Co-distribution": np.where(np.outer(absorbs, absorbs), correlation.codistribution(spectra), np.nan),
    }
    strongest = np.argsort(-np.diag(peaks.synchronous), kind="stable")
    usual = [band for band in (*BACKBONE.values(), SELF_ASSOCIATION) if band in one.markers.bands]
    marked = usual if len(strongest) > _MARKED and usual else [peaks.bands[n] for n in strongest[:_MARKED]]
    low, high, half = float(even[0]), float(even[-1]), float(even[1] - even[0]) / 2
    lows, ticks = [low] * len(marked), [low + 0.025 * (high - low)] * len(marked)
    bands: list[AnyMark] = [
        Segments(marked + lows, lows + marked, marked + ticks, ticks + marked, weight=0.6, tone="ink"),
        Points(peaks.bands, peaks.bands, size=1.2, tone="ink"),
        Labels(ticks, marked, [f"{band:.0f}" for band in marked], side="left", size=5, tone="ink"),
    ]
    captions = (
        "Red: the bands change the same way. Blue: opposite ways.",
        "The same colour as in the synchronous map: ν1 changes before ν2.",
        "Red: ν1 is present earlier than ν2. Grey: too little absorbance.",
    )
    charts = []
    for (title, values), caption in zip(maps.items(), captions, strict=True):
        largest = float(np.nan_to_num(np.abs(values)).max())
        power = math.floor(math.log10(largest)) if largest > 1e-200 else 0
        extent = (low - half, high + half, low - half, high + half)
        scaled, end = (values.T / 10.0**power).round(3), largest / 10.0**power / 2 or 1
        image = Image(scaled, extent, True, -end, end, label=f"× 1e{power}".replace("-", "−"))
        panel = Panel([image, *bands], _wavenumbers(one, "ν1"), _wavenumbers(one, "ν2"))
        charts.append(Chart(title, [panel], caption, width="half", height_mm=70))
    return charts


def auto_peak_chart(one: Analysed) -> Chart:
    x, power = averaged(one.series.x, one.correlation.autopower(one.series.spectra), 2 * _LINE_POINTS)
    peaks = one.auto_peaks[:_AUTO_PEAKS]
    at, heights = [band for band, _ in peaks], [height for _, height in peaks]
    texts = [f"{band:.0f} {assignment_of(band).name}".strip() for band in at]
    marks: list[AnyMark] = [
        Line(x, power),
        Points(at, heights, size=3, tone="ink"),
    ]
    # Above a low peak there is room for an upright name, which then crosses no neighbour.
    for upright in (False, True):
        if own := [n for n, height in enumerate(heights) if (height < 0.5 * max(heights)) == upright]:
            x_at, y_at = [at[n] for n in own], [heights[n] for n in own]
            marks.append(Labels(x_at, y_at, [texts[n] for n in own], upright=upright, sparse=True, tone="ink"))
    y_axis = Axis("Synchronous intensity", low=0, high=1.12 * max([float(power.max()), *heights]) or 1)
    caption = "The diagonal of the synchronous map: what changes most."
    return Chart("Auto-peaks", [Panel(marks, _wavenumbers(one), y_axis)], caption, width="half", height_mm=70)


def slice_charts(one: Analysed) -> list[Chart]:
    marks: list[AnyMark] = [Guide("y", 0, tone="faint")]
    for tone, (name, values) in enumerate(one.slices.items()):
        x, y = averaged(one.series.x, values, _LINE_POINTS)
        marks.append(Line(x, y, weight=0.9, tone=tone, label=structure_name(name)))
    panel = Panel(marks, _wavenumbers(one, "ν1"), Axis("Asynchronous intensity"))
    return [Chart("Slices at the backbone bands", [panel], height_mm=52)] if len(marks) > 1 else []
