"""The figures by which a series shows that it could have seen the protein change."""

from collections.abc import Iterator, Sequence

import numpy as np

from qckit.model.measurement import Measurement
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.inputs import SampleSeries
from qckit.procedures.ir_2dcos.ramp_ends import END_GATES
from qckit.procedures.shared.gates import Gate
from qckit.procedures.shared.infrared.figures import BAND_GATES, NO_BANDS, band_figures, responses

GATES = (
    Gate("protein-signal", "Protein signal", ">= 0.5 mAU", "the height of amide II at the weakest step"),
    Gate("signal-to-noise", "Signal to noise", ">= 30", "that height divided by the noise of one point"),
    Gate(
        "amide-ratio",
        "Amide II over amide I",
        "0.35 to 1.50",
        ("amide II divided by amide I, at all steps; water lowers it"),
    ),
    Gate("vapour", "Water vapour", "<= 1.0 %", "the ripple from 1730 to 1775 cm⁻¹, in % of amide I"),
    Gate(
        "response",
        "Response",
        ">= 50 %",
        "amide II in % of the usual one; it covers only the results in mAU",
        covers=("total-change", "change/*"),
    ),
    *END_GATES,
    *BAND_GATES,
)
_UNITS = {"protein-signal": "mAU", "signal-to-noise": None, "amide-ratio": None}


def figures(context: AnalysisContext, every: Sequence[SampleSeries]) -> Iterator[Measurement]:
    bands = {one.sample: one.amide_bands for one in every}
    samples = [one for one in every if context.role(one.sample.lot) != "blank"]
    percents = responses(context, bands)
    for one in samples:
        yield from _own_figures(one)
        if one.sample in percents and len(samples) > 1:
            yield one.sample.exactly("response", round(percents[one.sample], 1), "%")
    yield from band_figures(context, bands)


def _own_figures(one: SampleSeries) -> Iterator[Measurement]:
    sample = one.sample
    bands = one.amide_bands
    if bands is None:
        yield from (sample.unknown(name, unit, NO_BANDS) for name, unit in _UNITS.items())
        return
    weakest = float(bands.amide_ii.min())
    yield sample.exactly("protein-signal", round(1000 * weakest, 3) + 0, "mAU")
    yield sample.exactly("signal-to-noise", round(weakest / one.series.noise), None)
    lowest, highest = np.round([bands.ratios.min(), bands.ratios.max()], 2).tolist()
    reason = "These are the lowest and the highest of its steps. Check the subtraction of the buffer."
    yield sample.between("amide-ratio", lowest + 0, highest + 0, None, reason=reason if lowest < highest else None)
    if one.ripple is not None and bands.amide_i.min() > 0:
        yield sample.exactly("vapour", round(100 * one.ripple / float(bands.amide_i.min()), 2), "%")
