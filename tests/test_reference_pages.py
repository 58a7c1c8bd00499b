"""The manual's reference: the procedures' pages, and the page of size limits."""

import re
import tomllib

import pytest

from qckit import procedures
from qckit.model.study import AnalysisStep, ReviewStep
from tests.support import ROOT
from tools.generate.size_limits import PACKAGE, WORDS, size_limits_tables, source_of

PAGES = ROOT / "docs/procedures"
NEWEST = {name.partition("@")[0]: name for name in procedures.names()}
HEADINGS = [
    "What you need",
    "Example",
    "Settings",
    "Results",
    "Method",
    "How it was checked",
    "What it cannot see or do",
]


def page_of(name):
    return (PAGES / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", NEWEST)
def test_a_procedure_can_be_chosen_and_its_page_has_the_common_shape(name):
    page = page_of(name)
    assert f"({name}.md)" in page_of("README")
    assert [heading for heading in re.findall(r"^## (.*)", page, re.MULTILINE) if heading in HEADINGS] == HEADINGS
    assert f"generated: {name}@1/results" in page
    assert (f"generated: {name}@1/versions" in page) == (NEWEST[name] != f"{name}@1")


@pytest.mark.parametrize("name", NEWEST)
def test_the_example_uses_the_newest_version_and_its_settings_are_accepted(name):
    example = re.search(r"## Example\n.*?```toml\n(.*?)```", page_of(name), re.DOTALL)
    keys = tomllib.loads(example[1])
    if "review" in keys:
        step = ReviewStep.model_validate(keys["review"][0])
    else:
        step = AnalysisStep.model_validate(keys["analysis"][0])
    assert step.procedure == NEWEST[name]
    procedures.load(step.procedure).settings.model_validate(step.settings)


def test_every_limit_of_a_module_that_refuses_large_input_is_accounted_for():
    words = tomllib.loads(WORDS.read_text(encoding="utf-8"))
    constants = [*words["not_listed"], *(constant for limits in words["listed"].values() for constant in limits)]
    accounted_for = {(source_of(constant), constant.split()[1]) for constant in constants}
    defined = set()
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if 'code="too-large"' in source:
            defined |= {(path, name) for name in re.findall(r"^(MOST_\w+) = ", source, re.MULTILINE)}
    assert defined - accounted_for == set(), f"add them to {WORDS.name}"


def test_sizes_are_shown_in_the_largest_whole_unit():
    tables = size_limits_tables()
    assert "| Size of a CSV or text file | 1 GB |" in tables
    assert "| Size of a TOML file | 8 MB |" in tables
    assert "| Rows | 5,000,000 |" in tables
