"""Decoding a file: its real format, its encoding, its line endings and any merge conflict left in it."""

import codecs
import re

from hubbot.base.errors import UnreadableError
from hubbot.base.findings import Code, Finding

_SAVE = "Save the file as plain UTF-8 text, and commit that."
_RAW = 'On GitHub, download a file with the "Raw" button, not by saving the page. ' + _SAVE
_UNPACK = "Unpack it, and commit the file inside."
_LFS = "Hubs read the repository without Git LFS. Run `git lfs untrack` for this file, and commit the file itself."
_OTHER_FORMATS = (
    (b"version https://git-lfs", "a Git LFS pointer", _LFS),
    (b"PK\x03\x04", "an Excel workbook or a zip archive", 'In a spreadsheet, use Save As with "CSV UTF-8".'),
    (b"\xd0\xcf\x11\xe0", "an Excel or Word document", _SAVE),
    (b"\x1f\x8b", "compressed with gzip (as R's .rds files are)", _UNPACK),
    (b"BZh91AY", "compressed with bzip2", _UNPACK),
    (b"\xfd7zXZ", "compressed with xz", _UNPACK),
    (b"%PDF-", "a PDF", _SAVE),
    (b"{\\rtf", "a rich text document", _SAVE),
    (b"<!doctype html", "a web page", _RAW),
    (b"<html", "a web page", _RAW),
    (b"<?xml", "an XML document", _SAVE),
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)


def _refuse_other_formats(data: bytes) -> None:
    start = data[:1024].removeprefix(codecs.BOM_UTF8).lstrip().lower()
    for signature, what, hint in _OTHER_FORMATS:
        if start.startswith(signature.lower()):
            raise UnreadableError(f"The file is really {what}.", hint)


def binary_format(data: bytes) -> str | None:
    return "parquet" if data.startswith(b"PAR1") else "arrow" if data.startswith((b"ARROW1", b"FEA1")) else None


def to_utf8(data: bytes) -> tuple[bytes, Finding | None]:
    """The text without a byte-order mark, and a finding if it was in another encoding.

    An encoding such as Windows-1252 can only be guessed, so its finding is not fixable.
    """
    _refuse_other_formats(data)
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise UnreadableError(f"The file starts as {encoding} text, but is cut off or damaged.", _SAVE) from None
        message = f"The file is encoded as {encoding}, and the hub reads UTF-8."
        hint = "Save it as UTF-8. Excel's \"Unicode Text\" and PowerShell's `>` write UTF-16."
        return _without_nul(data), Finding(Code.FILE_FORMAT, message, hint, line=1, fixable=True)
    data = _without_nul(data.removeprefix(codecs.BOM_UTF8))
    if (place := _first_byte_not_utf8(data)) is None:
        return data, None
    message = (
        f"The file is not UTF-8. It has an accent, a curly quote or the like (the byte 0x{data[place]:02X}) "
        "in another encoding."
    )
    hint = 'Save it as UTF-8: "CSV UTF-8" in Excel, or "Save with Encoding" in RStudio.'
    finding = Finding(Code.FILE_FORMAT, message, hint, line=_line(data, place))
    return data.decode("cp1252", "replace").encode(), finding


def with_newlines(text: bytes) -> bytes:
    """Give newlines to text whose lines end in a carriage return alone, as old Mac programs write them."""
    start = text[:100_000]
    return re.sub(rb"\r*\n|\r", b"\n", text) if b"\r" in start and re.search(rb"\r[^\r\n]", start) else text


def _first_byte_not_utf8(data: bytes) -> int | None:
    """Looks a megabyte at a time, since the decoded whole could be four times the file's size."""
    start = len(data) if data.isascii() else 0
    while start < len(data):
        end = start + (1 << 20)
        try:
            start += codecs.utf_8_decode(data[start:end], "strict", end >= len(data))[1]
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:16:2], data[1:16:2]
    if len(odd) > 1 and all(even) and not any(odd):
        return "UTF-16-LE"
    return "UTF-16-BE" if len(odd) > 1 and all(odd) and not any(even) else None


def _without_nul(data: bytes) -> bytes:
    if (position := data.find(b"\0")) >= 0:
        raise UnreadableError(
            "The file is not plain text, or is damaged: it has NUL bytes.", _SAVE, _line(data, position)
        )
    return data


def _line(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


# An editor may have indented the arrows. Indented equals signs can be an underline in a YAML text.
_AT_LINE_START = re.compile(rb'^"?([ \t]*(<{7}|>{7})|={7}(?!=)|\|{7}(?!\|))', re.MULTILINE)
# A script that read a CSV with its markers and saved it again may have put them in any cell.
_ANYWHERE = re.compile(rb'<{7}|>{7}|(^|[",; \t])={7}(?!=)|^"?\|{7}(?!\|)', re.MULTILINE)


def refuse_conflict_markers(text: bytes, anywhere: bool = False) -> None:
    """Raise an `UnreadableError` that names the first line of UTF-8 text that starts with a marker, or has one."""
    # Looking for one byte is many times quicker than the pattern, and most files have none of the four.
    if not any(mark in text and mark * 7 in text for mark in (b"<", b">", b"=", b"|")):
        return
    if found := (_ANYWHERE if anywhere else _AT_LINE_START).search(text):
        raise UnreadableError(
            f"The file has git's merge-conflict marker {found[0][-7:].decode()}, so it may hold two versions.",
            "Keep the version you mean, and delete git's marker lines: <<<<<<<, |||||||, ======= and >>>>>>>.",
            1 + text.count(b"\n", 0, found.start()),
        )
