"""The HTTP client of all services: few connections, timeouts, retries, guarded redirects and limits on size."""

import contextlib
import json
import random
import socket
import ssl
import threading
import time
import urllib.request
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar
from urllib.parse import urlsplit

import httpx

from vegaview.base import limits
from vegaview.base.errors import Cancelled
from vegaview.base.version import __version__
from vegaview.remote.net.failures import Garbled, Halt, Refused, ServiceError
from vegaview.remote.net.logins import is_loopback, is_private_channel
from vegaview.remote.net.replies import described, explanation, host_of, pause_asked, shown

T = TypeVar("T")

TRIES = 6
FIRST_PAUSE = 0.25
"""In seconds. Each further pause is twice as long."""
LONGEST_PAUSE = 300
"""A server that asks for a longer one ends the download."""
_BUSY_TRIES = 10
_SILENT_TRIES = 3
_REDIRECTS = 5
_REPLY_TIMEOUTS = 20
"""A reply that is held in memory may take this many times the timeout in all, however it trickles in."""
_PASSING = (408, 425, 500, 502, 503, 504)


class Advanced(Garbled):
    """A transfer broke off, but got further than before, so this try does not count."""


class _Busy(Refused):
    """The server asks for a pause, of `seconds` if it says how long."""

    seconds: float | None = None


