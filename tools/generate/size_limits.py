"""The page of size limits. size_limits.toml has the words, and each number is taken from the code."""

import importlib
import re
import tomllib
from functools import cache
from pathlib import Path

from qckit.readers.limits import MEGABYTE
from tools.generate.markdown import table

PACKAGE = Path(__file__).parents[2] / "qckit"
WORDS = Path(__file__).with_suffix(".toml")
_GIGABYTE = 1024 * MEGABYTE


def size_limits_tables() -> str:
    """Return a heading and a table for each kind of input."""
    sections = []
    for heading, limits in tomllib.loads(WORDS.read_text(encoding="utf-8"))["listed"].items():
        rows = [(words, _shown(constant)) for constant, words in limits.items()]
        sections.append(f"## {heading}\n\n{table(('What', 'At most'), rows)}")
    return "\n".join(sections)


@cache
def source_of(constant: str) -> Path:
    """Return the one file that defines a constant. It is named like "readers/spectra MOST_PIXELS"."""
    place, name = constant.split()
    candidates = [*PACKAGE.glob(f"{place}.py"), *PACKAGE.glob(f"{place}/**/*.py")]
    found = [path for path in candidates if re.search(rf"^{name} = ", path.read_text(encoding="utf-8"), re.MULTILINE)]
    if len(found) != 1:
        raise LookupError(f"{len(found)} files under qckit/{place} define {name}. Correct its line in {WORDS}")
    return found[0]


def _shown(constant: str) -> str:
    module = ".".join(source_of(constant).relative_to(PACKAGE.parent).with_suffix("").parts)
    most = getattr(importlib.import_module(module.removesuffix(".__init__")), constant.split()[1])
    if not constant.endswith("BYTES"):
        return f"{most:,}"
    if most % _GIGABYTE == 0:
        return f"{most // _GIGABYTE:,} GB"
    return f"{most // MEGABYTE:,} MB"
