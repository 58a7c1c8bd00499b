"""What the analyst sees in a workbook is what counts, in each of its formats."""

import datetime

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.formatting.rule import CellIsRule, FormulaRule
from openpyxl.styles import Color, Font, PatternFill
from openpyxl.utils.datetime import MAC_EPOCH

import qckit
from qckit.readers.source import Files
from qckit.readers.tables.table import read_table
from qckit.readers.tables.workbook import read_sheets
from tests.intake.studies import cautions, evaluated, refusal_of, results
from tests.readers.test_workbook import workbook
from tests.readers.workbooks import Entry, ods, replaced, xls, xlsx
from tests.support import rule

HEAD = ["Lot", "Test", "Result"]
ROWS = [HEAD, ["A", "a", 1.5]]
each_format = pytest.mark.parametrize("write", [xlsx, xls, ods])


def changed(change, rows=ROWS):
    return workbook(rows, prepare=lambda book: change(book.active))


def styled(cell, rows=ROWS, **looks):
    def change(sheet):
        for name, look in looks.items():
            setattr(sheet[cell], name, look)

    return changed(change, rows)


def cells(folder, data):
    (folder / "book").write_bytes(data)
    return qckit.read_file(folder / "book").to_numpy().tolist()


@each_format
def test_an_ordinary_workbook_is_read_quietly(tmp_path, write):
    rows = [HEAD, ["007", "a", Entry(0.025, "percent")], [24017, "µ", "<0.5"], ["C", "b", Entry(3.5, formula=True)]]
    evaluation = evaluated(tmp_path, write(rows))
    assert results(evaluation) == [("007", "a", 2.5), ("24017", "µ", (None, 0.5)), ("C", "b", 3.5)]
    assert cautions(evaluation) == ""


@each_format
@pytest.mark.parametrize(
    ("entry", "keys", "words"),
    [
        (Entry(0.9, "struck"), {}, '"0.9" is struck out'),
        (Entry(0.9, "white"), {}, "cannot be seen"),
        (Entry("64", raised="1"), {}, '"64" has a raised or lowered "1"'),
        (Entry(0.9, formula=True), {"manual": True}, "out of date"),
        (0.9, {"hidden_column": 2}, '"Result", which has results, is hidden'),
    ],
)
def test_a_result_in_doubt_is_refused(tmp_path, write, entry, keys, words):
    assert words in refusal_of(tmp_path, write([HEAD, ["A", "a", entry]], **keys))


@each_format
def test_powers_stay_raised_and_a_footnote_leaves_a_name(tmp_path, write):
    rows = [HEAD, ["A", Entry("mg mL", raised="-1"), Entry("2 x 10", raised="3")], ["A", Entry("HMW", raised="a"), 1]]
    evaluation = evaluated(tmp_path, write(rows))
    assert results(evaluation) == [("A", "mg mL⁻¹", 2000), ("A", "HMW", 1)]
    assert '"HMW" (row 3) has a raised' in cautions(evaluation)


@each_format
def test_doubts_outside_what_is_read_do_not_count(tmp_path, write):
    rows = [[*HEAD, "Status", "Area"], ["A", "a", Entry(0.9, "struck"), "Void", 1]]
    rows += [["A", "a", 2.3, "Approved", Entry(5, "struck", formula=True)]]
    book = write(rows, hidden_column=4, manual=True)
    assert results(evaluated(tmp_path, book, where={"Status": "Approved"})) == [("A", "a", 2.3)]


def test_a_reader_that_cannot_tell_what_it_uses_refuses_any_doubt_in_the_table(tmp_path):
    (tmp_path / "title").write_bytes(xlsx([[Entry("Version 1", "struck")], *ROWS]))
    (tmp_path / "row").write_bytes(xlsx([HEAD, ["A", Entry("a", "struck"), 1]]))
    with Files(tmp_path) as files:
        assert read_table(files.get("title")).headers == HEAD
        with pytest.raises(qckit.Refusal, match='row 2, column 2: "a" is struck out'):
            read_table(files.get("row"))


def test_every_sheet_can_be_read_at_once(tmp_path):
    def add_sheets(book):
        book.create_sheet("Empty")
        book.create_sheet("B2").append(["x", 2])

    (tmp_path / "book").write_bytes(workbook([["y", 1]], prepare=add_sheets))
    with Files(tmp_path) as files:
        sheets = {title: grid.rows for title, grid in read_sheets(files.get("book"))}
    assert sheets == {"Sheet": [["y", "1"]], "B2": [["x", "2"]]}


