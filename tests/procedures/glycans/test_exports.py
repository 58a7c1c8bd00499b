"""Peak tables as vendors' software and spreadsheets write them. Every expected share is a sum of the typed numbers."""

import pytest
from pytest import approx

from tests.support import CONFORMS, FAILS, INCONCLUSIVE, analysis, refused, rule, run


def study(table, limits=None, version=2, **keys):
    if not table.lower().startswith("lot") and not keys.keys() & {"across", "columns"}:
        keys["set"] = {"lot": "A"}
    rules = [rule(f"g/{name}", limit) for name, limit in (limits or {}).items()]
    step = analysis("g", f"glycan-profile@{version}", "g.csv", **keys)
    return {"analyses": [step], "rules": rules, "files": {"g.csv": table.replace("|", "\n") + "\n"}}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("peaks", "name", "bounds"),
    [
        ("G0F,86|Man5,2|G1F/Man5,10|unknown,2", "Man5", (2, 14)),
        ("G0F,93|Man-5,3|M5,4", "Man5", (7, 7)),
        ("G0F,96|H5N2,4", "M5", (4, 4)),
        ("G0F,90|G1F/Man5,10", "Man5", (0, 10)),
        ("G0F,65|G1F_a,25|G1F_b,10", "G1F", (35, 35)),
        ("G0F,65|G1F,25|G1F',10", "G1F'", (10, 10)),
        ("G0F,65|FA2[6]G1,25|FA2[3]G1,10", "G1F(1,6)", (25, 25)),
        ("G0F,65|G1F_a,25|G1F,10", "G1F_a", (25, 35)),
        ("G0F,90|G2F,6|H5N4F1,4", "G2F", (6, 10)),
        ("G0F,90|G2FS1,7|G2F+NGNA,3", "G2F+NGNA", (3, 10)),
        ("G0F,90|G0FB,6|FA3,4", "G0FB", (6, 6)),
        ("G0F,90|Man5,4", "Man5", (4, 10)),
    ],
)
def test_a_judged_glycan_has_its_isomers_its_synonyms_and_what_may_hide_it(tmp_path, peaks, name, bounds, version):
    result = run(tmp_path, **study(f"glycan,% area|{peaks}", {f"glycan/{name}": "<= 50 %"}, version))
    assert result.bounds(f"g/glycan/{name}") == bounds


def test_only_the_second_version_bounds_glycans_that_no_rule_judges(tmp_path):
    table = "glycan,% area|G0F,63|G1F_a,25|G1F_b,10|unknown,2"
    first, second = (run(tmp_path / str(version), **study(table, version=version)) for version in (1, 2))
    assert first.bounds("g/glycan/G0F") == (63, 63) and not first.all("measurements", attribute="g/glycan/G1F")
    assert (second.bounds("g/glycan/G0F"), second.bounds("g/glycan/G1F")) == ((63, 65), (35, 37))


def test_a_glycan_that_the_table_never_names_has_no_result(tmp_path):
    result = run(tmp_path, **study("glycan,area|G0F,60|G1F,40", {"glycan/Man5": "<= 5 %"}))
    assert result.verdict("g/glycan/Man5") == INCONCLUSIVE


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("glycan,abundance,unit|G0F,38,counts*min|Man5,2,counts*min", {}),
        ("glycan,Abundance (pmol)|G0F,38|Man5,2", {}),
        ("Name,Time (min),Area,% Area|G0F,12.2,950,95.00|Man5,13.5,50,5.00", {}),
        ("No.,Peak Name,Area,Rel.Area|1,G0F,9.5,95|2,Man5,0.5,5|Total:,,10.0,100", {}),
        ("Component name,Response|G0F,950|Man5,50", {}),
        ("Lot,glycan,area|A,G0F,600|A,G1F,350|A,Man5,50|,Sum,1000", {}),
        ("glycan,area|G0F,600|G1F,350|Man5,50|,1000", {}),
        ("glycan,area|G0F,600|G1F_a,250|G1F_b,100|G1F,350|Man5,50", {}),
        ("Name,Area,Peak Type|G0F,950,Found|Man5,50,Found|Neutral,1000,Group", {}),
        ("glycan,z,area|G0F,2,700|G0F,3,250|Man5,2,40|Man5,3,10", {}),
        ("glycan,% area|G0F,95.0 ± 0.3|Man5,5.0 +/- 0.1", {}),
        ("glycan;abundance|G0F;95,0 ± 0,3 %|Man5;5,0 ± 0,1 %", {}),
        ("glycan,area|IgGI1H3N4F1,950|IgGI1H5N2,50", {}),
        ("glycan,area|IgGI1H3N4F1,950|IgGI1H5N2,50|IgGII1H3N4F1,5000", {"settings": {"peptide": "IgGI"}}),
        ("glycan,area|EEQYN[H3N4F1]STYR,950|EEQYN[H5N2]STYR,50", {}),
        ("glycan,% area|G0F,76|Man5,4|aglycosylated,20", {}),
        ("glycan,% area|G0F/G0F,50|G1F/G1F or G0F/G2F,40|G0F/Man5,10", {"settings": {"slash": "pair"}}),
        ("Lot,G0F (%),Man5 (%),Total (%)|A,95.0,5.0,100.0", {"wide": "*"}),
        ("glycan,A|G0F,950|Man5,50|Total,1000", {"wide": "*", "across": "lot"}),
        ("Charge,glycan,area|24A017,G0F,950|24A017,Man5,50", {"columns": {}}),
    ],
)
def test_five_percent_of_high_mannose_in_any_layout(tmp_path, table, keys):
    result = run(tmp_path, **study(table, {"high-mannose": "<= 5.0 %"}, **keys))
    assert result.bounds("g/high-mannose") == approx((5, 5))
    assert result.verdict("g/high-mannose") == CONFORMS and not result.record["cautions"]


