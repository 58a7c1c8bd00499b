"""What each of the four decisions does to a lot, and who may sign it."""

import pytest

import qckit
from tests.audit.actions import add_signer, certify_lot, lot_statuses, replay_record
from tests.audit.lab import ADMIN, APPROVER, ATTEMPTS, AUTHOR, HEAD, REVIEWER, RULES, specification, text_of
from tests.support import CONFORMS, FAILS, INCONCLUSIVE, analysis, rule, run

REPLICATES = f"{HEAD},replicate"
PLATE = "A,a,2.6,%,1 A,a,1.2,%,2 A,a,1.3,%,3"
STORED = f"{HEAD},condition,time"


def refuses(words):
    return pytest.raises(qckit.Refusal, match=words)


@pytest.mark.parametrize(
    "again",
    [
        {"rows": "A,a,19000,ppm,5C,6M", "head": STORED},
        {"rows": "A,a,1.9,ppm,5C,6M", "head": STORED},
        {"rows": "a,A,1.90,%,+5°C,T6", "head": STORED, "rules": [rule("qc/A", "<= 2.0 %")]},
        {"rows": "A,a,1.9,%,fridge,6", "head": STORED},
        {"rows": "A,a,1.9,%"},
        {"rows": "A,a,2,%,5C,6M", "head": STORED},
        {"rows": "A,a,1.9,%,5C,6M,x,2026-01-02,Someone", "head": f"{STORED},replicate,date,analyst"},
        {"rows": "A,HMW,1.9,%,5C,6M", "head": STORED, "rules": [rule("qc/HMW", "<= 2.0 %")]},
        {"rows": "A,a,1.9,%,5C,6M", "head": STORED, "spec": {"id": "US", "market": "US"}},
    ],
    ids=str,
)
def test_an_invalid_result_is_void_however_it_is_written(staffed, again):
    staffed.invalidate(staffed.run("A,a,1.9,%,5C,6M", head=STORED), attribute="a", time="6 months", condition="5 °C")
    result = staffed.run(**again)
    assert result.run.verdict == INCONCLUSIVE and "was invalidated" in result.one("judgements")["why"]


def test_another_sample_with_the_same_value_is_not_void(staffed):
    rows = "A,a,1.9,%,5C,6M A,a,1.9,%,25C,6M"
    staffed.invalidate(staffed.run(rows, head=STORED), attribute="a", condition="5C")
    assert staffed.run("A,a,1.9,%,25C,6M A,a,1.9,%,5C,12M", head=STORED).run.verdict == CONFORMS


@pytest.mark.parametrize("rows", ["A,a,1.2,%,2 A,a,1.3,%,3", "A,a,1.3,%,x", "A,a,1.0,%,1 A,a,1.2,%,2 A,a,1.3,%,3"])
def test_no_part_of_an_invalid_test_counts(staffed, rows):
    staffed.invalidate(staffed.run(PLATE, head=REPLICATES))
    assert staffed.run(rows, head=REPLICATES).run.verdict == INCONCLUSIVE


def test_one_invalid_replicate_leaves_the_others_standing(staffed):
    staffed.invalidate(staffed.run(PLATE, head=REPLICATES), replicates=("1",))
    again = staffed.run(PLATE, head=REPLICATES)
    assert (again.run.verdict, again.one("judgements")["replicates"]) == (CONFORMS, ["1.2", "1.3"])
    assert [row["value"] for row in again.record["set_aside"]] == ["2.6"] and replay_record(again.record["id"]) == []
    assert staffed.run(PLATE, [rule("qc/a", "<= 2.0 %", min_replicates=3)], head=REPLICATES).run.verdict == INCONCLUSIVE


def test_an_invalid_replicate_does_not_take_its_twin_with_it(staffed):
    twins = "A,a,2.6,%,1 A,a,2.6,%,2 A,a,1.3,%,3"
    staffed.invalidate(staffed.run(twins, head=REPLICATES), replicates=("1",))
    assert staffed.run(twins, head=REPLICATES).run.verdict == FAILS
    assert staffed.run("A,a,1.3,%,3", head=REPLICATES).run.verdict == INCONCLUSIVE


def test_a_new_failure_beside_invalid_replicates_stands(staffed):
    staffed.invalidate(staffed.run(PLATE, head=REPLICATES))
    staffed.run("A,a,2.9,%,1 A,a,1.2,%,2", head=REPLICATES)
    assert staffed.run("A,a,1.0,%,1", head=REPLICATES).run.verdict == INCONCLUSIVE


