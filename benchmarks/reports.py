"""The reports: against MultiQC, and against the released commit on that commit's own examples."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from benchmarks.timing import QCKIT, Cost, Figure, peer_python, process_cost
from tests.released.frozen_results import RELEASED_COMMIT

ROOT = Path(__file__).parents[1]
_WARM = """
import sys, tempfile, timeit, qckit

def run():
    folder = tempfile.mkdtemp(dir=sys.argv[3])
    qckit.run_study(sys.argv[1], out=folder + "/out", store=folder + "/store", formats=[sys.argv[2]])

print(min(timeit.repeat(run, "gc.enable()", number=1, repeat=6)))
"""


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        released = _released_source(folder / "released")
        yield from _whole_process(folder)
        yield from _warm(folder, released)
        yield from _dossier(folder, released)


def _whole_process(folder: Path) -> Iterator[Figure]:
    name = "the release example as HTML, over MultiQC's report of one table and one chart"
    if not (python := peer_python("multiqc")):
        yield Figure(name, None, "×", 0.6, detail="MultiQC is not installed")
        return
    multiqc = _multiqc_command(python, folder)
    # The two take turns, so that a change in the machine's speed falls on both.
    pairs = [(_run(ROOT, ROOT / "examples/release", "html", folder), process_cost(multiqc, [0])) for _ in range(5)]
    ours, peer = map(min, zip(*pairs, strict=True))
    yield _ratio(name, ours.wall_s, peer.wall_s, 0.6)
    yield Figure("its memory", ours.peak_mb, "MB", 300)


def _warm(folder: Path, released: Path) -> Iterator[Figure]:
    def seconds(source: Path, medium: str) -> float:
        command = [sys.executable, "-c", _WARM, source / "examples/release", medium, folder]
        return float(subprocess.check_output(command, cwd=source, env=_importing(source)))

    yield Figure("the release example in a warm process, as HTML", seconds(ROOT, "html"), "s", 0.15)
    yield _ratio("as PDF, over the released commit", seconds(ROOT, "pdf"), seconds(released, "pdf"), 0.5)


def _dossier(folder: Path, released: Path) -> Iterator[Figure]:
    study = released / "examples/dossier"
    pairs = [(_run(ROOT, study, "html,pdf", folder), _run(released, study, "html,pdf", folder)) for _ in range(3)]
    ours, earlier = map(min, zip(*pairs, strict=True))
    yield _ratio("the released dossier, HTML and PDF, over the released commit", ours.wall_s, earlier.wall_s, 0.5)
    yield Figure("today's dossier, HTML and PDF", _run(ROOT, ROOT / "examples/dossier", "html,pdf", folder).wall_s, "s")


def _ratio(name: str, ours_s: float, other_s: float, target: float) -> Figure:
    return Figure(name, ours_s / other_s, "×", target, detail=f"{ours_s:.2f} s against {other_s:.2f} s")


def _run(source: Path, study: Path, formats: str, folder: Path) -> Cost:
    scratch = Path(mkdtemp(dir=folder))
    places = ["--out", scratch / "out", "--store", scratch / "store"]
    return process_cost([*QCKIT, "run", study, *places, "--format", formats], cwd=source, env=_importing(source))


def _importing(source: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(source)}


def _released_source(folder: Path) -> Path:
    """It needs the git history. It is byte-compiled, as any installation is."""
    archive = subprocess.check_output(["git", "archive", RELEASED_COMMIT], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "qckit"], check=True)
    return folder


def _multiqc_command(python: Path, folder: Path) -> list[object]:
    """Its input is 20 lots by 10 tests."""
    (folder / "peer").mkdir()
    rows = "".join(f"L{lot}\t" + "\t".join(str(40 + lot * n % 17) for n in range(10)) + "\n" for lot in range(20))
    for kind in ("table", "bargraph"):
        header = f"# id: {kind}\n# plot_type: {kind}\nlot\t" + "\t".join(f"test {n}" for n in range(10))
        (folder / "peer" / f"{kind}_mqc.tsv").write_text(f"{header}\n{rows}")
    options = ["--no-version-check", "--no-ai", "--force", "--quiet", "--outdir", folder / "peer-out"]
    return [python, "-m", "multiqc", folder / "peer", *options]
