"""Zip archives, XML and JSON from users, opened within the limits on size and with no outside reference."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from geodinv import limits
from geodinv.errors import InputError
from geodinv.formats.output import PathLike
from geodinv.formats.text import opened


@contextmanager
def opened_zip(path: PathLike) -> Iterator[zipfile.ZipFile]:
    """An archive that unpacks to no more than a text file may hold. No member is ever written to disk.

    Python reads no more of a member than its stated size, if it is deflated or stored.
    """
    with opened(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                members = archive.infolist()
                size = sum(member.file_size for member in members)
                limits.check_limit(size, limits.TEXT_BYTES, "unpacked bytes", "crop or thin the file")
                if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                    raise InputError("the archive has an unusual compression; unpack it, or zip it again")
                yield archive
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError) as error:
            raise InputError(f"the archive is damaged or locked ({error}); fetch it again") from error


def member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo | str) -> bytes:
    """Read in steps, since a member may understate its size."""
    with archive.open(member) as file:
        return b"".join(iter(lambda: file.read(2**22), b""))


def parse_xml(content: str | bytes) -> ElementTree.Element:
    """The root of a document, with tags that have no namespace.

    A DOCTYPE is refused, since its entities could grow without bound or pull in other files.
    """

    def refuse_doctype(*_: object) -> None:
        raise InputError("the XML has a DOCTYPE, which could pull in other files; remove it")

    builder, count = ElementTree.TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > limits.XML_ELEMENTS:
            limits.check_limit(count, limits.XML_ELEMENTS, "XML elements", "crop or thin the file")
        builder.start(tag.rpartition(":")[2], attributes)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_doctype, start
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(content.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"the XML is damaged ({error}); fetch or export it again") from error
    return builder.close()


def parse_json(text: str) -> Any:
    """The content of a JSON file."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the JSON is damaged ({str(error)[:100]}); fetch or export it again") from error