class Client:
    """One download's connections. It may be used from several threads, each of which holds one connection."""

    def __init__(self, connections: int, timeout: float, tries: int = TRIES) -> None:
        self.connections, self.timeout, self.tries = connections, timeout, tries
        self.received = 0
        """The bytes of all replies so far, as they travelled."""
        self.requests = 0
        self._stopped, self._lock = threading.Event(), threading.Lock()
        self._quiet_until = 0.0
        self._secrets: set[str] = set()
        self._sockets: weakref.WeakSet[socket.socket] = weakref.WeakSet()
        self._sessions: dict[bool, httpx.Client] = {}
        self._verdicts: dict[str, bool] = {}
        """Whether the server accepted an Authorization, the first time that it was sent."""
        self._first_try = threading.Lock()

    def close(self) -> None:
        """Stops all requests at once, also those that wait for a silent server."""
        self._stopped.set()
        with self._lock:
            for each in list(self._sockets):
                with contextlib.suppress(OSError):
                    socket.socket.shutdown(each, socket.SHUT_RDWR)
            for session in self._sessions.values():
                session.close()

    def keep_secret(self, *secrets: str) -> None:
        """Names words that must be left out where a message quotes the server."""
        with self._lock:
            self._secrets.update(filter(None, secrets))

    def read(self, url: str, parse: Callable[[bytes], T], tries: int | None = None, **request: Any) -> T:
        """A small reply, parsed. One that `parse` cannot make sense of is asked for again."""

        def once() -> T:
            with self.opened(url, **request) as response:
                body = self.body(response)
            try:
                return parse(body)
            except (ValueError, KeyError, IndexError, TypeError, AttributeError, RecursionError, OverflowError):
                raise Garbled(f"{shown(url)} sent {described(body)} in place of what was asked for") from None

        return self.retrying(url, once, tries)

    def json(self, url: str, parse: Callable[[Any], T], **request: Any) -> T:
        """As `read`, for a reply in JSON."""

        def parsed(body: bytes) -> T:
            if isinstance(reply := json.loads(body), str):  # how ORNL words an error, whatever the status
                said = self._quotable(reply)
                raise Refused(f"{shown(url)} answered: {said}", 400, said)
            return parse(reply)

        return self.read(url, parsed, headers={"Accept": "application/json"}, **request)

    def retrying(self, url: str, attempt: Callable[[], T], tries: int | None = None) -> T:
        """The result of `attempt`, which is repeated, after growing pauses, while its failure may be a passing one."""
        tries, failed, busy = min(tries or self.tries, self.tries), 0, 0
        while True:
            try:
                return attempt()
            except Advanced:
                continue
            except _Busy as refusal:
                busy += 1
                self._hold_back(url, refusal, busy)
                continue
            except (httpx.RequestError, Garbled, Refused) as error:
                self._check()
                failed += 1
                is_final = isinstance(error, Refused) and error.status not in _PASSING
                is_silent = isinstance(error, httpx.TimeoutException | httpx.ConnectError | httpx.ProxyError)
                if is_final or failed >= tries or (is_silent and failed >= _SILENT_TRIES):
                    raise self._explained(url, error) from None
            self._stopped.wait(FIRST_PAUSE * 2 ** (failed - 1) * random.uniform(1, 1.25))

    def _hold_back(self, url: str, refusal: _Busy, count: int) -> None:
        """Makes every thread wait as long as the server asks."""
        seconds = min(4 * FIRST_PAUSE * 2 ** (count - 1), 30) if refusal.seconds is None else refusal.seconds
        if seconds > LONGEST_PAUSE or count >= (_BUSY_TRIES if self.tries == TRIES else self.tries):
            wish = f"asks for a pause of {seconds:,.0f} s" if refusal.seconds else "is still too busy"
            raise Halt(f"{host_of(url)} {wish} (HTTP {refusal.status}); run the download again later") from None
        self._quiet_until = max(self._quiet_until, time.monotonic() + max(seconds, FIRST_PAUSE))

    @contextlib.contextmanager
    def opened(
        self,
        url: str,
        *,
        headers: Mapping[str, str] | None = None,
        authorization: str | None = None,
        json: Any = None,
        secret_form: Mapping[str, str] | None = None,
    ) -> Iterator[httpx.Response]:
        """One try at a request: a POST if it has a body. The reply is a success, and its body is still to be read.

        `authorization` and `secret_form` go only to the scheme, host and port of `url`, whatever it redirects to.
        """
        if (authorization or secret_form) and not is_private_channel(url):
            raise Halt(f"{host_of(url)} is not reached by HTTPS, so no password is sent to it")
        target, is_home = _parsed(url), True
        for _ in range(_REDIRECTS + 1):
            own = dict(headers or {})
            if authorization and is_home:
                own["Authorization"] = authorization
            with (
                self._on_trial(url, own.get("Authorization")) as judge,
                self._sent(target, own, json, secret_form) as response,
            ):
                judge(response.status_code != 401)
                if response.is_success:
                    yield response
                    return
                if not response.has_redirect_location:
                    raise self._refusal(url, response, is_home)
                following = _parsed(response.headers["Location"], target)
            is_home = is_home and _origin(following) == _origin(target)
            if secret_form and not is_home:
                raise Halt(f"{host_of(url)} redirects the login to {following.host}, which is not given the password")
            if target.scheme == "https" and following.scheme != "https":
                raise ServiceError(f"{shown(url)} redirects from HTTPS to plain HTTP, which is not followed")
            if response.status_code == 303:
                json = secret_form = None
            target = following
        raise ServiceError(f"{shown(url)} redirects more than {_REDIRECTS} times")

    @contextlib.contextmanager
    def _on_trial(self, url: str, authorization: str | None) -> Iterator[Callable[[bool], None]]:
        """A new login is tried by one request alone, so that a wrong one cannot get the account locked.

        The caller gives the verdict as soon as the reply begins, which lets the other requests go.
        """
        with contextlib.ExitStack() as turn:
            if authorization and authorization not in self._verdicts:
                turn.enter_context(self._first_try)
            if authorization and self._verdicts.get(authorization) is False:
                raise Refused(f"{shown(url)} answered HTTP 401", 401)
            if authorization in self._verdicts:
                turn.close()

            def judge(is_accepted: bool) -> None:
                if authorization:
                    self._verdicts.setdefault(authorization, is_accepted)
                turn.close()

            yield judge

    @contextlib.contextmanager
    def _sent(self, url: httpx.URL, headers: dict[str, str], json: Any, form: Any) -> Iterator[httpx.Response]:
        while (pause := self._quiet_until - time.monotonic()) > 0 and not self._stopped.wait(pause):
            pass
        method = "GET" if json is None and form is None else "POST"
        with self._lock:
            self._check()
            session = self._session(url)
            self.requests += 1
        try:
            with session.stream(
                method, url, headers=headers, json=json, data=form, extensions={"trace": self._note_socket}
            ) as response:
                yield response
        except RuntimeError:  # what httpx raises once it is closed
            self._check()
            raise

    def _session(self, url: httpx.URL) -> httpx.Client:
        """Requests go through the proxy of the environment, but none for this computer leaves it."""
        proxies = urllib.request.getproxies() if is_loopback(url.host) else {}
        proxy = proxies.get(url.scheme) or proxies.get("all")
        is_direct = bool(proxy) and not is_loopback(urlsplit(f"//{str(proxy).split('://')[-1]}").hostname or "")
        if is_direct not in self._sessions:
            try:
                self._sessions[is_direct] = httpx.Client(
                    headers={"User-Agent": f"vegaview/{__version__}", "Accept-Encoding": "gzip"},
                    timeout=httpx.Timeout(self.timeout, connect=min(self.timeout, 10), pool=None),
                    limits=httpx.Limits(max_connections=self.connections),
                    verify=httpx.create_ssl_context(),
                    trust_env=not is_direct,
                )
            except (ImportError, ValueError, httpx.InvalidURL):
                raise Halt("the proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY is not one that can be used") from None
            except OSError:
                raise Halt("the certificates that SSL_CERT_FILE or SSL_CERT_DIR names cannot be read") from None
        return self._sessions[is_direct]

    def _note_socket(self, event: str, about: dict[str, Any]) -> None:
        if event.endswith(("connect_tcp.complete", "start_tls.complete")):
            with self._lock:
                self._sockets.add(about["return_value"].get_extra_info("socket"))

    def chunks(self, response: httpx.Response, limit: int) -> Iterator[bytes]:
        """The body of a reply, piece by piece. Raises ServiceError once it passes `limit` bytes."""
        url, stated = shown(str(response.url)), response.headers.get("Content-Length", "")
        too_large = ServiceError(f"{url} sends more than the limit of {limit / 2**20:,.4g} MiB")
        if stated.isdigit() and int(stated) > limit:
            raise too_large
        if response.headers.get("Content-Encoding", "").lower() not in ("", "identity", "gzip", "deflate"):
            raise ServiceError(f"{url} packs its reply in a way that was not asked for")
        size = travelled = 0
        for chunk in response.iter_bytes():
            self._check()
            with self._lock:
                self.received += response.num_bytes_downloaded - travelled
            size, travelled = size + len(chunk), response.num_bytes_downloaded
            if size > limit:
                raise too_large
            yield chunk
        self._check()  # a connection that `close` has cut may look like one that ended

    def body(self, response: httpx.Response, limit: int | None = None) -> bytes:
        """The whole body of a small reply."""
        parts, deadline = [], time.monotonic() + _REPLY_TIMEOUTS * self.timeout
        for chunk in self.chunks(response, limit or limits.REPLY_BYTES):
            parts.append(chunk)
            if time.monotonic() > deadline:
                raise ServiceError(f"{shown(str(response.url))} sends its reply too slowly")
        return b"".join(parts)

    def _check(self) -> None:
        if self._stopped.is_set():
            raise Cancelled

    def _quotable(self, said: str) -> str:
        """A server's words as one short line, without secrets and without codes that a terminal would obey."""
        with self._lock:
            for secret in self._secrets:
                said = said.replace(secret, "…")
        return "".join(filter(str.isprintable, " ".join(said.split())))[:200]

    def _refusal(self, url: str, response: httpx.Response, is_home: bool) -> Exception:
        status, said = response.status_code, ""
        with contextlib.suppress(ServiceError, httpx.RequestError):
            said = self._quotable(explanation(self.body(response, 1 << 16)))
        if status == 407:
            return Halt("the proxy needs a login; give it as HTTPS_PROXY=http://NAME:PASSWORD@HOST:PORT")
        if status == 401 and not is_home:
            return Halt(f"{host_of(url)} redirects to {host_of(str(response.url))}, which is not given the password")
        message = f"{shown(url)} answered HTTP {status}" + (f" ({said.rstrip('.')})" if said else "")
        seconds = pause_asked(response.headers.get("Retry-After", ""), said)
        if status == 429 or (status == 503 and seconds is not None):
            busy = _Busy(message, status, said)
            busy.seconds = seconds
            return busy
        return Refused(message, status, said)

    def _explained(self, url: str, error: Exception) -> Exception:
        host, cause = host_of(url), error.__cause__ or error.__context__
        while cause and not isinstance(cause, ssl.SSLCertVerificationError):
            cause = cause.__cause__ or cause.__context__
        if cause:
            return Halt(f"the certificate of {host} cannot be verified; SSL_CERT_FILE can name your institute's own")
        if isinstance(error, httpx.ProxyError):
            return Halt(f"the proxy refused the connection to {host}; check HTTPS_PROXY")
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            return Halt(f"cannot connect to {host}; check the network, and the proxy if you use one")
        if isinstance(error, httpx.TimeoutException):
            return ServiceError(f"{shown(url)} timed out: it did not answer for {self.timeout:g} s")
        if isinstance(error, httpx.RequestError):
            return ServiceError(f"the connection for {shown(url)} kept breaking off")
        return error


def _parsed(address: str, base: httpx.URL | None = None) -> httpx.URL:
    try:
        url = base.join(address) if base else httpx.URL(address)
    except (httpx.InvalidURL, ValueError):
        raise ServiceError("the server named an address that is not valid") from None
    if url.scheme not in ("http", "https") or not url.host:
        raise ServiceError(f"the server named an address that is not on the web ({shown(str(url))})")
    return url.copy_with(userinfo=b"") if url.userinfo else url


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port