def test_a_marked_retest_of_equal_value_counts_and_the_reviewer_is_told(staffed):
    staffed.invalidate(staffed.run("1.5"), attribute="a")
    again = staffed.run("A,a,1.5,%,retest", head=ATTEMPTS, formats=["html"])
    assert again.run.verdict == CONFORMS and "The retest has the same value" in again.html


def test_a_computed_result_is_void_by_its_data_and_a_new_injection_is_a_new_result(staffed):
    def profile(areas, limit="<= 5 %"):
        table = "lot,glycan,Area\n" + "".join(
            f"A,{name},{area}\n" for name, area in zip(("G0F", "G1F"), areas, strict=True)
        )
        step = [analysis("g", "glycan-profile@1", "g.csv")]
        return run(staffed.fresh(), step, [rule("g/alpha-gal", limit)], files={"g.csv": table}, store=staffed.store)

    first = profile((60, 40))
    with refuses("only an entered result"):
        staffed.resolve(first, "corrected", attribute="alpha-gal", to="1")
    staffed.invalidate(first, attribute="alpha-gal")
    assert [profile(areas).run.verdict for areas in ((60, 40), (600, 400), (57, 43))] == [INCONCLUSIVE] * 2 + [CONFORMS]


def test_a_review_uses_the_valid_retest(staffed):
    original = "R0,a,4.1,%,original"
    staffed.invalidate(staffed.run(original, head=ATTEMPTS))
    rows = f"{original} R0,a,1.0,%,retest " + " ".join(f"R{n},a,1.{n % 2}0,%," for n in range(1, 10)) + " T,a,1.9,%,"
    review = {"id": "range", "procedure": "quality-range@1", "attributes": ["qc/a"]}
    found = staffed.run(rows, head=ATTEMPTS, lots={"reference": ["R*"]}, reviews=[review]).one("findings")
    assert (found["outcome"], found["figures"]["mean"]) == ("outside", pytest.approx(1.05))


def test_a_typing_error_takes_one_decision_and_one_run(staffed):
    first = staffed.run("12.6")
    staffed.resolve(first, "corrected", to="1.26", investigation="LIR-4")
    assert [staffed.run(value).run.verdict for value in ("12.6", "0.9")] == [INCONCLUSIVE] * 2
    right = staffed.run("1.26")
    assert right.run.verdict == CONFORMS and not right.record["history"]["needs_reason"]


def test_the_certificate_says_that_an_entry_was_corrected_but_not_why(staffed):
    staffed.resolve(staffed.run("12.6"), "corrected", to="1.26")
    text = text_of(certify_lot(staffed.clear(staffed.run("1.26")).record["id"], "A", formats=("html",)))
    assert "12.6 %, was wrong" in text and "Wrong dilution" not in text


def test_a_corrected_value_that_fails_is_a_failure(staffed):
    staffed.resolve(staffed.run("12.6"), "corrected", to="2.6")
    assert [staffed.run(value).run.verdict for value in ("1.26", "2.6")] == [INCONCLUSIVE, FAILS]


def test_a_record_with_the_wrong_entry_cannot_be_approved(staffed):
    first = staffed.run("1.2")
    staffed.resolve(first, "corrected", attribute="a", to="1.9")
    with refuses("has been corrected"):
        staffed.clear(first)


@pytest.mark.parametrize(
    ("decision", "keys", "words"),
    [
        ("corrected", {}, "belongs to the decision"),
        ("corrected", {"to": "1.0"}, "several replicates"),
        ("corrected", {"to": "2.6", "replicates": ("1",)}, "already"),
        ("corrected", {"to": "fine", "replicates": ("1",)}, "no result"),
        ("corrected", {"to": "-60009", "replicates": ("1",)}, "no result"),
        ("invalid", {"to": "1.0"}, "belongs to the decision"),
        ("invalid", {"replicates": ("9",)}, "no valid replicate"),
        ("confirmed", {"replicates": ("1",)}, "whole test"),
        ("forgiven", {}, "not known"),
    ],
)
def test_a_decision_that_makes_no_sense_is_refused(staffed, decision, keys, words):
    with refuses(words):
        staffed.resolve(staffed.run(PLATE, head=REPLICATES), decision, **keys)


