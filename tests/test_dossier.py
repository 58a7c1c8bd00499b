import numpy as np
import pytest

import qckit
from qckit import procedures
from tests.simulators.dossier import CHARACTERISED, PLANTED, PLANTED_PERCENT, true_values
from tests.support import FAILS, ROOT, Result

DOSSIER = ROOT / "examples/dossier"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dossier")
    return Result(qckit.run_study(DOSSIER, out=folder / "out", store=folder / "store", formats=["html"]))


def test_it_uses_the_newest_version_of_each_of_its_procedures(result):
    used = {section["procedure"] for section in result.record["sections"]} - {"calculation"}
    newest = {name.partition("@")[0]: name for name in sorted(procedures.names())}
    assert len(used) == 17 and used <= set(newest.values())


def test_the_planted_problem_is_the_only_one_and_leads_the_report(result):
    exceptions = [j for j in result.record["judgements"] if j["verdict"] != "conforms"]
    assert [(j["lot"], j["attribute"], j["verdict"]) for j in exceptions] == [
        (PLANTED, "map/deamidation/HC:N387", FAILS)
    ]
    assert float(exceptions[0]["reported"]) == pytest.approx(PLANTED_PERCENT, abs=0.5)
    assert {f["verdict"] for f in result.record["findings"]} == {"conforms", "not-judged"}
    assert {f["review"] for f in result.record["findings"] if f["alert"]} == {"history"}
    assert result.record["cautions"] == [] and {c["verdict"] for c in result.record["suitability"]} == {"conforms"}
    summary = result.html.partition('<section id="summary">')[2].partition("</section>")[0]
    assert "Does not conform" in summary and "Deamidation, Fc N387" in summary


def test_sections_with_room_for_few_samples_show_the_failed_lot(result):
    blocks = {section["id"]: section["blocks"] for section in result.record["sections"]}
    (listing,) = [block for block in blocks["map"] if block.get("title") == "Results by sample"]
    assert sum(PLANTED in header for header in listing["headers"]) == 2
    assert any(PLANTED in block.get("title", "") for block in blocks["glycans"])
    assert any(block.get("text") == PLANTED for block in blocks["unfolding"])


def test_three_methods_hold_the_true_glycan_epitopes(result):
    truth = true_values(np.random.default_rng(1)).loc[CHARACTERISED]
    for method in ("glycans", "glycan-ms", "glycan-nmr"):
        for attribute, glycan in (("alpha-gal", "FA2G2Ga2"), ("neugc", "FA2G2Sg1")):
            low, high = result.bounds(f"{method}/{attribute}", lot=CHARACTERISED)
            assert low - 0.2 <= truth[glycan] <= high + 0.2
