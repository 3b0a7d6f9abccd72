"""Starts the firmware under real MicroPython, on the simulated board of tests/firmware/bench.py."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.needs import ROOT, program

FIRMWARE = ROOT / "firmware"
START = 1_766_200_001  # No 32-bit float holds this.


def micropython(*arguments, cwd):
    return subprocess.Popen(
        [program("micropython", Path(sys.executable).parent), *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "MICROPYPATH": f"{cwd}:{FIRMWARE}:.frozen"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def start_logger(folder, server, start, seconds, *options, **settings):
    config = json.loads((FIRMWARE / "config.example.json").read_text())
    config |= {"server": server, "allow_http": True, **settings}
    (folder / "config.json").write_text(json.dumps(config))
    bench = ROOT / "tests" / "firmware" / "bench.py"
    return micropython(bench, "config.json", start, seconds, *options, cwd=folder)


def finish(process, code=0):
    try:
        output = process.communicate(timeout=240)[0]
    finally:
        process.kill()
    assert process.returncode == code, output
    return output


def items(server, name):
    return [item for post in server.posts for item in post[name]]


def queued(folder):
    return sorted((folder / "queue").glob("*.jsonl"))
