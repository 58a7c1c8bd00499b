import statistics

import openpyxl
import pytest
from pytest import approx

from tests.procedures.reviewing.studies import courses, review
from tests.support import analysis, rule, run

VALUES = {"US": [99, 100, 101, 100, 98, 102], "EU": [101, 100, 102, 101, 99, 103], "=B": [110, 111, 109, "<5"]}


@pytest.fixture(scope="module")
def three_way(tmp_path_factory):
    rows = [f"{group}{n},=1+1,{value}\n" for group, own in VALUES.items() for n, value in enumerate(own)]
    pairs = {"bridge": ("US", "EU"), "ours": ("US", "=B")}
    reviews = [
        review("quality-range@2", id, min_reference_lots=6) | {"reference": reference, "test": test}
        for id, (reference, test) in pairs.items()
    ]
    study = {"reviews": reviews, "groups": {name: [f"{name}*"] for name in VALUES}, "formats": ["html"]}
    files = {"r.csv": "lot,attribute,value\n" + "".join(rows)}
    return run(tmp_path_factory.mktemp("three"), [analysis("qc", "results@1", "r.csv")], files=files, **study)


def part(result, id):
    return result.html.partition(f'<section id="{id}">')[2].partition("</section>")[0]


def test_the_first_page_has_one_overview_and_the_report_ends_with_the_summary(three_way):
    assert "EU against US" in part(three_way, "summary") and "=B against US" in part(three_way, "summary")
    assert "Against US: 90 % of lots from" in part(three_way, "submission") and "EU5" in part(three_way, "submission")


def test_the_workbook_holds_each_group_once_and_every_lot(three_way):
    workbook = openpyxl.load_workbook(three_way.run.folder / "comparability.xlsx")
    rows = {row[3]: row for row in workbook["Summary"].iter_rows(min_row=2, values_only=True)}
    assert workbook["Summary"].max_row == 4
    assert rows["EU"][4:9] == approx((6, 101, statistics.stdev(VALUES["EU"]), 99, 103))
    assert (*rows["=B"][4:9], rows["=B"][12]) == (4, None, None, "<5", 111, "Outside")
    lots = [(row[0], row[6]) for row in workbook["Lots qc"].iter_rows(min_row=2, values_only=True)]
    assert lots == [(group, value) for group, own in VALUES.items() for value in own]
    assert {cell.data_type for sheet in workbook for row in sheet.iter_rows() for cell in row} == {"s", "n"}


def test_the_first_page_states_the_shelf_life(tmp_path):
    table = courses({lot: [0.8, 0.93, 1.03, 1.17, 1.27] for lot in "ABC"})
    study = {"reviews": [review("shelf-life@2", claimed=18, extrapolation="refrigerated")], "formats": ["html"]}
    result = run(
        tmp_path, [analysis("qc", "results@1", "r.csv")], [rule("qc/a", "<= 2.0")], files={"r.csv": table}, **study
    )
    assert "a shelf life of 18 months" in part(result, "summary") and "extrapolated" in part(result, "summary")
    assert not (result.run.folder / "comparability.xlsx").exists()
