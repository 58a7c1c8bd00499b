"""The commands under `signer`."""

import click

from qckit.cli.prompts import ask, credentials
from qckit.cli.terminal import say, store_option
from qckit.model.errors import Refusal
from qckit.model.wording import listed

_role_option = click.option(
    "--role", "roles", multiple=True, required=True, help="author, reviewer, approver, administrator or inspector."
)


@click.group()
def signer() -> None:
    """Enrol, list and revoke the people who sign."""


@signer.command()
@click.argument("id")
@click.option("--name", required=True, help="The full name, as it is printed.")
@_role_option
@store_option
def add(id: str, name: str, roles: tuple[str, ...], store: str | None) -> None:
    """Enrol a person, who types their own passphrase. Give --role once for each role.

    The first signer becomes an administrator. After that, an administrator's id and passphrase are asked for too.
    """
    from qckit.api.connection import call
    from qckit.model.people import Credentials
    from qckit.services.requests import Nothing
    from qckit.services.signers import EnrolmentRequest, add_signer, list_signers

    try:
        enrolled = call(store, list_signers, Nothing())
    except Refusal as error:
        if error.problems[0].code != "no-store":
            raise
        enrolled = []
    person = Credentials(id, ask("New signer's passphrase", secret=True, twice=True))
    administrator = credentials("Administrator's") if enrolled else None
    added = call(store, add_signer, EnrolmentRequest(person, name, _named(roles), administrator), start=True)
    say(f"Enrolled {added.id}, {added.name}, as {listed(added.roles)}.")


@signer.command("list")
@store_option
def list_(store: str | None) -> None:
    """List everyone who was ever enrolled."""
    from qckit.api.connection import call
    from qckit.model.event import utc_now
    from qckit.services.requests import Nothing
    from qckit.services.signers import list_signers

    signers = call(store, list_signers, Nothing())
    for one in signers:
        state = f"enrolled {one.enrolled[:10]}, passphrase of {one.passphrase_set[:10]}"
        if one.revoked:
            state += f"  REVOKED {one.revoked[:10]}"
        elif until := one.locked_until(utc_now()):
            state += f"  LOCKED OUT until {until[:19]}Z"
        say(f"{one.id}  {one.name}  ({', '.join(one.roles)})  {state}")
    if not signers:
        say("Nobody is enrolled. Begin with: qckit signer add")


@signer.command()
@click.argument("id")
@click.option("--reason", required=True, help="Why, such as that the person has left.")
@store_option
def revoke(id: str, reason: str, store: str | None) -> None:
    """End a signer's access permanently. Earlier signatures stay valid. An administrator or that person signs."""
    from qckit.api.connection import call
    from qckit.services.signers import RevocationRequest, revoke_signer

    call(store, revoke_signer, RevocationRequest(id, reason, credentials("Administrator's")))
    say(f"Revoked {id}. The id will not be given again.")


@signer.command()
@store_option
def passphrase(store: str | None) -> None:
    """Change your own passphrase. It asks for your id, the old passphrase and the new one."""
    from qckit.api.connection import call
    from qckit.model.people import Credentials
    from qckit.services.signers import PassphraseRequest, change_passphrase

    old = credentials()
    new = Credentials(old.id, ask("New passphrase", secret=True, twice=True))
    call(store, change_passphrase, PassphraseRequest(old, new))
    say("The passphrase is changed.")


@signer.command("roles")
@click.argument("id")
@_role_option
@click.option("--reason", required=True, help="Why, such as a change of post.")
@store_option
def roles_(id: str, roles: tuple[str, ...], reason: str, store: str | None) -> None:
    """Give a signer these roles instead of their present ones. Another person signs, as an administrator."""
    from qckit.api.connection import call
    from qckit.services.signers import RolesRequest, change_roles

    call(store, change_roles, RolesRequest(id, _named(roles), reason, credentials("Administrator's")))
    say(f"The roles of {id} are {listed(_named(roles))}.")


@signer.command("new-key")
@click.argument("id")
@click.option("--reason", required=True, help="Why, such as that the passphrase is forgotten.")
@store_option
def new_key(id: str, reason: str, store: str | None) -> None:
    """Replace a forgotten passphrase. The person types a new one; a witness and an administrator then sign."""
    from qckit.api.connection import call
    from qckit.model.people import Credentials
    from qckit.services.signers import NewKeyRequest, replace_key

    person = Credentials(id, ask("New passphrase", secret=True, twice=True))
    call(store, replace_key, NewKeyRequest(person, reason, credentials("Witness's"), credentials("Administrator's")))
    say(f"{id} has a new key. Their earlier signatures stay valid, and their tokens have ended.")


@signer.command()
@click.option("--days", type=int, help="How long it lasts. Default: the longest that the site allows.")
@click.option("--label", default="", metavar="TEXT", help="What it is for, such as the name of your PC.")
@store_option
def token(days: int | None, label: str, store: str | None) -> None:
    """Print a personal token for a site's server, to put into QCKIT_TOKEN. It names you, but cannot sign."""
    from qckit.api.connection import call
    from qckit.services.access import TokenRequest, issue_token

    new = call(store, issue_token, TokenRequest(credentials(), days, label))
    say(f"Token {new.token.id} lasts until {new.token.expires[:10]}. It is not shown again.", error=True)
    say(new.secret)


@signer.command()
@click.option("--withdraw", metavar="ID", help="End this token.")
@store_option
def tokens(withdraw: str | None, store: str | None) -> None:
    """List your tokens, or withdraw one. An administrator sees everyone's."""
    from qckit.api.connection import call
    from qckit.services.access import WithdrawalRequest, list_tokens, withdraw_token
    from qckit.services.requests import Nothing

    if withdraw:
        call(store, withdraw_token, WithdrawalRequest(withdraw))
        say(f"Token {withdraw} is withdrawn.")
        return
    for one in call(store, list_tokens, Nothing()):
        state = f"until {one.expires[:10]}" if one.is_valid else "ENDED"
        say(f"{one.id}  {one.signer}  {state}  {one.label}".rstrip())


def _named(roles: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(role.strip().lower() for given in roles for role in given.split(","))


COMMANDS = (signer,)
