"""The command line: parse, call the API, print. Nothing heavy is imported until a command needs it."""

import errno
import os
import sys
import traceback

import click

from qckit.api.process import tune_process
from qckit.cli import audit, decisions, files, lots, records, signers, site, studies
from qckit.cli.progress import showing_progress
from qckit.cli.terminal import FAULT, REFUSED, prepare_streams, say, show_refusal
from qckit.model.errors import Refusal
from qckit.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="qckit")
def qckit() -> None:
    """QC release of therapeutic antibodies: result files and a specification in, verdicts and reports out.

    To begin: qckit init my-study, then qckit run my-study.
    """


for module in (studies, files, records, decisions, lots, signers, audit, site):
    for command in module.COMMANDS:
        qckit.add_command(command)


def main() -> None:
    tune_process()
    prepare_streams()
    sys.exit(exit_status(sys.argv[1:]))


def exit_status(arguments: list[str]) -> int:
    """No way out gives 0, 1 or 3 unless a command chose it: to a script those are verdicts."""
    try:
        with showing_progress():
            return qckit.main(arguments, prog_name="qckit", standalone_mode=False) or 0
    except Refusal as refusal:
        show_refusal(refusal)
        return REFUSED
    except click.ClickException as error:
        error.show()
        return REFUSED
    except click.Abort:
        say("Stopped.", error=True)
        return 130
    except SystemExit:  # click's answer to a closed pipe
        return 141
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            say(f"Stopped: the disk of {error.filename or 'the output'} is full. Make room on it.", error=True)
            return REFUSED
        if os.environ.get("QCKIT_DEBUG"):
            traceback.print_exc()
        say(f"qckit has failed, through no fault of your input: {type(error).__name__}: {error}", error=True)
        say("No verdict is given. Set QCKIT_DEBUG=1 to see where, and report it. [fault]", error=True)
        return FAULT
