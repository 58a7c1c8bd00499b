"""The manual's commands are run, and its links followed."""

import re

import click
import pypdf

import qckit
from qckit import cli
from qckit.model.problem_codes import MEANINGS
from tests.support import ROOT
from tools import transcripts

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_commands_print_what_the_manual_shows_and_end_in_a_signed_certificate(tmp_path):
    for page, text in transcripts.renewed_pages(tmp_path).items():
        assert text == page.read_text(encoding="utf-8"), "run `python -m tools.transcripts`, and read what changed"
        assert ("Refused:" in text) == (page.name == "troubleshooting.md") and "qckit has failed," not in text
    verdicts = re.findall(r"^([A-Z ]+): Examplimab", "".join(map(text_of, transcripts.STORY)), re.MULTILINE)
    assert verdicts == ["CONFORMS", "CONFORMS", "DOES NOT CONFORM", "INCONCLUSIVE", "CONFORMS"]
    (certificate,) = tmp_path.glob("reports/*/certificate.pdf")
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(certificate).pages)
    assert "Example Reviewer" in text and "00123" in text and "draft" not in text.lower()


def test_troubleshooting_explains_every_problem_code_and_no_other():
    entries = re.findall(r"^### (.*)\n\n\w", text_of("troubleshooting.md"), re.MULTILINE)
    assert sorted(entries) == sorted(MEANINGS)


def test_the_glossary_is_in_alphabetical_order():
    terms = re.findall(r"^## (.*)", text_of("glossary.md"), re.MULTILINE)
    assert len(terms) > 30 and terms == sorted(terms, key=str.casefold)


def test_the_python_page_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", text_of("python.md"), re.DOTALL)[1], {})
    assert "24A017 assays/HMW 1.6 conforms" in capsys.readouterr().out


def test_the_reference_pages_examples_are_accepted(tmp_path):
    files = {
        file: re.search(r"```toml\n(.*?)```", text_of(page), re.DOTALL)[1]
        for file, page in (("study.toml", "study.md"), ("spec.toml", "specification.md"))
    }
    for file, content in (files | {"assays.csv": "lot,HMW (%)\n23A1,1\n24A017,1\n"}).items():
        (tmp_path / file).write_text(content, encoding="utf-8")
    assert qckit.check_study(tmp_path).files == ["study.toml", "spec.toml", "assays.csv"]


def test_every_command_and_flag_that_is_named_exists():
    named = set()
    for page in PAGES:
        for line in re.findall(r"^(?:\$ )?qckit ([a-z][^\n#]*)", _code_of(page), re.MULTILINE):
            command, words = cli.qckit, line.split()
            while isinstance(command, click.Group) and words and words[0][0].isalpha() and words[0].islower():
                assert words[0] in command.commands, (page.name, line)
                named.add(words[0])
                command = command.commands[words.pop(0)]
            flags = {flag for parameter in command.params for flag in parameter.opts} | {"--help"}
            assert set(re.findall(r"--[a-z-]+", line)) <= flags, (page.name, line)
    assert named >= set(cli.qckit.commands)


def _code_of(page):
    return "\n".join(
        a or b for a, b in re.findall(r"```\w*\n(.*?)```|`([^`]+)`", page.read_text(encoding="utf-8"), re.DOTALL)
    )


def test_every_link_leads_somewhere_and_every_page_and_picture_is_linked():
    linked = set()
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), (page.name, target)
            linked.add(path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                    page.name,
                    anchor,
                )
    assert {*PAGES[1:], *(ROOT / "docs").rglob("*.png")} <= linked
