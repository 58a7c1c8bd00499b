"""Results in words: placeholders, accepted results, graded scales, approved wording, and what `check` says of them."""

import pytest

import qckit
from qckit.judge.assess import assess
from qckit.model.measurement import Sample
from qckit.model.specification import Rule, Specification
from qckit.readers.tables.numbers import NumberStyle
from qckit.readers.tables.values import parse_value
from tests.judge.studies import HEAD, evaluated, refusal_of, verdicts, write
from tests.support import CONFORMS, FAILS, INCONCLUSIVE, rule


def verdict_of(text, **keys):
    result = Sample("A").between("qc/a", None, None, None, text=text)
    return assess(Rule(attribute="qc/a", **keys), [result]).verdict


@pytest.mark.parametrize(
    "cell",
    [
        *("In progress", "IN-PROGRESS", "in_progress", "TBD", "t.b.d.", "Not performed", "NULL", "(null)", "\\N"),
        *("Not done", "Test not performed", "Results pending", "Pending (due 12 Mar)", "In progress, day 7 of 14"),
        *("Awaiting results", "On test", "To be tested", "Not applicable", "No result", "Cancelled", "?", "ausstehend"),
    ],
)
def test_a_placeholder_is_a_missing_result(cell):
    assert parse_value(cell, NumberStyle()) == (cell, None, None, None, None, None)


@pytest.mark.parametrize(
    "cell",
    ["None", "Absent", "Negative", "No growth", "Not sterile", "Pending, growth seen", "Fail, retest pending", "64¹"],
)
def test_what_says_something_of_the_lot_stays_a_result(cell):
    assert parse_value(cell, NumberStyle()).text == cell


def test_text_meets_report_result_only_without_a_unit(tmp_path):
    found = evaluated(tmp_path, HEAD + "A,a,See attached,%\nA,b,Clear,\n", [rule("qc/*", "report result")])
    assert verdicts(found) == [INCONCLUSIVE, CONFORMS]


@pytest.mark.parametrize(("text", "verdict"), [("complies", CONFORMS), ("FAIL", FAILS), ("Compiles", INCONCLUSIVE)])
def test_fails_on(text, verdict):
    assert verdict_of(text, one_of=["Complies"], fails_on=["Fail"]) == verdict


def test_a_listed_text_fails_a_numeric_limit_even_within_a_mean(tmp_path):
    table = "lot,attribute,replicate,value,unit\nA,a,1,TNTC,CFU/mL\nA,a,2,0,CFU/mL\n"
    rules = [rule("qc/a", "<= 10 CFU/mL", fails_on=["TNTC"], replicates="mean")]
    assert verdicts(evaluated(tmp_path, table, rules)) == [FAILS]


@pytest.mark.parametrize(
    ("limit", "result", "verdict"),
    [
        ("≤ Ref. III", "Ref. III", CONFORMS),
        ("≤ Ref. III", "<Ref III", CONFORMS),
        ("≤ Ref. III", "RS I", CONFORMS),
        ("≤ Ref. III", "II", CONFORMS),
        ("≤ Ref. III", "> Ref. I, < Ref. II", CONFORMS),
        ("≤ Ref. III", "between reference suspension II and III", CONFORMS),
        ("≤ Ref. III", "> Ref. III", FAILS),
        ("≤ Ref. III", "Ref. IV", FAILS),
        ("≤ Ref. III", "< Ref. IV", INCONCLUSIVE),
        ("≤ Ref. III", "> Ref. II", INCONCLUSIVE),
        ("≤ Ref. III", "Ref. III - Ref. IV", INCONCLUSIVE),
        ("≤ Ref. III", "Ref. V", INCONCLUSIVE),
        ("≤ Ref. III", "not Ref. II", INCONCLUSIVE),
        ("≤ Ref. III", "3", INCONCLUSIVE),
        ("< Ref. III", "Ref. III", FAILS),
        ("NMT EP RS III", "Less opalescent than reference suspension II", CONFORMS),
        ("NMT Y5", "Y7", CONFORMS),
        ("NMT Y5", "Y4", FAILS),
        ("NMT Y5", "BY7", INCONCLUSIVE),
        ("Not more intensely coloured than reference solution B6", "< B9", CONFORMS),
        ("Not more intensely coloured than reference solution B6", "more intensely colored than B6", FAILS),
    ],
)
def test_the_scales_of_the_pharmacopoeia(limit, result, verdict):
    assert verdict_of(result, limit=limit) == verdict


def test_a_scale_of_numbers_with_an_alert(tmp_path):
    rules = [rule("qc/a", "<= 3", grades=[1, 2, 3, 4], alert="<= 2")]
    found = evaluated(tmp_path, HEAD + "A,a,2,\nB,a,3,\nC,a,4,\nD,a,<2,\nE,a,2.5,\n", rules)
    assert verdicts(found) == [CONFORMS, CONFORMS, FAILS, CONFORMS, INCONCLUSIVE]
    assert [judgement.lot for judgement in found.judgements if judgement.alert] == ["B"]


