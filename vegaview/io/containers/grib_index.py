"""What the messages of a GRIB file hold, from their headers alone.

GDAL unpacks the numbers, but it lacks ECMWF's vegetation parameters, misplaces grids that run from east to west and
does not say why it refuses a grid. Octets are numbered from 1, as in WMO's Manual on Codes (FM 92, editions 1 and 2).
"""

import calendar
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Bytes

ECMWF = 98
_DAMAGED = "it is damaged or incomplete GRIB"
_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 3 * 3600, 11: 6 * 3600, 12: 12 * 3600}
_SECONDS_BY_EDITION = {1: _SECONDS | {13: 900, 14: 1800, 254: 1}, 2: _SECONDS | {13: 1}}
_MONTHS = {3: 1, 4: 12, 5: 120, 6: 360, 7: 1200}
_KINDS = {
    1: {0: "regular", 4: "Gaussian", 1: "projected", 3: "projected", 5: "projected", 10: "rotated", 14: "rotated",
        50: "spectral"},
    2: {0: "regular", 40: "Gaussian", 10: "projected", 20: "projected", 30: "projected", 31: "projected",
        140: "projected", 1: "rotated", 41: "rotated", 32769: "rotated", 50: "spectral", 101: "unstructured"},
}  # fmt: skip
_INTERVAL_AT = {8: 35, 9: 48, 10: 36, 11: 38, 12: 37}
"""By product template: the octet at which the end of a statistic's period is given."""


class Degrees(NamedTuple):
    """The centres of the outermost pixels of a latitude-longitude grid."""

    north: float
    south: float
    west: float
    east: float
    step: float
    """The stated width of a pixel, which is needed only where there is a single one."""


class Layout(NamedTuple):
    """A message's grid. `degrees` is None for a projected one, which GDAL places by `section`."""

    height: int
    width: int
    degrees: Degrees | None
    section: bytes = b""


class Message(NamedTuple):
    """One field on one date, and where it lies in the file."""

    offset: int
    size: int
    band: int
    """Its number within the message, from 1. A GRIB 2 message may hold several fields."""
    parameter: tuple[int, ...]
    """(1, centre, table, number) in edition 1, and (2, centre, discipline, category, number) in edition 2."""
    level: tuple[int, float]
    start: datetime
    end: datetime
    """Later than `start` for a mean or a sum."""
    layout: Layout


class _Section(bytes):
    def whole(self, octet: int, count: int = 1) -> int:
        if octet - 1 + count > len(self):
            raise Unreadable(_DAMAGED)
        return int.from_bytes(self[octet - 1 : octet - 1 + count], "big")

    def signed(self, octet: int, count: int = 1) -> int:
        """GRIB keeps the sign in the first bit."""
        value, sign = self.whole(octet, count), 1 << (8 * count - 1)
        return sign - value if value & sign else value


def messages(source: Bytes, size: int) -> list[Message]:
    """Every field of the file, in order. Raises Unreadable where it is damaged or on a grid that makes no map."""
    found: list[Message] = []
    at = 0
    while at < size:
        head = source.read(at, min(4096, size - at))
        skipped = head.find(b"GRIB")  # padding or a bulletin's heading may stand between messages
        if skipped < 0:
            if at + len(head) == size and len(head.strip(b"\0\r\n\x03 ")) == 0:
                break
            if any(head):
                raise Unreadable(_DAMAGED)
            at += len(head)
            continue
        at += skipped
        start = _Section(source.read(at, 16))
        edition = start.whole(8)
        length = start.whole(9, 8) if edition == 2 else _length_1(source, at, start.whole(5, 3))
        if at + length > size:
            raise Unreadable(f"it is incomplete: it ends within GRIB message {len(found) + 1:,}")
        if edition not in (1, 2) or length < 32 or source.read(at + length - 4, 4) != b"7777":
            raise Unreadable(_DAMAGED)
        if length > limits.UNPACKED_BYTES:
            raise Unreadable(f"one message is past the limit of {limits.UNPACKED_BYTES >> 20:,} MiB")
        if edition == 1:
            found.append(_edition_1(source, at, length))
        else:
            found += _edition_2(source, at, length, discipline=start.whole(7))
        if len(found) > limits.GRIB_FIELDS:
            raise Unreadable(f"it has more fields than the limit of {limits.GRIB_FIELDS:,}")
        at += length
    return found


def _sections_1(source: Bytes, at: int) -> Iterator[tuple[int, int]]:
    """The offset and stated length of each section of an edition 1 message, up to that of its data."""
    at += 8
    has = source.read(at + 7, 1)[0]
    for _ in range(2 + (has >> 7) + (has >> 6 & 1)):
        length = int.from_bytes(source.read(at, 3), "big")
        yield at, length
        at += length


def _length_1(source: Bytes, at: int, stated: int) -> int:
    """ECMWF counts a message of over 8 MiB in units of 120 bytes, with the excess as its data section's length."""
    if stated & 0x800000:
        *_, (_, excess) = _sections_1(source, at)
        if excess < 120:
            return (stated & 0x7FFFFF) * 120 - excess + 4
    return stated