def test_marks_follow_a_table_with_lots_across(tmp_path):
    keys = {"wide": "*", "across": "lot"}
    assert "struck" in refusal_of(tmp_path, xlsx([["Test", "A", "B"], ["a", 1, Entry(2, "struck")]]), **keys)
    assert '"B" is struck' in refusal_of(tmp_path, xlsx([["Test", "A", Entry("B", "struck")], ["a", 1, 2]]), **keys)
    hidden = xlsx([["Test", "A", "B"], ["a", 1, 2]], hidden_column=2)
    assert 'hidden column "B"' in cautions(evaluated(tmp_path, hidden, **keys))


def test_a_hidden_column_is_read_where_the_study_names_it_or_no_rule_does(tmp_path):
    named = evaluated(tmp_path, xlsx(ROWS, hidden_column=2), columns={"value": "Result"})
    assert 'hidden column "Result"' in cautions(named)
    wide = xlsx([["Lot", "a (%)", "b"], ["A", 1, 2]], hidden_column=1)
    assert 'hidden column "a (%)"' in cautions(evaluated(tmp_path, wide, [rule("qc/b", "<= 5")], wide="*"))
    assert "is hidden" in refusal_of(tmp_path, wide, [rule("qc/a", "<= 5 %")], wide="*")


def test_a_hidden_replicate_is_not_averaged_with_those_that_are_seen(tmp_path):
    book = changed(lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True), [*ROWS, ["A", "a", 2.4]])
    assert "row 2: it is hidden" in refusal_of(tmp_path, book, repeats="replicates")


@pytest.mark.parametrize(
    ("number", "number_format", "words"),
    [
        (12500, "0.0,", "shown as something else"),
        (-1.5, "0.0;[Red]0.0", "shown as something else"),
        (1.5, '"NMT "0.0', "shown as something else"),
        (1.5, '0.0" x 10^3"', "shown as something else"),
        ("100", '">"@', "shown as something else"),
        (1.5, ";;;", "cannot be seen"),
        (0, "0.0;-0.0;;@", "cannot be seen"),
        (1.5, "[White]0.0", "cannot be seen"),
    ],
)
def test_a_format_that_scales_hides_or_rewords_a_result_is_refused(tmp_path, number, number_format, words):
    assert words in refusal_of(tmp_path, workbook([HEAD, ["A", "a", number]], [("C2", number_format)]))


@pytest.mark.parametrize("number_format", ["#,##0.00", "0.00E+00", "0.0_);(0.0)", "0.0;-0.0;;@", '0.0" mg/mL"', "@"])
@pytest.mark.parametrize("number", [1234.5, -1.5])
def test_usual_formats_change_nothing(tmp_path, number, number_format):
    (tmp_path / "book").write_bytes(workbook([HEAD, ["A", "a", number]], [("C2", number_format)]))
    with Files(tmp_path) as files:
        table = read_table(files.get("book"))
    assert (float(table.cells[0, 2].value), table.cautions) == (number, [])


def test_text_is_unseen_only_in_the_colour_of_its_fill(tmp_path):
    white, red = Font(color=Color(theme=0)), PatternFill("solid", fgColor="FF0000")
    assert results(evaluated(tmp_path, styled("C2", font=white, fill=red))) == [("A", "a", 1.5)]
    assert cautions(evaluated(tmp_path, styled("C1", font=white))) == ""
    assert "cannot be seen" in refusal_of(tmp_path, styled("C2", font=white))
    assert "cannot be seen" in refusal_of(tmp_path, styled("C2", font=Font(color="FF0000"), fill=red))


def test_a_zero_that_the_sheet_does_not_show_is_no_result(tmp_path):
    book = changed(lambda sheet: setattr(sheet.sheet_view, "showZeros", False), [HEAD, ["A", "a", 0]])
    assert "cannot be seen" in refusal_of(tmp_path, book)


def test_a_corrected_entry_within_one_cell_is_refused(tmp_path):
    entry = CellRichText(TextBlock(InlineFont(strike=True), "1"), "2")
    assert "struck out" in refusal_of(tmp_path, workbook([HEAD, ["A", "a", entry]]))


