import io

import openpyxl
import pytest

from tests.judge.studies import HEAD, evaluated, refusal_of, verdicts
from tests.support import CONFORMS, FAILS, INCONCLUSIVE

COLUMNS = "Test,Method,Acceptance criteria\n"


def judged(folder, sheet, rows, name="spec.csv"):
    return evaluated(folder, HEAD + rows, specification=name, files={name: sheet})


def test_a_specification_goes_in_as_it_is_written(tmp_path):
    lines = {
        "Clarity,Ph. Eur. 2.2.1,≤ Ref. III": "Clarity,< Ref. II,",
        "Identity,Peptide map,Comparable to reference standard": "Identity,Conforms,",
        "pH,Ph. Eur. 2.2.3,5.5 ± 0.3": "pH,5.6,",
        "Protein,A280,50.0 mg/mL ± 10%": "Protein,51.2,mg/mL",
        "Potency*,Bioassay,80%–125% of reference standard": "Potency,98,%",
        "Basic peaks,CEX,Report result": "Basic peaks,12.1,%",
        "HCP,ELISA,NMT 20 ng/mg protein": "HCP,3,ppm",
        'Particles ≥ 10 µm,USP <788>,"NMT 6,000 per container"': "Particles ≥ 10 µm,120,particles/vial",
        "Bioburden,USP <61>,< 1 CFU/10 mL": "Bioburden,0,CFU/10 mL",
        "Mycoplasma,PCR,Not detected": "Mycoplasma,ND,",
        "Closure,Dye ingress,Meets USP <1207>": "Closure,Pass,",
        "Sterility,USP <71>,No growth": "Sterility,No growth,",
    }
    top = "Examplimab drug product\nSpecification No.:,DP-7\nVersion: 3\nMarket,US\n\n"
    sheet = top + COLUMNS + "General tests,,\n" + "\n".join(lines) + "\nLeachables,LC-MS,N/A\n"
    found = judged(tmp_path, sheet, "".join(f"A,{row}\n" for row in lines.values()))
    specification = found.plan.specification
    assert (specification.id, specification.version, specification.market) == ("DP-7", "3", "US")
    assert (verdicts(found), found.notes.cautions) == ([CONFORMS] * len(lines), [])
    assert found.judgements[1].limit == "Comparable to reference standard"


def test_a_criterion_in_words_fails_only_a_plain_failure(tmp_path):
    rows = "A,Sterility,Does not comply,\nB,Sterility,Sterile,\nC,Sterility,In progress,\n"
    assert verdicts(judged(tmp_path, COLUMNS + "Sterility,,No growth\n", rows)) == [FAILS, INCONCLUSIVE, INCONCLUSIVE]


@pytest.mark.parametrize("between", ["; ", "\n,,", "\nSize variants,SEC,"])
def test_several_named_limits_of_one_test_give_several_rules(tmp_path, between):
    sheet = COLUMNS + f"Size variants,SEC,Monomer: NLT 98.0%{between}HMW ≤ 1.5%\n"
    assert verdicts(judged(tmp_path, sheet, "A,Monomer,98.2,%\nA,HMW,1.7,%\n")) == [CONFORMS, FAILS]


def test_one_result_does_not_answer_two_tests_of_one_name(tmp_path):
    sheet = COLUMNS + "Main peak,SEC,≥ 95 %\nMain peak,CEX,≥ 60 %\n"
    assert verdicts(judged(tmp_path, sheet, "A,Main peak,98,%\n")) == [INCONCLUSIVE] * 2
    assert verdicts(judged(tmp_path, sheet, "A,SEC Main peak,98,%\nA,CEX Main peak,55,%\n")) == [CONFORMS, FAILS]


@pytest.mark.parametrize(("stage", "verdict"), [("release", FAILS), ("shelf life", CONFORMS)])
def test_the_stage_picks_a_column_of_limits(tmp_path, stage, verdict):
    sheet = f"Stage: {stage}\nTest,Method,Release,Shelf-life\nHMW,SEC,≤ 1.0 %,≤ 3.0 %\n"
    assert verdicts(judged(tmp_path, sheet, "A,HMW,2,%\n")) == [verdict]


def test_decimal_commas_and_the_keys_of_a_rule(tmp_path):
    sheet = "Prüfung;Attribute;Spezifikation;Einheit;LOD;min_replicates\nAggregate;qc/HMW;≤ 2,0;%;0,1;1\n"
    found = judged(tmp_path, sheet, "A,HMW,ND,%\nB,HMW,2.06,%\n")
    assert (verdicts(found), found.judgements[0].limit) == ([CONFORMS, FAILS], "≤ 2,0 %")


