import numpy as np
import pandas as pd
import pytest
from pytest import approx

from qckit.model.errors import Unreadable
from qckit.procedures.ir_2dcos.steps import parse_step
from tests.simulators.infrared import X, envi, image, in_columns, ramp
from tests.support import CONFORMS, FAILS, INCONCLUSIVE, analysis, reference_data, refused, rule, run

STEPS = np.arange(40, 93, 4)
EVENTS = {1696: (-6, -0.004, 8), 1572: (-2, 0.004, 8), 1636: (2, -0.01, 8), 1616: (6, 0.01, 8)}
SERIES = in_columns(X, STEPS, ramp(STEPS, events=EVENTS, noise=1e-5))
DEAMIDATION = {1678: (0, -0.003, 8), 1612: (0, -0.003, 8), 1570: (0, 0.003, 10), 1636: (4, -0.01, 8)}


def correlate(folder, table=SERIES, rules=(), how=run, formats=("json",), **settings):
    step = analysis("ir", "ir-2dcos@1", "s.csv", set={"lot": "A"}, settings=settings)
    return how(folder, [step], rules, files={"s.csv": table}, formats=formats)


def from_sheet(folder, rows, files, how=run, rules=(), **settings):
    files = files | {"sheet.csv": pd.DataFrame(rows, columns=["file", "lot", "perturbation"])}
    return how(folder, [analysis("ir", "ir-2dcos@1", samples="sheet.csv", settings=settings)], rules, files=files)


def in_rows(lots):
    tables = [pd.DataFrame(spectra, columns=X).assign(lot=lot, temperature=STEPS) for lot, spectra in lots.items()]
    return pd.concat(tables)[["lot", "temperature", *X]]


def ranked(result):
    return list(result.table("ir", "order").dropna(subset="rank").band)


def test_order_stability_and_slices(tmp_path):
    result = correlate(tmp_path, bands=[*sorted(EVENTS), 1750], baseline="none", mid_transition=[60, 76])
    order = result.table("ir", "order")
    assert list(order.band) == [*EVENTS, 1750] and list(order.status) == ["resolved"] * 4 + ["no change"]
    assert list(order.assignment[:4]) == ["β-turn", "Asp ν(COO⁻)", "β-sheet", "self-association"]
    assert list(result.table("ir", "stage-order").band) == [*EVENTS, 1750]
    peaks = result.table("ir", "cross-peaks").set_index(["nu1", "nu2"])
    assert len(peaks) == 20 and peaks.asynchronous[1696, 1636] == -peaks.asynchronous[1636, 1696] > 0
    slices = result.table("ir", "slices").set_index(["nu1", "nu2"])
    assert slices.asynchronous[1696, 1636] == approx(peaks.asynchronous[1696, 1636])
    assert result.value("ir/stability/turn-1696") < 0
    assert result.value("ir/change/1636") == approx(-10, abs=0.06)


def test_the_self_association_index_is_a_share_of_area(tmp_path):
    spectra = [np.where(np.abs(X - 1616) < 6, height, 0.1) for height in (0.1, 0.15, 0.2)]
    result = correlate(tmp_path, in_columns(X, [1, 2, 3], spectra), baseline="none")
    assert result.value("ir/self-association") == approx(100 * 2.4 / 11.2)
    assert result.value("ir/self-association-change") == approx(100 * 2.4 / 11.2 - 12)


@pytest.mark.parametrize(
    ("events", "verdict"),
    [
        (DEAMIDATION, FAILS),
        ({band: (lag, -change, width) for band, (lag, change, width) in DEAMIDATION.items()}, CONFORMS),
        ({1636: (0, -0.01, 8)}, CONFORMS),
        ({1678: (0, -0.003, 8), 1612: (0, -0.003, 8)}, INCONCLUSIVE),
        ({}, INCONCLUSIVE),
    ],
)
def test_the_signature_of_deamidation(tmp_path, events, verdict):
    table = in_columns(X, STEPS, ramp(STEPS, events=events, noise=1e-5))
    result = correlate(tmp_path, table, [rule("ir/signature/asparagine", one_of=["not seen"])])
    assert result.verdict("ir/signature/asparagine") == verdict
    present = {row["attribute"] for row in result.all("measurements", text="present")}
    assert present == (
        {"ir/signature/asparagine" + end for end in ("", "/sheet-1636", "/turn-1681")} if verdict == FAILS else set()
    )


