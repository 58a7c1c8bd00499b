"""The smallest amount that each run could have detected, from the smallest areas that it did detect."""

import pandas as pd

from qckit.model.wording import listed
from qckit.procedures.hcp.amounts import Scale
from qckit.procedures.hcp.detection import Detection
from qckit.procedures.hcp.settings import Settings

TYPICAL_MASS_DA = 50_000
_FLOOR_QUANTILE = 0.05
FEWEST_AREAS_FOR_A_FLOOR = 20


def floor_not_shown(runs: pd.DataFrame, settings: Settings) -> str:
    """Return what a reviewer must know of the test lots' runs whose detection limit is only taken on trust."""
    if settings.gates is None or not settings.quantification:
        return ""
    unshown = runs["run"][(runs["role"] == "test") & ~runs["shows_its_floor"] & (runs["fault"] == "")]
    if unshown.empty:
        return ""
    return (
        f"The data do not show how small an amount could have been detected in run {listed(unshown, 4)}: there are "
        f'fewer than {FEWEST_AREAS_FOR_A_FLOOR} areas, and no peptide of the product. There, "not detected" rests on '
        "the `lod` of the specification alone. Export all peptides, so that each run shows its own limit."
    )


def with_detection_limits(scale: Scale, detection: Detection, proteins: pd.DataFrame) -> pd.DataFrame:
    """Return the runs with `detection_limit`, in ng/mg of a protein of 50 kDa, and `shows_its_floor`.

    An input that was cut down to a standard and a few host proteins does not show how faint a peptide could have been.
    Like runs that do show it stand in for it. Without such runs, its figure is only an upper bound.
    """
    runs = scale.runs
    signals = detection.proteins[["run", "top3_area"]].rename(columns={"top3_area": "area"})
    with_product: list[int] = []
    if level := detection.peptide_level:
        signals = level.peptides
        with_product = proteins["run"][proteins["kind"] == "product"].tolist()
    areas = signals.groupby("run")["area"]
    floor = areas.quantile(_FLOOR_QUANTILE, interpolation="lower").reindex(runs.index)
    enough = areas.count().reindex(runs.index, fill_value=0) >= FEWEST_AREAS_FOR_A_FLOOR
    shows_its_own = enough | runs.index.isin(with_product)
    # A clean sample has few faint peptides. The faintest area that can be seen belongs to the instrument and its day.
    like_runs = [runs["sample_set"], runs["fraction"]]
    usual_floor = floor.groupby(like_runs).transform("median")
    shown_floor = floor.where(shows_its_own).groupby(like_runs).transform("median")
    floor = floor.clip(upper=usual_floor.where(shows_its_own, shown_floor.fillna(usual_floor)))
    return runs.assign(
        detection_limit=scale.per_mg(floor.to_numpy(float), TYPICAL_MASS_DA, runs.index),
        shows_its_floor=shows_its_own | shown_floor.notna(),
    )
