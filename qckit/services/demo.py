"""Two years of a made-up laboratory, written through the same services as real work. Something waits for everyone."""

import io
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from qckit.audit import keys as signing_keys
from qckit.model import clock
from qckit.model.people import Actor, Credentials
from qckit.model.progress import listener, progress
from qckit.model.receipt import MEANINGS
from qckit.model.site import DEMO_PASSPHRASE, DEMO_PEOPLE
from qckit.model.toml_text import toml_text
from qckit.report.spreadsheet import rows_to_csv
from qckit.services import certificates, decisions, drafts, runs, signers, signing, trail_review, uploads
from qckit.services.requests import Upload
from qckit.storage.store import Store

PRODUCT = "Examplimab"
_LOTS = 48
_DAYS_BETWEEN_LOTS = 15
_FAILED_LOT = 17
_RETESTED_LOT = 31
_FIRST_LOT_OF_NEW_PROCESS = 36
_STABILITY_LOTS = (0, 8, 16)
_STABILITY_MONTHS = (3, 6, 9, 12, 18)


class _Test(NamedTuple):
    name: str
    method: str
    limit: str
    mean: float
    sd: float
    decimals: int
    unit: str
    shelf_life_limit: str = ""
    change_a_month: float = 0
    change_with_new_process: float = 0


_TESTS = (
    _Test("Protein content", "UV absorbance", "45.0 to 55.0 mg/mL", 50.2, 0.7, 1, "mg/mL"),
    _Test("pH", "Potentiometry", "5.2 to 5.8", 5.52, 0.05, 2, ""),
    _Test("HMW", "SE-HPLC", "≤ 2.0 %", 1.05, 0.12, 2, "%", "≤ 3.0 %", 0.035),
    _Test("Main peak", "CEX-HPLC", "≥ 58.0 %", 64.0, 1.2, 1, "%", "≥ 55.0 %", -0.18),
    _Test("Potency", "Cell-based assay", "80 to 125 %", 101.0, 4.5, 0, "%", "80 to 125 %", -0.15),
    _Test("Host cell protein", "ELISA", "≤ 50 ng/mg", 14.0, 2.0, 1, "ng/mg", change_with_new_process=7),
)


def write_demo(store: Store) -> None:
    """Fill a store that has just been started. Its history ends a few hours ago."""
    laboratory = _Laboratory(store)
    with _cheap_keys():
        for moment, work in progress(sorted(laboratory.diary(), key=lambda entry: entry[0]), "Making the demo"):
            # A run's own stages would wipe the count off the line.
            token = listener.set(None)
            try:
                with clock.set_back_to(moment):
                    work()
            finally:
                listener.reset(token)


def first_day() -> datetime:
    return clock.now() - timedelta(days=_LOTS * _DAYS_BETWEEN_LOTS + 10)


@contextmanager
def _cheap_keys() -> Iterator[None]:
    """The passphrase is printed on the first page, so a costly lock would guard nothing."""
    cost = signing_keys.SCRYPT_COST
    signing_keys.SCRYPT_COST = 16
    try:
        yield
    finally:
        signing_keys.SCRYPT_COST = cost


