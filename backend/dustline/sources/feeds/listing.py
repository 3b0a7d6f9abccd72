"""Finding the files that a path with wildcards names, on any kind of server."""

import fnmatch
import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from dustline.errors import SourceError

MOST_FILES = 2_000_000
DEEPEST = 12
# Uploaders write under such names, and rename the file once it is whole.
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", "~")
_WILDCARD = re.compile(r"[*?[]")


class Entry(NamedTuple):
    """A name in a folder, or a file's path below the folder that the feed's address fixes."""

    name: str
    size: int = 0
    version: str = ""
    """Differs whenever the file has changed."""
    modified: float | None = None
    """Unix seconds; None where the listing does not say."""
    is_folder: bool = False
    is_link: bool = False


class FileSource(Protocol):
    """`read` raises InputError if that file cannot be had, and SourceError if none can."""

    def entries(self, folder: str) -> list[Entry]: ...

    def modified(self, path: str) -> float | None: ...

    def read(self, path: str, most_bytes: int) -> bytes: ...


class UnreadableFolderError(SourceError):
    """The source answers, but this folder is missing or closed to the user."""


def find_files(source: FileSource, pattern: str) -> tuple[str, list[Entry]]:
    """The folder that `pattern` fixes, ending in a slash, and the matching files below it.

    `*`, `?` and `[…]` match within a name, whatever its case, and `**` matches any depth of
    folders. A name also matches with '.gz' added. A path without wildcards is a folder or a file.
    """
    names = [name for name in pattern.split("/") if name not in ("", ".")]
    fixed = next((at for at, name in enumerate(names) if _WILDCARD.search(name)), len(names))
    folder = _folder(names[:fixed])
    try:
        return folder, _all(_matching(source, folder, "", names[fixed:] or ["*"]))
    except UnreadableFolderError:
        if fixed < len(names) or not names:
            raise
        folder = _folder(names[:-1])
        if files := _all(_matching(source, folder, "", names[-1:])):
            return folder, files
        raise


def _folder(names: list[str]) -> str:
    """A path that starts with '~' lies below the folder in which the user arrives."""
    start, *rest = (".", *names[1:]) if names[:1] == ["~"] else ("", *names)
    return "/".join([start, *rest, ""])


def _all(files: Iterator[Entry]) -> list[Entry]:
    found = {}
    for file in files:
        found[file.name] = file
        if len(found) > MOST_FILES:
            raise SourceError(f"More than {MOST_FILES:,} files match. Narrow the feed's path.")
    return list(found.values())


def _matching(source: FileSource, root: str, below: str, names: list[str]) -> Iterator[Entry]:
    try:
        entries = source.entries(root + below)
    except UnreadableFolderError:
        # One closed folder, such as lost+found, must not hold up the others.
        if not below:
            raise
        return
    shown = [entry for entry in entries if not entry.name.startswith(".")]
    wanted, *rest = names
    if wanted == "**":
        for entry in shown:
            # Links are not followed to any depth, since they may lead in a circle.
            if entry.is_folder and not entry.is_link and below.count("/") < DEEPEST:
                yield from _matching(source, root, f"{below}{entry.name}/", names)
        wanted, *rest = rest or ["*"]
    matches = re.compile(fnmatch.translate(wanted), re.IGNORECASE).match
    for entry in shown:
        name = entry.name
        if rest:
            if entry.is_folder and matches(name):
                yield from _matching(source, root, f"{below}{name}/", rest)
        elif entry.is_folder or name.endswith(_UNFINISHED):
            continue
        elif matches(name) or matches(name.removesuffix(".gz")):
            yield entry._replace(name=below + name) if below else entry
