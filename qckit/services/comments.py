"""Sending a record back with a comment. Until that is answered, nobody reviews or approves the record."""

from msgspec import Struct

from qckit.audit.ledger import reading
from qckit.history.comments import unanswered_comment
from qckit.model.errors import refusal
from qckit.model.people import Actor
from qckit.model.receipt import MEANINGS
from qckit.services.requests import required_text
from qckit.storage.store import Store


class CommentRequest(Struct, frozen=True):
    record: str
    comment: str


def send_back(store: Store, actor: Actor, request: CommentRequest) -> None:
    details = {"reason": required_text(request.comment, "comment")}
    with reading(store) as ledger, ledger.locked():
        run = ledger.run(request.record)
        if len(ledger.signatures(run.id)) == len(MEANINGS):
            remedy = "Put the lot on hold, or decide on the result that is in doubt"
            raise refusal(f"record {run.id}", "it is approved already", remedy, code="out-of-order")
        store.append(actor.name, "sent-back", details, run.id)


def answer_comment(store: Store, actor: Actor, request: CommentRequest) -> None:
    details = {"reason": required_text(request.comment, "comment")}
    with reading(store) as ledger, ledger.locked():
        run = ledger.run(request.record)
        if not unanswered_comment(ledger, run.id):
            raise refusal(f"record {run.id}", "no comment is open", "Open its page again", code="out-of-order")
        store.append(actor.name, "answer", details, run.id)
