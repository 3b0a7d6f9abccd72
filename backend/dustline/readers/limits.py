"""How much a user's file may hold, and ways to unpack one that stay within those limits."""

import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from dustline.errors import InputError, TooLargeError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 100 * MEGABYTE
MAX_UNPACKED_BYTES = 250 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 1_000
MAX_JSON_DEPTH = 32
MAX_JSON_VALUES = 5_000_000
MAX_XML_TAGS = 1_000_000
MAX_COLUMNS = 2_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000
MAX_PLOTS_FILE_BYTES = 30 * MEGABYTE
MAX_SHAPES = 10_000
MAX_VERTICES = 500_000

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


@contextmanager
def memory_guarded() -> Iterator[None]:
    """The limits suit 2 GB of memory, and a machine may have less."""
    try:
        yield
    except MemoryError as error:
        raise TooLargeError(
            "The file needs more memory than this machine has free. Split it by period."
        ) from error


def check_size(data: bytes, limit: int = MAX_FILE_BYTES) -> None:
    if len(data) > limit:
        raise TooLargeError(f"The file is larger than the limit of {limit // MEGABYTE} MB.")
    if not data.strip():
        raise InputError("The file is empty.")


def check_cells(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise TooLargeError(f"The table has more than the limit of {MAX_COLUMNS:,} columns.")
    _check_table(rows, rows * columns)


def check_text(text: str, separator: str) -> None:
    """Count a table's rows and cells before any of them is made."""
    rows = text.count("\n")
    # Runs of spaces line columns up, so they say nothing about the number of cells.
    _check_table(rows, rows + (text.count(separator) if separator != " " else 0))


def _check_table(rows: int, cells: int) -> None:
    for count, limit, what in ((cells, MAX_CELLS, "cells"), (rows, MAX_ROWS, "rows")):
        if count > limit:
            raise TooLargeError(
                f"The table has more than the limit of {limit:,} {what}. Split it by period."
            )


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    """A zip file, read in memory. Its members' names are labels and never become paths."""

    def __init__(self, data: bytes, limit: int = MAX_UNPACKED_BYTES) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE as error:
            raise InputError("The zip archive is damaged or incomplete.") from error
        members = self._zip.infolist()
        if len(members) > MAX_ARCHIVE_MEMBERS:
            raise TooLargeError(
                f"The archive holds more than the limit of {MAX_ARCHIVE_MEMBERS:,} files."
            )
        self.size = sum(member.file_size for member in members)
        if self.size > limit:
            raise _unpacks_too_large(limit)
        self.names = [
            member.filename
            for member in members
            if member.filename
            and not member.is_dir()
            and not PurePosixPath(member.filename).name.startswith(".")
        ]

    def read(self, name: str) -> bytes:
        member = self._zip.getinfo(name)
        if member.flag_bits & 1:
            raise InputError("The archive is protected by a password. Unpack it first.")
        # zipfile bounds its output for these two methods only.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("The archive uses an unusual kind of compression. Unpack it first.")
        try:
            with self._zip.open(member) as stream:
                return stream.read(member.file_size + 1)
        except _DAMAGE as error:
            raise InputError(f"{name} in the zip archive is damaged.") from error


def gunzip(data: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
    except _DAMAGE as error:
        raise InputError("The gzip file is damaged or incomplete.") from error
    if len(unpacked) > MAX_UNPACKED_BYTES:
        raise _unpacks_too_large(MAX_UNPACKED_BYTES)
    return unpacked


def _unpacks_too_large(limit: int) -> TooLargeError:
    return TooLargeError(f"The file unpacks to more than the limit of {limit // MEGABYTE} MB.")


def load_json(source: str | bytes) -> Any:
    """Parsed JSON, whose size and depth are checked before the parser fills the memory."""
    data = source.encode(errors="replace") if isinstance(source, str) else source
    if sum(map(data.count, (b",", b"[", b"{", b"]", b"}"))) > MAX_JSON_VALUES:
        raise TooLargeError(f"The JSON has more than the limit of {MAX_JSON_VALUES:,} values.")
    if _depth(data) > MAX_JSON_DEPTH:
        raise TooLargeError(f"The JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels.")
    try:
        return json.loads(source)
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is broken at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from error
    except ValueError as error:
        raise InputError("The JSON holds text or a number that cannot be read.") from error


def parse_xml(text: str, kind: str) -> Element:
    """The root of a document whose size is checked first. Entities are never expanded."""
    if text.count("<") > MAX_XML_TAGS:
        raise TooLargeError(f"The {kind} has more than the limit of {MAX_XML_TAGS:,} tags.")
    try:
        root: Element = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException as error:
        raise InputError(f"The {kind} declares XML entities, which are not accepted.") from error
    except ParseError as error:
        raise InputError(f"The {kind} is broken: {error}.") from error
    return root


def _depth(data: bytes) -> int:
    # Imported late: a feed's poll that finds nothing new needs only the limits.
    import numpy as np

    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    others = bytes(set(range(256)) - set(b'"[]{}'))
    marks = np.frombuffer(unescaped.translate(None, others), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(is_quote | np.logical_xor.accumulate(is_quote))]
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))
