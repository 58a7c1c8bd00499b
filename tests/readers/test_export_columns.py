"""Columns that change what a row of an export means, as the programs' own manuals describe them."""

from io import BytesIO

import arro3.core
import arro3.io
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from qckit.model.errors import Refusal
from tests.readers.test_exports import read, read_content
from tests.support import reference_data

DIANN = {"Run": "r", "Stripped.Sequence": "DTLMISR", "Precursor.Charge": 2, "Q.Value": 0.001}
SPECTRONAUT = {"R.FileName": "r", "EG.PrecursorId": "_DTLMISR_.2", "EG.ModifiedSequence": "_DTLMISR_"}


def rows_of(folder, common, columns):
    return read_content(folder, pd.DataFrame(common | columns).to_csv(sep="\t", index=False)).rows


def parquet(columns):
    content = BytesIO()
    arro3.io.write_parquet(arro3.core.Table.from_pydict(columns), content)
    return content.getvalue()


def test_diann_q_values_and_channels(tmp_path):
    columns = {
        "Global.Q.Value": [0.002, 0.2, 0.002],
        "PG.Q.Value": [0.04, 0.001, 0.3],
        "Channel": ["L", "H", "L"],
        "Channel.Q.Value": [0.4, 0.1, 0.9],
    }
    rows = rows_of(tmp_path, DIANN, columns)
    assert list(rows["global_q_value"]) == [0.002, 0.2, 0.3]
    assert list(rows["q_value"]) == [0.001, 0.001, 0.9]
    assert list(rows["heavy"]) == [False, True, False]
    with pytest.raises(Refusal, match="Channel"):
        rows_of(tmp_path, DIANN, {"Channel": ["0", "4"]})


def test_parquet_and_a_damaged_one(tmp_path):
    text = {"Run": "r", "Stripped.Sequence": "DTLMISR"}
    columns = {name: arro3.core.Array([cell], arro3.core.DataType.string()) for name, cell in text.items()}
    numbers = {"Precursor.Charge": 2, "Q.Value": 1e-7, "Precursor.Quantity": 1234.5}
    content = parquet(columns | {name: np.array([number], "f4") for name, number in numbers.items()})
    assert read_content(tmp_path, content).rows[["charge", "q_value", "area"]].values.tolist() == [[2, 1e-7, 1234.5]]
    with pytest.raises(Refusal, match="cut short or damaged"):
        read_content(tmp_path, content[:-20])
    # The footer now puts the first column at byte -4, on which the library ends its process.
    with pytest.raises(Refusal, match="cut short or damaged"):
        read_content(tmp_path, content.replace(b"\x26\x08", b"\x26\x07"))


def test_a_real_report_of_diann_2():
    rows = read(reference_data("hcp/formats/diann2_report.parquet")).rows
    assert len(rows) == 100
    assert rows["area"][0] == approx(1318205.5)


def test_spectronauts_charges_and_normalisation(tmp_path):
    columns = {"EG.PrecursorId": ["_DTLMISR_.2", "_DTLMISR_.3"], "FG.Quantity": [80, 40], "EG.NormalizationFactor": 4}
    assert rows_of(tmp_path, SPECTRONAUT, columns)[["charge", "area"]].values.tolist() == [[2, 20], [3, 10]]


def test_spectronauts_fragments_add_up_unless_excluded(tmp_path):
    columns = {"F.PeakArea": [5, 5, 70], "F.ExcludedFromQuantification": [False, False, True]}
    assert rows_of(tmp_path, SPECTRONAUT, columns).groupby("feature")["area"].max().sum() == 10


def test_spectronauts_unidentified_rows(tmp_path):
    columns = {"EG.Qvalue": [0.001, "Filtered", 0.001, "Profiled"], "EG.Identified": [True, False, False, False]}
    rows = rows_of(tmp_path, SPECTRONAUT, columns)
    assert list(rows["row"]) == [2, 4, 5]
    assert list(rows["global_q_value"].fillna(0)) == [0, 1, 0]


def test_spectronauts_labels(tmp_path):
    labels = {"FG.LabeledSequence": ["_DTLMISR_", "_DTLMISR[Arg10]_"]}
    assert list(rows_of(tmp_path, SPECTRONAUT, labels | {"FG.Quantity": 1})["heavy"]) == [False, True]
    with pytest.raises(Refusal, match="adds each peptide to its labelled standard"):
        rows_of(tmp_path, SPECTRONAUT, labels | {"EG.TotalQuantity (Settings)": 1})
    with pytest.raises(Refusal, match="no column says which"):
        rows_of(tmp_path, SPECTRONAUT, {"EG.Workflow": ["SPIKE_IN"], "FG.Quantity": 1})


def test_sage_has_no_protein_q_value_for_a_shared_peptide(tmp_path):
    common = {"peptide": "DTLMISR", "filename": "r", "label": 1, "sage_discriminant_score": 1, "peptide_q": 0.002}
    rows = rows_of(tmp_path, common, {"proteins": ["P1", "P1;P2"], "protein_q": [0.3, 1]})
    assert list(rows["global_q_value"]) == [0.3, 0.002]


def test_fragpipes_voltages_are_features(tmp_path):
    common = {"Spectrum": "r.1.1.2", "Peptide": "DTLMISR", "Protein": "P1", "Retention": 60, "Intensity": 5}
    assert rows_of(tmp_path, common, {"Compensation Voltage": [-45, -45, -65]})["feature"].nunique() == 2


def test_discoverers_ranks_and_channels(tmp_path):
    common = {"Sequence": "DTLMISR", "File ID": "F1", "Protein Accessions": "P1", "Charge": 2}
    columns = {"Rank": [1, 2, 2], "PSM Ambiguity": ["", "", "Selected"], "Quan Channel": ["Light", "Light", "Heavy"]}
    assert rows_of(tmp_path, common, columns)[["row", "heavy"]].values.tolist() == [[2, False], [4, True]]


def test_mztabs_own_decoy_column_and_reliability(tmp_path):
    lines = [
        "MTD|mzTab-version|1.0.0",
        "PSH|sequence|spectra_ref|reliability|opt_cv_MS:1002217_decoy_peptide",
        *(f"PSM|DTLMISR|ms_run[1]:scan=1|{cells}" for cells in ("1|0", "2|1", "3|0")),
    ]
    assert list(read_content(tmp_path, "\n".join(lines).replace("|", "\t")).rows["decoy"]) == [False, True]
