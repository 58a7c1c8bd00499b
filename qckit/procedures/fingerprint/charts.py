"""The charts of peaks: against the control, and over time."""

from collections.abc import Sequence

import numpy as np

from qckit.model.chart import AnyMark, Axis, Chart, Dash, Guide, Image, Labels, Line, Panel, Points, Segments
from qckit.model.chart_symbols import SIGNAL
from qckit.model.section import Block, Paragraph
from qckit.model.time_points import on_one_scale
from qckit.procedures.fingerprint.clustered import Clustered
from qckit.procedures.fingerprint.controls import Control, time_values
from qckit.procedures.fingerprint.results import Result
from qckit.procedures.shared.drawing import evenly_chosen
from qckit.science.arrays import Ints
from qckit.science.fingerprints.samples import Fingerprint

_MOST_PANELS = 3
_MOST_COLUMNS = 24
_MOST_HEAT_ROWS = 45
_TRENDS = 6

Series = dict[str, list[Result]]


def mirror_chart(study: Clustered, result: Result, control: Control) -> Chart:
    own, other = result.data.fingerprint, control.fingerprint
    marks: list[AnyMark] = [Guide("y", 0, tone="ink")]
    for fingerprint, opposite, sign, word in ((own, other, 1, "New (up)"), (other, own, -1, "Lost (down)")):
        clusters = fingerprint.representative
        height = fingerprint.intensity_of(clusters)
        mz, height = study.mz[clusters], sign * 100 * height / (height.max(initial=0) or 1)
        product, changed = study.is_product[clusters], ~np.isin(clusters, opposite.representative)
        rest = "Other peak" if study.is_product.any() else "Peak"
        for kept, label, colour in ((~product, rest, "reference"), (product, "Product peptide", "test")):
            if kept.any():
                marks.append(Segments(mz[kept], 0 * mz[kept], mz[kept], height[kept], 0.9, label=label, tone=colour))
        if changed.any():
            marks.append(Points(mz[changed], height[changed], SIGNAL.marker, size=3.4, label=word, tone=SIGNAL.tone))
        strong = np.argsort(-np.abs(height), kind="stable")[:10]
        # A label beside a taller peak would be crossed by it.
        top = [peak for n, peak in enumerate(strong) if not (np.abs(mz[strong[:n]] - mz[peak]) < 120).any()][:6]
        marks.append(Labels(mz[top], height[top], [f"{at:.2f}" for at in mz[top]], "above" if sign > 0 else "below"))
    y = Axis("Relative intensity (%)", low=-120, high=120)
    title = f"{result.sample.label} (up) against {control.name} (down)"
    return Chart(
        title, [Panel(marks, Axis("m/z"), y)], "Representative peaks, as means of the replicates.", height_mm=58
    )


def series_of(results: Sequence[Result]) -> Series:
    """The conditions of one lot, each with its samples in order of time, its control's first."""
    values = time_values([result.sample.time for result in results]) or {}
    series: Series = {}
    for result in sorted(results, key=lambda result: values.get(result.sample.time, 0)):
        series.setdefault(result.sample.condition or "", []).append(result)
    long = {name: own for name, own in series.items() if len({result.sample.time for result in own}) > 1}
    starts = [own[0] for name, own in series.items() if name not in long and values.get(own[0].sample.time) == 0]
    for own in (long or series).values():
        own[:0] = starts[:1] if values.get(own[0].sample.time, 0) > 0 else []
    kept = [(name, own) for name, own in (long or series).items() if len(own) > 1]
    return dict(kept[:_MOST_PANELS])


def heat_map(study: Clustered, series: Series, title: str, over_time: bool) -> list[Block]:
    series = {name: [own[n] for n in evenly_chosen(len(own), _MOST_COLUMNS)] for name, own in series.items()}
    prints = [result.data.fingerprint for own in series.values() for result in own if not result.data.bad]
    clusters = _representative(prints)
    if not len(clusters):
        return []
    shares = np.array([one.counts_of(clusters) / one.spectra for one in prints])
    if not over_time and shares.min() == 1 and len(prints) == sum(map(len, series.values())):
        return [
            Paragraph(f"All {len(clusters):,} representative peaks are in every replicate of {len(prints)} samples.")
        ]
    rows = clusters[np.argsort(-shares.std(axis=0), kind="stable")[:_MOST_HEAT_ROWS]]
    rows = rows[np.argsort(study.mz[rows], kind="stable")]
    y = Axis(categories=[_name(study, cluster) for cluster in rows], reverse=True)
    panels = []
    for name, own in series.items():
        columns = [
            np.full(len(rows), np.nan) if result.data.bad else 100 * one.counts_of(rows) / one.spectra
            for result in own
            for one in [result.data.fingerprint]
        ]
        names = [result.sample.time or "" if over_time else result.sample.label for result in own]
        image = Image(np.array(columns).T, low=0, high=100, label="Replicates with the peak (%)")
        panels.append(Panel([image], Axis("Time" if over_time else "", names), y, name))
    caption = (
        f"The {len(rows)} that vary most of the {len(clusters):,} peaks" if len(rows) < len(clusters) else "The peaks"
    )
    caption += " that are representative of any of these samples."
    if len(prints) < sum(map(len, series.values())):
        caption += " Grey: a sample with an unusable spectrum."
    return [Chart(title, panels, caption, height_mm=32 + 2.9 * len(rows))]


def trend_chart(study: Clustered, series: Series, lot: str) -> list[Chart]:
    series = {name: [result for result in own if not result.data.bad] for name, own in series.items()}
    prints = [result.data.fingerprint for own in series.values() for result in own]
    clusters = _representative(prints)
    values = time_values([result.sample.time for own in series.values() for result in own])
    if not len(clusters) or not values:
        return []
    unit = on_one_scale(values)[1]
    time_label = f"Time ({unit})" if unit else "Time point"
    level = np.array([one.intensity_of(clusters) for one in prints])
    strongest = np.lexsort((-level.mean(axis=0), ~study.is_product[clusters]))[: _TRENDS // 2]
    chosen = clusters[list(dict.fromkeys([*strongest, *np.argsort(-level.std(axis=0), kind="stable")]))[:_TRENDS]]
    panels = []
    for name, own in series.items():
        times = [values[result.sample.time] for result in own]
        heights = np.array([100 * result.data.fingerprint.intensity_of(chosen) for result in own]).reshape(
            -1, len(chosen)
        )
        marks: list[AnyMark] = []
        for n, cluster in enumerate(chosen):
            dash: Dash = "solid" if study.is_product[cluster] else "dashed"
            marks.append(Line(times, heights[:, n], dash, label=_name(study, cluster), tone=n))
            marks.append(Points(times, heights[:, n], size=2.2, tone=n))
        panels.append(Panel(marks, Axis(time_label), Axis("Intensity (% of base peak)", low=0, high=105), name))
    caption = (
        "The strongest peaks, the product's first, and those that vary most. MALDI intensities are not quantitative."
    )
    return [Chart(f"Relative intensity over time, lot {lot}", panels, caption)]


def _representative(fingerprints: Sequence[Fingerprint]) -> Ints:
    return np.unique(np.concatenate([np.zeros(0, dtype=np.intp), *(one.representative for one in fingerprints)]))


def _name(study: Clustered, cluster: int) -> str:
    return f"{study.mz[cluster]:.2f} {study.annotations[cluster].kind}"
