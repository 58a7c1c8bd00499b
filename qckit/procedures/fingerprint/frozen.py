"""The reference peak list: written by one run as a table, and read by later ones as their control."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import refusal
from qckit.model.spectrum import Floats
from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.fingerprint.settings import MOST_MZ, Settings
from qckit.science.fingerprints.annotation import Annotation
from qckit.science.fingerprints.samples import Fingerprint

SCHEMA = TableSchema(
    "reference peak list",
    (
        Column("mz", "float", "The cluster's centre", minimum=1),
        Column("share", "float", "The fraction of the reference spectra in which the peak occurs", minimum=0),
        Column("intensity", "float", "Its mean intensity, in % of the base peak", minimum=0),
        Column(
            "representative",
            "text",
            "Whether the peak is representative: yes or no",
            choices={"yes": "yes", "no": "no"},
        ),
        Column("settings", "text", "The settings with which the list was made"),
        Column("listed", "integer", "The number of rows. It shows whether the list is complete", minimum=1),
    ),
    per_sample=False,
    key=("mz",),
    totals_in=(),
)
_LEAST_SHARE = 0.2
_SETTINGS = ("tolerance_ppm", "top_peaks", "occurrence_peaks", "representative_share")


@dataclass(frozen=True)
class FrozenList:
    mz: Floats
    share: Floats
    fingerprint: Fingerprint


def read_list(context: AnalysisContext, settings: Settings) -> FrozenList | None:
    if not (name := settings.reference_peaks):
        return None
    frame = context.intake.side_table(name, SCHEMA).sort_values("mz")
    again = "Use the table `reference-peaks` as its run wrote it"
    if set(frame["listed"]) != {len(frame)}:
        cause = f"it has {counted(len(frame), 'row')} where `listed` says {listed(sorted(set(frame['listed'])))}"
        raise refusal(name, f"{cause}, so it is cut or was edited", again, code="damaged-file")
    representative = (frame["representative"] == "yes").to_numpy()
    if not representative.any() or not frame["share"].between(0, 1, "right").all() or frame["mz"].max() > MOST_MZ:
        raise refusal(
            name, "it has no representative peak, or a share or an m/z that cannot be", again, code="damaged-file"
        )
    if other := set(frame["settings"]) - {_made_with(settings)}:
        cause = f"it was made with {min(other)}, and this analysis has {_made_with(settings)}"
        raise refusal(name, cause, "Use the same settings, or make a new list", code="bad-setting")
    intensity = frame["intensity"].to_numpy() / 100
    fingerprint = Fingerprint(np.arange(len(frame)), representative.astype(np.intp), intensity, 1, 0, 1)
    return FrozenList(frame["mz"].to_numpy(), frame["share"].to_numpy(), fingerprint)


def list_table(control: Fingerprint, mz: Floats, annotations: Sequence[Annotation], settings: Settings) -> pd.DataFrame:
    """Less frequent peaks are listed too, so that they are not taken for their representative neighbours."""
    share, representative = control.counts / control.spectra, control.counts >= control.needed
    kept = representative | (share >= _LEAST_SHARE)
    clusters = control.clusters[kept]
    return pd.DataFrame(
        {
            "mz": mz[clusters].round(6),
            "share": share[kept].round(6),
            "intensity": (100 * control.intensity[kept]).round(6),
            "representative": np.where(representative[kept], "yes", "no"),
            "kind": [annotations[cluster].kind for cluster in clusters],
            "assignment": [annotations[cluster].assignment for cluster in clusters],
            "settings": _made_with(settings),
            "listed": len(clusters),
        }
    )


def _made_with(settings: Settings) -> str:
    return " ".join(f"{name}={getattr(settings, name):g}" for name in _SETTINGS)
