"""Each stressed sample with its control, fitted or with the reason why it cannot be."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from msgspec import structs
from pydantic import Field

from qckit.intake.samples import FILE, samples_of, sheet_schema
from qckit.intake.schema import Column
from qckit.model.errors import refusal
from qckit.model.measurement import Sample
from qckit.model.result_key import condition_key, time_key
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.gates import GateKeys
from qckit.procedures.shared.infrared.grid import common_range, on_one_grid, points_within
from qckit.procedures.shared.infrared.spectra import ABSORBANCE, Absorbance, SpectraKeys, read_sheet_spectra
from qckit.science.infrared.bands import REGION
from qckit.science.infrared.beer_lambert import Fit, amide_ii_ratio, fit_deamidation

_ROLES = {"control": "control", "unstressed": "control", "stressed": "stressed", "stress": "stressed"}
COLUMNS = (
    Column("role", "text", "Control or stressed", choices=_ROLES),
    Column(
        "temperature",
        "float",
        "The temperature during the measurement, in °C",
        spellings=("temperature (°C)", "temperature C"),
    ),
    Column(
        "concentration", "float", "The protein concentration, in mg/mL", spellings=("concentration (mg/mL)",), minimum=0
    ),
    Column(
        "path_length", "float", "The path length, in µm", spellings=("path length (µm)", "path length (um)"), minimum=0
    ),
)
SHEET = sheet_schema(FILE, *COLUMNS)

_CM_PER_UM = 1e-4
_REGION_SLACK, _WIDEST_GAP = 8.0, 6.0
_LARGEST_ABSORBANCE = 2.0
_SAME_AMOUNT = 1.05
_AMIDE_II_RATIOS = (0.5, 2.0)
SIGMAS_TO_SEE = 3


class Settings(GateKeys, SpectraKeys):
    molar_mass: float = Field(default=148_000, ge=1_000, le=10_000_000)
    """The molar mass of the protein, in g/mol."""
    temperature_tolerance: float = Field(default=0.1, ge=0, le=0.3)
    """The largest difference, in °C, among the spectra of a pair."""
    residual_tolerance: float = Field(default=1.4, ge=1, le=2)
    """The largest ratio of the fit's residual to the noise."""


@dataclass
class Side:
    """The replicates of a control, or of a stressed sample."""

    sample: Sample
    spectra: list[Absorbance] = field(default_factory=list)
    temperatures: list[float] = field(default_factory=list)
    amounts: list[float] = field(default_factory=list)
    """Concentration times path, in g/L · cm."""


class ProteinFound(NamedTuple):
    """Each side's amide II band, over what concentration and path should give."""

    stressed: float
    control: float


@dataclass(frozen=True)
class Pair:
    sample: Sample
    control: str
    fit: Fit | None
    reason: str | None
    """Why it is inconclusive."""
    replicates: int = 1
    """Of the side that has fewer."""
    protein: ProteinFound | None = None
    degrees_apart: float | None = None

    @property
    def sound_fit(self) -> Fit | None:
        return None if self.reason else self.fit


def read_sides(context: AnalysisContext, settings: Settings) -> tuple[list[Side], list[Side]]:
    """Return the stressed samples and the controls. A blank counts among the first, whatever its role."""
    sheet = context.intake.sample_sheet(FILE, *COLUMNS)
    files = read_sheet_spectra(context, settings, sheet)
    sides: dict[str, dict[tuple[str | None, ...], Side]] = {"stressed": {}, "control": {}}
    for sample, row, spectra in zip(samples_of(sheet), sheet.itertuples(), files, strict=True):
        amount = row.concentration * row.path_length * _CM_PER_UM
        is_blank = context.role(sample.lot) == "blank"
        if not is_blank and not 1e-9 < amount < 1e3:
            cause = f"{row.concentration:g} mg/mL in a path of {row.path_length:g} µm cannot be measured"
            raise refusal(
                context.intake.step.samples or "", cause, "Correct them", f"row {row.source_row}", code="bad-setting"
            )
        key = (sample.lot, *_storage(sample), sample.sample_set)
        side = sides["stressed" if is_blank else row.role].setdefault(
            key, Side(structs.replace(sample, replicate=None))
        )
        side.spectra += spectra
        side.temperatures.append(row.temperature)
        side.amounts.append(amount)
    return list(sides["stressed"].values()), list(sides["control"].values())


def _storage(sample: Sample) -> tuple[str, str | None]:
    return condition_key(sample.condition), time_key(sample.time)


