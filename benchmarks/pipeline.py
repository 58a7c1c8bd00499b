"""The main job, whole process: start-up, and many results."""

import random
import shutil
import sys
from collections.abc import Iterator
from itertools import count, product
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import QCKIT, Cost, Figure, process_cost

ATTRIBUTES = 10
PANDAS_AND_PANDERA = """
import sys, pandas as pd, pandera.pandas as pa
frame = pd.read_csv(sys.argv[1], dtype=str, keep_default_na=False)
columns = {name: pa.Column(str) for name in ("lot", "attribute", "unit")}
columns["value"] = pa.Column(float, pa.Check.in_range(0, 100), coerce=True)
pa.DataFrameSchema(columns, unique=["lot", "attribute"]).validate(frame, lazy=True)
"""
_runs = count()


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        yield Figure("`qckit --help`", _best(lambda: process_cost([*QCKIT, "--help"])).wall_s, "s", 0.3)
        yield from _many_results(folder)


def _best(work, tries=3) -> Cost:
    return min((work() for _ in range(tries)), key=lambda cost: cost.wall_s)


def _run(study: Path, formats: str) -> Cost:
    scratch = study.parent / f"run-{next(_runs)}"
    cost = process_cost(
        [*QCKIT, "run", study, "--out", scratch / "out", "--store", scratch / "store", "--format", formats]
    )
    shutil.rmtree(scratch)
    return cost


def _study(folder: Path, lots: int) -> Path:
    folder.mkdir()
    numbers = random.Random(0)
    with (folder / "results.csv").open("w") as table:
        table.write("lot,attribute,value,unit\n")
        table.writelines(
            f"L{lot:06},test {n},{numbers.gauss(50, 5):.3f},%\n" for lot in range(lots) for n in range(ATTRIBUTES)
        )
    (folder / "spec.toml").write_text(
        'id = "S"\nversion = "1"\n[[rule]]\nattribute = "qc/*"\nlimit = "30.0 to 70.0 %"\n'
    )
    keys = 'title = "Synthetic"\nspecification = "spec.toml"\nproduct = { name = "synthetic" }\n'
    (folder / "study.toml").write_text(
        keys + '[[analysis]]\nid = "qc"\nprocedure = "results@1"\ninput = "results.csv"\n'
    )
    return folder / "study.toml"


def _stability_study(folder: Path, lots: int) -> Path:
    """Four time points in duplicate, and hardly two values alike."""
    study = _study(folder, 0)
    numbers = random.Random(0)
    places = product(range(lots), (0, 3, 6, 12), range(ATTRIBUTES), (1, 2))
    with (folder / "results.csv").open("w") as table:
        table.write("lot,condition,time,attribute,replicate,value,unit\n")
        table.writelines(
            f"L{lot:06},5 C,{time},test {n},{replicate},{numbers.gauss(50, 5):.6f},%\n"
            for lot, time, n, replicate in places
        )
    return study


def _many_results(folder: Path) -> Iterator[Figure]:
    small = _study(folder / "small", 10_000)
    large = _study(folder / "large", 100_000)
    varied = _stability_study(folder / "varied", 1_250)
    tenth = _best(lambda: _run(small, "json"))
    million = _best(lambda: _run(large, "json"))
    floor = _best(
        lambda: process_cost([sys.executable, "-c", PANDAS_AND_PANDERA, large.parent / "results.csv"], allowed=[0])
    )
    detail = f"{million.wall_s:.1f} s against {floor.wall_s:.2f} s"
    name = "a million results to the record, over pandas and pandera"
    yield Figure(name, million.wall_s / floor.wall_s, "×", 4, detail=detail)
    yield Figure("its memory", million.peak_mb, "MB", 700)
    yield Figure("over 100,000 results", million.wall_s / tenth.wall_s, "×", 12, detail=f"{tenth.wall_s:.2f} s")
    distinct = _best(lambda: _run(varied, "json"))
    name = "100,000 distinct results in duplicate at four times, over 100,000 plain ones"
    yield Figure(name, distinct.wall_s / tenth.wall_s, "×", 2, detail=f"{distinct.wall_s:.2f} s")
