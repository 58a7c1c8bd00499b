"""Signing a decision on one result. No record is altered: the lot's next run takes the decision into account."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import msgspec
from msgspec import Struct

from qckit.audit.authority import Objection, Signer
from qckit.audit.ledger import Ledger, reading
from qckit.audit.runs import RunEntry
from qckit.audit.signing import deny, signing
from qckit.history.archive import Archive
from qckit.history.decisions import CorrectedValue, Decision, DecisionDetails
from qckit.history.lot import LotHistory
from qckit.history.results import Result, same_value, written_out
from qckit.judge.impossible import without_impossible
from qckit.judge.suitability import RUN_WITH_SAMPLES
from qckit.model.errors import Refusal, Unreadable, did_you_mean, refusal
from qckit.model.history import DECISION_KINDS, DecidedResult, DecisionKind
from qckit.model.measurement import Measurement
from qckit.model.names import folded
from qckit.model.people import Actor, Credentials
from qckit.model.result_key import attribute_key, condition_key, name_key, time_key
from qckit.model.verdict import Verdict
from qckit.model.wording import listed, quoted
from qckit.readers.tables.numbers import NumberStyle
from qckit.readers.tables.values import parse_value
from qckit.services.approvals import read_terms
from qckit.services.requests import Upload, one_of, required_text
from qckit.storage.store import Store

_KEY_FIELDS = ("attribute", "condition", "time", "attempt")


class ResultChoice(Struct, frozen=True):
    """Picks one attempt at one test of one lot. Where one test failed, it needs nothing but the record."""

    record: str
    lot: str | None = None
    attribute: str | None = None
    condition: str | None = None
    time: str | None = None
    """An empty condition or time picks a result that has none."""
    attempt: str | None = None
    replicates: tuple[str, ...] = ()
    """The labels of the replicates concerned. By default, the whole test."""


class DecisionRequest(Struct, frozen=True):
    result: ResultChoice
    decision: str
    """`invalid`, `corrected`, `wrong-rule` or `confirmed`."""
    cause: str
    by: Credentials
    investigation: str | None = None
    to: str | None = None
    """For `corrected`: the right value."""
    spec: Upload | None = None
    """For `wrong-rule`: the new version of the specification, or the study with the right suitability criteria."""
    evidence: Upload | None = None


@dataclass(frozen=True)
class _Picked:
    named: DecidedResult
    result: Result
    """As earlier decisions have left it."""
    history: LotHistory
    run: RunEntry

    @property
    def replicates(self) -> list[Measurement]:
        return [
            one for one in self.result.replicates if one.replicate in self.named.replicates or not self.named.replicates
        ]

    @property
    def is_control(self) -> bool:
        return self.run.status_of(self.named.lot) in RUN_WITH_SAMPLES

    def refusal(self, cause: str, remedy: str, *fields: str) -> Refusal:
        return refusal(f"record {self.run.id}", cause, remedy, code="bad-request", fields=fields)


def chosen_result(store: Store, actor: Actor, request: ResultChoice) -> DecidedResult:
    """Return what a decision would be about, to show before the passphrase is asked for."""
    with reading(store) as ledger:
        return _pick(ledger, request).named


def resolve(store: Store, actor: Actor, request: DecisionRequest) -> DecidedResult:
    one_of(DECISION_KINDS, request.decision, "decision")
    kind = "invalidation" if request.decision == "invalid" else "decision"
    with reading(store) as ledger:
        run = ledger.run(request.result.record)
        # Whatever is wrong with the request is said before a passphrase is tried.
        _details(_pick(ledger, request.result), request)
        with signing(ledger, actor, request.by, kind, run) as person:
            picked = _pick(ledger, request.result)
            details = _details(picked, request)
            body: dict[str, Any] = msgspec.to_builtins(details)
            person.check(kind, body)
            deny(_objection_to_person(ledger, picked, details, person.signer))
            uploads = {"specification": request.spec, "evidence": request.evidence}
            files = {f"{what}/{upload.name}": upload.content for what, upload in uploads.items() if upload}
            person.sign(kind, body | {"objects": store.put(files)})
        return picked.named


def _pick(ledger: Ledger, choice: ResultChoice) -> _Picked:
    run = ledger.run(choice.record)
    where = f"record {run.id}"
    archive = Archive(ledger, run.details.product)
    lot = _pick_lot(run, choice.lot)
    decisions = archive.decisions(lot, archive.decision_events([lot]).get(lot, []))
    entered = archive.record(run).results(lot)
    matching = [result for result in entered if _is_chosen(result, choice)]
    history = LotHistory(lot, entered, decisions)
    valid = [result for result in history.valid if _is_chosen(result, choice)]
    failed = [result for result in valid if result.failed_rule]
    picked = [result for result in failed if not history.confirmation_of(result)] or failed
    picked = picked or [result for result in history.stated_failures if _is_chosen(result, choice)]
    if not picked and choice.attribute:
        picked = [result for result in valid if not result.missing] or valid
    if not picked and matching and len(valid) < len(matching):
        cause = f"that result of lot {lot} has been invalidated already, and that is for good"
        raise refusal(where, cause, "Run the study again with the retest", code="out-of-order")
    if not picked:
        cause = f"lot {lot} has no such result" if choice.attribute else f"no such result of lot {lot} failed in it"
        names = dict.fromkeys(result.attribute for result in entered)
        raise refusal(where, cause, f"Name the test: {listed(names, 20)}", code="which-result", fields=("attribute",))
    # One cause must not sweep away a second failure that nobody has looked at.
    if len(picked) > 1:
        cause = f"{len(picked)} results match: {listed(_named(lot, result, ()).label for result in picked)}"
        raise refusal(where, cause, "Name one", code="which-result", fields=_KEY_FIELDS)
    return _Picked(_named(lot, picked[0], _labels(picked[0], choice.replicates, where)), picked[0], history, run)


def _pick_lot(run: RunEntry, lot: str | None) -> str:
    lots = run.details.lots
    candidates = (
        [name for name in lots if run.status_of(name) == Verdict.DOES_NOT_CONFORM] or run.test_lots or list(lots)
    )
    if lot is None and len(candidates) == 1:
        return candidates[0]
    where = f"record {run.id}"
    if lot is None:
        cause = "a cause is assigned to one lot at a time"
        raise refusal(where, cause, f"Name one: {listed(candidates)}", code="which-result", fields=("lot",))
    if lot not in lots:
        remedy = did_you_mean(lot, lots) + f"It has {listed(lots)}"
        raise refusal(where, f"it has no lot {quoted(lot)}", remedy, code="no-such-lot")
    return lot


def _is_chosen(result: Result, choice: ResultChoice) -> bool:
    key = result.key
    return (
        (choice.attribute is None or attribute_key(choice.attribute) in (key.test, key.test.partition("/")[2]))
        and (choice.condition is None or condition_key(choice.condition) == key.condition)
        and (choice.time is None or time_key(choice.time or None, result.first.time_unit) == key.time)
        and (choice.attempt is None or folded(choice.attempt) == folded(key.attempt))
    )


def _labels(result: Result, wanted: Sequence[str], where: str) -> tuple[str, ...]:
    known = {name_key(one.replicate): one.replicate for one in result.replicates if one.replicate}
    if unknown := [label for label in wanted if name_key(label) not in known]:
        remedy = f"Its replicates are {listed(known.values(), 20)}" if known else "It has no replicates"
        cause = f"{result.attribute} has no valid replicate {quoted(unknown[0])}"
        raise refusal(where, cause, remedy, code="which-result", fields=("replicate",))
    return tuple(dict.fromkeys(known[name_key(label)] for label in wanted))


def _named(lot: str, result: Result, labels: tuple[str, ...]) -> DecidedResult:
    first = result.first
    return DecidedResult(
        lot=lot,
        attribute=first.attribute,
        condition=first.condition,
        time=first.time,
        attempt=first.attempt,
        result=written_out(one for one in result.replicates if not labels or one.replicate in labels),
        failed=result.failed_rule is not None,
        replicates=labels,
    )


def _details(picked: _Picked, request: DecisionRequest) -> DecisionDetails:
    decision = cast(DecisionKind, request.decision)
    for field, given, needed_by in (("to", request.to, "corrected"), ("spec", request.spec, "wrong-rule")):
        if (given is None) == (decision == needed_by):
            remedy = "Give it" if given is None else "Leave it out"
            raise picked.refusal(f"`{field}` belongs to the decision {needed_by}, and to no other", remedy, field)
    if picked.is_control and decision != "corrected":
        raise picked.refusal(f"{picked.named.lot} is a control or a blank", "Decide on the lot's own result", "lot")
    if (operands := picked.result.first.operands) and decision in ("invalid", "corrected"):
        cause = f"{picked.result.attribute} is calculated"
        raise picked.refusal(cause, f"Decide on the result that was at fault: {listed(operands)}", "attribute")
    if picked.named.replicates and decision in ("wrong-rule", "confirmed"):
        raise picked.refusal(f"{decision} concerns a whole test", "Name no replicates", "replicate")
    confirmation = picked.history.confirmation_of(picked.result)
    if decision == "confirmed" and (confirmation or not picked.result.failed_rule):
        state = "has been confirmed already" if confirmation else "did not fail in this record"
        raise picked.refusal(f"{picked.named.label} {state}", "Check the record and the test")
    if decision == "invalid" and picked.result.missing:
        raise picked.refusal(
            f"{picked.named.label} has nothing to invalidate", "Enter the result, and run the study again"
        )
    details = DecisionDetails(
        decision=decision,
        cause=required_text(request.cause, "cause"),
        results=[picked.named],
        investigation=(request.investigation or "").strip() or None,
        reopens=confirmation is not None,
        also_concerns=picked.run.test_lots if picked.is_control else [],
    )
    if request.to is not None:
        right = _corrected_value(picked, request.to)
        return msgspec.structs.replace(
            details, corrected_to=written_out([right.in_place_of(picked.replicates[0])]), corrected_value=right
        )
    return _with_right_rules(details, picked, request.spec) if request.spec else details


def _corrected_value(picked: _Picked, typed: str) -> CorrectedValue:
    if not picked.result.is_entered:
        remedy = "Invalidate it, mend the input, and run the study again"
        raise picked.refusal(
            f"{picked.result.attribute} was computed, and only an entered result can be corrected", remedy
        )
    if len(picked.replicates) > 1:
        raise picked.refusal(f"{picked.named.label} has several replicates", "Name the one that is wrong", "replicate")
    (wrong,) = picked.replicates
    try:
        value = parse_value(typed.strip(), NumberStyle())
    except Unreadable as error:
        raise Refusal(error.at("to")) from None
    right = CorrectedValue(value.low, value.high, value.text, value.qualifier, value.unit or wrong.unit)
    corrected = right.in_place_of(wrong)
    needs_number = any(rule.bounds for rule in picked.result.rules)
    if without_impossible([corrected], picked.result.rules)[0].missing or (needs_number and value.text):
        raise picked.refusal(
            f"{quoted(typed)} is no result for {picked.result.attribute}", "Give the right value", "to"
        )
    if same_value(wrong, corrected):
        raise picked.refusal(f"the entry is {quoted(typed)} already", "Give the right value", "to")
    return right


def _with_right_rules(details: DecisionDetails, picked: _Picked, upload: Upload) -> DecisionDetails:
    terms = read_terms(upload, {result.attribute.partition("/")[0] for result in picked.history.results})
    old = picked.result.specification
    if terms.criteria is not None:
        if not picked.result.unsuitable:
            raise picked.refusal(
                f"{upload.name} is a study, and this assay was suitable", "Give the specification", "spec"
            )
        return msgspec.structs.replace(details, criteria=terms.criteria)
    if not old or not picked.result.failed_rule or not terms.specification:
        raise picked.refusal(f"{picked.named.label} did not fail in this record", "Check the record and the test")
    if (terms.specification.id, terms.specification.version) == (old.id, old.version):
        raise picked.refusal(
            f"{upload.name} has the version that was wrong, {old.version}", "Give it a new version", "spec"
        )
    if terms.specification.scope.independent_of(old.scope):
        cause = f"{upload.name} is for another market or stage than {old.label}"
        raise picked.refusal(cause, "Give the new version of that specification", "spec")
    return msgspec.structs.replace(details, specification=terms.specification)


def _objection_to_person(ledger: Ledger, picked: _Picked, details: DecisionDetails, signer: Signer) -> Objection | None:
    confirmation: Decision | None = picked.history.confirmation_of(picked.result)
    if confirmation and name_key(confirmation.signer_name) == name_key(signer.name):
        return Objection(
            f"{signer.name} confirmed this failure", "Only another approver can reopen it", "not-permitted"
        )
    # Otherwise an author could run the same file again, and decide on the unsigned twin.
    archive = Archive(ledger, picked.run.details.product)
    lot = picked.named.lot
    others = archive.own(archive.appearances([lot]).get(lot, [])) if not picked.is_control else []
    signatures = ledger.authority([one.run.id for one in others]).signatures
    for one in others:
        is_author = any(map(signer.is_behind, signatures.get(one.run.id, [])[:1]))
        if is_author and any(
            own.key == picked.result.key and own.equals(picked.result) for own in archive.results(one)
        ):
            cause = f"{signer.name} is the author of record {one.run.id}, which has this result"
            return Objection(cause, "Have a second person sign", "not-permitted")
    return None