def test_a_workbooks_ends_keep_the_decimals_that_they_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Test", "Lower limit", "Upper limit", "Unit"])
    book.active.append(["HMW", None, 2, "%"])
    book.active["C2"].number_format = "0.0"
    content = io.BytesIO()
    book.save(content)
    assert verdicts(judged(tmp_path, content.getvalue(), "A,HMW,2.2,%\n", "spec.xlsx")) == [FAILS]


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (COLUMNS + "HMW,SEC,2.0\n", 'row 2: "2.0" is not a limit'),
        (COLUMNS + "HMW,SEC,Nominal ± 10 %\n", "Put the number in"),
        (COLUMNS + "HCP,ELISA,? 100 ppm\n", "is not a limit"),
        (COLUMNS + "Colour,,Y5\n", "with a sign"),
        (COLUMNS + "HMW,SEC,≤ slight\n", "scale"),
        (COLUMNS + "HMW,SEC,≤ 2 %\nLMW,SEC,\n", '"LMW" has no limit'),
        (COLUMNS + "HMW,SEC,≤ 2 %\nSterility,,\n", '"Sterility" has no limit'),
        (COLUMNS + "HMW,SEC,≤ 2 %\n,,≤ 1 %\n", "has no test"),
        (COLUMNS + "HMW,SEC,≤ 2 %\nHMW,SEC,≤ 3 %\n", "twice"),
        (COLUMNS + "HMW,SEC,#REF!\n", "spreadsheet error"),
        (COLUMNS + "HMW,SEC,TBD\n", "has no limit"),
        (COLUMNS, "no row has a limit"),
        ("Test,Release,Shelf life\nHMW,≤ 1 %,≤ 3 %\n", "which column of limits"),
        ("Test,Limit,Status\nHMW,≤ 2 %,Obsolete\n", '"Status"'),
        ("Test,Limit,Comment\nHMW,≤ 2 %,≤ 1 % for Japan\n", '"Comment"'),
        ("Test,Limit,Unit\nHMW,≤ 2 %,ppm\n", "two units"),
        ("Test,Limit,Max\nHMW,≤ 2 %,3\n", "another limit"),
        ("lot,value\nA,1\n", "a column of tests"),
    ],
)
def test_what_is_not_plain_is_refused(tmp_path, sheet, words):
    assert words in refusal_of(tmp_path, HEAD + "A,HMW,1,%\n", specification="s.csv", files={"s.csv": sheet})


def workbook(sheets, number_format="General"):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["B2"].number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def refusal_of_workbook(folder, book):
    return refusal_of(folder, HEAD + "A,HMW,2.2,%\n", specification="s.xlsx", files={"s.xlsx": book})


PURITY = [["Version:", "3"], ["Test", "Limit"], ["HMW", "≤ 2.5 %"]]


def test_the_tests_of_every_sheet_are_judged(tmp_path):
    history = [["Test", "Limit"], ["HMW", "≤ 3.0 %"]]
    book = workbook({"Purity": PURITY, "Safety": [["Test", "Limit"], ["DNA", "≤ 10 pg/mg"]], "History": history})
    found = judged(tmp_path, book, "A,HMW,2.2,%\nA,DNA,12,pg/mg\n", "s.xlsx")
    assert (verdicts(found), found.notes.cautions) == ([CONFORMS, FAILS], [])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["Sterility", "No growth"]], "may have tests"),
        ([["Test", "Limit"], ["HMW", "≤ 3.0 %"]], 'sheet "Other", row 2: the test "HMW" is in the specification twice'),
        ([["Version:", "2"], ["Test", "Limit"], ["DNA", "≤ 10 pg/mg"]], 'its version is "2"'),
    ],
)
def test_a_second_sheet_that_does_not_fit_is_refused(tmp_path, rows, cause):
    assert cause in refusal_of_workbook(tmp_path, workbook({"Purity": PURITY, "Other": rows}))


@pytest.mark.parametrize(("stored", "number_format"), [(0.02, "0.0%"), (2, '"≤ "0.0'), (2, "#,##0.0")])
def test_a_limit_has_the_decimals_of_any_format(tmp_path, stored, number_format):
    book = workbook({"S": [["Test", "Upper limit", "Unit"], ["HMW", stored, "%"]]}, number_format)
    assert verdicts(judged(tmp_path, book, "A,HMW,2.2,%\n", "s.xlsx")) == [FAILS]


@pytest.mark.parametrize(("stored", "number_format"), [(2.0, "General"), (2.25, "0.0")])
def test_a_limit_whose_decimals_are_in_doubt_is_refused(tmp_path, stored, number_format):
    book = workbook({"S": [["Test", "Upper limit", "Unit"], ["HMW", stored, "%"]]}, number_format)
    assert "number format with the limit's decimals" in refusal_of_workbook(tmp_path, book)


def test_a_test_finds_its_result_in_another_case_and_gives_its_unit(tmp_path):
    sheet = COLUMNS + "Protein content,UV,45 to 55 mg/mL\nHCP (ppm),ELISA,≤ 100\n"
    found = judged(tmp_path, sheet, "A,PROTEIN CONTENT,50,mg/mL\nA,HCP,0.02,%\n")
    assert verdicts(found) == [CONFORMS, FAILS]
