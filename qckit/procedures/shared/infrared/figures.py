"""The figures that tell whether a sample's spectra are those of the protein, on a true axis."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qckit.model.measurement import Measurement, Sample
from qckit.model.spectrum import Floats
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.gates import Gate, percent_of_usual, usual_value
from qckit.procedures.shared.infrared.grid import points_within
from qckit.procedures.shared.infrared.spectra import Absorbance
from qckit.science.infrared.bands import REGION
from qckit.science.infrared.protein import AmideBands

PER_CM = "cm⁻¹"
NO_BANDS = "The spectra are not absorbances from 1700 to 1500 cm⁻¹, in steps of 10 or less. Export them whole."
BAND_GATES = (
    Gate("amide-ii-position", "Position of amide II", f"1535 to 1560 {PER_CM}", "the centre of the amide II band"),
    Gate("amide-ii-shift", "Shift of amide II", f"-4 to 4 {PER_CM}", "that position minus the usual one"),
    # Self-association moves amide I down, and that is a result, not a fault of the assay.
    Gate(
        "amide-i-shift",
        "Shift of amide I",
        f"<= 6 {PER_CM}",
        ("the same shift for amide I; other kinds of protein lie higher"),
    ),
    Gate("carry-over", "Carry-over", "<= 5 %", "a blank's amide II band, in % of the usual one", on="blank"),
)
_LEAST_RATIO = 0.3

Bands = Mapping[Sample, AmideBands | None]


def in_amide_region(spectra: Sequence[Absorbance]) -> tuple[Floats, Floats]:
    """Return the spectra from 1500 to 1775 cm⁻¹ on the coarsest of their grids, whatever region is analysed."""
    low = max(REGION[0], *(one.x[0] for one in spectra))
    high = min(REGION[1], *(one.x[-1] for one in spectra))
    x = min((one.x[points_within(one.x, low, high)] for one in spectra), key=len)
    return x, np.array([np.interp(x, one.x, one.y) for one in spectra])


def band_figures(context: AnalysisContext, every: Bands) -> Iterator[Measurement]:
    """Give the figures of BAND_GATES. The shifts need a control, a reference lot or three test lots."""
    proteins = {sample: own for sample, own in every.items() if own and own.ratios[0] > _LEAST_RATIO}
    usual_i = usual_value(context, {sample: own.amide_i_position for sample, own in proteins.items()})
    usual_ii = usual_value(context, {sample: own.amide_ii_position for sample, own in proteins.items()})
    percents = responses(context, every)
    for sample, own in every.items():
        if context.role(sample.lot) == "blank":
            if sample in percents:
                yield sample.exactly("carry-over", round(percents[sample], 2), "%")
            else:
                yield sample.unknown("carry-over", "%", NO_BANDS)
        elif own is None:
            yield sample.unknown("amide-ii-position", PER_CM, NO_BANDS)
        else:
            yield sample.exactly("amide-ii-position", round(own.amide_ii_position, 1), PER_CM)
            if usual_i and usual_ii:
                yield sample.exactly("amide-ii-shift", round(own.amide_ii_position - usual_ii, 1) + 0, PER_CM)
                yield sample.exactly("amide-i-shift", round(own.amide_i_position - usual_i, 1) + 0, PER_CM)


def responses(context: AnalysisContext, every: Bands) -> dict[Sample, float]:
    """Return each amide II band in % of the usual one."""
    return percent_of_usual(context, {sample: float(own.amide_ii[0]) for sample, own in every.items() if own})
