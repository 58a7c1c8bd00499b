"""qckit's own templates, kept compiled between runs as Python keeps its own code."""

import contextlib
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from qckit.version import __version__

_FOLDER = Path(__file__).parent / "__pycache__"
"""Within the installation, so that only those who may change qckit can change what is kept."""


class CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """jinja2 compiles a template again when its text has changed. A folder that cannot be written only costs time."""

    def __init__(self) -> None:
        super().__init__(str(_FOLDER), f"template-%s.qckit-{__version__}.jinja2-{jinja2.__version__}")

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # A file that was cut short can fail in many ways.
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError):
            _FOLDER.mkdir(exist_ok=True)
            super().dump_bytecode(bucket)
            # jinja2 leaves the file to its owner alone, but the site's other users run the same installation.
            Path(self._get_cache_filename(bucket)).chmod(0o644)
