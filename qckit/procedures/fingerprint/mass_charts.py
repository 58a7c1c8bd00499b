"""The charts of matches: how far the masses are off, and which residues they cover."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qckit.model.chart import AnyMark, Axis, Bars, Chart, Guide, Panel, Points, Tone
from qckit.procedures.shared.drawing import evenly_chosen, residue_spans, stretches
from qckit.science.arrays import Flags
from qckit.science.fingerprints.identity import Identity, Product

_MOST_POINTS = 1500
_MOST_CHAINS = 4


def calibration_chart(table: pd.DataFrame, tolerance_ppm: float) -> list[Chart]:
    accepted = table[table["accepted"] == "yes"]
    if accepted.empty:
        return []
    shown = accepted.iloc[evenly_chosen(len(accepted), _MOST_POINTS)]
    mz = shown["calibrant"].to_numpy()
    marks: list[AnyMark] = [
        Points(mz, shown["error_ppm"].to_numpy(), size=2.4, label="Before", tone=1),
        Points(mz, shown["residual_ppm"].to_numpy(), size=2.4, label="After"),
    ]
    caption = f"{len(accepted):,} matches to calibrants in the accepted calibrations."
    if len(shown) < len(accepted):
        caption += f" An even choice of {len(shown):,} is shown."
    return [_errors("Calibration residuals", marks, tolerance_ppm, caption)]


def error_chart(clusters: pd.DataFrame, tolerance_ppm: float) -> list[Chart]:
    matched = clusters[clusters["kind"] == "product"].nlargest(_MOST_POINTS, "spectra")
    if matched.empty:
        return []
    points = Points(matched["mz"].to_numpy(), matched["error_ppm"].to_numpy(), size=3, label="Product peptide")
    caption = "The spectra were not calibrated here. True matches lie along a line; chance matches fill the band."
    return [_errors("Mass errors of the representative product peaks", [points], tolerance_ppm, caption)]


def _errors(title: str, marks: list[AnyMark], tolerance_ppm: float, caption: str) -> Chart:
    band = Guide("y", -tolerance_ppm, tolerance_ppm, label="Tolerance", tone="faint")
    return Chart(title, [Panel([band, *marks], Axis("m/z"), Axis("Error (ppm)"))], caption, height_mm=50)


def coverage_chart(product: Product, samples: Sequence[tuple[str, Identity]]) -> list[Chart]:
    if not samples:
        return []
    chains = list(product.chains.items())[:_MOST_CHAINS]
    longest = max(len(sequence) for _, sequence in chains)
    panels = []
    for chain, sequence in chains:
        own = slice(product.starts[chain], product.starts[chain] + len(sequence))
        layers = (
            ("Not seen", "faint", [np.ones(len(sequence), dtype=bool) for _ in samples]),
            ("Ambiguous", "alert", [identity.possibly_covered[own] for _, identity in samples]),
            ("Covered", "test", [identity.surely_covered[own] for _, identity in samples]),
            ("By a specific peptide", 2, [identity.specifically_covered[own] for _, identity in samples]),
        )
        marks = [_bars(masks, label, tone) for label, tone, masks in layers if np.any(masks)]
        x = Axis("Residue" if chain == chains[-1][0] else "", low=0, high=longest + 1)
        panels.append(Panel(marks, x, Axis(categories=[name for name, _ in samples], reverse=True), chain))
    caption = "Every match of a representative peak, with no allowance for chance."
    if len(chains) < len(product.chains):
        caption += f" The first {len(chains)} chains are shown."
    height = 16 + len(chains) * (13 + 4 * len(samples))
    return [Chart("Sequence coverage", panels, caption, height_mm=height, stacked=True)]


def _bars(masks: Sequence[Flags], label: str, tone: Tone) -> Bars:
    found = list(map(stretches, masks))
    starts, lengths = map(np.concatenate, zip(*found, strict=True))
    rows = np.repeat(np.arange(len(masks)), [len(own) for own, _ in found])
    values = residue_spans(starts, lengths)
    return Bars(rows, lengths, starts + 0.5, horizontal=True, values=values, label=label, tone=tone)