class _Laboratory:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._now = clock.now()
        self._start = first_day()
        self._records: dict[str, str] = {}
        """The latest of each lot."""
        self._random = random.Random(7)
        self._values = [self._true_values(number) for number in range(_LOTS)]

    def diary(self) -> Iterator[tuple[datetime, Callable[[], object]]]:
        yield self._start, self._set_up
        for number in range(_LOTS):
            for hours, work in self._life_of_lot(number):
                yield self._day_of(number) + timedelta(hours=hours), work
        for number in _STABILITY_LOTS:
            for months in _STABILITY_MONTHS:
                pulled = self._day_of(number) + timedelta(days=30.44 * months)
                if pulled < self._now:
                    yield pulled, partial(self._pull, number, months)
        for days in (180, 360, 540):
            yield self._start + timedelta(days=days + 2), partial(self._review_trail, days)
        yield self._now - timedelta(hours=5), self._propose_tighter_limit

    def _life_of_lot(self, number: int) -> Iterator[tuple[float, Callable[[], object]]]:
        """Yield each step with its hours since the lot was tested. The last lots stop on the way."""
        lot = self._lot(number)
        steps: list[Callable[[], object]] = [partial(self._sign, lot, meaning) for meaning in MEANINGS]
        from_last = _LOTS - 1 - number
        if number == _RETESTED_LOT:
            yield -72, partial(self._test, number, {"Potency": 62})
            yield -50, partial(self._resolve, lot, "invalid", "The sample was diluted twice.")
        if number == _FAILED_LOT:
            yield 0, partial(self._test, number, {"HMW": 2.34})
            yield 1, partial(self._resolve, lot, "confirmed", "The pool was kept too long at low pH.")
            steps.append(partial(self._dispose, lot, "rejected"))
        elif from_last == 1:
            yield 0, partial(self._test, number, {"Potency": 74})
            steps = steps[:1]
        else:
            yield 0, partial(self._test, number, {})
            steps.append(partial(self._dispose, lot, "released"))
            steps = steps[: {0: 0, 2: 1, 3: 2, 4: 3}.get(from_last, 4)]
        for place, step in enumerate(steps):
            yield 2 + 9 * place, step

    def _day_of(self, number: int) -> datetime:
        from_last = _LOTS - 1 - number
        if from_last < 5:
            return self._now - timedelta(hours=3, days=2 * from_last)
        return self._start + timedelta(days=5 + number * (_DAYS_BETWEEN_LOTS + 1.6))

    def _lot(self, number: int) -> str:
        return f"{self._day_of(number):%y}B{number + 1:03}"

    def _true_values(self, number: int) -> dict[str, float]:
        is_new = number >= _FIRST_LOT_OF_NEW_PROCESS
        return {
            test.name: self._random.gauss(test.mean + is_new * test.change_with_new_process, test.sd) for test in _TESTS
        }

    def _set_up(self) -> None:
        for person in DEMO_PEOPLE[::-1]:
            request = signers.EnrolmentRequest(_by(person.id), person.name, person.roles, _by("admin"))
            signers.add_signer(self._store, _as("admin"), request)
        for file in (_release_specification(), _stability_specification(), _method("release"), _method("stability")):
            draft = drafts.propose(
                self._store, _as("reviewer"), drafts.ProposalRequest(PRODUCT, file, "First version.")
            )
            drafts.approve_draft(self._store, _as("approver"), drafts.DraftApprovalRequest(draft.id, _by("approver")))

    def _propose_tighter_limit(self) -> None:
        file = _release_specification("2", {"HMW": "≤ 1.8 %"})
        reason = "Two years of lots support a tighter limit for HMW."
        drafts.propose(self._store, _as("reviewer"), drafts.ProposalRequest(PRODUCT, file, reason))

    def _test(self, number: int, mishaps: dict[str, float]) -> None:
        lot = self._lot(number)
        values = self._values[number] | mishaps
        rows = [(lot, test.name, f"{values[test.name]:.{test.decimals}f}", test.unit) for test in _TESTS]
        rows.append((lot, "Sterility", "No growth", ""))
        self._run(lot, "release", rows_to_csv(("Lot", "Test", "Result", "Unit"), rows))

    def _pull(self, number: int, months: int) -> None:
        lot = self._lot(number)
        rows = []
        for test in (test for test in _TESTS if test.shelf_life_limit):
            value = self._random.gauss(self._values[number][test.name] + test.change_a_month * months, test.sd / 3)
            rows.append((lot, "5 °C", f"{months} months", test.name, f"{value:.{test.decimals}f}", test.unit))
        self._run(lot, "stability", rows_to_csv(("Lot", "Condition", "Time", "Test", "Result", "Unit"), rows))
        for meaning in MEANINGS:
            self._sign(lot, meaning)

    def _run(self, lot: str, stage: str, table: bytes) -> None:
        specification = _release_specification() if stage == "release" else _stability_specification()
        files = [Upload(f"{lot}.csv", table), specification, _method(stage, f"{lot}.csv")]
        options = uploads.UploadOptions(study=files[-1].name, formats=("json",))
        request = uploads.UploadRequest({file.name: io.BytesIO(file.content) for file in files}, options)
        upload = uploads.OfUpload(uploads.store_upload(self._store, _as("analyst"), request).id)
        runs.run_upload(self._store, _as("analyst"), upload)
        self._records[lot] = uploads.upload_status(self._store, _as("analyst"), upload).record or ""

    def _sign(self, lot: str, meaning: str) -> None:
        who = ("analyst", "reviewer", "approver")[MEANINGS.index(meaning)]
        signing.sign_record(self._store, _as(who), signing.SignRequest(self._records[lot], meaning, _by(who), ()))

    def _resolve(self, lot: str, decision: str, cause: str) -> None:
        choice = decisions.ResultChoice(self._records[lot])
        request = decisions.DecisionRequest(choice, decision, cause, _by("reviewer"), f"INV-{lot}")
        decisions.resolve(self._store, _as("reviewer"), request)

    def _dispose(self, lot: str, disposition: str) -> None:
        request = certificates.DispositionRequest(self._records[lot], lot, disposition, _by("approver"))
        certificates.dispose_of_lot(self._store, _as("approver"), request)

    def _review_trail(self, days: int) -> None:
        until = (self._start + timedelta(days=days)).date()
        since = until - timedelta(days=180 if days == 180 else 179)
        request = trail_review.TrailReviewRequest(since, until, "Nothing to follow up.", _by("reviewer"))
        trail_review.sign_trail_review(self._store, _as("reviewer"), request)


