"""Which software is running: a version's name is not enough to tell two builds apart."""

import hashlib
import os
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from qckit.model.resources import resource
from qckit.version import __version__

_LIBRARIES = (
    "numpy", "scipy", "pandas", "pandera", "pydantic", "openpyxl", "xlrd", "brukeropus", "jinja2",
    "weasyprint",
)  # fmt: skip
_NOT_CODE = ("__pycache__", "_data", "cases")


@cache
def software() -> dict[str, str]:
    system = f"{platform.system()} {platform.machine()}"
    own = {"qckit": __version__, "Python": platform.python_version(), "system": system}
    return own | {name: version(name) for name in _LIBRARIES}


@cache
def code_digest() -> str:
    """Return a SHA-256 of the installed code, built-in tables and templates."""
    lines = []
    for root in (Path(__file__).parents[1], resource("templates")):
        for folder, folders, names in os.walk(root):
            folders[:] = sorted(name for name in folders if name not in _NOT_CODE)
            within = Path(folder).relative_to(root).as_posix()
            for name in sorted(names):
                lines.append(f"{hashlib.sha256(Path(folder, name).read_bytes()).hexdigest()}  {within}/{name}\n")
    return hashlib.sha256("".join(lines).encode()).hexdigest()
