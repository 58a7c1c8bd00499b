"""Users' text stays text wherever it is shown."""

import re
from xml.etree import ElementTree

import pandas as pd
import pypdf

from qckit.cli import exit_status
from qckit.report.pdf import drawing, lay_out
from qckit.report.spreadsheet import frame_to_csv, rows_to_csv
from tests.support import analysis, rule, run, run_results, write_study

LOTS = ["<img src=x onerror=a()>", "{{ 7*191 }}", "$x^$", "_a\\\\b", "--><a", "../../up", "=1+1"]


def test_in_html_pdf_and_charts(tmp_path):
    table = pd.DataFrame({"lot": LOTS, "glycan": "G0F", "abundance": 100})
    name = '"); } </style><b>'
    study = {"files": {"g.csv": table}, "product": {"name": name}, "formats": ["html", "pdf"]}
    result = run(
        tmp_path / "a/b", [analysis("g", "glycan-profile@1", "g.csv")], [rule("g/neugc", "<= 1 %", name=name)], **study
    )
    assert LOTS[0] not in result.html and name not in result.html and "7*191" in result.html
    text = "".join(page.extract_text() for page in pypdf.PdfReader(result.run.folder / "report.pdf").pages)
    assert all("".join(words.split()) in "".join(text.split()) for words in (*LOTS, name))
    charts = re.findall(r'<div class="scroll">(<svg .*?</svg>)</div>', result.html)
    assert any(LOTS[0] in text for chart in charts for text in ElementTree.fromstring(chart).itertext())
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_in_csv():
    cells = ["=1+1", "+cmd", "-2+3", "@x", "\t=1", "-1.5", "-1e-3", "-20 °C"]
    expected = ["'=h", "'=1+1", "'+cmd", "'-2+3", "'@x", "'\t=1", "-1.5", "-1e-3", "-20 °C"]
    frames = [pd.DataFrame({"=h": pd.Series(cells, dtype=kind)}) for kind in (object, str, "category")]
    for written in (rows_to_csv(["=h"], zip(cells)), *map(frame_to_csv, frames)):
        assert written.decode("utf-8-sig").splitlines() == expected


def test_in_the_terminal(tmp_path, capsys):
    files = {"r.csv": "lot,attribute,value\n\x1b[2JA\u202e,a,9\n"}
    study = write_study(tmp_path, [analysis("qc", "results@1", "r.csv")], [rule("qc/a", "<= 2")], files=files)
    assert exit_status(["run", str(study), "--out", str(tmp_path / "out"), "--format", "json"]) == 1
    assert exit_status(["audit", "log"]) == exit_status(["read", str(tmp_path / "r.csv")]) == 0
    printed = capsys.readouterr().out
    assert "\\x1b[2JA" in printed and not {"\x1b", "\u202e"} & set(printed)


def test_rendering_fetches_no_file(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    html = f'<link rel="attachment" href="{(tmp_path / "private.txt").as_uri()}"><p>page'
    with drawing():
        (tmp_path / "page.pdf").write_bytes(lay_out(html).pdf({}, "2026-01-01T00:00:00+00:00"))
    assert not pypdf.PdfReader(tmp_path / "page.pdf").attachments


def test_a_character_that_no_font_has_is_named(tmp_path):
    table = "lot,a\nПартия α,1\n\U00012000,1\n"
    (warning,) = run_results(tmp_path, table, [rule("qc/a", "<= 2")], wide="*", formats=["pdf"]).run.warnings
    assert "Noto Sans Cuneiform" in warning and "П" not in warning
