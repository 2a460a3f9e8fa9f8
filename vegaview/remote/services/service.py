"""The protocol of a data service: it lists the pieces of an order, and each piece knows how to fetch itself."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from vegaview.base.progress import Progress
from vegaview.remote.net.client import TRIES, Client
from vegaview.remote.net.failures import Halt, LoginFailed, ServiceError
from vegaview.remote.net.logins import Login, find_login, how_to_log_in
from vegaview.remote.net.replies import host_of
from vegaview.remote.orders import Order

T = TypeVar("T")
R = TypeVar("R")

ABSENT = "the service has no data"
_FAILURES_IN_A_ROW = 12


class Gap(NamedTuple):
    """A date that was asked for and that the service does not have."""

    day: date
    reason: str = ABSENT
    area: str = ""


@dataclass(frozen=True)
class Piece:
    """Some files that are fetched together."""

    day: date
    files: tuple[Path, ...]
    size: int
    """About how many bytes will travel."""
    fetch: Callable[[], list[Gap]]
    """Writes the files, each whole or not at all, and returns the dates that turned out to be missing."""


@dataclass
class Listing:
    """What a service has for an order."""

    pieces: list[Piece] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    """The files that the folder holds already."""
    gaps: list[Gap] = field(default_factory=list)
    problems: list[ServiceError] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Service(ABC):
    """The conversation with one service about one order, whose files go to `folder`."""

    def __init__(self, order: Order, folder: Path, progress: Progress, login: Login | None, tries: int) -> None:
        self.order, self.folder, self.progress, self._given = order, folder, progress, login
        self.root, self.product = order.root, order.offer.name
        self.is_mirror = self.root != order.provider.root
        self.client = Client(order.provider.connections, order.timeout or order.provider.timeout, tries)

    @abstractmethod
    def listing(self) -> Listing:
        """Asks what there is. It fetches no data and writes nothing."""

    @abstractmethod
    def sample(self) -> Order:
        """A very small order that the service has data for, with which to test it."""

    @property
    @abstractmethod
    def credit(self) -> str:
        """How to credit the data."""

    @cached_property
    def login(self) -> Login | None:
        """The user's login for this service, which is looked for only when it is needed."""
        login = self._given or find_login(self.order.provider, self.order.url)
        if login:
            self.client.keep_secret(login.password)
        return login

    def login_failure(self) -> LoginFailed:
        """The error for a server that has answered 401."""
        host = host_of(self.root)
        if self.login:
            return LoginFailed(f"{host} refused the login: the user name or password from {self.login.origin} is wrong")
        return LoginFailed(f"{host} needs a login and password; {how_to_log_in(self.order.provider)}")

    def days(self) -> list[date]:
        """The days of the order, but none of the future."""
        last = min(self.order.end, datetime.now(UTC).date())
        return [self.order.start + timedelta(at) for at in range((last - self.order.start).days + 1)]

    def each(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[tuple[T, R | ServiceError]]:
        """Each item with its result or its failure, as they finish, with one thread for each connection.

        Any other error ends all work at once, and so does a long run of failures.
        """
        waiting, failures = iter(items), 0
        running: dict[Future[R], T] = {}
        pool = ThreadPoolExecutor(self.client.connections, thread_name_prefix="vegaview-download")
        try:
            while True:
                for item in islice(waiting, 2 * self.client.connections - len(running)):
                    running[pool.submit(work, item)] = item
                if not running:
                    return
                self.progress.check()
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    error = future.exception()
                    failures = failures + 1 if error else 0
                    if failures >= _FAILURES_IN_A_ROW and isinstance(error, ServiceError):
                        raise Halt(f"{error}, and so did the {failures - 1} requests before it; try again later")
                    yield running.pop(future), error if isinstance(error, ServiceError) else future.result()
        except BaseException:
            self.client.close()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def service_for(
    order: Order, folder: Path, progress: Progress, login: Login | None = None, tries: int = TRIES
) -> Service:
    """The service of an order. The caller closes its client."""
    module, name = order.provider.service.split(".")
    kind = getattr(importlib.import_module(f"vegaview.remote.services.{module}"), name)
    return kind(order, folder, progress, login, tries)


def step_days(product: str) -> int | None:
    """The days from one date of a MODIS or VIIRS product to the next, where that is known. Each year starts anew."""
    return {"15A3H": 4, "15A2H": 8, "43A4": 1}.get(product[3:])


def nasa_dates(product: str, days: list[date]) -> list[date]:
    """Those days on which a MODIS or VIIRS product should have a date."""
    step = step_days(product)
    return [day for day in days if (day.timetuple().tm_yday - 1) % step == 0] if step else []


def nasa_credit(product: str, service: str) -> str:
    """How to credit a product of NASA's."""
    if product.startswith(("MOD", "MYD", "MCD")):
        return f"NASA's MODIS product {product} v061 (LP DAAC, doi:10.5067/MODIS/{product}.061), from {service}."
    return f"NASA's product {product}, from {service}."
