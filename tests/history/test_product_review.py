import statistics
from datetime import date
from itertools import pairwise

import pandas as pd
import pytest

import qckit
from tests.audit.actions import dispose, record_status, replay_record, resolve, review_product, sign_record
from tests.audit.lab import APPROVER, AUTHOR, REVIEWER, text_of
from tests.simulators import history
from tests.support import ROOT

FAILED, RETESTED = map(history.lot_name, (history.FAILED_LOT, history.RETESTED_LOT))


@pytest.fixture
def two_years(staffed):
    folder = qckit.init_study(staffed.folder / "study", "product-history").parent
    first = qckit.run_study(folder, formats=["json"]).record.id
    qckit.run_study(folder / "stability.toml", formats=["json"])
    resolve(first, "invalid", "Expired standard", REVIEWER, lot=RETESTED, investigation="OOS-2")
    resolve(first, "confirmed", "No laboratory error", REVIEWER, lot=FAILED)
    dispose(first, FAILED, "rejected", APPROVER)
    return staffed


def table(written, id, name=None):
    return pd.read_csv(written.folder / "tables" / id / f"{name or id}.csv", dtype=str)


def test_the_example_holds_what_its_simulator_gives():
    files = [
        (ROOT / "examples/product-history" / name).read_text(encoding="utf-8")
        for name in ("release.csv", "stability.csv")
    ]
    assert tuple(files) == history.tables()


def test_it_has_every_lot_failure_and_figure_and_can_be_signed_and_replayed(two_years):
    written = review_product("examplimab")
    summary = dict(table(written, "summary").to_numpy())
    assert summary["Lots first tested"] == "48: 47 without a disposition, 1 rejected"
    assert summary["Share of failures invalidated"] == "1 of 2 (50 %)"
    assert list(table(written, "failures")["Lot"]) == [FAILED, RETESTED] and len(table(written, "stability")) == 5

    results = pd.read_csv(ROOT / "examples/product-history/release.csv").query("attribute == 'HMW' and lot != @FAILED")
    values = list(results["value"].astype(float))
    sigma = statistics.mean(abs(a - b) for a, b in pairwise(values)) / 1.128
    room = 2.0 - statistics.mean(values)
    row = table(written, "trends", "capability").set_index("Test").loc["HMW (%)"]
    expected = (room / 3 / sigma, room / 3 / statistics.stdev(values))
    assert (float(row["Cpk"]), float(row["Ppk"])) == pytest.approx(expected, abs=0.005)
    assert FAILED in row["Beyond the control limits"]
    assert "62 %" not in set(table(written, "trends", "results")["result"])

    id = record_status()[-1].record
    assert "Example Author" in text_of(sign_record(id, "authored", AUTHOR, formats=("html",)))
    two_years.run("LATER,a,1,%", product={"name": "Examplimab"})
    assert replay_record(id) == [] and two_years.damage() == ""


def test_the_period_goes_by_the_dates_of_the_tests(two_years):
    written = review_product("Examplimab", since=date(2025, 1, 1), until=date(2025, 12, 31))
    assert {lot[:2] for lot in table(written, "lots")["Lot"]} == {"25"}
    assert list(table(written, "failures")["Lot"]) == [RETESTED]
    assert "24B001" in set(table(written, "stability")["Lot"])
    with pytest.raises(qckit.Refusal, match='Did you mean "Examplimab"'):
        review_product("Examplimap")
