"""Version 2: one verdict on identity, and no result from spectra that could not have seen a failure."""

import numpy as np
import pandas as pd
import pytest

from tests.simulators.fingerprints import EXAMPLE, chains_of, digest, spots
from tests.support import CONFORMS, FAILS, INCONCLUSIVE, analysis, reference_data, rule, run

RITUXIMAB = digest(chains_of("rituximab"))
CETUXIMAB = digest(chains_of("cetuximab"))
NISTMAB = digest(chains_of("nistmab"))
OTHERS = {"other_products": EXAMPLE / "other-products.fasta"}
IDENTITY = rule("pmf/identity", one_of=["match"])
WEAKER = [rule("pmf/coverage", ">= 20 %"), rule("pmf/specific-peptides", ">= 1 peptides")]
FEW_NEW = rule("pmf/new", "<= 8 peaks")
REFERENCE = {"reference": ["R*"]}


def release(folder, samples, rules, settings=OTHERS, sequences=EXAMPLE / "rituximab.fasta", **study):
    step = analysis("pmf", "fingerprint@2", "p.csv", settings=settings)
    product = {"sequences": sequences} if sequences else None
    return run(folder, [step], rules, files={"p.csv": pd.concat(samples)}, product=product, **study)


def test_a_single_lot_conforms_on_its_own_evidence_and_its_peptides_are_listed(tmp_path):
    result = release(tmp_path, [spots(RITUXIMAB, "A")], [IDENTITY, *WEAKER], formats=["html"])
    assert (result.run.verdict, result.record["cautions"]) == (CONFORMS, [])
    peptides = result.table("pmf", "identity-peptides")
    # Residues 24 to 38 of the heavy chain hold its first CDR.
    assert peptides.query("sequence == 'ASGYTFTSYNMHWVK'")[["start", "end"]].to_numpy().tolist() == [[24, 38]]
    assert "ASGYTFTSYNMHWVK" in result.html and "FNWYVDGVEVHNAK" not in set(peptides.sequence)


def test_failed_spots_do_not_vouch_for_each_other(tmp_path):
    weak = [spots(RITUXIMAB, f"W{n}").assign(intensity=lambda own: own["intensity"] / 10_000) for n in range(5)]
    result = release(tmp_path, [spots(RITUXIMAB, "A"), *weak], [IDENTITY])
    assert [result.verdict("pmf/identity", lot=lot) for lot in ("A", "W0")] == [CONFORMS, INCONCLUSIVE]


def test_chains_under_uniprot_headers_are_one_other_product(tmp_path):
    chains = zip(("hc", "lc"), chains_of("cetuximab"), strict=True)
    (tmp_path / "o.fasta").write_text("".join(f">sp|cet_{name}|cet_{name}\n{chain}\n" for name, chain in chains))
    result = release(tmp_path, [spots(RITUXIMAB | CETUXIMAB, "A")], [IDENTITY], {"other_products": "o.fasta"})
    assert set(result.table("pmf", "identity-peptides")["product"]) == {"testimab", "cet"}


@pytest.mark.parametrize(
    ("heights", "word", "named"),
    [
        (CETUXIMAB, "mismatch", "cetuximab"),
        (RITUXIMAB | CETUXIMAB, "mixture", "cetuximab"),
        (RITUXIMAB | NISTMAB, "mixture", "nistmab"),
    ],
)
def test_another_product_and_a_mixture_fail_identity_and_pass_nothing_weaker(tmp_path, heights, word, named):
    rules = [IDENTITY, *WEAKER, rule("pmf/conserved", ">= 20 %"), rule("pmf/lost", "<= 50 peaks")]
    result = release(tmp_path, [spots(RITUXIMAB, "R"), spots(heights, "A")], rules, lots=REFERENCE)
    assert result.one("judgements", attribute="pmf/identity")["reported"] == word
    assert result.verdict("pmf/identity") == FAILS and not result.all("judgements", verdict=CONFORMS)
    assert set(result.table("pmf", "identity-peptides").query("lot == 'A'")["product"]) - {"testimab"} == {named}


def test_one_spot_of_another_product_among_five_leaves_identity_open(tmp_path):
    samples = [spots(RITUXIMAB, "A", replicates=4), spots(RITUXIMAB | CETUXIMAB, "A", replicates=1).assign(replicate=5)]
    judgement = release(tmp_path, samples, [IDENTITY]).one("judgements")
    assert judgement["verdict"] == INCONCLUSIVE and "cetuximab" in judgement["why"]


def test_peaks_of_a_polymer_are_no_sign_of_a_digest(tmp_path):
    ladder = {647.35 + 44.0262 * rung: 5000 for rung in range(14)}
    samples = [spots(ladder, "A", replicates=5, time=time) for time in (0, 6)]
    assert release(tmp_path, samples, [rule("pmf/conserved", ">= 50 %")], {}, None).run.verdict == INCONCLUSIVE


@pytest.mark.parametrize("settings", [{}, OTHERS], ids=["none-named", "others-named"])
def test_an_antibody_that_nobody_named_does_not_pass(tmp_path, settings):
    """Trastuzumab and bevacizumab share frameworks of their variable domains, which neither named product has."""
    folder = reference_data("fingerprints/sequences")
    digests = {}
    for name in ("trastuzumab", "bevacizumab"):
        entries = (folder / f"{name}.fasta").read_text().split(">")[1:]
        digests[name] = digest(["".join(entry.split("\n")[1:]) for entry in entries])
    samples = [spots(heights, f"{name}-{n}") for name, heights in digests.items() for n in range(5)]
    result = release(tmp_path, samples, WEAKER[: 1 + bool(settings)], settings, folder / "trastuzumab.fasta")
    passed = {judgement["lot"] for judgement in result.all("judgements", verdict=CONFORMS)}
    assert passed == {f"trastuzumab-{n}" for n in range(5)}


