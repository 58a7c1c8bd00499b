"""The report's section: the ranges against their limit, and the fits."""

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Line, Panel, Points, Segments
from qckit.model.measurement import Sample
from qckit.model.section import Block, Listing
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_deamidation_screen.pairs import Pair
from qckit.procedures.ir_deamidation_screen.results import MICRO, UNIT
from qckit.procedures.shared.drawing import (
    Spot,
    exception_marks,
    limit_guides,
    most_urgent,
    sample_name,
    samples_to_show,
)
from qckit.science.infrared.beer_lambert import Fit

_FITS_DRAWN = 2
_MOST_FITS_DRAWN = 6


def blocks_of(context: AnalysisContext, found: list[Pair]) -> list[Block]:
    shown, left_out = samples_to_show(context, [(pair.sample, pair) for pair in found], 20)
    names = [sample_name(context, sample) for sample, _ in shown]
    fits = {n: fit for n, (_, pair) in enumerate(shown) if (fit := pair.sound_fit)}
    blocks: list[Block] = [_ranges(context, fits, [sample for sample, _ in shown])] if fits else []
    rows = [[name, *_cells(pair)] for name, (_, pair) in zip(names, shown, strict=True)]
    blocks.append(Listing("Fits", ["Sample", "Estimate (residues)", "Noise (µAU)", "Residual (µAU)"], rows))
    fitted = [(sample, pair.fit) for sample, pair in shown if pair.fit]
    exceptions = sum(bool(context.urgency(sample)) for sample, _ in fitted)
    drawn = most_urgent(context, fitted, min(max(exceptions, _FITS_DRAWN), _MOST_FITS_DRAWN))
    return [*blocks, *(_difference(sample_name(context, sample), fit) for sample, fit in drawn), *left_out]


def _cells(pair: Pair) -> list[str]:
    sound, fit = pair.sound_fit, pair.fit
    estimate = f"{sound.residues:.2f} ± {sound.uncertainty:.2f}" if sound else "inconclusive"
    return [estimate, *([f"{MICRO * fit.noise:.1f}", f"{MICRO * fit.residual:.1f}"] if fit else ["", ""])]


def _ranges(context: AnalysisContext, fits: dict[int, Fit], samples: list[Sample]) -> Chart:
    names = [sample_name(context, sample) for sample in samples]
    spots = [Spot(samples[n], "deamidated", fit.residues, n, f"{fit.residues:.2f} {UNIT}") for n, fit in fits.items()]
    places = list(fits)
    far = max(fit.high or 2 * fit.residues for fit in fits.values())
    lows, highs = [fit.low for fit in fits.values()], [fit.high or far for fit in fits.values()]
    marks: list[AnyMark] = [
        Segments(lows, places, highs, places, weight=2, label="95 % range"),
        Points([fit.residues for fit in fits.values()], places, tone="ink", label="Estimate"),
        *exception_marks(context, spots),
        *limit_guides(context.limits("deamidated", UNIT), "x"),
    ]
    panel = Panel(marks, Axis("Residues deamidated, Asn and Gln together"), Axis(categories=names, reverse=True))
    caption = "The range allows for the noise and for doubt in the absorptivities. An inconclusive sample has none."
    return Chart("Deamidation beyond the control's", [panel], caption, height_mm=28 + 4.5 * len(names))


def _difference(name: str, fit: Fit) -> Chart:
    marks: list[AnyMark] = [
        Guide("y", 0, tone="faint"),
        Points(fit.x, MICRO * fit.net, size=2.2, tone="ink", label="Measured"),
        Line(fit.x, MICRO * fit.fitted, label="Fitted"),
    ]
    panel = Panel(marks, Axis("Wavenumber (cm⁻¹)", reverse=True), Axis("Δ absorbance (µAU)"))
    return Chart(name, [panel], "Stressed less control, less the fitted baseline, water and backbone.", "half", 50)
