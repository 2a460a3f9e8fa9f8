"""How the names of sites and regions are compared."""

import functools
import re
import unicodedata

_ACCENT = re.compile("[\u0300-\u036f]")
_MINUS = re.compile(r"(?<![^ ])-(?=\d+\.\d)|(?<=\w)-$")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)[-\s_.,:;/–—]+(?=[\d−])")
_PUNCTUATION = re.compile(r"[\s!-*,-/:-@\[-`{-~¡«·»¿\u2010-\u2027、。]")  # all but + and −
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})


@functools.lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """A name without case, accents, spacing and punctuation.

    Punctuation counts only where it tells names apart: 1.1 and 11, N+ and N-, 10.5 and -10.5.
    """
    plain = name.casefold().strip()
    if not plain.isascii():
        plain = _ACCENT.sub("", unicodedata.normalize("NFKD", plain).casefold()).translate(_PLAIN_LETTERS)
    if plain.isalnum():
        return plain
    plain = _BETWEEN_DIGITS.sub("+", _MINUS.sub("−", plain))
    return _PUNCTUATION.sub("", plain) or name.strip()
