"""The settings of the fingerprint. Their defaults here are those of version 1."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from qckit.model.errors import did_you_mean
from qckit.model.keys import Keys, Paths
from qckit.model.wording import quoted
from qckit.science.fingerprints.ions import PUBLISHED_EXCLUSIONS, Cysteine, Variable
from qckit.science.peptides.digestion import ENZYMES

MOST_MZ = 1_000_000
"""The largest m/z of a peak or a listed mass."""

Mass = Annotated[float, Field(ge=1, le=MOST_MZ)]
Chance = Annotated[float, Field(gt=0, le=0.05)]


class Settings(Keys):
    tolerance_ppm: float = Field(50, ge=0.1, le=1000)
    """How far a peak may lie from its cluster's centre, or from a mass that it matches."""
    clustering: Literal["aligned", "villacorta"] = "aligned"
    """`aligned` corrects each spectrum's drift; `villacorta` is the published algorithm."""
    top_peaks: int = Field(200, ge=1, le=10_000)
    """How many of the most intense peaks are kept of each spectrum."""
    exclude: list[Mass] = Field(list(PUBLISHED_EXCLUSIONS))
    """Masses to remove from those peaks. The default is Table 1 of the paper: matrix, trypsin and keratin."""
    occurrence_peaks: int = Field(100, ge=1, le=10_000)
    """A peak occurs in a spectrum if it is among this many of the most intense remaining peaks."""
    representative_share: float = Field(0.8, gt=0, le=1)
    """A peak is representative if it occurs in this fraction of a sample's replicates."""
    against: Literal["auto", "first-time-point", "reference-lots"] = "auto"
    """What a sample is compared with. `auto` takes the reference lots if the study has any."""
    reference_peaks: str | None = None
    """The `reference-peaks` table of an earlier run. It is then the control, and its masses are the clusters."""
    spectra: Literal["auto", "profile", "centroid"] = "auto"
    """The kind of spectra. `auto` decides from the file's own label and the spacing of the points."""
    signal_to_noise: float = Field(4, ge=1, le=1000)
    """The lowest signal-to-noise ratio of a peak that is picked from a profile spectrum."""
    screen_peaks: bool = False
    """Leave out maxima that noise could give, and listed peaks below `signal_to_noise` or marked as background."""
    calibrate: Literal["none", "product"] | list[Mass] = "none"
    """The calibrants: `product` for the product's own digest, or a list of two or more masses (MH+)."""
    calibration_window_ppm: float = Field(300, ge=1, le=5000)
    """The largest error that calibration looks for."""
    calibration_chance: Chance = 0.01
    """A calibration is rejected if the probability of so good a fit by chance is above this."""
    enzyme: str = "trypsin"
    """One of trypsin, trypsin/p, lys-c, lys-c/p, lys-n, arg-c, asp-n, glu-c, glu-c/de, chymotrypsin and pepsin."""
    missed_cleavages: int = Field(1, ge=0, le=5)
    """The largest number of missed cleavages in a peptide."""
    cysteine: Cysteine = "carbamidomethyl"
    """How the cysteines were alkylated."""
    modifications: list[Variable] = Field(["pyroglutamate", "oxidation", "free-cysteine", "sodium"])
    """The other forms of a peptide that are looked for."""
    mz_range: tuple[Mass, Mass] = (500, 5000)
    """The lowest and highest m/z of the digest."""
    other_products: Paths = Field([])
    """FASTA files of other products that could be confused with this one."""
    coverage_chance: Chance = 0.001
    """Matches to the product do not count if the probability of so many by chance is above this."""
    identity_chance: Chance = 0.00001
    """The same probability for specific peptides. One such peptide may decide a lot's identity."""
    min_coverage_percent: float = Field(0, ge=0, le=100)
    """The `coverage` and `specific-coverage` that a `match` needs. With 0, there is no `identity` result and no
    criterion on it."""
    min_specific_peptides: int = Field(3, ge=1, le=100)
    """The number of `specific-peptides` that a `match` needs."""
    min_peaks: int = Field(0, ge=0, le=10_000)
    """Suitability: how many representative peaks a sample or a control needs. 0 sets no limit."""
    min_relative_peaks_percent: float = Field(0, ge=0, le=100)
    """Suitability: the lowest `relative-peaks`. 0 sets no limit."""
    min_response_percent: float = Field(0, ge=0, le=100)
    """Suitability: the lowest `response`. 0 sets no limit."""
    max_mass_error_share: float = Field(1, ge=0.01, le=1)
    """Suitability: the largest `mass-error`, as a fraction of the tolerance. 1 sets no limit."""
    max_carry_over_percent: float | None = Field(None, ge=0.01, le=1000)
    """Suitability: the largest `carry-over` of a blank."""
    large_peak_percent: float = Field(0, ge=0, le=100)
    """The report's first page names a new unassigned peak from this height, in % of the base peak. 0 turns this off."""

    @property
    def has_gates(self) -> bool:
        """Whether any criterion of suitability is set. Only then are its figures measured."""
        least = (self.min_coverage_percent, self.min_peaks, self.min_relative_peaks_percent, self.min_response_percent)
        return any(least) or self.max_mass_error_share < 1 or self.max_carry_over_percent is not None

    @field_validator("enzyme")
    @classmethod
    def _known_enzyme(cls, name: str) -> str:
        if name.lower() not in ENZYMES:
            raise ValueError(f"{quoted(name)} is not known. {did_you_mean(name, ENZYMES)}Use {', '.join(ENZYMES)}")
        return name.lower()

    @field_validator("calibrate", mode="wrap")
    @classmethod
    def _calibrants(cls, value: Any, handler: Any) -> Any:
        remedy = 'Write "product", "none", or two or more masses, like [842.5094, 2211.104]'
        try:
            given = handler(value)
        except ValueError:
            raise ValueError(f"{quoted(value)} is not a calibration. {remedy}") from None
        if isinstance(given, list) and len(set(given)) < 2:
            raise ValueError(f"a line needs two masses. {remedy}")
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.mz_range[0] >= self.mz_range[1]:
            raise ValueError("`mz_range` does not ascend. Write the lower m/z first")
        if self.reference_peaks and (self.clustering != "aligned" or self.against != "auto"):
            raise ValueError(
                "`reference_peaks` is both the clusters and the control. Take `clustering` and `against` out"
            )
        return self