@pytest.mark.parametrize("sequences", [None, EXAMPLE / "rituximab.fasta"])
@pytest.mark.parametrize("highest_mz", [850, 1500])
def test_a_spectrum_that_is_cut_short_cannot_show_that_nothing_is_new(tmp_path, sequences, highest_mz):
    samples = [spots(RITUXIMAB, "R"), spots(RITUXIMAB, "A").query(f"mz < {highest_mz}"), spots(RITUXIMAB, "B")]
    result = release(tmp_path, samples, [FEW_NEW], {}, sequences, lots=REFERENCE)
    assert [result.verdict("pmf/new", lot=lot) for lot in "AB"] == [INCONCLUSIVE, CONFORMS]


@pytest.mark.parametrize("also", [[], ["R2"]])
def test_nothing_is_compared_with_an_unsuitable_reference(tmp_path, also):
    failed = spots(RITUXIMAB, "R1").query("mz < 850")
    samples = [failed, spots(RITUXIMAB, "A"), *(spots(RITUXIMAB, lot) for lot in also)]
    result = release(tmp_path, samples, [rule("pmf/conserved", ">= 70 %"), FEW_NEW], lots=REFERENCE)
    assert {judgement["verdict"] for judgement in result.record["judgements"]} == {CONFORMS if also else INCONCLUSIVE}
    assert (result.run.folder / "tables/pmf/reference-peaks.csv").exists() == bool(also)


def test_a_common_mass_error_near_the_tolerance_is_unsuitable(tmp_path):
    peaks = [{"lot": "A", "mz": mz * (1 + 45e-6), "intensity": height} for mz, height in RITUXIMAB.items()]
    result = release(tmp_path, [pd.DataFrame(peaks)], [IDENTITY])
    assert result.value("pmf/mass-error") == pytest.approx(45, abs=0.5) and result.run.verdict == INCONCLUSIVE


@pytest.mark.parametrize(("share", "is_large"), [(0.8, True), (0.06, False)])
def test_a_large_new_unassigned_peak_is_on_the_first_page(tmp_path, share, is_large):
    impure = RITUXIMAB | {1533.333: share * max(RITUXIMAB.values())}
    result = release(tmp_path, [spots(RITUXIMAB, "R"), spots(impure, "A")], [IDENTITY], lots=REFERENCE)
    assert ["m/z 1533.3" in caution for caution in result.record["cautions"]] == [True] * is_large
    assert result.value("pmf/largest-new", lot="A") == pytest.approx(100 * share, rel=0.6)


def test_a_small_peak_of_the_reference_that_has_grown_large_is_pointed_out_too(tmp_path):
    samples = [spots(RITUXIMAB | {1533.333: height}, lot) for lot, height in (("R", 1500), ("A", 40_000))]
    assert "m/z 1533.3" in release(tmp_path, samples, [IDENTITY], lots=REFERENCE).record["cautions"][0]


@pytest.mark.parametrize("calibrate", ["none", "product"])
@pytest.mark.parametrize(("share", "verdict"), [(0, CONFORMS), (0.3, INCONCLUSIVE)])
def test_a_blank_may_be_empty_but_must_not_hold_the_product(tmp_path, calibrate, share, verdict):
    blank = spots({mz: share * height for mz, height in RITUXIMAB.items()}, "BL1", replicates=2)
    empty = pd.DataFrame({"lot": ["BL2"], "replicate": 1, "mz": np.nan, "intensity": np.nan})
    settings = OTHERS | {"calibrate": calibrate}
    samples = [spots(RITUXIMAB, "A"), blank, empty]
    result = release(tmp_path, samples, [IDENTITY], settings, lots={"blank": ["BL*"]})
    assert (result.run.verdict, result.record["cautions"]) == (verdict, [])


def test_each_set_is_compared_with_its_own_standard(tmp_path):
    samples = [spots(RITUXIMAB, lot, sample_set=day) for lot, day in (("RS", "mon"), ("A", "mon"), ("B", "tue"))]
    samples.append(spots(CETUXIMAB, "RS", sample_set="tue"))
    study = {"lots": {"control": ["RS"]}, "suitability": [rule("pmf/coverage", ">= 20 %", on="control")]}
    result = release(tmp_path, samples, [IDENTITY, rule("pmf/conserved", ">= 70 %")], formats=["html"], **study)
    assert [lot["verdict"] for lot in result.all("lots", role="test")] == [CONFORMS, INCONCLUSIVE]
    assert result.verdict("pmf/identity", lot="B") == INCONCLUSIVE


def test_a_mixture_with_an_unnamed_antibody_meets_coverage_and_the_report_says_what_would_show_it(tmp_path):
    samples = [spots(RITUXIMAB, "R"), spots(RITUXIMAB | CETUXIMAB, "A")]
    result = release(tmp_path, samples, [WEAKER[0], FEW_NEW], {}, lots=REFERENCE, formats=["html"])
    assert (result.verdict("pmf/coverage"), result.verdict("pmf/new")) == (CONFORMS, FAILS)
    assert "cannot show a mixture with a protein that the study does not name" in result.html
