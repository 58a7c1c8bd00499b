"""A column that bears on a result is used, or the file is refused and the column named."""

import pytest

from qckit.cli import exit_status
from tests.intake.studies import cautions, evaluated, refusal_of, results
from tests.support import analysis, refused, rule, run

LONG = "Lot,Test,Result"
TWO_NAMES = "Lot,Analysis,Component,Result\nA,SEC,Main peak,98\nA,CEX,Main peak,65\nA,SEC,HMW,1\nA,pH,pH,6\n"


def test_analysis_and_component_name_a_test(tmp_path):
    names = [name for _, name, _ in results(evaluated(tmp_path, TWO_NAMES))]
    assert names == ["SEC Main peak", "CEX Main peak", "SEC HMW", "pH"]


def test_a_rule_spells_the_joined_name_but_cannot_take_a_shared_component(tmp_path):
    rules = [rule("qc/SEC: Main peak", ">= 95"), rule("qc/CEX/Main peak", ">= 70"), rule("qc/HMW", "<= 2")]
    verdicts = [judgement.verdict for judgement in evaluated(tmp_path, TWO_NAMES, rules).judgements]
    assert verdicts == ["conforms", "does-not-conform", "conforms"]
    rules = [rule("qc/Main peak", "report result")]
    assert "Main peak" not in [name for _, name, _ in results(evaluated(tmp_path, TWO_NAMES, rules))]


def test_a_component_alone_cannot_name_the_tests_of_two_files(tmp_path):
    files = {f"{name}.csv": f"Lot,Analysis,Component,Result\nA,{name},Main peak,98\n" for name in ("SEC", "CEX")}
    step = analysis("qc", "results@1", "*.csv", repeats="replicates")
    assert 'those of "CEX" and "SEC"' in refused(tmp_path, [step], [rule("qc/Main peak", ">= 95")], files=files)


def test_any_two_columns_can_name_a_test_also_with_lots_across(tmp_path):
    table = "Technique,Peak,A,B\nSEC,Main,98,97\nCEX,Main,65,66\n"
    keys = {"columns": {"attribute": ["Technique", "Peak"]}, "wide": "*", "across": "lot"}
    found = results(evaluated(tmp_path, table, where={"Technique": "CEX"}, **keys))
    assert found == [("A", "CEX Main", 65), ("B", "CEX Main", 66)]


def test_two_analyses_are_not_averaged_as_replicates_of_one_test(tmp_path):
    table = "Lot,Method,Test,Result\nA,SEC,Main peak,98\nA,CEX,Main peak,65\n"
    assert 'attribute = ["Method", "Test"]' in refusal_of(tmp_path, table, repeats="replicates")
    table = table.replace("SEC", "Assay 1").replace("CEX", "Assay 2")
    assert len(results(evaluated(tmp_path, table, repeats="replicates"))) == 2


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Status", "Invalid"),
        ("RESULT_STATUS", "Rejected by QA"),
        ("Sample status", "Cancelled"),
        ("Status", "In progress"),
        ("Status", "R"),
        ("Status", "Not valid"),
        ("Valid", "No"),
        ("Reportable", "F"),
        ("Excluded", "x"),
        ("System suitability", "Fail"),
        ("Flag", "> ULOQ"),
        ("Comment", "Invalid: air bubble"),
        ("Anything", "Void"),
        ("Inspection status", "Invalid result"),
        ("Flag", "< TEST RNG"),
        ("Remark", "U"),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"wide": ["Result"]}])
def test_a_result_that_its_row_sets_aside_is_refused(tmp_path, header, cell, keys):
    text = refusal_of(tmp_path, f"{LONG},{header}\nA,a,1,{cell}\n", **keys)
    assert f'row 2: the column "{header}" says "{cell}"' in text


