"""ir-deamidation-screen: residues deamidated, from a stressed and a control spectrum at one temperature."""

from qckit.model.section import Paragraph
from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_deamidation_screen.pairs import SHEET, Settings, pairs, read_sides
from qckit.procedures.ir_deamidation_screen.results import fits_table, measurements_of
from qckit.procedures.ir_deamidation_screen.section import blocks_of
from qckit.procedures.ir_deamidation_screen.suitability import GATES, figures, gates_of
from qckit.procedures.shared.gates import criteria_of, figures_of
from qckit.procedures.shared.infrared.images import pixel_blocks, pixel_table

CAVEAT = (
    "The deamidation screen is qckit's own estimator, not that of Pastrana and Meuse, and has been checked on "
    "simulated spectra only. Confirm its results with a peptide map."
)


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    stressed, controls = read_sides(context, settings)
    found = list(pairs(context, settings, stressed, controls))
    pixels = [one.pixels for side in (*stressed, *controls) for one in side.spectra if one.pixels]
    context.notes.note(CAVEAT)
    if context.rules_for(f"{context.id}/estimate") and not context.rules_for(f"{context.id}/deamidated"):
        context.notes.caution(f"{context.id}: `estimate` is judged without its range. Put the limit on `deamidated`.")
    own_figures = list(figures(context, found, stressed)) if settings.suitability else []
    return Outcome(
        measurements=[measurement for pair in found for measurement in measurements_of(pair)] + own_figures,
        criteria=criteria_of(context, settings, gates_of(settings), {figure.attribute for figure in own_figures}),
        tables={"fits": fits_table(found)} | pixel_table(pixels),
        draw=lambda judged: [Paragraph(CAVEAT, caution=True), *blocks_of(judged, found), *pixel_blocks(pixels)],
    )


PROCEDURE = Analysis(
    name="ir-deamidation-screen@1",
    title="Infrared screen for deamidation",
    takes="A sample sheet of infrared spectra: for each lot a control and stressed samples, at one temperature.",
    method=(
        "qckit's own estimator, checked on simulation only. The difference between a stressed and a control spectrum, "
        "1775 to 1500 cm⁻¹, is fitted by the Beer-Lambert law with the changes Asn to Asp and Gln to Glu, beside a "
        "baseline and small changes of water and of the amide bands. Only the total is given. The result is "
        "inconclusive if the temperatures differ, the residual exceeds the noise, or the noise would hide one residue."
    ),
    references=("De Meutter and Goormaghtigh (2021), as quoted by SpectroscoPy, for the absorptivities",),
    settings=Settings,
    schemas=(SHEET,),
    gives={
        "deamidated": "Deamidated residues per molecule, above the control, as a 95 % range. Put your limit on this",
        "estimate": "The value from the fit, in residues, with its standard uncertainty from the noise",
        **figures_of(GATES),
    },
    tables={
        "fits": "Each pair's results, with noise and residual in µAU",
        "pixels": ("For images: the number of pixels of each kind"),
    },
    run=run,
    later_versions=[
        Version(
            2,
            adds=(
                "A result is valid only if both spectra show the stated amount of protein, its bands lie in their "
                "place, and any blank is clean."
            ),
            defaults={"suitability": True},
        )
    ],
)