def test_what_follows_plus_minus_is_the_uncertainty(tmp_path):
    result = run(tmp_path, **study("glycan,% area|G0F,93.0 ± 0.3|Man5,5.0 ± 0.1|Man6,2.0 ± 0.2"))
    assert float(result.one("measurements", attribute="g/high-mannose")["uncertainty"]) == approx(0.3)
    assert float(result.one("measurements", attribute="g/glycan/Man5")["uncertainty"]) == approx(0.1)


def test_empty_sites_are_measured_and_dilute_nothing(tmp_path):
    result = run(tmp_path, **study("glycan,area|G0F,45|G2F+aGal,5|non-glycosylated,50", {"alpha-gal": "<= 6 %"}))
    assert result.value("g/aglycosylated") == 50 and result.verdict("g/alpha-gal") == FAILS


def test_empty_sites_in_a_sample_without_any_area_give_no_result(tmp_path):
    table = "glycan,area|G0F,0|non-glycosylated,0"
    result = run(tmp_path, **study(table, {"alpha-gal": "<= 6 %", "aglycosylated": "<= 5 %"}))
    assert result.verdict("g/alpha-gal") == result.verdict("g/aglycosylated") == INCONCLUSIVE


def test_what_a_total_has_beyond_its_peaks_is_unknown(tmp_path):
    result = run(tmp_path, **study("glycan,area|G0F,600|G1F,300|Total,1000"))
    assert result.bounds("g/alpha-gal") == (0, 10) and "their total is 1000" in result.record["cautions"][0]


@pytest.mark.parametrize(
    ("table", "settings", "high"),
    [
        ("glycan,% area|G0F,97.50|Man5,2.50|G2F+NGNA,", {"reporting_threshold": 0.1}, 0.2),
        ("glycan,% area|G0F,99.50|Man5,0.50|G2F+NGNA,", {}, 0.5),
        ("glycan,% area|G0F,90.00|Man5,0.50|G2F+NGNA,", {}, 100),
        ("glycan,area|G0F,995|Man5,5|G2F+NGNA,", {}, 100),
        ("glycan,area|G0F,995|Man5,5|G2F+NGNA,not found", {}, 0.5),
        ("Name,Area,Peak Type|G0F,995,Found|Man5,5,Found|G2F+NGNA,,Missing", {}, 0.5),
        ("Peak Name,Ret.Time,Area|G0F,12.2,995|Man5,13.5,5|G2F+NGNA,n.a.,n.a.", {}, 0.5),
    ],
)
def test_a_peak_that_was_not_found_is_bounded_only_by_evidence(tmp_path, table, settings, high):
    assert run(tmp_path, **study(table, settings=settings)).bounds("g/neugc") == approx((0, high), abs=0.01)


def test_a_time_with_a_whole_profile_stays_a_time_point(tmp_path):
    result = run(tmp_path, **study("Lot,Time,glycan,area|A,0,G0F,98|A,0,Man5,2|A,6,G0F,94|A,6,Man5,6"))
    assert [result.value("g/high-mannose", time=time) for time in "06"] == [2, 6]


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("glycan,area|G0F,600|G1F,500|Total,1000", {}, "sum to 1100, but their total is 1000"),
        ("glycan,% area|G0F/G0F,60|G0F/G1F,40", {}, 'slash = "pair"'),
        ("glycan,% area|G0F/G0F,60|G1F,40", {"settings": {"slash": "pair"}}, '"G1F" is not a pair'),
        ("glycan,area|IgGI1H3N4F1,9|IgGII1H3N4F1,5", {}, "peptides IgGI and IgGII"),
        ("glycan,area|IgGI1H3N4F1,9", {"settings": {"peptide": "IgGIV"}}, "Its peptides are IgGI"),
        ("glycan,area|NeuGc1H5N4F1,9", {}, "not a glycan name"),
        ("glycan,abundance,unit|G0F,9,nmol|Man5,90,pmol", {}, "in one unit"),
        ("glycan,abundance,unit|G0F,9,pmol", {"settings": {"abundance": "percent"}}, "so they are areas"),
        ("Lot,glycan,RT,area|A,G0F,12.2,9|A,Man5,13.5,1", {"columns": {"time": "RT"}}, "a time for each peak"),
        ("glycan,z,area|G0F,2,700|G0F,2,250", {}, "2 results"),
        ("glycan,area|G0F,9", {"settings": {"gates": {"required_peaks": ["G9X"]}}}, "in required_peaks"),
    ],
)
def test_refusals(tmp_path, table, keys, words):
    assert words in refused(tmp_path, **study(table, **keys))


