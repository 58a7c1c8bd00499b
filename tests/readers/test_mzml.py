import base64
import gzip
import re
import tracemalloc
import zlib

import numpy as np
import pytest

import qckit
from qckit.readers.source import Files
from qckit.readers.spectra import xml_stream
from qckit.readers.spectra.mzml import read_scans, run
from tests.simulators.mzml_writer import document, spectrum, term
from tests.support import reference_data

SPECTRA = [
    spectrum(0, 1.5, [100, 200], [5, 6]),
    spectrum(1, 1.75, [60, 50], [1, 2], polarity=-1, precursor=(200.25, -2)),
    spectrum(2, 2.0, [], []),
]
PLAIN = document(SPECTRA)


def scans(tmp_path, content, **options):
    (tmp_path / "run.mzML").write_bytes(content)
    with Files(tmp_path) as files:
        return list(read_scans(files.get("run.mzML"), **options))


def refusal(tmp_path, content):
    with pytest.raises(qckit.Refusal) as caught:
        scans(tmp_path, content)
    return str(caught.value)


@pytest.mark.parametrize("content", [PLAIN, gzip.compress(PLAIN), document(SPECTRA, indexed=True)], ids=range(3))
def test_a_run_gives_what_was_written(tmp_path, content):
    first, second, empty = scans(tmp_path, content)
    assert (first.id, first.ms_level, first.time_min, first.polarity, first.centroided) == ("scan=1", 1, 1.5, 1, True)
    assert (first.precursor_mz, second.precursor_mz, second.precursor_charge, second.polarity) == (None, 200.25, 2, -1)
    assert second.mz.tolist() == [50, 60] and second.intensity.tolist() == [2, 1] and len(empty.mz) == 0
    assert [scan.id for scan in scans(tmp_path, content, ms_levels={2})] == ["scan=2"]


@pytest.mark.parametrize("number_type", ["<f4", "<f8", "<i4"])
@pytest.mark.parametrize("packed", [True, False])
def test_every_way_to_store_numbers(tmp_path, number_type, packed):
    (scan,) = scans(tmp_path, document([spectrum(0, 1, [3, 4], [7, 8], number_type=number_type, packed=packed)]))
    assert scan.mz.tolist() == [3, 4] and scan.intensity.tolist() == [7, 8] and scan.mz.dtype == np.float64


def test_seconds_and_parameter_groups(tmp_path):
    shared = term(1000130, "positive scan")
    own = SPECTRA[0].replace(shared, '<referenceableParamGroupRef ref="g"/>')
    own = own.replace("UO:0000031", "UO:0000010").replace("minute", "second")
    groups = f'<referenceableParamGroupList><referenceableParamGroup id="g">{shared}</referenceableParamGroup>'
    (scan,) = scans(tmp_path, document([own], groups + "</referenceableParamGroupList>"))
    assert (scan.polarity, scan.time_min) == (1, 0.025)
    assert 'group "g"' in refusal(tmp_path, document([own]))


def test_a_uv_spectrum_is_no_scan(tmp_path):
    light = SPECTRA[0].replace(term(1000511, "ms level", 1), term(1000804, "electromagnetic radiation spectrum"))
    assert [scan.id for scan in scans(tmp_path, document([light, SPECTRA[1]]))] == ["scan=2"]


def test_the_checksum_is_found_wherever_a_chunk_ends(tmp_path, monkeypatch):
    for size in range(20, 40):
        monkeypatch.setattr(run, "_CHUNK_BYTES", size)
        assert len(scans(tmp_path, document(SPECTRA, indexed=True))) == 3


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for content in (PLAIN, gzip.compress(PLAIN)):
        for end in [*range(0, len(content), 97), len(content) - 1]:
            assert "cut or damaged" in refusal(tmp_path, content[:end])


RAW = document([spectrum(n, n, [3, 4, 5], [7, 8, 9], number_type="<f4", packed=False) for n in range(3)])
SLOPPY = [
    (rb' (count|encodedLength|index)="\d+"', b""),
    (rb'count="\d+"', b'count="0"'),
    (rb'count="\d+"', b'count="1"'),
    (rb'index="\d+"', b'index="0"'),
    (rb' defaultArrayLength="\d+"', b""),
    (rb'Length="\d+"', b'Length="0"'),
    (rb'<cvParam[^>]*"no compression"[^>]*>', b""),
    (rb' xmlns="[^"]*"', b""),
]


