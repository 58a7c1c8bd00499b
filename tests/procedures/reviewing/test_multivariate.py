import numpy as np
import pandas as pd
import pytest

from qckit.science.statistics.multivariate import fit_components, residual_limits
from tests.procedures.reviewing.studies import only_finding, review


def finding_of(folder, reference, test, unit="", **settings):
    table = pd.DataFrame(np.vstack([reference, test]).round(2)).add_prefix("x").add_suffix(unit)
    table.insert(0, "lot", [f"R{n}" for n in range(len(reference))] + [f"T{n}" for n in range(len(test))])
    return only_finding(folder, table.to_csv(index=False), review("multivariate", **settings), keys={"wide": "*"})


@pytest.mark.parametrize(("lots", "attributes"), [(12, 30), (16, 9), (30, 5)])
def test_few_good_lots_are_outside(lots, attributes):
    rng = np.random.default_rng(0)
    outside = []
    for _ in range(60):
        mixing = np.eye(attributes) + 0.3 * rng.normal(size=(attributes, attributes))
        reference, test = np.split(rng.normal(size=(lots + 50, attributes)) @ mixing, [lots])
        components = fit_components(reference)
        beyond = components.t2(test) > components.t2_limit(0.99)
        if components.used < attributes:
            beyond |= residual_limits(reference, components, 0.99).exceeded_by(components, test)
        outside.append(beyond.mean())
    assert 0.002 < np.mean(outside) < 0.03


@pytest.mark.parametrize("attribute", [0, 17])
def test_dropped_components_hide_no_difference(tmp_path, attribute):
    lots = np.random.default_rng(1).normal(50, 1, (13, 30))
    lots[12, attribute] += 10
    finding = finding_of(tmp_path, lots[:12], lots[12:])
    assert (finding.outcome, finding.components) == ("outside", 3)
    assert f"driven by x{attribute} (" in finding.why
    assert finding.largest_t2 < finding.limit
    assert "Outside the limit of" in finding.why and "limit of T²" not in finding.why


def test_shares_with_another_total_do_not_pass_on_their_ratios(tmp_path):
    shares = 100 * np.random.default_rng(2).dirichlet([400, 300, 200, 100], 15)
    assert finding_of(tmp_path, shares, [[40, 30, 20, 10]], " (%)").outcome == "within"
    finding = finding_of(tmp_path, shares, [[32, 24, 16, 8]], " (%)")
    assert finding.outcome == "not-shown" and "another total" in finding.why


@pytest.mark.parametrize("last", [9.0, np.nan])
def test_a_change_in_a_constant_attribute_or_a_gap_does_not_pass(tmp_path, last):
    reference = np.column_stack([np.random.default_rng(3).normal(50, 1, (12, 2)), np.full(12, 6.0)])
    assert finding_of(tmp_path, reference, [[50, 50, 6]]).outcome == "within"
    assert finding_of(tmp_path, reference, [[50, 50, 6], [50, 50, last]]).outcome == "not-shown"


def test_an_attribute_without_any_result_is_not_passed_over(tmp_path):
    lots = np.random.default_rng(4).normal(50, 1, (13, 2))
    assert finding_of(tmp_path, lots[:12], lots[12:], attributes=["qc/*", "qc/Potency"]).outcome == "too-few-lots"
