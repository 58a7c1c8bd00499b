"""Every service that a site offers, and who may call it.

This one table gives the routes, their description, the check of roles and the client. A service's own annotations say
what it takes and what it answers. To offer another service, add a line.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_type_hints

from qckit.model.people import Actor
from qckit.storage.store import Store

Service = Callable[[Store, Actor, Any], Any]

ADMINISTRATORS = ("administrator",)
APPROVERS = ("approver",)
QUALITY = ("reviewer", "approver")
LABORATORY = ("author", *QUALITY)
STAFF = (*LABORATORY, *ADMINISTRATORS)
EVERYONE = (*STAFF, "inspector")


@dataclass(frozen=True)
class Operation:
    name: str
    home: str
    """Its module under services/, and its function. The module is loaded on first use."""
    roles: tuple[str, ...]
    """Any one of them lets a person ask. Whether they may sign is still for the service to say."""
    heavy: bool = False
    """It computes, draws or parses a user's file, so it runs in a worker, within the limits of time and memory."""

    @cached_property
    def service(self) -> Service:
        module, _, function = self.home.rpartition(".")
        return getattr(importlib.import_module(f"qckit.services.{module}"), function)

    @cached_property
    def request_type(self) -> Any:
        return get_type_hints(self.service)["request"]

    @cached_property
    def answer_type(self) -> Any:
        return get_type_hints(self.service)["return"]


OPERATIONS = (
    Operation("status", "lots.store_status", EVERYONE),
    Operation("lot", "lots.lot_story", EVERYONE),
    Operation("describe-record", "signing.describe_record", EVERYONE),
    Operation("chosen-result", "decisions.chosen_result", EVERYONE),
    Operation("replay", "replay.replay_record", EVERYONE, heavy=True),
    Operation("head", "trail.trail_head", EVERYONE),
    Operation("log", "trail.read_log", EVERYONE),
    Operation("log-report", "trail.log_report", EVERYONE, heavy=True),
    Operation("verify", "trail.verify_store", EVERYONE),
    Operation("upload-output", "uploads.upload_output", EVERYONE),
    Operation("uploads-without-record", "uploads.uploads_without_record", EVERYONE),
    Operation("preview", "stored_files.preview_file", EVERYONE, heavy=True),
    Operation("record-files", "stored_files.record_files", EVERYONE),
    Operation("record-file", "stored_files.record_file", EVERYONE),
    Operation("reason", "signing.give_reason", LABORATORY),
    Operation("sign", "signing.sign_record", LABORATORY, heavy=True),
    Operation("certificate", "certificates.certify_lot", LABORATORY, heavy=True),
    Operation("product-review", "product_review.review_product", LABORATORY, heavy=True),
    Operation("resolve", "decisions.resolve", QUALITY, heavy=True),
    Operation("disposition", "certificates.dispose_of_lot", APPROVERS),
    Operation("approve", "approvals.approve", APPROVERS, heavy=True),
    Operation("products", "products.list_products", EVERYONE),
    Operation("product-terms", "products.product_terms", EVERYONE),
    Operation("product-trends", "product_trends.product_trends", EVERYONE),
    Operation("product-stability", "product_trends.product_stability", EVERYONE),
    Operation("product-reports", "products.product_reports", EVERYONE),
    Operation("compare", "comparison.compare_lots", LABORATORY, heavy=True),
    Operation("describe-terms", "terms.describe_terms", EVERYONE),
    Operation("import-terms", "terms.import_terms", LABORATORY, heavy=True),
    Operation("propose", "drafts.propose", LABORATORY, heavy=True),
    Operation("open-drafts", "drafts.open_drafts", EVERYONE),
    Operation("drafts-sent-back", "drafts.drafts_sent_back", EVERYONE),
    Operation("approve-draft", "drafts.approve_draft", APPROVERS, heavy=True),
    Operation("withdraw-draft", "drafts.withdraw_draft", LABORATORY),
    Operation("search-trail", "trail_search.search_trail", EVERYONE),
    Operation("review-trail", "trail_review.sign_trail_review", QUALITY),
    Operation("trail-reviews", "trail_review.trail_reviews", EVERYONE),
    Operation("store-state", "store_state.store_state", EVERYONE),
    Operation("self-check-report", "store_state.self_check_report", EVERYONE),
    Operation("qualify", "qualify.qualify", STAFF, heavy=True),
    Operation("impact", "impact.assess_impact", STAFF, heavy=True),
    Operation("signers", "signers.list_signers", EVERYONE),
    Operation("enrol", "signers.add_signer", ADMINISTRATORS),
    Operation("roles", "signers.change_roles", ADMINISTRATORS),
    Operation("new-key", "signers.replace_key", ADMINISTRATORS),
    Operation("revoke", "signers.revoke_signer", STAFF),
    Operation("passphrase", "signers.change_passphrase", EVERYONE),
    Operation("token", "access.issue_token", EVERYONE),
    Operation("tokens", "access.list_tokens", EVERYONE),
    Operation("withdraw-token", "access.withdraw_token", EVERYONE),
)
WITH_OWN_ROUTES = (
    Operation("upload", "uploads.store_upload", LABORATORY),
    Operation("upload-status", "uploads.upload_status", EVERYONE),
    Operation("export", "export.export_record", EVERYONE),
)
"""These take or give a stream, or wait, so their routes are written by hand."""
OF_PAGES = (
    Operation("inbox", "inbox.inbox", EVERYONE),
    Operation("find-lots", "inbox.find_lots", EVERYONE),
    Operation("lot-overview", "lot_overview.lot_overview", EVERYONE),
    Operation("review", "review.review_record", EVERYONE),
    Operation("stored-record", "stored_files.stored_record", EVERYONE),
    Operation("approved-file", "stored_files.approved_file", EVERYONE),
    Operation("result-chart", "evidence.result_chart", EVERYONE, heavy=True),
    Operation("source-rows", "evidence.source_rows", EVERYONE, heavy=True),
    Operation("idle-uploads", "idle_uploads.list_idle_uploads", EVERYONE),
    Operation("uploaded-file", "idle_uploads.uploaded_file", EVERYONE),
    Operation("describe-upload", "idle_uploads.describe_upload", EVERYONE),
    Operation("abandon-upload", "idle_uploads.abandon_upload", LABORATORY),
    Operation("offers", "set_up.choices.list_offers", LABORATORY),
    Operation("change-set-up", "set_up.changes.change_set_up", LABORATORY),
    Operation("read-set-up", "set_up.reading.read_set_up", LABORATORY, heavy=True),
    Operation("send-back", "comments.send_back", QUALITY),
    Operation("answer", "comments.answer_comment", LABORATORY),
)
"""Only the pages call these, so their form is promised to no program."""
_BY_HOME = {f"qckit.services.{one.home}": one for one in (*OPERATIONS, *WITH_OWN_ROUTES, *OF_PAGES)}


def operation_of(service: Service) -> Operation:
    return _BY_HOME[f"{service.__module__}.{service.__name__}"]