@pytest.mark.parametrize(
    "row",
    [
        "Status\nA,a,1,Approved",
        "Status\nA,a,1,In Spec",
        "Status\nA,a,,Cancelled",
        "Status\nA,a,TBD,In progress",
        "Valid\nA,a,1,Yes",
        "Remark\nA,a,1,OK",
        "Print flag\nA,a,1,Y",
        "Flag\nA,a,>100,Over range",
        "Specification\nA,a,1,< LOQ",
        "Operator\nA,a,1,LT",
        "Lot status\nA,a,1,Quarantine",
        "Product\nA,a,1,Testimab DP 50 mg/mL",
        "Product code\nA,a,1,100234",
        "Product,Product code\nA,a,1,TESTIMAB,100234\nB,a,1,testimab,100235",
    ],
)
def test_an_ordinary_export_is_quiet(tmp_path, row):
    assert cautions(evaluated(tmp_path, f"{LONG},{row}\n")) == ""


@pytest.mark.parametrize("cell", ["OOS", "Pending review", "Not yet approved"])
def test_a_status_that_leaves_the_result_standing_is_pointed_out(tmp_path, cell):
    assert f'says "{cell}" in row 2' in cautions(evaluated(tmp_path, f"{LONG},Status\nA,a,1,{cell}\n"))


def test_where_says_which_statuses_count_but_cannot_keep_an_invalid_result(tmp_path):
    table = f"{LONG},Status\nA,a,1,A\nB,a,2,\nC,a,3,Invalid\n"
    assert results(evaluated(tmp_path, table, where={"Status": ["A", ""]})) == [("A", "a", 1), ("B", "a", 2)]
    assert "Invalid" in refusal_of(tmp_path, table, where={"Status": ["A", "Invalid"]})
    assert "#N/A" in refusal_of(tmp_path, table + "D,a,9,#N/A\n", where={"Status": "A"})


@pytest.mark.parametrize(("label", "bad"), [("Status", "Rejected"), ("Product", "othermab")])
@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("Lot,a,{}\nA,1,{}\n", {}),
        ("Test,{},A\na,{},1\n", {"across": "lot"}),
        ("Test,A,B\na,1,2\n{},,{}\n", {"across": "lot"}),
    ],
)
def test_status_and_product_count_in_wide_tables(tmp_path, table, keys, label, bad):
    assert f'says "{bad}"' in refusal_of(tmp_path, table.format(label, bad), wide="*", **keys)


def test_a_table_of_peaks_may_have_statuses_of_its_own(tmp_path):
    table = "lot,glycan,abundance,status\nA,G0F,90,matched\nA,Man5,10,matched\n"
    step = analysis("g", "glycan-profile@1", "g.csv")
    assert run(tmp_path, [step], files={"g.csv": table}).value("g/high-mannose") == 10
    assert "rejected" in refused(tmp_path / "b", [step], files={"g.csv": table.replace("10,matched", "10,rejected")})


def test_status_counts_in_a_sample_sheet(tmp_path):
    files = {"r.csv": "run,a\nr1,1\n", "s.csv": "run,lot,Status\nr1,A,Invalid\n"}
    assert "Invalid" in refused(
        tmp_path, [analysis("qc", "results@1", "r.csv", samples="s.csv", wide="*")], files=files
    )


@pytest.mark.parametrize("name", ["othermab", "testimab emtansine", "testimab placebo", "testimab-2"])
def test_another_product_is_not_judged_as_the_studys(tmp_path, name):
    table = f"{LONG},Product\nA,a,1,testimab\nB,a,1,{name}\n"
    assert f'row 3: the column "Product" says "{name}"' in refusal_of(tmp_path, table)
    assert name in refusal_of(tmp_path, table, where={"Product": name})
    assert results(evaluated(tmp_path, table, where={"Product": "testimab"})) == [("A", "a", 1)]
    assert name in cautions(evaluated(tmp_path, table, study={"lots": {"reference": "B"}}))
    assert cautions(evaluated(tmp_path, table, study={"lots": {"control": "B"}})) == ""


