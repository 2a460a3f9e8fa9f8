"""The manual: the pages of docs/, which come with the program, with their list and a search."""

import re
from pathlib import Path

from markdown_it import MarkdownIt
from PySide6.QtCore import QEvent, QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextCursor
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from vegaview.base.folders import bundled
from vegaview.gui.widgets.controls import column, holder, row

_FIRST = ("tour", "viewing", "window", "getting-data", "deriving", "reprocessing", "choosing", "validation")
"""The pages that lead the list. The others follow by their names."""
_SIDE = 240


def pages() -> dict[Path, str]:
    """The text of every page, in the order of reading."""
    paths = sorted(bundled("docs").glob("*.md"))
    paths.sort(key=lambda path: _FIRST.index(path.stem) if path.stem in _FIRST else len(_FIRST))
    return {path: path.read_text(encoding="utf-8") for path in paths}


def as_html(text: str) -> str:
    """A page for Qt, with an anchor at each heading as GitHub names it."""

    def anchored(heading: re.Match[str]) -> str:
        name = re.sub(r"<.*?>|&\w+;|[^\w -]", "", heading[2]).lower().replace(" ", "-")
        return f'{heading[1]}<a name="{name}"></a>{heading[2]}'

    html = MarkdownIt("commonmark", {"html": False}).enable("table").render(text)
    html = re.sub(r"(<h\d>)(.*)(?=</h\d>)", anchored, html)
    return html.replace("<table>", '<table cellspacing="0" cellpadding="5">').replace("\n</code>", "</code>")


class _Page(QTextBrowser):
    """Shows the manual's pictures no wider than itself."""

    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        picture, ratio = QImage(bundled("docs") / QUrl(name).path()), self.devicePixelRatioF()
        room = round(max(self.window().width() - _SIDE - 70, 200) * ratio)
        if picture.width() > room:
            picture = picture.scaledToWidth(room, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture


class Manual(QDialog):
    """The list of pages beside the one that is being read. Searching leaves the pages that hold the words."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._pages = pages()
        self._paths = list(self._pages)
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.search.setToolTip("Enter goes to the next place")
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self._find_next)
        self.contents = QListWidget()
        self.contents.setAccessibleName("Pages")
        self.contents.addItems([text.partition("\n")[0].lstrip("# ") for text in self._pages.values()])
        self.contents.currentRowChanged.connect(self._show_page)
        self.page = _Page(openLinks=False)
        self.page.setFrameShape(QTextBrowser.Shape.NoFrame)
        self.page.document().setDocumentMargin(20)
        self.page.anchorClicked.connect(self._follow)
        side = holder(column(self.search, self.contents, margin=8))
        side.setFixedWidth(_SIDE)
        self.setLayout(row(side, self.page))
        self.setWindowTitle("vegaview manual")
        self.resize((self.screen().availableSize() - QSize(40, 60)).boundedTo(QSize(1020, 820)))
        self.contents.setCurrentRow(0)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.isVisible():
            self._show_page(self.contents.currentRow())

    def _show_page(self, at: int) -> None:
        line, shade = self.palette().midlight().color().name(), self.palette().window().color().name()
        self.page.document().setDefaultStyleSheet(
            f"body {{ font-size: {self.font().pointSizeF() + 1.5}pt }} h2, h3 {{ margin-top: 20px }}"
            f"table {{ border-collapse: collapse }} td, th {{ border-bottom: 1px solid {line} }}"
            f"th {{ text-align: left; background: {shade} }} pre {{ background: {shade}; white-space: pre-wrap }}"
        )
        self.page.setHtml(f"<body>{as_html(self._pages[self._paths[at]])}</body>")
        self.page.moveCursor(QTextCursor.MoveOperation.Start)
        self.page.find(self.search.text())

    def _holding(self) -> list[int]:
        words = self.search.text().casefold()
        return [at for at, text in enumerate(self._pages.values()) if words in text.casefold()]

    def _narrow(self) -> None:
        holding = self._holding()
        for at in range(self.contents.count()):
            self.contents.setRowHidden(at, at not in holding)
        if holding and self.contents.currentRow() not in holding:
            self.contents.setCurrentRow(holding[0])
        self.page.moveCursor(QTextCursor.MoveOperation.Start)
        self.page.find(self.search.text())

    def _find_next(self) -> None:
        holding = self._holding()
        if holding and not self.page.find(self.search.text()):
            later = [at for at in holding if at > self.contents.currentRow()]
            self.contents.setCurrentRow((later or holding)[0])
            self._narrow()

    def _follow(self, link: QUrl) -> None:
        names = [path.name for path in self._paths]
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        elif link.fileName() in names:
            self.search.clear()
            self.contents.setCurrentRow(names.index(link.fileName()))
        if link.fragment():
            self.page.scrollToAnchor(link.fragment())
