import re

import numpy as np
import pytest
from pytest import approx

import qckit
from qckit.readers.formats import open_source, read_any
from qckit.readers.source import Files
from tests.support import reference_data

# One row of numbers in every form.
ROW = [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]
FORMS = {
    "fixed": "1 1 2 3 3 2 1 0 -1 -2 -3",
    "exponents": "1.0E0 1E0 2.0e+00 30E-1,3 2\n6 1 0 -1 -2 -.3E1",
    "packed": "1+1+2+3+3+2+1+0-1-2-3",
    "squeezed": "1 1BCCBA@abc",
    "differences": "1 1JJ%jjjjjj\n10c",
    "repeats": "1 1JT%jX",
    "repeated value": "1ABCTBA@abc $$ a comment",
    "check then repeat": "1AJT\n3CTjX\n10c",
}


def block(table=FORMS["repeats"], **changes):
    header = {"TITLE": "film", "DATA TYPE": "INFRARED SPECTRUM", "XUNITS": "1/CM", "YUNITS": "ABSORBANCE"}
    header |= {"XFACTOR": 2, "YFACTOR": 0.5, "FIRSTX": 2, "LASTX": 20, "NPOINTS": 10, "FIRSTY": 0.5} | changes
    form = header.pop("form", "XYDATA= (X++(Y..Y))")
    lines = [f"##{label}= {value}" for label, value in header.items() if value is not None]
    return "\n".join([*lines, f"##{form}", table, "##END=\n"])


def link(*blocks, count=None):
    return f"##TITLE= all\n##DATA TYPE= LINK\n##BLOCKS= {count or len(blocks)}\n{''.join(blocks)}##END=\n"


NMR = """##TITLE= fraction
##DATA TYPE= NMR SPECTRUM
##.OBSERVE FREQUENCY= 500
##.OBSERVE NUCLEUS= ^1H
##.SHIFT REFERENCE= INTERNAL, D2O, 2, 4.5
##$NC_proc= -2
##NTUPLES= NMR SPECTRUM
##VAR_NAME= FREQUENCY, SPECTRUM/REAL, SPECTRUM/IMAG, PAGE NUMBER
##SYMBOL= X, R, I, N
##VAR_TYPE= INDEPENDENT, DEPENDENT, DEPENDENT, PAGE
##VAR_DIM= 3, 3, 3, 2
##UNITS= HZ, ARBITRARY UNITS, ARBITRARY UNITS,
##FACTOR= 500, 1, 1, 1
##FIRST= 1000, 7, 1, 1
##LAST= 0, 9, 3, 2
##PAGE= N=1
##DATA TABLE= (X++(R..R)), XYDATA
2GHI
##PAGE= N=2
##DATA TABLE= (X++(I..I)), XYDATA
2ABC
##END NTUPLES= NMR SPECTRUM
##END=
"""


def read(path):
    with Files(path.parent) as files:
        return read_any(open_source(files, path.name))


def spectra(tmp_path, text):
    (tmp_path / "s.jdx").write_bytes(text.encode())
    return read(tmp_path / "s.jdx")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(tmp_path, form):
    (found,) = spectra(tmp_path, block(FORMS[form]))
    assert found.y.tolist() == [value / 2 for value in ROW] and found.x.tolist() == list(range(2, 21, 2))
    assert (found.name, found.x_unit, found.y_unit) == ("film", "1/cm", "absorbance")


def test_e_is_a_digit_among_compressed_numbers(tmp_path):
    (found,) = spectra(tmp_path, block("1E1e2\n3E3", NPOINTS=3, LASTX=6, FIRSTY=25.5))
    assert found.y.tolist() == [25.5, -26, 26.5]


def test_pairs(tmp_path):
    (found,) = spectra(tmp_path, block("1, 1; 4, 6\n10, 8", form="XYPOINTS= (XY..XY)", NPOINTS=3))
    assert (found.x.tolist(), found.y.tolist()) == ([2, 8, 20], [0.5, 3, 4])


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_compound_file_with_other_line_ends(tmp_path, line_end):
    text = "\ufeff" + link(block(), block(), block(TITLE="other")).replace("\n", line_end) + "\x1a"
    assert [found.name for found in spectra(tmp_path, text)] == ["film (1)", "film (2)", "other"]


def test_a_file_saved_as_utf16(tmp_path):
    (tmp_path / "s.jdx").write_text(block(TITLE="25 °C"), encoding="utf-16")
    assert read(tmp_path / "s.jdx")[0].name == "25 °C"


def test_nmr_gives_the_real_part_against_ppm(tmp_path):
    (found,) = spectra(tmp_path, NMR)
    assert (found.x.tolist(), found.y.tolist(), found.x_unit) == ([5.5, 4.5, 3.5], [7, 8, 9], "ppm")
    assert (found.details["nucleus"], found.details["intensity_scale"]) == ("1H", "0.25")
    assert spectra(tmp_path, re.sub("##.SHIFT.*", "##$OFFSET= 9", NMR))[0].x.tolist() == [9, 8, 7]
    assert spectra(tmp_path, re.sub("##.SHIFT.*", "", NMR))[0].x.tolist() == [2, 1, 0]


