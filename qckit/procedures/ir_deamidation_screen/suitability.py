"""The figures by which a pair shows that it could have seen a residue deamidate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qckit.model.measurement import Measurement
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_deamidation_screen.pairs import SIGMAS_TO_SEE, Pair, Settings, Side
from qckit.procedures.ir_deamidation_screen.results import UNIT
from qckit.procedures.shared.gates import Gate
from qckit.procedures.shared.infrared.figures import BAND_GATES, band_figures, in_amide_region
from qckit.science.infrared.protein import AmideBands

GATES = (
    Gate(
        "temperature-difference",
        "Difference in temperature",
        "<= 0.1 °C",
        "the difference within the pair; `temperature_tolerance` sets the limit",
    ),
    Gate("protein-found", "Protein found", ">= 75 %", "amide II in % of what concentration and path should give"),
    Gate("pair-match", "Match of the pair", "90 to 110 %", "the stressed sample's amide II in % of its control's"),
    Gate("detection-limit", "Limit of detection", f"<= 1.00 {UNIT}", "three standard uncertainties of the estimate"),
    Gate(
        "residual",
        "Residual over noise",
        "<= 1.4",
        ("the residual of the fit divided by the noise; `residual_tolerance` sets the limit"),
    ),
    *BAND_GATES,
)


def gates_of(settings: Settings) -> list[Gate]:
    """Return the gates, with the limits that have settings of their own."""
    limits = {
        "temperature-difference": f"<= {settings.temperature_tolerance:.2f} °C",
        "residual": f"<= {settings.residual_tolerance:.2f}",
    }
    return [replace(gate, limit=limits.get(gate.figure, gate.limit)) for gate in GATES]


def figures(context: AnalysisContext, found: Sequence[Pair], stressed: Sequence[Side]) -> Iterator[Measurement]:
    for pair in found:
        if context.role(pair.sample.lot) != "blank":
            yield from _own_figures(pair)
    yield from band_figures(context, {side.sample: _amide_bands(side) for side in stressed})


def _own_figures(pair: Pair) -> Iterator[Measurement]:
    sample = pair.sample
    reason = pair.reason or ""
    if pair.degrees_apart is None:
        yield sample.unknown("temperature-difference", "°C", reason)
    else:
        yield sample.exactly("temperature-difference", pair.degrees_apart, "°C")
    if pair.protein and pair.protein.control > 0:
        yield sample.exactly("protein-found", round(100 * min(pair.protein), 1), "%")
        yield sample.exactly("pair-match", round(100 * pair.protein.stressed / pair.protein.control, 1), "%")
    else:
        yield from (sample.unknown(name, "%", reason) for name in ("protein-found", "pair-match"))
    if pair.fit:
        yield sample.exactly("detection-limit", round(SIGMAS_TO_SEE * pair.fit.uncertainty, 2), UNIT)
        yield sample.exactly("residual", round(pair.fit.residual / pair.fit.noise, 2), None)
    else:
        yield sample.unknown("detection-limit", UNIT, reason)
        yield sample.unknown("residual", None, reason)


def _amide_bands(side: Side) -> AmideBands | None:
    x, spectra = in_amide_region(side.spectra)
    return AmideBands.of(x, spectra.mean(axis=0, keepdims=True))
