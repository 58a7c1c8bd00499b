import pytest

import qckit
from tests.intake.studies import cautions, evaluated, refusal_of, results
from tests.support import analysis, reference_data, run

REPORT = """Data File C:\\DATA\\A.D
Sample Name: 24A017
Signal 1: DAD1 A, Sig=280,8 Ref=off

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]   [mAU*s]     [mAU]        %
----|-------|----|-------|----------|----------|--------|
   1   6.442 BV    0.4671   20.00000 6.48446e-1   2.0000
   2   8.100 VB    0.4000  980.00000   22.49623  98.0000

Totals :                  1000.00000   23.14468
*** End of Report ***
"""
TRACE = "Injection Information:\nData Points\t2\n\nChromatogram Data:\nTime (min)\tStep (s)\tValue (EU)\n"
TRACE += "0,000\tn.a.\t-0,25\n0,500\t30\t1,5\n"


def export(name):
    return reference_data(f"release/exports/{name}")


def test_a_chemstation_report_feeds_results(tmp_path):
    step = analysis(
        "qc",
        "results@1",
        "R.TXT",
        columns={"lot": "Sample Name", "attribute": "Peak", "value": "Area %"},
        set={"unit": "%"},
    )
    assert run(tmp_path, [step], files={"R.TXT": REPORT.encode("utf-16")}).value("qc/1", lot="24A017") == 2


def test_a_chromeleon_trace(tmp_path):
    (tmp_path / "t.txt").write_text(TRACE)
    assert qckit.read_file(tmp_path / "t.txt")[["x", "y"]].to_numpy().tolist() == [[0, -0.25], [0.5, 1.5]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (REPORT[:-30], "cut short"),
        (REPORT.replace("980.0", "880.0"), "sum to 900"),
        (REPORT.replace("   2   8.1", "   3   8.1"), "peak 2"),
        (REPORT.replace("Peak RetTime", "Peaks RetTime").replace("----|--", "-----|-", 1), "headers do not stand"),
        (TRACE[: TRACE.rindex("0,500")], "declares 2 points but has 1"),
    ],
)
def test_damaged_exports_are_refused(tmp_path, text, words):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(qckit.Refusal, match=words):
        qckit.read_file(tmp_path / "t.txt")


def test_the_real_chemstation_report_sums_to_its_published_totals():
    peaks = qckit.read_file(export("chemstation_Report.TXT"))
    totals = peaks["Area [mAU*s]"].astype(float).groupby(peaks["Signal"], sort=False).sum()
    assert list(totals[:3]) == pytest.approx([1.88706e4, 8251.91277, 1.00219e4], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "keys", "attribute", "lot", "value"),
    [
        (
            "lunatic_A280_protein.csv",
            {"columns": {"lot": "Sample Name"}, "wide": "Concentration (mg/ml)"},
            "Concentration",
            "Sample 4",
            "0.84",
        ),
        (
            "masshunter_quantitative.csv",
            {"columns": {"lot": "Name"}, "wide": "Final Conc."},
            "Final Conc.",
            "H2O-0001",
            "0.1034",
        ),
        (
            "empalc_samplename_newlines.xlsx",
            {"columns": {"lot": "Sample Name", "attribute": "Compound", "value": "Area"}},
            "Glycolic acid",
            "CuPTFE22_80uL_sample_+_80uL_H2SO4_1M_D3F-A1",
            "63528.834",
        ),
    ],
)
def test_real_tables_feed_results(tmp_path, name, keys, attribute, lot, value):
    result = run(tmp_path, [analysis("qc", "results@1", export(name), repeats="replicates", **keys)])
    assert result.all("measurements", attribute=f"qc/{attribute}", lot=lot)[0]["value"] == value


