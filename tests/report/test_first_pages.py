"""The decision, its answer and all results come first."""

import pypdf
import pytest

from qckit.report.batch import BatchReport
from qckit.report.columns import fitted
from tests.procedures.reviewing.studies import courses, review
from tests.support import analysis, rule, run, run_results

REFERENCE = [99, 100, 101, 100, 98, 102, 99, 101, 100, 100]


def answers_of(tmp_path, table, reviews, rules=(), **study):
    analyses = [analysis("qc", "results@1", "r.csv")]
    result = run(tmp_path, analyses, list(rules), files={"r.csv": table}, reviews=reviews, **study)
    return BatchReport(result.run.record).answers


def compare(tmp_path, test_values, *reviews):
    rows = [f"R{n},{name},{value}" for name in test_values for n, value in enumerate(REFERENCE)]
    rows += [f"T{n},{name},{value}" for name, own in test_values.items() for n, value in enumerate(own)]
    named = [one | {"reference": "Old", "test": "New"} for one in reviews]
    return answers_of(tmp_path, "\n".join(["lot,attribute,value", *rows]), named, groups={"Old": ["R*"], "New": ["T*"]})


def test_thirty_tests_with_failures_and_alerts_are_on_two_pages(tmp_path):
    names = [f"Quality attribute number {n:02}" for n in range(30)]
    rows = [f"L1,{name},{copy},{9 if n < 8 else 4 if n < 11 else 1}" for n, name in enumerate(names) for copy in (1, 2)]
    rules = [rule(f"qc/{name}", "<= 5.0", alert="<= 3.0", method="Size exclusion, SOP-1234") for name in names]
    result = run_results(tmp_path, "\n".join(["lot,attribute,replicate,value", *rows]), rules, formats=["pdf"])
    pages = [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(result.run.folder / "report.pdf").pages]
    assert "Does not conform" in pages[0] and "3 alerts to review" in pages[0]
    assert all(f"{name} Size exclusion" in pages[0] + pages[1] for name in names)


@pytest.mark.parametrize(
    ("b", "expected"),
    [
        ([100, 101, 99], "By the study's criteria, New is comparable to Old in a and b."),
        ([120, 121, 119], "New is not comparable to Old in b. Comparability is shown in a."),
        ([100, 101, ""], "It is not shown that New is comparable to Old in b. Comparability is shown in a."),
    ],
)
def test_a_comparability_report_says_whether_and_in_what(tmp_path, b, expected):
    answers = compare(tmp_path, {"a": [100, 101, 99], "b": b}, review("quality-range@2"))
    assert (answers.kind, answers.headlines) == ("Comparability report", [expected])


def test_an_attribute_is_comparable_only_if_every_review_finds_so(tmp_path):
    reviews = review("quality-range@2", "ranges"), review("equivalence@2", "means")
    answers = compare(tmp_path, {"a": [100, 101, 99]}, *reviews)
    assert answers.headlines == ["It is not shown that New is comparable to Old in a."]
    assert list(map(answers.sentence, answers.reviews)) == [
        "There are too few lots for a.",
        "New is within the range of Old in a.",
    ]


@pytest.mark.parametrize(
    ("limit", "settings", "expected"),
    [
        ("<= 2.0", {}, "12 months, limited by the period that they cover."),
        ("<= 2.0", {"extrapolation": "refrigerated"}, "18 months, limited by how far 12 months of data may be"),
        ("<= 2.0", {"claimed": 18}, "they cover. The claim of 18 months is not shown for a."),
        (
            "<= 1.40",
            {"claimed": 18, "extrapolation": "refrigerated"},
            "limited by a. The claim of 18 months is not supp",
        ),
        ("<= 2.0", {"min_lots": 4}, "shelf life is open: there is no estimate for a."),
    ],
)
def test_a_stability_report_gives_the_shelf_life_and_what_limits_it(tmp_path, limit, settings, expected):
    table = courses({lot: [0.8, 0.93, 1.03, 1.17, 1.27] for lot in "ABC"})
    answers = answers_of(tmp_path, table, [review("shelf-life@2", **settings)], [rule("qc/a", limit)])
    (headline,) = answers.headlines
    assert answers.kind == "Stability report" and expected in headline


def test_columns_share_the_page_by_their_text():
    narrow = fitted([["A", "1.0"]], ["Lot", "pH"], 7.4)
    assert narrow.width_percent < 40
    wordy = fitted([["L1", "A long sentence that has to wrap. " * 8]], ["Lot", "Why"], 7.4)
    assert wordy.width_percent == 100 and wordy.columns_percent[0] < 8 and wordy.type_pt == 7.4
    assert fitted([["1234567.89"] * 12], ["x"] * 12, 7.4).type_pt < 7.4
