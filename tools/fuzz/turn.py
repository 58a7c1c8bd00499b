"""One target's turn, in a process of its own: python -m tools.fuzz.turn TARGET FOLDER CPU_SECONDS."""

import os
import random
import resource
import sys
import time
from pathlib import Path

import atheris

MOST_MEMORY_BYTES = 4 * 2**30


def main(target: str, folder: Path, seconds: float) -> None:
    # Readers import their parsers late, so the block stays open while the fuzzer runs.
    with atheris.instrument_imports(include=["qckit"], enable_loader_override=False):
        from tools.fuzz.attempt import attempt
        from tools.fuzz.mutation import mutated

        sizes = [path.stat().st_size for path in (folder / "corpus").iterdir()]
        start = time.process_time()
        # The fuzzer first reads its corpus again. That tries nothing new, so it is not counted.
        executions = -len(sizes)

        def execute(data: bytes) -> None:
            nonlocal executions, start
            executions += 1
            if executions <= 0:
                start = time.process_time()
            if finding := attempt(target, data):
                _keep_shortest(folder / "findings" / finding.name, data, finding.traceback)
            spent = time.process_time() - start
            if executions > 0 and spent > seconds:
                with (folder / "turns.txt").open("a") as turns:
                    turns.write(f"{spent:.1f} {executions}\n")
                os._exit(0)

        def mutate(data: bytes, most_bytes: int, seed: int) -> bytes:
            chance = random.Random(seed)
            if chance.random() < 0.4:
                return atheris.Mutate(data, most_bytes)
            return mutated(data, chance)[:most_bytes]

        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY_BYTES, MOST_MEMORY_BYTES))
        options = [
            f"-max_len={max(*sizes, 10_000)}",
            "-timeout=3600",
            "-report_slow_units=3600",
            "-rss_limit_mb=0",
            f"-artifact_prefix={folder}/findings/",
        ]
        atheris.Setup([sys.argv[0], str(folder / "corpus"), *options], execute, custom_mutator=mutate)
        atheris.Fuzz()


def _keep_shortest(path: Path, data: bytes, traceback: str) -> None:
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        path.with_name(f"{path.name}.txt").write_text(traceback, errors="replace")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]))
