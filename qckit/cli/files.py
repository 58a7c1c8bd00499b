"""The commands `read` and `procedures`."""

import textwrap

import click

import qckit
from qckit.cli.terminal import harmless, say


@click.command()
@click.argument("file")
@click.option("--sheet", help="The workbook's sheet.")
@click.option("--header-row", type=int, help="The number of the row with the headers.")
@click.option("--encoding", help="Such as cp1250.")
@click.option("--delimiter", help="The character between cells.")
def read(file: str, **options: str | int | None) -> None:
    """Print a file as qckit understands it, as CSV."""
    from qckit.report.spreadsheet import frame_to_csv

    frame = qckit.read_file(file, **{name: value for name, value in options.items() if value is not None})
    if notes := frame.attrs.get("notes"):
        say(f"{file}: {'; '.join(notes)}.", error=True)
    click.echo(harmless(frame_to_csv(frame).decode("utf-8-sig")).encode(), nl=False)


@click.command()
@click.argument("name", required=False)
def procedures(name: str | None) -> None:
    """List the procedures, or say what one takes and gives."""
    for procedure in qckit.describe_procedures(name):
        if name is None:
            say(f"{procedure.name:<26}{procedure.kind:<10}{procedure.title}")
            continue
        say(f"{procedure.name}: {procedure.title} ({procedure.kind})")
        for paragraph in (procedure.takes, procedure.method):
            say("\n" + textwrap.fill(paragraph, 100))
        for heading, rows in procedure.parts.items():
            say(f"\n{heading}")
            for key, meaning in rows:
                say(textwrap.fill(meaning, 100, initial_indent=f"  {key:<21} ", subsequent_indent=" " * 24))


COMMANDS = (read, procedures)
