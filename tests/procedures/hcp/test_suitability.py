"""The gates of hcp@2. Each case spoils one thing in lot A, beside a sound reference lot."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from qckit.model.errors import Refusal
from qckit.science.hcp.catalogue import protein_mass_da
from tests.procedures.hcp.studies import PEPTIDE, database, peptides, run, sheet
from tests.support import CONFORMS, FAILS, INCONCLUSIVE, rule

SPIKE = {"method": "spiked-protein", "protein": "S", "fmol": 10}
TOTAL = [rule("hcp/total", "<= 10 ng/mg")]
SOUND = "abcdefghijkl"


def study(folder, table, samples=None, rules=TOTAL, lots=None, **settings):
    if samples is None:
        samples = sheet("r a", ["R", "A"], product_mg=1)
    proteins = {
        "product": database(heavy="abcdefgh"),
        "standards": database(S="ijkl"),
        "database": database(**{"P Vimentin": "mno", "Q Clusterin": "pqr"}),
    }
    settings = {"quantification": SPIKE, **proteins, **settings}
    return run(folder, table, samples, rules, version=2, study={"lots": lots or {"reference": ["R"]}}, **settings)


def runs(**letters):
    return peptides(**{"r": SOUND, "a": SOUND, **letters}).assign(ppm=0.5, rt_min=20.0)


def failed_gates(result):
    return {check["attribute"] for check in result.all("suitability") if check["verdict"] != CONFORMS}


def in_a(table, letters=SOUND, **columns):
    rows = (table["run"] == "a") & table["peptide"].isin([PEPTIDE[letter] for letter in letters])
    return table.assign(**{name: table[name].mask(rows, value) for name, value in columns.items()})


@pytest.mark.parametrize(
    ("table", "gates"),
    [
        (runs(), set()),
        (in_a(runs(), area=10), {"response"}),
        (in_a(runs(), "ijkl", area=1000), {"response"}),
        (in_a(runs(), "abcdefgh", area=1), {"response"}),
        (runs(a="abcdefghij"), {"standard-peptides"}),
        (runs(a="abcijkl"), {"usual-ions"}),
        (runs(r="ijkl", a="ijkl"), {"product-peptides"}),
        (runs(a=SOUND + "wxyz"), {"unassigned"}),
        (in_a(runs(), ppm=-15), {"mass-error"}),
        (in_a(runs(), rt_min=26), {"retention-drift"}),
    ],
)
def test_each_gate_notices_its_own_fault(tmp_path, table, gates):
    result = study(tmp_path, table)
    assert failed_gates(result) == {f"hcp/{gate}" for gate in gates}
    assert result.verdict("hcp/total") == (INCONCLUSIVE if gates else CONFORMS)


def test_failed_injections_do_not_vouch_for_each_other(tmp_path):
    table = peptides(**dict.fromkeys("gwxyz", SOUND))
    table["area"] *= np.where(table["run"] == "g", 1, 1e-4)
    result = study(tmp_path, table, sheet("g w x y z", list("GWXYZ"), product_mg=1), lots={"test": ["*"]})
    assert result.verdict("hcp/total", lot="W") == INCONCLUSIVE


def test_a_report_without_quantities_is_no_reason_to_repeat_a_run(tmp_path):
    table = pd.DataFrame({"R.FileName": "a", "EG.ModifiedSequence": [PEPTIDE[letter] for letter in SOUND]})
    keys = {"samples": sheet("a", product_mg=1), "lots": {"test": ["A"]}}
    assert study(tmp_path / "1", table.assign(**{"FG.MS2PeakArea": 100}), **keys).verdict("hcp/total") == CONFORMS
    with pytest.raises(Refusal, match=r"Export it again with FG\.Quantity"):
        study(tmp_path / "2", table.assign(**{"PEP.Quantity": 100}), **keys)


def test_a_gate_can_be_widened(tmp_path):
    assert study(tmp_path, in_a(runs(), ppm=-15), gates={"mass_error": 20}).verdict("hcp/total") == CONFORMS


def test_unsteady_replicates(tmp_path):
    result = study(tmp_path, in_a(runs(), area=300), sheet("r a", product_mg=1), lots={"test": ["A"]})
    assert result.value("hcp/response-cv") == approx(100 * np.std([100, 300], ddof=1) / 200)
    assert failed_gates(result) == {"hcp/response-cv"}


def test_not_detected_is_judged_at_the_runs_own_limit(tmp_path):
    """The faintest peptide has a tenth of the standard's area: 1 fmol, which is 0.05 ng/mg at 50 kDa."""
    table = in_a(runs(), "a", area=10).query("run == 'a'")
    rules = [rule("hcp/total", "<= 0.10 ng/mg"), rule("hcp/high-risk", "<= 0.01 ng/mg", lod="0.001 ng/mg")]
    result = study(
        tmp_path, table, sheet("a", product_mg=1), [*rules, rule("hcp/protein/Q", "<= 1 ng/mg")], {"test": ["A"]}
    )
    assert result.value("hcp/detection-limit") == approx(0.05)
    assert [result.verdict(one["attribute"]) for one in rules] == [CONFORMS, INCONCLUSIVE]
    own_limit = protein_mass_da(PEPTIDE["p"] + PEPTIDE["q"] + PEPTIDE["r"]) * 1e-6
    assert float(result.one("measurements", attribute="hcp/protein/Q")["high"]) == approx(own_limit)


