"""Bands as GeoTIFF bytes: compact for the database, and plain for download."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from rasterio.io import MemoryFile

from dustline.imagery.grid import Grid, Pixels
from dustline.imagery.scene import THERMAL_BANDS

# A count's worth and the value of count zero. Sentinel-2's own step is kept exactly.
_REFLECTANCE, _KELVIN, _DISPLAY = (1e-4, -0.5), (0.01, 0.0), (1 / 255, -1 / 255)


def pack(bands: Mapping[str, Pixels], grid: Grid, *, picture: bool = False) -> bytes:
    """`bands` as compressed 16-bit counts. The file states its own names and scaling."""
    usual = _DISPLAY if picture else _REFLECTANCE
    scalings = [_KELVIN if name in THERMAL_BANDS else usual for name in bands]
    counts = np.empty((len(bands), *grid.shape), np.uint16)
    for count, band, (step, zero) in zip(counts, bands.values(), scalings, strict=True):
        # fmax turns NaN into zero, which marks no data.
        count[:] = np.fmax(np.clip(np.rint((band - zero) / step), 1, 65535), 0)
    with MemoryFile() as memory:
        options = {"compress": "zstd", "zstd_level": 1, "predictor": 2, "blockysize": 128}
        with memory.open(**_profile(grid, len(bands), "uint16", 0), **options) as file:
            file.descriptions = tuple(bands)
            file.scales, file.offsets = zip(*scalings, strict=True)
            file.write(counts)
        return memory.read()


def unpack(content: bytes) -> tuple[dict[str, Pixels], Grid]:
    with MemoryFile(content) as memory, memory.open(driver="GTiff") as file:
        stored = zip(file.descriptions, file.read(), file.scales, file.offsets, strict=True)
        bands = {name: _values(step, zero)[counts] for name, counts, step, zero in stored}
        return bands, Grid(file.crs.to_string(), file.transform, file.width, file.height)


def export(bands: Mapping[str, Pixels], grid: Grid, tags: Mapping[str, str]) -> bytes:
    """`bands` as named 32-bit floats, which any GIS opens without scaling."""
    with MemoryFile() as memory:
        profile = _profile(grid, len(bands), "float32", np.nan)
        with memory.open(**profile, compress="deflate", predictor=3, tiled=True) as file:
            file.descriptions = tuple(bands)
            file.update_tags(**tags)
            file.write(np.stack(list(bands.values()), dtype=np.float32))
        return memory.read()


def _values(step: float, zero: float) -> Pixels:
    """What each count stands for."""
    values = np.round(np.arange(2**16) * step + zero, 8).astype(np.float32)
    values[0] = np.nan
    return values


def _profile(grid: Grid, count: int, dtype: str, nodata: float) -> dict[str, Any]:
    place = {"crs": grid.crs, "transform": grid.transform}
    size = {"width": grid.width, "height": grid.height, "count": count}
    storage = {"driver": "GTiff", "dtype": dtype, "nodata": nodata, "interleave": "band"}
    return place | size | storage
