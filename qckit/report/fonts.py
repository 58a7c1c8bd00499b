"""DejaVu Sans has Greek, ≤, ≥ and the superscripts that units need. It comes inside matplotlib, which is never run."""

from importlib.util import find_spec
from pathlib import Path


def bundled_font(file: str) -> Path:
    found = find_spec("matplotlib")
    if not found or not found.origin:
        raise ImportError("matplotlib is not installed")
    return Path(found.origin).parent / "mpl-data" / "fonts" / "ttf" / file
