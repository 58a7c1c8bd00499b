import gzip
import struct

import numpy as np
import pandas as pd
import pytest

import qckit
from qckit.readers.formats import read_any
from qckit.readers.source import Files
from tests.support import reference_data

BINARY = ["opus/test.0000", "omnic/sample1.spa", "omnic/wodger.spg", "spc/POLYS.SPC", "spc/m_xyxy.spc"]
BINARY += ["spc/specio_spectra.spc", "spc/CONTOUR.SPC", "perkinelmer/single_PE_spectrum.sp"]
CUBE = np.arange(24.0).reshape(2, 3, 4)
HEADER = (
    "ENVI\nsamples = 3\nlines = 2\nbands = 4\ndata type = 4\ninterleave = bip\nbyte order = 0\n"
    "wavelength = {\n 1600, 1604,\n 1608, 1612 }\n"
)


def read(path):
    with Files(path.parent) as files:
        return read_any(files.get(path.name))


def write_cube(folder, header=HEADER, values=None, name="c.dat"):
    (folder / "c.hdr").write_text(header)
    (folder / name).write_bytes(CUBE.astype("<f4").tobytes() if values is None else values)
    return folder / "c.hdr"


def test_real_files_give_what_other_readers_gave():
    folder = reference_data("infrared")
    observed = pd.read_csv(folder / "reader_observed.csv").query("not file.str.contains('jcamp|fsm')")
    assert observed.file.nunique() == 15
    for row in observed.itertuples():
        spectra = read(folder / row.file)
        y = np.concatenate([spectrum.y for spectrum in spectra])
        assert (len(spectra[0].x), len(y)) == (row.n_x, row.n_values), row.file
        expected = [row.x_first, row.x_last, row.y_first, row.y_min, row.y_max]
        assert [*spectra[0].x[[0, -1]], y[0], y.min(), y.max()] == pytest.approx(expected, rel=1e-7), row.file


def test_an_opus_file_equals_its_own_text_export():
    (binary,) = read(reference_data("infrared/opus/peach_juice.0"))
    text = np.loadtxt(reference_data("infrared/opus/peach_juice.dpt"), comments=("#", ";"))[:, 1]
    assert binary.y_unit == "reflectance" and binary.y == pytest.approx(text, abs=5.1e-6)


def test_the_old_spc_format_is_what_its_memo_says():
    """Each subfile is the same portion of POLYS, multiplied by a number."""
    (whole,), parts = (read(reference_data(f"infrared/spc/{name}.SPC")) for name in ("POLYS", "CONTOUR"))
    assert len(parts) == 19
    for part in parts:
        assert np.corrcoef(part.y, np.interp(part.x, whole.x, whole.y))[0, 1] > 0.99


