"""Puts addresses and servers' replies into words, and reads what their errors say."""

import contextlib
import email.utils
import json
import re
import time


def shown(url: str) -> str:
    """An address as messages give it: without a login, and without its query, which may hold a token."""
    return re.sub(r"(?<=//)[^/]*@", "", re.split(r"[?#]", url)[0])[:300]


def host_of(url: str) -> str:
    """The host of an address, with its port if it names one."""
    return shown(url).partition("//")[2].partition("/")[0]


def described(body: bytes) -> str:
    """What an unexpected reply is, in words."""
    if not body:
        return "an empty reply"
    return "a web page" if re.match(rb"(?is)(\xef\xbb\xbf)?\s*<", body) else "something unreadable"


def explanation(body: bytes) -> str:
    """The sentence in an error's body, be it JSON, OPeNDAP's or plain text. A web page has none."""
    text = body.decode("utf-8", "replace")
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        quoted = re.search(r'message = "([^"]*)"', text)
        return "" if "<" in text else quoted[1] if quoted else text
    if isinstance(found, dict):
        found = next(filter(None, map(found.get, ("message", "description", "detail", "error_description"))), "")
    return found if isinstance(found, str) else ""


def pause_asked(header: str, said: str) -> float | None:
    """The seconds of Retry-After, which may be a date, or else those that Planetary Computer puts in its message."""
    if re.fullmatch(r"\d+(\.\d*)?", header.strip()):
        return float(header)
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        return max(email.utils.parsedate_to_datetime(header).timestamp() - time.time(), 0)
    worded = re.search(r"(?i)again in (\d+(?:\.\d+)?) second", said)
    return float(worded[1]) if worded else None
