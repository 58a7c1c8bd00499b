"""The inbox, review by exception, and a lot's page."""

import re
import threading
import time

import pytest

import qckit
from qckit.services import runs
from qckit.storage.worklist import FILE
from tests.audit.actions import lot_statuses
from tests.audit.lab import APPROVER, AUTHOR, REVIEWER
from tests.support import analysis, rule
from tests.web.analysts import PRODUCT, RULES, Person, approve_method, approve_specification, results
from tests.web.sites import INSPECTOR, application

pytestmark = pytest.mark.usefixtures("no_reports")


@pytest.fixture
def analyst(people):
    approve_specification(people, market="US")
    return Person(application(people.store), AUTHOR)


@pytest.fixture
def reviewer(analyst):
    return Person(analyst.app, REVIEWER)


@pytest.fixture
def approver(analyst):
    return Person(analyst.app, APPROVER)


def authored(analyst, table, choice=0):
    return analyst.upload({"r.csv": table}, choice).run().send("signature").address


def waiting(person):
    return person.open("/").text.partition("Latest")[0]


def test_a_record_goes_from_inbox_to_inbox_and_never_to_its_own_author(people, analyst, reviewer, approver):
    record = authored(analyst, results())
    assert ["24A017" in waiting(person) for person in (analyst, reviewer, approver)] == [False, True, False]
    assert "is the record's author" in analyst.open(record).text
    reviewer.open(record).send("signature")
    assert ["24A017" in waiting(person) for person in (analyst, reviewer, approver)] == [False, False, True]

    approver.open(record).send("signature")
    before = waiting(approver)
    (people.store / FILE).unlink()
    assert waiting(approver) == before and "a disposition" in before
    approver.follow("Open").send("disposition", disposition="released")
    assert "24A017" not in waiting(approver)

    analyst.upload({"r.csv": results(hmw="2.90")}).run()
    assert "was released on" in waiting(reviewer) and "has failed since" in waiting(approver)


def test_a_record_that_is_sent_back_waits_for_its_answer(people, analyst, reviewer):
    record = authored(analyst, results())
    signing_page = reviewer.open(record).answer
    reviewer.send("comment", comment="Which <column> was used?")
    assert "24A017" not in waiting(reviewer) and "an answer to the comment" in waiting(analyst)
    reviewer.answer = signing_page
    assert "has sent the record back" in reviewer.send("signature").refusal

    assert "Which <column> was used?" in analyst.open(record).text
    analyst.send("answer", comment="Column 7.")
    assert "Column 7." in reviewer.open(record).text
    assert "signed the record as reviewed" in reviewer.send("signature").text
    assert not qckit.audit_verify(people.store).damage


def test_the_reviewer_sees_every_file_of_the_lot_that_never_ran(analyst, reviewer):
    analyst.upload({"first try.csv": results(hmw="2.90")}).send("abandonment", reason="The wrong export.")
    analyst.upload({"another lot.csv": results("24A018")})
    analyst.upload({"unreadable.pdf": "%PDF"})
    analyst.upload({"r.csv": results(hmw="2.80")}).change({"r.csv": results()})
    page = reviewer.open(analyst.run().address)
    assert "3 Never ran" in page.text and "another lot.csv" not in page.text
    assert "first try.csv" in page.text and "The wrong export." in page.text and "unreadable.pdf" in page.text
    assert "2.80" in reviewer.follow("r.csv").follow("r.csv").answer.text
    assert "first try.csv" not in waiting(analyst) and "another lot.csv" in waiting(analyst)


def test_a_file_whose_lot_was_never_found_is_shown_if_it_was_replaced_or_taken_out(analyst):
    analyst.upload({"r.csv": "Test,Result\nHMW,2.9 %\n", "s.csv": "Test,Result\nHMW,2.8 %\n"})
    analyst.change({"r.csv": results()}).change(use=["input:qc", "unused"]).run()
    assert "Conforms" in analyst.text and "Replaced or taken out" in analyst.text
    assert "2.9" in analyst.follow("r.csv").follow("r.csv").answer.text


def test_a_typed_result_that_was_typed_anew_is_shown_and_one_that_was_added_to_is_not(analyst):
    def typed(lot, *values):
        return {"typed.lot": [lot] * 4, "typed.value": [*values, ""]}

    analyst.upload({}).change(**typed("A", "1.2", "", "")).run(**typed("A", "1.2", "101", "50"))
    assert "Conforms" in analyst.text and "0 Never ran" in analyst.text
    analyst.upload({}).change(**typed("B", "2.9", "", "")).run(**typed("B", "1.2", "101", "50"))
    assert "1 Never ran" in analyst.text


def test_every_kind_of_exception_is_counted_and_listed(people, analyst, reviewer):
    step = analysis("qc", "results@1", where={"Kind": "QC"})
    suitability = [{"attribute": "qc/Potency", "on": "control", "limit": "90 to 110 %", "covers": ["qc/Potency"]}]
    approve_method(people, step, lots={"control": ["RS"]}, suitability=suitability)
    table = (
        "Lot,Test,Result,Kind\nA,HMW,{} %,QC\nA,Potency,99 %,QC\nA,Protein,{} mg/mL,QC\nA,pH,7,IPC\nRS,Potency,70 %,QC"
    )
    analyst.upload({"r.csv": table.format("1.2", "60")}).run()
    text = reviewer.open(analyst.upload({"r.csv": table.format("1.99", "50")}).run().address).text
    for count in ("2 Changed data", "1 Not suitable", "1 Alert", "1 Rows left out"):
        assert count in text
    assert "60 mg/mL" in text and "The lot cannot conform while this result is valid" in text and "90 to 110 %" in text
    assert "The reason is saved" in analyst.send("reason", reason="The export was repeated.").text


