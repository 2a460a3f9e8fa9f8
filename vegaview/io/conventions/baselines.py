"""The scale and offset of Sentinel-2's counts, from the product's metadata, a file's tags, or the baseline in a name.

Reflectance = (count + BOA_ADD_OFFSET) / BOA_QUANTIFICATION_VALUE. The offset is −1000 from processing baseline 04.00
on, and 0 before.
"""

import functools
import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Attrs
from vegaview.product.deliveries import BASELINE_OFFSET

METADATA = ("MTD_MSIL2A.xml", "MTD_MSIL1C.xml", "product_metadata.xml")
_METADATA_BYTES = 4 << 20
_INNER_FOLDER = re.compile(r"R\d\dm|IMG_DATA|GRANULE")
_BAND_IDS = ("1", "2", "3", "4", "5", "6", "7", "8", "8A", "9", "10", "11", "12")
_NUMBER = r"\s*(-?\d+(?:\.\d*)?)"
_QUANTIFICATION = r"(?:BOA_|L2A_BOA_)?QUANTIFICATION_VALUE"
_OFFSET = r"(?:BOA|RADIO)_ADD_OFFSET"
_TELLING_TAG = re.compile(rf"(?i)(?:.*[:#])?({_QUANTIFICATION}|{_OFFSET}|PROCESSING_BASELINE|BOA_OFFSET_APPLIED)")


class Calibration(NamedTuple):
    """Reflectance = count × scale + offset. The offset is None where nothing states it."""

    scale: float
    offset: float | None
    origin: str
    """What states the offset, in words."""


class Metadata(NamedTuple):
    """The text of a product's metadata file."""

    name: str = ""
    text: str = ""

    @property
    def level(self) -> str:
        """Its product's type, MSIL1C or MSIL2A; empty without a file."""
        if not self.name:
            return ""
        return "MSIL1C" if "L1C" in self.name or "Level-1C_User_Product" in self.text[:500] else "MSIL2A"


def metadata_of(path: Path, date: datetime | None) -> Metadata:
    """The metadata beside a band's file or at the top of its SAFE folder, unless it is that of another day."""
    for folder in path.absolute().parents:
        for file in (folder / name for name in METADATA):
            if file.is_file():
                text = _read(file, file.stat().st_mtime_ns)
                start = re.search(r"<PRODUCT_START_TIME>\s*(\d{4}-\d\d-\d\d)", text)
                is_loose = folder == path.absolute().parent
                if not (is_loose and start and date and start[1] != f"{date:%Y-%m-%d}"):
                    return Metadata(file.name, text)
        if not (_INNER_FOLDER.fullmatch(folder.name) or folder.parent.name == "GRANULE"):
            break
    return Metadata()


@functools.lru_cache(maxsize=16)
def _read(file: Path, changed: int) -> str:
    with open(file, "rb") as stream:
        return stream.read(_METADATA_BYTES).decode("utf-8", "replace")


def telling_tags(attrs: Attrs) -> dict[str, str]:
    """The attributes that give a quantification, an offset or a baseline, under their names in capitals."""
    matches = filter(None, map(_TELLING_TAG.fullmatch, attrs))
    return {match[1].upper(): str(attrs[match[0]]) for match in matches}


def calibration(band: str, metadata: Metadata, tags: dict[str, str], names: str) -> Calibration:
    """How to read a band such as "B04". `names` are those of its file, its folders and its product."""
    tagged = "".join(f"<{name}>{value}<" for name, value in tags.items())
    quantification = _element(_QUANTIFICATION, tagged + metadata.text)
    if quantification is not None and quantification <= 0:
        raise Unreadable(f"its quantification value is {quantification:g}, in {metadata.name or 'its tags'}")
    scale = 1 / (quantification or 10000)
    if tags.get("BOA_OFFSET_APPLIED", "").lower() == "true":
        return Calibration(scale, 0, "its tags")
    band_id = _BAND_IDS.index(band.upper()[1:].lstrip("0"))
    for origin, text in (("its tags", tagged), (metadata.name, metadata.text)):
        own = re.search(rf"<{_OFFSET}\s+band_id=.{band_id}.\s*>{_NUMBER}", text)
        counts = float(own[1]) if own else _element(_OFFSET, text)
        if counts is not None:
            return Calibration(scale, counts / (quantification or 10000), origin)
        if (baseline := _element("PROCESSING_BASELINE", text)) is not None and baseline < 99:
            return Calibration(scale, BASELINE_OFFSET if baseline >= 4 else 0, origin)
    if "</Product_Image_Characteristics>" in metadata.text:  # whole, and without the list of offsets
        return Calibration(scale, 0, metadata.name)
    if named := re.search(r"(?<![A-Za-z0-9])N(0\d)\.?\d\d(?!\d)", names):
        return Calibration(scale, BASELINE_OFFSET if int(named[1]) >= 4 else 0, f"the baseline {named[0]} in its name")
    return Calibration(scale, None, "")


def _element(name: str, text: str) -> float | None:
    match = re.search(rf"<{name}(?:\s[^>]*)?>\[?N?{_NUMBER}", text)
    return float(match[1]) if match else None
