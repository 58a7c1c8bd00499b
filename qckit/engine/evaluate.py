"""From files to verdicts: read, validate, analyse, judge, review. Nothing is written or shown here."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd
from msgspec.structs import force_setattr, replace

from qckit.engine.calculation_section import caution_of, operands_table, section_of
from qckit.engine.calculations import calculate, covering_operands
from qckit.engine.plan import Plan, collecting, load_plan
from qckit.engine.reviews import review_context
from qckit.engine.spellings import as_rules_spell
from qckit.intake.intake import Intake
from qckit.judge.assessment import CONFORMS
from qckit.judge.attempts import with_repeats_standing_in
from qckit.judge.calculations import Calculated
from qckit.judge.checks import check_coverage, check_criteria, check_rules
from qckit.judge.impossible import without_impossible
from qckit.judge.index import by_attribute
from qckit.judge.lots import assign_roles
from qckit.judge.rules import judge
from qckit.judge.suitability import check_suitability, with_later_sets_as_retests
from qckit.judge.typed_over import typed_over
from qckit.model.errors import Problem, refuse_if_any
from qckit.model.keys import Keys
from qckit.model.measurement import Measurement
from qckit.model.names import matches
from qckit.model.notes import Notes
from qckit.model.progress import stage
from qckit.model.record import Finding, Judgement, Role, SuitabilityCheck
from qckit.model.result_key import ResultKey
from qckit.model.section import Section
from qckit.model.specification import Rule
from qckit.model.study import AnalysisStep, Step, is_typed_file
from qckit.model.suitability import Criterion
from qckit.procedures.base import Analysis, Outcome, Procedure, Review
from qckit.procedures.context import AnalysisContext
from qckit.readers.source import Files


@dataclass
class Evaluation:
    plan: Plan
    files: Files
    notes: Notes = field(default_factory=Notes)
    lots: dict[str, Role] = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)
    set_aside: list[Measurement] = field(default_factory=list)
    """Those that a signed decision has invalidated or corrected."""
    void_tests: set[ResultKey] = field(default_factory=set)
    """The tests of which an attempt has been invalidated, in these inputs or in an earlier record."""
    suitability: list[SuitabilityCheck] = field(default_factory=list)
    judgements: list[Judgement] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    tables: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    """By the id of the analysis or review, and the table's name."""
    sections: list[Section] = field(default_factory=list)

    @property
    def rules(self) -> list[Rule]:
        return self.plan.rules


class EarlierResults(Protocol):
    """What a store does to a study."""

    def set_void_aside(self, evaluation: Evaluation) -> None:
        """Take out the measurements that a signed decision has invalidated or corrected."""

    def take(self, evaluation: Evaluation) -> None:
        """Add the lots and results that `[from_store]` asks for."""


def evaluate(files: Files, study_file: str, earlier: EarlierResults | None = None) -> Evaluation:
    """Raises one Refusal with every problem that could be found."""
    problems: list[Problem] = []
    notes = Notes()
    plan = load_plan(files, study_file, problems, notes)
    evaluation = Evaluation(plan, files, notes)
    analysed = [_analyse(evaluation, *analysis, problems) for analysis in plan.analyses]
    criteria = [covering_operands(criterion, plan.study.calculation) for criterion in plan.study.suitability]
    criteria += [criterion for _, outcome in analysed for criterion in outcome.criteria]
    operands = [name for calculation in plan.study.calculation for name in calculation.inputs]
    evaluation.measurements = without_impossible(evaluation.measurements, [*plan.rules, *criteria], operands)
    _assign_roles(evaluation, problems)
    if plan.study.suitability:
        evaluation.measurements = with_later_sets_as_retests(evaluation.measurements, evaluation.lots)
    if earlier:
        earlier.set_void_aside(evaluation)
    _check_suitability(evaluation, criteria, problems)
    if earlier:
        earlier.take(evaluation)
    workings = _calculate(evaluation, problems)

    index = by_attribute(evaluation.measurements)
    problems += check_rules(plan.rules, index, evaluation.lots, study_file, evaluation.notes)
    if any(is_typed_file(source.name) for source in files.sources):
        problems += typed_over(plan.rules, index)
    reviewed = (
        by_attribute(with_repeats_standing_in(evaluation.measurements, evaluation.void_tests)) if plan.reviews else {}
    )
    contexts = [
        review_context(plan, step, reviewed, evaluation.lots, evaluation.notes, problems) for step, *_ in plan.reviews
    ]
    refuse_if_any(problems)

    with stage("Judging"):
        evaluation.judgements = judge(plan.rules, index, evaluation.lots)
    exceptions = [j for j in evaluation.judgements if j.verdict != CONFORMS]
    for (own, outcome), analysis in zip(analysed, plan.analyses, strict=True):
        blocks = outcome.body(dataclasses.replace(own, exceptions=exceptions))
        _keep(evaluation, *analysis, dataclasses.replace(outcome, blocks=blocks))
    _keep_calculations(evaluation, workings)
    for context, (step, review, settings) in zip(contexts, plan.reviews, strict=True):
        with collecting(problems), stage(f"Reviewing {step.id}"):
            _keep(evaluation, step, review, settings, review.run(context, settings))
    refuse_if_any(problems)
    return evaluation


