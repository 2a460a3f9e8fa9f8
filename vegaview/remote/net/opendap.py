"""Reads OPeNDAP's text replies (DAP 2): a dataset's structure (.dds), its attributes (.das) and its values (.ascii)."""

import re
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

_TYPES = {
    "byte": "u1", "uint8": "u1", "int8": "i1", "int16": "i2", "uint16": "u2", "int32": "i4", "uint32": "u4",
    "float32": "f4", "float64": "f8",
}  # fmt: skip
_DECLARATION = re.compile(r"(?i)\b(Byte|U?Int\d+|Float\d+)\s+([\w.%-]+)\s*((?:\[[^\]]*\]\s*)+);")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[{};,]|[^\s{};,"]+', re.DOTALL)
_HEADING = re.compile(r"([A-Za-z_][\w.%-]*)((?:\[[^\]]*\])*)\s*(?:,(.*))?")


class Declared(NamedTuple):
    """An array's type, and the size of each dimension by its name."""

    dtype: np.dtype
    dims: dict[str, int]


def structure(reply: bytes) -> dict[str, Declared]:
    """The arrays that a .dds declares, or the head of a .ascii. Raises ValueError where it is neither."""
    text = reply.decode("utf-8", "replace")
    if not text.lstrip().lower().startswith("dataset"):
        raise ValueError("no DDS")
    found: dict[str, Declared] = {}
    for kind, name, shape in _DECLARATION.findall(text):
        dims = re.findall(r"\[\s*(?:([\w.-]+)\s*=\s*)?(\d+)\s*\]", shape)
        sizes = {dim or str(at): int(size) for at, (dim, size) in enumerate(dims)}
        found.setdefault(name, Declared(np.dtype(_TYPES.get(kind.lower(), "f8")), sizes))
    return found


def attributes(reply: bytes) -> dict[str, dict[str, Any]]:
    """The attributes of each variable in a .das, and the file's own under "NC_GLOBAL". Raises ValueError."""
    tokens = _TOKEN.findall(reply.decode("utf-8", "replace"))
    if [each.lower() for each in tokens[:2]] != ["attributes", "{"] or tokens.count("{") != tokens.count("}"):
        raise ValueError("no whole DAS")
    found: dict[str, dict[str, Any]] = {}
    owners: list[str] = []
    words: list[str] = []
    for token in tokens[2:]:
        if token == "{":
            owners.append(words[-1])
            found.setdefault(owners[0], {})
        elif token == "}":
            owners = owners[:-1]
        elif token == ";" and len(owners) == 1 and len(words) > 2:
            found[owners[0]][words[1]] = _value(words[0].lower(), words[2:])
        if token != ",":
            words = [] if token in ("{", "}", ";") else [*words, token]
    return found


def _value(kind: str, words: list[str]) -> Any:
    if kind not in _TYPES:
        return " ".join(re.sub(r"\\(.)", r"\1", word.removeprefix('"').removesuffix('"')) for word in words)
    numbers = np.array([float(word.strip('"')) for word in words])
    if not kind.startswith("float"):
        numbers = numbers.astype(np.int64).astype(_TYPES[kind])
    return numbers[0] if len(numbers) == 1 else numbers


def values(reply: bytes) -> dict[str, np.ndarray]:
    """The numbers of each array in a .ascii, flat, by its name without its Grid's. Raises ValueError.

    THREDDS puts a line such as `LAI.LAI[1][2][3]` above rows such as `[0][1], 5, 6, 7`. Hyrax names every row.
    """
    *_, text = re.split(r"(?m)^-{5,}\s*$", reply.decode("ascii", "replace"), maxsplit=1)
    if "<" in text or text.lstrip().startswith("Error"):
        raise ValueError("no values")
    rows: dict[str, list[str]] = {}
    current: list[str] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        heading = None if line[:3].lower() in ("nan", "inf") else _HEADING.fullmatch(line)
        if heading:
            current, line = rows.setdefault(heading[1], []), heading[3] or ""
        elif line.startswith("Dataset"):
            continue
        if line := line.rpartition("]")[2].strip(", "):
            current.append(line)
    return {name.rpartition(".")[2]: np.array(",".join(own).split(","), float) for name, own in rows.items() if own}


def query(*parts: str) -> str:
    """A constraint such as `LAI[0][3:5][7:9]`, with its brackets encoded, as the server needs them."""
    return quote(",".join(parts), safe=":,")
