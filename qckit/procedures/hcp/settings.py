"""The settings of hcp."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

from qckit.model.keys import Keys, Label, Paths
from qckit.science.hcp.calibration import FEWEST_LEVELS
from qckit.science.hcp.gates import Tolerances

BUILT_IN = "built-in"
Fmol = Annotated[float, Field(gt=0, le=1e12)]


class Quantification(Keys):
    method: Literal["product", "spiked-protein", "spiked-peptides", "calibration-curve"]
    """What the host proteins are compared with."""
    protein: Label | None = None
    """The standard's accession. Without it all the product's chains serve, or all spiked peptides."""
    fmol: Fmol | dict[Label, Fmol] | None = None
    """Of the spiked protein, or of each spiked peptide, in the amount of product that `product_mg` gives. For several
    standards, each accession with its own amount."""
    loq: float | None = Field(default=None, gt=0, le=1e6)
    """The validated quantitation limit, in ng/mg."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.method == "product" and self.fmol is not None:
            raise ValueError('method "product" uses no `fmol`. Take it out, or choose a spiked method')
        if self.method != "product" and not self.fmol:
            raise ValueError("it lacks `fmol`. Give the amount that was spiked")
        if self.several and self.protein is not None:
            raise ValueError("`fmol` names the standards already. Take `protein` out")
        if self.method == "spiked-protein" and self.protein is None and not self.several:
            raise ValueError("it lacks `protein`. Give the accession of the spiked protein")
        if self.method == "calibration-curve" and len(set(self.several.values())) < FEWEST_LEVELS:
            raise ValueError("a curve needs three different amounts. Write them like fmol = { A = 5, B = 50, C = 500 }")
        return self

    @property
    def several(self) -> dict[str, float]:
        """The fmol of each standard, where they are given one by one."""
        return self.fmol if isinstance(self.fmol, dict) else {}


class Gates(Keys):
    response: tuple[float, float] = (25, 400)
    """The lowest and highest `response`, in %."""
    response_cv: float = Field(default=50, gt=0)
    """The highest `response-cv`, in %."""
    standard_peptides: StrictInt = Field(default=3, ge=0, le=3)
    """The fewest `standard-peptides`."""
    product_peptides: StrictInt = Field(default=3, ge=0)
    """The fewest `product-peptides`. Give 0 for an export that leaves the product out."""
    usual_ions: float = Field(default=70, ge=0, le=100)
    """The lowest `usual-ions`, in %."""
    unassigned: float = Field(default=20, ge=0, le=100)
    """The highest `unassigned`, in %."""
    mass_error: float = Field(default=10, gt=0)
    """The highest `mass-error`, in ppm."""
    retention_drift: float = Field(default=3, gt=0)
    """The highest `retention-drift`, in minutes."""
    detection_limit: float = Field(default=100, gt=0)
    """The highest `detection-limit`, in ng/mg, at which counts of proteins are valid."""
    carry_over: float = Field(default=20, ge=0)
    """The highest `carry-over` of a blank, in %."""

    @model_validator(mode="after")
    def _response_rises(self) -> Self:
        if not 0 <= self.response[0] <= 100 <= self.response[1]:
            raise ValueError("`response` must reach from below 100 to above it. Write it like [25, 400]")
        return self


class Settings(Keys):
    database: Paths = Field(default=[])
    """FASTA files of the host's proteins. Without them the input's accessions are trusted."""
    standards: Paths = Field(default=[])
    """FASTA files of spiked proteins or peptides."""
    contaminants: Paths = Field(default=[])
    """FASTA files of keratins, trypsin, protein A and the like."""
    usual_contaminants: StrictBool = False
    """Recognise skin keratins, trypsin, other enzymes and protein A without a `contaminants` file."""
    watch_list: str = BUILT_IN
    """A table that replaces the built-in list of high-risk CHO proteins."""
    quantification: Quantification | None = None
    """How amounts in ng/mg are calculated: `{ method, protein, fmol, loq }`. The method is "product",
    "spiked-protein", "spiked-peptides" or "calibration-curve"."""
    gates: Gates | None = None
    """The suitability limits for each run, like `{ mass_error = 20 }`. Limits that you do not give keep their
    default."""
    min_residues: StrictInt = Field(default=5, ge=5, le=50)
    """A peptide with fewer residues is not used as evidence for a protein."""
    fdr: float = Field(default=0.01, gt=0, le=1)
    """The false discovery rate of peptides and of host proteins, as a fraction."""
    min_credibility: Literal["two-unique", "one-unique", "shared", "ms1-only"] = "ms1-only"
    """The evidence that a protein needs in order to count in the measurements."""
    unique_to: Literal["sequence", "group"] = "sequence"
    """Whether a unique peptide must fit only one sequence of the database, or only one of the lot's protein groups."""
    transfer_within: Literal["lot", "sample"] = "lot"
    """Which runs may be the source of a match without MS/MS: any run of the lot, or only those of the same lot,
    condition and fraction."""
    rt_tolerance_min: float = Field(default=0.5, gt=0, le=10)
    """How far outside its retention window a match without MS/MS may lie, after the drift is corrected."""
    width_tolerance_min: float | None = Field(default=None, gt=0, le=10)
    """How far a recovered peak's width at half height may be from that of the identified peaks. The paper has 0.1;
    by default widths are not compared."""
    ppm_percentiles: tuple[float, float] = (2.5, 97.5)
    """The mass error of a match without MS/MS must lie between these percentiles of the identified precursors'
    errors."""
    isotope_percentile: float = Field(default=5, ge=0, le=100)
    """The isotope fit of a match without MS/MS must reach this percentile of the identified precursors' fits."""
    extraction_ppm: float = Field(default=10, gt=0, le=100)
    """How far from an ion's m/z the full scans are searched."""
    linkage: Literal["complete", "average", "single"] = "complete"
    """The linkage method for clustering the profiles."""

    @model_validator(mode="after")
    def _percentiles_rise(self) -> Self:
        if not 0 <= self.ppm_percentiles[0] < self.ppm_percentiles[1] <= 100:
            raise ValueError("`ppm_percentiles` must rise, within 0 to 100. Write them like [2.5, 97.5]")
        return self

    @property
    def tolerances(self) -> Tolerances:
        percentiles = (self.ppm_percentiles, self.isotope_percentile)
        return Tolerances(self.rt_tolerance_min, self.width_tolerance_min, *percentiles, self.extraction_ppm)
