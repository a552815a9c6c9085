"""Bytes to clean text, whatever the encoding."""

from __future__ import annotations

import codecs
import re
import unicodedata

from drbp._errors import InputError

CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp932": "Japanese",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
    "mac_roman": "Old Macintosh",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNSEEN = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]"
)
_SPACES = re.compile(r"[\u00a0\u2007\u2009\u202f\u3000]")
_SAMPLE_BYTES = 200_000


def clean(text: str) -> str:
    """Without what cannot be seen, so that ids which look alike are alike."""
    text = _UNSEEN.sub("", text)
    return text if text.isascii() else unicodedata.normalize("NFC", _SPACES.sub(" ", text))


def decode(name: str, content: bytes, encoding: str = "") -> tuple[str, str]:
    """The text, and the code page if that had to be guessed. `encoding` is for want of Unicode."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(marked or "utf-8-sig"), ""
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{name} is damaged or is not text. Save it again as CSV.") from None
    if encoding:
        try:
            return content.decode(encoding), ""
        except (LookupError, ValueError):
            raise InputError(
                f"{name} is not in the encoding {encoding!r}. Choose another, or save it as "
                "CSV UTF-8."
            ) from None

    escaped = content.decode("utf-8-sig", "surrogateescape")
    strays = len(re.findall(r"[\udc80-\udcff]", escaped[:_SAMPLE_BYTES]))
    sound = len(re.findall(r"[\u0080-\u024f]", escaped[:_SAMPLE_BYTES]))
    runs = re.findall(rb"[\x80-\xff]+", content)[:2000]
    # Western text has its accents one or two at a time, where other scripts have whole words.
    if sound >= strays or sum(len(run) > 2 for run in runs) <= len(runs) / 10:
        western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
        return escaped.translate(western), "cp1252"

    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][^,;\t\r\n\"]*", content)[:2000])
    best = from_bytes(words, cp_isolation=list(CODE_PAGES), threshold=0.5).best()
    guess = best.encoding if best else "cp1252"
    return content.decode(guess, "replace"), guess