def _edition_1(source: Bytes, at: int, length: int) -> Message:
    product, grid, *_ = (_Section(source.read(start, min(size, 128))) for start, size in _sections_1(source, at))
    if not product.whole(8) & 0x80:
        raise Unreadable("it names its grid only by its centre's own number; convert it with cdo -f nc copy")
    year = (product.whole(25) - 1) * 100 + product.whole(13)
    issued = _date(year, *(product.whole(octet) for octet in range(14, 18)))
    unit, first, second, meaning = (product.whole(octet) for octet in range(18, 22))
    if meaning == 10:
        first = second = product.whole(19, 2)
    elif meaning == 0:
        second = first
    elif meaning not in (2, 3, 4, 5):  # an analysis, or a mean of many dates from this one, as ERA5's monthly ones
        first = second = 0
    kind = _kind(1, grid.whole(6), reduced=grid.whole(7, 2) == 0xFFFF)
    height, width = grid.whole(9, 2), grid.whole(7, 2)
    layout = Layout(height, width, None, bytes(grid))
    if kind != "projected":
        corners = [grid.signed(octet, 3) / 1000 for octet in (11, 14, 18, 21)]
        layout = Layout(height, width, _degrees(corners, step=grid.whole(24, 2) / 1000, scanning=grid.whole(28)))
    parameter = 1, product.whole(5), product.whole(4), product.whole(9)
    start, end = (_after(issued, count, unit, edition=1) for count in (first, second))
    return Message(at, length, 1, parameter, (product.whole(10), product.whole(11, 2)), start, end, layout)


def _edition_2(source: Bytes, offset: int, length: int, discipline: int) -> Iterator[Message]:
    latest: dict[int, _Section] = {}
    at, band = offset + 16, 0
    while at < offset + length - 4:
        head = _Section(source.read(at, 5))
        size, number = head.whole(1, 4), head.whole(5)
        if size < 5 or at + size > offset + length or (number == 7 and not {1, 3, 4, 5} <= set(latest)):
            raise Unreadable(_DAMAGED)
        if number in (1, 3, 4, 5):
            latest[number] = _Section(source.read(at, min(size, 128)))
        at += size
        if number != 7:
            continue
        band += 1
        about, product, layout = latest[1], latest[4], _layout_2(latest[3])
        if not latest[5].whole(6, 4) <= latest[3].whole(7, 4) == layout.height * layout.width:
            raise Unreadable(_DAMAGED)
        parameter = 2, about.whole(6, 2), discipline, product.whole(10), product.whole(11)
        start = end = _date_2(about, 13)
        template, level = product.whole(8, 2), (255, 0.0)
        if template <= 15:  # the later ones are for chemistry, radar and satellites, and are laid out otherwise
            start = end = _after(start, product.signed(19, 4), product.whole(18), edition=2)
            has_value = product.whole(24) != 0xFF
            level = product.whole(23), product.signed(25, 4) / 10.0 ** product.signed(24) if has_value else 0.0
        elif template not in (30, 31, 32):
            raise Unreadable(f"it has GRIB product template 4.{template}, whose dates vegaview does not read")
        if template in _INTERVAL_AT:
            end = _date_2(product, _INTERVAL_AT[template])
        yield Message(offset, length, band, parameter, level, start, end, layout)


def _layout_2(grid: _Section) -> Layout:
    kind = _kind(2, grid.whole(13, 2), reduced=grid.whole(11) > 0)
    height, width = grid.whole(35, 4), grid.whole(31, 4)
    if kind == "projected":
        return Layout(height, width, None, bytes(grid))
    angle, parts = grid.whole(39, 4), grid.whole(43, 4)
    if angle in (0, 0xFFFFFFFF) or parts in (0, 0xFFFFFFFF):
        angle, parts = 1, 1_000_000
    corners = [grid.signed(octet, 4) * angle / parts for octet in (47, 51, 56, 60)]
    step = grid.whole(64, 4) * angle / parts
    return Layout(height, width, _degrees(corners, step, scanning=grid.whole(72)))


def _kind(edition: int, number: int, reduced: bool) -> str:
    """The kind of a grid that makes a map. Any other is refused by its name."""
    kind = _KINDS[edition].get(number, f"type {number}")
    if reduced and kind in ("regular", "Gaussian"):
        kind = "reduced Gaussian" if kind == "Gaussian" else "reduced latitude-longitude"
    if kind not in ("regular", "Gaussian", "projected"):
        article = "an" if kind == "unstructured" else "a"
        raise Unreadable(f"it is on {article} {kind} grid; regrid it to regular latitudes and longitudes first")
    return kind


def _degrees(corners: list[float], step: float, scanning: int) -> Degrees:
    """From the latitude and longitude of the first pixel and of the last."""
    first_lat, west, last_lat, east = corners
    if scanning & 0x80:
        west, east = east, west
    if scanning & 0x3F:
        raise Unreadable("its pixels are stored by columns or in alternating rows; convert it with cdo -f nc copy")
    if east < west:
        west -= 360
    return Degrees(max(first_lat, last_lat), min(first_lat, last_lat), west, east, step)


def _date(year: int, month: int, day: int, hour: int, minute: int) -> datetime:
    try:
        return datetime(year, month, day, hour, minute)
    except ValueError as error:
        raise Unreadable(f"its date {year}-{month:02}-{day:02} {hour:02}:{minute:02} does not exist") from error


def _date_2(section: _Section, octet: int) -> datetime:
    return _date(section.whole(octet, 2), *(section.whole(octet + at) for at in range(2, 6)))


def _after(date: datetime, count: int, unit: int, edition: int) -> datetime:
    """The date so many of GRIB's time units later."""
    if not count:
        return date
    try:
        if unit not in _MONTHS:
            return date + timedelta(seconds=count * _SECONDS_BY_EDITION[edition][unit])
        year, month = divmod(12 * date.year + date.month - 1 + count * _MONTHS[unit], 12)
        return date.replace(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))
    except (KeyError, ValueError, OverflowError) as error:
        raise Unreadable(f"its forecast step ({count} of GRIB's time unit {unit}) gives no date") from error
