"""Text as editors and spreadsheets save it, and the versioned documents that we keep in it."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from vegaview.base import limits
from vegaview.base.errors import FileError, NeedsAnswer, VegaviewError, os_cause

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, unless it is empty or larger than `limit` bytes."""
    try:
        size = path.stat().st_size
        if size > limit:
            raise FileError(path, f"is larger than the limit of {limit >> 20} MiB for this kind of file")
        if path.is_dir():
            raise FileError(path, "is a folder, not a file")
        data = path.read_bytes()
    except OSError as error:
        raise FileError(path, os_cause(error)) from error
    if not data:
        raise FileError(path, "is empty")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Bytes as text: by the byte-order mark, else as UTF-16 without one, UTF-8, or Windows-1252."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if not marked and not encoding and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    stated = marked or encoding
    for name in [stated] if stated else ["utf-8", "cp1252"]:
        try:
            text = data.decode(name).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            raise VegaviewError(f"unknown encoding '{name}'") from None
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    if encoding and not marked:
        raise NeedsAnswer(path, f"is not text in {encoding}", {"encoding": ""}, "name its code page with --encoding")
    raise FileError(path, "is not text in a known encoding; save it as UTF-8")


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file, in any encoding that `decode` knows."""
    text = _plain(decode(read_bytes(path, limits.TEXT_BYTES), path))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "; write Windows paths in 'single quotes'" if _has_stray_backslash(text) else ""
        raise FileError(path, f"is not valid TOML: {error}{hint}") from error


def _has_stray_backslash(text: str) -> bool:
    """Whether a string in double quotes holds a backslash that begins none of TOML's escapes."""
    without_escapes = re.sub(r'\\([btnfr"\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})', "", text)
    strings = re.findall(r"""#.*|'[^'\n]*'|"[^"\n]*["\n]""", without_escapes)
    return any(each.startswith('"') and "\\" in each for each in strings)


def read_json(path: Path) -> Any:
    """The content of a JSON file, in any encoding that `decode` knows."""
    return parse_json(decode(read_bytes(path, limits.TEXT_BYTES), path), path)


def parse_json(text: str, path: Path) -> Any:
    """The content of JSON text that came from `path`."""
    try:
        return json.loads(_plain(text))
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"is not valid JSON: {error}") from error


def _plain(text: str) -> str:
    """Undo the non-breaking spaces that pasting leaves outside of strings."""
    return re.sub(r'"(?:[^"\\\n]|\\.)*"|\u00a0', lambda found: found[0].strip("\u00a0") or " ", text)


def check_format(document: Any, name: str, version: int) -> None:
    """Refuse a document of another `format`, or of a newer `version`. Every file of ours begins with both."""
    if not isinstance(document, Mapping) or document.get("format") != name:
        raise VegaviewError(f"key 'format' must be \"{name}\"; this is another kind of file")
    found = document.get("version")
    if type(found) is not int or found < 1:
        raise VegaviewError(f"key 'version' must be a whole number, such as {version}")
    if found > version:
        raise VegaviewError(f"key 'version' is {found}, newer than this vegaview reads ({version}); update vegaview")


def check_keys(section: Any, known: Iterable[str], where: str = "") -> None:
    """Refuse a section that has a key which is not `known`. `where` is the section's own key."""
    if not isinstance(section, Mapping):
        raise VegaviewError(f"key '{where}' must be a table")
    names = list(known)
    for key in section:
        if key not in names:
            full_key = f"{where}.{key}" if where else key
            raise VegaviewError(f"unknown key '{full_key}'{suggestion(key, names)}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A "did you mean" to end a message with, or nothing if no known word is close."""
    close = get_close_matches(word, list(known), 1)
    return f" (did you mean '{close[0]}'?)" if close else ""


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 or noun.endswith('s') else 's'}"
