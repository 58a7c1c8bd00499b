"""The settings of a peptide map, and the defaults that its second version gives them."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, StrictInt

from qckit.model.keys import Keys

Percent = Annotated[Decimal, Field(ge=0, le=1000)]
Positive = Annotated[Decimal, Field(gt=0, le=1000)]
Extra = Literal["glycation", "isoaspartate", "glycosylation"]


class Settings(Keys):
    cdrs: dict[str, list[tuple[StrictInt, StrictInt]]] = Field(default_factory=dict)
    """The CDRs of each chain by first and last residue, like `{ HC = [[31, 37], [52, 67]] }`. They are marked in the
    report, and change no result."""
    localisation_probability: Annotated[float, Field(gt=0.5, le=1)] = 0.75
    """The site probability from which a modification counts as localised, if the input gives probabilities."""
    site_names: dict[str, StrictInt | str] = Field(default_factory=dict)
    """Your own name for a site, or the first number for a stretch of residues: `{ "HC:N104" = "H3", "HC:121-450" =
    118 }`."""
    numbering: str | None = None
    """What the report calls the numbering of `site_names`, such as EU."""
    pngase_sites: list[str] = Field(default_factory=list)
    """Sites whose glycan PNGase F took off, like `["HC:N300"]`. They are left out of the total deamidation."""
    also_report: list[Extra] = Field(default_factory=list)
    """Further results to give."""
    detection_limits: bool = False
    """Give each "not detected" result the detection limit of its own run."""
    resolution_min: Positive | None = None
    """Rows of one mass that are closer in time than this are one peak."""
    new_peak_percent: Positive | None = None
    """The smallest size of a new peak, in % of the run's largest form."""
    new_peak_fold: Annotated[Decimal, Field(gt=1, le=1000)] = Decimal(5)
    """A peak that the reference also has counts as new if it is this many times as large."""
    min_response: Percent | None = None
    """Suitability: the lowest `response`, in %."""
    min_peptides_found: Percent | None = None
    """Suitability: the lowest `peptides-found`, in %."""
    max_unassigned: Percent | None = None
    """Suitability: the highest `unassigned`, in %."""
    max_replicate_cv: Percent | None = None
    """Suitability: the highest `replicate-cv`, in %."""
    max_mass_error_ppm: Positive | None = None
    """Suitability: the highest `mass-error`, in ppm."""
    min_isotope_fit: Annotated[Decimal, Field(ge=0, le=1)] | None = None
    """Suitability: the lowest `isotope-fit`."""
    max_retention_drift_min: Positive | None = None
    """Suitability: the highest `retention-drift`, in minutes."""
    max_carry_over: Percent | None = None
    """Suitability: the highest `carry-over` of a blank, in %."""


MULTI_ATTRIBUTE_DEFAULTS = {
    "also_report": ["glycation", "isoaspartate", "glycosylation"],
    "detection_limits": True,
    "resolution_min": "0.1",
    "new_peak_percent": "0.5",
    "min_response": 10,
    "min_peptides_found": 80,
    "max_unassigned": 25,
    "max_replicate_cv": 30,
    "max_mass_error_ppm": 10,
    "min_isotope_fit": "0.7",
    "max_retention_drift_min": "2.0",
    "max_carry_over": "1.0",
}
