"""A product across its lots, and two groups of lots compared."""

import io
import zipfile

import openpyxl
import pytest

import qckit
from qckit.api.connection import call
from qckit.model.people import Credentials
from qckit.model.record import read_record
from qckit.services import comparison, lots, product_trends, products, replay, signing
from qckit.services.requests import Nothing, OfRecord
from tests.audit.lab import APPROVER, AUTHOR, HEAD, REVIEWER
from tests.support import rule
from tests.web.pages import Person, words
from tests.web.sites import INSPECTOR, application

# Their mean is 1.1 and their moving range 0.2, so the control limits are 1.1 ± 3 × 0.2 / 1.128.
STEADY = " ".join(f"R{number:02},a,{('1.0', '1.2')[number % 2]},%" for number in range(12))
REFERENCE = comparison.LotGroup("Before", tuple(f"R{number:02}" for number in range(12)))


def product_of(result):
    return result.record["product"]


def compare(lab, product, *test):
    asked = comparison.ComparisonRequest(product, REFERENCE, comparison.LotGroup("After", test), formats=())
    return read_record(call(lab.store, comparison.compare_lots, asked).files["record.json"])


def test_a_failed_lot_is_shown_and_sets_no_limit_and_an_invalid_one_is_gone(people):
    product = product_of(people.run(STEADY))
    people.run("F,a,2.6,%")
    people.invalidate(people.run("I,a,3.7,%"))
    (series,) = call(people.store, product_trends.product_trends, product_trends.TrendsRequest(product)).series
    assert [float(end) for end in series.control_limits] == pytest.approx([0.5681, 1.6319], abs=1e-4)
    assert [(one.lot, one.is_signal) for one in series.points if one.misses_limit] == [("F", True)]

    inspector = Person(application(people.store), INSPECTOR)
    page = inspector.read(f"/product?name={product}")
    assert "F: 2.6 %, does not conform" in page and "3.7 %" not in page
    sheet = openpyxl.load_workbook(io.BytesIO(inspector.get(f"/product?name={product}&xlsx=lots").data)).active
    assert [(row[0], row[3]) for row in sheet.values][:2] == [("Lot", "a (%)"), ("F", 2.6)]
    assert "Make the" not in inspector.read(f"/product/compare?name={product}")


def test_a_result_that_was_not_detected_is_drawn_and_no_limits_are_set_without_it(people):
    product = product_of(people.run(f"{STEADY} N,a,ND,%", rules=[rule("qc/a", "<= 2.0 %", lod="0.1")]))
    (series,) = call(people.store, product_trends.product_trends, product_trends.TrendsRequest(product)).series
    assert [one.lot for one in series.points][-1] == "N" and not series.control_limits
    assert ">ND</text>" in Person(application(people.store), AUTHOR).read(f"/product?name={product}")


def test_a_last_result_without_a_unit_leaves_the_other_lots_in_the_trend(people):
    product = product_of(people.run(STEADY))
    people.run("N,a,ND,", rules=[rule("qc/a", "<= 2.0 %", lod="0.1")])
    (series,) = call(people.store, product_trends.product_trends, product_trends.TrendsRequest(product)).series
    assert len(series.points) == 13


def test_stability_starts_at_the_result_at_release(people):
    product = product_of(people.run("A,a,1.0,%"))
    people.run("A,a,1.4,%,5C,6M A,a,2.5,%,5C,1Y", head=f"{HEAD},condition,time", spec={"id": "T", "stage": "stability"})
    (series,) = call(people.store, product_trends.product_stability, product_trends.TrendsRequest(product))
    assert [(one.months, one.misses_limit) for one in series.points] == [(0, False), (6, False), (12, True)]
    assert "A: 2.5 % at 12 months" in Person(application(people.store), AUTHOR).read(
        f"/product/stability?name={product}"
    )


def test_every_product_is_listed(people):
    for number, name in enumerate(("b", "a", "B", "c", "a")):
        people.run(f"L{number},a,1.0,%", product={"name": name})
    found = call(people.store, products.list_products, Nothing())
    assert [(one.name, one.records) for one in found] == [("a", 2), ("b", 2), ("c", 1)]


def test_a_comparison_replays_and_exports_and_leaves_every_lot_as_it_was(people):
    product = product_of(people.run(f"{STEADY} T1,a,1.1,% T2,a,1.9,%"))
    before = call(people.store, lots.store_status, lots.StatusRequest()).lots
    # The reference lots' SD is 0.104, so their range ends at 1.41.
    assert compare(people, product, "T1").verdict == "conforms"
    record = compare(people, product, "T1", "T2")
    assert record.verdict == "does-not-conform" and not record.provenance.new_store
    assert call(people.store, lots.store_status, lots.StatusRequest()).lots == before
    assert people.run("T2,a,1.9,%").record["verdict"] == "conforms"
    assert call(people.store, replay.replay_record, OfRecord(record.id)).differences == []

    for meaning, by in (("authored", AUTHOR), ("reviewed", REVIEWER), ("approved", APPROVER)):
        call(people.store, signing.sign_record, signing.SignRequest(record.id, meaning, Credentials(*by), ()))
    bundle = Person(application(people.store), INSPECTOR).post("/trail/export", record=record.id).data
    assert b"T2,qc/a,1.9 %" in zipfile.ZipFile(io.BytesIO(bundle)).read("inputs/sources.csv")
    (path := people.folder / "bundle.zip").write_bytes(bundle)
    assert qckit.audit_verify(path).damage == [] and people.damage() == ""


def test_no_comparison_passes_for_want_of_a_result(people):
    product = product_of(people.run(STEADY))
    people.run("W,a,1.1,%,1 W,a,TNTC,%,2", [rule("qc/a", "<= 2.0 %", fails_on=["TNTC"])], head=f"{HEAD},replicate")
    people.run("B,a,<1.9,% O,b,1.1,% T,a,1.1,%")
    for lot in ("W", "B", "O"):
        assert compare(people, product, "T", lot).verdict != "conforms", lot


def test_a_comparison_says_what_is_wrong_with_its_groups(people):
    product = product_of(people.run(STEADY))
    author = Person(application(people.store), AUTHOR)
    form = {"reference_name": "A", "test_name": "B", "reviews": "min-max@1", "lot:R00": "reference"}
    for more, cause in (
        ({}, "has no lots"),
        ({"lot:X": "test"}, "no valid result"),
        ({"lot:r00": "test"}, "in both groups"),
        ({"lot:R01": "test", "test_name": "a"}, "or the same"),
    ):
        assert cause in words(author.post(f"/product/compare?name={product}", form | more))


def test_a_product_review_does_not_claim_that_nothing_failed(people, monkeypatch):
    monkeypatch.setattr("qckit.services.product_review.check_formats", lambda formats: [])
    address = f"/product/review?name={product_of(people.run('2.6'))}"
    author = Person(application(people.store), AUTHOR)
    record = author.post(address).location
    assert "Failed or open" not in author.read(record) and record in author.read(address)
