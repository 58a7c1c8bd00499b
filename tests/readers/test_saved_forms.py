"""A table saved in any ordinary form reads back the same, and an ambiguous one is refused."""

import csv
import io
import unicodedata
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qckit.engine.evaluate import evaluate
from qckit.readers.source import Files
from tests.support import analysis, refused_results, rule, run_results, write_study

LOTS = st.lists(
    st.sampled_from(["00123", "123", "1E5", "2024.10", "NA", "Lé 7", "a,b", "x;y", 'q"r']), min_size=1, unique=True
)
NUMBERS = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**8), 10**8), st.sampled_from([0, 1, 2, 4])
)
HEADERS = [
    ["lot", "attribute", "value", "unit"],
    [" Batch No. ", "TEST", "Result", "Units"],
    ["LOT_ID", "Parameter", "Value:", "UoM"],
]
FORMS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "delimiter": st.sampled_from(",;\t"),
        "mark": st.sampled_from(".,"),
        "group": st.sampled_from(["", "other", "\xa0", "'"]),
        "headers": st.sampled_from(HEADERS),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "extras": st.sets(st.sampled_from(["sep", "title", "gaps", "margin", "total", "footer", "typographic"])),
    }
)


def saved(rows, form):
    extras, fancy = form["extras"], "typographic" in form["extras"] and form["encoding"] != "cp1252"
    group = {".": ",", ",": "."}[form["mark"]] if form["group"] == "other" else form["group"]
    marks = str.maketrans({",": group, ".": form["mark"], "-": "−" if fancy else "-"})
    name, unit = (unicodedata.normalize("NFD", "Protéine"), "μg/mL") if fancy else ("Protéine", "µg/mL")
    lines = [
        form["headers"],
        *([lot, name, sign + f"{number:,f}".translate(marks), unit] for lot, sign, number in rows),
    ]
    lines += [["Total", "", "1", ""]] * ("total" in extras) + [[], ["Printed 2026-03-01"]] * ("footer" in extras)
    if "gaps" in extras:
        lines = [row for line in lines for row in (line, [""] * 4)]
    lines = [["Release results, final"], ["Date:", "2026-03-01"], []] * ("title" in extras) + lines
    text = io.StringIO()
    text.write(f"sep={form['delimiter']}{form['end']}" * ("sep" in extras))
    writer = csv.writer(text, delimiter=form["delimiter"], lineterminator=form["end"], quoting=form["quoting"])
    writer.writerows(["", *line, ""] if "margin" in extras else line for line in lines)
    return text.getvalue().encode(form["encoding"])


@given(LOTS, st.data(), FORMS)
def test_any_saved_form_reads_back_the_same(lots, data, form):
    rows = [(lot, data.draw(st.sampled_from(["", "<", "> "])), data.draw(NUMBERS)) for lot in lots]
    rows.append(("settles the mark", "", Decimal("0.5")))
    with TemporaryDirectory() as name:
        rules = [rule("qc/Protéine", "-1e9 to 1e9 µg/mL")]
        study = write_study(
            Path(name), [analysis("qc", "results@1", "r.csv")], rules, files={"r.csv": saved(rows, form)}
        )
        with Files(study.parent) as files:
            found = evaluate(files, study.name).measurements
    assert [(m.lot, m.qualifier or "", m.high if m.low is None else m.low) for m in found] == [
        (lot, sign.strip(), number) for lot, sign, number in rows
    ]
    assert {(m.attribute, m.unit) for m in found} == {("qc/Protéine", "µg/mL")}


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        ('lot,a\nA,"6,500"\n', {"read": {"decimal": "."}}, ["6500"]),
        ('lot,a\nA,"6,500"\n', {"read": {"decimal": ","}}, ["6.500"]),
        ('lot,a\nA,"6,500"\nB,1.5\n', {}, ["6500", "1.5"]),
        ("lot,a\nA,6.500\n", {}, ["6.500"]),
        ("lot;a\nA;1,5E+03\nB;-0,00\n", {}, ["1500", "0.00"]),
        ('lot,a\n="007",="1.5"\n', {}, ["1.5"]),
        ("lot,a\nA,1\nlot,a\nB,2\nMean,1.5\nSD,0.7\n", {}, ["1", "2"]),
        ("lot,a\nMax,1\n", {}, ["1"]),
    ],
)
def test_what_can_be_settled(tmp_path, table, keys, expected):
    assert [m["value"] for m in run_results(tmp_path, table, wide=["a"], **keys).record["measurements"]] == expected


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('lot,a\nA,"6,500"\n', "may be 6500 or 6.500"),
        ("lot;a\nA;6.500\n", "decimal"),
        ("lot\ta\nA\t6.500\n", "decimal"),
        ("lot;a\nA;1,5\nB;2.5\n", "does not fit the decimal mark"),
        ("lot;a\nA;9.333.333\nB;2.5\n", "9.333.333"),
        ("lot,a\nA,1e999\n", "not a number"),
        ("lot,a\nA,#REF!\n", "spreadsheet error"),
        ('lot,a,note\nA,1,"\nB,9,x\nC,1,"\n', "quotes do not pair"),
        ('lot,a\nA,"1\n', "quotes do not pair"),
        ("lot,a\nA,9\n\nlot,a,date\nB,1,2026-01-01\n", "two tables"),
        ("B,9\nlot,a\nX,1\n", "above the headers"),
        ("lot,a\nПартия,1\n".encode("cp1251"), "encoding"),
        ("lot,a\nµ,1\n".encode() + b"\xe9,2\n", "encoding"),
        ("lot,a\nA,≤ 0.5\n".encode("gbk"), "encoding"),
        ("lot,a (μg/mL)\nA,1\n".encode("cp949"), "encoding"),
        (b"lot,a\nA,1\0\0\0", "damaged"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b"PK\x03\x04cut", "damaged"),
        (b"\x1f\x8b\x08cut", "gzip"),
    ],
)
def test_what_cannot(tmp_path, table, words):
    assert words in refused_results(tmp_path, table, wide=["a"])


