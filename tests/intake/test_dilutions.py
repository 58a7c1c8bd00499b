import pytest

from tests.intake.studies import cautions, evaluated, refusal_of, results
from tests.support import rule

HCP = [rule("qc/HCP", "<= 100")]
DILUTED = [
    ("lot,test,result,Dilution factor\nA,HCP,20,10\n", {}),
    ("lot,test,Conc,DF\nA,HCP,20,1:10\n", {"columns": {"value": "Conc"}}),
    ('lot,test,result,Dilution\nA,HCP,20,"1,000"\n', {"where": {"Dilution": "1,000"}}),
    ("lot,HCP,Dilution\nA,20,10\n", {"wide": "*"}),
    ("lot,HCP,Dil. factor\nA,20,10x\n", {"wide": "HCP"}),
    ("test,A\nHCP,20\nDilution,10\n", {"wide": "*", "across": "lot"}),
    ("Dilution factor: 10\nlot,test,result\nA,HCP,20\n", {}),
]


@pytest.mark.parametrize(("table", "keys"), DILUTED)
def test_a_factor_is_refused_until_the_study_says_that_the_results_are_final(tmp_path, table, keys):
    assert 'columns = { dilution = "" }' in refusal_of(tmp_path, table, HCP, **keys)
    final = keys | {"columns": keys.get("columns", {}) | {"dilution": ""}}
    assert ("A", "HCP", 20) in results(evaluated(tmp_path, table, HCP, **final))


@pytest.mark.parametrize(
    ("header", "factor"),
    [("result", "1"), ("result", "1.0000"), ("result", ""), ("result", "Neat"), ("Final result", "10")],
)
def test_no_dilution_and_a_final_result_are_quiet(tmp_path, header, factor):
    found = evaluated(tmp_path, f"lot,test,{header},Dilution factor\nA,HCP,20,{factor}\n", HCP)
    assert (found.judgements[0].verdict, cautions(found)) == ("conforms", "")


def test_a_calculation_can_use_the_factor(tmp_path):
    study = {"calculation": [{"name": "HCP", "formula": "{qc/HCP} * {qc/Dilution}"}]}
    found = evaluated(tmp_path, "lot,HCP,Dilution\nA,20,10\n", [rule("calc/HCP", "<= 100")], study, wide="*")
    assert (found.judgements[0].reported, found.judgements[0].verdict) == ("200", "does-not-conform")
