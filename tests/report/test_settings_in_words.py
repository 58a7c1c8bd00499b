import re
import typing
import zipfile

import pydantic
import pytest
from msgspec.structs import replace

from qckit import procedures
from qckit.model.record import read_record
from qckit.model.section import Package, Section
from qckit.model.study import AnalysisStep, ReviewStep
from qckit.report.settings import added_by, entries_of, settings_in_words
from tests.support import ROOT

REQUIRED = {"nmr-3dcc": {"fractions": "f.csv"}, "degradation-rates": {"margin": "0.2"}}


def section(procedure, id="x", step=None, **given):
    settings = procedures.load(procedure).settings(**REQUIRED.get(procedure.partition("@")[0], {}), **given)
    is_review = hasattr(procedures.load(procedure), "outcomes")
    return Section(id, procedure, is_review, "", "", (), settings.model_dump(mode="json"), step or {}, ())


def words(*steps):
    return " ".join(one.words for one in settings_in_words(steps))


def parts(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        if typing.get_origin(annotation) is not typing.Literal:
            yield from parts(argument)


def lacking_words(model, entries, prefix=""):
    model.model_rebuild()
    for name, field in model.model_fields.items():
        entry = entries.get(prefix + name)
        tables = [
            one for one in parts(field.annotation) if isinstance(one, type) and issubclass(one, pydantic.BaseModel)
        ]
        if entry is None and tables:
            yield from lacking_words(tables[0], entries, f"{name}.")
        elif entry is None:
            yield prefix + name
        elif isinstance(entry, dict) and "words" not in entry:
            choices = [one for one in parts(field.annotation) if typing.get_origin(one) is typing.Literal]
            yield from (f"{name} = {one}" for own in choices for one in typing.get_args(own) if one not in entry)
        elif tables:
            yield from (f"{name}.{member}" for member in tables[0].model_fields if f"{{{member}}}" not in entry)


@pytest.mark.parametrize("name", procedures.built_in_names())
def test_every_built_in_setting_has_its_words(name):
    procedure, _, version = name.partition("@")
    assert list(lacking_words(procedures.load(name).settings, entries_of(procedure))) == []
    later = procedures.load(f"{procedure}@1").later_versions[: int(version) - 1]
    assert added_by(procedure, int(version)) == [setting for one in later for setting in one.defaults]
    assert not re.search(r"[{}_=]|\b(none|true|false(?! discovery)|turns off)\b", words(section(name)), re.IGNORECASE)


def test_every_key_of_a_step_has_its_words():
    for model, table in ((AnalysisStep, "analysis"), (ReviewStep, "review")):
        assert list(lacking_words(model, entries_of(table))) == ["id", "procedure", "settings"]


def test_values_are_written_as_people_write_them():
    exclude = [{"lot": "R12", "reason": "a pilot lot"}]
    said = words(section("quality-range@2", share_inside="0.85", sides={"qc/HMW": "upper"}, exclude=exclude))
    assert "At least 85 % of the test lots" in said and "Limits: upper for qc/HMW." in said
    assert "Left out: reference lot R12, for all attributes (a pilot lot)." in said
    assert "Suitability: response 25 to 400 %; its CV at most 30 %;" in words(
        section("hcp@2", gates={"response_cv": 30})
    )
    assert "CDRs: 31 to 37 and 52 to 67 for HC." in words(section("peptide-map@1", cdrs={"HC": [[31, 37], [52, 67]]}))


def test_a_setting_is_said_only_where_it_has_an_effect():
    assert "Rule 2" not in words(section("trend@2"))
    assert "Rule 2 needs 8 lots" in words(section("trend@2", rules=[1, 2], run_length=8))


def test_a_part_of_the_method_that_a_study_turns_off_is_named():
    assert "turns off these parts of the method: test fit." in words(section("shelf-life@2", test_fit=False))
    assert "turns off these parts of the method: min peaks." in words(section("fingerprint@2", min_peaks=0))


def test_what_two_steps_share_is_said_once():
    steps = [section("shelf-life@2", "cold", claimed="24 months"), section("shelf-life@2", "warm")]
    own = dict(settings_in_words(steps))
    assert own["cold"] == "The claimed shelf life is 24 months." and "only estimated" in own["warm"]
    assert "The confidence limit is at 95 %." in own[""]


def test_a_laboratorys_own_settings_are_given_by_name():
    settings = {"tolerance_ppm": 10.0, "drop_first_run": False, "standards": ["A", "B"], "blank": None}
    own = replace(section("results@1"), procedure="ours@1", settings=settings, package=Package("lab", "1", ""))
    assert words(own) == "Tolerance: 10 ppm. Drop first run: no. Standards: A and B."


def test_a_record_of_format_1_has_its_words():
    with zipfile.ZipFile(ROOT / "tests/audit/format-1/export.zip") as export:
        record = read_record(export.read(next(name for name in export.namelist() if name.endswith("record.json"))))
    assert record.format == 1 and words(record.sections[0]).startswith("Read from ")


def test_no_margin_is_left_out_of_a_long_list():
    margins = {f"qc/Peak {n}": f"{n} %" for n in range(1, 20)}
    assert "19 % for qc/Peak 19" in words(section("equivalence@2", fixed_margin=margins))
