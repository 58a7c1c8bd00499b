"""The decision, its answer and all results come first."""

import re
import shutil
import subprocess

import numpy as np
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


def texts(answers):
    return [one.text for one in answers.headlines]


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
    assert (answers.kind, texts(answers)) == ("Comparability report", [expected])


def test_an_attribute_is_comparable_only_if_every_review_finds_so(tmp_path):
    reviews = review("quality-range@2", "ranges"), review("equivalence@2", "means")
    answers = compare(tmp_path, {"a": [100, 101, 99]}, *reviews)
    assert texts(answers) == ["It is not shown that New is comparable to Old in a."]
    assert list(map(answers.sentence, answers.reviews)) == [
        "There are too few lots for a.",
        "New is within the range of Old in a.",
    ]


@pytest.mark.parametrize(
    ("limit", "settings", "expected"),
    [
        ("<= 2.0", {}, "12 months, limited by the period that the results cover."),
        ("<= 2.0", {"extrapolation": "refrigerated"}, "18 months, limited by how far 12 months of data may be"),
        ("<= 2.0", {"claimed": 18}, "results cover. The claim of 18 months is not shown for a."),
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
    (headline,) = texts(answers)
    assert answers.kind == "Stability report" and expected in headline


def stored(results):
    """`results` gives the values at 0, 3, 6, 9 and 12 months by condition and attribute, the same for three lots."""
    rows = [
        f"{lot},{condition},{3 * n},{name},{value}"
        for lot in "ABC"
        for (condition, name), values in results.items()
        for n, value in enumerate(values)
    ]
    return "\n".join(["lot,condition,month,attribute,value", *rows])


FLAT = [0.8, 0.83, 0.81, 0.85, 0.86]
RISING = [0.8, 1.3, 1.7, 2.3, 2.7]
LIMITS = [rule("qc/*", "<= 2.0")]


def test_the_condition_that_fails_comes_first_however_many_pass(tmp_path):
    table = stored({(f"{degrees} °C", "a"): FLAT for degrees in (-70, -40, -20, 5)} | {("25 °C", "a"): RISING})
    answers = answers_of(tmp_path, table, [review("shelf-life@2", claimed=12)], LIMITS)
    assert texts(answers)[0].startswith("At 25 °C, the first result that does not conform is at 9 months: a, in A, B")
    assert texts(answers)[0].endswith("The claim of 12 months is not supported.")


def test_a_claim_is_not_called_supported_beside_a_result_that_fails(tmp_path):
    table = stored({("5 °C", "a"): FLAT, ("5 °C", "b"): RISING})
    answers = answers_of(tmp_path, table, [review("shelf-life@2", claimed=12) | {"attributes": ["qc/a"]}], LIMITS)
    (text,) = texts(answers)
    assert "support" not in text and text.endswith("This estimate leaves out b.")
    assert not answers.headlines_explain_verdict


def test_reviews_of_one_claim_give_one_answer(tmp_path):
    table = stored({("5 °C", "a"): FLAT, ("5 °C", "b"): [0.8, 1.05, 1.3, 1.6, 1.8]})
    settings = {"claimed": 18, "extrapolation": "refrigerated"}
    reviews = [review("shelf-life@2", name, **settings) | {"attributes": [f"qc/{name}"]} for name in "ab"]
    (text,) = texts(answers_of(tmp_path, table, reviews, LIMITS))
    assert text.endswith("limited by b. The claim of 18 months is not supported.")


def test_a_stability_report_without_a_review_has_an_answer(tmp_path):
    answers = answers_of(tmp_path, stored({("5 °C", "a"): FLAT, ("25 °C", "a"): RISING}), [], LIMITS)
    assert texts(answers) == [
        "At 25 °C, the first result that does not conform is at 9 months: a, in A, B and C.",
        "At 5 °C, all results conform; the last are at 12 months.",
    ]


def test_reviews_that_only_alert_never_show_comparability(tmp_path):
    answers = compare(tmp_path, {"a": [100, 101, 99]}, review("quality-range@2") | {"decides": False})
    assert texts(answers) == ["The reviews only raise alerts, so comparability is not judged."]


def test_a_pass_with_a_lot_outside_says_so(tmp_path):
    answers = compare(tmp_path, {"a": [100] * 9 + [120]}, review("quality-range@2"))
    assert texts(answers)[0].endswith("in a. There is an alert for a.")
    assert answers.sentence(answers.reviews[0]).startswith("Enough test lots, but not all, are within")


def test_a_grid_gives_a_lot_the_verdict_of_its_history(tmp_path):
    def run_with(tests):
        rows = [f"L{lot},t{test},{3 if (lot, test) == (0, 8) else 1}" for lot in range(4) for test in range(tests)]
        files = {"r.csv": "\n".join(["lot,attribute,value", *rows])}
        analyses = [analysis("qc", "results@1", "r.csv")]
        return run(tmp_path / str(tests), analyses, LIMITS, files=files, store=tmp_path / "store").run.record

    run_with(9)
    record = run_with(8)  # The test that failed is left out.
    assert {one.verdict for one in record.judgements} == {"conforms"} and record.lots[0].verdict != "conforms"
    assert list(BatchReport(record).grids[0].verdicts) == [lot.verdict for lot in record.lots]


def test_columns_share_the_page_by_their_text():
    narrow = fitted([["A", "1.0"]], ["Lot", "pH"], 7.4)
    assert narrow.width_percent < 40
    wordy = fitted([["L1", "A long sentence that has to wrap. " * 8]], ["Lot", "Why"], 7.4)
    assert wordy.width_percent == 100 and wordy.columns_percent[0] < 8 and wordy.type_pt == 7.4
    assert fitted([["1234567.89"] * 12], ["x"] * 12, 7.4).type_pt < 7.4


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_no_word_of_a_crowded_table_covers_another(tmp_path):
    name = "Sub-visible particles of ten micrometres and larger by light obscuration"
    rows = [f"Site Cork {n:04},{name},{123456789 + 9876543 * (n % 5)},particles/container" for n in range(14)]
    result = run(
        tmp_path,
        [analysis("qc", "results@1", "r.csv")],
        [rule(f"qc/{name}", "<= 120000000 particles/container")],
        files={"r.csv": "\n".join(["lot,attribute,value,unit", *rows])},
        lots={"reference": ["* 000*"]},
        reviews=[review("quality-range@2"), review("tolerance-interval@2", "tolerance")],
        formats=["pdf"],
    )
    words = subprocess.check_output(["pdftotext", "-bbox", result.run.folder / "report.pdf", "-"], text=True)
    for page in words.split("<page ")[1:]:
        found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)"', page)
        left, top, right, bottom = np.array(found, dtype=float).T
        across = np.minimum.outer(right, right) - np.maximum.outer(left, left)
        down = np.minimum.outer(bottom, bottom) - np.maximum.outer(top, top)
        assert not np.triu((across > 0.8) & (down > 2.5), 1).any()