def test_lots_in_rows_are_compared_with_the_reference(tmp_path):
    one, reversed_ = {1636: (0, -0.01, 16)}, {band: (-lag, *rest) for band, (lag, *rest) in EVENTS.items()}
    lots = {"R": EVENTS, "007": EVENTS, "back": reversed_, "one": one}
    table = in_rows({lot: ramp(STEPS, events=events, noise=1e-5, seed=len(lot)) for lot, events in lots.items()})
    result = run(tmp_path, [analysis("ir", "ir-2dcos@1", "s.csv")], files={"s.csv": table}, lots={"reference": "R"})
    assert result.value("ir/similarity/asynchronous", lot="007") == approx(1, abs=0.001)
    assert result.value("ir/similarity/asynchronous", lot="back") == approx(-1, abs=0.02)
    assert result.one("measurements", attribute="ir/similarity/synchronous", lot="R")["value"] is None
    assert [result.value(f"ir/{name}", lot="one") for name in ("onset", "midpoint")] == approx([63, 68], abs=0.05)


def test_rows_of_unknown_kind_are_not_averaged_silently(tmp_path):
    table = in_rows({"A": ramp(STEPS), "B": ramp(STEPS, 60)}).rename(columns={"lot": "vial"})
    assert 'differ only in "vial"' in correlate(tmp_path, table, how=refused)
    sheet = from_sheet(tmp_path, [["t.csv", "A", ""]], {"t.csv": table.rename(columns={"vial": "lot"})}, refused)
    assert 'its lot is "B", but the sample sheet says "A"' in sheet


def test_files_of_unlike_grids_and_units_give_the_same_order(tmp_path):
    rows, files, fine = [], {}, np.arange(1800, 1480, -0.97)
    for n, step in enumerate(STEPS):
        x = fine if n % 2 else X
        (spectrum,) = ramp([step], x=x, events=EVENTS, noise=1e-5, seed=n)
        table = in_columns(x, ["%T"], [100 * 10**-spectrum]) if n % 3 else in_columns(x, ["A"], [spectrum])
        files[f"{n}.csv"] = table
        rows.append([f"{n}.csv", "A", step])
    result = from_sheet(tmp_path, rows[::-1], files, bands=sorted(EVENTS))
    assert ranked(result) == list(EVENTS) and result.value("ir/change/1636") == approx(-10, abs=0.06)


def test_cubes_are_averaged_over_their_good_pixels(tmp_path):
    rows, files = [], {}
    for step, spectrum in zip(STEPS[::2], ramp(STEPS[::2], events=EVENTS), strict=True):
        cube, aggregate, bubble = image(spectrum, 30, 3e-4, seed=step)
        files |= envi(f"t{step}", X, cube)
        rows.append([f"t{step}.hdr", "A", step])
    result = from_sheet(tmp_path, rows, files, bands=sorted(EVENTS))
    pixels = result.table("ir", "pixels")
    assert set(pixels.strong) == {aggregate.sum()} and set(pixels.weak) == {bubble.sum()}
    assert ranked(result) == list(EVENTS)
    assert result.value("ir/outlying-pixels") == approx(100 * (aggregate | bubble).mean())


def test_a_real_film_gains_sheet(tmp_path):
    """Its β-sheet band lies at 1620 cm⁻¹. The ratios are those that come with the data."""
    film = reference_data("infrared/protein/film_60C_time.csv").read_bytes()
    result = correlate(tmp_path, film, bands=[1620, 1650], baseline="none")
    course = result.table("ir", "band-intensities").pivot(index="perturbation", columns="band", values="intensity")
    assert list(course.index) == [5, 10, 30, 60, 120, 1200]
    table = pd.read_csv(reference_data("infrared/protein/film_60C_time.csv"), index_col=0)
    rows = table.iloc[[np.abs(table.index - band).argmin() for band in (1620, 1650)]]
    means = rows.T.groupby(lambda name: int(name.partition("min")[0])).mean()
    assert course.to_numpy() == approx(means.to_numpy())
    assert list((course[1620] / course[1650])[:3]) == approx([0.79, 1.07, 1.58], abs=0.02)
    result = correlate(tmp_path / "defaults", film)
    assert result.value("ir/change/1616") > 100
    assert result.value("ir/auto-peak") == approx(1620, abs=2)
    # Its amide II is a quarter of its amide I, as in a protein with water left under it.
    assert "may be water" in result.one("measurements", attribute="ir/self-association-change")["reason"]


