"""The recalibration in the report: each sample's function, and the calibrants behind it."""

from collections.abc import Sequence

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Line, Panel, Points, lot_tone
from qckit.model.section import Block, Listing
from qckit.procedures.glycan_masses.assignment import Assigned
from qckit.science.glycans.recalibration import Recalibration


def recalibration_blocks(named: Sequence[tuple[str, Assigned]]) -> list[Block]:
    """Return the table of the functions, and their chart if any sample has one."""
    rows = [[name, *_cells(own.recalibration)] for name, own in named]
    headers = ["Sample", "Error taken off (ppm)", "Calibrants", "From and to (Da)", "Scatter left (ppm)"]
    caption = (
        "M is the mass in kDa. The calibrants are the sample's largest glycans; beyond them the error is constant."
    )
    blocks: list[Block] = [Listing("Recalibration", headers, rows, caption)]
    marks: list[AnyMark] = []
    for name, own in named:
        if function := own.recalibration:
            ends_da = function.masses_da[[0, -1]]
            marks.append(Points(function.masses_da, function.errors_ppm, size=3.5, label=name, tone=lot_tone(name)))
            marks.append(Line(ends_da, [function.error_ppm(mass) for mass in ends_da], weight=0.8, tone=lot_tone(name)))
    if marks:
        panel = Panel([Guide("y", 0, tone="faint"), *marks], Axis("Neutral mass (Da)"), Axis("Error (ppm)"))
        blocks.append(Chart("Calibrants before recalibration", [panel], height_mm=42))
    return blocks


def _cells(function: Recalibration | None) -> list[str]:
    if function is None:
        return ["none: too few glycans agree on one", "", "", ""]
    formula = f"{function.offset_ppm:+.2f}".replace("-", "−")
    if slope := function.slope_ppm_per_kda:
        formula += f" {'+' if slope > 0 else '−'} {abs(slope):.2f} × M"
    span = f"{function.masses_da[0]:.0f} to {function.masses_da[-1]:.0f}"
    return [formula, str(len(function.masses_da)), span, f"{function.scatter_ppm:.2f}"]
