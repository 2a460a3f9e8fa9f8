"""File > Get data: a form for one order, which shows its size before anything is fetched."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QCheckBox, QDialog, QLabel, QLineEdit, QSpinBox, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.gui.dialogs import asking
from vegaview.gui.getting.place_form import PlaceForm
from vegaview.gui.widgets.controls import QUIET, Choice, DayEdit, button, column, form, holder, prose, row, sentence
from vegaview.remote import downloading, suggestions
from vegaview.remote.downloading import Download, size_label
from vegaview.remote.net.logins import Login, find_login
from vegaview.remote.orders import USUAL_CLOUD, Order
from vegaview.remote.providers import PROVIDERS, Provider
from vegaview.workbench.fetching import Fetcher
from vegaview.workbench.workbench import Workbench

_ASK = "Show the size"
_MAP_HINT = "Click a site or drag a box. The wheel zooms, and the right button pans."


class OrderDialog(QDialog):
    """Its one button first asks the service for the size, and then starts the download. Typing uses no network."""

    def __init__(self, parent: QWidget, bench: Workbench, fetcher: Fetcher) -> None:
        super().__init__(parent)
        self._bench, self._fetcher = bench, fetcher
        self._planned: tuple[Order, Path] | None = None
        self._has_login = False
        self._bands: tuple[str, ...] = ()
        self._build_fields()
        self._lay_out()
        self.source.show_value("ornl")
        self._source_chosen()

    def _build_fields(self) -> None:
        sources = {
            name: f"{each.title} ({'free account' if each.account else 'no account'})"
            for name, each in PROVIDERS.items()
        }
        self.source = Choice("The service to fetch from", lambda _: self._source_chosen(), sources)
        self.product = Choice("The product, under its provider's name", lambda _: self._product_chosen())
        self.place = PlaceForm(self._bench, self._changed)
        self.start, self.end = DayEdit("The first day", self._changed), DayEdit("The last day", self._changed)
        year = suggestions.today().year - 1
        for edit, day in ((self.start, date(year, 1, 1)), (self.end, date(year, 12, 31))):
            edit.show_day(day)
            edit.setCalendarPopup(True)
        formats = {"hdf5": "HDF5, on the satellite's own grid", "netcdf": "NetCDF, in latitude and longitude"}
        self.format = Choice("The format of whole files", lambda _: self._changed(), formats)
        self.cloud = QSpinBox(maximum=100, value=int(USUAL_CLOUD), prefix="at most ", suffix=" % of a scene")
        self.cloud.setToolTip("Cloudier scenes are left out")
        self.cloud.valueChanged.connect(lambda _: self._changed())
        self.folder = QLineEdit()
        self.folder.setToolTip("Where the files go. What it holds already is not fetched again")
        self.mirror = QLineEdit()
        self.mirror.setToolTip("The root of another server with the same data")
        for line in (self.folder, self.mirror):
            line.textEdited.connect(lambda _: self._changed())
        self.user = QLineEdit(placeholderText="User name")
        self.password = QLineEdit(placeholderText="Password", echoMode=QLineEdit.EchoMode.Password)
        self.remember = QCheckBox("Remember")
        self.remember.setToolTip("Keep the login in the system's keyring")
        self.sign_up = QLabel(openExternalLinks=True)
        self.answer, self.detail = prose(), prose()
        self.go = button(_ASK, "Ask the service what it has; then fetch it in the background", self._go, primary=True)
        self.go.setDefault(True)

    def _lay_out(self) -> None:
        choose = button("Choose…", "Choose another folder", self._choose_folder)
        self._login = holder(column(row(self.user, self.password), row(self.sign_up, None, self.remember)))
        self._form = form(
            ("Service", self.source),
            ("Product", self.product),
            ("Place", row(self.place.kind, self.place.km)),
            ("", self.place.text),
            ("Dates", row(self.start, QLabel("to"), self.end, None)),
            ("Format", self.format),
            ("Cloud", self.cloud),
            ("Folder", row(self.folder, choose)),
            ("Mirror", self.mirror),
            ("Login", self._login),
        )
        self._form.setVerticalSpacing(7)
        self.answer.setStyleSheet("font-weight: 600")
        hint = prose(_MAP_HINT)
        for label in (hint, self.detail):
            label.setStyleSheet(f"color: {QUIET}")
        fields = holder(column(self._form, None))
        fields.setFixedWidth(440)
        beside = column(self.place.map, hint)
        beside.setStretch(0, 1)
        top = row(fields, beside)
        top.setSpacing(14)
        buttons = row(None, button("Close", "Leave without fetching", self.close), self.go)
        self.setLayout(layout := column(top, self.answer, self.detail, buttons, margin=14))
        layout.setStretch(0, 1)
        self.setWindowTitle("Get data")
        self.resize(1000, 420)

    def present(self, order: Order | None = None, folder: Path | None = None) -> None:
        """Shows the form. With an order it also asks for the size, unless that would call on an unfamiliar mirror."""
        if order is None:
            self.place.take_from_map()
        else:
            self._take(order, folder)
        self._changed()
        self.show()
        self.raise_()
        if order and order.url == order.provider.mirror:
            self._go()

    def _take(self, order: Order, folder: Path | None) -> None:
        self.source.show_value(order.provider.name)
        self._source_chosen()
        self.product.offer(self._products() | {order.product: f"{order.offer.title} ({order.product})"}, order.product)
        self._bands = order.bands
        self.start.show_day(order.start)
        self.end.show_day(order.end)
        self.format.show_value(order.format)
        self.cloud.setValue(round(order.max_cloud))
        self.folder.setText(str(folder or ""))
        self.mirror.setText(order.url or "")
        self.place.take(order)

    @property
    def _provider(self) -> Provider:
        return PROVIDERS[self.source.value]

    def _products(self) -> dict[str, str]:
        return {offer.name: f"{offer.title} ({offer.name})" for offer in self._provider.offers}

    def _source_chosen(self) -> None:
        provider = self._provider
        self.product.offer(self._products())
        self.place.offer(provider.whole_files)
        self.mirror.setText(provider.mirror or "")
        self.mirror.setPlaceholderText(f"None: {provider.root}")
        self.user.clear()
        self.password.clear()
        if provider.account:
            self.sign_up.setText(f'<a href="{provider.account.sign_up}">Get a free account</a>')
        self._product_chosen()

    def _product_chosen(self) -> None:
        self._bands = ()
        self._changed()

    def _choose_folder(self) -> None:
        if folder := asking.folder(self, "The folder for the download"):
            self.folder.setText(str(folder))
            self._changed()

    def _asked(self) -> tuple[Order, Path]:
        """The order and its folder. Raises VegaviewError where the fields make none."""
        order = Order(self.source.value, self.product.value, self.start.day, self.end.day)
        self.folder.setPlaceholderText(str(usual := suggestions.usual_folder(order)))
        box, sites = self.place.place()
        order = replace(
            order,
            bbox=box,
            sites=sites,
            km=self.place.km.value(),
            format=None if box or sites else self.format.value,
            max_cloud=self.cloud.value(),
            bands=self._bands,
            url=self.mirror.text().strip() or None,
        )
        order.check()
        return order, Path(self.folder.text().strip() or usual).expanduser()

    def _changed(self) -> None:
        self._planned = None
        self._bench.tasks.cancel("size")
        self._form.setRowVisible(self.format, self.place.kind.value == "none")
        self._form.setRowVisible(self.cloud, str(self.product.value).startswith("sentinel"))
        self._form.setRowVisible(self._login, self._provider.account is not None)
        try:
            self._asked()
        except VegaviewError as error:
            self._say(f"{error}.", can_go=False)
        else:
            self._say("", "Nothing is fetched until you have seen the size.")

    def _say(self, answer: str, detail: str = "", action: str = _ASK, can_go: bool = True) -> None:
        self.answer.setText(sentence(answer))
        self.detail.setText(detail)
        self.go.setText(action)
        self.go.setEnabled(can_go)

    def _typed_login(self) -> Login | None:
        user, password = self.user.text().strip(), self.password.text()
        return Login(user, password) if user and password else None

    def _go(self) -> None:
        if self._planned:
            self._download(*self._planned)
            return
        (order, folder), typed = self._asked(), self._typed_login()

        def work(progress: Progress) -> tuple[Download, Login | None]:
            return downloading.plan(order, folder, progress, typed), find_login(order.provider, order.url)

        self._say(f"Asking {order.provider.title}…", can_go=False)
        self._bench.tasks.start(
            "size",
            work,
            lambda found: self._show_size(order, folder, *found),
            failed=lambda error: self._say(f"{error}."),
            key="size",
        )

    def _show_size(self, order: Order, folder: Path, plan: Download, kept_login: Login | None) -> None:
        self._has_login = kept_login is not None
        remarks = [sentence(f"{each}.") for each in (*plan.problems[:1], *plan.notes[:2])]
        if kept_login:
            remarks.append(f"The login from {kept_login.origin} is used, unless you type another.")
        kept = f" {counted(len(plan.kept), 'file')} already in the folder." if plan.kept else ""
        if plan.files or plan.kept:
            self._planned = order, folder
        if plan.files:
            size = f"{counted(len(plan.files), 'file')}, about {size_label(plan.size)}."
            self._say(size + kept, " ".join(remarks), "Download")
        else:
            self._say(f"Nothing new to fetch.{kept}", " ".join(remarks), "Open" if plan.kept else _ASK)

    def _download(self, order: Order, folder: Path) -> None:
        login = self._typed_login()
        if order.provider.account and not (login or self._has_login or order.url) and self.go.text() == "Download":
            self.detail.setText(f"{order.provider.title} needs a login: type your user name and password.")
            self.user.setFocus()
            return
        self._fetcher.start(order, folder, login, self.remember.isChecked())
        self.close()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._bench.tasks.cancel("size")
            self.password.clear()