def _analyse(
    evaluation: Evaluation, step: AnalysisStep, analysis: Analysis[Any], settings: Keys, problems: list[Problem]
) -> tuple[AnalysisContext, Outcome]:
    """Add the analysis's measurements to the evaluation, and return the rest of its outcome."""
    plan = evaluation.plan
    intake = Intake(
        step,
        evaluation.files,
        evaluation.notes,
        plan.study_file,
        ruled=_named_attributes(plan, step.id),
        times=_named_times(evaluation, step.id),
        reads_sample_sets=bool(plan.study.suitability),
        product=plan.study.product.name,
        lots=plan.study.lots,
    )
    context = AnalysisContext(plan.study, plan.study_file, plan.rules, evaluation.notes, intake)
    outcome = Outcome()
    with collecting(intake.problems), stage(f"Analysing {step.id}"):
        outcome = analysis.run(context, settings)
        intake.problems += intake.unused_keys()
        if analysis.package:
            intake.problems += _repeated_results(outcome.measurements, intake)
        evaluation.measurements += _of_analysis(intake.with_stated_failures(outcome.measurements), intake, plan)
    problems += intake.problems
    criteria = [criterion.of_analysis(step.id) for criterion in outcome.criteria]
    return context, dataclasses.replace(outcome, measurements=(), criteria=criteria)


def _repeated_results(measurements: Sequence[Measurement], intake: Intake) -> list[Problem]:
    """A laboratory's own procedure may let a row stand twice, and it would then count as a replicate."""
    counts = Counter((ResultKey.of(measurement), measurement.sample_set) for measurement in measurements)
    repeated = [key for (key, _), count in counts.items() if count > 1]
    if not repeated:
        return []
    cause = f"{intake.step.procedure} gives the same result twice, for lot {repeated[0].lot}"
    return list(intake.refusal(cause, "Look for a repeated row", code="repeated-row").problems)


def _of_analysis(measurements: Sequence[Measurement], intake: Intake, plan: Plan) -> list[Measurement]:
    """Put the analysis's id before each attribute, and give each time point the unit that its table states."""
    step = intake.step
    names = {name: f"{step.id}/{name}" for name in {found.attribute for found in measurements}}
    if step.procedure.startswith("results@"):
        named = _assay_results_named(measurements, names, plan, step.id)
    else:
        named = [replace(found, attribute=names[found.attribute]) for found in measurements]
    if not any(intake.time_units.stated):
        return named
    units = {file: intake.time_units.of_file(file) for file in {found.file for found in named}}
    return [replace(found, time_unit=units[found.file]) if found.time else found for found in named]


def _assay_results_named(
    results: Sequence[Measurement], names: dict[str, str], plan: Plan, analysis: str
) -> list[Measurement]:
    """Rename them in place. Nothing else holds them yet, and there may be a million."""
    if plan.has_specification_sheet:
        spellings = as_rules_spell(set(names.values()), _named_attributes(plan, analysis))
        names = {name: spellings.get(own, own) for name, own in names.items()}
    for result in results:
        force_setattr(result, "attribute", names[result.attribute])
    return list(results)


