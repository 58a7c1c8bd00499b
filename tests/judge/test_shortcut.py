from decimal import Decimal
from itertools import product

import pytest

from qckit.judge.assess import assess
from qckit.judge.shortcut import PlainPass
from qckit.model.measurement import Sample
from qckit.model.specification import Rule

LIMITS = ["<= 2.0 %", "< 2.0 %", "> -1 %", "-1.0 to 1.95 %", "<= 2e1 %", "<= 20000 ppm", ">= 1"]


def result(thousandths, unit):
    return Sample("A").exactly("a", Decimal(thousandths).scaleb(-3), unit)


def as_judged(assessment):
    return assessment._replace(margin=None)


@pytest.mark.parametrize(
    "keys", [*({"limit": limit} for limit in LIMITS), {"limit": "<= 2.0 %", "alert": "<= 1.25 %"}], ids=str
)
def test_the_shortcut_passes_only_what_the_full_rules_pass_alike(keys):
    rule = Rule(attribute="a", **keys)
    shortcut = PlainPass(rule)
    results = [result(number, unit) for number in range(-2100, 2100, 5) for unit in ("%", "ppm", None)]
    taken = [(one, shown) for one in results if (shown := shortcut.reported(one))]
    assert len(taken) > 50
    for one, shown in taken:
        assert assess(rule, [one])[:6] == ("conforms", shown, None, False, False, ())


@pytest.mark.parametrize("limit", ["<= 2.0 %", "> -1 %", "-1.0 to 1.95 %"])
@pytest.mark.parametrize("keys", [{}, {"replicates": "mean"}, {"min_replicates": 3}, {"alert": "<= 1.5 %"}], ids=str)
def test_so_it_does_with_replicates(limit, keys):
    rule = Rule(attribute="a", limit=limit, **keys)
    numbers = (-1040, -940, -500, 500, 700, 1450, 1549, 1940, 2050)
    taken = 0
    for own in [*product(numbers, repeat=1), *product(numbers, repeat=2), *product(numbers, repeat=3)]:
        replicates = [result(number, "%") for number in own]
        if found := PlainPass(rule).together(replicates):
            taken += 1
            assert as_judged(found) == as_judged(assess(rule, replicates))
    assert taken > 5


def test_a_number_that_the_rule_lists_as_a_failure_is_left_to_the_full_rules():
    rule = Rule(attribute="a", limit=">= 95 %", fails_on=["999"])
    assert PlainPass(rule).reported(Sample("A").exactly("a", 999, "%")) is None
