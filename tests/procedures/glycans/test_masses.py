import pytest
from pytest import approx

from qckit.science.glycans.masses import glycan_mass_da
from qckit.science.glycans.structure import Composition
from tests.support import INCONCLUSIVE, ROOT, analysis, refused, rule, run


def study(rows, header="mass,abundance", **settings):
    table = f"lot,{header}\n" + "".join(f"A,{row}\n" for row in rows.split())
    return {"analyses": [analysis("g", "glycan-masses@1", "m.csv", settings=settings)], "files": {"m.csv": table}}


def candidates(result):
    return result.table("g", "assignments").groupby("mass").composition.agg(lambda own: set(own.dropna())).to_dict()


# Shifts as LaCyTools and GlyCombo have them.
@pytest.mark.parametrize(
    ("label", "shift"),
    [
        *(("free", 0), ("reduced", 2.01565), ("2-AB", 120.06875), ("2-AA", 121.05276), ("procainamide", 219.17355)),
        *(("RapiFluor-MS", 311.17461), ("InstantPC", 261.14773)),
    ],
)
def test_label_shifts(label, shift):
    assert glycan_mass_da(Composition(3, 4, 1), label) == approx(1462.5444 + shift, abs=1e-4)


def test_permethylation_adds_six_methyls_to_neugc():
    residues = 5 * 204.0998 + 4 * 245.1263 + 174.0892 + 361.1737 + 391.1842
    assert glycan_mass_da(Composition(5, 4, 1, 1, 1), "permethylated") == approx(residues + 46.0419, abs=1e-3)
    assert glycan_mass_da(Composition(5, 4, 1, 1, 1), "reduced-permethylated") == approx(residues + 62.0732, abs=1e-3)


@pytest.mark.parametrize(
    ("hybrids", "bounds"),
    [("conventional", [25.9, 40.6, 9.0, 12.1, 28.6, 41.9]), ("any", [1.2, 40.6, 0.8, 12.1, 2.5, 41.9])],
)
def test_the_published_masses_against_an_independent_enumeration(tmp_path, hybrids, bounds):
    path = ROOT / "examples/cetuximab-masses/masses.csv"
    result = run(tmp_path, [analysis("g", "glycan-masses@1", path, set={"lot": "A"}, settings={"hybrids": hybrids})])
    found = [end for name in ("alpha-gal", "neugc", "immunogenic") for end in result.bounds(f"g/{name}")]
    # That enumeration corrects the misprinted 1890.758, which has no α-Gal. Unassigned, its 0.2 % may have.
    found[1] -= 0.2
    assert found == approx(bounds, abs=0.05)
    assert candidates(result)[1890.758] == set()


def test_every_isobar_is_kept_and_what_fits_nothing_is_unknown(tmp_path):
    result = run(tmp_path, **study("1462.5444,85 2093.7404,10 1500.0,5"))
    assert candidates(result) == {1462.5444: {"H3N4F1"}, 2093.7404: {"H5N4F1G1", "H6N4S1"}, 1500.0: set()}
    assert result.bounds("g/neugc") == result.bounds("g/alpha-gal") == (0, 15)
    assert result.bounds("g/immunogenic") == (10, 15)
    assert result.bounds("g/glycan/H5N4F1G1") == (0, 10) and result.value("g/glycan/H3N4F1") == 85


def test_the_ammonium_trap_is_named_and_never_settled_by_the_smaller_error(tmp_path):
    plain = run(tmp_path / "a", **study("1462.5444,90 2110.762,10"))
    assert plain.value("g/alpha-gal") == 10 and "ammonium" in plain.notes
    assert "H5N4F1G1" in plain.table("g", "assignments").ammonium[1]
    both = run(tmp_path / "b", **study("1462.5444,90 2110.762,10", adducts=["H", "NH4"]))
    assert candidates(both)[2110.762] == {"H7N4F1", "H5N4F1G1", "H6N4S1"}
    assert both.bounds("g/alpha-gal") == both.bounds("g/neugc") == (0, 10)


@pytest.mark.parametrize(
    ("row", "settings", "composition"),
    [
        ("1211.97245,2", {"label": "RapiFluor-MS"}, "H7N4F1"),
        ("958.6629,-3", {}, "H6N5S3"),
        ("958.6629,3-", {}, "H6N5S3"),
        ("958.6629,3", {"polarity": "negative"}, "H6N5S3"),
        ("1485.5337,1", {"adducts": ["Na"]}, "H3N4F1"),
        ("743.2705,2+", {"adducts": ["H", "Na"]}, "H3N4F1"),
        ("1835.9249,1", {"label": "permethylated", "adducts": ["Na"]}, "H3N4F1"),
        ("1507.5426,-1", {"adducts": ["formate"]}, "H3N4F1"),
    ],
)
def test_mz_and_charge(tmp_path, row, settings, composition):
    result = run(tmp_path, **study(f"{row},100", "m/z,z,intensity", tolerance_ppm=3, **settings))
    assert list(result.table("g", "assignments").composition) == [composition]


