import pytest

import qckit
from qckit.engine.evaluate import EarlierResults, evaluate
from qckit.model.measurement import Sample
from qckit.readers.source import Files
from tests.procedures.reviewing.studies import TEN, evaluated, lots, only_finding, review

TABLE = "lot,attribute,value\n" + "".join(
    f"{group}{n},a,{mean + n % 3 - 1}\n" for group, mean in {"US": 100, "EU": 101, "B": 110}.items() for n in range(12)
)
GROUPS = {name: [f"{name}*"] for name in ("US", "EU", "B")}


def between(**groups):
    return review("quality-range@2") | groups


def test_a_group_takes_the_place_of_one_role_only(tmp_path):
    study = {"groups": GROUPS, "lots": {"reference": ["EU*"]}}
    finding = only_finding(tmp_path, TABLE, between(reference="US"), **study)
    assert (finding.mean, finding.test_lots, finding.test_mean) == (100, 12, 110)
    finding = only_finding(tmp_path, TABLE, between(test="US"), **study)
    assert (finding.mean, finding.test_lots, finding.test_mean) == (101, 12, 100)


def test_a_lot_that_only_a_group_names_is_compared_without_a_caution(tmp_path):
    evaluation = evaluated(tmp_path, TABLE, between(reference="US", test="EU"), groups=GROUPS, lots={"test": ["B*"]})
    assert (evaluation.findings[0].outcome, evaluation.notes.cautions) == ("within", [])


def test_controls_and_blanks_are_in_no_group(tmp_path):
    study = {"groups": GROUPS, "lots": {"control": ["US0"], "blank": ["B1"]}}
    finding = only_finding(tmp_path, TABLE, between(reference="US", test="B"), **study)
    assert (finding.reference_lots, finding.test_lots) == (11, 11)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"Us": ["US*"], "B": ["B*"]}, 'no such group. Did you mean "Us"'),
        ({"US": ["JP*"], "B": ["B*"]}, 'no lot in the inputs belongs to the group "US"'),
        ({"US": [], "B": ["B*"]}, 'belongs to the group "US"'),
        ({"US": ["US*", "B3"], "B": ["B*"]}, "both have B3"),
        ({"US": ["US*"], "B": ["B1", "B99"]}, 'matches "B99"'),
        ({"US": ["US*"], "B": ["B*", "eu1*", "EU2"]}, "case or spacing"),
    ],
)
def test_groups_that_cannot_be_meant_are_refused(tmp_path, groups, words):
    with pytest.raises(qckit.Refusal, match=words):
        evaluated(tmp_path, TABLE, between(reference="US", test="B"), groups=groups)


class WithFailedLot(EarlierResults):
    def take(self, evaluation):
        evaluation.lots["F1"] = "failed"
        evaluation.measurements.append(Sample("F1").exactly("qc/a", 99, None))


def test_a_failed_lot_is_drawn_in_a_trend_and_counts_nowhere(tmp_path):
    everything = {"reference": "All", "test": "New"}
    reviews = [review("trend@2", "t"), review("quality-range@2", "q") | everything, review("min-max", "m")]
    alone = evaluated(tmp_path, lots(TEN, [10]), *reviews, groups={"All": ["R*", "F*"], "New": ["T*"]})
    with Files(tmp_path) as files:
        beside = evaluate(files, "study.toml", WithFailedLot())
    assert beside.findings == alone.findings
    (panel,) = beside.sections[1].blocks[-1].panels
    assert [list(mark.y) for mark in panel.marks if mark.label.startswith("Failed")] == [[99]]