def _assign_roles(evaluation: Evaluation, problems: list[Problem]) -> None:
    plan = evaluation.plan
    measured = [measurement.lot for measurement in evaluation.measurements]
    grouped = [name for names in plan.study.groups.values() for name in names]
    evaluation.lots, faults = assign_roles(
        measured, plan.study.lots, bool(plan.rules), plan.study_file, evaluation.notes, grouped
    )
    # Where rows or whole files were refused, lots seem absent that are not.
    if not problems:
        problems += faults


def _check_suitability(evaluation: Evaluation, criteria: Sequence[Criterion], problems: list[Problem]) -> None:
    if not criteria:
        return
    if evaluation.plan.study.calculation:
        evaluation.measurements = calculate(evaluation.plan, evaluation.measurements, evaluation.lots).measurements
    index = by_attribute(evaluation.measurements)
    if not problems:
        # A test that has a rule may be missing today: its result can come with another run.
        known = [*index, *(rule.attribute for rule in evaluation.rules)]
        problems += check_coverage(evaluation.plan.study.suitability, known, evaluation.plan.study_file)
    if faults := list(check_criteria(criteria, index, evaluation.lots, evaluation.plan.study_file, evaluation.notes)):
        problems += faults
        return
    evaluation.measurements, evaluation.suitability = check_suitability(
        criteria, evaluation.measurements, evaluation.lots
    )


def _calculate(evaluation: Evaluation, problems: list[Problem]) -> list[Calculated]:
    """Add the calculated results, from today's results and those that the store has brought."""
    if not evaluation.plan.study.calculation:
        return []
    done = calculate(evaluation.plan, evaluation.measurements, evaluation.lots)
    evaluation.measurements = done.measurements
    problems += done.problems
    caution_of(done.workings, evaluation.lots, evaluation.notes)
    return done.workings


def _keep_calculations(evaluation: Evaluation, workings: Sequence[Calculated]) -> None:
    calculations = evaluation.plan.study.calculation
    for id in dict.fromkeys(calculation.id for calculation in calculations):
        own = [calculation for calculation in calculations if calculation.id == id]
        evaluation.sections.append(section_of(id, own, workings, evaluation.lots))
        evaluation.tables[id, "operands"] = operands_table([one for one in workings if one.calculation.id == id])


def _named_attributes(plan: Plan, analysis: str) -> list[str]:
    """Return the attributes that rules, criteria and formulas name, with this analysis's id in place of `*/`."""
    names = [rule.attribute for rule in (*plan.rules, *plan.study.suitability)]
    names += [name for calculation in plan.study.calculation for name in calculation.inputs]
    return [analysis + name.removeprefix("*") if name.startswith("*/") else name for name in names]


def _named_times(evaluation: Evaluation, analysis: str) -> list[str]:
    """The time points at which rules and reviews look for the analysis's results."""
    named = [(rule.attribute, rule.time) for rule in evaluation.rules]
    named += [(name, step.settings.get("time")) for step in evaluation.plan.study.review for name in step.attributes]
    return [str(time) for pattern, time in named if time and matches(pattern.partition("/")[0], analysis)]


def _keep(evaluation: Evaluation, step: Step, procedure: Procedure[Any], settings: Keys, outcome: Outcome) -> None:
    evaluation.findings += outcome.findings
    evaluation.tables |= {(step.id, name): table for name, table in outcome.tables.items()}
    evaluation.sections.append(
        Section(
            id=step.id,
            procedure=procedure.name,
            review=isinstance(procedure, Review),
            title=procedure.title,
            method=procedure.method,
            references=procedure.references,
            settings=settings.model_dump(mode="json"),
            step=step.model_dump(mode="json", exclude={"id", "procedure", "settings"}, exclude_defaults=True),
            blocks=outcome.blocks,
            newer=procedure.newer,
            package=procedure.package,
        )
    )
