"""Small files that stand for huge ones are refused, with little memory and processor time."""

import gzip
import json
import struct
import subprocess
import sys
import tarfile
import zipfile

import pytest
import rasterio
from rasterio.transform import Affine

from tests.support.scenes import BOUNDS, GRID

# Once the libraries are loaded, the process may take 200 MB and ten seconds of processor more.
CAPPED_READER = f"""
import datetime, json, pathlib, resource, sys, time
from dustline.errors import InputError
from dustline.readers.scenes import Hints, read_scene

pages = int(pathlib.Path("/proc/self/statm").read_text().split()[0])
resource.setrlimit(resource.RLIMIT_AS, [pages * resource.getpagesize() + 200 * 2**20] * 2)
resource.setrlimit(resource.RLIMIT_CPU, [int(time.process_time()) + 10] * 2)
refusals = {{}}
for path in pathlib.Path(sys.argv[1]).iterdir():
    sensor = "drone" if path.stem == "drone" else "sentinel-2"
    try:
        read_scene(path, {BOUNDS}, Hints(sensor, datetime.date(2025, 3, 10)))
    except InputError as error:
        refusals[path.name] = str(error)
print(json.dumps(refusals))
"""
REASONS = {
    "pixels.tif": "16,000,000 pixels",
    "drone.tif": "limit is 2,000,000,000",
    "block.tif": "blocks of over 512 MB",
    "size.zip": "unpacks to over 4 GB",
    "files.zip": "over 5,000 files",
    "bzip2.zip": "unusual kind of compression",
    "size.tar.gz": "unpacks to over 4 GB",
    "header.tar.gz": "header of over 8 MB",
}


def write_sparse(path, side, pixel_m, block):
    place = {"crs": GRID.crs, "transform": GRID.transform @ Affine.scale(pixel_m / 10)}
    size = {"width": side, "height": side, "count": 12, "dtype": "uint16"}
    blocks = {"tiled": True, "blockxsize": block, "blockysize": block, "sparse_ok": True}
    rasterio.open(path, "w", **place, **size, **blocks).close()


def write_zips(folder):
    with zipfile.ZipFile(folder / "files.zip", "w") as archive:
        for number in range(5001):
            archive.writestr(f"{number}.tif", b"")
    with zipfile.ZipFile(folder / "bzip2.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("x.tif", b"II*\0")
    with zipfile.ZipFile(path := folder / "size.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("a.tif", "b.tif"):
            archive.writestr(name, bytes(123_456))
    path.write_bytes(path.read_bytes().replace(*(struct.pack("<I", n) for n in (123_456, 3 << 30))))


def write_tar_header(path, kind, size):
    entry = tarfile.TarInfo("x.tif")
    entry.type, entry.size = kind, size
    path.write_bytes(gzip.compress(entry.tobuf(tarfile.GNU_FORMAT)))


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is set through /proc.")
def test_each_limit_is_refused_under_a_cap_on_memory_and_processor_time(tmp_path):
    write_sparse(tmp_path / "pixels.tif", 30_000, 0.02, 512)
    write_sparse(tmp_path / "drone.tif", 120_000, 0.005, 1024)
    write_sparse(tmp_path / "block.tif", 8192, 10, 8192)
    write_zips(tmp_path)
    write_tar_header(tmp_path / "size.tar.gz", tarfile.REGTYPE, 5 << 30)
    write_tar_header(tmp_path / "header.tar.gz", tarfile.XHDTYPE, 3 << 30)

    command = [sys.executable, "-c", CAPPED_READER, tmp_path]
    reader = subprocess.run(command, capture_output=True, text=True)
    assert reader.returncode == 0, reader.stderr
    refusals = json.loads(reader.stdout)
    for name, reason in REASONS.items():
        assert reason in refusals[name]