def test_a_wrong_rule_needs_an_approver_and_a_new_version(staffed):
    first, right = staffed.run("2.6"), [rule("qc/a", "<= 3.0 %")]
    with refuses("new version"):
        staffed.resolve(first, "wrong-rule", APPROVER, spec=staffed.file("s.toml", specification(right)))
    second_version = staffed.file("s.toml", specification(right, version="2"))
    with refuses("role approver"):
        staffed.resolve(first, "wrong-rule", REVIEWER, spec=second_version)
    staffed.resolve(first, "wrong-rule", APPROVER, spec=second_version)
    assert staffed.run("2.6", RULES).run.verdict == FAILS
    again = staffed.run("2.6", right, spec={"version": "2"})
    assert (again.run.verdict, again.record["history"]["needs_reason"]) == (CONFORMS, False)


def test_a_confirmed_failure_stays_and_only_another_approver_reopens_it(staffed):
    first = staffed.run("2.6")
    staffed.resolve(first, "confirmed", APPROVER, evidence=staffed.file("report.txt", "No laboratory error."))
    assert staffed.run("1.2").run.verdict == FAILS
    assert not staffed.run("B,a,1,% A,a,1.2,%", lots={"test": ["B"]}).record["history"]["needs_reason"]
    for by, words in ((REVIEWER, "role approver"), (APPROVER, "another approver")):
        with refuses(words):
            staffed.invalidate(first, by)
    second = ("second", "the passphrase of the second")
    add_signer("second", "Second Approver", ["approver"], second[1], administrator=ADMIN)
    staffed.invalidate(first, second)
    assert staffed.run("1.2").run.verdict == CONFORMS and staffed.damage() == ""
    assert any("evidence/report.txt" in event.details.get("objects", ()) for event in qckit.audit_log())


def test_invalid_is_for_good(staffed):
    first = staffed.run("2.6")
    staffed.invalidate(first)
    with refuses("for good"):
        staffed.resolve(first, "confirmed")


def test_an_author_cannot_decide_on_an_unsigned_twin(staffed):
    staffed.sign(staffed.run("2.6"), "authored", AUTHOR, ())
    with refuses("has this result"):
        staffed.invalidate(staffed.run("2.6"), AUTHOR)


def test_a_decision_that_lands_during_a_run_is_not_missed(staffed, monkeypatch):
    from qckit.services import runs

    first, of = staffed.run("1.5"), runs.NewRun.of

    def meanwhile(evaluation):
        monkeypatch.setattr(runs.NewRun, "of", of)
        staffed.invalidate(first, attribute="a")
        return of(evaluation)

    monkeypatch.setattr(runs.NewRun, "of", meanwhile)
    assert staffed.run("1.5").run.verdict == INCONCLUSIVE


def test_each_step_of_a_failure_is_what_the_lot_waits_for(staffed):
    def waits_for():
        return lot_statuses("A")[0].waits_for

    first = staffed.run("2.6")
    assert waits_for().startswith("a decision on qc/a = 2.6 %")
    staffed.invalidate(first)
    assert waits_for() == "a new run, after the decision"
    staffed.run("A,a,pending,%")
    assert waits_for() == "a result for qc/a"
    retest = staffed.run("1.2")
    assert waits_for() == "the author's signature"
    staffed.clear(retest)
    assert waits_for() == "a disposition"


def total(lab, a, b):
    calculation = [{"id": "calc", "name": "sum", "formula": "{qc/a} + {qc/b}", "unit": "%"}]
    return lab.run(f"A,a,{a},% A,b,{b},%", [rule("calc/sum", "<= 2.0 %")], calculation=calculation)


def test_a_total_goes_with_its_invalid_part(staffed):
    first = total(staffed, "1.9", "0.5")
    with refuses("is calculated"):
        staffed.invalidate(first)
    staffed.invalidate(first, attribute="a")
    assert total(staffed, "1.9", "0.5").one("judgements")["reported"] is None
    again = total(staffed, "1.1", "0.5")
    assert (again.run.verdict, again.record["history"]["needs_reason"]) == (CONFORMS, False)


def test_a_corrected_part_does_not_free_the_other_parts_of_a_failed_total(staffed):
    staffed.resolve(total(staffed, "1.3", "1.3"), "corrected", attribute="a", to="1.31")
    assert total(staffed, "1.31", "0.5").run.verdict == INCONCLUSIVE
