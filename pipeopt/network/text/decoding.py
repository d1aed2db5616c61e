"""Text from bytes, whatever program saved them. Encoding the text gives the same bytes back."""

import codecs
import re
import unicodedata
from typing import NamedTuple

BYTE_ORDER_MARK = "\ufeff"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
#: Which of every four bytes are zero when Latin text is saved in a wide encoding.
_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
#: The legacy code pages that are told apart; the earlier of two that fit equally well is taken.
_CODE_PAGES = {
    "cp1252": "Western European", "cp1250": "Central European", "cp1254": "Turkish",
    "cp1251": "Cyrillic", "cp1253": "Greek", "cp949": "Korean", "gb18030": "Simplified Chinese",
    "cp932": "Japanese", "cp950": "Traditional Chinese", "cp1255": "Hebrew", "cp1256": "Arabic",
    "cp874": "Thai", "cp850": "DOS Western European", "cp866": "DOS Cyrillic",
    "mac-roman": "Macintosh Western European",
}  # fmt: skip
#: The accented letters of one language each. Real text keeps to one of these.
_ALPHABETS = (
    "àâæçéèêëîïôœùûü", "äöüßé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "æøåäöé", "àçèéíïòóú",
    "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "çğıöşüâi̇",
)  # fmt: skip
#: The lead bytes under which a double-byte standard keeps its everyday characters.
_EVERYDAY = {
    "gb18030": ("gb2312", (range(0xA1, 0xA4), range(0xB0, 0xD8))),
    "cp949": ("euc-kr", (range(0xB0, 0xC9),)),
    "cp932": ("shift-jis", (range(0x81, 0x84), range(0x88, 0x99))),
    "cp950": ("big5", (range(0xA1, 0xA2), range(0xA4, 0xC7))),
}
_VOWELS = "аеёиоуыэюяієїъαεηιουωάέήίόύώ"
_COMMON_SIGNS = "€£¥°²³µ½¼¾±×·–—‘’“”«»…©®§ºªØø№\xa0"
_WORD_BYTES = re.compile(rb"[@-~\x80-\xff]+")
_SAMPLE_WORDS = 400


class Decoded(NamedTuple):
    """`text` still begins with the byte-order mark, where the file has one."""

    text: str
    encoding: str

    @property
    def guess(self) -> str:
        """A sentence that owns up to a guessed code page, or ""."""
        if self.encoding.startswith("utf"):
            return ""
        language = _CODE_PAGES.get(self.encoding, "Western European")
        return (
            f"The file is not UTF-8 and was read as {language} ({self.encoding}); "
            "if names look wrong, save it as UTF-8"
        )


def decode(data: bytes) -> Decoded:
    """The text of a file. Stray bytes in a UTF-8 file are kept as surrogate escapes."""
    if wide := _wide_encoding(data):
        width = 4 if "32" in wide else 2
        return Decoded(data[: len(data) - len(data) % width].decode(wide, "replace"), wide)
    text = data.decode("utf-8", "surrogateescape")
    if data.startswith(codecs.BOM_UTF8) or _is_mostly_utf8(data):
        return Decoded(text, "utf-8")
    for encoding in _likely_code_pages(data):
        try:
            text = data.decode(encoding)
            if text.encode(encoding) == data:
                return Decoded(text, encoding)
        except UnicodeError:
            continue
    return Decoded(data.decode("latin-1"), "latin-1")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    mostly_zero = tuple(head[at::4].count(0) > len(head) / 8 for at in range(4))
    return next((name for zeros, name in _ZERO_BYTES.items() if zeros == mostly_zero), None)


def _is_mostly_utf8(data: bytes) -> bool:
    """Legacy text forms valid UTF-8 sequences only now and then, by chance."""
    valid = data.decode("utf-8", "ignore")
    stray_bytes = len(data) - len(valid.encode("utf-8"))
    return 2 * stray_bytes <= len(valid) - len(valid.encode("ascii", "ignore"))


def _likely_code_pages(data: bytes) -> list[str]:
    """The code pages, the one in which the file's foreign words look most like words first.

    These files are nearly all digits, with too few words for a detector built on letter counts.
    """
    words = list(dict.fromkeys(word for word in _WORD_BYTES.findall(data) if not word.isascii()))

    def fit(encoding: str) -> float:
        texts = [word[:80].decode(encoding, "replace") for word in words[:_SAMPLE_WORDS]]
        if encoding in _EVERYDAY:
            return _double_byte_fit(texts, encoding)
        return _single_byte_fit(texts)

    return sorted(_CODE_PAGES, key=fit, reverse=True)


def _double_byte_fit(words: list[str], encoding: str) -> float:
    """The share of everyday characters, leaving out lone ones inside a Latin word."""
    standard, leads = _EVERYDAY[encoding]
    verdicts = []
    for word in words:
        foreign = [letter for letter in word if not letter.isascii()]
        is_latin = len(foreign) == 1 and sum(map(str.isalpha, word)) > 1
        for letter in foreign:
            lead = (letter.encode(standard, "ignore") or b"\0")[0]
            everyday = any(lead in block for block in leads)
            verdicts.append(everyday * (0.6 if is_latin else 1.0))
    return sum(verdicts) / len(verdicts)


def _single_byte_fit(words: list[str]) -> float:
    """The share of foreign characters that stand in well-formed words of one language."""
    foreign = sum(not letter.isascii() for word in words for letter in word)
    signs = sum(letter in _COMMON_SIGNS for word in words if _is_signed(word) for letter in word)
    letters = [
        letter.lower()[0]
        for word in words
        for part in re.findall(r"[^\W\d_ºªµ²³½¼¾]+", word)
        if not _is_signed(part) and _is_well_formed(part)
        for letter in part
        if not letter.isascii()
    ]
    latin = max(sum(letter in alphabet for letter in letters) for alphabet in _ALPHABETS)
    return (signs + latin + sum(_script(letter) != "LATIN" for letter in letters)) / foreign


def _is_signed(word: str) -> bool:
    """Whether a word has a sign or two, such as m³ or €, and is not mostly made of them."""
    foreign = [letter for letter in word if not letter.isascii()]
    signs = sum(letter in _COMMON_SIGNS for letter in foreign)
    inside = re.search(r"[a-z][£¥°²³½¼¾±×©®§«»…ºª€][a-z]", word)
    return not inside and (
        signs == len(foreign) == 1 or (0 < signs <= 2 and len(word) > 2 * len(foreign))
    )


def _is_well_formed(word: str) -> bool:
    scripts = {_script(letter) for letter in word}
    if scripts == {"LATIN"}:
        shape_fits = len(word) == 1 or sum(map(str.isascii, word)) >= len(word) / 4
    else:
        has_case = word.lower() != word.upper()
        vowels = sum(letter in _VOWELS for letter in word.lower())
        shape_fits = len(scripts) == 1 and (vowels >= len(word) // 4 if has_case else len(word) > 1)
    return shape_fits and word in (word.lower(), word.upper(), word.capitalize())


def _script(letter: str) -> str:
    return unicodedata.name(letter, "UNKNOWN").split()[0]