def test_a_row_of_units_belongs_to_the_header(tmp_path):
    result = run_results(tmp_path, "Lot,HMW,pH,HCP\n,[%],,ng/mg\nA,1,6,5\n", wide="*")
    assert [(m["attribute"], m["unit"]) for m in result.record["measurements"]] == [
        ("qc/HMW", "%"),
        ("qc/pH", None),
        ("qc/HCP", "ng/mg"),
    ]


def test_a_sign_in_its_own_column_stays_with_its_result(tmp_path):
    result = run_results(tmp_path, "lot,attribute,op,value\nA,a,>,2\nB,a,=,2\n", [rule("qc/a", "<= 2")])
    assert [lot["verdict"] for lot in result.record["lots"]] == ["does-not-conform", "conforms"]
    assert "signs" in refused_results(tmp_path / "b", "lot,attribute,value,op\nA,a,2,>\n")


@pytest.mark.parametrize(
    ("dates", "keys", "expected"),
    [
        (["2026-04-03", "3 April 2026", "Apr 3, 2026", "03-APR-26"], {}, ["2026-04-03"] * 4),
        (["03/04/2026", "13/04/2026"], {}, ["2026-04-03", "2026-04-13"]),
        (["03/04/2026", "04/13/2026 1:05 PM"], {}, ["2026-03-04", "2026-04-13T13:05:00"]),
        (["03/04/2026", "04/04/2026"], {}, ["03/04/2026", "2026-04-04"]),
        (["03/04/2026"], {"read": {"date_format": "%m/%d/%Y"}}, ["2026-03-04"]),
        (["03/04/2026 10:05"], {"read": {"date_format": "%d/%m/%Y"}}, ["2026-04-03T10:05:00"]),
        (["03.04.2026"], {"read": {"date_format": "DD.MM.YYYY"}}, ["2026-04-03"]),
    ],
)
def test_dates(tmp_path, dates, keys, expected):
    table = "lot;date;a\n" + "".join(f"L{n};{date};1\n" for n, date in enumerate(dates))
    assert [m["date"] for m in run_results(tmp_path, table, wide="*", **keys).record["measurements"]] == expected


def test_lots_that_differ_in_case_are_pointed_out_and_kept_apart(tmp_path):
    result = run_results(tmp_path, "lot,a\n24a 1,1\n24A1,2\n", wide="*")
    assert len(result.record["lots"]) == 2 and "differ only in case or spacing" in result.record["cautions"][0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_and_specification_saved_by_notepad(tmp_path, encoding):
    rules, files = [rule("qc/é", "<= 2 µg/mL")], {"r.csv": "lot,é (μg/ml)\nA,3\n"}
    study = write_study(tmp_path, [analysis("qc", "results@1", ".\\r.csv", wide="*")], rules, files=files)
    for path in tmp_path.glob("*.toml"):
        path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    with Files(tmp_path) as files:
        assert evaluate(files, study.name).judgements[0].verdict == "does-not-conform"


def test_wide_headers_in_any_case_meet_their_rules(tmp_path):
    rules = [rule("qc/Host cell protein", "<= 100 ppm"), rule("qc/HMW", "<= 2 %")]
    result = run_results(tmp_path, "BATCH,HOST_CELL_PROTEIN (UG/MG),hmw（％）\nA,0.2,１.５\n", rules, wide="*")
    assert [(j["reported"], j["verdict"]) for j in result.record["judgements"]] == [
        ("200", "does-not-conform"),
        ("2", "conforms"),
    ]


@pytest.mark.parametrize(
    ("last", "words"), [("Z,1,5", "row 302"), ("Z,1..2", "row 302"), ('"Z,1', "quotes do not pair")]
)
def test_a_long_table_is_checked_to_its_last_row(tmp_path, last, words):
    table = "lot,a\n" + "".join(f"{n:04}, 1.50 \n" for n in range(300))
    assert run_results(tmp_path / "whole", table, wide=["a"]).one("measurements", lot="0299")["value"] == "1.50"
    assert words in refused_results(tmp_path, f"{table}{last}\n", wide=["a"])
