"""One input to one target. Run as a program, it tries saved findings again."""

import signal
import sys
import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

from qckit.model.errors import Refusal, Unreadable
from tools.fuzz.targets import TARGETS

HANG_CPU_SECONDS = 10


class Hang(BaseException):
    """It is no Exception, so that a reader cannot take it for a damaged file."""


class Finding(NamedTuple):
    name: str
    """The kind of exception and the function that raised it, so that one fault is counted once."""
    traceback: str


def attempt(target: str, data: bytes) -> Finding | None:
    signal.signal(signal.SIGPROF, _raise_hang)
    signal.setitimer(signal.ITIMER_PROF, HANG_CPU_SECONDS)
    try:
        with warnings.catch_warnings(action="ignore"):
            TARGETS[target].read(data)
    except Refusal:
        return None
    except Unreadable as error:
        # A grammar leaves it to its caller to say which file is meant. A reader of files has no such caller.
        return _finding(error) if TARGETS[target].tests or target == "study" else None
    except (Exception, Hang) as error:
        return _finding(error)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def _raise_hang(*_: object) -> None:
    raise Hang


def _finding(error: BaseException) -> Finding:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "/qckit/" in frame.filename or frame.filename.endswith("targets.py")]
    place = own[-1] if own else frames[-1]
    name = f"{type(error).__name__}-{Path(place.filename).stem}-{place.name.strip('<>')}-{place.lineno}"
    return Finding(name, "".join(traceback.format_exception(error)))


if __name__ == "__main__":
    for file in sys.argv[2:]:
        finding = attempt(sys.argv[1], Path(file).read_bytes())
        print(f"{file}: {finding.traceback if finding else 'read or refused'}")