def test_protons_stay_possible_beside_the_named_adducts(tmp_path):
    result = run(tmp_path, **study("1463.5517,1,90 2111.7693,1,10", "mz,charge,abundance", adducts=["NH4"]))
    assert result.bounds("g/alpha-gal") == result.bounds("g/neugc") == (0, 10)
    assert set(result.table("g", "assignments").composition) == {"H3N4F1", "H7N4F1", "H5N4F1G1", "H6N4S1"}


def test_each_glycan_may_stand_once_for_each_adduct(tmp_path):
    rows = "1463.5517,1,50 1485.5337,1,30 2111.7630,1,15 2133.7450,1,5"
    assert run(tmp_path, **study(rows, "mz,charge,abundance", adducts=["Na"])).value("g/alpha-gal") == 20


def test_neutral_masses_may_come_with_their_charges(tmp_path):
    result = run(tmp_path, **study("1462.5444,2,90 2110.7557,2,10", "mass,charge,abundance"))
    assert result.value("g/alpha-gal") == 10


def test_narrower_building_blocks_are_a_caution(tmp_path):
    result = run(tmp_path, **study("2077.7455,100", building_blocks={"NeuGc": 0}))
    assert result.value("g/neugc") == 0 and "ruled out by this setting" in result.notes


@pytest.mark.parametrize("rows", ["1773.7190,100", "1462.5444,100 2400.8307,", "1462.5444,0"])
def test_a_wrong_label_a_blank_or_no_signal_never_conforms(tmp_path, rows):
    result = run(tmp_path, rules=[rule("g/neugc", "<= 1 %")], formats=["html"], **study(rows))
    assert result.verdict("g/neugc") == INCONCLUSIVE


@pytest.mark.parametrize(
    ("rows", "header", "words"),
    [
        ("1462.5444,90 ,10", "mass,abundance", "row 3: it has no mass"),
        ("1462.5444,90 heavy,10", "mass,abundance", "heavy"),
        ("1462.5444,90 1624.5973,some", "mass,abundance", "not a number"),
        ("1462.5444,100", "weight,abundance", "no column of masses"),
        ("732.2795,100", "mz,abundance", "it has no charge"),
        ("732.2795,2,89 813.3059,2,1 1056.3851,2,10", "mass,charge,abundance", "look like m/z"),
        ("732.2795,0,100", "mz,charge,abundance", "not a charge"),
        ("1462.544,450 1624.597,50 1462.545,400 1624.598,100", "mass,abundance", "pasted together"),
    ],
)
def test_refusals(tmp_path, rows, header, words):
    assert words in refused(tmp_path, **study(rows, header))


@pytest.mark.parametrize(
    ("rows", "header"),
    [
        ("A,1462.5444,6000|A,1624.5973,3000|Total,,9000", "area"),
        ("A,1462.5444,6000|A,1624.5973,3000|A,Total area,9001", "area"),
        ("A,1462.5444,60.0|A,1624.5973,40.0|Total,,100.0", "% area"),
        ("A,1462.5444,6.13E+07|A,1624.5973,3.07E+07|Sum,,9.21E+07", "area"),
        ("A,1462.5444,60|A,1624.5973,30|Total,,90|B,1462.5444,50|B,1624.5973,30|Total,,80|Grand Total,,170", "area"),
    ],
)
def test_a_list_that_meets_its_total_is_quiet(tmp_path, rows, header):
    table = f"lot,mass,{header}|{rows}|".replace("|", "\n")
    result = run(tmp_path, analyses=[analysis("g", "glycan-masses@1", "m.csv")], files={"m.csv": table})
    assert not [caution for caution in result.record["cautions"] if "m.csv" in caution]
    assert result.bounds("g/glycan/H3N4F1", lot="A")[0] == pytest.approx(60 if "%" in header else 66.7, abs=0.1)


def test_a_list_that_falls_short_of_its_total_is_refused(tmp_path):
    def listing(total):
        table = f"lot,mass,area\nA,1462.5444,6000\nA,1624.5973,3000\nTotal,,{total}\n"
        return {"analyses": [analysis("g", "glycan-masses@1", "m.csv")], "files": {"m.csv": table}}

    assert "sum to 9000, but their total is 9030" in str(refused(tmp_path / "one small row", **listing(9030)))
    assert "sum to 9000, but their total is 10000" in str(refused(tmp_path / "short", **listing(10000)))
