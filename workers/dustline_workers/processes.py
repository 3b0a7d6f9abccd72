"""Starting workers and beat, one in this process or several under its watch."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import forkserver
from multiprocessing.process import BaseProcess

Part = Callable[[], None]

GRACE_S = 5


def work(queues: Sequence[str], concurrency: int) -> None:
    from dustline_workers.loaded import app

    options = [f"--queues={','.join(queues)}", f"--concurrency={concurrency}"]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", f"--hostname={os.getpid()}@%h", *options, *alone])


def beat() -> None:
    from dustline_workers.app import app

    app.start(["--quiet", "beat"])


def pools(concurrency: int = 2) -> list[Part]:
    """Imagery has a pool to itself, and so have readings: no slow job can hold the others up."""
    sizes = {"default": concurrency, "ingest": 1, "imagery": 1}
    return [partial(work, [queue], size) for queue, size in sizes.items()]


@contextmanager
def running(parts: Sequence[Part]) -> Iterator[None]:
    """Run each part in a process during the block, and again if it ends."""
    stopping = threading.Event()
    watcher = threading.Thread(target=_watch, args=(parts, stopping))
    if parts:
        _start_fork_server()
    watcher.start()
    try:
        yield
    finally:
        stopping.set()
        watcher.join()


def _start_fork_server() -> None:
    """It imports the libraries once for all parts. Ctrl-C is for this process to handle."""
    forkserver.set_forkserver_preload(["dustline_workers.loaded"])
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    forkserver.ensure_running()
    signal.signal(signal.SIGINT, handler)


def _watch(parts: Sequence[Part], stopping: threading.Event) -> None:
    children: dict[Part, BaseProcess] = {}
    try:
        while not stopping.is_set():
            for part in parts:
                if part in children and not children[part].is_alive():
                    print("A background process ended; starting it again.", file=sys.stderr)
                    _kill_group(children.pop(part))
                if part not in children and not stopping.is_set():
                    children[part] = _start(part)
            stopping.wait(3)
    finally:
        _stop(list(children.values()))


def _start(part: Part) -> BaseProcess:
    child = multiprocessing.get_context("forkserver").Process(
        target=_run_until_parent_ends, args=(part,)
    )
    child.start()
    return child


def _run_until_parent_ends(part: Part) -> None:
    """Run `part` in a group of its own, which dies with the parent even if that is killed."""
    os.setpgid(0, 0)

    def follow(parent: BaseProcess) -> None:
        parent.join()
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=follow, args=(multiprocessing.parent_process(),), daemon=True).start()
    part()


def _stop(children: Sequence[BaseProcess]) -> None:
    """A job that outlasts the grace is cut off, and is queued again after the next start."""
    deadline = time.monotonic() + GRACE_S
    for child in children:
        child.terminate()
    for child in children:
        child.join(max(0, deadline - time.monotonic()))
        _kill_group(child)


def _kill_group(child: BaseProcess) -> None:
    if child.pid:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.join()
