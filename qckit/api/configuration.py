"""Reading a site's configuration file."""

import os
import time
import tomllib
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec

from qckit.api.connection import site_url, store_folder
from qckit.model.errors import Refusal, refusal
from qckit.model.hosts import is_loopback
from qckit.model.site import SiteSettings

_PATHS = {
    "tls": ("certificate", "key"),
    "database": ("authority",),
    "branding": ("logo", "templates"),
    "time_stamps": ("authority",),
}


def read_configuration(path: str | None, store: str | None = None, port: int | None = None) -> SiteSettings:
    """`store` and `port` take the place of the file's. Paths in the file are relative to it, and become absolute."""
    name = path or "configuration"
    keys = _read_keys(Path(path)) if path else {}
    if store or "store" not in keys:
        if site_url(store):
            raise _bad(name, "a server needs a folder as its store, not an address", "Name the folder")
        keys["store"] = str(store_folder(store).resolve())
    if port is not None:
        keys["port"] = port
    try:
        settings = msgspec.convert(keys, SiteSettings)
    except msgspec.ValidationError as error:
        raise _bad(name, str(error).replace("$.", ""), "Compare it with the manual's page on sites") from None
    _check(settings, name)
    return settings


def use_time_zone(settings: SiteSettings) -> None:
    """Make the site's zone that of this process, and of those that it starts. The trail's times stay in UTC."""
    if settings.time_zone:
        os.environ["TZ"] = settings.time_zone
        time.tzset()


def _read_keys(path: Path) -> dict[str, Any]:
    try:
        keys = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise _bad(str(path), f"it cannot be read ({error.strerror})", "Check its name and your rights") from None
    except ValueError as error:
        raise _bad(str(path), f"it is not valid TOML ({error})", "Correct it") from None
    if isinstance(keys.get("store"), str):
        keys["store"] = str((path.parent / keys["store"]).resolve())
    for section, names in _PATHS.items():
        for name in names if isinstance(keys.get(section), dict) else ():
            if isinstance(given := keys[section].get(name), str):
                if not (path.parent / given).exists():
                    raise _bad(str(path), f"{section}.{name} names {given}, which is not there", "Check the path")
                keys[section][name] = str((path.parent / given).resolve())
    return keys


def _check(settings: SiteSettings, name: str) -> None:
    if not is_loopback(settings.listen) and not settings.tls:
        cause = f"plain HTTP on {settings.listen} would show passphrases to the network"
        raise _bad(name, cause, "Add [tls], or listen on 127.0.0.1")
    if not is_loopback(settings.listen) and not settings.url:
        raise _bad(name, "the server does not know its own address", "Add `url`, as people will type it")
    _check_address(settings.address, "url", name)
    if urlsplit(settings.address).path:
        raise _bad(name, "url has a path", "Give the server a host name or a port of its own")
    if settings.log_in.provider:
        _check_address(settings.log_in.provider.issuer, "log_in.provider.issuer", name)
    if settings.time_zone:
        if not hasattr(time, "tzset"):
            raise _bad(name, "time_zone cannot be set on this system", "Take it out, and set the machine's own zone")
        try:
            ZoneInfo(settings.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise _bad(
                name, f"the time zone {settings.time_zone} is not known", "Write it like Europe/Dublin"
            ) from None


def _check_address(address: str, key: str, name: str) -> None:
    try:
        parts = urlsplit(address)
    except ValueError as error:
        raise _bad(name, f"{key} cannot be read ({error})", "Write it as https://HOST") from None
    if not parts.hostname or not (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname))):
        raise _bad(name, f"{key} must begin with https://", "Plain HTTP is only for this machine")


def _bad(file: str, cause: str, remedy: str) -> Refusal:
    return refusal(file, cause, remedy, code="bad-configuration")
