"""The signature of deamidation in one series, and the sites that would fit it."""

import numpy as np

from qckit.model.chart import AnyMark, Axis, Bars, Chart, Guide, Labels, Panel, Points, Segments
from qckit.model.decimals import readable
from qckit.model.section import Block, Listing, Paragraph
from qckit.procedures.ir_2dcos.analysis import Analysed
from qckit.procedures.ir_2dcos.map_charts import structure_name
from qckit.science.infrared.bands import BACKBONE, CONVERSIONS, assignment_of

_SITES = 8
_BAR_TONES = (0, 1, 2, 3)
_BAR_WIDTH = 0.2


def cross_peak_charts(one: Analysed) -> list[Chart]:
    """Draw the bar chart of Pastrana and Meuse (2022), Figure 7b, for every structure."""
    residues = [residue for residue in CONVERSIONS if _structures(one, residue)]
    largest = float(np.abs(one.markers.asynchronous).max(initial=0))
    if not residues or not largest > 1e-200:
        return []
    power = int(np.floor(np.log10(largest)))
    caption = (
        "Asynchronous cross peaks, with ν2 at the structure's band. Amide bands are blue, carboxylate bands purple, "
        "and whiskers one standard deviation of the noise. In a conversion the two colours point opposite ways."
    )
    panels = [_cross_peaks(one, residue, power) for residue in residues]
    return [Chart("Cross peaks of deamidation", panels, caption, height_mm=60)]


def _structures(one: Analysed, residue: str) -> list[str]:
    return [name for name in BACKBONE if (residue, name) in one.signatures]


def _cross_peaks(one: Analysed, residue: str, power: int) -> Panel:
    peaks = one.markers
    conversion = CONVERSIONS[residue]
    structures = _structures(one, residue)
    columns = [peaks.bands.index(BACKBONE[name]) for name in structures]
    marks: list[AnyMark] = [Guide("y", 0, tone="faint")]
    for n, band in enumerate((*conversion.amide, *conversion.carboxylate)):
        row = peaks.bands.index(band)
        at = np.arange(len(structures)) + (n - 1.5) * _BAR_WIDTH
        heights = peaks.asynchronous[row, columns] / 10.0**power
        noise = peaks.asynchronous_noise[row, columns] / 10.0**power
        marks.append(
            Bars(
                at, heights, thickness=_BAR_WIDTH, tone=_BAR_TONES[n], label=f"{assignment_of(band).name[:3]} {band:g}"
            )
        )
        marks.append(Segments(at, heights - noise, at, heights + noise, weight=0.6, tone="ink"))
    x_axis = Axis(categories=[structure_name(name) for name in structures])
    return Panel(marks, x_axis, Axis(f"Intensity × 1e{power}".replace("-", "−")), residue.capitalize())


def signature_listings(one: Analysed) -> list[Listing]:
    structures = [name for name in BACKBONE if any(name == structure for _, structure in one.signatures)]
    peaks, rows = one.markers, []
    for residue, conversion in CONVERSIONS.items():
        if (residue, None) in one.signatures:
            changes = [
                ", ".join(
                    f"{band:g}: {readable(1000 * peaks.net_change[peaks.bands.index(band)], 2)}" for band in bands
                )
                for bands in (conversion.amide, conversion.carboxylate)
            ]
            rows.append([residue.capitalize(), *changes, *(one.signatures[residue, name] for name in structures)])
    headers = ["Residue", "Amide bands", "Carboxylate bands", *map(structure_name, structures)]
    unit = "mAU" if one.given.in_absorbance else "thousandths"
    caption = (
        f"Changes are in {unit}. Present: both amide bands fall as both carboxylate bands rise. Backbone changes "
        "can hide this pattern or mimic it, and it is no measure of extent."
    )
    return [Listing("Signature of deamidation", headers, rows, caption)] if rows else []


def site_blocks(one: Analysed, chains: dict[str, str]) -> list[Block]:
    if not one.candidates:
        return []
    best = one.candidates_with_signature[:_SITES]
    if not best:
        return [Paragraph("No signature of deamidation is above the noise, so no site is named.")]
    names = list(chains)[:_SITES]
    others = [candidate for candidate in one.candidates if candidate not in best]
    places = list(range(len(names)))
    marks: list[AnyMark] = [
        Segments([1] * len(names), places, [len(chains[n]) for n in names], places, weight=4, tone="faint")
    ]
    groups = [
        ("Gln", "reference", 2.5, [c for c in others if c.site.motif[0] == "Q"]),
        ("Asn", "test", 2.5, [c for c in others if c.site.motif[0] == "N"]),
        ("Best ranked", "alert", 5, best),
    ]
    for label, tone, size, candidates in groups:
        own = [c for c in candidates if c.chain in names]
        x, y = [c.site.position + 1 for c in own], [names.index(c.chain) for c in own]
        marks.append(Points(x, y, size=size, tone=tone, label=label))
    marks.append(Labels(x, y, [c.site.name for c in own], tone="ink"))
    panel = Panel(marks, Axis("Position"), Axis(categories=names, reverse=True))
    rows = [[str(c.rank), f"{c.chain}:{c.site.name}", c.context, ", ".join(c.neighbours) or "none"] for c in best]
    caption = (
        "Ranked by motif, then by the residues within three positions whose bands change next to the site's own. They "
        "are places to look in a peptide map, not findings."
    )
    return [
        Chart("Candidate sites in the sequence", [panel], height_mm=20 + 8 * len(names)),
        Listing("Best-ranked sites", ["Rank", "Site", "Sequence", "Neighbours shown"], rows, caption),
    ]
