"""Printing. Users' text never reaches the terminal as control codes."""

import io
import re
import sys
from collections import Counter

import click

from qckit.cli.hints import worded
from qckit.model.errors import Refusal
from qckit.model.wording import counted

REFUSED, FAULT = 2, 4
_MOST_ALIKE = 200
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

store_option = click.option(
    "--store", metavar="DIR", help="The audit store, or a site's address. Default: QCKIT_STORE, else reports/store."
)


def prepare_streams() -> None:
    """A pipe or a file gets UTF-8. Windows would choose a code page, which has no ≤ and no Greek."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def harmless(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "", *, error: bool = False) -> None:
    click.echo(harmless(text), err=error)


def show_refusal(refusal: Refusal) -> None:
    """Every problem, but that thousands of one kind in one file are counted rather than allowed to bury the rest."""
    say(f"Refused: {counted(len(refusal.problems), 'problem')}.", error=True)
    alike: Counter[tuple[str, str]] = Counter()
    for problem in refusal.problems:
        alike[problem.file, problem.remedy] += 1
        if alike[problem.file, problem.remedy] <= _MOST_ALIKE:
            say(f"- {worded(problem)}", error=True)
    for (file, remedy), count in alike.items():
        if count > _MOST_ALIKE:
            say(f"- {file}: {count - _MOST_ALIKE:,} more of the kind above. {remedy}.", error=True)
    say("The manual's page Troubleshooting explains each code in [brackets].", error=True)
