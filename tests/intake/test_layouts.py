"""What stands above, below and beside the results must neither become a result nor hide one."""

import pytest

from tests.readers.test_workbook import workbook
from tests.support import FAILS, INCONCLUSIVE, refused_results, rule, run_results

LONG = "lot,attribute,value,unit\n"


def measured(result):
    return [(m["lot"], m["attribute"], m["value"]) for m in result.record["measurements"]]


@pytest.mark.parametrize(
    "table",
    [
        "Batch,all\nAnalyst,JD\n\nlot,a\nA,1\n",
        "Lot,24A,Date,2026-01-01\n\nlot,a\nA,1\n",
        "Analyst:,JD,Date:,2026-01-01\nlot,a\nA,1\n",
        "Results,,Printed today\nlot,a,\nA,1,\n",
        "Version,3\n\nlot,a\nA,1\n",
        "lot,a\n---,---\nA,1\n",
        ",lot,a\n0,A,1\n",
        "lot,a\nSpecification,<= 2.0\nA,1\n",
        "lot,a\nA,1\nA Total,1\nTotal (n=1),1\nStandard deviation,0\nn,1\n",
        "lot,a\nLSL,0.5\nUpper limit,2\nA,1\n",
        "lot,a\nA,1\nAvg,1\nSD,0\n",
        "lot,replicate,a\nA,1,1\nA,Mean,1\nA,SD,0\n",
        "lot,a\nA,1\n\nND = not detected\nReviewed by:,J. Doe\n",
    ],
)
def test_only_the_result_is_read(tmp_path, table):
    assert measured(run_results(tmp_path, table, wide="*")) == [("A", "qc/a", "1")]


def test_lots_and_rows_that_only_resemble_summaries_stay(tmp_path):
    table = "status,lot,a\nok,min,1\nok,max,2\nok,limit,3\nok,test,4\nApproved,LOT,ND\n"
    assert [m[0] for m in measured(run_results(tmp_path, table, wide=["a"]))] == ["min", "max", "limit", "test", "LOT"]


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("lot,a,b\nA,1,9\n\nlot,b,a\nB,1,9\n", {"wide": "*", "where": {"lot": ["A", "B"]}}, "second table"),
        ("lot,a (ppm)\nA,1\nlot,a (%)\nB,1\n", {"wide": "*"}, "second table"),
        ("lot,a\nA\nlot,b\nB,1\n", {"wide": "*"}, "second table"),
        ("lot,a,b\nA,12.5,3\nB,1", {"wide": "*"}, "ends in the middle"),
        ("lot,attribute,value,comment\nA,a,2,9\n", {}, "split at its decimal comma"),
        ("lot,a,,b\nA,1,9,1\n", {"wide": ["a"]}, "has no header"),
        ("lot,attribute,value,Specimen flag\nA,a,2,>\n", {}, "signs"),
        ("lot,date,a\nA,#REF!,1\n", {"wide": "*"}, "spreadsheet error"),
        ("lot,attribute,value,unit,Uncertainty (%)\nA,a,1,ppm,5\n", {}, 'is in "%"'),
        ("lot;a;version\nA;1.234;2.1\n", {"wide": ["a"]}, "may be 1234"),
        (workbook([["lot", "a (%)"], ["A", 0.025], ["B", 0.025]], [("B2", "0.0%")]), {"wide": "*"}, "or 2.5 %"),
    ],
)
def test_what_might_be_misread_is_refused(tmp_path, table, keys, words):
    assert words in refused_results(tmp_path, table, **keys)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("lot,attribute,value,status\nA,a,1,OOS\n", {}, '"OOS" in row 2'),
        ("lot,test,result,result 2\nA,a,1,9\n", {}, "more results"),
        ("lot;a;b\nA;1.234;0,5\n", {"wide": "*"}, "read as 1234"),
        ("lot,Time (days),a\nA,6,1\n", {"wide": "*"}, "in days"),
        ("lot,a\n1.23E+11,1\n", {"wide": "*"}, "cut digits"),
        ("lot,HMW\nA,1\n", {"wide": "*", "units": {"HWM": "%"}}, '"HWM"'),
    ],
)
def test_what_is_in_doubt_is_on_the_first_page(tmp_path, table, keys, words):
    assert words in " ".join(run_results(tmp_path, table, **keys).record["cautions"])


@pytest.mark.parametrize(
    ("table", "keys"),
    [("lot;a\nA;1,234\nB;5,67\n", {"where": {"lot": "A"}}), ("lot\ta\tb\nA\t1.234\t0.25\n", {})],
)
def test_cells_that_are_not_read_may_settle_the_decimal_mark(tmp_path, table, keys):
    assert measured(run_results(tmp_path, table, wide=["a"], **keys)) == [("A", "qc/a", "1.234")]