CEDEX = """0|2026-03-02 16:00:00|#ARC-FILE#|1.1a|2026-03-01|2026-03-02|CEDEX BIO HT|1|6.0.0.1905 (1905)|ADMIN
40|2026-03-01 08:12:47|S1|A|SAM|   |IGGHD|   |g/L| |  3.933|  0.06548|R
40|2026-03-01 08:13:47|S1|A|SAM|1/4|LAC2B|   |g/L|< TEST RNG|< 0.40|  0.00041|R
""".replace("|", "\t")
SHIMADZU = "".join(
    f"ID#,{n}\nName,{name}\n,Data Filename,Sample ID,Conc.\n1,a.lcd,A,{result}\n,Average,,9\n,%RSD,,9\n\n"
    for n, (name, result) in enumerate((("HMW", "1.2"), ("LMW", "-----")), 1)
)
PARTICLES = """Batch,: A,No Of Runs,: 3
Sample Volume (mL),: 0.2,Dilution Factor,: 1
Run1,: Discarded
Run No.,Particle Size(µm),Cumulative Count,Cumulative Counts/mL
Run 1,10,90,450
,25,9,45
Run 2,10,4,20
,25,0,0
Run 3,10,6,30
,25,1,5
Average,10,5,25
,25,0.5,2.5
"""
SHIMADZU_COLUMNS = {"lot": "Sample ID", "value": "Conc."}


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (CEDEX, {"columns": {"dilution": ""}}, [("A", "IGGHD", 3.933), ("A", "LAC2B", (None, 0.4))]),
        (SHIMADZU, {"columns": SHIMADZU_COLUMNS}, [("A", "HMW", 1.2), ("A", "LMW", (None, None))]),
        (PARTICLES, {}, [("A", "Particles >= 10 µm", 25), ("A", "Particles >= 25 µm", 2.5)]),
    ],
    ids=["Cedex", "Shimadzu", "PharmSpec"],
)
def test_exports_in_blocks_feed_results(tmp_path, text, keys, expected):
    evaluation = evaluated(tmp_path, text, **keys)
    assert (results(evaluation), cautions(evaluation)) == (expected, "")


def test_without_an_average_the_kept_runs_are_replicates(tmp_path):
    evaluation = evaluated(tmp_path, PARTICLES[: PARTICLES.index("Average")])
    assert [result for *_, result in results(evaluation)] == [20, 0, 30, 5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CEDEX[:-14], "13 cells"),
        (CEDEX.replace("6.0.0", "9.0.0"), "version"),
        (CEDEX.replace("g/L\t \t", "g/L\t> TEST RNG\t"), '"> TEST RNG"'),
        (SHIMADZU[: SHIMADZU.rindex(",Data")], "cut short"),
        (SHIMADZU.replace("Conc.", "Area", 1), "same headers"),
        (PARTICLES.replace("Average,10,5,25", "Average,10,5,20"), "give 25.00"),
        (PARTICLES[: PARTICLES.index("Run 3")], "as many runs"),
        (PARTICLES.removesuffix(",25,0.5,2.5\n"), "same particle sizes"),
        (PARTICLES.replace("Factor,: 1", "Factor,: 10"), "diluted by 10"),
    ],
    ids=range(9),
)
def test_exports_that_contradict_themselves_are_refused(tmp_path, text, words):
    assert words in refusal_of(tmp_path, text)


def test_the_real_cedex_archive_has_its_published_counts():
    table = qckit.read_file(export("cedex_bioht_example03.txt"))
    below = table[table["Flag"] == "< TEST RNG"]
    assert (len(table), len(below), below["Result"].nunique()) == (930, 330, 8)


def test_the_real_particle_report_and_shimadzu_export():
    particles = qckit.read_file(export("hiac_example_1.xlsx"))
    assert list(particles["Result"]) == ["110", "120", "130", "140", "150"]
    assert list(particles["Runs"])[2] == "Run2: 80"
    assert "higher than that of the runs" in particles.attrs["notes"][-1]
    compounds = qckit.read_file(export("shimadzu_labsolutions_LC2040C.txt"))
    assert compounds[["Analyte", "Area"]].to_numpy().tolist() == [["Mg", "10562"], ["Ca", "2744"]]