def test_a_products_code_and_its_presentation(tmp_path):
    table = f"{LONG},Product\nA,a,1,P-100\n"
    assert results(evaluated(tmp_path, table, where={"Product": "P-100"})) == [("A", "a", 1)]
    study = {"product": {"name": "testimab drug product"}}
    assert "testimab DS" in refusal_of(tmp_path, table.replace("P-100", "testimab DS"), study=study)
    assert "P-200" in refusal_of(tmp_path, f"{LONG},Product code\nA,a,1,P-100\nB,a,1,P-200\n")
    assert "P-200" in cautions(evaluated(tmp_path, f"Product: P-200\n{LONG}\nA,a,1\n"))


@pytest.mark.parametrize(
    ("cells", "result"),
    [
        ("100,%,>", (100, None)),
        ("100,%,GT", (100, None)),
        ("0.5,%,=", 0.5),
        ("<0.5,%,<", (None, 0.5)),
        ("0.05,%,ND", (None, 0.05)),
        ("0.05,%,<LOQ", (None, 0.05)),
    ],
)
def test_a_qualifier_in_its_own_column_is_joined(tmp_path, cells, result):
    evaluation = evaluated(tmp_path, f"{LONG},Unit,Result Qualifier\nA,a,{cells}\n")
    assert (results(evaluation), cautions(evaluation)) == ([("A", "a", result)], "")


@pytest.mark.parametrize("cells", ["1,J", "1,~", "<1,>"])
def test_a_qualifier_that_cannot_be_joined_is_refused(tmp_path, cells):
    assert "cannot be joined" in refusal_of(tmp_path, f"{LONG},Qualifier\nA,a,{cells}\n")


def test_the_operator_of_a_limit_is_not_joined_to_the_result(tmp_path):
    assert results(evaluated(tmp_path, f"{LONG},Operator,Limit\nA,a,1,<,2\n")) == [("A", "a", 1)]
    assert "has signs" in refusal_of(tmp_path, f"{LONG},Operator,Threshold\nA,a,1,<,2\n")


def test_a_footer_that_calls_results_invalid_is_quoted(tmp_path):
    assert "run 2 was invalid" in cautions(evaluated(tmp_path, f"{LONG}\nA,a,1\nNote: run 2 was invalid\n"))


def test_in_a_wide_table_a_qualifier_goes_to_the_test_that_it_names(tmp_path):
    table = "Lot,a,a qualifier,b\nA,1,>,2\n"
    assert results(evaluated(tmp_path, table, wide=["a", "b"])) == [("A", "a", (1, None)), ("A", "b", 2)]
    assert "has signs" in refusal_of(tmp_path, table.replace("a qualifier", "Qualifier"), wide=["a", "b"])


@pytest.mark.parametrize("title", ["Stability at 5 C; time in weeks", "Time unit:,wk", "Results (weeks)"])
def test_a_time_unit_in_a_title_is_used(tmp_path, title):
    table = f"{title}\nLot,Time,Test,Result\nA,6,a,1\n"
    assert evaluated(tmp_path, table).measurements[0].time_unit == "weeks"
    assert "months and weeks" in refusal_of(tmp_path, table.replace("Lot,Time", "Lot,Months"))


def test_a_time_unit_that_a_title_only_mentions_must_be_settled(tmp_path):
    table = "Lot,Time,Test,Result\nA,6,a,1\n"
    assert "title speaks of weeks" in refusal_of(tmp_path, f"12-week stress study\n{table}")
    for title in ("24-month study", "Shelf life 2 years", "Std. curve 3, run time 30 min"):
        assert cautions(evaluated(tmp_path, f"{title}\n{table}")) == ""


def test_input_patterns_are_replayed_from_the_store_alone(tmp_path):
    names = ["lims/b.csv", "lims/A.CSV", "lims/old/c.csv", "lims/~$b.csv", "lims/notes.txt"]
    files = {name: f"{LONG}\nL{number},a,1\n" for number, name in enumerate(names)}
    result = run(tmp_path, [analysis("qc", "results@1", ["lims/*.csv", "lims/**/*.csv"])], files=files)
    assert [row["file"] for row in result.record["measurements"]] == ["lims/A.CSV", "lims/b.csv", "lims/old/c.csv"]
    (tmp_path / "lims/b.csv").rename(tmp_path / "lims/later.csv")
    assert exit_status(["replay", result.record["id"], "--store", str(tmp_path / "store")]) == 0
    assert "no file fits" in refused(tmp_path / "b", [analysis("qc", "results@1", "lims/*.xlsx")], files=files)