def _as(id: str) -> Actor:
    return Actor(id, id)


def _by(id: str) -> Credentials:
    return Credentials(id, DEMO_PASSPHRASE)


def _release_specification(version: str = "1", limits: dict[str, str] | None = None) -> Upload:
    rules: list[dict[str, Any]] = [_rule(test, (limits or {}).get(test.name, test.limit)) for test in _TESTS]
    sterility = {"wording": "No growth", "one_of": ["No growth"], "fails_on": ["Growth"]}
    rules.append({"attribute": "*/Sterility", "method": "Membrane filtration", **sterility})
    return _specification("EX-REL", version, "release", rules)


def _stability_specification() -> Upload:
    rules = [_rule(test, test.shelf_life_limit) for test in _TESTS if test.shelf_life_limit]
    return _specification("EX-STAB", "1", "stability", rules)


def _rule(test: _Test, limit: str) -> dict[str, Any]:
    return {"attribute": f"*/{test.name}", "method": test.method, "limit": limit}


def _specification(id: str, version: str, stage: str, rules: Sequence[dict[str, Any]]) -> Upload:
    keys = {"id": id, "version": version, "stage": stage, "notice": "The limits are examples.", "rule": rules}
    return Upload(f"{id}.toml", toml_text(keys).encode())


def _method(stage: str, input: str | None = None) -> Upload:
    keys = {
        "title": "Release testing" if stage == "release" else "Stability testing",
        "specification": "EX-REL.toml" if stage == "release" else "EX-STAB.toml",
        "notice": f"This is a demo. The product and its {stage} data are synthetic.",
        "product": {"name": PRODUCT, "strength": "50 mg/mL", "storage": "2 to 8 °C"},
        "site": {"name": "Demo laboratory", "address": "No real address"},
        "analysis": [{"id": "qc", "procedure": "results@1", "input": input}],
    }
    return Upload("study.toml", toml_text(keys).encode())