@pytest.mark.parametrize(("reference", "verdict"), [(SOUND, INCONCLUSIVE), ("ijkl", CONFORMS)])
def test_a_run_of_few_areas_takes_its_limit_from_like_runs_or_says_that_it_cannot(tmp_path, reference, verdict):
    """No peptide is fainter than the standard's: 10 fmol, which is 0.5 ng/mg at 50 kDa."""
    rules = [rule("hcp/high-risk", "<= 0.10 ng/mg", lod="0.01 ng/mg")]
    result = study(tmp_path, runs(r=reference, a="ijkl"), rules=rules, gates={"product_peptides": 0, "usual_ions": 0})
    assert result.verdict("hcp/high-risk") == verdict
    assert ("rests on the `lod`" in str(result.record)) == (verdict == CONFORMS)


def test_a_blind_run_counts_no_proteins(tmp_path):
    rules = [rule("hcp/high-risk-count", "<= 0")]
    result = study(tmp_path, runs(), rules=rules, quantification={"method": "product"})
    assert failed_gates(result) == {"hcp/detection-limit"}
    assert result.verdict("hcp/high-risk-count") == INCONCLUSIVE


@pytest.mark.parametrize(("in_blank", "verdict"), [("", CONFORMS), ("m", CONFORMS), ("mn", INCONCLUSIVE)])
def test_carry_over_in_a_blank(tmp_path, in_blank, verdict):
    samples = sheet("r a b", ["R", "A", "B"], product_mg=[1, 1, None])
    result = study(tmp_path, runs(a=SOUND + "mno", b=in_blank), samples, lots={"reference": ["R"], "blank": ["B"]})
    assert result.verdict("hcp/total") == verdict
    assert "nothing can be concluded" not in result.notes


def test_a_run_without_identifications_is_its_own_samples_problem(tmp_path):
    result = study(tmp_path, runs(), sheet("r a b", ["R", "A", "B"], product_mg=1))
    assert [result.verdict("hcp/total", lot=lot) for lot in "AB"] == [CONFORMS, INCONCLUSIVE]


@pytest.mark.parametrize(("area", "verdict"), [(100, CONFORMS), (1, INCONCLUSIVE)])
def test_a_lot_with_two_conditions_is_compared_only_if_both_are_suitable(tmp_path, area, verdict):
    table = in_a(runs(r=SOUND + "mno", a=SOUND + "mno", b=SOUND + "mno"), area=area)
    samples = sheet("r a b", ["R", "A", "A"], product_mg=1, condition=["5C", "5C", "25C"])
    assert study(tmp_path, table, samples, [rule("hcp/similarity", ">= 0.9")]).verdict("hcp/similarity") == verdict


@pytest.mark.parametrize(("conditions", "verdict"), [(["pool", "pool"], FAILS), (["harvest", "pool"], INCONCLUSIVE)])
def test_a_match_from_another_kind_of_sample_neither_fails_nor_passes(tmp_path, conditions, verdict):
    samples = sheet("r a", condition=conditions, product_mg=1)
    rules = [rule("hcp/high-risk-count", "<= 0", condition="pool")]
    result = study(tmp_path, runs(r=SOUND + "pqr", a=SOUND + "PQR"), samples, rules, {"test": ["A"]})
    assert result.verdict("hcp/high-risk-count") == verdict


def test_each_sample_set_has_its_own_response(tmp_path):
    table = pd.concat([runs(), runs().assign(area=1e4, run=lambda rows: rows["run"] + "2")])
    samples = sheet("r a r2 a2", ["RS", "A", "RS", "B"], product_mg=1, sample_set=["mon", "mon", "tue", "tue"])
    keys = {"lots": {"control": ["RS"]}, "suitability": [rule("hcp/count", "<= 5", on="control")]}
    settings = {"standards": database(S="ijkl"), "database": database(P="abcdefgh"), "quantification": SPIKE}
    result = run(tmp_path, table, samples, TOTAL, version=2, study=keys, **settings)
    assert [result.value("hcp/response", lot=lot) for lot in "AB"] == [100, 100]
    assert result.record["verdict"] == CONFORMS


def test_protein_areas_without_the_product_that_other_runs_show(tmp_path):
    table = pd.DataFrame({"run": ["r", "r", "a"], "protein": ["heavy", "S", "S"], "area": 100})
    assert failed_gates(study(tmp_path, table)) == {"hcp/response"}
