"""The files of one scene, whether in a folder, a zip or a tar.

An archive's own paths are never written to: a member that is needed is copied to a scratch folder
under a name of ours, and links and devices are passed over.
"""

import json
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from dustline.errors import InputError, TooLargeError

MAX_FILES = 5_000
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_METADATA_BYTES = 8 * 2**20

# zipfile raises RuntimeError for a password, and ValueError for a broken name or position.
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Member:
    size: int
    open: Callable[[], Any]
    on_disk: Path | None = None


class _TarEntry(tarfile.TarInfo):
    """tarfile reads an extended header whole, before its entry can be counted."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if not self.isfile() and self.size > MAX_METADATA_BYTES:
            raise TooLargeError(f"The archive has a header of over {MAX_METADATA_BYTES >> 20} MB.")
        return super()._proc_member(archive)  # type: ignore[misc]


class Bundle:
    """Files by their path within the scene. `name` is what the user called the whole."""

    def __init__(self, name: str, members: Mapping[str, Member], scratch: Path) -> None:
        self.name = name
        self._members = {path: m for path, m in members.items() if not _is_system_file(path)}
        self._scratch = scratch
        self._copies: dict[str, Path] = {}

    def find(self, pattern: str) -> list[str]:
        """Paths whose last part matches the regular expression, in any case."""
        wanted = re.compile(pattern, re.IGNORECASE)
        return sorted(path for path in self._members if wanted.search(base_name(path)))

    def file(self, path: str) -> Path:
        """The member as a file on disk."""
        member = self._members[path]
        if member.on_disk:
            return member.on_disk
        if path not in self._copies:
            copy = self._scratch / str(len(self._copies))
            with self._reading(path) as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
            self._copies[path] = copy
        return self._copies[path]

    def text(self, path: str) -> str:
        content = self._metadata(path)
        wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")

    def json(self, path: str) -> Any:
        try:
            return json.loads(self.text(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{base_name(path)} is not valid JSON: {error}.") from error

    def xml(self, path: str) -> Element:
        try:
            return ElementTree.fromstring(self.text(path).lstrip())
        except DefusedXmlException as error:
            raise InputError(
                f"{base_name(path)} declares XML entities, which no scene's metadata does."
            ) from error
        except ParseError as error:
            raise InputError(f"{base_name(path)} is not valid XML: {error}.") from error

    def _metadata(self, path: str) -> bytes:
        if self._members[path].size > MAX_METADATA_BYTES:
            raise TooLargeError(
                f"{base_name(path)} is over {MAX_METADATA_BYTES >> 20} MB, the limit for metadata."
            )
        with self._reading(path) as source:
            return source.read(MAX_METADATA_BYTES)

    @contextmanager
    def _reading(self, path: str) -> Iterator[IO[bytes]]:
        try:
            with self._members[path].open() as source:
                yield source
        except (*_DAMAGE, OSError) as error:
            raise InputError(f"{base_name(path)} in {self.name} cannot be read: {error}") from error


def base_name(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).name


@contextmanager
def open_bundle(path: Path) -> Iterator[Bundle]:
    """The scene at `path`. A single raster comes with the metadata files named after it."""
    if not path.exists():
        raise InputError(f"There is no file or folder {path}.")
    with ExitStack() as stack:
        try:
            members = _members(path, stack)
        except (*_DAMAGE, OSError) as error:
            raise InputError(f"{path.name} is damaged or cannot be read: {error}") from error
        scratch = stack.enter_context(TemporaryDirectory(prefix="dustline-scene-"))
        yield Bundle(path.resolve().name, members, Path(scratch))


def _members(path: Path, stack: ExitStack) -> dict[str, Member]:
    if path.is_dir():
        files = list(islice((file for file in path.rglob("*") if file.is_file()), MAX_FILES + 1))
        _check_limits(path, len(files), 0)
        return {file.relative_to(path).as_posix(): _on_disk(file) for file in files}
    with path.open("rb") as file:
        start = file.read(262)
    if start.startswith(b"PK"):
        return _zip_members(path, stack.enter_context(zipfile.ZipFile(path)))
    if start.startswith(b"\x1f\x8b") or start[257:] == b"ustar":
        return _tar_members(path, stack.enter_context(tarfile.open(path, tarinfo=_TarEntry)))
    endings = ("_MTL.txt", "_MTL.xml", "_MTL.json", "_MTD.xml")
    beside = [path.with_name(path.stem + ending) for ending in endings]
    return {file.name: _on_disk(file) for file in (path, *beside) if file.is_file()}


def _on_disk(file: Path) -> Member:
    return Member(file.stat().st_size, partial(file.open, "rb"), file.resolve())


def _zip_members(path: Path, archive: zipfile.ZipFile) -> dict[str, Member]:
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    # With these two methods zipfile unpacks no more than the declared size, so that total binds.
    if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(f"{path.name} uses an unusual kind of compression. Unpack it first.")
    _check_limits(path, len(entries), sum(entry.file_size for entry in entries))
    return {e.filename: Member(e.file_size, partial(archive.open, e)) for e in entries}


def _tar_members(path: Path, archive: tarfile.TarFile) -> dict[str, Member]:
    members, size = {}, 0
    for count, entry in enumerate(archive, 1):
        size += entry.size
        _check_limits(path, count, size)
        if entry.isfile():
            members[entry.name] = Member(entry.size, partial(archive.extractfile, entry))
    return members


def _check_limits(path: Path, files: int, size: int) -> None:
    if files > MAX_FILES:
        raise TooLargeError(f"{path.name} holds over {MAX_FILES:,} files, the limit for a scene.")
    if size > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"{path.name} unpacks to over {MAX_UNPACKED_BYTES >> 30} GB, the limit for a scene."
        )


def _is_system_file(path: str) -> bool:
    """macOS adds a hidden twin of each file to the archives that it makes."""
    return base_name(path).startswith("._")
