"""What each review is given: its lots, and the results that stand."""

from collections.abc import Collection, Mapping, Sequence

from msgspec.structs import replace

from qckit.engine.plan import Plan
from qckit.judge.checks import for_review
from qckit.judge.index import ByAttribute, attributes_matching
from qckit.model.errors import Problem, did_you_mean
from qckit.model.measurement import Measurement
from qckit.model.names import matches, matches_any
from qckit.model.notes import Notes
from qckit.model.record import Role
from qckit.model.result_key import ResultKey, name_key
from qckit.model.study import ReviewStep
from qckit.model.wording import listed, quoted
from qckit.procedures.context import ReviewContext


def review_context(
    plan: Plan,
    step: ReviewStep,
    index: ByAttribute,
    lots: Mapping[str, Role],
    notes: Notes,
    problems: list[Problem],
) -> ReviewContext:
    """`index` holds no result that has been declared invalid."""
    roles = _roles_in_review(plan, step, index, lots, notes, problems)
    compared = {lot: role for lot, role in roles.items() if role != "failed"}
    attributes = dict.fromkeys(name for pattern in step.attributes for name in attributes_matching(pattern, index))
    measurements: dict[str, list[Measurement]] = {}
    failed: dict[str, list[Measurement]] = {}
    for attribute in attributes:
        own = [found for found in index.get(attribute, ()) if found.lot in roles]
        results, faults = for_review(_suitable(own), step.id, plan.study_file)
        measurements[attribute] = [result for result in results if result.lot in compared]
        failed[attribute] = [result for result in results if result.lot not in compared]
        problems += faults
    return ReviewContext(plan.study, plan.study_file, plan.rules, notes, step, compared, measurements, failed)


def _roles_in_review(
    plan: Plan, step: ReviewStep, index: ByAttribute, lots: Mapping[str, Role], notes: Notes, problems: list[Problem]
) -> dict[str, Role]:
    """Return the review's test, reference and failed lots. A group takes the place of that role's lots in `[lots]`."""
    roles: dict[str, Role] = {lot: role for lot, role in lots.items() if role in ("test", "reference", "failed")}
    if not step.reference and not step.test:
        return roles
    measured = dict.fromkeys(result.lot for results in index.values() for result in results)
    # Controls, blanks and failed lots keep their roles, whatever a group's pattern matches.
    candidates = [lot for lot in {**lots, **measured} if lots.get(lot) in (None, "test", "reference")]
    groups = _Groups(plan, step, candidates, notes, problems)
    reference = groups.members(step.reference, "reference")
    test = groups.members(step.test, "test")
    if both := [lot for lot in candidates if lot in reference and lot in test]:
        cause = f"the groups {quoted(step.reference)} and {quoted(step.test)} both have {listed(both, 4)}"
        groups.refuse(cause, "A lot cannot be compared with itself. Take it out of one of them")

    chosen: dict[str, Role] = {}
    for lot in candidates:
        if lot in reference:
            chosen[lot] = "reference"
        elif lot in test:
            chosen[lot] = "test"
        elif lot in roles and not getattr(step, roles[lot]):
            chosen[lot] = roles[lot]
    patterns = [pattern for name in (step.reference, step.test) for pattern in plan.study.groups.get(name or "", [])]
    for lot, role in roles.items():
        if role == "failed" and (not step.reference or matches_any(patterns, lot)):
            chosen[lot] = role
    return chosen


class _Groups:
    """The study's `[groups]`, held against the lots that one review can use."""

    def __init__(
        self, plan: Plan, step: ReviewStep, candidates: Sequence[str], notes: Notes, problems: list[Problem]
    ) -> None:
        self._groups = plan.study.groups
        self._study_file = plan.study_file
        self._review = step.id
        self._candidates = candidates
        self._notes = notes
        self._problems = problems
        # Where rows or whole files were refused, lots seem absent that are not.
        self._all_read = all(problem.file == plan.study_file for problem in problems)

    def members(self, name: str | None, role: Role) -> Collection[str]:
        """Return the lots of the named group, and none without a name."""
        if name is None:
            return ()
        if name not in self._groups:
            remedy = did_you_mean(name, self._groups) + "Name its lots under [groups]"
            self.refuse(f"`{role}` names the group {quoted(name)}, but there is no such group", remedy)
            return ()
        patterns = self._groups[name]
        members = {lot for lot in self._candidates if matches_any(patterns, lot)}
        if not self._all_read:
            return members
        absent = [quoted(pattern) for pattern in patterns if not any(matches(pattern, lot) for lot in members)]
        if not members:
            remedy = "Correct it under [groups]. Controls and blanks are never part of a group"
            self.refuse(f"no lot in the inputs belongs to the group {quoted(name)}", remedy)
        elif absent and role == "test":
            cause = f"no lot in the inputs matches {listed(absent)} of the group {quoted(name)}"
            self.refuse(cause, "Add its results, or correct the group")
        elif absent:
            self._notes.caution(f"No lot in the inputs matches {listed(absent)} of the group {quoted(name)}.")
        if role == "test":
            self._check_spelling(name)
        return members

    def refuse(self, cause: str, remedy: str) -> None:
        place = f"review {quoted(self._review)}"
        self._problems.append(Problem(self._study_file, cause, remedy, place, code="bad-lots"))

    def _check_spelling(self, name: str) -> None:
        """A test lot must not escape its review because it was typed in another case."""
        grouped = [pattern for patterns in self._groups.values() for pattern in patterns]
        keys = [name_key(pattern) for pattern in self._groups[name]]
        strays = [lot for lot in self._candidates if matches_any(keys, name_key(lot)) and not matches_any(grouped, lot)]
        if strays:
            cause = f"only case or spacing keeps {listed(map(quoted, strays), 4)} out of the group {quoted(name)}"
            self.refuse(cause, "Add the lot to this group or to another, as it is spelled")


def _suitable(results: Sequence[Measurement]) -> Sequence[Measurement]:
    """An unsuitable result gives way to its repeat. Without one, the sample has no result."""
    if not any(result.unsuitable for result in results):
        return results
    repeated = {ResultKey.of(result).of_test for result in results if not result.unsuitable}
    return [
        _as_missing(result) if result.unsuitable else result
        for result in results
        if not result.unsuitable or ResultKey.of(result).of_test not in repeated
    ]


def _as_missing(result: Measurement) -> Measurement:
    return replace(result, low=None, high=None, value=None, text=None, qualifier=None, reason=result.unsuitable)
