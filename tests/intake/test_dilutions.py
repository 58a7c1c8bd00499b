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
    ("lot,HCP,HCP dilution\nA,20,10\n", {"wide": "*"}),
    ("lot;test;result;Dilution\nA;HCP;20;1.000\nA;pH;6,1;1\n", {}),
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


@pytest.mark.parametrize(
    "table",
    [
        "lot;test;result;Dilution\nA;HCP;20,5;1,000\n",
        "lot,test,FinalResult,Dilution\nA,HCP,20,10\n",
        "lot,test,result,Dilution\nA,HCP,20,Not diluted\nA,Sterility,No growth,10\n",
    ],
)
def test_a_factor_that_cannot_change_the_result_is_quiet(tmp_path, table):
    assert evaluated(tmp_path, table, HCP).judgements[0].verdict == "conforms"


def test_the_limit_behind_nd_depends_on_the_factor(tmp_path):
    assert "allows for it" in refusal_of(tmp_path, "lot,test,result,lod,Dilution\nA,HCP,ND,20,10\n", HCP)


def test_a_calculation_can_use_the_factor(tmp_path):
    study = {"calculation": [{"name": "HCP", "formula": "{qc/HCP} * {qc/Dilution}"}]}
    found = evaluated(tmp_path, "lot,HCP,Dilution\nA,20,10\n", [rule("calc/HCP", "<= 100")], study, wide="*")
    assert (found.judgements[0].reported, found.judgements[0].verdict) == ("200", "does-not-conform")