def test_a_decision_is_on_the_result_that_was_opened(analyst, reviewer):
    table = "Lot,Test,Result,Time\nA,HMW,2.5 %,\nA,HMW,2.7 %,3M\nA,Potency,99 %,\nA,Protein,50 mg/mL,\n"
    reviewer.open(authored(analyst, table)).follow("HMW").send("decision", decision="confirmed", cause="It is real.")
    assert "HMW = 2.5 % (lot A) is a confirmed failure" in reviewer.text
    assert "2.7" in lot_statuses()[0].waits_for


def test_a_wrong_limit_is_resolved_with_the_approved_new_version(people, analyst, approver):
    record = authored(analyst, results(hmw="2.50"))
    approve_specification(people, [rule("*/HMW", "<= 3.0 %"), *RULES[1:]], market="US", version="2")
    version = str(qckit.audit_log(people.store)[-1].sequence)
    approver.open(record).follow("Resolve the failure")
    approver.send("decision", decision="wrong-rule", version=version, cause="The limit was copied wrongly.")
    analyst.open(record).follow("Run again").run(reason="The limit was wrong.")
    assert "DS-1, version 2" in analyst.text and lot_statuses()[0].verdict == "conforms"


def test_a_lot_is_shown_against_each_market_with_what_it_lacks(people, analyst, approver):
    approve_specification(
        people, [rule("*/HMW", "<= 1.0 %"), rule("*/pH", "5 to 6")], "EU.toml", id="EU-1", market="EU"
    )
    lot = f"/lot?lot=24A017&product={PRODUCT}"
    authored(analyst, results())
    assert "A run under EU-1" in approver.open(lot).text
    assert "Not possible: the record is not approved yet" in approver.text
    analyst.upload({"r.csv": results()}, choice=1).run()
    text = approver.open(lot).text
    assert "HMW 1.20 % ≤ 2.37 % alert limit ≤ 1.83 % Conforms 1.2 % ≤ 1.0 % Does not conform" in text
    assert "A result for pH (EU-1" in text and "A run under" not in text


def test_a_released_lot_gets_its_signed_certificate(monkeypatch, analyst, reviewer, approver):
    monkeypatch.setattr("qckit.services.certificates.check_formats", lambda _: ["html"])
    record = authored(analyst, results())
    reviewer.open(record).send("signature")
    approver.open(record).send("signature").follow("Disposition").send("disposition", disposition="released")
    assert "after the expiry" in approver.send("certificate", expiry="2001-01-01").refusal
    assert "It will not have your site's name and address" in approver.text
    assert "Signed" in approver.send("certificate", expiry="2099-01-31").text
    certificate = approver.follow("Download HTML").answer
    assert "2099-01-31" in certificate.text and certificate.headers["Content-Disposition"].startswith("attachment")
    assert re.search(r"Certificate 24A017 \S+-C1\.html", certificate.headers["Content-Disposition"])


def test_the_buttons_of_a_report_come_when_it_is_drawn(monkeypatch, analyst):
    drawn = threading.Event()
    issue = runs.issue_reports
    monkeypatch.setattr(runs, "issue_reports", lambda *given: drawn.wait(60) and issue(*given))
    analyst.upload({"r.csv": results()})
    address, form = analyst.form(r"^/runs/\w{32}$")
    form["action"] = "run"
    upload = analyst.client.post(address, data=form).location
    deadline = time.monotonic() + 60
    while "Conforms" not in (page := analyst.client.get(upload, follow_redirects=True)).text:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    drawn.set()
    buttons = re.search(r'hx-get="([^"]*)"[^>]*>The report is being drawn', page.text)[1]
    while "being drawn" in analyst.open(buttons).answer.text and time.monotonic() < deadline:
        time.sleep(0.05)
    assert analyst.follow("Report").answer.text.startswith("<h1>A report")


def test_an_empty_inbox_leads_to_a_new_product_and_a_full_one_names_the_analyst(analyst, reviewer):
    assert "New specification" in analyst.open("/").follow("Add a product").text
    authored(analyst, results())
    name = re.search(r'href="/account"[^>]*>([^<]+)<', analyst.answer.text)[1]
    assert name in waiting(reviewer) and "Add a product" not in reviewer.text


def test_an_inspector_reads_all_of_it_and_is_offered_no_change(people, analyst):
    upload = analyst.upload({"other.csv": results("B")}).address
    record = authored(analyst, results(hmw="2.9"))
    inspector = Person(analyst.app, INSPECTOR)
    head = qckit.audit_log(people.store)[-1]
    result = inspector.open(record).follow("HMW").address
    for address in ("/", "/lots", "/lots?q=24a017", f"/lots?page={10**30}", "/uploads", upload, record, result):
        assert inspector.open(address).answer.status_code == 200 and "data-opens" not in inspector.answer.text
    policy = inspector.open(record).follow("Report").answer.headers["Content-Security-Policy"]
    assert policy.startswith("sandbox") and "allow-same-origin" not in policy
    assert qckit.audit_log(people.store)[-1] == head
