"""The example studies that ship with qckit."""

import os
import shutil
from pathlib import Path

from qckit.model.errors import did_you_mean, refusal
from qckit.model.resources import resource
from qckit.model.wording import listed, quoted


def example_names() -> list[str]:
    return sorted(study.parent.name for study in resource("examples").glob("*/study.toml"))


def init_study(folder: str | os.PathLike[str], example: str = "release") -> Path:
    """Copy an example into `folder`, overwriting nothing, and return the path of its study file."""
    folder, names = Path(folder), example_names()
    if example not in names:
        remedy = did_you_mean(example, names) + f"The examples are {listed(names, 40)}"
        raise refusal("example", f"there is no example {quoted(example)}", remedy, code="bad-request")
    source = resource("examples") / example
    files = [path.relative_to(source) for path in sorted(source.rglob("*")) if path.is_file()]
    if present := [path.as_posix() for path in files if (folder / path).exists()]:
        raise refusal(str(folder), f"it already has {listed(present)}", "Name a new folder", code="output-exists")
    try:
        for path in files:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / path, folder / path)
    except OSError as error:
        raise refusal(
            str(folder), f"it cannot be written ({error.strerror})", "Name a writable folder", code="cannot-write"
        ) from error
    return folder / "study.toml"
