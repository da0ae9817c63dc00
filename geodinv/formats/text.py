"""Opening users' files, and decoding text however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from geodinv import limits
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.workbook import workbook_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or another or a locked Office file; "
    "save the sheet as CSV, or as .xlsx with no password",
    b"%PDF": "a PDF; copy its table into a CSV file",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
}
# Python decodes a byte that is not UTF-8 as the code point 0xDC00 above it.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]{0,20}m")
_INVISIBLE = "\0\x1a\u200b\u200e\u200f\u2060\ufeff"
_SAMPLE_BYTES = 4096


@contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    """A user's file, open for reading bytes, and noted as read. A failure names the file and the cure."""
    if "\0" in str(path) or not Path(path).name:
        raise InputError(f"{str(path)!r} is not the name of a file; give a path")
    try:
        with Path(path).open("rb") as file:
            note(path)
            yield file
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file; check the path") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror or error}); give a readable file") from error


def first_bytes(path: PathLike, count: int = _SAMPLE_BYTES) -> bytes:
    """The start of a file, to tell its format by."""
    with opened(path) as file:
        return file.read(count)


def read_text(path: PathLike) -> str:
    """The text of a file, which may be gzipped, with "\\n" line ends and no invisible marks.

    UTF-8, UTF-16 and UTF-32 are told apart. Other bytes are read as Windows-1252: that keeps every number
    of any legacy code page, but perhaps not its letters, so it comes with a warning. An Excel workbook
    gives its table, with tabs between the cells and one line for each row of the sheet.
    """
    with located(path):
        text = _decode(_content(path), path)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text


def _content(path: PathLike) -> bytes:
    cure = "crop or thin the file"
    with opened(path) as file:
        limits.check_limit(Path(path).stat().st_size, limits.TEXT_BYTES, "bytes of text", cure)
        content = _read_to_limit(file)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _read_to_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the gzip file is damaged ({error}); fetch it again") from error
    limits.check_limit(len(content), limits.TEXT_BYTES, "or more bytes of text", cure)
    return content


def _read_to_limit(file: BinaryIO | gzip.GzipFile) -> bytes:
    """A pipe or a compressed stream does not say how long it is."""
    content = io.BytesIO()
    while content.tell() <= limits.TEXT_BYTES and (chunk := file.read(2**22)):
        content.write(chunk)
    return content.getvalue()


def _decode(content: bytes, path: PathLike) -> str:
    if content.startswith(b"PK\x03\x04"):
        return workbook_text(content, path)
    for start, what in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"this is {what}")
    sample = content[:_SAMPLE_BYTES]
    if encoding := _wide_encoding(sample):
        note(path, f"text in {encoding.upper()}")
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"byte {error.start} is not {encoding.upper()}; save the file as UTF-8"
            ) from error
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > 2 + len(sample) / 100:
        raise InputError("this is a binary file, where text is expected; give a plain text file")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(content, path)


def _wide_encoding(sample: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > 0.4 * len(sample) and min(even, odd) < 0.02 * len(sample):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(content: bytes, path: PathLike) -> str:
    escaped = content.decode("utf-8", "surrogateescape")
    note(path, "text in a legacy code page, read as Windows-1252")
    # The no-break space and the signs for degrees, plus-minus and powers are alike in the Western code pages.
    if doubtful := re.search(r"(?m)^[^#\n]*?[\udc80-\udc9f\udca1-\udcaf\udcb4-\udcff]", escaped):
        line = escaped.count("\n", 0, doubtful.end()) + 1
        warn(
            f"{path}, line {line}: the encoding is not UTF-8, and was read as Windows-1252; "
            "if names look wrong, save the file as UTF-8"
        )
    return escaped.translate(_WINDOWS_1252)
