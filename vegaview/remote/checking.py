"""Tests one service in a few requests, and words the result as a report that holds no password."""

import contextlib
import os
import platform
import shutil
import time
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import httpx
import numpy as np

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.folders import scratch_folder
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.base.version import __version__
from vegaview.remote.downloading import fetch_listed, size_label
from vegaview.remote.net.failures import NotOffered, ServiceError
from vegaview.remote.net.logins import find_login
from vegaview.remote.orders import Order
from vegaview.remote.services.lsasaf_service import LsaSaf
from vegaview.remote.services.service import Service, service_for
from vegaview.remote.suggestions import BARRAX
from vegaview.series.catalogue import scan

_TRIES = 2


class Check:
    """The steps of a test. `tell` gets each line of the report as soon as it is known.

    With `any_date` the service is asked which date it has, and with `any_product` a mirror may lack the order's.
    """

    def __init__(self, order: Order, tell: Callable[[str], None], any_date: bool, any_product: bool) -> None:
        self._order, self._tell, self._any_date, self._any_product = order, tell, any_date, any_product
        self.failure: VegaviewError | None = None

    def run(self) -> None:
        """Goes through the steps up to the first that fails, whose error is then the `failure`."""
        order = self._order if self._order.areas else replace(self._order, sites=(BARRAX,))
        replace(order, format=None).check()
        self._describe(order)
        self._folder = scratch_folder()
        try:
            if order.provider.whole_files:
                self._whole_file(replace(order, sites=(), bbox=None))
            if order.format != "hdf5":
                self._cut(order)
        except VegaviewError as error:
            self.failure = error
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._tell(f"result    {'FAILED' if self.failure else 'the service works'}")

    def _describe(self, order: Order) -> None:
        self._tell(f"vegaview {__version__}: check of {order.provider.name}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC")
        self._tell(f"system    {platform.platform()}, Python {platform.python_version()}, httpx {httpx.__version__}")
        self._tell(f"address   {order.root}")
        self._tell(f"proxy     {'set' if set(urllib.request.getproxies()) - {'no'} else 'none'}")
        if order.provider.account:
            login = find_login(order.provider, order.url)
            self._tell(f"login     {f'from {login.origin}' if login else 'none found'}")

    @contextlib.contextmanager
    def _step(self, name: str) -> Iterator[list[str]]:
        started, said = time.monotonic(), list[str]()
        try:
            yield said
        except VegaviewError as error:
            cause = str(error).replace(f"{self._folder}{os.sep}", "")
            self._tell(f"{name:9} FAILED after {time.monotonic() - started:.1f} s: {cause}")
            raise
        self._tell(f"{name:9} {said[0]} ({time.monotonic() - started:.1f} s)")

    @contextlib.contextmanager
    def _service(self, order: Order) -> Iterator[Service]:
        patience = order.timeout or order.provider.timeout / 2
        service = service_for(replace(order, timeout=patience), self._folder, Progress(), tries=_TRIES)
        with contextlib.closing(service.client):
            yield service

    def _sample(self, order: Order) -> Order:
        """The order for a date that the service has. A mirror may hold only some products and formats."""
        if not self._any_date:
            return order
        others = order.provider.offers if self._any_product and order.url else ()
        formats = ("hdf5", "netcdf") if not (order.format or order.areas) else (order.format,)
        failures = []
        for product in dict.fromkeys([order.product, *(offer.name for offer in others)]):
            for form in formats:
                with self._service(replace(order, product=product, format=form)) as service:
                    try:
                        return service.sample()
                    except NotOffered as absence:
                        failures.append(absence)
        raise failures[0]

    def _whole_file(self, order: Order) -> None:
        with self._step("listing") as said:
            order = self._sample(order)
            with self._service(order) as service:
                pieces = service.listing().pieces
            if not pieces:
                raise ServiceError(f"it lists no {order.product} from {order.start} to {order.end}")
            said.append(f"ok: {order.product} of {pieces[0].day}")
        with self._step("file") as said, self._service(replace(order, start=pieces[0].day)) as service:
            assert isinstance(service, LsaSaf)
            said.append(f"ok: {service.try_file()} begins as it should")

    def _cut(self, order: Order) -> None:
        may_lack = bool(order.url) and order.provider.whole_files  # a mirror of LSA SAF need not offer OPeNDAP
        with contextlib.ExitStack() as stack:
            with self._step("search") as said:
                try:
                    service = stack.enter_context(self._service(self._sample(order)))
                    listing = service.listing()
                except NotOffered:
                    if not may_lack:
                        raise
                    said.append("skipped: this mirror has no NetCDF files to cut")
                    return
                if not listing.pieces:
                    raise next(
                        iter(listing.problems), ServiceError(f"it has no {order.product} for that place and time")
                    )
                listing.pieces[1:], listing.gaps = [], []
                said.append(f"ok: {service.product} of {listing.pieces[0].day}")
            with self._step("cut") as said:
                done = fetch_listed(service, listing, Progress())
                if may_lack and not (done.files or done.problems):
                    said.append(f"skipped: {listing.gaps[0].reason}")
                    return
                if not done.files:
                    raise next(iter(done.problems), ServiceError("; ".join(done.notes)))
                requests = counted(service.client.requests, "request")
                said.append(f"ok: {counted(len(done.files), 'file')}, {size_label(done.size)} in {requests}")
        with self._step("reading") as said:
            said.append(f"ok: {_read_back(self._folder)}")


def _read_back(folder: Path) -> str:
    catalogue = scan([folder]).require()
    if catalogue.skipped:
        raise catalogue.skipped[0]
    series = catalogue.files[0]
    with series.frames[0].open() as scene:
        values = scene.pixels(None, scene.grid.whole).value
        valid = values[np.isfinite(values)]
        span = f"{valid.min():.4g} to {valid.max():.4g}" if valid.size else "missing everywhere"
        return f"{series.label}, {times.label(scene.time)}, {scene.grid.describe()}; {scene.main} is {span}"
