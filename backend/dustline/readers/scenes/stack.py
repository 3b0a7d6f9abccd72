"""Multiband GeoTIFFs, such as Earth Engine's exports."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from rasterio.io import DatasetReader

from dustline.errors import InputError
from dustline.imagery.grid import Bounds, Pixels
from dustline.imagery.scene import INDEX_BANDS, WAVELENGTHS, Scene
from dustline.readers.scenes import landsat, sentinel, sentinel_metadata
from dustline.readers.scenes.bundle import Bundle, base_name
from dustline.readers.scenes.hints import BAND_NAMES, Hints
from dustline.readers.scenes.rasters import open_raster, park_grid, read_bands

_SENTINEL = {"blue": 2, "green": 3, "red": 4, "nir": 8, "swir1": 11, "swir2": 12}
_LANDSAT = {name: number for name, number in landsat.BAND_NUMBERS.items() if name != "thermal"}
# Whole products in their usual order, by band count. L2A has no B10; a Landsat stack of ten has
# dropped the panchromatic band; the longer ones are Earth Engine's, with its quality bands.
_LAYOUTS = {
    "sentinel": {13: _SENTINEL | {"swir1": 12, "swir2": 13}, 12: _SENTINEL, 23: _SENTINEL},
    "landsat": {7: _LANDSAT, 10: _LANDSAT | {"thermal": 9}, 11: landsat.BAND_NUMBERS},
}
_SENTINEL_LEVELS = {13: "toa", 12: "surface", 23: "surface"}
_ALIASES = {"swir16": "swir1", "swir22": "swir2", "lwir11": "thermal"}
_CLOUD_BANDS = {
    "scl": sentinel.hidden_by_class,
    "qa_pixel": landsat.hidden_by_quality,
    "qa60": lambda flags: flags >= 1024,
}


def read_stack(bundle: Bundle, path: str, bounds: Bounds, hints: Hints) -> Scene:
    name = base_name(path)
    mtl = landsat.read_metadata(bundle) if bundle.find(landsat.METADATA_NAME) else None
    product = sentinel_metadata.describe(bundle, path)
    with open_raster(bundle, path) as dataset:
        if dataset.count == 1:
            raise InputError(
                f"{name} holds one band. Give the folder or archive with all of the scene's files."
            )
        sensor = mtl.sensor if mtl else _sensor(bundle, name, dataset, hints)
        numbers = _band_numbers(dataset, name, sensor, hints.bands)
        grid = park_grid(dataset, bounds)
        stored = dict(zip(numbers, read_bands(dataset, grid, list(numbers.values())), strict=True))
        scaling = {b: (dataset.scales[n - 1], dataset.offsets[n - 1]) for b, n in numbers.items()}
        likely_level = _likely_level(dataset, sensor, numbers)
        if product.offset is None:
            tags = dataset.tags() | dataset.tags(numbers["red"])
            product = replace(product, offset=sentinel_metadata.stated_offset(tags, name))
    stated_level = mtl.level if mtl else product.level
    hints.agree(name, sensor, stated_level)
    level = stated_level or hints.level or likely_level or "unstated"
    date = hints.day(mtl.time if mtl else product.time, name)

    clouds = _clouds({band: stored.pop(band) for band in _CLOUD_BANDS if band in stored})
    _blank_padding(stored)
    notes: tuple[str, ...] = ()
    if scaling["red"] != (1, 0) and hints.offset is None:
        bands = _as_named({b: v * scaling[b][0] + scaling[b][1] for b, v in stored.items()}, level)
    elif not _are_counts(stored):
        bands = _as_named(stored, level)
    elif not any((stored[band] > 255).any() for band in INDEX_BANDS):
        raise InputError(
            f"{name} holds neither reflectance (0 to 1) nor the sensor's counts (thousands): its "
            "values look like percentages or a stretched picture."
        )
    elif sensor == "sentinel-2":
        bands, notes = _sentinel_reflectance(stored, product, hints)
    else:
        bands = _landsat_bands(stored, mtl, level, name)
    return Scene(sensor, level, date, grid, bands, notes=notes).masked(clouds)


def _clouds(quality: Mapping[str, Pixels]) -> np.ndarray | None:
    """What the quality bands hide. A fraction is a mean over several dates, and names no class."""
    if "qa60" in quality and len(quality) == 1 and not (quality["qa60"] > 0).any():
        return None  # It was left empty from 2022 to 2024, whatever the sky.
    hidden = [_CLOUD_BANDS[name](band) & ~(band % 1 > 0) for name, band in quality.items()]
    return np.any(hidden, axis=0) if hidden else None


def _sensor(bundle: Bundle, name: str, dataset: DatasetReader, hints: Hints) -> str:
    labels = {(label or "").upper() for label in dataset.descriptions}
    if bundle.find(sentinel_metadata.METADATA_NAME):
        return "sentinel-2"
    if hints.sensor:
        return hints.sensor
    if re.match(r"S2[A-D]_", name) or labels & {"B8A", "B12"}:
        return "sentinel-2"
    if craft := re.match(r"LC0?([89])", name):
        return f"landsat-{craft[1]}"
    raise InputError(
        f"{name} does not say which sensor took it. Give the sensor (--sensor sentinel-2, "
        "landsat-8, landsat-9, planetscope or drone)."
    )


def _band_numbers(
    dataset: DatasetReader, name: str, sensor: str, given: Mapping[str, int]
) -> dict[str, int]:
    layout = _LAYOUTS[sensor.partition("-")[0]].get(dataset.count, {})
    known = _labelled(dataset, sensor) or layout
    # The file fills in what the user left out, unless the two disagree on the order.
    agrees = all(
        known.get(band) == number or (band not in known and number not in known.values())
        for band, number in given.items()
    )
    numbers = {**known, **given} if agrees else dict(given)
    if missing := [band for band in INDEX_BANDS if band not in numbers]:
        raise InputError(
            f"{name} does not say which of its {dataset.count} bands are {', '.join(missing)}. "
            "Number them (--bands green=3,red=4,nir=8,swir1=11,swir2=12). A picture without "
            "short-wave infrared can only be a reference (--sensor planetscope or drone)."
        )
    if (last := max(numbers.values())) > dataset.count:
        raise InputError(f"{name} has {dataset.count} bands, so there is no band {last}.")
    if sensor == "sentinel-2" and "thermal" in numbers:
        raise InputError("Sentinel-2 has no thermal band.")
    return numbers


def _labelled(dataset: DatasetReader, sensor: str) -> dict[str, int]:
    """Bands that the file names, as "red", "B4", "B04", "SR_B4", "B4_median" or GDAL's "B4, …"."""
    own = _SENTINEL if sensor == "sentinel-2" else landsat.BAND_NUMBERS
    names = {f"b{number}": band for band, number in own.items()}
    names |= _ALIASES | {band: band for band in BAND_NAMES}
    numbers = {}
    for number, label in enumerate(dataset.descriptions, 1):
        bare = re.sub(r"^s[rt]_|_(median|mean)$|(?<=b)0|,.*", "", (label or "").strip().lower())
        if bare in names:
            numbers[names[bare]] = number
    return numbers


