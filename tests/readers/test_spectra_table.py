import openpyxl
import pytest

from qckit.model.errors import Refusal
from qckit.model.study import ReadOptions
from qckit.readers.source import Files
from qckit.readers.spectra.spectra_table import read_spectra_table
from tests.support import reference_data

COLUMNS = "wavenumber,a,b\n1500,0.1,0.4\n1502,0.2,0.5\n1504,0.3,0.6\n"
BOTH_WAYS = ",10,20,30\n1,0.1,0.2,0.3\n2,0.4,0.5,0.6\n3,0.7,0.8,0.9\n"


def read(folder, text, spectra=None, name="s.csv", **options):
    if text is not None:
        (folder / name).write_text(text, encoding="utf-8")
    with Files(folder) as files:
        return read_spectra_table(files.get(name), ReadOptions(**options), spectra)


@pytest.mark.parametrize(
    "text",
    [
        COLUMNS,
        COLUMNS.replace(",", ";").replace(".", ","),
        COLUMNS.replace(",", "  "),
        COLUMNS.replace("\n", ",\n"),
        "Instrument,FTIR 2\n\n# a comment\n" + COLUMNS,
        "sample,1500,1502,1504\na,0.1,0.2,0.3\nb,0.4,0.5,0.6\n",
    ],
)
def test_every_layout_gives_the_same_spectra(tmp_path, text):
    found = [(s.name, list(s.x), list(s.y)) for s in read(tmp_path, text)]
    assert found == [("a", [1500, 1502, 1504], [0.1, 0.2, 0.3]), ("b", [1500, 1502, 1504], [0.4, 0.5, 0.6])]


def test_a_workbook_is_read_in_full_digits(tmp_path):
    book = openpyxl.Workbook()
    for row in (["ppm", "F1"], [1.5, 0.123456], [1.4, 0.2]):
        book.active.append(row)
    book.active["B2"].number_format = "0.0"
    book.save(tmp_path / "s.xlsx")
    (spectrum,) = read(tmp_path, None, name="s.xlsx")
    assert (spectrum.x_unit, list(spectrum.y)) == ("ppm", [0.123456, 0.2])


def test_bare_columns_lose_no_point_and_rows_keep_their_labels(tmp_path):
    assert list(read(tmp_path, "1500,0.1\n1502,0.2\n1504,0.3\n")[0].y) == [0.1, 0.2, 0.3]
    (spectrum,) = read(tmp_path, "lot,temperature,1500,1502,1504\n007,28,1,2,3\n")
    assert spectrum.details == {"lot": "007", "temperature": "28"}


@pytest.mark.parametrize("spectra", [None, "columns"])
@pytest.mark.parametrize(
    ("head", "line", "unit"),
    [
        ("Time,,Signal\n", "{},,{}", ""),
        (",Time (s),Signal,Comment\n", ",{},{},", "s"),
        ("Sample,Time,Signal\n", "lot A,{},{}", ""),
        ("", "{},{},ok", ""),
        ("Time,Signal\nmin,mV\n", "{},{}", "min"),
        ("Time\tStep\tValue\n[sec]\t[s]\t[EU]\n", "{}\tn.a.\t{}", "s"),
        ("x,y\n(h),\n", "{},{}", "h"),
    ],
)
def test_a_trace_with_idle_columns_or_a_row_of_units(tmp_path, head, line, unit, spectra):
    (trace,) = read(tmp_path, head + "".join(line.format(n, n + 0.5) + "\n" for n in range(5)), spectra)
    assert (list(trace.x), list(trace.y), trace.x_unit) == ([0, 1, 2, 3, 4], [0.5, 1.5, 2.5, 3.5, 4.5], unit)


def test_an_unclear_layout_must_be_named(tmp_path):
    with pytest.raises(Refusal, match='spectra = "rows"'):
        read(tmp_path, BOTH_WAYS)
    assert list(read(tmp_path, BOTH_WAYS, "rows")[0].y) == [0.1, 0.2, 0.3]
    assert list(read(tmp_path, BOTH_WAYS, "columns")[0].y) == [0.1, 0.4, 0.7]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (COLUMNS[:-5], "row 4, column 3: the cell is empty"),
        (COLUMNS.replace("0.5", "nan"), 'row 3, column 3: "nan" is not a number'),
        (COLUMNS.replace("0.5", "1_0"), "not a number"),
        (COLUMNS.replace("1504", "1502"), "row 4: the axis repeats"),
        (COLUMNS.replace("0.5", "0,5"), "row 3: it has 4 cells"),
        (COLUMNS.replace("wavenumber,a,b", "0,28,30"), "header_row = 1"),
        (COLUMNS.replace("1502", "#VALUE!"), '"#VALUE!" is not a number'),
        ("x,,y\n1,,5\n2,,bad\n3,,6\n", "row 3, column 3"),
        ("x,a,b\n1,nan,5\n2,nan,6\n3,nan,6\n", '"nan" is not a number'),
        ("x,a,b,c\n1,,5,1\n2,,6,1\n3,,6,1\n", "row 2, column 2: the cell is empty"),
        ("x,y\n#VALUE!,#VALUE!\n2,5\n3,bad\n", "not a number"),
        ("", "no table of spectra"),
    ],
)
def test_damage_is_refused(tmp_path, text, words):
    with pytest.raises(Refusal, match=words):
        read(tmp_path, text, "columns")


@pytest.mark.parametrize(
    ("name", "shape"),
    [("cos2d/furanmale.csv", (6, 145)), ("protein/film_60C_time.csv", (20, 315)), ("opus/peach_juice.dpt", (1, 1816))],
)
def test_real_tables(name, shape):
    found = read(reference_data("infrared"), None, name=name)
    assert (len(found), len(found[0].x)) == shape


def long_table(delimiter=",", mark="."):
    rows = [["ppm", "a", "b"], *([f"{n}.5", f"{n}.25", f"-{n}e-3"] for n in range(300))]
    return [delimiter.join(row).replace(".", mark) for row in rows]


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), ("\t", "."), (";", ","), ("  ", ".")])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\n\n"])
def test_a_long_table_is_read_to_its_last_row(tmp_path, delimiter, mark, line_end):
    first, second = read(tmp_path, "\ufeff" + line_end.join(long_table(delimiter, mark)))
    assert list(first.x) == [n + 0.5 for n in range(300)]
    assert list(first.y) == [n + 0.25 for n in range(300)]
    assert list(second.y) == [-n / 1000 for n in range(300)]


@pytest.mark.parametrize(
    ("line", "place"),
    [
        ("279.5,nan,1", "row 281, column 2"),
        ("279.5,1,1e999", "row 281, column 3"),
        ("279.5,1.2.3,1", "row 281, column 2"),
        ("279.5,1,", "row 281, column 3"),
        ("279.5,1,2,3", "row 281"),
        ("278.5,1,2", "row 281"),
    ],
)
def test_a_fault_far_down_a_long_table_is_placed(tmp_path, line, place):
    lines = long_table()
    lines[280] = line
    with pytest.raises(Refusal) as raised:
        read(tmp_path, "\n".join(lines))
    assert [problem.place for problem in raised.value.problems] == [place]