DAMAGED = {
    "has 9 points": block("1 1JT%jW"),
    "more points than": block("1 1JT%js99999999999"),
    "Y check": block("1AJT\n3DTjX"),
    "X check": block("1 1 2 3\n7 0 -1 -2 -3\n4 3 2 1"),
    "first ordinate": block(FIRSTY=5.0),
    "marked as missing": block("1 ? ? ? ? ? ? ? ? ? ?"),
    "no part of a number": block("1 1 2 3 3 2 1 0 -1 -2.5.3"),
    "starts with a difference": block("1JJT%jX"),
    "follows no value": block("1 1JTT%jW"),
    "NPOINTS is missing": block(NPOINTS=None),
    "may have from 1": block(NPOINTS="1e12"),
    "given twice": block(N_POINTS=11),
    "not a number": block(YFACTOR="0,5"),
    "is zero": block(YFACTOR=0),
    "too large": block("1 1 2 3 3 2 1 0 -1 -2 1e999", FIRSTY=None),
    "does not read": block(form="XYDATA= (XYZ)"),
    "##END is missing": block().removesuffix("##END=\n"),
    "outside": block() + block().replace("##TITLE= film\n", ""),
    "declares 2 blocks": link(block(), count=2),
    "spectrum is missing": link(block(), block(form="XYDATE= (X++(Y..Y))")),
    "has no spectrum": block("1,1", form="PEAK TABLE= (XY..XY)"),
    "FID": NMR.replace("SPECTRUM", "FID"),
    "several dimensions": NMR.replace("TYPE= NMR", "TYPE= nD NMR"),
    "has 2 points": NMR.replace("2ABC", "2AB"),
    "declares 2 pages": re.sub("##PAGE= N=2.*2ABC\n", "", NMR, flags=re.S),
    "OBSERVEFREQUENCY is missing": NMR.replace("FREQUENCY=", "FREQ="),
}


@pytest.mark.parametrize("words", DAMAGED)
def test_damage_is_refused_with_its_cause(tmp_path, words):
    with pytest.raises(qckit.Refusal, match=f"s.jdx.*{words}"):
        spectra(tmp_path, DAMAGED[words])


def test_a_file_cut_anywhere_is_refused(tmp_path):
    text = link(block(), block())
    for end in range(0, len(text) - 2, 3):
        with pytest.raises(qckit.Refusal):
            spectra(tmp_path, text[:end])


def test_real_infrared_files_give_their_declared_points():
    paths = [path for path in reference_data("infrared/jcamp").iterdir() if path.suffix != ".TXT"]
    assert len(paths) == 20
    for path in paths:
        text, found = path.read_text("latin-1"), read(path)
        assert [len(own.y) for own in found] == [int(n) for n in re.findall(r"##NPOINTS= *(\d+)", text)]
        assert [own.y[0] for own in found] == approx([float(y) for y in re.findall(r"##FIRSTY= *(\S+)", text)], 0.003)
    plain, *others = (read(reference_data(f"infrared/jcamp/BRUK{form}.DX"))[0].y for form in ("AFFN", "PAC", "SQZ"))
    assert all(np.array_equal(plain, other) for other in others)


def test_a_real_export_equals_its_bruker_folder():
    (exported,), (folder,) = (read(reference_data(f"glycans/nmr/{n}")) for n in ("aspirin_1h.dx", "bruker_aspirin/1"))
    assert np.abs(exported.x - folder.x).max() < 1e-6
    # They were phased apart, so only the tallest signal is compared.
    assert exported.y.max() * float(exported.details["intensity_scale"]) == approx(folder.y.max(), rel=0.02)
    with pytest.raises(qckit.Refusal, match="FID"):
        read(reference_data("glycans/nmr/glucose_1h.fid.dx"))


@pytest.mark.parametrize("table", ["1 1 2 3 ? 2 1 0 -1 -2 -3", "1ABC?BA@abc", "1AJT?Bjjjjj\n10c"])
def test_an_invalid_point_costs_only_itself(tmp_path, table):
    (found,) = spectra(tmp_path, block(table))
    assert found.y == approx(0.5 * np.array([1, 2, 3, np.nan, 2, 1, 0, -1, -2, -3]), nan_ok=True)


def test_a_first_ordinate_may_be_cut_to_a_whole_number(tmp_path):
    (found,) = spectra(tmp_path, block("1 300 2 3 3 2 1 0 -1 -2 -3", YFACTOR=0.0001, FIRSTY=0))
    assert found.y[0] == approx(0.03)
    with pytest.raises(qckit.Refusal, match="first ordinate"):
        spectra(tmp_path, block("1 30000 2 3 3 2 1 0 -1 -2 -3", YFACTOR=0.0001, FIRSTY=0))


def test_nmr_lines_may_begin_with_the_points_number_and_are_still_checked(tmp_path):
    header = {"DATA TYPE": "NMR SPECTRUM", "XUNITS": "HZ", ".OBSERVE FREQUENCY": 100, "FIRSTX": 500, "LASTX": -400}
    (found,) = spectra(tmp_path, block("9 1 2 3\n6 3 2 1\n3 0 -1 -2 -3", **header))
    assert found.x == approx(np.arange(5, -5, -1))
    with pytest.raises(qckit.Refusal, match="X check"):
        spectra(tmp_path, block("9 1 2 3\n3 0 -1 -2 -3\n6 3 2 1", **header))


def test_a_real_topspin_export_has_the_peak_that_nmrglue_finds():
    table = qckit.read_file(reference_data("glycans/nmr/topspin_xydata_1h.dx"))
    assert (len(table), table.x[table.y.idxmax()]) == approx((32768, 3.7607), abs=0.001)
