"""The code page of text that is not Unicode, told from how its words read.

A table has few words outside ASCII, too few for letter statistics alone. So each code page is first asked whether the
words that it gives could be written in some language, and statistics only rank those that pass.
"""

import itertools
import re
import unicodedata
from typing import NamedTuple

WESTERN = "cp1252"
_PAGES = (
    WESTERN,
    "cp1250",
    "cp1254",
    "cp1257",
    "mac_roman",
    "cp850",
    "cp1251",
    "cp1253",
    "gbk",
    "cp932",
    "cp949",
    "big5",
)
_WORDS_JUDGED = 500
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][\x40-\x7b\x7d\x7e\x80-\xff]*")
_ALPHABETS = {  # the letters beyond ASCII of each language that is written in Latin script
    "French": "àâæçéèêëîïôœùûüÿ", "German": "äöüßé", "Spanish": "áéíñóúü", "Portuguese": "áâãàçéêíóôõúü",
    "Italian": "àèéìòóù", "Catalan": "àçèéíïòóúü", "Danish, Norwegian": "æøåé", "Swedish, Finnish": "åäöé",
    "Icelandic, Faroese": "áðéíóúýþæöø", "Sami": "áčđŋšŧž", "Estonian": "äöõüšž", "Polish": "ąćęłńóśźż",
    "Czech": "áčďéěíňóřšťúůýž", "Slovak": "áäčďéíĺľňóôŕšťúýž", "Hungarian": "áéíóöőúüű", "Romanian": "ăâîşţ",
    "Croatian, Slovene": "čćđšž", "Turkish": "çğıİöşüâî", "Latvian": "āčēģīķļņšūž", "Lithuanian": "ąčęėįšųūž",
}  # fmt: skip
_SIGNS = "°º²³¹ªµ±×–—‘’“”„«»…·•€£§©®™´‰½¼¾\u00a0\u00ad"
_MISPLACED = re.compile(
    r"(?<!m)[²³¹½¼¾£§©®™€‰•±…][^\W\d²³¹]"  # a sign that runs into a word
    r"|[a-z]{2}[º„“‘«×¹][a-z]|[a-z]{3}[³¹]|^[Ÿÿ]|[^\W\d]Ÿ"
    r"|ì[a-z]|[a-z]ò[aeiou]|è[aeiou]|^È[a-z]|ý[aeiou]|ø[íáý]|[a-z]{2}iæ$"  # ě, ň, č, ı, ř and ć, misread
    r"|^Ð|[a-z]þ|[âî]j"  # Š, ş, ā and ī, misread
)
_EAST_ASIAN = {"gbk": "gb2312", "cp932": "shift_jis", "cp949": "euc_kr", "big5": "big5"}
"""Each with the narrower code page that holds only the characters in common use."""


class Guess(NamedTuple):
    """A code page, whether it is the only one that fits, and a word as it reads there."""

    encoding: str
    sure: bool
    example: str

    @property
    def note(self) -> str:
        """What the user is told of the guess."""
        return f"the text is not UTF-8, and is read as {self.encoding}, which gives '{self.example}'"


def is_unicode(data: bytes) -> bool:
    """Whether bytes are UTF-8, or have the mark or the zeros of UTF-16 or UTF-32."""
    if data.isascii() or data.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf")) or b"\0" in data[:2000]:
        return True
    return _decoded(data, "utf-8") is not None


def guess_code_page(data: bytes) -> Guess:
    """The code page in which most words read well. Windows-1252 wins a tie, as by far the most common."""
    words = _foreign_words(data)
    readings = {page: [_decoded(word, page) for word in words] for page in _PAGES}
    faults = {
        page: sum(word is None or not _reads_well(word, page) for word in reading)
        for page, reading in readings.items()
        if None not in reading
    }
    best = [page for page, count in faults.items() if count == min(faults.values())]
    if WESTERN in best:
        best = [WESTERN]
    page = best[0] if len(best) == 1 else _likeliest(words, best)
    agreed = all(readings[other] == readings[page] for other in best)
    sure = agreed and faults[page] * 4 <= len(words)
    texts = [word or "" for word in readings[page]]
    example = next((word for word in texts if word.isalpha()), texts[0] if texts else "")
    return Guess(page, sure, example[:30])


def _foreign_words(data: bytes) -> list[bytes]:
    """The first distinct words that hold a byte outside ASCII."""
    words: dict[bytes, None] = {}
    end = 0
    for found in re.finditer(rb"[\x80-\xff]+", data):
        if found.start() >= end and (word := _WORD.search(data, max(found.start() - 40, end))):
            words[word[0]], end = None, word.end()
            if len(words) == _WORDS_JUDGED:
                break
    return list(words)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _reads_well(word: str, page: str) -> bool:
    foreign = [each for each in word if not each.isascii()]
    if page in _EAST_ASIAN:
        return _reads_as_east_asian(word, foreign, page)
    letters = [each for each in foreign if each not in _SIGNS]
    if not letters:
        return not _MISPLACED.search(word) and not re.search(r"[^\x00-\x7f]{4}", word)
    if not all(each.isalpha() for each in letters) or _MISPLACED.search(word):
        return False
    for part in re.findall(r"[^\W\d_]+", word):
        if any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in itertools.pairwise(part)):
            return False
    if not unicodedata.name(letters[0]).startswith("LATIN"):
        return not re.search("[A-Za-z]", word)
    if re.search(r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{2,}$", word):
        return False
    used = {each if each == "İ" else each.lower() for each in letters}
    return any(used <= set(alphabet) for alphabet in _ALPHABETS.values())


def _reads_as_east_asian(word: str, foreign: list[str], page: str) -> bool:
    if len(foreign) < 2 or re.search(r"[a-z][^\x00-\x7f]+[a-z]|[\uff61-\uff9f]", word):  # or half-width kana
        return False
    if page == "cp949" and any(unicodedata.name(each, "").startswith("CJK") for each in foreign):
        return False
    return all(each.encode(_EAST_ASIAN[page], "ignore") for each in foreign)


def _likeliest(words: list[bytes], pages: list[str]) -> str:
    from charset_normalizer import from_bytes

    ranked = from_bytes(b" ".join(words), cp_isolation=pages, preemptive_behaviour=False)
    clean = {name for match in ranked if match.chaos < 0.1 for name in match.could_be_from_charset}
    best = ranked.best()
    if best is not None and best.coherence > 0 and best.encoding in pages:
        return best.encoding
    return next((page for page in pages if page in clean), pages[0])
