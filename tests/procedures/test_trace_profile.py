import numpy as np
import pytest
from pytest import approx

import qckit
from qckit.engine.evaluate import evaluate
from qckit.readers.source import Files
from tests.simulators.traces import CEX, MAP, SEC, background, table, trace
from tests.support import analysis, reference_data, write_study

LOTS = {"reference": ["R*"], "blank": ["BLANK"]}


def evaluated(folder, files, lots=LOTS, **keys):
    write_study(folder, [analysis("p", "trace-profile@1", **keys)], files=files, lots=lots)
    with Files(folder) as opened:
        return evaluate(opened, "study.toml")


def compared(folder, method, **traces):
    """Lot T's results by name, against three good references unless others are given."""
    rng = np.random.default_rng(9)
    columns = {lot: trace(rng, method) for lot in ("R1", "R2", "R3")} | traces
    evaluation = evaluated(folder, {"t.csv": table(method, columns)}, input="t.csv")
    return {one.attribute[2:]: one for one in evaluation.measurements if one.lot == "T"}, evaluation


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("method", "peak"),
    [
        (SEC, (5.6, 0.15, 0.4)),
        (SEC, (4.0, 0.8, 1.0)),
        (SEC, (7.7, 0.14, 3.0)),
        (SEC, (8.7, 0.14, 3.0)),
        (CEX, (20.0, 0.25, 0.4)),
        (CEX, (15.1, 0.2, 3.0)),
        (MAP, (3.0, 0.06, 0.4)),
    ],
)
def test_a_planted_peak_is_found_where_it_is(tmp_path, rng, method, peak):
    results, evaluation = compared(tmp_path, method, T=trace(rng, method, (*method.peaks, peak)))
    (found,) = evaluation.tables["p", "peaks"].itertuples()
    assert (found.lot, found.peak, found.time_min) == ("T", "new", approx(peak[0], abs=2 * peak[1]))
    largest = results["largest-new-peak"]
    assert 0.8 * float(largest.low) < peak[2] < 1.2 * float(largest.high)


@pytest.mark.parametrize("widths", [0, -0.5, 0.75, 1])
def test_a_peak_of_1_percent_close_to_a_peptide_is_not_ruled_out(tmp_path, rng, widths):
    centre, sd, _ = sorted(MAP.peaks, key=lambda peak: peak[2])[30]
    planted = (centre + widths * 2.355 * sd, sd, sum(peak[2] for peak in MAP.peaks) / 100)
    results, evaluation = compared(tmp_path, MAP, T=trace(rng, MAP, (*MAP.peaks, planted)))
    assert results["new-peaks"].high >= 1 and results["largest-new-peak"].high > 0.5
    assert list(evaluation.tables["p", "peaks"].time_min) == [approx(centre, abs=0.4)]


def test_a_peptide_that_is_halved_is_perhaps_missing(tmp_path, rng):
    *others, (centre, sd, area) = sorted(MAP.peaks, key=lambda peak: peak[2])
    results, _ = compared(tmp_path, MAP, T=trace(rng, MAP, (*others, (centre, sd, area / 2))))
    assert (results["missing-peaks"].low, results["missing-peaks"].high) == (0, 1)


@pytest.mark.parametrize("method", [SEC, CEX, MAP])
def test_a_peak_that_is_gone_is_missing(tmp_path, rng, method):
    results, _ = compared(tmp_path, method, T=trace(rng, method, method.peaks[1:]))
    assert (results["missing-peaks"].value, results["new-peaks"].value) == (1, 0)


def test_a_peak_that_doubles_is_a_change(tmp_path, rng):
    results, _ = compared(tmp_path, SEC, T=trace(rng, SEC, ((6.9, 0.2, 1.9), *SEC.peaks[1:])))
    assert (results["new-peaks"].value, float(results["largest-change"].value)) == (0, approx(1, abs=0.3))


def test_a_bad_reference_hides_no_new_peak(tmp_path, rng):
    extra = trace(rng, SEC, (*SEC.peaks, (5.6, 0.15, 1)))
    results, evaluation = compared(tmp_path, SEC, R2=background(rng, SEC), T=extra)
    assert results["new-peaks"].value == 1 and "R2" in evaluation.notes.cautions[0]


def test_without_a_usable_reference_there_is_no_result(tmp_path, rng):
    results, _ = compared(tmp_path, SEC, **{lot: background(rng, SEC) for lot in ("R1", "R2", "R3")}, T=trace(rng, SEC))
    assert results["new-peaks"].missing


def test_an_overloaded_detector_gives_no_result(tmp_path, rng):
    results, _ = compared(tmp_path, SEC, T=np.minimum(trace(rng, SEC), 150))
    assert "cut off" in results["new-peaks"].reason


@pytest.mark.parametrize(("load", "is_suitable"), [(0.001, True), (0.03, False)])
def test_carry_over_in_a_blank(tmp_path, rng, load, is_suitable):
    results, _ = compared(tmp_path, SEC, BLANK=trace(rng, SEC, load=load), T=trace(rng, SEC))
    assert (results["new-peaks"].unsuitable is None) == is_suitable


def test_a_control_serves_where_there_is_no_reference_lot_and_one_of_them_is_needed(tmp_path, rng):
    files = {"t.csv": table(SEC, {"STD": trace(rng, SEC), "T": trace(rng, SEC)})}
    evaluation = evaluated(tmp_path, files, {"control": ["STD"]}, input="t.csv")
    assert [one.value for one in evaluation.measurements if one.attribute == "p/new-peaks"] == [None, 0]
    with pytest.raises(qckit.Refusal, match="none of the traces is of a reference"):
        evaluated(tmp_path, files, {}, input="t.csv")


def test_a_stressed_sample_of_a_reference_lot_is_no_yardstick(tmp_path, rng):
    stressed = (*SEC.peaks, (5.6, 0.15, 2))
    runs = {"one": trace(rng, SEC), "two": trace(rng, SEC, stressed), "three": trace(rng, SEC, stressed)}
    sheet = "run,lot,time\none,R1,0\ntwo,R1,6\nthree,T,6\n"
    evaluation = evaluated(tmp_path, {"t.csv": table(SEC, runs), "s.csv": sheet}, input="t.csv", samples="s.csv")
    assert list(evaluation.tables["p", "peaks"].lot) == ["R1", "T"]


def test_nine_real_traces_of_one_sample_agree(tmp_path):
    paths = sorted(reference_data("glycans/happytools").glob("IgG_Vtag_?.txt"))
    sheet = "file,lot\n" + "".join(f"{path},{'RRRTTTTTT'[n]}{n}\n" for n, path in enumerate(paths))
    evaluation = evaluated(
        tmp_path, {"s.csv": sheet}, samples="s.csv", settings={"range_min": {"start": 10, "end": 35}}
    )
    similarities = [
        one.value for one in evaluation.measurements if one.attribute == "p/similarity" and not one.unsuitable
    ]
    assert len(similarities) == 9 and min(similarities) > 0.999 and evaluation.tables["p", "peaks"].empty


def test_a_mistyped_last_time_is_refused(tmp_path, rng):
    traces = table(SEC, {"R1": trace(rng, SEC), "T": trace(rng, SEC)})
    traces.iloc[-1, 0] = 1e30
    with pytest.raises(qckit.Refusal, match=r"jump from .* to 1e\+30"):
        evaluated(tmp_path, {"t.csv": traces}, input="t.csv")
