import pytest

from tests.intake.studies import evaluated
from tests.support import analysis, rule, run

RULES = [rule("qc/*", "<= 2.0")]


def verdicts(folder, table, rules=RULES, **keys):
    return [judgement.verdict for judgement in evaluated(folder, table, rules, **keys).judgements]


@pytest.mark.parametrize(
    ("header", "failed", "passed"),
    [
        ("Status", "OOS", "Approved"),
        ("Status", "OOS - pending review", "Pending review"),
        ("Pass/Fail", "F", "P"),
        ("Spec check", "Fail", "Pass"),
        ("In spec", "No", "Yes"),
        ("OOS?", "Y", "N"),
        ("Evaluation", "Does not conform", "Conforms"),
        ("Comment", "OOS", "Retest after OOS-12"),
        ("Flag", "Out of spec", "OOT"),
        ("Evaluation", "Out-of-spec", "Pass/Fail"),
        ("Evaluation", "Does not meet", "OOS: No"),
        ("Evaluation", "Non-compliant", "Compliant"),
        ("Conformity", "No", "Yes"),
        ("OOS/OOT", "OOS", "OOT"),
        ("Extraction status", "Fail", "Pass"),
    ],
)
def test_a_result_that_its_row_calls_failed_never_conforms(tmp_path, header, failed, passed):
    table = f"lot,test,result,{header}\nA,a,1.2,{failed}\nB,a,1.2,{passed}\nC,a,2.6,{failed}\n"
    assert verdicts(tmp_path, table) == ["inconclusive", "conforms", "does-not-conform"]


def test_keeping_the_row_with_where_does_not_clear_it(tmp_path):
    table = "lot,test,result,Status\nA,a,1.2,OOS\n"
    assert verdicts(tmp_path, table, where={"Status": ["Approved", "OOS"]}) == ["inconclusive"]


def test_a_missed_alert_limit_is_no_failure(tmp_path):
    assert verdicts(tmp_path, "lot,test,result,Alert check\nA,a,1.2,Fail\n") == ["conforms"]


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        ("lot,a,b,a status\nA,1,1,OOS\n", {}, ["inconclusive", "conforms"]),
        ("lot,a,b,a Pass/Fail\nA,1,1,Fail\n", {}, ["inconclusive", "conforms"]),
        ("lot,a %,b,a % status\nA,1,1,OOS\n", {}, ["inconclusive", "conforms"]),
        ("lot,a,b,Pass/Fail\nA,1,1,Fail\n", {}, ["inconclusive"] * 2),
        ("lot,a,b,Sterility\nA,1,1,Fail\n", {}, ["conforms"] * 2),
        ("Status: OOS\nlot,a,b\nA,1,1\n", {}, ["inconclusive"] * 2),
        ("test,A,B\na,1,1\nb,1,1\nStatus,OOS,Pass\n", {"across": "lot"}, ["inconclusive"] * 2 + ["conforms"] * 2),
    ],
)
def test_in_a_wide_table_it_holds_for_the_results_that_it_speaks_of(tmp_path, table, keys, expected):
    rules = [rule("qc/a", "<= 2"), rule("qc/b", "<= 2")]
    assert verdicts(tmp_path, table, rules, wide="*", **keys) == expected


def test_it_stays_with_the_result_in_the_store_and_in_a_total(tmp_path):
    step = [analysis("qc", "results@1", "r.csv")]
    store = tmp_path / "store"
    run(tmp_path / "1", step, files={"r.csv": "lot,test,result,Status\nA,a,0.5,OOS\n"}, store=store)
    study = {"from_store": {"own": True}, "calculation": [{"name": "total", "formula": "{qc/a} + {qc/b}"}]}
    files = {"r.csv": "lot,test,result\nA,b,0.5\n"}
    later = run(tmp_path / "2", step, [*RULES, rule("calc/total", "<= 2.0")], files=files, store=store, **study)
    assert [later.verdict(name) for name in ("qc/a", "qc/b", "calc/total")] == [
        "inconclusive",
        "conforms",
        "inconclusive",
    ]
