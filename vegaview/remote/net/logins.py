"""Where a password comes from, and which servers may be given it."""

import ipaddress
import netrc
import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from vegaview.base.errors import VegaviewError
from vegaview.remote.providers import Provider


@dataclass(frozen=True)
class Login:
    """A user's name and password, and in words where they were found."""

    user: str
    password: str = field(repr=False)
    origin: str = "the form"


def is_loopback(host: str) -> bool:
    """Whether a host is this computer."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_private_channel(url: str) -> bool:
    """Whether what is sent to an address stays unread by others: it is HTTPS, or does not leave this computer."""
    parts = urlsplit(url)
    return parts.scheme == "https" or is_loopback(parts.hostname or "")


def find_login(provider: Provider, mirror: str | None) -> Login | None:
    """The login from the environment, else .netrc, else the keyring.

    The last two keep logins by host, so a mirror is never given the one that they hold for the service itself.
    """
    if provider.account is None:
        return None
    for prefix in provider.account.prefixes:
        user = os.environ.get(f"{prefix}_USER") or os.environ.get(f"{prefix}_USERNAME")
        if user and (password := os.environ.get(f"{prefix}_PASSWORD")):
            return Login(user, password, f"{prefix}_USER and {prefix}_PASSWORD")
    hosts = _hosts(provider, mirror)
    return _from_netrc(hosts) or _from_keyring(hosts[0])


def remember_login(provider: Provider, mirror: str | None, login: Login) -> None:
    """Keeps a login in the system's keyring. Raises VegaviewError where there is none."""
    import keyring

    try:
        keyring.set_password(f"vegaview:{_hosts(provider, mirror)[0]}", "login", f"{login.user}\n{login.password}")
    except Exception as error:  # each backend has errors of its own
        raise VegaviewError("the password was not remembered: this system has no keyring, or it is locked") from error


def how_to_log_in(provider: Provider) -> str:
    """The ways to give a login, to end a message with."""
    assert provider.account
    prefix = provider.account.prefixes[0]
    return (
        f"set {prefix}_USER and {prefix}_PASSWORD, use .netrc, or run 'vegaview download {provider.name} --login' "
        f"(accounts are free at {provider.account.sign_up})"
    )


def _hosts(provider: Provider, mirror: str | None) -> tuple[str, ...]:
    assert provider.account
    host = urlsplit(mirror or provider.root).hostname or ""
    return provider.account.hosts if host == urlsplit(provider.root).hostname else (host,)


def _from_netrc(hosts: tuple[str, ...]) -> Login | None:
    """Its `default` entry is passed over, since that would go to any server."""
    named = os.environ.get("NETRC")
    for path in [Path(named)] if named else [Path.home() / ".netrc", Path.home() / "_netrc"]:
        if not path.is_file():
            continue
        try:
            entries = netrc.netrc(path).hosts
        except (netrc.NetrcParseError, OSError, UnicodeError):
            # The parser's own message may quote a password.
            raise VegaviewError(
                f"{path} cannot be read; each entry is: machine HOST login NAME password WORD"
            ) from None
        for host in hosts:
            user, _, password = entries.get(host, ("", "", ""))
            if user and password:
                return Login(user, password, path.name)
    return None


def _from_keyring(host: str) -> Login | None:
    import keyring

    try:
        kept = keyring.get_password(f"vegaview:{host}", "login")
    except Exception:  # no keyring, as on a cluster, or a locked one
        return None
    user, _, password = (kept or "").partition("\n")
    return Login(user, password, "the keyring") if password else None
