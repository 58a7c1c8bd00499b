"""The settings of glycan-masses."""

from typing import Literal

from pydantic import Field

from qckit.model.keys import FilePath, Keys
from qckit.procedures.shared.glycans.settings import ProcedureSettings, TimeRange
from qckit.science.glycans.masses import Adduct, Label
from qckit.science.glycans.structure import Composition

MOST_CHARGE = 8
"""Of any ion."""
POLARITIES = {"auto": None, "positive": 1, "negative": -1}


class BuildingBlocks(Keys):
    Hex: int = Field(default=12, ge=3, le=20)
    """The most hexoses in a composition."""
    HexNAc: int = Field(default=8, ge=2, le=12)
    """The most N-acetylhexosamines."""
    dHex: int = Field(default=4, ge=0, le=8)
    """The most fucoses."""
    NeuAc: int = Field(default=4, ge=0, le=6)
    """The most N-acetylneuraminic acids."""
    NeuGc: int = Field(default=4, ge=0, le=6)
    """The most N-glycolylneuraminic acids."""

    @property
    def most(self) -> Composition:
        return Composition(self.Hex, self.HexNAc, self.dHex, self.NeuAc, self.NeuGc)


class Settings(ProcedureSettings):
    tolerance_ppm: float = Field(default=10, gt=0, le=1000)
    """How far a measured mass may lie from a composition's."""
    label: Label = "free"
    """The label or treatment of the released glycans."""
    adducts: list[Adduct] = Field(default=["H"])
    """The charge carriers: any of "Na", "K", "NH4", "formate" and "acetate". "H", the proton, is always included."""
    building_blocks: BuildingBlocks = Field(default_factory=BuildingBlocks)
    """The largest number of each residue. By default { Hex = 12, HexNAc = 8, dHex = 4, NeuAc = 4, NeuGc = 4 }."""
    library: FilePath | None = None
    """The table of the product's own glycans. With it, any other mass is unassigned."""
    recalibration_ppm: float = Field(default=0, ge=0, le=1000)
    """The largest common mass error that recalibration corrects."""
    group_adducts: bool = False
    """In a run, an ion is a glycan's adduct only if the two elute together. The usual adducts are tried even if
    `adducts` does not list them. In a mass list, an ammonium adduct counts only if its glycan is there too."""
    leave_out_contaminants: bool = False
    """In a run, leave out a singly charged ion whose mass is more than 0.25 Da from any mass that sugars can have."""
    polarity: Literal["auto", "positive", "negative"] = "auto"
    """The ion polarity. `auto` decides from the scans of a run, or the signs of a list's charges. Set it for a run
    with both polarities."""
    most_charge: int = Field(default=4, ge=4, le=MOST_CHARGE)
    """The highest charge that is looked for in a run. It can only be raised, because ions with a higher charge are
    not counted at all."""
    fragment_tolerance_ppm: float = Field(default=20, gt=0, le=2000)
    """How far a peak of an MS/MS spectrum may lie from a B or Y ion."""
    range_min: TimeRange | None = None
    """The part of a run that is analysed, like { start = 8, end = 40 }. By default it is the whole run."""
