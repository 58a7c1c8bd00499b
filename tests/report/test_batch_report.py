import json
import re
import sys

import pypdf
import pytest

from qckit.model.chart import Guide, Line, Segments
from qckit.report.batch import BatchReport
from qckit.report.filters import merged
from qckit.report.grids import grids_of
from tests.support import rule, run_results

RULES = [rule("qc/HMW", "<= 2.0 %", name="Aggregates", method="SE-HPLC")]


def table(lots):
    return "lot,HMW (%)\n" + "".join(f"L{n:04},{'2.05' if n % 50 == 0 else '1.2'}\n" for n in range(lots))


def test_a_thousand_lots_make_a_short_archival_pdf(tmp_path):
    result = run_results(tmp_path, table(1005), RULES, wide="*", formats=["pdf"])
    pdf = pypdf.PdfReader(result.run.folder / "report.pdf")
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]
    assert len(pages) <= 5
    for number, text in enumerate(pages, 1):
        assert all(words in text for words in ("testimab", result.record["id"], f"Page {number} of {len(pages)}"))
    assert all(
        words in pages[0] for words in ("Does not conform", "L0000", "Aggregates", "above the limit", "version 1")
    )
    assert json.loads(pdf.attachments["record.json"][0]) == result.record
    assert pdf.attachments["judgements.csv"][0].count(b"\n") == 1006
    metadata = pdf.trailer["/Root"]["/Metadata"].get_data().decode()
    assert re.search(r'part[=">]+3', metadata) and re.search(r'conformance[=">]+B', metadata)


def test_the_html_is_one_file_whose_links_all_lead_somewhere(tmp_path):
    html = run_results(tmp_path, table(20), RULES, wide="*", formats=["html"]).html
    targets = re.findall(r'(?:href|src)="([^"]*)"', html)
    assert targets and "<svg" in html
    assert all(target.startswith("data:") or f'id="{target[1:]}"' in html for target in targets)


def test_without_pango_the_html_is_written_and_the_remedy_given(tmp_path, monkeypatch):
    class NoPango:
        def find_spec(self, name, *_):
            if name == "weasyprint":
                raise OSError("cannot load library 'libpango-1.0-0'")

    monkeypatch.delitem(sys.modules, "weasyprint", raising=False)
    monkeypatch.setattr(sys, "meta_path", [NoPango(), *sys.meta_path])
    done = run_results(tmp_path, table(1), RULES, wide="*", formats=["pdf"]).run
    assert [path.name for path in done.reports] == ["report.html"]
    assert re.search("install.*pango", done.warnings[0], re.IGNORECASE)


@pytest.mark.parametrize("rows", ["A,0,<0.5\nA,6,>3\nB,0,ND\nB,6,\n", "A,T0,0\n", "A,,1e-30\nB,,1e30\n"])
def test_odd_results_are_drawn(tmp_path, rows):
    assert (
        "Chart: Aggregates"
        in run_results(tmp_path, "lot,time,HMW (%)\n" + rows, RULES, wide="*", formats=["html"]).html
    )


def test_a_grid_holds_every_judgement_under_its_own_lot(tmp_path):
    rows = "".join(
        f"L{lot:02},t{test},{lot}.{test},%\n" for lot in range(20) for test in range(5) if (lot, test) != (3, 2)
    )
    record = run_results(tmp_path, "lot,attribute,value,unit\n" + rows, [rule("qc/*", "<= 19.3 %")]).run.record
    grids = grids_of(record.judgements, {})
    cells = [(name, j) for grid in grids for row in grid.rows for name, j in zip(grid.columns, row, strict=True)]
    assert len(cells) == 100 and all(name == j.lot for name, j in cells)
    verdicts = {name: verdict for grid in grids for name, verdict in zip(grid.columns, grid.verdicts, strict=True)}
    assert verdicts == {f"L{lot:02}": "conforms" for lot in range(19)} | {
        "L03": "inconclusive",
        "L19": "does-not-conform",
    }


def test_the_first_page_names_every_failing_test_of_many_lots(tmp_path):
    rows = "lot,HMW (%),pH\n" + "".join(f"L{n},3,{9 if n == 29 else 6}\n" for n in range(30))
    html = run_results(
        tmp_path, rows, [*RULES, rule("qc/pH", "5 to 7", name="Acidity")], wide="*", formats=["html"]
    ).html
    summary = html[html.index('id="summary"') : html.index('id="exceptions"')]
    assert "Acidity" in summary and "L29" in summary


def test_release_and_stability_results_share_grids_with_each_judgement_in_its_place(tmp_path):
    rows = [f"L{lot},,r{test},{lot}.{test}" for lot in range(6) for test in range(8)]
    rows += [f"L{lot},{time},s,{lot}.{time:02}" for lot in range(6) for time in (12, 0, 3, 6)]
    result = run_results(tmp_path, "\n".join(["lot,time,attribute,value", *rows]), [rule("qc/*", "<= 9.00")])
    release, stability = grids_of([j for j in result.run.record.judgements if j.reported], {})
    assert release.columns == stability.columns == [f"L{lot}" for lot in range(6)]
    assert [row[2].reported for row in release.rows] == [f"2.{test}0" for test in range(8)]
    assert [row[4].reported for row in stability.rows] == ["4.00", "4.03", "4.06", "4.12"]


def test_notes_that_say_the_same_are_merged():
    notes = ["a.csv: read as text.", "Plain.", "b.csv: read as text.", "c.csv: other."]
    assert merged(notes) == ["a.csv and b.csv: read as text.", "Plain.", "c.csv: other."]


def test_time_points_in_words_are_drawn_to_scale_with_a_release_limit_only_at_the_start(tmp_path):
    rules = [rule("qc/HMW", "<= 1.0 %", time="0"), rule("qc/HMW", "<= 2.0 %")]
    table = "lot,time,HMW (%)\nA,Initial,0.8\nA,12M,1.2\nA,3M,0.9\n"
    (chart,) = BatchReport(run_results(tmp_path, table, rules, wide="*").run.record).charts.values()
    (panel,) = chart.panels
    marks = {type(mark): mark for mark in panel.marks}
    assert (panel.x.label, list(marks[Line].x)) == ("Months", [0, 3, 12])
    assert marks[Guide].at == 2.0 and list(marks[Segments].y0) == [1.0] and marks[Segments].x1[0] < 1


def test_the_first_page_names_results_that_no_rule_judges(tmp_path):
    html = run_results(tmp_path, "lot,HMW (%),Potency,Comment\nA,1,70,\n", RULES, wide="*", formats=["html"]).html
    assert "No rule judges Potency." in html[: html.index('id="results"')]
