"""The charts, after Figures 2 to 5 of Esser-Skala et al. (2020)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from qckit.model.chart import AnyMark, Axis, Chart, Image, Labels, Panel, Points, Segments, Tone
from qckit.model.spectrum import Floats
from qckit.procedures.context import Context
from qckit.procedures.hcp.comparing import Comparison, Level
from qckit.procedures.hcp.detection import ANY
from qckit.procedures.hcp.schemas import DIRECT, FLOW_THROUGH, WASH
from qckit.procedures.shared.drawing import stacked_bars, with_role
from qckit.science.arrays import Flags
from qckit.science.hcp.inference import CREDIBILITIES
from qckit.science.hcp.profiles import cluster

_TONES: tuple[Tone, ...] = (0, 1, 6, 7)
_POINTS_SHOWN, _CELLS_LABELLED = 200, 15


def counts_chart(comparison: Comparison, profiles: list[int], names: list[str]) -> Chart:
    level, places, panels = comparison.levels["fraction"], np.arange(len(profiles)), []
    for what, items in reversed(comparison.items.items()):
        best = items.assign(profile=level.of_run[items["run"]]).groupby(["profile", "item"])["grade"].min()
        counts = [(best == n).groupby(level="profile").sum().reindex(profiles, fill_value=0) for n in range(ANY + 1)]
        layers = zip(CREDIBILITIES, _TONES, (own.tolist() for own in counts), strict=True)
        marks, reached = stacked_bars(layers, len(profiles), hatched=CREDIBILITIES[ANY])
        marks.append(Labels(reached, places, [f"{total:,.0f}" for total in reached], "right"))
        x = Axis(f"Host {what}", low=0, high=max(1.0, 1.15 * reached.max()), whole_numbers=True)
        panels.append(Panel(marks, x, Axis(categories=names, reverse=True)))
    caption = "Each is counted once, at its best in any replicate. A unique peptide takes its protein's credibility."
    if level.first_runs["fraction"].eq(WASH).any():
        caption += " F is the flow-through, and W the wash."
    return Chart("Identifications by credibility", panels, caption, height_mm=18 + 4.2 * len(names))


def abundance_chart(relative: pd.DataFrame, columns: dict[str, str], label: Callable[[str], str], most: int) -> Chart:
    """`columns` has the name to show for each profile."""
    relative = relative[relative["profile"].isin(columns)]
    percent = relative.pivot(index="protein", columns="profile", values="percent").reindex(columns=list(columns))
    percent = percent.loc[percent.max(axis=1).sort_values(ascending=False, kind="stable").index]
    kinds = relative.drop_duplicates("protein").set_index("protein")["kind"][percent.index]
    hosts, spiked = percent[kinds == "hcp"], percent[kinds.isin(["product", "standard"])].head(5)
    sums = {"All contaminants": percent[kinds == "contaminant"], "All host proteins": hosts}
    rows = {name: own.sum(min_count=1) for name, own in sums.items() if len(own)}
    rows |= {f"{name} ({kinds[name]})": own for name, own in spiked.iterrows()}
    rows |= {label(name): own for name, own in hosts.head(most).iterrows()}
    values = np.array([own.to_numpy(float) for own in rows.values()])
    shades = np.log10(values)
    low, high = min(float(np.floor(np.nanmin(shades))), 1.0), max(float(np.nanmax(shades)), 2.0)
    marks: list[AnyMark] = [Image(shades, low=low, high=high, label="Percent, log10")]
    marks += _cell_labels(values, shades > low + 0.55 * (high - low), _percent)
    shown = f" The {most} largest of {len(hosts):,} host proteins are shown." if len(hosts) > most else ""
    return Chart(
        "Relative abundance",
        [Panel(marks, Axis(categories=list(columns.values())), Axis(categories=list(rows), reverse=True))],
        f"Mean top-three area, in percent of the largest protein's in that column. Grey has no area.{shown}",
        height_mm=(26 if len(columns) > 5 else 14) + 3.6 * len(rows),
    )


def _percent(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else np.format_float_positional(value, 2, fractional=False, trim="-")


def _cell_labels(values: Floats, dark: Flags, written: Callable[[float], str]) -> list[Labels]:
    if values.shape[1] > _CELLS_LABELLED:
        return []
    labels = []
    for tone, chosen in (("#ffffff", dark), ("ink", ~dark & ~np.isnan(values))):
        y, x = np.nonzero(chosen)
        labels.append(Labels(x, y, list(map(written, values[y, x])), "centre", size=6, sparse=False, tone=tone))
    return labels


def repeatability_chart(comparison: Comparison) -> Chart | None:
    panels = []
    for what, pairs in comparison.pairs.items():
        repeats = pairs[pairs["repeat"]].dropna(subset="jaccard")
        marks: list[AnyMark] = []
        for place, (name, tone) in enumerate(zip(CREDIBILITIES, _TONES, strict=True)):
            if len(values := repeats["jaccard"][repeats["credibility"] == name].to_numpy()):
                marks += _box(values, place, tone)
        graded = "peptides" in comparison.pairs
        x = Axis("Least credibility", CREDIBILITIES if graded else ["", "", "", "any"], low=None if graded else 2.5)
        if marks:
            panels.append(Panel(marks, x, Axis("Jaccard index", low=0, high=1.06), f"Host {what}"))
    caption = "Each point compares two replicates of one fraction. Boxes show the quartiles, with the median's value."
    return Chart("Repeatability", panels, caption, height_mm=52) if panels else None


def _box(values: Floats, place: int, tone: Tone) -> list[AnyMark]:
    low, median, high = np.percentile(values, [25, 50, 75])
    near = values[np.abs(values - (low + high) / 2) <= 2 * (high - low) + 1e-12]
    left, right = place - 0.22, place + 0.22
    strokes = [(left, y, right, y) for y in (low, high)] + [(x, low, x, high) for x in (left, right)]
    strokes += [(place, high, place, near.max(initial=high)), (place, low, place, near.min(initial=low))]
    shown = values[:: len(values) // _POINTS_SHOWN + 1]
    # The golden ratio spreads points evenly, and the same way every time.
    spread = 0.34 * ((0.5 + 0.618034 * np.arange(len(shown))) % 1 - 0.5)
    x0, y0, x1, y1 = np.array(strokes).T
    return [
        Points(place + spread, shown, size=3.2, tone=tone, outlined=True),
        Segments(x0, y0, x1, y1, 0.6, tone="ink"),
        Segments([left], [median], [right], [median], 1.6, tone="ink"),
        Labels([right], [median], [f"{median:.2f}"], "right"),
    ]


def similarity_chart(title: str, indices: Floats, names: list[str], linkage: str) -> Chart:
    tree = cluster(indices, linkage)
    ordered, labels = 100 * indices[np.ix_(tree.order, tree.order)], [names[leaf] for leaf in tree.order]
    rows = Axis(categories=labels, reverse=True)
    x0, y0, x1, y1 = tree.strokes().T
    marks: list[AnyMark] = [Image(ordered, low=0, high=100, label="Jaccard index (%)")]
    marks += _cell_labels(ordered, ordered > 55, lambda value: f"{value:.0f}")
    branches = Panel(
        [Segments(x0, y0, x1, y1, 0.8, tone="ink")], Axis("1 − J", low=0, high=1.05 * max(x1.max(), 0.1)), rows
    )
    panels = [Panel(marks, Axis(categories=labels), rows, weight=3), branches]
    caption = f"Host proteins, clustered with {linkage} linkage."
    return Chart(title, panels, caption, height_mm=30 + min(5.0, 70 / len(names)) * len(names))


def profile_names(context: Context, level: Level, profiles: list[int]) -> list[str]:
    """Short enough for an axis: F is the flow-through and W the wash, as in the paper."""
    lots = level.first_runs["lot"]
    names = [level.names[n].removesuffix(f", {DIRECT}") for n in profiles]
    names = [name.replace(f", {FLOW_THROUGH}", ", F").replace(f", {WASH}", ", W") for name in names]
    return [with_role(name, context.role(lots[n])) for n, name in zip(profiles, names, strict=True)]
