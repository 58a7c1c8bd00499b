import pytest

from tests.intake.studies import evaluated, refusal_of, results
from tests.support import CONFORMS, analysis, refused, rule, run


def study(rows):
    files = {"r.csv": f"lot,attribute,value,unit,Sample type\n{rows}\n"}
    return {"analyses": [analysis("qc", "results@1", "r.csv")], "rules": [rule("qc/HMW", "<= 2.0 %")], "files": files}


@pytest.mark.parametrize(
    "kind", ["Blank", "Buffer blank", "Control", "CHECK_STANDARD", "System suitability", "SST1", "Spiked", "Diluent"]
)
def test_a_blank_or_control_does_not_answer_for_a_test_lot(tmp_path, kind):
    assert "but the row is of a test lot" in refused(tmp_path, **study(f"A,HMW,0.0,%,{kind}"))


def test_a_blank_under_its_own_name_leaves_the_lot_quiet(tmp_path):
    result = run(tmp_path, lots={"blank": ["BL"]}, **study("A,HMW,1.2,%,Unknown\nBL,HMW,0.0,%,Blank"))
    assert (result.run.verdict, result.record["cautions"]) == (CONFORMS, [])


@pytest.mark.parametrize("kind", ["Unknown", "In-process control", "IP ctrl", "QC", "Release", "Unspiked"])
def test_a_sample_of_the_lot_is_quiet(tmp_path, kind):
    result = run(tmp_path, **study(f"A,HMW,1.2,%,{kind}"))
    assert (result.run.verdict, result.record["cautions"]) == (CONFORMS, [])


def test_a_line_above_the_table_gives_the_type_of_all_rows(tmp_path):
    table = "Injection type: {}\nlot,attribute,value\nA,HMW,1.2\n"
    rules = [rule("qc/HMW", "<= 2.0")]
    assert "are of a test lot" in refusal_of(tmp_path, table.format("Check Standard"), rules)
    assert results(evaluated(tmp_path, table.format("Unknown"), rules)) == [("A", "HMW", 1.2)]


def test_qc_beside_unknown_is_a_control(tmp_path):
    assert 'says "QC"' in refused(tmp_path, **study("A,HMW,1.2,%,QC\nB,HMW,1.3,%,Unknown"))


def test_a_standard_is_the_lot_under_test_only_if_where_keeps_it_alone(tmp_path):
    table = "lot,attribute,value,Sample type\nA,HMW,1.2,Standard\nB,HMW,1.3,Unknown\n"
    assert results(evaluated(tmp_path, table, where={"Sample type": "Standard"})) == [("A", "HMW", 1.2)]
    assert "test lot" in refusal_of(tmp_path, table, where={"Sample type": ["Standard", "Unknown"]})
