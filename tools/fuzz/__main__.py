"""Give the targets turns, the least tried first, so that all are evenly tried whenever it is stopped."""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from tools.fuzz.seeds import write_seeds
from tools.fuzz.targets import TARGETS


class Progress(NamedTuple):
    cpu_seconds: float
    executions: int
    findings: int


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz")
    parser.add_argument("folder", type=Path, help="for the inputs, the findings and summary.txt")
    parser.add_argument("--seconds", type=float, default=600, help="CPU seconds for each target, in all")
    parser.add_argument("--turn", type=float, default=60, help="CPU seconds for one turn")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=TARGETS, default=list(TARGETS))
    options = parser.parse_args()
    folder = options.folder.resolve()
    if not (folder / "summary.txt").exists():
        write_seeds(folder)

    due = options.only
    with ThreadPoolExecutor(options.processes) as pool:
        while due := [target for target in due if progress(folder / target).cpu_seconds < options.seconds]:
            due.sort(key=lambda target: progress(folder / target).cpu_seconds)
            survived = list(pool.map(lambda target: take_turn(target, folder, options.turn), due))
            due = [target for target, has_survived in zip(due, survived, strict=True) if has_survived]
    print(summary(folder))
    return any(progress(folder / target).findings for target in options.only)


def take_turn(target: str, folder: Path, seconds: float) -> bool:
    """Return whether the process came to its end. One that died is a finding, and its target gets no more turns."""
    own = folder / target
    (own / "findings").mkdir(exist_ok=True)
    command = [sys.executable, "-m", "tools.fuzz.turn", target, str(own), str(seconds)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, check=False)
    if done.returncode:
        (own / "findings" / "died.txt").write_bytes(done.stderr[-10_000:])
    (folder / "summary.txt").write_text(summary(folder))
    return not done.returncode


def progress(own: Path) -> Progress:
    log = own / "turns.txt"
    turns = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
    return Progress(
        cpu_seconds=sum(float(seconds) for seconds, _ in turns),
        executions=sum(int(executions) for _, executions in turns),
        findings=len(list(own.glob("findings/*.txt"))),
    )


def summary(folder: Path) -> str:
    lines = [f"{'target':16}{'CPU seconds':>12}{'executions':>14}{'findings':>10}"]
    for target in TARGETS:
        done = progress(folder / target)
        lines.append(f"{target:16}{done.cpu_seconds:12.0f}{done.executions:14,}{done.findings:10}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.exit(main())
