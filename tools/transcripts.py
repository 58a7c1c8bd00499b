"""Runs the manual's example commands, and writes what they print into its pages: python -m tools.transcripts

The pages tell one story, in one folder. A code block after `<!-- file: NAME -->` is saved under that name. In a
`console` block, each `$ qckit` line is run. A comment `<!-- typed: id, passphrase | … -->` before the block gives the
input of each command.
"""

import io
import re
import shlex
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from qckit import cli

DOCS = Path(__file__).parents[1] / "docs"
STORY = ("walkthrough.md", "next-lot.md", "failures.md", "troubleshooting.md")
_BLOCK = re.compile(
    r"<!-- file: (?P<file>\S+) -->\n```\w+\n(?P<content>.*?)```"
    r"|(?P<start>(?:<!-- typed: (?P<typed>[^\n]*) -->\n)?```console\n)(?P<commands>.*?)```",
    re.DOTALL,
)
_RECORD_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{6}")
# What differs from run to run is replaced, so that the pages change only when qckit prints something else.
_EXAMPLE_IDS = (
    "20260114-093012-4f7a1c",
    "20260114-102207-9b30d2",
    "20260114-111544-c81e5d",
    "20260114-130931-27aa06",
    "20260114-164450-e5d913",
)
_EXAMPLE_VALUES = (
    (re.compile(r"(?<!retest )\d{4}-\d\d-\d\d"), "2026-01-14"),
    (re.compile(r"(?<=[T ])\d\d:\d\d:\d\dZ"), "09:30:12Z"),
    (re.compile(r"(?<= )\d\d:\d\dZ"), "09:30Z"),
    (re.compile(r"\b[0-9a-f]{64}\b"), "5d41c8e0…"),
)


class _Terminal:
    def __init__(self) -> None:
        self._record_ids: list[str] = []

    def renew(self, block: re.Match[str]) -> str:
        """Save the block's file, or run its commands. Return the block as the page should have it."""
        if block["file"]:
            Path(block["file"]).write_text(block["content"], encoding="utf-8")
            return block[0]
        inputs = iter((block["typed"] or "").split(" | "))
        shown = block["start"]
        for line in block["commands"].splitlines():
            if line.startswith("$ qckit "):
                shown += f"{line}\n{self._run(line, next(inputs, ''))}"
        return shown + "```"

    def _run(self, line: str, typed: str) -> str:
        line = _RECORD_ID.sub(lambda found: self._record_ids[_EXAMPLE_IDS.index(found[0])], line)
        printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
        with (
            patch("sys.stdin", io.StringIO(typed.replace(", ", "\n") + "\n")),
            patch("qckit.api.connection.system_user", return_value="lab"),
            redirect_stdout(printed),
            redirect_stderr(printed),
        ):
            cli.exit_status(shlex.split(line)[2:])
        printed.seek(0)
        text = _RECORD_ID.sub(self._example_id, printed.read())
        for pattern, example in _EXAMPLE_VALUES:
            text = pattern.sub(example, text)
        return text

    def _example_id(self, found: re.Match[str]) -> str:
        if found[0] not in self._record_ids:
            self._record_ids.append(found[0])
        return _EXAMPLE_IDS[self._record_ids.index(found[0])]


def renewed_pages(folder: Path) -> dict[Path, str]:
    """Run the story in an empty folder, and return each page with what its commands have printed."""
    terminal = _Terminal()
    pages = [DOCS / name for name in STORY]
    with chdir(folder), patch.dict("os.environ", QCKIT_STORE=""):
        return {page: _BLOCK.sub(terminal.renew, page.read_text(encoding="utf-8")) for page in pages}


def main() -> None:
    with TemporaryDirectory() as folder:
        for page, text in renewed_pages(Path(folder)).items():
            page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