@pytest.mark.parametrize(
    ("conditional", "is_refused"),
    [
        (CellIsRule(operator="lessThan", formula=["2"], font=Font(strike=True)), True),
        (CellIsRule(operator="equal", formula=["0"], font=Font(color="FFFFFF")), False),
        (FormulaRule(formula=["$D2=1"], font=Font(strike=True)), True),
        (FormulaRule(formula=["$D2=1"], font=Font(color="FFFFFF"), fill=PatternFill(bgColor="FF0000")), False),
    ],
)
def test_conditional_formats_count_where_they_could_strike_or_hide(tmp_path, conditional, is_refused):
    book = changed(lambda sheet: sheet.conditional_formatting.add("C2:C1048576", conditional))
    if is_refused:
        assert "conditional format" in refusal_of(tmp_path, book)
    else:
        assert cautions(evaluated(tmp_path, book)) == ""


def test_a_comment_on_a_result_is_shown_or_stops_it(tmp_path):
    assert "see page 12" in cautions(evaluated(tmp_path, styled("C2", comment=Comment("see page 12", "QC"))))
    assert "Invalid run" in refusal_of(tmp_path, styled("C2", comment=Comment("Invalid run", "QC")))


@pytest.mark.parametrize(
    ("lot", "words"), [(24e17, "a power of ten"), (datetime.date(2026, 3, 1), "a date"), (2024.1, "loses any zeros")]
)
def test_a_lot_that_the_spreadsheet_may_have_changed_is_pointed_out(tmp_path, lot, words):
    assert words in cautions(evaluated(tmp_path, workbook([HEAD, [lot, "a", 1]])))


def test_what_a_merge_covers_is_not_read(tmp_path):
    book = workbook([["Lot", "a", "b"], ["A", 1, 2]])
    book = replaced(book, "</sheetData>", '</sheetData><mergeCells><mergeCell ref="B2:C2"/></mergeCells>')
    assert results(evaluated(tmp_path, book, wide="*")) == [("A", "a", 1), ("A", "b", (None, None))]


def test_dates_from_1904(tmp_path):
    book = workbook([["a", "b"], ["x", 1]], [("B2", "d/m/yy")], prepare=lambda book: setattr(book, "epoch", MAC_EPOCH))
    assert cells(tmp_path, book) == [["x", "1904-01-02"]]


def test_strict_files_other_part_names_escapes_and_phonetic_guides(tmp_path):
    book = workbook([["a", "b"], ["oneBREAKtwo", 1]])
    book = replaced(book, "BREAKtwo</t>", "_x000D_\ntwo_x005F_x0041_</t><rPh><t>guide</t></rPh>")
    book = replaced(replaced(book, "workbook.xml", "main.xml"), "sheet1.xml", "data.xml")
    for old, new in (("spreadsheetml/2006/", "spreadsheetml/"), ("officeDocument/2006/", "officeDocument/")):
        book = replaced(book, f"schemas.openxmlformats.org/{old}", f"purl.oclc.org/ooxml/{new}")
    assert cells(tmp_path, book) == [["one two_x0041_", "1"]]


@each_format
def test_a_cut_workbook_is_refused(tmp_path, write):
    assert "damaged" in refusal_of(tmp_path, write(ROWS)[:600])


def test_an_html_table_under_any_name(tmp_path):
    start = "<html><p>Results of March</p><table><tr><th>Lot<th>Test<th>Result<tr><td rowspan=2>A<td>a<td>&lt;0.5"
    page = start + "<tr><td>b<td>2 x 10<sup>3</sup></table>"
    assert results(evaluated(tmp_path, page)) == [("A", "a", (None, 0.5)), ("A", "b", 2000)]
    assert "struck" in refusal_of(tmp_path, start + "<tr><td>b<td><s>2</s></table>")
    assert "style sheet" in refusal_of(tmp_path, page + "<style>.old {text-decoration: line-through}</style>")
    assert "ends in the middle" in refusal_of(tmp_path, start)


def test_reading_a_workbook_names_what_is_struck_out_or_hidden(tmp_path):
    rows = [["Lot", "Test", "Result"], ["A", "HMW", Entry(1.5, "struck")]]
    (tmp_path / "r.xlsx").write_bytes(xlsx(rows, hidden_column=1))
    notes = "; ".join(qckit.read_file(tmp_path / "r.xlsx").attrs["notes"])
    assert '"1.5" (row 2, column 3) is struck out' in notes
    assert 'the column "Test" is hidden' in notes