def pairs(context: AnalysisContext, settings: Settings, stressed: list[Side], controls: list[Side]) -> Iterator[Pair]:
    by_lot: dict[str, list[Side]] = {}
    for control in controls:
        by_lot.setdefault(control.sample.lot, []).append(control)
    for side in stressed:
        sample = side.sample
        own = [
            control for control in by_lot.get(sample.lot, []) if control.sample.sample_set in (sample.sample_set, None)
        ]
        alike = [control for control in own if _storage(control.sample) == _storage(sample)]
        chosen = alike or [control for control in own if time_key(control.sample.time) == time_key(sample.time)] or own
        if context.role(sample.lot) == "blank":
            yield Pair(sample, "", None, "A blank contains no protein.")
        elif len(chosen) == 1:
            yield _pair(context, settings, side, chosen[0])
        elif chosen:
            yield Pair(sample, "", None, "Its lot has several controls. Give the right one its condition and time.")
        else:
            yield Pair(sample, "", None, "Its lot has no control. Add one, measured at the same temperature.")
    have_stressed = {side.sample.lot for side in stressed}
    for lot in by_lot:
        if lot not in have_stressed:
            yield Pair(Sample(lot), "", None, "The lot has a control, but no stressed spectrum.")


def _pair(context: AnalysisContext, settings: Settings, stressed: Side, control: Side) -> Pair:
    amount = float(np.mean(stressed.amounts))
    temperatures = stressed.temperatures + control.temperatures
    pair = Pair(
        sample=stressed.sample,
        control=control.sample.label,
        fit=None,
        reason=_unlike(settings, stressed, control),
        replicates=min(len(stressed.spectra), len(control.spectra)),
        degrees_apart=round(max(temperatures) - min(temperatures), 6),
    )
    if pair.reason:
        return pair
    spectra = [*stressed.spectra, *control.spectra]
    low, high = common_range(spectra)
    x, values = on_one_grid(context, spectra, max(low, REGION[0]), min(high, REGION[1]))
    own, others = np.split(values, [len(stressed.spectra)])
    if values.max() > _LARGEST_ABSORBANCE:
        return replace(
            pair, reason=f"The absorbance reaches {values.max():.1f}, which is too high. Use a shorter path."
        )
    if any(np.array_equal(one, other) for one in own for other in others):
        return replace(pair, reason="A stressed spectrum is a copy of a control spectrum. Check the files.")
    protein = ProteinFound(*(amide_ii_ratio(x, side.mean(axis=0), amount) for side in (own, others)))
    for name, ratio in protein._asdict().items():
        if not _AMIDE_II_RATIOS[0] <= ratio <= _AMIDE_II_RATIOS[1]:
            reason = (
                f"The {name} spectrum's amide II band is {ratio:.2g} times what concentration and path should give. "
                "Check both, and subtract the buffer."
            )
            return replace(pair, reason=reason, protein=protein)
    fit = fit_deamidation(x, own, others, amount / settings.molar_mass)
    return replace(pair, fit=fit, reason=_unsound(settings, fit), protein=protein)


def _unlike(settings: Settings, stressed: Side, control: Side) -> str | None:
    temperatures, amounts = stressed.temperatures + control.temperatures, stressed.amounts + control.amounts
    if round(max(temperatures) - min(temperatures), 6) > settings.temperature_tolerance:
        return (
            f"The temperatures differ ({min(temperatures):g} to {max(temperatures):g} °C), and heat alone mimics "
            "deamidation. Measure both samples at one temperature."
        )
    if max(amounts) > _SAME_AMOUNT * min(amounts):
        return "Concentration times path differs by more than 5 % within the pair. Measure both samples alike."
    for one in (*stressed.spectra, *control.spectra):
        x = one.x[points_within(one.x, *REGION)]
        if one.doubt or one.quantity != ABSORBANCE:
            return one.doubt or f"{one.file} has {one.quantity}. Give absorbance."
        if len(x) < 2 or max(x[0] - REGION[0], REGION[1] - x[-1]) > _REGION_SLACK or np.diff(x).max() > _WIDEST_GAP:
            return f"{one.file} does not cover 1775 to 1500 cm⁻¹ in steps of {_WIDEST_GAP:g} or less. Measure it again."
    return None


def _unsound(settings: Settings, fit: Fit) -> str | None:
    if fit.residual > settings.residual_tolerance * fit.noise:
        return (
            f"The residual is {fit.residual / fit.noise:.1f} times the noise, so the spectra differ by more than "
            "deamidation. Check temperature, buffer and water vapour, or use a peptide map."
        )
    if SIGMAS_TO_SEE * fit.uncertainty > 1:
        return (
            f"The noise (± {fit.uncertainty:.2f} residues) is too high to see one residue. Average more scans, or "
            "raise the concentration."
        )
    if fit.residues < -SIGMAS_TO_SEE * fit.uncertainty:
        return "The fit gives fewer than no residues. Check whether control and stressed sample are swapped."
    return None
