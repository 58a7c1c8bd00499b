"""ir-2dcos: two-dimensional correlation and co-distribution of a series of infrared spectra."""

from qckit.model.progress import progress
from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.analysis import analyse, choose_bands
from qckit.procedures.ir_2dcos.entries import SHEET
from qckit.procedures.ir_2dcos.inputs import read_series
from qckit.procedures.ir_2dcos.measurements import GIVES, measure
from qckit.procedures.ir_2dcos.ramp_ends import end_figures, in_unit
from qckit.procedures.ir_2dcos.section import blocks
from qckit.procedures.ir_2dcos.settings import Settings
from qckit.procedures.ir_2dcos.suitability import GATES, figures
from qckit.procedures.ir_2dcos.tables import DESCRIPTIONS, tables
from qckit.procedures.shared.gates import criteria_of, figures_of
from qckit.procedures.shared.infrared.images import pixel_table


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    series, chains = read_series(context, settings), context.sequences()
    bands = choose_bands(context, settings, series)
    every = [analyse(context, settings, one, bands, chains) for one in progress(series, "Correlating")]
    measured = [measure(context, settings, one, every) for one in every]
    own_figures = []
    if settings.suitability:
        not_blank = [one for one in every if context.role(one.given.sample.lot) != "blank"]
        own_figures = [*figures(context, series), *end_figures(context, settings, not_blank)]
    gates = [in_unit(gate, series[0].step_unit) for gate in GATES]
    return Outcome(
        measurements=[measurement for own in measured for measurement in own] + own_figures,
        criteria=criteria_of(context, settings, gates, {figure.attribute for figure in own_figures}),
        tables=tables(every) | pixel_table([pixels for one in series for pixels in one.pixels]),
        draw=lambda judged: blocks(judged, every, measured, chains),
    )


PROCEDURE = Analysis(
    name="ir-2dcos@1",
    title="Infrared two-dimensional correlation",
    takes=(
        "Spectra along a perturbation such as temperature: a table with spectra in rows or columns, or a sample sheet "
        "of JCAMP-DX, OPUS, OMNIC, SPC, PerkinElmer or ENVI files."
    ),
    method=(
        "Where they are given, the buffer at the same step and water vapour are scaled and subtracted. "
        "Spectra are put on one grid as absorbance, their baseline is subtracted and replicates are averaged. "
        "Synchronous and asynchronous maps follow Noda's convention, with his weights for uneven steps; "
        "co-distribution comes from the absorbances. Noda's rules order each pair of bands whose cross peaks exceed "
        "their noise, and ties and contradictions are kept. The paper's extents of deamidation and "
        "aggregation are not computed, since it gives no formula for them."
    ),
    references=("Pastrana and Meuse (2022), doi 10.1002/9780470027318.a9792",),
    settings=Settings,
    schemas=(SHEET,),
    gives=GIVES | figures_of(GATES),
    tables=DESCRIPTIONS,
    run=run,
    later_versions=[
        Version(
            2,
            adds=(
                "A result is valid only if the series shows the protein's own amide bands, in their place and clear of "
                "noise, water and vapour, over a whole ramp. Self-association allows for any water "
                "that is left."
            ),
            defaults={"suitability": True},
        )
    ],
)
