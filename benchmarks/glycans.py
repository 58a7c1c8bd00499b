"""Finding and assigning the glycans of an LC-MS run, against only reading the run."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import Figure, cpu_seconds
from qckit import procedures
from qckit.model.measurement import Sample
from qckit.procedures.glycan_masses.assignment import Assigner
from qckit.procedures.glycan_masses.runs import read_run
from qckit.readers.source import Files
from qckit.readers.spectra.mzml import read_scans
from tests.simulators.glycans import lc_ms_run, murine_species, with_adducts

SCANS, PEAKS = 1_200, 3_000


def measure() -> Iterator[Figure]:
    settings = procedures.load("glycan-masses@2").settings(label="RapiFluor-MS")
    assigner = Assigner(settings)
    with TemporaryDirectory() as folder, Files(Path(folder)) as files:
        run = lc_ms_run(
            with_adducts(murine_species(5)), label="RapiFluor-MS", span=(0, 20), step=20 / SCANS, noise_peaks=PEAKS
        )
        (Path(folder) / "run.mzML").write_bytes(run)
        source = files.get("run.mzML")
        reading = cpu_seconds(lambda: sum(1 for _ in read_scans(source)), 2)
        whole = cpu_seconds(lambda: read_run(Sample("A"), source, assigner), 2)
    yield Figure(f"Glycans of a run of {SCANS:,} scans by {PEAKS:,} peaks", whole, "s")
    detail = f"{whole:.2f} s over {reading:.2f} s"
    yield Figure("The same, over only reading it", whole / reading, "×", at_most=5, detail=detail)
    masses = [1000 + n * 0.03 for n in range(100_000)]
    yield Figure("Candidates of 100,000 masses", cpu_seconds(lambda: [assigner.assign(m, ()) for m in masses], 1), "s")
