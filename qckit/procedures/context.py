"""What a procedure may know of the study around it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from qckit.intake.intake import Intake
from qckit.model.errors import Refusal, refusal
from qckit.model.limit import Limit
from qckit.model.measurement import Measurement, Sample
from qckit.model.names import matches
from qckit.model.notes import Notes
from qckit.model.record import Finding, Judgement, Role
from qckit.model.roles import role_of
from qckit.model.specification import Rule
from qckit.model.study import ReviewStep, Study
from qckit.model.verdict import Verdict
from qckit.model.wording import quoted
from qckit.readers.fasta import read_fasta


@dataclass(frozen=True)
class Context:
    study: Study
    study_file: str
    rules: Sequence[Rule]
    notes: Notes

    def role(self, lot: str) -> Role | None:
        """None for a lot that `[lots]` leaves out: it is neither judged nor compared with."""
        return role_of(lot, self.study.lots)

    def rules_for(self, attribute: str) -> list[Rule]:
        """The rules on an attribute, given with its analysis id, at any condition and time."""
        return [rule for rule in self.rules if matches(rule.attribute, attribute)]


@dataclass(frozen=True)
class AnalysisContext(Context):
    intake: Intake
    exceptions: Sequence[Judgement] = ()
    """What does not conform or is inconclusive in the whole study. It is known only when the section is drawn."""

    @property
    def id(self) -> str:
        return self.intake.step.id

    def limits(self, attribute: str, unit: str | None) -> list[Limit]:
        """The numeric limits on one of this analysis's own attributes, in `unit`, for drawing. Never for judging."""
        limits = [rule.bounds for rule in self.rules_for(f"{self.id}/{attribute}")]
        converted = [limit.in_unit(unit) for limit in limits if limit]
        return list(dict.fromkeys(filter(None, converted)))

    def urgency(self, sample: Sample) -> int:
        """2 where this analysis gave the sample an exception, 1 where its lot has one elsewhere, else 0."""
        return (sample.lot in self._troubled_lots) + ((sample.lot, sample.condition, sample.time) in self._troubled)

    def verdict_against(self, sample: Sample, attribute: str) -> Verdict | None:
        """Return the verdict on one of this analysis's results, if it does not conform or is inconclusive."""
        return self._verdicts.get((sample.lot, sample.condition, sample.time, f"{self.id}/{attribute}"))

    @cached_property
    def _verdicts(self) -> dict[tuple[str | None, ...], Verdict]:
        worst_last = sorted(self.exceptions, key=lambda one: one.verdict == Verdict.DOES_NOT_CONFORM)
        return {(one.lot, one.condition, one.time, one.attribute): one.verdict for one in worst_last}

    @cached_property
    def _troubled_lots(self) -> set[str]:
        return {judgement.lot for judgement in self.exceptions}

    @cached_property
    def _troubled(self) -> set[tuple[str, str | None, str | None]]:
        return {(j.lot, j.condition, j.time) for j in self.exceptions if j.attribute.startswith(f"{self.id}/")}

    def sequences(self) -> dict[str, str]:
        """The product's chains by id; empty where the study gives none."""
        name = self.study.product.sequences
        return {chain.id: chain.sequence for chain in read_fasta(self.intake.files.get(name))} if name else {}


@dataclass(frozen=True)
class ReviewContext(Context):
    step: ReviewStep
    lots: Mapping[str, Role]
    """Every test and reference lot, in the input's order; a lot may lack an attribute."""
    measurements: Mapping[str, Sequence[Measurement]]
    """By attribute, those of the test and reference lots in the input's order, in one unit and without text.

    An attribute or pattern of the review that matches nothing is here too, with none.
    """
    of_failed_lots: Mapping[str, Sequence[Measurement]]
    """Likewise, those of earlier lots from the store that did not conform. They are drawn, and set no limits."""

    def role(self, lot: str) -> Role | None:
        """Return the lot's role in this review, which a group may have given it."""
        return self.lots.get(lot)

    def refusal(self, cause: str, remedy: str, *, code: str = "bad-setting") -> Refusal:
        return refusal(self.study_file, cause, remedy, f"review {quoted(self.step.id)}", code=code)

    def finding(
        self,
        attribute: str,
        outcome: str,
        figures: dict[str, float | int | str | None],
        verdict: Verdict,
        why: str,
        *,
        alert: bool = False,
        condition: str | None = None,
        time: str | None = None,
    ) -> Finding:
        """`verdict` is what the outcome would add to the study's; a review that does not decide only alerts."""
        if not self.step.decides:
            alert = alert or verdict in (Verdict.DOES_NOT_CONFORM, Verdict.INCONCLUSIVE)
            verdict = Verdict.NOT_JUDGED
        return Finding(self.step.id, attribute, outcome, figures, verdict, alert, why, condition, time)
