"""The settings of glycan-profile, and how they turn a name into a glycan."""

import re
from dataclasses import replace
from functools import cache
from typing import Literal

from pydantic import Field

from qckit.intake.schema import Column
from qckit.model.errors import Problem, Unreadable, refuse_if_any
from qckit.model.keys import FilePath, Keys, Name
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.glycans.settings import ProcedureSettings, TimeRange
from qckit.science.glycans.identity import Forms
from qckit.science.glycans.names import Conventions, is_unknown, read_forms
from qckit.science.glycans.names.carriers import SLASH, can_only_be_a_pair, is_aglycosylated, split_pair, split_peptide
from qckit.science.glycans.names.isomers import without_isomer
from qckit.science.glycans.structure import Composition, Glycan, any_of

GLYCAN = Column(
    "glycan",
    "text",
    'The name or composition of the peak, or "unknown"',
    spellings=("glycan name", "glycoform", "peak name", "n-glycan"),
)


UNNAMED = "unknown"
"""The name of a peak whose own is blank."""
_OPEN_LINKAGE = re.compile(r"[{?]|[0-9]/[0-9]")
_NOT_ONE_GLYCAN = Glycan(Composition(), frozenset())


class Ladder(Keys):
    file: FilePath
    """The chromatogram of the dextran ladder."""
    gu: int = Field(ge=1, le=40)
    """The glucose units of one of its peaks."""
    time_min: float = Field(gt=0)
    """About when that peak elutes."""


class Settings(ProcedureSettings):
    aliases: dict[Name, Name] = Field(default_factory=dict)
    """Your own peak names, each with a name that qckit knows, like { "Peak 3" = "G1F" }. They win over every scheme."""
    bare_s: Literal["either", "NeuAc"] = "either"
    """What the S in a name such as G2FS1 means. Murine cells make NeuGc, so by default it may be NeuAc or NeuGc."""
    slash: Literal["either", "pair", "unstated"] = "either"
    """What G0F/G1F means: one peak that may be either glycan, or the pair on an intact antibody or subunit.
    `unstated` gives bounds that are true for both, and refuses a name that can only be a pair."""
    peptide: Name | None = None
    """For glycopeptides from several sites: the peptide whose glycans count, like "IgGI"."""
    windows: str | None = None
    """The table of retention windows. With it, the inputs are fluorescence chromatograms."""
    range_min: TimeRange | None = None
    """The part of a chromatogram that is analysed, like { start = 8, end = 40 }. By default it runs from half the
    time of the first window to twice the time of the last."""
    most_shift_min: float = Field(default=0.5, ge=0, le=10)
    """How far a chromatogram may be moved to fit the windows; 0 turns alignment off."""
    ladder: Ladder | None = None
    """The dextran ladder, for windows in glucose units, like { file = "dextran.arw", gu = 5, time_min = 12.4 }. This
    says that the peak nearest to 12.4 minutes has 5 glucose units."""
    control_shift_min: float = Field(default=0, ge=0, le=10)
    """How far the control may be moved to fit the windows. The samples are then moved with it; 0 turns that off."""
    baseline_min: float = Field(default=4.0, gt=0, le=1000)
    """Any signal broader than this many minutes is baseline. It must be more than the broadest cluster of peaks."""


class Names:
    """Reads the names of one analysis. Each distinct name is read once."""

    def __init__(self, context: AnalysisContext, settings: Settings) -> None:
        self._settings = settings
        self._conventions = Conventions(settings.hybrids, settings.fucose, settings.bare_s == "NeuAc", settings.naming)
        self.forms = cache(self._forms)
        self.glycan = cache(self._glycan)
        self.chains = cache(self._chains)
        self.peak = cache(self._peak)
        problems: list[Problem] = []
        for alias, name in settings.aliases.items():
            try:
                # Among pairs, an alias may also stand for the glycan of one chain.
                if settings.slash != "pair" or SLASH.search(name):
                    self.check(alias)
                elif not is_aglycosylated(name):
                    self.forms(name)
            except Unreadable as error:
                cause = f"in the alias {quoted(alias)}, {error.cause}"
                problems += context.intake.refusal(cause, error.remedy, code="bad-setting").problems
        refuse_if_any(problems)

    def meant(self, name: str) -> str:
        """Return what an alias stands for, or else the name itself."""
        return self._settings.aliases.get(name, name)

    def peptide(self, name: str) -> str:
        """Return the peptide in a glycopeptide's name, or else nothing."""
        return split_peptide(self.meant(name)).peptide

    def check(self, name: str) -> None:
        """Raise Unreadable unless a row of a table may have this name."""
        for chain in self.chains(name):
            if not is_aglycosylated(chain):
                self.forms(chain)

    def may_repeat(self, name: str) -> bool:
        """Isomers share a composition or a name with open linkages, and unknown peaks share their mark."""
        glycan = self.peak(name)
        return glycan.composition is None or glycan.is_composition or bool(_OPEN_LINKAGE.search(self.meant(name)))

    def without_isomer(self, glycan_name: str) -> str:
        """Return the name of all the isomers together, such as G1F for G1F_a, where that name can be read."""
        if is_aglycosylated(glycan_name) or len(forms := self.forms(glycan_name)) != 1:
            return glycan_name
        whole = without_isomer(glycan_name, forms[0].marks)
        try:
            self.forms(whole)
        except Unreadable:
            return glycan_name
        return whole

    @property
    def column(self) -> Column:
        """The glycan column of the retention windows, with its names checked."""
        return replace(GLYCAN, parse=lambda name: self.glycan(self.meant(name)) and name)

    def _forms(self, glycan_name: str) -> Forms:
        return read_forms(glycan_name, self._conventions)

    def _glycan(self, glycan_name: str) -> Glycan:
        return any_of([form.glycan for form in self.forms(glycan_name)])

    def _chains(self, name: str) -> tuple[str, ...]:
        """Return the name of the glycan that a row stands for, or the two names of a pair."""
        meant = self._settings.aliases.get(name) or self.meant(split_peptide(name).glycan)
        slash = self._settings.slash
        if is_unknown(meant) or is_aglycosylated(meant):
            return (meant,)
        if slash == "pair" or (slash == "unstated" and can_only_be_a_pair(meant)):
            return tuple(map(self.meant, split_pair(meant)))
        return (meant,)

    def _peak(self, name: str) -> Glycan:
        """Return all that a row may be. A pair and an empty site are taken apart later."""
        chains = self.chains(name)
        if len(chains) > 1 or is_aglycosylated(chains[0]):
            return _NOT_ONE_GLYCAN
        return self.glycan(chains[0])
