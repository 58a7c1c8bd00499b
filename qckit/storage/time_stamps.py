"""RFC 3161 time stamps: an outside authority signs that a hash existed at a certain time.

Only the authority that a site has configured is ever asked. Checking a token needs no network.
"""

import asyncio
import logging
import warnings
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qckit.model.errors import Refusal, refusal

if TYPE_CHECKING:
    from pyhanko.sign.timestamps import TimeStamper

# pyHanko's imports warn of algorithms that are not used here. `catch_warnings` would not be safe in threads.
warnings.filterwarnings("ignore", module=r"pyhanko(_certvalidator)?\.")
# It also logs a traceback for each token that it rejects, which is said here in words.
logging.getLogger("pyhanko").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class TimeStampAuthority:
    url: str
    certificates: Path | None = None
    """A PEM file of the roots that the authority's certificate must lead to. Without it, any signer is accepted."""
    timeout_seconds: float = 10


@dataclass(frozen=True)
class TimeStamp:
    time: datetime
    signer: str
    """The name in the authority's certificate."""
    is_trusted: bool
    """Whether that certificate leads to one of the given roots."""


def request_token(authority: TimeStampAuthority, sha256: str) -> bytes:
    """Return the authority's token (DER) for a hash in hexadecimal. The token has been checked."""
    token = asyncio.run(time_stamper(authority).async_timestamp(bytes.fromhex(sha256), "sha256"))
    return token.dump()


def verify_token(token: bytes, sha256: str, certificates: Path | None = None) -> TimeStamp:
    """Refuse a token that is damaged, is for another hash, or does not lead to one of the given roots."""
    return asyncio.run(_verify(token, bytes.fromhex(sha256), certificates))


def time_stamper(authority: TimeStampAuthority) -> "TimeStamper":
    """Return a client for pyHanko that checks every token, and raises Refusal where it gets no good one."""
    from pyhanko.sign.timestamps import HTTPTimeStamper

    class Checking(HTTPTimeStamper):
        async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> Any:
            try:
                token = await super().async_timestamp(message_digest, md_algorithm)
            except (OSError, ValueError, TypeError, LookupError) as error:
                cause = f"the time-stamping authority gave no time stamp ({error})"
                remedy = "Check its address, and that this machine can reach it"
                raise refusal(authority.url, cause, remedy, code="no-time-stamp") from error
            await _verify(token.dump(), message_digest, authority.certificates)
            return token

    return Checking(authority.url, timeout=authority.timeout_seconds)


async def _verify(token: bytes, digest: bytes, certificates: Path | None) -> TimeStamp:
    from asn1crypto import cms  # type: ignore[import-untyped]
    from pyhanko.sign.validation.generic_cms import validate_tst_signed_data
    from pyhanko.sign.validation.status import TimestampSignatureStatus
    from pyhanko_certvalidator import ValidationContext

    roots = _read_roots(certificates) if certificates else []
    try:
        signed = cms.ContentInfo.load(token, strict=True)["content"]
        stated = signed["encap_content_info"]["content"].parsed
        algorithm = stated["message_imprint"]["hash_algorithm"]["algorithm"].native
        # The certificate is judged as of the stamp's own time, so a stamp outlasts the authority's certificate.
        context = ValidationContext(trust_roots=roots, moment=stated["gen_time"].native, allow_fetching=False)
        status = TimestampSignatureStatus(**await validate_tst_signed_data(signed, context, lambda _: digest))
    except Exception as error:  # The parsers raise many kinds of error for bytes that are no token.
        raise _bad_token("it cannot be read") from error
    if algorithm != "sha256" or not (status.intact and status.valid):
        raise _bad_token("it has been changed, or is for another hash")
    if certificates and not status.trusted:
        raise _bad_token(f"its signer is not certified by {certificates.name}")
    return TimeStamp(status.timestamp, status.signing_cert.subject.human_friendly, status.trusted)


def _read_roots(path: Path) -> list[Any]:
    from pyhanko.keys import load_certs_from_pemder

    try:
        return list(load_certs_from_pemder([path]))  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        cause = "the time-stamping authority's certificates cannot be read from it"
        raise refusal(str(path), cause, "Name a PEM file that has them", code="unreadable-file") from error


def _bad_token(fault: str) -> Refusal:
    remedy = "Check the authority's address and certificates"
    return refusal("time stamp", f"it is not valid: {fault}", remedy, code="no-time-stamp")
