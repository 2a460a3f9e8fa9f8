"""Downloads in the background of a workbench. Their dates are opened as they arrive."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.remote import downloading, suggestions
from vegaview.remote.downloading import Download, size_label
from vegaview.remote.net.logins import Login, find_login, remember_login
from vegaview.remote.orders import Order
from vegaview.series.catalogue import main_views
from vegaview.series.homes import Homes
from vegaview.workbench import edits, selection
from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit
from vegaview.workbench.opening import adding
from vegaview.workbench.workbench import Workbench

Arrival = Callable[[list[Path]], None]


class Fetcher:
    """One download runs at a time, and others wait. Nothing of it enters the document but the folder."""

    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._is_reading = self._has_more = False
        self._to_plot: list[tuple[list[Path], str]] = []
        bench.watch(self._scanned, lambda: bench.catalogue)
        bench.cleared.connect(self._to_plot.clear)

    def start(self, order: Order, folder: Path, login: Login | None = None, remember: bool = False) -> None:
        """Fetches an order, and turns the map to its first date. A login is remembered once it has worked."""
        bench, folder = self._bench, Path(os.path.abspath(folder))

        def work(progress: Progress, arrived: Arrival) -> Download:
            done = downloading.download(order, folder, progress, login, arrived)
            if login and remember and done.files:
                try:
                    remember_login(order.provider, order.url, login)
                except VegaviewError as error:
                    return replace(done, problems=(*done.problems, error))
            return done

        def show(files: list[Path]) -> None:
            def opened(document: Document) -> Document:
                document = self._with(document, folder)
                return replace(document, view=replace(document.view, camera=None))

            if bench.chosen and any(map(Homes(bench.chosen.ref.paths).holds, files)):
                bench.opener.refresh()  # the series on the map is the one that grows
            else:
                bench.opener.apply(Edit("the opening of the download", opened), files)
                bench.opened.emit([folder])

        self._run(order, work, show, lambda done: self._tell(order, done))

    def compare_here(self) -> None:
        """Fetches other products at the picked pixel, and adds them to its profile. Raises VegaviewError."""
        bench, site = self._bench, self._bench.document.picked
        if not (site and site.placed and bench.chosen and bench.frame):
            raise VegaviewError("click a pixel first; other products are then fetched for that place")
        place = replace(site, name="" if "°" in site.name else site.name)
        orders = suggestions.comparisons(bench.chosen, place, bench.frame.time)
        for order in orders:
            self._compare(order, suggestions.usual_folder(order).absolute(), bench.chosen.product)
        free = " and ".join(order.product for order in orders if not order.provider.account)
        bench.told.emit(
            f"Fetching {free or 'other products'} at {site.name}, {orders[0].start} to {orders[0].end}, "
            "and the products of any service for which you have a login."
        )

    def _compare(self, order: Order, folder: Path, product: str) -> None:
        def work(progress: Progress, arrived: Arrival) -> Download | None:
            if order.provider.account and not find_login(order.provider, order.url):
                return None
            return downloading.download(order, folder, progress, arrived=arrived)

        def show(files: list[Path]) -> None:
            self._to_plot.append((files, product))
            opening = Edit("the opening of the download", lambda document: self._with(document, folder))
            self._bench.opener.apply(opening, files, turn=False)

        self._run(order, work, show, lambda done: self._tell(order, done))

    @staticmethod
    def _with(document: Document, folder: Path) -> Document:
        return document if Homes(document.paths).holds(folder) else adding(document, [folder])

    def _run(
        self,
        order: Order,
        work: Callable[[Progress, Arrival], Download | None],
        show: Arrival,
        finished: Callable[[Download], None],
    ) -> None:
        """`show` gets the first files that are there. After that, the folder is only read again."""
        is_shown = False

        def heard(news: list[Path] | Download | None) -> None:
            nonlocal is_shown
            files = list(news.files or news.kept) if isinstance(news, Download) else news
            if files and not is_shown:
                is_shown = self._is_reading = True
                show(files)
            elif isinstance(news, list):
                self._read_again()
            if isinstance(news, Download):
                finished(news)

        def ended() -> None:
            if is_shown:
                self._has_more = False
                self._bench.opener.refresh()

        self._bench.tasks.stream("download", "", work, heard, f"Getting {order.offer.name}", ended)

    def _read_again(self) -> None:
        """However many dates arrive during one scan, one more scan follows it."""
        self._has_more = self._is_reading
        if not self._is_reading:
            self._is_reading = True
            self._bench.opener.refresh()

    def _scanned(self) -> None:
        bench, self._is_reading = self._bench, False
        for waiting in list(self._to_plot):
            files, product = waiting
            if fresh := main_views([each for each in bench.catalogue.files if selection.has_any(each, files)]):
                self._to_plot.remove(waiting)
                bench.amend(edits.plot(min(fresh, key=lambda each: each.product != product).ref, True))
        if self._has_more:
            self._read_again()

    def _tell(self, order: Order, done: Download) -> None:
        name = order.offer.name
        if done.files:
            said = f"Fetched {counted(len(done.files), 'file')} of {name} ({size_label(done.size)})."
        else:
            said = f"{name} is up to date." if done.kept else f"No {name} was fetched."
        if done.problems:
            more = f" (and {len(done.problems) - 1:,} more)" if len(done.problems) > 1 else ""
            self._bench.warned.emit(f"{said} One thing failed{more}: {done.problems[0]}.")
        else:
            gaps = f" The service lacks {counted(len(done.gaps), 'date')}." if done.gaps else ""
            self._bench.told.emit(f"{said}{gaps} Credit: {done.credit}" if done.files else said + gaps)