@pytest.mark.parametrize(("pattern", "written"), SLOPPY)
def test_what_a_simple_script_writes_is_read_whole_or_refused(tmp_path, pattern, written):
    assert [len(scan.mz) for scan in scans(tmp_path, re.sub(pattern, written, PLAIN))] == [2, 2, 0]
    content = re.sub(pattern, written, RAW)
    assert [scan.intensity.tolist() for scan in scans(tmp_path, content)] == [[7, 8, 9]] * 3
    assert "cut or damaged" in refusal(tmp_path, content[: content.rindex(b"<spectrum ")])
    for lost in (4, 16):
        assert "array" in refusal(tmp_path, re.sub(b"<binary>.{%d}" % lost, b"<binary>", content, count=1))


def with_binary(data):
    return re.sub(rb"<binary>[^<]*", b"<binary>" + base64.b64encode(data), PLAIN, count=1)


DAMAGED = {
    "missing or repeated": PLAIN.replace(SPECTRA[1].encode(), b""),
    "declares 3 spectra and has 2": PLAIN.replace(SPECTRA[2].encode(), b""),
    "own checksum": document(SPECTRA, indexed=True).replace(b'"1.75"', b'"1.76"'),
    "the 3 points": PLAIN.replace(b'Length="2"', b'Length="3"'),
    "the 2 points": with_binary(zlib.compress(bytes(10**7))),
    "more than 20,000,000 points": PLAIN.replace(b'Length="2"', b'Length="99999999999"'),
    "array is damaged": with_binary(zlib.compress(bytes(16))[:-2]),
    "not numbers": document([spectrum(0, 1, [1], [np.nan])]),
    "Numpress": PLAIN.replace(b"MS:1000574", b"MS:1002312"),
    "minutes or seconds": PLAIN.replace(b'unitName="minute"', b'unitName="second"'),
    "not a number": PLAIN.replace(b'"1.75"', b'"nan"'),
    "no MS level": PLAIN.replace(b"MS:1000511", b"MS:1000512"),
    "both": PLAIN.replace(b"MS:1000127", b"MS:1000129"),
    "lacks an m/z": PLAIN.replace(b"MS:1000515", b"MS:1000517"),
    "DOCTYPE": PLAIN.replace(b"<mzML", b'<!DOCTYPE mzML [<!ENTITY a "b">]><mzML'),
    "encoding": PLAIN.replace(b"utf-8", b"utf-9"),
    "not mzML": b"<mzXML></mzXML>",
    "no spectra": document([]),
}


@pytest.mark.parametrize("words", DAMAGED)
def test_damage_is_refused_with_its_cause(tmp_path, words):
    assert words in refusal(tmp_path, DAMAGED[words])


def test_a_refusal_does_not_quote_without_end(tmp_path):
    assert len(refusal(tmp_path, PLAIN.replace(b"utf-8", b"utf" + b"9" * 5000))) < 300


def test_endless_tags_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_stream, "MOST_HELD_TAGS", 1000)
    assert "1,000 tags" in refusal(tmp_path, document(SPECTRA, "<a/>" * 1001))


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak_bytes(count):
        content = document([spectrum(index, index, [1, 2], [3, 4]) for index in range(count)], indexed=True)
        (tmp_path / "run.mzML").write_bytes(content)
        with Files(tmp_path) as files:
            source = files.get("run.mzML")
            tracemalloc.start()
            assert sum(1 for _ in read_scans(source)) == count
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    assert peak_bytes(3000) < 2 * peak_bytes(300)


def test_read_prints_every_spectrum(tmp_path):
    (tmp_path / "run.xml").write_bytes(PLAIN)
    assert qckit.read_file(tmp_path / "run.xml").values.tolist()[1:3] == [["scan=1", 200, 6], ["scan=2", 50, 2]]


def test_every_real_file_reads():
    folder = reference_data("")
    with Files(folder) as files:
        sizes = {
            path.name: [len(scan.mz) for scan in read_scans(files.get(str(path)))] for path in folder.rglob("*.mzML*")
        }
    # The counts are those of the data's own descriptions.
    agp = sizes["AGP_Glycomics_20150930_06.centroid.mzML"]
    assert (len(agp), sum(agp)) == (604, 228_583) and sizes["peakpicker_tutorial_1.mzML"] == [120_544]
    assert len(sizes["100 fmol BSA.mzML"]) == 5 and sizes["100 fmol BSA.mzML"][0] == 123_838
