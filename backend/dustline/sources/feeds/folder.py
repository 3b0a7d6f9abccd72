"""Files on this machine, within the folders that feeds are allowed to read."""

import os
import stat
from collections.abc import Sequence
from pathlib import Path

from dustline.errors import InputError, NotAllowedError
from dustline.sources.feeds.listing import Entry, UnreadableFolderError


class LocalFolder:
    def __init__(self, allowed: Sequence[Path], private: Path) -> None:
        """Nothing directly in `private`, the installation's own data folder, is ever read."""
        self._allowed = [Path(os.path.realpath(folder.expanduser())) for folder in allowed]
        self._private = Path(os.path.realpath(private.expanduser()))

    def require_allowed(self, path: str) -> Path:
        """`path` with its links resolved."""
        real = Path(os.path.realpath(path))
        if real.parent == self._private and not real.is_dir():
            raise NotAllowedError("A feed cannot read Dustline's own data.")
        if not self._is_allowed(real):
            allowed = ", ".join(map(str, self._allowed)) or "no folder"
            raise NotAllowedError(
                f"{path} is not within the folders that feeds may read: "
                f"DUSTLINE_FEED_FOLDERS names {allowed}."
            )
        return real

    def _is_allowed(self, real: Path) -> bool:
        return any(real.is_relative_to(folder) for folder in self._allowed)

    def entries(self, folder: str) -> list[Entry]:
        try:
            with os.scandir(self.require_allowed(folder)) as listing:
                return [entry for found in listing if (entry := self._entry(found))]
        except NotAllowedError as refusal:
            raise UnreadableFolderError(str(refusal)) from None
        except OSError as error:
            raise UnreadableFolderError(f"Cannot list {folder}: {error.strerror}.") from None

    def _entry(self, found: os.DirEntry[str]) -> Entry | None:
        is_link = found.is_symlink()
        try:
            # A link that leads outside is listed as itself, and refused when it is read.
            follow = is_link and self._is_allowed(Path(os.path.realpath(found.path)))
            facts = found.stat(follow_symlinks=follow)
        except OSError:
            return None
        # The change time also moves when a copy keeps the size and the old modification time.
        version = f"{facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}"
        modified = 0 if is_link and not follow else facts.st_mtime
        is_folder = stat.S_ISDIR(facts.st_mode)
        return Entry(found.name, facts.st_size, version, modified, is_folder, is_link)

    def modified(self, path: str) -> float | None:
        return None

    def read(self, path: str, most_bytes: int) -> bytes:
        try:
            real = self.require_allowed(path)
            # Without O_NONBLOCK, opening a named pipe would wait for ever.
            flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
            with os.fdopen(os.open(real, flags), "rb") as file:
                opened = os.fstat(file.fileno())
                if not stat.S_ISREG(opened.st_mode):
                    raise InputError("It is not an ordinary file.")
                # A folder on the way may have been swapped for a link since the check.
                if not os.path.samestat(opened, self.require_allowed(path).stat()):
                    raise InputError("It was replaced while it was being opened.")
                return file.read(min(most_bytes, opened.st_size + 1))
        except NotAllowedError:
            raise InputError("It leads outside the folders that feeds may read.") from None
        except OSError as error:
            raise InputError(f"It cannot be read: {error.strerror}.") from None
