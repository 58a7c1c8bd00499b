from decimal import Decimal

import pytest

from qckit.model.errors import Unreadable
from qckit.model.limit import parse_limit
from qckit.model.names import matches
from qckit.model.units import looks_like_unit, power_of_ten


@pytest.mark.parametrize(
    ("text", "low", "high", "strict", "unit"),
    [
        ("<= 2.0 %", None, "2.0", False, "%"),
        ("≥98.0%", "98.0", None, False, "%"),
        ("nmt 100 ng/mg", None, "100", False, "ng/mg"),
        ("< 1.0 residues", None, "1.0", True, "residues"),
        ("NMT 0.25 EU/mg", None, "0.25", False, "EU/mg"),
        ("90.0 % to 110.0 %", "90.0", "110.0", False, "%"),
        ("−5 to -1", "-5", "-1", False, None),
        ("5.7–6.3", "5.7", "6.3", False, None),
        ("90-110%", "90", "110", False, "%"),
        ("max. 100 ppm", None, "100", False, "ppm"),
        ("Min 95.0 %", "95.0", None, False, "%"),
        ("=< 10", None, "10", False, None),
        ("50 ± 2.5 mg/mL", "47.5", "52.5", False, "mg/mL"),
        ("NLT 90.0% and NMT 110.0%", "90.0", "110.0", False, "%"),
        ("> 5 and <= 10", "5", "10", True, None),
        ("between 5.0 and 6.0", "5.0", "6.0", False, None),
        ("2.0 % or less", None, "2.0", False, "%"),
        ("50.0 mg/mL ± 10%", "45.0", "55.0", False, "mg/mL"),
        ("5.5 mg/mL +/- 10 %", "4.95", "6.05", False, "mg/mL"),
        ("100% ± 20%", "80", "120", False, "%"),
        ("(100 ± 30) µg/mL", "70", "130", False, "µg/mL"),
        ("(50 ± 5) %", "45", "55", False, "%"),
        ("pH 5.5 ± 0.3", "5.2", "5.8", False, None),
        ("Monomer: NLT 65%", "65", None, False, "%"),
        ("LT 20 pg DNA/mg protein", None, "20", True, "pg DNA/mg protein"),
        ("< 1 CFU/10 mL", None, "1", True, "CFU/10 mL"),
        ("NMT 6,000 per container (≥ 10 µm)", None, "6000", False, "per container"),
        ("≥ 25 µm: NMT 600 particles/container", None, "600", False, "particles/container"),
        ("NMT 10 µm", None, "10", False, "µm"),
        ("≤ 10 pg/10⁶ cells", None, "10", False, "pg/10⁶ cells"),
        ("0.8 - 1.2 x 10^4 U/mg", "8E+3", "1.2E+4", False, "U/mg"),
        ("(1.0 ± 0.2) × 10⁴ U/mg", "8E+3", "1.2E+4", False, "U/mg"),
        ("NMT 10² CFU/g", None, "1E+2", False, "CFU/g"),
        ("For information only", None, None, False, None),
        ("Report result", None, None, False, None),
    ],
)
def test_limits(text, low, high, strict, unit):
    limit = parse_limit(text)
    ends = [None if end is None else str(end) for end in (limit.low, limit.high)]
    assert (*ends, limit.excludes_low or limit.excludes_high, limit.unit) == (low, high, strict, unit)


@pytest.mark.parametrize(
    "text",
    [
        "50 ± 10 %",
        "Clear",
        "2.0",
        "<= 1,5 %",
        "<= 6 000",
        "110 to 90",
        ">= 90 to 110",
        "1 % to 2 ppm",
        "<= 6,000 mg/mL",
        "0.02% ± 0.01% (w/v)",
        "Nominal value ± 10.0%",
        "≤ 0.5 % each, ≤ 2.0 % total",
        "≥ 60 % main peak ≤ 70 %",
        "NMT 6000 per container ≥ 10 µm and NMT 600 per container ≥ 25 µm",
        "500 - 1.2 x 10^4",
        "Never above 5",
        "Fail: > 5",
        "NMT 2 % monomer: NLT 95 %",
        "5 - 6 main: ≥ 3",
        "Mean: ≥ 80 %",
        "Report; NMT 5",
        "Report, must conform",
        "NMT 64¹ ppm",
        "",
    ],
)
def test_what_is_no_limit(text):
    with pytest.raises(Unreadable):
        parse_limit(text)