def test_a_rule_in_a_record_carries_its_scale():
    scale = {"name": "haze", "grades": ["none", "slight", "strong"]}
    given = Specification(id="S", version="1", scale=[scale], rule=[rule("qc/a", "<= slight", scale="haze")])
    dumped = given.rule[0].model_dump(mode="json", exclude_defaults=True)
    del dumped["attribute"]
    assert [verdict_of(text, **dumped) for text in scale["grades"]] == [CONFORMS, CONFORMS, FAILS]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"limit": "≥ B6"}, "may mean darker"),
        ({"limit": "<= slight"}, "[[scale]]"),
        ({"limit": "<= slight", "scale": "haze"}, 'no scale "haze"'),
        ({"limit": "<= c", "grades": ["a", "b"]}, "on the scale a and b"),
        ({"limit": "Ref. III"}, "with a sign"),
        ({"limit": "<= a", "grades": ["a", "A"]}, "grades that differ"),
        ({"limit": "<= Ref. II", "replicates": "mean"}, "need numbers"),
        ({"one_of": ["a"], "fails_on": ["A"]}, "in both"),
        ({"limit": "<= 2.0 %", "wording": "NMT 1.5 %"}, "another limit"),
        ({"limit": "report result", "wording": "NMT 1.5 %"}, "another limit"),
        ({"limit": "<= Ref. III", "wording": "NMT RS II"}, "another limit"),
        ({"limit": "<= 2.0 %", "decimals": 2}, "the limit sets the rounding"),
        ({"limit": "report result", "decimals": 2, "significant": 2}, "only one"),
        ({"limit": "80 to 125 %", "confidence_limits": "64 to 156 %"}, "on a mean"),
    ],
)
def test_keys_that_do_not_fit_are_refused(tmp_path, keys, words):
    assert words in refusal_of(tmp_path, HEAD + "A,a,1,%\n", [{"attribute": "qc/a", **keys}])


def test_check_names_what_a_rule_cannot_use_and_gives_no_verdict(tmp_path):
    rows = "A,id,Complys,\nB,id,Fail,\nA,clarity,hazy,\nB,clarity,Ref. IV,\nA,hmw,In progress,%\nB,hmw,9.9,%\n"
    rows += "A,dna,ND,ppm\nA,basic,see memo,%\nB,basic,12,%\n"
    rules = [
        rule("qc/id", one_of=["Complies"], fails_on=["Fail"]),
        rule("qc/clarity", "<= Ref. III"),
        rule("qc/hmw", "<= 2.0 %", min_replicates=2),
        rule("qc/dna", "<= 10 ppm"),
        rule("qc/basic", "report result"),
    ]
    calculation = [{"name": "x", "formula": "{qc/hmw} + {qc/lmw}", "unit": "%"}]
    said = "\n".join(qckit.check_study(write(tmp_path, HEAD + rows, rules, calculation=calculation)).warnings)
    for words in ('"Complys"', '"hazy"', '"In progress"', '"see memo"', "`lod`", "2 replicates", '"qc/lmw"'):
        assert words in said
    assert "(qc/dna) has no result for lot B" in said
    assert not any(word in said for word in ("Fail", "9.9", "conform", '"Ref. IV"'))


@pytest.mark.parametrize(
    "cell", ["NaN", "Not performed*", "Pending (external lab)", "Day 7 of 14", "N/A (not required)"]
)
def test_a_placeholder_with_a_remark_is_no_failure(tmp_path, cell):
    rules = [rule("qc/Sterility", one_of=["No growth"])]
    assert verdicts(evaluated(tmp_path, HEAD + f"A,Sterility,{cell},\n", rules)) == [INCONCLUSIVE]


@pytest.mark.parametrize(
    ("limit", "cell", "verdict"),
    [
        ("Report result (%)", "See attached", INCONCLUSIVE),
        ("report result", "Fail", INCONCLUSIVE),
        ("Report result (FIO)", "White cake", CONFORMS),
        ("≤ Ref. III (Ph. Eur. 2.2.1)", "Ref. II < x < Ref. III", CONFORMS),
        ("≤ Ref. III", "Ref. III < x ≤ Ref. IV", FAILS),
        ("5.2 ≤ pH < 5.8", "5.8", FAILS),
        ("5.2 ≤ pH < 5.8", "5.2", CONFORMS),
        ("pH 6.0 ± 0.2 at 25°C", "6.1", CONFORMS),
    ],
)
def test_results_without_a_unit(tmp_path, limit, cell, verdict):
    assert verdicts(evaluated(tmp_path, HEAD + f"A,T,{cell},\n", [rule("qc/T", limit)])) == [verdict]


def test_a_limit_may_not_round_more_than_its_wording(tmp_path):
    rules = [rule("qc/HMW", "<= 2 %", wording="NMT 2.0 %")]
    assert "more decimals" in refusal_of(tmp_path, HEAD + "A,HMW,2.4,%\n", rules)


def test_a_closing_full_stop_does_not_count():
    assert verdict_of("Conforms.", one_of=["Conforms"]) == verdict_of("Clear", one_of=["Clear."]) == CONFORMS
    assert verdict_of("Fails.", one_of=["Conforms"], fails_on=["Fails"]) == FAILS
    assert verdict_of("Fails.", limit="report result") == INCONCLUSIVE
    assert verdict_of("Conforms...", one_of=["Conforms"]) == FAILS


@pytest.mark.parametrize("text", ["Out of spec", "Non-compliant", "Not OK", "DoesNotComply", "entspricht nicht"])
def test_words_that_are_a_failure_as_a_status_are_no_result_to_report(text):
    assert verdict_of(text, limit="report result") == INCONCLUSIVE
