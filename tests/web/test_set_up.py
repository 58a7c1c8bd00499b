"""Setting up a run in the pages."""

import dataclasses
import io

import openpyxl
import pytest

import qckit
from qckit.api.connection import call
from qckit.model.people import Credentials
from qckit.procedures.base import Outcome
from qckit.services import drafts
from qckit.services.requests import Nothing
from qckit.services.set_up.trial import TrialReading
from tests.audit.actions import lot_statuses
from tests.audit.lab import APPROVER, AUTHOR, REVIEWER
from tests.support import ROOT, analysis, rule
from tests.web.analysts import APPEARANCE, RULES, Person, approve_method, approve_specification, results
from tests.web.sites import application

pytestmark = pytest.mark.usefixtures("no_reports")
WIDE = "Batch,HMW (%),Potency (%),Protein (mg/mL)\n{},1.2,101,50.2\n"
ODD = "Our batch ref,Determination,Max,Found amount,Dim\n" + "".join(
    f"{{0}},{row}\n" for row in ("HMW,9,1.2 %,", "Potency,9,101 %,", "Protein,9,50.2 mg/mL,")
)


@pytest.fixture
def analyst(staffed):
    approve_specification(staffed)
    return Person(application(staffed.store), AUTHOR)


def verdicts():
    return {status.lot: status.verdict for status in lot_statuses()}


def kinds(lab):
    return [event.kind for event in qckit.audit_log(lab.store)]


def test_nothing_of_a_limit_or_a_verdict_shows_before_the_run_is_recorded(staffed, analyst):
    page = analyst.upload({"r.csv": "Batch,Test,Result,Unit\n24A017,HMW,2.61,%\n"}).answer.text
    assert "2.61" in page and "Potency" in page
    assert not [word for word in ("2.37", "1.83", "81 to", "onform") if word in page]
    assert kinds(staffed)[-2:] == ["upload", "reading"]
    assert "≤ 2.37 %" in analyst.run().text and verdicts() == {"24A017": "does-not-conform"}


def test_a_procedure_that_runs_to_its_end_gives_no_caution_away(monkeypatch, analyst):
    def run(context, settings):
        context.notes.caution("The lot is unlike its reference.")
        return Outcome()

    by = TrialReading.by
    monkeypatch.setattr(TrialReading, "by", lambda self, own, keys: by(self, dataclasses.replace(own, run=run), keys))
    text = analyst.upload({"r.csv": results()}).text
    assert "Check how the files are read" in text and "unlike" not in text


@pytest.mark.parametrize("name", ["Prot.", "Protein content"])
def test_a_test_under_another_name_is_pointed_out_and_not_asked_to_be_typed(analyst, name):
    text = analyst.upload({"r.csv": results().replace("Protein", name)}).text
    assert f"The file has {name} , and the specification asks for Protein" in text and "1 to type" not in text
    assert "Revise DS-1" in analyst.follow("Revise the specification").text


def test_an_unlike_test_is_not_taken_for_a_lacking_one_and_its_result_shows_before_signing(analyst):
    text = analyst.upload({"r.csv": results().replace("HMW", "LMW")}).text
    assert "Names that differ" not in text and "1 to type" in text
    assert "No rule judges LMW : 1.20 %" in analyst.run().text


@pytest.mark.parametrize(
    "table",
    [WIDE, ODD, "Test,Unit,{}\nHMW,%,1.2\nPotency,%,101\nProtein,mg/mL,50.2\n"],
    ids=["wide", "other headers", "a column for each lot"],
)
def test_a_mapping_is_suggested_and_saved_for_next_time(analyst, table):
    assert "qckit has suggested" in analyst.upload({"a.csv": table.format("24A001")}).text
    analyst.run()
    assert "as saved from an earlier run" in analyst.upload({"b.csv": table.format("24A002")}).text
    analyst.run()
    analyst.upload({"c.csv": results("24A003")}).run()
    assert verdicts() == dict.fromkeys(("24A001", "24A002", "24A003"), "conforms")


def test_of_two_columns_that_may_hold_the_result_the_analyst_chooses(analyst):
    analyst.upload({"r.csv": "Lot,Test,Value A,Value B,Unit\nL1,HMW,1.0,2.9,%\n"})
    assert "columns =" not in analyst.text and "wide =" not in analyst.text
    assert 'value="run"' not in analyst.answer.text
    chosen = {"changed": "yes", "0.changed": "yes", "0.layout": "long", "0.column.value": "header:Value B"}
    assert "See how the files are read, and then run" in analyst.run(**chosen).text
    assert verdicts() == {}
    analyst.run()
    assert verdicts() == {"L1": "does-not-conform"}


def test_the_analyst_can_say_that_the_results_include_their_dilution(analyst):
    analyst.upload({"r.csv": "Batch,HMW (%),Potency (%),Protein (mg/mL),Dilution\nL1,1.2,101,50.2,10\n"})
    assert "If the results already include it, tick that" in analyst.text
    assert 'name="0.diluted"' in analyst.answer.text and 'value="run"' not in analyst.answer.text
    analyst.run(**{"changed": "yes", "0.changed": "yes", "0.layout": "wide", "0.diluted": "yes"})
    analyst.run()
    assert verdicts() == {"L1": "conforms"}


