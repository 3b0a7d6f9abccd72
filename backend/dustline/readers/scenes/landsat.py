"""Landsat 8 and 9, levels 1 and 2, of Collections 1 and 2."""

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from dustline.errors import InputError
from dustline.imagery.grid import Bounds, Grid, Pixels
from dustline.imagery.scene import INDEX_BANDS, Scene
from dustline.imagery.temperature import brightness_temperature
from dustline.readers.scenes.bundle import Bundle, base_name
from dustline.readers.scenes.hints import Hints, utc_time
from dustline.readers.scenes.rasters import open_raster, park_grid, read_file

METADATA_NAME = r"MTL\.(txt|xml|json)$"
BAND_NUMBERS = {"blue": 2, "green": 3, "red": 4, "nir": 5, "swir1": 6, "swir2": 7, "thermal": 10}
#: QA_PIXEL's bits for fill, dilated cloud, cirrus, cloud, shadow and snow.
HIDDEN_BITS = 0b111111
#: Level 2 has the same gain and offset in every scene.
SURFACE_REFLECTANCE = (2.75e-5, -0.2)
SURFACE_TEMPERATURE = (0.00341802, 149.0)


@dataclass(frozen=True)
class Metadata:
    """The fields of an MTL file."""

    name: str
    fields: Mapping[str, str]

    def text(self, *keys: str) -> str:
        for key in keys:
            if key in self.fields:
                return self.fields[key]
        raise InputError(f"{self.name} lacks {keys[0]}.")

    def number(self, key: str) -> float:
        text = self.text(key)
        with suppress(ValueError):
            if abs(number := float(text)) < 1e6:
                return number
        raise InputError(f"{self.name} gives {key} as {text!r}, which is no usable number.")

    @property
    def sensor(self) -> str:
        craft = self.text("SPACECRAFT_ID")
        if craft.upper() not in ("LANDSAT_8", "LANDSAT_9"):
            raise InputError(f"{self.name} is from {craft}; only Landsat 8 and 9 are read.")
        return craft.lower().replace("_", "-")

    @property
    def level(self) -> str:
        level = self.text("PROCESSING_LEVEL", "DATA_TYPE")
        return "surface" if level.upper().startswith("L2") else "toa"

    @property
    def time(self) -> dt.datetime:
        return utc_time(f"{self.text('DATE_ACQUIRED')}T{self.text('SCENE_CENTER_TIME')}", self.name)


def read_metadata(bundle: Bundle) -> Metadata:
    paths = bundle.find(METADATA_NAME)
    if not paths:
        raise InputError(f"{bundle.name} lacks the MTL file that calibrates Landsat's bands.")
    if len({path.rpartition(".")[0] for path in paths}) > 1:
        raise InputError(f"{bundle.name} holds several scenes. Import them one at a time.")
    path = paths[-1]
    if path.lower().endswith(".xml"):
        pairs = [(element.tag, (element.text or "").strip()) for element in bundle.xml(path).iter()]
    elif path.lower().endswith(".json"):
        pairs = list(_leaves(bundle.json(path)))
    else:
        lines = (line.partition("=") for line in bundle.text(path).splitlines())
        pairs = [(key.strip(), value.strip().strip('"')) for key, _, value in lines]
    # A level-2 file repeats its level-1 parent's fields further down: the first of each stands.
    return Metadata(base_name(path), dict(reversed(pairs)))


def read_landsat(bundle: Bundle, bounds: Bounds, hints: Hints) -> Scene:
    metadata = read_metadata(bundle)
    hints.agree(bundle.name, metadata.sensor, metadata.level)
    files = {
        band: found[0]
        for band, number in BAND_NUMBERS.items()
        if (found := bundle.find(rf"(^|_)B{number}\.tiff?$"))
    }
    if missing := [f"B{BAND_NUMBERS[band]}" for band in INDEX_BANDS if band not in files]:
        raise InputError(f"{bundle.name} has no image of the Landsat bands {', '.join(missing)}.")
    with open_raster(bundle, files["red"]) as red:
        grid = park_grid(red, bounds)
    counts = {band: read_file(bundle, path, grid) for band, path in files.items()}
    date = hints.day(metadata.time, bundle.name)
    scene = Scene(metadata.sensor, metadata.level, date, grid, calibrate(counts, metadata))
    return scene.masked(_clouds(bundle, grid))


def calibrate(counts: Mapping[str, Pixels], metadata: Metadata) -> dict[str, Pixels]:
    """Reflectance and kelvin from a product's counts."""
    if metadata.level == "surface":
        return calibrate_level_2(counts)
    sun = math.sin(math.radians(metadata.number("SUN_ELEVATION")))
    if not sun > 0:
        raise InputError(f"{metadata.name} describes a night scene, which has no reflectance.")
    bands = {}
    for name, band in counts.items():
        kind, number = "RADIANCE" if name == "thermal" else "REFLECTANCE", BAND_NUMBERS[name]
        gain, offset = (metadata.number(f"{kind}_{term}_BAND_{number}") for term in ("MULT", "ADD"))
        scaled = _without_fill(band) * gain + offset
        if name == "thermal":
            k1, k2 = (metadata.number(f"K{n}_CONSTANT_BAND_10") for n in (1, 2))
            bands["brightness_temperature"] = brightness_temperature(scaled, k1, k2)
        else:
            bands[name] = scaled / sun
    return bands


def calibrate_level_2(counts: Mapping[str, Pixels]) -> dict[str, Pixels]:
    bands = {}
    for name, band in counts.items():
        gain, offset = SURFACE_TEMPERATURE if name == "thermal" else SURFACE_REFLECTANCE
        scaled = _without_fill(band) * gain + offset
        bands["surface_temperature" if name == "thermal" else name] = scaled
    return bands


def hidden_by_quality(quality: Pixels) -> np.ndarray:
    """Pixels that QA_PIXEL flags with any of `HIDDEN_BITS`."""
    return _flags(quality) & HIDDEN_BITS != 0


def is_band_file(path: str) -> bool:
    return bool(re.match(r"L[COT]0?[89].*_B\d+\.tiff?$", base_name(path), re.IGNORECASE))


def _without_fill(counts: Pixels) -> Pixels:
    return np.where(counts > 0, counts, np.float32("nan"))


def _flags(quality: Pixels) -> np.ndarray:
    return np.nan_to_num(quality, nan=1).astype(np.int32)


def _clouds(bundle: Bundle, grid: Grid) -> np.ndarray | None:
    if found := bundle.find(r"QA_PIXEL\.tiff?$"):
        return hidden_by_quality(read_file(bundle, found[0], grid))
    if found := bundle.find(r"BQA\.tiff?$"):
        # Collection 1: fill, cloud, and high confidence of shadow, snow or cirrus.
        quality = _flags(read_file(bundle, found[0], grid))
        confident = [(quality >> shift) & 3 == 3 for shift in (7, 9, 11)]
        return np.any([quality & 0b10001 != 0, *confident], axis=0)
    return None


def _leaves(group: Any) -> Iterator[tuple[str, str]]:
    """Level 1's groups come last, since a program that saves JSON may put keys in any order."""
    items = group.items() if isinstance(group, dict) else ()
    for key, value in sorted(items, key=lambda item: item[0].startswith("LEVEL1_")):
        if isinstance(value, dict):
            yield from _leaves(value)
        else:
            yield key, str(value)
