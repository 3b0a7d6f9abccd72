"""Each limit is met by a file far beyond it, in a process with little memory to spare."""

import subprocess
import sys

import pytest

from dustline.errors import TooLargeError
from dustline.readers.limits import load_json

SCRIPT = r"""
import gzip, io, resource, zipfile
from dustline.errors import TooLargeError
from dustline.readers.plots import read_plots
from dustline.readers.tables import read_table

M = 1_000_000

def zipped(size):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("doc.kml", "w") as member:
            for _ in range(size):
                member.write(bytes(M))
    return buffer.getvalue()

def kml(vertices):
    return b"<kml><Placemark><coordinates>%s</coordinates></Placemark></kml>" % (b"1,1 " * vertices)

with open("/proc/self/statm") as sizes:
    in_use = int(sizes.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 600 * M,) * 2)
for read, make in [
    (read_table, lambda: b"a" * 101 * M),
    (read_table, lambda: gzip.compress(bytes(10 * M), 1) * 100),
    (read_table, lambda: b"[" * 4 * M),
    (read_table, lambda: b"[" + b"{}," * 20 * M),
    (read_table, lambda: b"time,pm10\n" + b"1," * 30 * M),
    (read_table, lambda: b"time,pm10" + b"\n" * 20 * M + b"1,1"),
    (read_plots, lambda: zipped(31)),
    (read_plots, lambda: b'{"coordinates": [[' + b"[1,1]," * 4 * M),
    (read_plots, lambda: kml(7 * M)),
    (read_plots, lambda: b"<a>" * 9 * M),
]:
    try:
        read(make())
    except TooLargeError as refusal:
        print(refusal)
"""
CAUSES = [
    "larger than the limit of 100 MB",
    "unpacks to more than the limit of 250 MB",
    "32 levels",
    "5,000,000 values",
    "25,000,000 cells",
    "5,000,000 rows",
    "unpacks to more than the limit of 30 MB",
    "500,000 vertices",
    "500,000 vertices",
    "1,000,000 tags",
]


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")
def test_files_beyond_each_limit_are_refused_within_600_mb():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=600, check=False
    )
    assert done.returncode == 0, done.stderr
    for refusal, cause in zip(done.stdout.splitlines(), CAUSES, strict=True):
        assert cause in refusal


def test_brackets_in_json_strings_are_not_depth():
    assert load_json('["\\"' + "[" * 40 + '"]') == ['"' + "[" * 40]
    assert load_json("[" * 32 + "]" * 32)
    with pytest.raises(TooLargeError, match="32 levels"):
        load_json('["\\\\",' + "[" * 32 + "]" * 33)
