"""The tables of nmr-3dcc."""

import numpy as np
import pandas as pd

from qckit.model.measurement import Sample
from qckit.model.spectrum import Floats
from qckit.procedures.nmr_3dcc.results import Result, Row
from qckit.science.nmr.series import within

TABLES = {
    "fit": "Delay, broadening, condition number, residual, gains under water suppression, and the checks",
    "glycans": "Each glycan's percentage, amount and epitopes, or that it is not determined",
    "reporters": "The reporter signals in each pure spectrum, with their sources. An unknown signal has no residue",
    "profiles": "How much of each glycan is in each fraction",
    "spectra": "The pure spectra from 1 to 5.5 ppm, by the chosen `method`",
}
_PLACE = ("lot", "condition", "time", "replicate")
_NO_ROWS = {
    "reporters": ["glycan", "residue", "proton", "table_ppm", "ppm", "protons", "source"],
    "profiles": ["glycan", "fraction", "share"],
    "spectra": ["ppm"],
}


def tables_of(result: Result, fraction_names: list[str], spectra: Floats | None) -> dict[str, pd.DataFrame]:
    fit, names = result.correlation.fit, [component.name for component in result.correlation.components]
    rows: dict[str, list[Row]] = {
        "fit": [result.fit_row()],
        "glycans": list(result.glycan_rows()),
        "reporters": list(result.reporter_rows()),
        "profiles": [
            {"glycan": name, "fraction": fraction, "share": round(share, 6) + 0}
            for name, profile in zip(names, fit.profiles.T if fit else [], strict=False)
            for fraction, share in zip(fraction_names, profile, strict=True)
        ],
        "spectra": [],
    }
    frames = {name: pd.DataFrame(own, columns=_NO_ROWS.get(name)) for name, own in rows.items()}
    if fit and spectra is not None:
        kept = within(fit.series.ppm, (1, 5.5))
        decimals = 5 - int(np.log10(np.abs(spectra).max() or 1))
        columns = dict(zip(names, spectra[:, kept].round(decimals), strict=True))
        frames["spectra"] = pd.DataFrame({"ppm": fit.series.ppm[kept].round(6), **columns})
    return {name: _placed(result.sample, frame) for name, frame in frames.items()}


def _placed(sample: Sample, frame: pd.DataFrame) -> pd.DataFrame:
    place = (*_PLACE, "sample_set") if sample.sample_set else _PLACE
    cells = pd.DataFrame({name: getattr(sample, name) for name in place}, index=frame.index)
    return pd.concat([cells, frame], axis="columns")