@pytest.mark.parametrize("name", BINARY)
def test_a_cut_file_is_refused_and_a_damaged_one_never_crashes(tmp_path, name):
    original = reference_data(f"infrared/{name}")
    data, path = original.read_bytes(), tmp_path / original.name
    for size in (60, 400, len(data) // 2, len(data) - 41):
        path.write_bytes(data[:size])
        with pytest.raises(qckit.Refusal, match="cut or damaged"):
            read(path)
    for at in range(4, 600, 13):
        path.write_bytes(data[:at] + b"\xff\xff\xff\x7f" + data[at + 4 :])
        try:
            assert all(len(spectrum.x) == len(spectrum.y) for spectrum in read(path))
        except qckit.Refusal as error:
            assert path.name in str(error)


def test_opus_values_that_disagree_with_their_stated_range_are_refused(tmp_path):
    data = bytearray(reference_data("infrared/opus/test.0000").read_bytes())
    data[27000:27004] = struct.pack("<f", 77.0)
    (tmp_path / "a.0").write_bytes(data)
    with pytest.raises(qckit.Refusal, match="minimum and maximum"):
        read(tmp_path / "a.0")


def write_opus(path, dpf=1, tail=b""):
    """Absorbances of 1, 2 and 3, stored as 2, 4 and 6."""
    whole, real = {"DPF": dpf, "NPT": 3}, {"FXV": 1700, "LXV": 1600, "CSF": 0.5, "MNY": 1, "MXY": 3}
    status = b"".join(struct.pack("<4s2hi", key.encode(), 0, 2, value) for key, value in whole.items())
    status += b"".join(struct.pack("<4s2hd", key.encode(), 1, 4, value) for key, value in real.items())
    status += tail + b"END".ljust(8, b"\0")
    head = struct.pack("<4sd9i", b"\n\n\xfe\xfe", 920622, 24, 2, 2, 0x100F, 3, 48, 0x101F, len(status) // 4, 60)
    path.write_bytes(head + struct.pack("<3f" if dpf == 1 else "<3i", 2, 4, 6) + status)
    return path


@pytest.mark.parametrize("dpf", [1, 2])
def test_opus_values_are_scaled_whether_real_or_whole(tmp_path, dpf):
    (spectrum,) = read(write_opus(tmp_path / "a.0", dpf))
    assert (list(spectrum.x), list(spectrum.y), spectrum.y_unit) == ([1700, 1650, 1600], [1, 2, 3], "absorbance")


def test_an_opus_parameter_that_points_back_at_itself_is_refused(tmp_path):
    with pytest.raises(qckit.Refusal, match="negative"):
        read(write_opus(tmp_path / "a.0", tail=struct.pack("<4s2h", b"DXU", 2, -4)))


@pytest.mark.parametrize(("order", "version"), [("<", 0x4B), (">", 0x4C)])
def test_spc_scales_integers_and_counts_along_z(tmp_path, order, version):
    data = struct.pack(order + "BBBbiddiBBB", 4 | 1, version, 0, 0, 2, 1700, 1600, 2, 1, 2, 20).ljust(512, b"\0")
    for exponent, z in ((1, 28), (2, 0)):
        data += struct.pack(order + "xb2xff20x2h", exponent, z, z + 8, 16384, -8192)
    (tmp_path / "a.spc").write_bytes(data)
    found = [(list(s.y), s.details["z"], s.details["z unit"]) for s in read(tmp_path / "a.spc")]
    assert found == [([0.5, -0.25], "28", "°C"), ([1, -0.5], "36", "°C")]


def test_a_stored_axis_with_a_gap_is_refused(tmp_path):
    header = struct.pack("<BBBbiddiBBB", 128, 0x4B, 0, -128, 2, 1700, 1600, 1, 1, 2, 0).ljust(512, b"\0")
    (tmp_path / "a.spc").write_bytes(header + struct.pack("<2f32x2f", 1700, np.nan, 0.5, 0.25))
    with pytest.raises(qckit.Refusal, match="a position on its axis is not a number"):
        read(tmp_path / "a.spc")


@pytest.mark.parametrize(("interleave", "axes"), [("bip", (0, 1, 2)), ("BIL", (0, 2, 1)), ("bsq", (2, 0, 1))])
def test_cubes_in_every_interleave(tmp_path, interleave, axes):
    header = HEADER.replace("bip", interleave).replace("type = 4", "type = 2").replace("order = 0", "order = 1")
    values = b"1234" + CUBE.transpose(axes).astype(">i2").tobytes()
    path = write_cube(tmp_path, header + "header offset = 4\n", values)
    for spectra in (read(path), read(tmp_path / "c.dat")):
        assert np.array_equal([spectrum.y for spectrum in spectra], CUBE.reshape(6, 4))


def test_a_spero_header_with_gzipped_scaled_values(tmp_path):
    header = HEADER.replace("ENVI", "file type = Spero Chemvision") + "wavelength units = cm-1\n"
    header += "data gain values = {2,2,2,2}\ndata ignore value = 1\n"
    first = read(write_cube(tmp_path, header, gzip.compress(CUBE.astype("<f4").tobytes()), "c.gz"))[0]
    assert first.x_unit == "1/cm" and np.array_equal(first.y, [0, np.nan, 4, 6], equal_nan=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"values": bytes(92)}, "92 bytes, but its header describes 96"),
        ({"name": "other.dat"}, "not beside this header"),
        ({"header": HEADER[:-8]}, "has no end"),
        ({"header": HEADER.replace(", 1612", "")}, "3 numbers, not 4"),
        ({"header": HEADER.replace("type = 4", "type = 6")}, '"data type" is "6"'),
        ({"header": HEADER.replace("lines = 2", "lines = 999999999")}, "25,000,000 pixels"),
        ({"header": HEADER + "lines = 1\n"}, "twice"),
    ],
)
def test_damaged_cubes_are_refused(tmp_path, keys, words):
    with pytest.raises(qckit.Refusal, match=words):
        read(write_cube(tmp_path, **keys))


def test_a_description_in_any_code_page_does_not_stop_a_cube(tmp_path):
    path = write_cube(tmp_path)
    path.write_bytes((HEADER + "description = {抗体の試料}\n").encode("cp932"))
    assert len(read(path)) == 6


def test_a_report_beside_an_opus_spectrum_is_passed_over():
    """The values are those that opusFC reads."""
    table = qckit.read_file(reference_data("infrared/opus/with_report_block.0"))
    assert (len(table), table.y[0], table.y.max()) == pytest.approx((1866, 0.04314774, 1.0766604), rel=1e-5)


def test_a_header_without_a_byte_order_is_told_which_line_to_add(tmp_path):
    write_cube(tmp_path, HEADER.replace("byte order = 0\n", ""))
    with pytest.raises(qckit.Refusal, match="byte order = 0"):
        qckit.read_file(tmp_path / "c.hdr")