def _likely_level(dataset: DatasetReader, sensor: str, numbers: Mapping[str, int]) -> str | None:
    labels = {(label or "").upper() for label in dataset.descriptions}
    if labels & {"SCL", "AOT", "SR_B4"}:
        return "surface"
    if sensor != "sentinel-2":
        return None
    if "B10" in labels:
        return "toa"
    whole = numbers == _LAYOUTS["sentinel"].get(dataset.count)
    return _SENTINEL_LEVELS[dataset.count] if whole else None


def _blank_padding(stored: Mapping[str, Pixels]) -> None:
    """Exports write masked pixels as zero in every band, often without declaring it."""
    padding = (stored["red"] == 0) & (stored["nir"] == 0) & (stored["swir1"] == 0)
    for band in stored.values():
        band[padding] = np.nan


def _are_counts(stored: Mapping[str, Pixels]) -> bool:
    return bool(np.count_nonzero(stored["nir"] > 2) > np.count_nonzero(stored["nir"] <= 2))


def _as_named(values: Mapping[str, Pixels], level: str) -> dict[str, Pixels]:
    bands = {name: band for name, band in values.items() if name in WAVELENGTHS}
    if (kelvin := values.get("thermal")) is not None:
        if ((kelvin < 140) | (kelvin > 400)).sum() > np.isfinite(kelvin).sum() / 2:
            raise InputError("Beside reflectance, the thermal band must be in kelvin; it is not.")
        if level == "unstated":
            raise InputError("A thermal band needs the level (--level toa or --level surface).")
        bands["surface_temperature" if level == "surface" else "brightness_temperature"] = kelvin
    return bands


def _sentinel_reflectance(
    counts: Mapping[str, Pixels], product: sentinel_metadata.SentinelProduct, hints: Hints
) -> tuple[dict[str, Pixels], tuple[str, ...]]:
    if hints.offset is not None:
        product = replace(product, offset=hints.offset, doubtful=False, disputed=False)
    bands, notes = sentinel.reflectance(counts, product)
    if product.offset is None:
        notes += (
            "Counts were taken to have no offset, as in Earth Engine's harmonised collections. "
            "For a stack of ESA's own files of baseline 04.00 or later, give --offset -1000.",
        )
    return bands, notes


def _landsat_bands(
    counts: Mapping[str, Pixels], mtl: landsat.Metadata | None, level: str, name: str
) -> dict[str, Pixels]:
    if mtl:
        return landsat.calibrate(counts, mtl)
    if level == "surface":
        return landsat.calibrate_level_2(counts)
    raise InputError(
        f"{name} holds Landsat counts. Level 1 needs its MTL file beside it, named "
        f"{name.rpartition('.')[0]}_MTL.txt; for level 2, give --level surface."
    )
