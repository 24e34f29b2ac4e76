"""The one place where users' bytes become text."""

import codecs
from pathlib import Path
from typing import TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_BRACKETS = {b"\x81\x69": "cp932", b"\x81\x6d": "cp932", b"\xa3\xa8": "gbk"}
"""They hold the units in Japanese and Chinese headings, and mean nothing in Windows-1252."""


def marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, -16, -32 or, failing those, Windows-1252."""
    if encoding := marked_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def open_text(path: Path) -> TextIO:
    """Like `decode`, for a file too long to hold. Its first 64 kB decide the encoding."""
    with path.open("rb") as file:
        head = file.read(2**16)
    if not (encoding := marked_encoding(head)):
        try:
            codecs.getincrementaldecoder(encoding := "utf-8")().decode(head)
        except UnicodeDecodeError:
            found = (page for bracket, page in _WIDE_BRACKETS.items() if bracket in head)
            encoding = next(found, "cp1252")
    return path.open(encoding=encoding, errors="replace")


def spreadsheet_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, but not after an apostrophe."""
    return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + cell