def test_a_limit_converts_exactly():
    assert parse_limit("<= 3 ppm").in_unit("%").high == Decimal("0.0003")
    assert parse_limit("<= 3 ppm").in_unit("mg/mL") is None


@pytest.mark.parametrize(
    ("source", "target", "power"),
    [
        ("ng/mg", "ppm", 0),
        ("g/L", "mg/mL", 0),
        ("μg/ml", "mg/mL", -3),
        ("ug/mg", "ppm", 3),
        ("mM", "mol/L", -3),
        ("EU/mg", "EU/g", 3),
        ("mg/mL", "ppm", None),
        ("EU/mg", "EU/mL", None),
        ("% w/v", "% w/w", None),
        ("% w/v", "ppm", None),
        ("% RSD", "%", None),
        ("x10^4 U/mg", "U/mg", 4),
        ("10⁶ cells/mL", "cells/mL", 6),
        ("%", "% (w/v)", 0),
        ("%", "% (HC + LC)", 0),
        ("ng/mg", "ppm (ng/mg)", 0),
        ("ng/mg", "ppm (ng/mL)", None),
        ("mOsm/kg", "mOsmol/kg H2O", 0),
        ("mL", "mL per vial", 0),
        ("mg", "mg per vial", None),
        ("EU/mL", "EU/mL*", 0),
        ("g/L", "mg/mL (target 50.0)", 0),
        ("mM", "mm", None),
        ("MIU/mL", "IU/mL", None),
        ("mIU/mL", "IU/ML", -3),
        ("cfu/10ml", "CFU/10 mL", 0),
        ("CFU/10 mL", "CFU/mL", None),
        ("ng/mg protein", "ppm", 0),
        ("pg DNA/mg protein", "pg/mg", 0),
        ("ng/mg powder", "ng/mg protein", None),
        ("% of reference standard", "%", 0),
        ("% (geometrical) of Reference Standard binding", "% relative potency", 0),
        ("% of reference standard", "% of label claim", None),
        ("per container", "particles/vial", 0),
        ("per container", "particles/mL", None),
        ("per container", "mg/container", None),
        ("CFU/container", "particles/container", None),
        ("CFU per 100 mL", "CFU/100 mL", 0),
        ("mg·mL⁻¹", "[µg/mL]", 3),
    ],
)
def test_units(source, target, power):
    assert power_of_ten(source, target) == power


def test_a_unit_with_endless_powers_of_ten_is_no_known_unit():
    assert power_of_ten("x10^2" * 2000 + " U/mg", "U/mg") is None


def test_a_bracket_is_not_always_a_unit():
    assert all(map(looks_like_unit, ["%", "mg/mL", "NTU", "mOsm/kg", "per container", "% w/v", "CFU/10 mL"]))
    assert not any(map(looks_like_unit, ["SEC", "A280", "1,6", "R/NR", "reduced"]))


def test_only_the_star_is_special():
    assert matches("23A*", "23A") and matches("*[1]?*", "a[1]?b") and matches("a*b*a", "aba")
    assert not matches("23A?", "23A1") and not matches("ab*ba", "aba") and not matches("a.*", "ab")


@pytest.mark.parametrize("text", ["0.8 to 1.2E4 U/mg", "1.0 ± 0.2E4 U/mg"])
def test_an_exponent_that_may_belong_to_both_numbers_is_refused(text):
    with pytest.raises(Unreadable, match="one number or to both"):
        parse_limit(text)


def test_an_exponent_of_one_end_is_read():
    assert parse_limit("10 to 1E4 U/mg").ends == [10, 10000]