@pytest.mark.parametrize(
    ("header", "cell", "good"),
    [
        ("Assay valid (Y/N)", "N", "Y"),
        ("Valid? Y/N", "N", "Y"),
        ("Exclude (Y/N)", "Y", "N"),
        ("Is deleted", "1", "0"),
        ("Use in report", "No", "Yes"),
        ("Status (LIMS)", "In progress", "Approved"),
        ("Approval", "Not approved", "Approved"),
        ("Run status", "Failed", "Passed"),
        ("Comment", "SST failed", "SST passed"),
        ("Material", "Othermab DS", "Drug substance"),
        ("Product", "Testimab (placebo)", "Testimab (TM-101)"),
        ("Corrected result", "2.5", "1.2"),
    ],
)
def test_a_column_under_a_less_usual_header_bears_on_the_result(tmp_path, header, cell, good):
    table = f"Lot,Test,Result,Unit,{header}\nA,HMW,1.2,%,"
    assert header in refusal_of(tmp_path, f"{table}{cell}\n")
    assert cautions(evaluated(tmp_path, f"{table}{good}\n")) == ""


@pytest.mark.parametrize("row", ["Valid\nA,a,0.8,0", "Valid\nA,a,0,0", "Valid\nA,a,No growth,No", "Invalid\nA,a,1.2,1"])
def test_a_result_that_begins_like_its_flag_is_still_invalid(tmp_path, row):
    assert "cannot be judged" in refusal_of(tmp_path, f"{LONG},{row}\n")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("HMW status", "Invalid"),
        ("HMW valid", "No"),
        ("SEC SST", "Fail"),
        ("QC comment", "Void"),
        ("Material", "Othermab"),
    ],
)
def test_a_wide_table_has_no_test_that_says_another_is_invalid(tmp_path, header, cell):
    assert header in refusal_of(tmp_path, f"Lot,HMW (%),{header}\nA,1.2,{cell}\n", wide="*")


def test_the_status_of_one_test_leaves_the_others_standing(tmp_path):
    table = "Lot,HMW (%),Sterility,Sterility status\nA,1.2,,In progress\n"
    assert cautions(evaluated(tmp_path, table, wide="*")) == ""


def test_a_bound_beside_the_bare_number_is_not_passed_over(tmp_path):
    table = "Lot,Test,Result,Formatted result\nA,HMW,1.5,"
    assert "Formatted result" in refusal_of(tmp_path, table + ">1.5\n")
    assert cautions(evaluated(tmp_path, table + "1.50\n")) == ""


@pytest.mark.parametrize(
    ("label", "bad", "good"),
    [
        ("Status: ", "Preliminary", "Approved"),
        ("Analyst:,JD,System suitability:,", "FAIL", "Pass"),
        ("Product,", "Othermab DP", "Testimab DP"),
        ("Lot No.: ", "A12", "a1 (vials)"),
    ],
)
def test_a_line_above_the_table_bears_on_all_of_it(tmp_path, label, bad, good):
    table = "\nTest,Result,Unit\nHMW,1.2,%\n"
    assert bad in refusal_of(tmp_path, label + bad + table, set={"lot": "A1"})
    assert cautions(evaluated(tmp_path, label + good + table, set={"lot": "A1"})) == ""


def test_a_row_of_units_may_say_that_a_column_has_none(tmp_path):
    found = evaluated(tmp_path, "Lot,HMW,pH\n,%,n.a.\nA,1.2,5.5\n", wide="*")
    assert [result.unit for result in found.measurements] == ["%", None]
