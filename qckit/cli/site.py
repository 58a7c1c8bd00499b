"""The commands for those who run a site's server."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from qckit.cli.audit import show_verification
from qckit.cli.prompts import ask, credentials
from qckit.cli.terminal import say
from qckit.model.errors import refusal
from qckit.model.wording import counted

if TYPE_CHECKING:
    from qckit.model.site import SiteSettings
    from qckit.web.site import Site

_config_option = click.option("--config", metavar="FILE", help="The site's configuration.")
_folder_option = click.option(
    "--store", metavar="DIR", help="The store's folder. Default: the configuration's, QCKIT_STORE, else reports/store."
)


@click.command()
@_config_option
@_folder_option
@click.option("--port", type=click.IntRange(1, 65535), help="Default: the configuration's, else 8750.")
@click.option("--demo", is_flag=True, help="Serve two years of synthetic history, which is deleted afterwards.")
def serve(config: str | None, store: str | None, port: int | None, demo: bool) -> None:
    """Serve one store to a whole site, with log-in. Without a configuration, only this machine can reach it."""
    from qckit.web.server import serve as serve_site

    if demo:
        if config or store:
            raise click.UsageError("--demo has a store of its own, so it takes neither --config nor --store.")
        _serve_demo(port)
        return
    with _configured(config, store, port) as settings:
        serve_site(settings, _announce)


def _announce(served: "Site") -> None:
    say(f"Serving {served.settings.store} at {served.settings.address}")
    if code := served.first_code():
        say(f"Nobody is enrolled yet. Open that address, and enrol the first administrator with this code: {code}")


def _serve_demo(port: int | None) -> None:
    from qckit.api.demo import demo_site
    from qckit.web.server import serve as serve_site

    with demo_site(port) as settings:
        lines = (
            f"Serving a demo at {settings.address}. Its data are synthetic, and are deleted when you press Ctrl+C.",
            *(f"account: {person.id} {settings.passphrase}" for person in settings.people),
        )
        serve_site(settings, lambda _: say("\n".join(lines)))


@click.group()
def site() -> None:
    """Look after a site's store, on the server's own machine."""


@site.command()
@_config_option
def prepare(config: str | None) -> None:
    """Make or upgrade the tables in PostgreSQL. It asks for the role that owns the database, and its password."""
    from qckit.api import administration

    with _configured(config) as settings:
        administration.prepare(settings, ask("Owner's role"), ask("Owner's password", secret=True))
    say("The database is prepared. The server's role can only read and append.")


@site.command()
@click.argument("id")
@click.option("--name", required=True, help="The full name, as it is printed.")
@_config_option
@_folder_option
def enrol(id: str, name: str, config: str | None, store: str | None) -> None:
    """Enrol a new site's first administrator, who types their own passphrase."""
    from qckit.api import administration
    from qckit.model.people import Credentials

    with _configured(config, store) as settings:
        person = Credentials(id, ask("New signer's passphrase", secret=True, twice=True))
        say(f"Enrolled {administration.enrol_first(settings, person, name).id} as administrator.")


@site.command()
@click.argument("folder", metavar="DIR")
@_config_option
@_folder_option
def move(folder: str, config: str | None, store: str | None) -> int:
    """Move a folder store into a site that is still empty, and verify it. DIR is then read-only."""
    from qckit.api import administration

    with _configured(config, store) as settings:
        return show_verification(administration.move(Path(folder), settings), "moved store")


@site.command()
@click.argument("folder", metavar="DIR")
@click.option("--name", required=True, help="What the trail is to call that store.")
@_config_option
@_folder_option
def attach(folder: str, name: str, config: str | None, store: str | None) -> None:
    """Attach a further folder store, so that its failures are known. An approver signs, and DIR is then read-only."""
    from qckit.api import administration
    from qckit.audit.narrate import narrate

    with _configured(config, store) as settings:
        done = administration.attach(Path(folder), settings, name, credentials("Approver's"))
    say(f"Attached {name}, with {counted(done.attached.records, 'record')}.")
    for event in done.attached.left_out:
        say(f"Not taken, since the site knows that lot too: {narrate(event).what} (record {event.record}).")
    if not done.is_closed:
        say("Warning: that store is still open to new events. Attach it again when its use has ended.", error=True)


@site.command()
@click.argument("folder", metavar="DIR")
@_config_option
@_folder_option
def backup(folder: str, config: str | None, store: str | None) -> int:
    """Copy the whole store into the new folder DIR, and verify the copy. The site may be running."""
    from qckit.api import administration

    with _configured(config, store) as settings:
        return show_verification(administration.back_up(settings, Path(folder)), "backup")


@site.command()
@click.argument("folder", metavar="DIR")
@click.option("--head", metavar="HASH", help="A head kept elsewhere; it must be in the backup.")
@_config_option
@_folder_option
def restore(folder: str, head: str | None, config: str | None, store: str | None) -> int:
    """Restore the backup DIR into a site that is empty, and verify it."""
    from qckit.api import administration

    with _configured(config, store) as settings:
        return show_verification(administration.restore(Path(folder), settings, head), "restored store")


@site.command()
@click.option("--head", metavar="HASH", help="A head kept elsewhere; it must be in the chain.")
@_config_option
@_folder_option
def verify(head: str | None, config: str | None, store: str | None) -> int:
    """As `audit verify`, but without the server, which does not answer on a damaged trail."""
    from qckit.api import administration

    with _configured(config, store) as settings:
        return show_verification(administration.verify_site(settings, head), "store")


@contextmanager
def _configured(config: str | None, store: str | None = None, port: int | None = None) -> Iterator["SiteSettings"]:
    from qckit.api.configuration import read_configuration
    from qckit.storage.log import Unavailable

    try:
        yield read_configuration(config, store, port)
    except Unavailable as error:
        remedy = "Check that it runs, and its address and certificate"
        raise refusal(config or "configuration", str(error), remedy, code="site-unavailable") from None


COMMANDS = (serve, site)
