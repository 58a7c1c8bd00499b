import numpy as np
import pytest
from pytest import approx

from tests.simulators.glycans import fluorescence_trace
from tests.support import CONFORMS, INCONCLUSIVE, analysis, reference_data, refused, rule, run

WINDOWS = "glycan,time_min,half_width_min\nG0F,15,0.15\nG1F,17,0.15\nG2F,19.5,0.15\nG2F+aGal,19.8,0.15\n"
PEAKS = [(15, 60), (17, 25), (19.5, 10), (19.8, 5)]


def study(trace, windows=WINDOWS, **settings):
    step = analysis("g", "glycan-profile@1", "t.csv", set={"lot": "A"}, settings={"windows": "w.csv", **settings})
    return {"analyses": [step], "rules": [rule("g/alpha-gal", "<= 6 %")], "files": {"t.csv": trace, "w.csv": windows}}


@pytest.mark.parametrize(("shift", "stretch"), [(0, 1), (0.3, 1), (-0.4, 1), (-0.5, 1.04)])
def test_a_moved_trace_gives_the_simulated_shares(tmp_path, shift, stretch):
    result = run(tmp_path, **study(fluorescence_trace(PEAKS, shift=shift, stretch=stretch)))
    assert result.bounds("g/alpha-gal") == approx((5, 5), abs=0.3)
    assert result.value("g/glycan/G0F") == approx(60, abs=0.3)
    assert result.table("g", "chromatograms").shift_min[0] == approx(shift + 15 * (stretch - 1), abs=0.02)
    assert result.verdict("g/alpha-gal") == CONFORMS


def test_windows_by_their_start_and_end(tmp_path):
    windows = "Glycan,Start (min),End (min)\nG0F,14.8,15.2\nG1F,16.8,17.2\nUnknown (RRT 1.3),19.35,19.65\n"
    result = run(tmp_path, **study(fluorescence_trace(PEAKS, shift=0.3), windows + "G2F+aGal,19.65,19.95\n"))
    assert result.bounds("g/alpha-gal") == approx((5, 15), abs=0.3)


def test_a_trace_without_noise(tmp_path):
    result = run(tmp_path, **study(fluorescence_trace(PEAKS, noise=0)))
    assert result.bounds("g/alpha-gal") == approx((5, 5), abs=0.1)


def test_a_late_peak_without_a_window_is_unknown(tmp_path):
    result = run(tmp_path, **study(fluorescence_trace([*PEAKS, (27, 25)])))
    assert result.bounds("g/alpha-gal") == approx((4, 24), abs=0.3)


def test_a_shoulder_without_an_apex_is_within_the_bounds(tmp_path):
    low, high = run(tmp_path, **study(fluorescence_trace([(15, 50), (17, 12), (19.58, 30), (19.72, 8)]))).bounds(
        "g/alpha-gal"
    )
    assert low == 0 and 8 < high < 35


@pytest.mark.parametrize(
    ("trace", "words"),
    [
        ({"peaks": []}, "no peak"),
        ({"peaks": [], "top": 0}, "no peak"),
        ({"peaks": PEAKS, "top": 2.5}, "saturated"),
        ({"peaks": [*PEAKS, (25, 10)], "end": 25}, "ends within a peak"),
        ({"peaks": [(19.65, 50)]}, "in two ways"),
        ({"peaks": PEAKS, "shift": 1.0}, "better as 1.00 min late"),
        ({"peaks": PEAKS[:3], "noise": 0.1}, "small peaks"),
    ],
)
def test_a_doubtful_trace_is_inconclusive(tmp_path, trace, words):
    result = run(tmp_path, **study(fluorescence_trace(**trace)))
    assert result.verdict("g/alpha-gal") == INCONCLUSIVE
    assert words in result.one("measurements", attribute="g/alpha-gal")["reason"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"trace": fluorescence_trace(PEAKS, end=18)}, "but the windows from 14.85 to 19.95"),
        ({"trace": "time,signal\n1,2\n2,3\n3,1\n"}, "t.csv"),
        ({"windows": WINDOWS + "Man5,15.1,0.15\n"}, "contains the other's middle"),
        ({"windows": WINDOWS + "Man5,25,0\n"}, "has no width"),
        ({"windows": "glycan,start,end\nG0F,15.2,14.8\n"}, "a later end_min"),
        ({"windows": "glycan,time\nG0F,15\n"}, "has no width"),
        ({"windows": "1\t15\t0.15\n2\t17\t0.15\n"}, "aliases"),
        ({"range_min": {"start": 10, "end": 18}}, "leaves out windows"),
    ],
)
def test_refusals(tmp_path, keys, words):
    assert words in refused(tmp_path, **study(**{"trace": fluorescence_trace(PEAKS)} | keys))


def test_nine_real_traces_against_sums_around_their_apexes(tmp_path):
    folder = reference_data("glycans/happytools")
    # The source numbers its windows; these names only tell them apart.
    aliases = dict(zip(["1", "2", "3", "4a", "4b", "5", "6", "7"], [f"Man{n}" for n in range(2, 10)], strict=True))
    sheet = "file,lot\n" + "".join(f"{folder}/IgG_Vtag_{n}.txt,{n}\n" for n in range(1, 10))
    settings = {"windows": folder / "analytes.ref", "aliases": aliases}
    result = run(
        tmp_path, [analysis("g", "glycan-profile@1", samples="s.csv", settings=settings)], files={"s.csv": sheet}
    )
    runs, peaks = result.table("g", "chromatograms").set_index("lot"), result.table("g", "peaks")
    assert list(runs.windows_with_a_peak) == [8] * 9
    assert np.std([result.value("g/glycan/Man2", lot=str(n)) for n in range(1, 10)], ddof=1) < 1
    for lot, apexes in (("1", (16.35, 18.67)), ("8", (16.15, 18.45))):
        assert runs.shift_min[lot] == approx(apexes[0] - 16.23, abs=0.05)
        time, signal = np.loadtxt(folder / f"IgG_Vtag_{lot}.txt", skiprows=43, usecols=(0, 2), encoding="utf-8").T
        for window, apex in zip("13", apexes, strict=True):
            above = signal[abs(time - apex) < 0.3] - np.median(signal[abs(time - 17.8) < 0.2])
            (area,) = peaks[(peaks.lot == lot) & (peaks.glycan == window)].area_high
            assert area == approx(above.sum() / 120, rel=0.03)
