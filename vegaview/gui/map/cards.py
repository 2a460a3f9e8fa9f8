"""The cards in a map's corners: caption, legends, scale bar and notes. Each is kept as a picture until it changes."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QImage, QPixmap

from vegaview.base.text import counted
from vegaview.grid.grid import Grid
from vegaview.gui.map import decorations
from vegaview.gui.widgets.controls import sentence
from vegaview.render.basemap import Sheet
from vegaview.render.paint import Legend
from vegaview.render.picture import Picture
from vegaview.render.view import scale_bar

Card = tuple[QRectF, QPixmap]
_SMALL = 440, 330
"""A map that is narrower or lower than this gets slim cards."""
_scale_bar = functools.lru_cache(maxsize=4)(scale_bar)


@dataclass(frozen=True)
class Shown:
    """A finished sheet, with the pictures of its layers, the lowest first, and its caption."""

    sheet: Sheet
    pictures: Sequence[Picture]
    caption: str

    @property
    def picture(self) -> Picture:
        """The picture on top."""
        return self.pictures[-1]

    @property
    def image(self) -> QImage:
        """The sheet's own pixels, not copied."""
        pixels = self.sheet.pixels
        return QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBX8888)

    @functools.cached_property
    def scalable(self) -> QImage:
        """A copy in the format that Qt scales fastest."""
        return self.image.convertToFormat(QImage.Format.Format_RGB32)

    @property
    def legends(self) -> tuple[Legend, ...]:
        """Of its layers, the top one first, and each only once."""
        return tuple(dict.fromkeys(picture.legend for picture in reversed(self.pictures)))


class Cards:
    """The cards of one map."""

    def __init__(self) -> None:
        self.notes_open = False
        self.notes_badge = QRectF()
        """Where the cursor opens the notes."""
        self._kept: list[tuple[object, Card]] = []
        self._before: list[tuple[object, Card]] = []
        self._look: tuple[QFont, float, bool] = QFont(), 1.0, False

    def _card(self, draw: Callable[..., QRectF], *arguments: Any, bold: bool = False) -> QRectF:
        font, ratio, dark = self._look
        key = draw, arguments, self._look
        made = next((each for known, each in self._before if known == key), None)
        made = made or decorations.kept(draw, arguments, decorations.small_font(font, bold), ratio, dark)
        self._kept.append((key, made))
        return made[0]

    def made(self, shown: Sequence[Shown], view: Grid, marks: decorations.Key, font: QFont, ratio: float) -> list[Card]:
        """The cards of a map, or of the two sides of a swipe. `marks` names the colours of its overlays."""
        backdrop = shown[0].sheet.backdrop
        self._before, self._kept, self._look = self._kept, [], (font, ratio, backdrop.dark)
        small = view.width < _SMALL[0] or view.height < _SMALL[1]
        margin = 4 if small else 8
        right, bottom, y = view.width - margin, view.height - (17 if small else 22), float(margin)
        bar_top = bottom
        if not small and (bar := _scale_bar(view, 110)):
            bar_top = int(self._card(decorations.scale, round(bar[0]), bar[1], right, bottom).top()) - 4
        for second, each in enumerate(shown):
            x, room = right if second else margin, (view.width - 2 * margin - 4 * (len(shown) - 1)) / len(shown)
            if each.caption:
                y = self._card(decorations.tag, each.caption, x, margin, room, None, bool(second)).bottom() + 4
            key = () if second else marks
            if each.pictures and not second:
                key += backdrop.key
            if (each.legends or key) and not (second and each.legends == shown[0].legends):
                place = decorations.Corner(x, bar_top if second else bottom, room, bottom - y - 24, bool(second), small)
                self._card(decorations.legends, each.legends, key, place)
        self._remarks([picture for each in shown for picture in each.pictures], margin, y, view.width - 2 * margin)
        return [card for _, card in self._kept]

    def _remarks(self, pictures: list[Picture], x: float, y: float, room: float) -> None:
        """Simulated data and implausible values are told in plain sight. Other notes wait behind a badge."""
        after = x
        if any(picture.simulated for picture in pictures):
            text = "SIMULATED DATA" if room > 300 else "SIMULATED"
            after = self._card(decorations.tag, text, x, y, room, decorations.BADGE, bold=True).right() + 4
        warnings = list(dict.fromkeys(picture.warning for picture in pictures if picture.warning))
        notes = dict.fromkeys(note for picture in pictures for note in picture.notes if note not in warnings)
        self.notes_badge = QRectF()
        if notes:
            self.notes_badge = self._card(decorations.tag, counted(len(notes), "note"), after, y, room)
        if notes or after > x:
            y = self._kept[-1][1][0].bottom() + 4
        for warning in warnings:
            y = self._card(decorations.paragraph, sentence(warning), x, y, room, decorations.BADGE).bottom() + 4
        if notes and self.notes_open:
            self._card(decorations.paragraph, "\n".join(map(sentence, notes)), x, y, room)
