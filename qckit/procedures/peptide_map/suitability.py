"""The figures of each run as measurements, and the criteria that the settings put on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from qckit.model.decimals import plain
from qckit.model.measurement import Measurement, Sample
from qckit.model.suitability import Criterion
from qckit.procedures.context import AnalysisContext
from qckit.procedures.peptide_map import figures
from qckit.procedures.peptide_map.figures import Figures, Maps
from qckit.procedures.peptide_map.maps import Map
from qckit.procedures.peptide_map.results import SampleResult
from qckit.procedures.peptide_map.settings import Settings

GIVES = {
    "total-area": "Summed area of the product's peptides",
    "response": "Signal against the reference and the controls, or else against the other runs, in %",
    "peptides-found": "The usual main ions that this run has measured, by area, in %",
    "unassigned": "The identified area that is in peptides of other proteins, in %",
    "replicate-cv": "Median CV between replicates of the sites that are at least 1 % modified, in %",
    "mass-error": "Median size of the mass error, by area, in ppm",
    "isotope-fit": "Median fit of the isotope patterns, by area, from 0 to 1",
    "retention-drift": "Median shift in time from the reference and the controls, in minutes",
    "carry-over": "The product's area in a blank, against a usual run, in %",
}


class Gate(NamedTuple):
    attribute: str
    name: str
    sign: Literal[">=", "<="]
    unit: str | None
    setting: str

    def allows(self, figure: float, limit: Decimal) -> bool:
        return figure >= limit if self.sign == ">=" else figure <= limit

    def criterion(self, limit: Decimal, on: Literal["sample", "control", "blank"]) -> Criterion:
        text = f"{self.sign} {plain(limit)} {self.unit or ''}".strip()
        return Criterion(attribute=self.attribute, name=self.name, on=on, limit=text)


_RESPONSE = Gate("response", "Response", ">=", "%", "min_response")
_FOUND = Gate("peptides-found", "Peptides found", ">=", "%", "min_peptides_found")
_UNASSIGNED = Gate("unassigned", "Share unassigned", "<=", "%", "max_unassigned")
_CV = Gate("replicate-cv", "Replicate CV", "<=", "%", "max_replicate_cv")
_MASS_ERROR = Gate("mass-error", "Mass error", "<=", "ppm", "max_mass_error_ppm")
_ISOTOPE_FIT = Gate("isotope-fit", "Isotope fit", ">=", None, "min_isotope_fit")
_DRIFT = Gate("retention-drift", "Retention drift", "<=", "min", "max_retention_drift_min")
_CARRY_OVER = Gate("carry-over", "Carry-over", "<=", "%", "max_carry_over")
_GATES = (_RESPONSE, _FOUND, _UNASSIGNED, _CV, _MASS_ERROR, _ISOTOPE_FIT, _DRIFT, _CARRY_OVER)


@dataclass
class Suitability:
    measurements: list[Measurement] = field(default_factory=list)
    criteria: list[Criterion] = field(default_factory=list)
    standards: list[Sample] = field(default_factory=list)
    """The runs of the reference and the controls that meet every gate, so that others can be compared with them."""
    drifts_min: Figures = field(default_factory=dict)


def suitability_of(
    context: AnalysisContext, settings: Settings, maps: Maps, results: Mapping[Sample, SampleResult]
) -> Suitability:
    """Return the figures whose limits are set. A figure that the input cannot give is left out."""
    limits = {gate: limit for gate in _GATES if (limit := getattr(settings, gate.setting)) is not None}
    if not limits and not settings.new_peak_percent:
        return Suitability()
    runs = {sample: own for sample, own in maps.items() if context.role(sample.lot) != "blank"}
    response = figures.responses(context, maps)
    usable = figures.usable_runs(context, maps, response)
    standards = [sample for sample in usable if figures.is_standard(context, sample)]
    drifts_min = figures.drifts_min(runs, standards)
    found = {
        _RESPONSE: response,
        _FOUND: figures.peptides_found(context, runs, usable),
        _UNASSIGNED: _of_each(runs, figures.unassigned_percent),
        _CV: figures.replicate_cvs({sample: results[sample] for sample in runs}),
        _MASS_ERROR: _of_each(runs, figures.mass_error_ppm),
        _ISOTOPE_FIT: _of_each(runs, figures.isotope_fit),
        _DRIFT: {sample: abs(drift) for sample, drift in drifts_min.items()},
        _CARRY_OVER: figures.carry_overs(context, maps, usable),
    }
    suitability = Suitability(drifts_min=drifts_min)
    if limits:
        suitability.measurements += [sample.exactly("total-area", sum(own.areas), None) for sample, own in maps.items()]
    failed: set[Sample] = set()
    for gate, limit in limits.items():
        own = found[gate]
        suitability.measurements += [
            sample.exactly(gate.attribute, figure, gate.unit) for sample, figure in own.items()
        ]
        failing = {sample for sample, figure in own.items() if not gate.allows(figure, limit)}
        suitability.criteria += _criteria(context, gate, limit, maps, own, failing)
        failed |= failing
    suitability.standards = [sample for sample in standards if sample not in failed]
    return suitability


def _of_each(maps: Maps, figure_of: Callable[[Map], float | None]) -> Figures:
    return {sample: figure for sample, own in maps.items() if (figure := figure_of(own)) is not None}


def _criteria(
    context: AnalysisContext, gate: Gate, limit: Decimal, maps: Maps, found: Figures, failing: set[Sample]
) -> list[Criterion]:
    """A sample without the figure would fail a criterion. So where some lack it, there is one only if another fails."""
    criteria = []
    roles: dict[Literal["sample", "control", "blank"], tuple[str, ...]] = {
        "sample": ("test", "reference"),
        "control": ("control",),
        "blank": ("blank",),
    }
    for on, own_roles in roles.items():
        samples = {sample for sample in maps if context.role(sample.lot) in own_roles}
        if samples and (samples <= found.keys() or samples & failing):
            criteria.append(gate.criterion(limit, on))
    return criteria
