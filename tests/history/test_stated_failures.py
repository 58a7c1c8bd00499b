"""A result that meets its limit, but that its own file calls OOS, is not quietly replaced."""

import pytest

import qckit
from tests.audit.actions import certify_lot, give_reason
from tests.audit.lab import HEAD
from tests.support import CONFORMS, INCONCLUSIVE

STATUS = f"{HEAD},attempt,Status"
OOS = "A,a,1.2,%,,OOS"


def certify(lab, result):
    return certify_lot(result.record["id"], "A", out=lab.fresh(), store=lab.store, formats=("html",))


@pytest.mark.parametrize("retest", ["A,a,1.1,%,,Approved", "A,a,1.1,%,retest,Approved"])
def test_a_retest_counts_only_after_the_first_result_is_invalidated(staffed, retest):
    first = staffed.run(OOS, head=STATUS)
    for _ in range(2):
        assert staffed.run(retest, head=STATUS).run.verdict == INCONCLUSIVE
    staffed.invalidate(first)
    last = staffed.run(retest, head=STATUS)
    assert last.run.verdict == CONFORMS
    give_reason(last.record["id"], "The retest of OOS-7")
    assert certify(staffed, staffed.clear(last)).paths


def test_the_same_value_without_the_status_needs_a_reason(staffed):
    staffed.run(OOS, head=STATUS)
    for _ in range(2):
        again = staffed.run("1.2")
        assert again.run.verdict == CONFORMS
        with pytest.raises(qckit.Refusal, match="reason"):
            staffed.clear(again)
    give_reason(again.record["id"], "The status was of the limit in process")
    assert certify(staffed, staffed.clear(again)).paths


def test_a_corrected_entry_needs_no_further_reason(staffed):
    staffed.resolve(staffed.run(OOS, head=STATUS), "corrected", to="1.1")
    last = staffed.run("1.1")
    assert last.run.verdict == CONFORMS and certify(staffed, staffed.clear(last)).paths


def test_without_a_rule_it_stops_the_certificate(staffed):
    result = staffed.clear(staffed.run("A,a,1.2,%,,Approved A,b,9,%,,OOS", head=STATUS))
    with pytest.raises(qckit.Refusal, match="no rule judges it"):
        certify(staffed, result)
