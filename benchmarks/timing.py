"""What every benchmark measures with."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

QCKIT = (sys.executable, "-m", "qckit")

# A process inherits its parent's peak memory, so the command is started from a small one.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(status, time.perf_counter() - started, used.ru_utime + used.ru_stime, peak)
"""


@dataclass(frozen=True)
class Figure:
    """`value` is None where it could not be measured; `detail` then says why, and otherwise what a ratio is made of."""

    name: str
    value: float | None
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def outcome(self) -> str:
        if self.value is None:
            return "skipped"
        if self.at_most is None and self.at_least is None:
            return ""
        too_high = self.at_most is not None and self.value > self.at_most
        return "MISSED" if too_high or (self.at_least is not None and self.value < self.at_least) else "met"


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of several tries, in this process."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def wall_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """For linear algebra, whose idle threads would count as CPU time."""
    return min(timeit.repeat(work, "gc.enable()", number=1, repeat=repeats))


def process_cost(command: Sequence[object], allowed: Sequence[int] = (0, 1, 3), **options) -> Cost:
    """Of a whole process and its children. It needs a POSIX system."""
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True, check=True, **options
    )
    status, *figures = done.stdout.split()
    if int(status) not in allowed:
        raise RuntimeError(f"{command} exited with {status}:\n{done.stderr}")
    return Cost(*map(float, figures))


def peer_python(module: str) -> Path | None:
    """The Python of the peers' own environment (QCKIT_PEERS, else .venv-peers), if it has that module."""
    python = Path(os.environ.get("QCKIT_PEERS") or Path(__file__).parents[1] / ".venv-peers") / "bin" / "python"
    probe = f"import importlib.util, sys; sys.exit(not importlib.util.find_spec({module!r}))"
    return python if python.exists() and subprocess.run([python, "-c", probe], check=False).returncode == 0 else None
