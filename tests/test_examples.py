import json
import tomllib

import jsonschema
import pytest

import qckit
from qckit.api.examples import example_names
from tests.report.chart_rules import check_charts
from tests.support import ROOT, Result


def schema(name):
    return json.loads((ROOT / f"schemas/{name}.schema.json").read_text(encoding="utf-8"))


def run_example(folder, name, formats=("json",)):
    return Result(qckit.run_study(qckit.init_study(folder / "study", name), out=folder / "out", formats=formats))


@pytest.mark.parametrize("name", example_names())
def test_every_example_runs_says_what_it_is_and_fits_the_schemas(tmp_path, name):
    result = run_example(tmp_path, name, ["html"])
    notices = " ".join(result.record["notices"]).lower()
    assert any(word in notices for word in ("synthetic", "simulated", "(2014)", "(2022)"))
    assert result.record["specification"] is None or "example" in notices
    assert result.record["id"] in result.html and result.run.warnings == []
    check_charts(result.run.record)
    short = {key: rows[:20] for key, rows in result.record.items() if key in ("measurements", "judgements")}
    jsonschema.validate(result.record | short | {"sections": []}, schema("record"))
    study = tomllib.loads((tmp_path / "study/study.toml").read_text(encoding="utf-8"))
    jsonschema.validate(study, schema("study"))
    if study["specification"] != "none":
        text = (tmp_path / "study" / study["specification"]).read_text(encoding="utf-8")
        jsonschema.validate(tomllib.loads(text), schema("specification"))


def test_the_release_example_conforms(tmp_path):
    assert run_example(tmp_path, "release").run.verdict == "conforms"


def test_cetuximab_gives_the_independently_computed_bounds(tmp_path):
    result = run_example(tmp_path, "cetuximab-glycans")
    assert result.bounds("glycans/alpha-gal") == pytest.approx((25.9, 38.5))
    assert result.bounds("glycans/neugc") == pytest.approx((12.0, 12.0))
    assert result.bounds("glycans/immunogenic") == pytest.approx((29.3, 41.8))
    assert result.run.verdict == "inconclusive"


def test_nistmab_gives_tables_4_and_6_of_pastrana_and_meuse(tmp_path):
    result = run_example(tmp_path, "nistmab-deamidation")
    published = {
        100: [(0.42, 0.02), (3.36, 0.26)],
        70: [(0.68, 0.17), (1.08, 0.18)],
        40: [(0.38, 0.02), (1.32, 0.09)],
        10: [(0.43, 0.02), (0.12, 0.02)],
        5: [(0.27, 0.02), (1.44, 0.09)],
        2.5: [(0.16, 0.01), (0.63, 0.02)],
    }
    for concentration, sums in published.items():
        for name, (extent, error) in zip(("asparagine", "glutamine"), sums, strict=True):
            key = {"attribute": f"ir/{name}", "condition": f"{concentration} mg/mL"}
            assert result.value(**key) == extent
            assert float(result.one("measurements", **key)["uncertainty"]) == pytest.approx(error, abs=0.0051)
            assert result.verdict(**key) == ("conforms" if extent < 1 else "does-not-conform")
    assert [j["condition"] for j in result.all("judgements", straddles=True)] == ["70 mg/mL"]


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "spec.toml").write_text("mine")
    with pytest.raises(qckit.Refusal, match=r"spec\.toml"):
        qckit.init_study(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["spec.toml"]