def test_a_real_group_file_outside_the_amide_region(tmp_path):
    settings = {"perturbations": list(range(19)), "perturbation_unit": "dose", "region": [2250, 1950]}
    group = str(reference_data("infrared/omnic/CO_Mo_Al2O3.SPG"))
    result = run(tmp_path, [analysis("ir", "ir-2dcos@1", group, set={"lot": "A"}, settings=settings)])
    assert set(result.table("ir", "order").band.round()) == set(result.table("ir", "auto-peaks").band.round())
    assert result.one("measurements", attribute="ir/self-association")["value"] is None


def test_normalising_takes_out_the_thickness(tmp_path):
    spectra = ramp(STEPS, events={}, noise=1e-7) * np.linspace(0.7, 1.3, len(STEPS))[:, None]
    assert correlate(tmp_path, in_columns(X, STEPS, spectra), normalise="area").value("ir/total-change") < 1e-3


@pytest.mark.parametrize(
    ("spectra", "x"),
    [
        (np.zeros((3, len(X))), X),
        (np.zeros((3, len(X))), X + 900),
        (100 * 10 ** -ramp(STEPS[:3]), X),
        (ramp([60, 68, 76]), X / 20),
    ],
    ids=["empty", "empty elsewhere", "unlabelled transmittance", "no wavenumbers"],
)
def test_spectra_that_show_nothing_never_conform(tmp_path, spectra, x):
    rules = [rule("ir/self-association", "<= 50 %"), rule("ir/contradictions", "<= 0"), rule("ir/onset", ">= 0 °C")]
    result = correlate(tmp_path, in_columns(x, [1, 2, 3], spectra), rules, formats=["html"])
    assert {row["verdict"] for row in result.all("judgements")} == {INCONCLUSIVE}


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        (SERIES.iloc[:, :3], {}, "has 2 steps"),
        (SERIES.rename(columns={44: "blank"}), {}, '"blank" does not say which step'),
        (SERIES.rename(columns={40: "40 C", 44: "5 min"}), {}, "one unit"),
        (SERIES, {"bands": [1636, 1900]}, "ask for 1900"),
        (SERIES, {"bands": [1636, 1520], "region": [1700, 1600]}, "1520 lies outside the region"),
        (SERIES, {"region": [1600, 1604]}, "have 2 points"),
        (SERIES, {"pre_transition": [40, 45]}, "has 2 steps"),
        (SERIES, {"perturbations": [1, 2, 3]}, "lists 3"),
        (SERIES.mask(SERIES < 0.01, 0), {"intensity": "transmittance"}, "transmits nothing"),
    ],
)
def test_refusals(tmp_path, table, settings, words):
    assert words in correlate(tmp_path, table, how=refused, **settings)


def test_a_background_is_not_a_spectrum(tmp_path):
    background = str(reference_data("infrared/opus/background.0"))
    assert "single beam" in from_sheet(tmp_path, [[background, "A", 1]], {}, refused)


def test_steps_from_names():
    names = ["28", "T = 28.5 °C", "28,5C_rep2", "5min.3", "-4", "pH 6.5", "30_2", "2 h"]
    expected = [(28, ""), (28.5, "°C"), (28.5, "°C"), (5, "min"), (-4, ""), (6.5, "pH"), (30, ""), (2, "h")]
    assert [parse_step(name) for name in names] == expected
    assert parse_step("2 h").in_unit("min") == 120
    assert parse_step("4.000000000000000000e+01") == (40, "")
    for name in ("sample 3", "1,200 min", "28-30", "24A017"):
        with pytest.raises(Unreadable):
            parse_step(name)


def test_a_band_below_the_baseline_is_said_to_have_no_codistribution(tmp_path):
    dips = in_columns(X, STEPS, 0.5 + ramp(STEPS, events=EVENTS) - ramp(STEPS, events={}))
    result = correlate(tmp_path, dips, bands=[1572, 1616, 1636])
    peaks = result.table("ir", "cross-peaks").set_index(["nu1", "nu2"]).codistribution
    assert peaks[1572, 1636] == 0 and peaks[1572, 1616] > 0
    assert "above its baseline at 1636 cm⁻¹" in result.notes


def test_a_rule_counts_the_replicates_of_the_step_with_fewest(tmp_path):
    first, again = (in_rows(dict.fromkeys("AB", ramp(STEPS, events=EVENTS, noise=1e-5, seed=seed))) for seed in (0, 1))
    step = analysis("ir", "ir-2dcos@1", "s.csv", settings={"bands": list(EVENTS)})
    rules = [rule("ir/first-event", one_of=["1696"], min_replicates=2)]
    result = run(tmp_path, [step], rules, files={"s.csv": pd.concat([first, again[:-1]])})
    assert [result.verdict("ir/first-event", lot=lot) for lot in "AB"] == [CONFORMS, INCONCLUSIVE]