GOOD = "A,,G0F,600|A,,G1F,380|A,,Man5,20"


@pytest.mark.parametrize(
    ("rows", "gates", "criterion"),
    [
        ("A,,G0F,700|A,,unknown,300", {}, "Unknown share"),
        (GOOD, {"required_peaks": ["G0F", "G2F"]}, "Required peaks found"),
        ("A,,G0F,980|A,,Man5,20|RS,,G0F,600|RS,,FA2G1,400", {}, "Required peaks found"),
        (f"{GOOD}|RS,,G0F,60000|RS,,G1F,40000", {}, "Response"),
        (f"{GOOD}|RS,,G0F,0", {}, "Unknown share of the control"),
        (f"{GOOD}|BLANK,,G0F,50", {}, "Carry-over"),
        ("A,1,G0F,800|A,1,G1F,200|A,2,G0F,500|A,2,G1F,500", {}, "Replicate CV"),
    ],
)
def test_each_gate_takes_a_pass_away(tmp_path, rows, gates, criterion):
    lots = {role: [lot] for role, lot in (("control", "RS"), ("blank", "BLANK")) if f"|{lot}," in rows}
    keys = study(f"lot,replicate,glycan,area|{rows}", {"high-mannose": "<= 50 %"}, settings={"gates": gates})
    judgement = run(tmp_path, lots=lots, **keys).one("judgements", lot="A")
    assert judgement["verdict"] == INCONCLUSIVE and criterion in judgement["why"]


@pytest.mark.parametrize(("procedure", "names"), [("profile", ("G0F", "G1F")), ("masses", (1462.5444, 1624.5973))])
@pytest.mark.parametrize(
    ("other", "scale", "verdict"),
    [("B", 2, CONFORMS), ("B", 1e4, INCONCLUSIVE), ("BLANK", 0.001, CONFORMS), ("BLANK", 0.2, INCONCLUSIVE)],
)
def test_areas_beside_percentages_show_a_weak_run_and_a_dirty_blank(tmp_path, procedure, names, other, scale, verdict):
    table = f"lot,{'glycan' if procedure == 'profile' else 'mass'},Area,% Area\n"
    for lot, factor in (("A", 1), (other, scale)):
        table += f"{lot},{names[0]},{6000 * factor},60\n{lot},{names[1]},{4000 * factor},40\n"
    steps = [analysis("g", f"glycan-{procedure}@2", "g.csv")]
    lots = {"blank": ["BLANK"]} if other == "BLANK" else {}
    result = run(tmp_path, steps, [rule("g/neugc", "<= 1.0 %")], files={"g.csv": table}, lots=lots)
    assert result.verdict("g/neugc", lot="A") == verdict


@pytest.mark.parametrize(
    ("table", "unknown"),
    [
        ("glycan,Area|G0F,500|G1F,420|Grand Total,1000", 8),
        ("glycan,Area|G0F,500|G1F,420|Total glycans,1000", 8),
        ("glycan,Area,Total Area|G0F,500,1000|G1F,420,1000", 8),
        ("glycan,Area,Total|G0F,500,920|G1F,420,", 0),
        ("glycan,z,Area,Total Area|G0F,2,500,600|G0F,3,100,600|G1F,2,420,420", 0),
    ],
)
def test_a_total_is_checked_wherever_it_stands(tmp_path, table, unknown):
    assert run(tmp_path, **study(table)).bounds("g/alpha-gal") == (0, unknown)


@pytest.mark.parametrize("name", ["G1F + Man5", "G1F & Man5", '"G1F, Man5"', "G1F and Man5"])
def test_glycans_that_elute_together_may_be_either(tmp_path, name):
    result = run(tmp_path, **study(f"glycan,% area|G0F,86|Man5,2|{name},10|G2F + 2SA,2"))
    assert result.bounds("g/glycan/Man5") == (2, 12)
