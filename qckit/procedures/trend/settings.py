"""The settings of the trend review."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, StrictInt

from qckit.model.keys import Labels
from qckit.procedures.shared.reviewing.settings import LotSettings

Rule = int | str
"""The number of one of Nelson's rules, or EWMA or CUSUM."""


class Settings(LotSettings):
    rules: list[Annotated[StrictInt, Field(ge=1, le=8)]] = Field(default=[1], min_length=1)
    """Which of Nelson's rules, 1 to 8, give a signal."""
    run_length: StrictInt = Field(default=9, ge=2, le=100)
    """Rule 2: lots in a row on one side of the centre. Nelson has 9, Western Electric 8."""
    trend_length: StrictInt = Field(default=6, ge=3, le=100)
    """Rule 3: lots in a row that rise or fall, the first included. Some tools count 7."""
    stages: Labels = Field(default=[])
    """Groups from `[groups]` in order of time, such as the lots before and after a process change. Each gets its own
    control limits."""
    charts: list[Literal["ewma", "cusum"]] = Field(default=[])
    """Further charts that find a small, lasting shift: "ewma", "cusum" or both."""
    ewma_weight: float = Field(default=0.2, gt=0, le=1)
    """EWMA: the weight of the newest lot in the moving average."""
    cusum_slack: float = Field(default=0.5, ge=0, le=10)
    """CUSUM: the allowance k, in SDs. Only the distance from the centre beyond k adds to the sum."""
    cusum_limit: float = Field(default=5, gt=0, le=100)
    """CUSUM: the decision limit h. A sum above this many SDs is a signal."""
    floor_at_zero: StrictBool = False
    """The lower control limit of an amount or a percentage is never below zero."""
    censored_history: StrictBool = False
    """If too many lots are censored to give control limits, a lot beyond all earlier results is a signal."""

    def wording(self, rule: Rule) -> str:
        """Return a rule's name with what it means."""
        if isinstance(rule, str):
            meaning = {"EWMA": "the moving average beyond its limits", "CUSUM": f"a sum above {self.cusum_limit:g} SD"}
            return f"{rule} ({meaning[rule]})"
        meanings = (
            "beyond 3 sigma",
            f"{self.run_length} in a row on one side",
            f"{self.trend_length} in a row rising or falling",
            "14 in a row alternating",
            "2 of 3 beyond 2 sigma on one side",
            "4 of 5 beyond 1 sigma on one side",
            "15 in a row within 1 sigma",
            "8 in a row beyond 1 sigma",
        )
        return f"Rule {rule} ({meanings[rule - 1]})"

    @property
    def every_rule(self) -> list[Rule]:
        return [*sorted(set(self.rules)), *(chart.upper() for chart in dict.fromkeys(self.charts))]