@pytest.mark.parametrize(
    ("table", "keys", "verdict"),
    [
        ("lot,attribute,value,unit,LOD (%)\nA,a,ND,ppm,0.5\n", {}, INCONCLUSIVE),
        ("lot,attribute,value\nA,a,1\n", {"units": {"A": "%"}, "set": {"unit": "ppm"}}, FAILS),
        ("lot,a %\nA,1\n", {"wide": "*", "set": {"unit": "ppm"}}, FAILS),
        ("lot,attribute,Result %\nA,a,1\n", {}, FAILS),
        (LONG + "A,a,1.2 × 10³,ppm\n", {}, FAILS),
        (LONG + "A,a,ND (<5),ppm\n", {}, INCONCLUSIVE),
        (workbook([["lot", "a"], ["A", 1]], [("B2", '0.0" µg/mg"')]), {"wide": "*", "set": {"unit": "ppm"}}, FAILS),
    ],
)
def test_every_number_keeps_its_own_unit(tmp_path, table, keys, verdict):
    assert run_results(tmp_path, table, [rule("qc/a", "<= 2 ppm")], **keys).verdict("qc/a") == verdict


@pytest.mark.parametrize(
    ("cell", "row_loq", "declared", "verdict"),
    [
        ("<LOQ (0.05)", "", {}, "conforms"),
        ("< LOQ (LOQ = 0,05 ppm)", "", {}, "conforms"),
        ("ND (0.05)", "", {"loq": "0.08"}, "conforms"),
        ("BLQ (0.5)", "", {"loq": "0.05"}, INCONCLUSIVE),
        ("<LOQ (0.05)", "0.5", {}, INCONCLUSIVE),
        ("<LOQ (0.05)", "", {"loq": "500 ppb"}, INCONCLUSIVE),
        ("ND (0)", "", {}, INCONCLUSIVE),
        ("< BG", "", {"loq": "0.05"}, "conforms"),
        ("n.n.", "", {}, INCONCLUSIVE),
    ],
)
def test_a_limit_in_brackets_counts_unless_a_higher_one_is_declared(tmp_path, cell, row_loq, declared, verdict):
    table = f"lot;attribute;value;unit;loq\nA;a;{cell};ppm;{row_loq}\n"
    assert run_results(tmp_path, table, [rule("qc/a", "<= 0.10 ppm", **declared)]).verdict("qc/a") == verdict


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("Prüfbericht\nCharge;Prüfung;Ergebnis;Einheit;Prüfer\nB24;a;1,5;%;MK\n", {}),
        ("Charge;a (%)\nGrenzwert;<= 2\nB24;1,5\n", {"wide": "*"}),
        ("Batch,Charge,Test,Result\nB24,positive,a,1.5\n", {}),
    ],
)
def test_german_headers(tmp_path, table, keys):
    assert measured(run_results(tmp_path, table, **keys)) == [("B24", "qc/a", "1.5")]


def test_an_ions_charge_is_no_lot(tmp_path):
    assert "no column for the lot" in refused_results(tmp_path, "Charge,Test,Result\n2,a,1\n3,a,1\n")


def test_a_rule_may_name_the_whole_header(tmp_path):
    result = run_results(tmp_path, "lot,HMW (%)\nA,3\n", [rule("qc/HMW (%)", "<= 2 %")], wide="*")
    assert result.verdict("qc/HMW (%)") == FAILS


def test_a_failure_that_the_sheet_itself_declares_is_pointed_out(tmp_path):
    result = run_results(tmp_path, "Lot,Test,Result,Pass/Fail\nA,a,1,Pass\nA,b,9,FAIL\n", [rule("qc/a", "<= 2")])
    assert 'says "FAIL" in row 3' in " ".join(result.record["cautions"])


def test_a_code_for_no_result_does_not_pass_an_upper_limit(tmp_path):
    assert "code for no result" in refused_results(tmp_path, LONG + "A,a,-999,%\n", [rule("qc/a", "<= 2 %")])


@pytest.mark.parametrize(
    ("table", "keys"), [("lot,a,a retest\nA,1,3\n", {"wide": "*"}), ("lot,test,result,Retest\nA,a,1,3\n", {})]
)
def test_a_column_of_retests_is_pointed_out(tmp_path, table, keys):
    assert "may have retests" in " ".join(run_results(tmp_path, table, **keys).record["cautions"])


def test_a_time_point_keeps_the_unit_that_its_format_shows(tmp_path):
    book = workbook([["lot", "time", "a"], ["A", 4, 1]], [("B2", '0"W"')])
    assert run_results(tmp_path, book, wide="*").one("measurements")["time"] == "4 W"