def test_another_mapping_than_the_approved_one_needs_an_approver(staffed, analyst):
    approve_method(staffed)
    assert "not that of the approved method" in analyst.upload({"r.csv": WIDE.format("L1")}).text
    record = analyst.run().address
    analyst.send("signature")
    Person(analyst.app, REVIEWER).open(record).send("signature")
    approver = Person(analyst.app, APPROVER)
    assert "its method is not the approved one" in approver.open(record).text

    (draft,) = call(staffed.store, drafts.open_drafts, Nothing())
    call(staffed.store, drafts.approve_draft, drafts.DraftApprovalRequest(draft.id, Credentials(*APPROVER)))
    assert "signed the record as approved" in approver.open(record).send("signature").text
    assert "approved method" not in analyst.upload({"r.csv": WIDE.format("L2")}).text


def test_typed_results_join_a_file_of_any_layout_under_the_approved_method(staffed, analyst):
    approve_specification(staffed, [*RULES, APPEARANCE], version="2")
    approve_method(staffed, analysis("qc", "results@1", wide="*", read={"header_row": 2}))
    analyst.upload({"r.csv": "A title\n" + WIDE.format("L1")})
    analyst.run(**{"typed.value": ["Turbid", ""]})
    assert "Release testing, approved" in analyst.text and "DS-1, version 2" in analyst.text
    assert verdicts() == {"L1": "does-not-conform"}
    assert "Turbid Typed" in analyst.text and "mg/mL Typed" not in analyst.text
    typed = analyst.follow("qckit-typed.csv").answer
    assert typed.text == "lot,attribute,value\nL1,Appearance,Turbid\n"
    assert typed.headers["Content-Disposition"].startswith("attachment")


def test_the_lot_that_a_method_was_approved_with_is_not_that_of_the_next_file(staffed, analyst):
    approve_method(staffed, analysis("qc", "results@1", "old.csv", set={"lot": "OLD"}), lots={"test": ["OLD"]})
    analyst.upload({"r.csv": "Test,Result\nHMW,1.2 %\nPotency,101 %\nProtein,50 mg/mL\n"})
    assert "OLD" not in analyst.text
    analyst.change(**{"0.lot": "NEW"}).run()
    assert verdicts() == {"NEW": "conforms"} and "Release testing, approved" in analyst.text


def test_the_server_takes_the_version_in_force_at_the_run(staffed, analyst):
    analyst.upload({"r.csv": results()})
    approve_specification(staffed, [rule("*/HMW", "<= 1.0 %")], version="2")
    analyst.run()
    assert verdicts() == {"24A017": "does-not-conform"}


def test_a_double_click_makes_one_record(staffed, analyst):
    page = analyst.upload({"r.csv": results()}).answer
    first = analyst.run().address
    analyst.answer = page
    assert analyst.run().address == first and kinds(staffed).count("run") == 1


def test_a_refused_run_comes_back_to_its_files_with_the_problem(analyst):
    analyst.upload({"r.csv": results(hmw="see note")}).run()
    assert "The run was refused" in analyst.text and "see note" in analyst.text
    analyst.change({"r.csv": results()}).run()
    assert verdicts() == {"24A017": "conforms"}


def test_each_file_goes_to_its_analysis(staffed, analyst):
    approve_specification(staffed, [rule("glycans/high-mannose", "<= 20.0 %"), rule("*/HMW", "<= 3.0 %")], version="2")
    steps = [analysis("glycans", "glycan-profile@1"), analysis("ir", "ir-deamidation@1")]
    approve_method(staffed, analysis("assays", "results@1", wide="*"), *steps, lots={"reference": ["23A*"]})
    paths = sorted((ROOT / "examples/release").glob("*.csv"))
    analyst.upload({f"{number}.csv": path.read_bytes() for number, path in enumerate(paths)})
    assert analyst.text.count("Read without a problem") == 3 and "Judged 24A017 Reference 23A" in analyst.text
    analyst.run()
    assert verdicts() == {"24A017": "conforms"} and "Release testing, approved" in analyst.text


def test_a_whole_study_runs_from_its_folder(analyst):
    study = 'title = "T"\nspecification = "none"\nproduct.name = "P"\n[[analysis]]\nid = "a"\n'
    files = {"mine/study.toml": study + 'procedure = "results@1"\ninput = "data/r.csv"', "mine/data/r.csv": results()}
    assert "No study is among" in analyst.open("/runs/new").send("study", {"r.csv": results()}).refusal
    assert "Not judged" in analyst.send("study", files).text


def test_users_text_stays_text_on_the_page_and_in_the_workbook(analyst):
    lot = "=1+1<img src=x>"
    assert "<img src=x" not in analyst.upload({"<b>.csv": results(lot)}).answer.text
    assert "<img src=x" not in analyst.run().answer.text and lot in analyst.text
    record = analyst.address

    def cells(address):
        return list(openpyxl.load_workbook(io.BytesIO(analyst.client.get(address).data)).active.iter_rows())

    first = cells("/lots?xlsx=lots")[1][0]
    assert (first.value, first.data_type) == (lot, "s")
    assert [cell.value for cell in cells(record + "xlsx=results")[2]] == ["Potency", "101 %", "81 to 123 %", "Conforms"]
