from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from qckit.model.keys import Name
from qckit.procedures.shared.gates import GateKeys
from qckit.procedures.shared.infrared.spectra import SpectraKeys
from qckit.science.infrared.correlation import Reference

MOST_BANDS = 200
"""Bands whose pairs are compared."""


def _ends(ends: list[float]) -> list[float]:
    if ends[0] == ends[1]:
        raise ValueError("its two ends are the same. Give a range")
    return sorted(ends)


def _distinct(bands: list[float]) -> list[float]:
    if len(set(bands)) < len(bands):
        raise ValueError("a band stands twice. Name each once")
    return bands


Range = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ends)]


class Settings(GateKeys, SpectraKeys):
    buffer: str | None = None
    """The buffer alone, measured at the samples' steps: a file, or the name of a lot in the input. It is subtracted."""
    buffer_scale: float | None = Field(default=None, gt=0, le=10)
    """The fraction of the cell that is buffer, like 0.93. By default it is found from the combination band of water."""
    vapour: str | None = None
    """A file with one spectrum of water vapour, from the same instrument and resolution. It is subtracted."""
    region: Range | None = None
    """The ends of the region to analyse, in cm⁻¹. By default it is the part of 1775 to 1500 that the spectra cover.
    If the spectra or the bands lie outside that, it is the whole spectrum."""
    baseline: Literal["linear", "none"] = "linear"
    """With "linear", the straight line between the ends of the region is subtracted."""
    normalise: Literal["none", "area"] = "none"
    """With "area", each spectrum is scaled to the mean area of its series. Use it for films of unequal thickness."""
    reference: Reference = "mean"
    """The spectrum that is subtracted from all others: the "mean", or the "first" (the lowest step), as in the
    paper."""
    bands: Annotated[list[float], Field(min_length=2, max_length=MOST_BANDS), AfterValidator(_distinct)] | None = None
    """The bands to compare, in cm⁻¹. Each is read at the nearest point. By default they are those of the paper's
    Table 2 within the region, or else the auto-peaks."""
    noise_threshold: float = Field(default=3, ge=1, le=30)
    """A change or a cross peak counts from this many standard deviations of its noise."""
    perturbations: list[float] | None = None
    """The step of each spectrum of a file, in order. Set it if neither their names nor the sample sheet give the
    steps."""
    perturbation_unit: Name | None = None
    """The unit of steps that have none. By default °C."""
    pre_transition: Range | None = None
    """The first and last step of the stage before the transition. A stage gets its own cross peaks and order of
    events."""
    mid_transition: Range | None = None
    """The first and last step of the stage during the transition."""
    post_transition: Range | None = None
    """The first and last step of the stage after the transition."""
    transition_band: float | None = None
    """The band, in cm⁻¹, from which onset and midpoint are calculated. By default the first principal component is
    used."""

    @property
    def named_bands(self) -> list[float]:
        return [*(self.bands or ()), *([] if self.transition_band is None else [self.transition_band])]

    @property
    def wavenumbers(self) -> list[float]:
        """All that the spectra have to cover."""
        return [*(self.region or ()), *self.named_bands]

    @property
    def stages(self) -> dict[str, list[float]]:
        ranges = {"pre": self.pre_transition, "mid": self.mid_transition, "post": self.post_transition}
        return {f"{name}-transition": ends for name, ends in ranges.items() if ends}
