"""Keeps other `dustline` processes running for as long as this one lives."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from dustline.cli.terminal import say

GRACE_S = 5
_TETHERED = "DUSTLINE_TETHERED"


@contextmanager
def running(commands: Sequence[Sequence[str]]) -> Iterator[None]:
    """Run each command during the block, and again if it ends. They all stop with the block."""
    children = [_start(command) for command in commands]
    stopping = threading.Event()

    def watch() -> None:
        while not stopping.wait(3):
            for index, command in enumerate(commands):
                if children[index].poll() is not None:
                    say(f"`dustline {' '.join(command)}` ended; starting it again.")
                    _kill_group(children[index])
                    children[index] = _start(command)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopping.set()
        watcher.join()
        _stop(children)


def end_with_supervisor() -> None:
    """In a supervised process: die with the supervisor, even if that is killed outright."""
    if os.environ.pop(_TETHERED, None):
        tether = os.dup(sys.stdin.fileno())

        def wait() -> None:
            os.read(tether, 1)
            os.killpg(0, signal.SIGKILL)

        threading.Thread(target=wait, daemon=True).start()


def _start(command: Sequence[str]) -> subprocess.Popen[bytes]:
    # In a group of its own, a child misses the terminal's Ctrl-C and is stopped once, by us.
    return subprocess.Popen(
        [sys.executable, "-m", "dustline", *command],
        stdin=subprocess.PIPE,
        env=os.environ | {_TETHERED: "1"},
        process_group=0,
    )


def _stop(children: Sequence[subprocess.Popen[bytes]]) -> None:
    """A job that outlasts the grace is cut off, and is queued again at the next start."""
    deadline = time.monotonic() + GRACE_S
    try:
        for child in children:
            child.terminate()
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(0, deadline - time.monotonic()))
    finally:
        for child in children:
            _kill_group(child)


def _kill_group(child: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.communicate()
