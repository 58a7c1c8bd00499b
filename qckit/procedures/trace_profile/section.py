"""The overlay of the traces, at full scale and zoomed, and what differs in them."""

from collections.abc import Sequence

import numpy as np

from qckit.model.chart import AnyMark, Axis, Band, Chart, Labels, Line, Panel, Points, lot_tone
from qckit.model.section import Block, Listing, Paragraph
from qckit.model.spectrum import Floats
from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.drawing import most_urgent, sample_name, thinned, without_empty_columns
from qckit.procedures.trace_profile.results import Compared
from qckit.procedures.trace_profile.runs import Overlay
from qckit.science.traces.differences import Peak

MOST_TRACES_DRAWN = 8
"""Traces in the overlay beside the reference, first those that differ or have an exception."""
MOST_TRACES_LISTED = 40
"""Traces in the report's listing, likewise."""
_POINTS_DRAWN = 900


def blocks_of(context: AnalysisContext, overlay: Overlay, each_compared: Sequence[Compared]) -> list[Block]:
    others = [one for one in each_compared if one.run not in overlay.references]
    drawn = _chosen(context, [one for one in others if one.run.profile], MOST_TRACES_DRAWN)
    listed_ones = _chosen(context, each_compared, MOST_TRACES_LISTED)
    lots = listed(dict.fromkeys(reference.trace.sample.lot for reference in overlay.references), 6)
    times = f"from {overlay.time_min[0]:.4g} to {overlay.time_min[-1]:.4g} min"
    if not overlay.references:
        return [
            Paragraph("No trace of a reference can be used.", caution=True),
            _listing(context, overlay, listed_ones),
        ]
    blocks: list[Block] = [
        Paragraph(f"The reference is {counted(len(overlay.references), 'trace')}, of {lots}, {times}."),
        *_overlays(context, overlay, drawn),
        _listing(context, overlay, listed_ones),
    ]
    if len(drawn) < len(others) or len(listed_ones) < len(each_compared):
        shown = f"{len(drawn)} of {len(others):,} other traces are drawn, and {len(listed_ones)} traces are listed"
        blocks.append(Paragraph(f"{shown}: first those that differ. The record has the results of all."))
    return blocks


def _chosen(context: AnalysisContext, each_compared: Sequence[Compared], most: int) -> list[Compared]:
    differing_last = sorted(each_compared, key=lambda one: bool(one.peaks))
    chosen = {id(one) for _, one in most_urgent(context, [(c.run.trace.sample, c) for c in differing_last], most)}
    return [one for one in each_compared if id(one) in chosen]


def _overlays(context: AnalysisContext, overlay: Overlay, drawn: Sequence[Compared]) -> list[Chart]:
    time_min = overlay.time_min
    profiles = [run.profile for run in overlay.references if run.profile]
    signals = np.array([profile.signal for profile in profiles])
    scale = 100 / signals.mean(axis=0).max()
    usual = signals.mean(axis=0) * scale
    marks: list[AnyMark] = []
    flags: list[tuple[float, float, str]] = []
    for one in drawn:
        values = one.run.profile.signal * scale if one.run.profile else usual
        label = sample_name(context, one.run.trace.sample)
        marks.append(Line(*thinned(time_min, values, _POINTS_DRAWN), weight=0.6, label=label, tone=lot_tone(label)))
        flags += [(time_min[p.apex], (values if "new" in kind else usual)[p.apex], kind) for kind, p in one.peaks]
    reference = Line(*thinned(time_min, usual, _POINTS_DRAWN), "dashed", 0.7, label="Reference, mean", tone="ink")

    small = [height for height in usual[profiles[0].apexes] if 0.05 < height < 8]
    top = max(1.0, 1.4 * max([*small, *(height for _, height, _ in flags if height < 8)], default=7.0))
    x = Axis("Time (min), aligned on the reference", low=float(time_min[0]), high=float(time_min[-1]))
    y_label = "% of the reference's main peak"
    full = Panel([*marks, reference, *_flag_marks([flag for flag in flags if flag[1] > top])], x, Axis(y_label))
    zoomed = Panel(
        [*_range_of(time_min, signals * scale), *marks, reference, *_flag_marks([f for f in flags if f[1] <= top])],
        x,
        Axis(y_label, low=-0.06 * top, high=top),
    )
    caption = "The baseline is taken off, and each trace is scaled to the same total area."
    return [
        Chart("Overlay, full scale", [full], "", height_mm=56),
        Chart("Overlay, zoomed", [zoomed], caption, height_mm=56),
    ]


def _range_of(time_min: Floats, signals: Floats) -> list[AnyMark]:
    if len(signals) < 2:
        return []
    starts = np.arange(0, len(time_min), max(1, 2 * len(time_min) // _POINTS_DRAWN))
    low = np.minimum.reduceat(signals.min(axis=0), starts)
    high = np.maximum.reduceat(signals.max(axis=0), starts)
    middles = (time_min[starts] + time_min[np.append(starts[1:], len(time_min)) - 1]) / 2
    return [Band(middles, low, high, label="Reference, range", tone="reference")]


def _flag_marks(flags: Sequence[tuple[float, float, str]]) -> list[AnyMark]:
    if not flags:
        return []
    times, heights, kinds = zip(*flags[:40], strict=True)
    x = np.array(times)
    y = np.array(heights)
    return [Points(x, y, "diamond", size=3.5, tone="alert"), Labels(x, y, kinds, tone="alert")]


def _named(peaks: Sequence[Peak], overlay: Overlay) -> list[str]:
    largest = sorted(peaks, key=lambda peak: -peak.area_percent)
    return [f"{peak.area_percent:.2f} % at {overlay.time_min[peak.apex]:.2f}" for peak in largest]


def _listing(context: AnalysisContext, overlay: Overlay, each_compared: Sequence[Compared]) -> Listing:
    rows = []
    for one in each_compared:
        cells = ["–"] * 4
        if found := one.found:
            change = found.largest_change
            cells = [f"{found.similarity:.4f}", f"{change.area_percent:+.2f} at {overlay.time_min[change.apex]:.2f}"]
            for certain, possible in ((found.new, found.perhaps_new), (found.missing, found.perhaps_missing)):
                named = _named(certain, overlay) + [f"perhaps {text}" for text in _named(possible, overlay)]
                cells.append(listed(named, 3) or "None")
        remark = one.why_not or overlay.rejected.get(one.run, "").capitalize()
        rows.append([sample_name(context, one.run.trace.sample), *cells, remark])
    headers = ["Sample", "Similarity", "Largest change", "New peaks", "Missing peaks", "Remark"]
    caption = "Areas are in % of the total, and times in minutes. A reference is compared with the other references."
    return without_empty_columns(Listing("Against the reference", headers, rows, caption))
