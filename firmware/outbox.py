"""A queue in files that survives power loss and is trimmed only on acknowledgement.

Each line is one reading or burst, as JSON. Files are only appended to, replaced whole or removed,
and each start opens a new one, so a power cut can spoil no more than the line being written.
"""

import json
import os

SEGMENT_BYTES = 3900  # With its last reading, a file then still fits one 4 KB block of flash.
SUFFIX = ".jsonl"
REJECTED_BYTES = 32_768
LINE_START = b'{"time":'


class Outbox:
    def __init__(self, folder: str, capacity: int, feed_watchdog: "Callable[[], None]") -> None:
        self._folder, self._capacity, self._feed_watchdog = folder, capacity, feed_watchdog
        try:
            os.mkdir(folder)
        except OSError:
            pass  # It exists; any other trouble shows when it is listed.
        self._oldest = self._newest = self._used = 0
        for entry in os.ilistdir(folder):
            feed_watchdog()
            stem = entry[0][: -len(SUFFIX)]
            if entry[0].endswith(SUFFIX) and stem.isdigit():
                number = int(stem, 10)
                self._oldest = min(self._oldest or number, number)
                self._newest = max(self._newest, number)
                self._used += entry[3] if len(entry) > 3 else _size(self._path(number))
        self._newest += 1
        self._oldest = self._oldest or self._newest
        self._open_bytes = 0
        self._first_since_start = self._newest
        self._shifts: list = []
        self._misdated = folder + "/misdated.txt"
        self._misdated_bytes = _size(self._misdated)

    def __bool__(self) -> bool:
        return self._oldest < self._newest or self._open_bytes > 0

    def add(self, line: str, share: float = 1.0) -> bool:
        """Store a line unless that would fill more than `share` of the queue."""
        needed = self._used + len(line) + 1
        if needed > share * self._capacity:
            return False
        if needed + self._misdated_bytes > self._capacity:
            # A reading that can be dated is worth more than those that cannot.
            os.remove(self._misdated)
            self._misdated_bytes = 0
        try:
            with open(self._path(self._newest), "a") as file:
                file.write(line)
                file.write("\n")
        except OSError:
            self._seal()  # The file may end in half a line, which nothing must be appended to.
            raise
        self._used += len(line) + 1
        self._open_bytes += len(line) + 1
        if self._open_bytes >= SEGMENT_BYTES:
            self._seal()
        return True

    def oldest(self) -> "list[bytes]":
        """The whole lines of the oldest file, which takes no more from now on."""
        self._finish_shifts()
        if self._oldest == self._newest:
            self._seal()
        return _whole_lines(self._path(self._oldest))

    def shift_times(self, seconds: int) -> None:
        """Move the time of every line stored since power-on, after the clock has jumped."""
        if self._open_bytes:
            self._seal()
        self._shifts.append([max(self._oldest, self._first_since_start), self._newest, seconds])
        self._finish_shifts()

    def acknowledge(self, rejected: "list[dict]", misdated: "list[bytes]") -> None:
        """Drop the oldest file. If the server refused part of it, keep a copy while room lasts."""
        if misdated:
            with open(self._misdated, "ab") as file:
                for line in misdated:
                    self._misdated_bytes += file.write(line)
        path, log = self._path(self._oldest), self._folder + "/rejected.txt"
        size = _size(path)
        if rejected and _size(log) < REJECTED_BYTES:
            with open(path, "rb") as sent, open(log, "ab") as file:
                file.write(json.dumps(rejected).encode() + b"\n" + sent.read())
        try:
            os.remove(path)
        except OSError:
            if size:
                raise
        self._used = max(0, self._used - size)
        self._oldest += 1

    def _finish_shifts(self) -> None:
        """After a failure this carries on with the file that failed, so none is moved twice."""
        while self._shifts:
            number, end, seconds = shift = self._shifts[0]
            if number >= end:
                self._shifts.pop(0)
                continue
            self._feed_watchdog()
            path, draft = self._path(number), self._folder + "/draft.tmp"
            before = _size(path)
            with open(draft, "wb") as file:
                after = 0
                for line in _whole_lines(path):
                    after += file.write(LINE_START + str(time_of(line) + seconds).encode())
                    after += file.write(line[line.index(b",") :])
            os.rename(draft, path)
            shift[0] += 1
            self._used += after - before

    def _seal(self) -> None:
        self._newest += 1
        self._open_bytes = 0

    def _path(self, number: int) -> str:
        return f"{self._folder}/{number:08d}{SUFFIX}"


def time_of(line: bytes) -> int:
    return int(line[len(LINE_START) : line.index(b",")].decode())


def _whole_lines(path: str) -> "list[bytes]":
    if not _size(path):
        return []
    with open(path, "rb") as file:
        return [line for line in file if _is_whole(line)]


def _size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError as error:
        if error.errno != 2:  # A card that fails to answer must not pass for an empty file.
            raise
        return 0


def _is_whole(line: bytes) -> bool:
    # MicroPython's parser forgives a missing bracket, so check the ending as well.
    if not (line.startswith(LINE_START) and line.endswith(b"}\n")):
        return False
    try:
        json.loads(line)
        time_of(line)
    except ValueError:
        return False
    return True
