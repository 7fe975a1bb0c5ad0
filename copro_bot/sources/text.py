"""Bytes as people save them, to text whose lines a compiler would number the same way."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection, Iterable

from copro_bot import limits
from copro_bot.errors import TooLarge, Unreadable

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SHIFT_JIS_LEAD = re.compile(rb"[\x81-\x9f]")


def decode(data: bytes) -> str:
    """Lines end in `\\n`, and no byte-order mark or DOS end mark is left. Raises `Unreadable` for binary data."""
    text = _characters(data).lstrip("\ufeff")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 1 + len(sample) // 20:
        raise Unreadable("it holds binary data, not text")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x1a" in text and (body := text.rstrip("\n")).endswith("\x1a"):
        text = body.rstrip("\x1a")
    return text.replace("\0", " ")  # As gcc reads a stray NUL.


def is_unicode(data: bytes) -> bool:
    """If not, `decode` has to guess the code page."""
    return _wide_encoding(data) is not None or data.decode(errors="ignore").encode() == data


def check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise TooLarge(f"it is larger than {limits.FILE_BYTES >> 20} MiB")


def holding_words(contents: Iterable[tuple[str, bytes]], words: Collection[str]) -> set[str]:
    """The paths whose content has any of the whole words."""
    whole = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, words))})(?!\w)", re.ASCII)
    texts = ((path, _characters(data)) for path, data in contents)
    return {path for path, text in texts if any(word in text for word in words) and whole.search(text)}


def _characters(data: bytes) -> str:
    if wide := _wide_encoding(data):
        return data.decode(wide, "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _legacy(data)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    if b"\0" not in sample:
        return None
    # Code is mostly ASCII, so UTF-16 without a mark shows as a zero in every other byte.
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(data: bytes) -> str:
    """Only comments and strings depend on the guess, but for one trap.

    The second byte of a Shift-JIS character can be a backslash, which read alone would continue a `//` comment.
    """
    if _SHIFT_JIS_LEAD.search(data):
        try:
            return data.decode("cp932")
        except UnicodeDecodeError:
            pass
    return data.decode("cp1252", "replace")


def decode_or_empty(data: bytes) -> str:
    """For a search of a file that is reported elsewhere if it cannot be read."""
    try:
        return decode(data)
    except Unreadable:
        return ""
