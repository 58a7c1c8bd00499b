"""The product's library, recalibration, adducts and isotopes. The expected shares are the simulated ones."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.simulators.glycans import STEP, Species, lc_ms_run, mass, with_adducts
from tests.simulators.mzml_writer import document
from tests.support import CONFORMS, INCONCLUSIVE, analysis, reference_data, refused, rule, run

CLEAN = [Species("H3N4F1", 50, 9.35), Species("H4N4F1", 40, 9.7), Species("H5N4F1", 10, 10.05)]
LIBRARY = "glycan\nG0F\nG1F\nG2F\n"
RULES = [rule("g/alpha-gal", "<= 1.0 %"), rule("g/neugc", "<= 1.0 %")]


def short_run(species, **keys):
    return lc_ms_run(species, span=(9.0, 11.0), step=0.05, noise_peaks=5, **keys)


def study(content, library=LIBRARY, version=2, **settings):
    name = "m.csv" if isinstance(content, str) else "r.mzML"
    settings |= {"library": "l.csv"} if library else {}
    step = analysis("g", f"glycan-masses@{version}", name, set={"lot": "A"}, settings=settings)
    return {"analyses": [step], "rules": RULES, "files": {name: content, "l.csv": library or ""}}


def mass_list(*rows):
    return "mass,area\n" + "".join(f"{mass_da:.4f},{area}\n" for mass_da, area in rows)


def test_a_clean_lot_passes_one_percent_only_with_its_library(tmp_path):
    content = short_run(with_adducts(CLEAN, sodium=0.08), error_ppm=-20)
    known = run(tmp_path / "a", **study(content))
    assert known.verdict("g/alpha-gal") == known.verdict("g/neugc") == CONFORMS and not known.record["cautions"]
    assert known.bounds("g/glycan/H5N4F1") == approx((10, 10), abs=0.2)
    assert known.table("g", "recalibration").offset_ppm[0] == approx(-20, abs=0.5)
    assert run(tmp_path / "b", **study(content, None)).bounds("g/alpha-gal") == approx((0, 10), abs=0.2)


@pytest.mark.parametrize(
    ("other", "library", "attribute"),
    [
        (Species("H7N4F1", 3, 10.6), LIBRARY, "alpha-gal"),
        (Species("H5N4F1", 3, 10.6), LIBRARY, "alpha-gal"),
        (Species("H5N4F1", 3, 10.6), "glycan,time_min,half_width_min\nG0F,,\nG1F,,\nG2F,10.05,0.2\n", "alpha-gal"),
        (Species("H4N4F1G1", 3, 10.6), LIBRARY + "G2S1\n", "neugc"),
        (Species("H3N4F1", 3, 10.6, shift_da=21.98194), LIBRARY, "neugc"),
    ],
    ids=["left out", "another isomer", "at another time", "an isobar of a listed one", "an adduct that elutes apart"],
)
def test_what_the_library_does_not_explain_takes_the_pass_away(tmp_path, other, library, attribute):
    result = run(tmp_path, **study(short_run([*CLEAN, other]), library))
    assert result.verdict(f"g/{attribute}") == INCONCLUSIVE and result.bounds(f"g/{attribute}")[1] >= 2.8


def test_a_known_modification_counts_as_its_glycan(tmp_path):
    content = short_run([*CLEAN, Species("H3N4F1", 5, 10.6, shift_da=27.9949)])
    result = run(tmp_path, **study(content, "glycan,modification\nG0F,\nG0F,CO\nG1F,\nG2F,\n"))
    assert result.bounds("g/glycan/H3N4F1") == approx((52.4, 52.4), abs=0.3)


def test_a_glycan_that_elutes_with_another_is_not_hidden_as_its_ammonium_adduct(tmp_path):
    species = [*CLEAN, Species("H5N4F1G1", 8, 10.6), Species("H7N4F1", 3, 10.6)]
    library = "glycan,time_min,half_width_min\nG0F,,\nG1F,,\nG2F,,\nG2F+NGNA,10.6,0.2\n"
    assert run(tmp_path, **study(short_run(species), library)).bounds("g/alpha-gal") == approx((0, 2.7), abs=0.2)


@pytest.mark.parametrize(("carriers", "high"), [(CLEAN, 0), (CLEAN[:1], 2.4)], ids=["recurs", "once"])
def test_an_adduct_that_no_list_names_must_recur(tmp_path, carriers, high):
    iron = [replace(own, percent=own.percent / 20, shift_da=53.9193) for own in carriers]
    assert run(tmp_path, **study(short_run([*CLEAN, *iron]))).bounds("g/neugc") == approx((0, high), abs=0.2)


def test_an_error_that_grows_with_the_mass_is_a_straight_line(tmp_path):
    names = ["H5N2", "H3N3F1", "H3N4F1", "H4N4F1", "H5N4F1", "H5N4F1S1", "H5N4F1S2"]
    rows = [(mass(name) * (1 + (8 + 5 * mass(name) / 1000) * 1e-6), 100) for name in names]
    result = run(tmp_path, **study(mass_list(*rows), None), formats=["html"])
    function = result.table("g", "recalibration").iloc[0]
    assert (function.offset_ppm, function.slope_ppm_per_kda) == approx((8, 5), abs=0.15)
    assert result.value("g/unknown") == 0 and "× M" in result.html


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("picked", ["H5N4F1G1", "H6N4F1G1", "H5N4F1G2", "H5N4G1"])
def test_a_second_isotope_keeps_its_neugc(tmp_path, picked, version):
    content = mass_list((mass("H3N4F1"), 500), (mass("H4N4F1"), 400), (mass(picked) + STEP, 100))
    assert run(tmp_path, **study(content, None, version)).bounds("g/neugc")[1] == 10


def test_an_exact_g2f_is_not_taken_for_an_isotope(tmp_path):
    content = mass_list(*((mass(own.composition), own.percent) for own in CLEAN))
    assert run(tmp_path, **study(content, None)).bounds("g/neugc") == (0, 0)


def test_an_adduct_without_its_glycan_is_not_certain(tmp_path):
    content = mass_list((mass("H3N4F1"), 950), (mass("H7N4F1") + 21.98194, 50))
    assert run(tmp_path, **study(content, None, 1, adducts=["Na"])).bounds("g/alpha-gal") == (0, 5)


def test_an_ion_of_one_charge_with_no_glycans_decimals_is_left_out(tmp_path):
    assert run(tmp_path / "a", **study(short_run(CLEAN, contaminant_mz=1267.99))).verdict("g/neugc") == CONFORMS
    assert run(tmp_path / "b", **study(short_run(CLEAN, contaminant_mz=1267.47))).verdict("g/neugc") == INCONCLUSIVE


def taking_turns(first, second, mark):
    """Two runs as one, scan by scan. `mark` gives a spectrum its function."""
    spectra = []
    for scans in zip(*(own.decode().split("<spectrum ")[1:] for own in (first, second)), strict=True):
        for function, scan in enumerate(scans, 1):
            body = scan.partition("</spectrum>")[0].partition(" ")[2]
            spectra.append(mark(f'<spectrum index="{len(spectra)}" {body}</spectrum>', function))
    return document(spectra)


def in_scan(term):
    return lambda scan, function: scan.replace("<scan>", f"<scan>{term(function)}")


def window(function):
    ends = (("1000501", 400 * function**2), ("1000500", 400 * (function + 1) ** 2))
    terms = "".join(f'<cvParam accession="MS:{accession}" value="{mz}"/>' for accession, mz in ends)
    return f'<cvParam accession="MS:1000616" value="{function}"/><scanWindow>{terms}</scanWindow>'


@pytest.mark.parametrize(
    "mark",
    [
        lambda scan, function: scan.replace('id="', f'id="function={function} '),
        in_scan(lambda function: f'<cvParam accession="MS:1000616" value="{function}"/>'),
        in_scan(lambda function: f'<cvParam accession="MS:1000045" value="{20 * function - 16}"/>'),
    ],
    ids=["function", "preset", "collision energy"],
)
def test_high_energy_scans_are_left_out(tmp_path, mark):
    content = taking_turns(short_run(CLEAN), short_run([Species("H3N3F1", 100, 9.7)]), mark)
    result = run(tmp_path, **study(content, None, 1))
    assert result.value("g/glycan/H3N4F1") == approx(50, abs=0.5) and result.table("g", "runs").other_ms1_scans[0] == 40


def test_functions_that_cover_other_masses_are_refused(tmp_path):
    content = taking_turns(short_run(CLEAN[:1]), short_run(CLEAN[1:]), in_scan(window))
    assert "cover different times or masses" in refused(tmp_path, **study(content))


@pytest.mark.parametrize(
    ("library", "words"),
    [
        ("glycan\nG0F/G1F\n", "is not one glycan"),
        ("glycan,modification\nG0F,formyl\n", "is not a formula"),
        ("glycan,time_min,half_width_min\nG0F,9,1\n", "which cannot be compared with a mass list"),
    ],
)
def test_a_bad_library_is_refused(tmp_path, library, words):
    assert words in refused(tmp_path, **study(mass_list((mass("H3N4F1"), 1)), library))


def test_a_human_glycoprotein_has_no_certain_epitope(tmp_path):
    """Humans make neither α-Gal nor NeuGc."""
    path = reference_data("glycans/glycresoft/AGP_Glycomics_20150930_06.centroid.mzML")
    settings = {"adducts": ["formate"], "tolerance_ppm": 15}
    result = run(tmp_path, [analysis("g", "glycan-masses@2", path, set={"lot": "A"}, settings=settings)])
    assert result.bounds("g/alpha-gal")[0] < 0.05 and result.bounds("g/neugc")[0] < 0.05


def test_a_run_must_cover_the_times_of_its_library(tmp_path):
    library = "glycan,time_min,half_width_min\nG0F,,\nG1F,,\nG2F,,\nG2F+2aGal,12.5,0.2\n"
    assert run(tmp_path, **study(short_run(CLEAN), library)).verdict("g/alpha-gal") == INCONCLUSIVE


def test_a_run_that_stopped_before_the_others_does_not_conform(tmp_path):
    files = {"s.csv": "file,lot\nA.mzML,A\nB.mzML,B\n", "l.csv": LIBRARY, "B.mzML": short_run(CLEAN)}
    files["A.mzML"] = lc_ms_run(CLEAN, span=(9.0, 10.5), step=0.05, noise_peaks=5)
    step = analysis("g", "glycan-masses@2", samples="s.csv", settings={"library": "l.csv"})
    result = run(tmp_path, [step], RULES, files=files)
    assert [result.verdict("g/alpha-gal", lot=lot) for lot in "AB"] == [INCONCLUSIVE, CONFORMS]
