"""Sentinel-2 L1C and L2A, as a SAFE product or as band files."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely
from rasterio.features import geometry_mask

from dustline.errors import InputError
from dustline.imagery.grid import Bounds, Grid, Pixels
from dustline.imagery.scene import INDEX_BANDS, Scene
from dustline.readers.scenes.bundle import Bundle, base_name
from dustline.readers.scenes.hints import Hints
from dustline.readers.scenes.rasters import open_raster, park_grid, read_bands, read_file
from dustline.readers.scenes.sentinel_metadata import (
    OFFSET,
    OFFSET_SINCE,
    SentinelProduct,
    describe,
)

#: A band file's name, at ESA and in STAC catalogues.
BAND_FILES = {
    "blue": "B02|blue",
    "green": "B03|green",
    "red": "B04|red",
    "nir": "B08|nir",
    "swir1": "B11|swir16",
    "swir2": "B12|swir22",
}
# Dark (2), vegetation, bare, water (6) and unclassified: modules are often called dark or water.
CLEAR_CLASSES = (2, 4, 5, 6, 7)
NO_DATA = 0
FEWEST_COMPARED_PIXELS = 50


def band_file(bundle: Bundle, names: str) -> str | None:
    """The file of one band, at the finest resolution that the product has."""
    found = bundle.find(rf"^(?!MSK_)(.*_)?({names})(_[126]0m)?\.(tiff?|jp2)$")
    if len({re.sub(r"[126]0m|\.\w+$", "", path) for path in found}) > 1:
        raise InputError(f"{bundle.name} holds several scenes. Import them one at a time.")
    return found[0] if found else None


def read_sentinel(bundle: Bundle, bounds: Bounds, hints: Hints) -> Scene:
    files = {band: path for band, names in BAND_FILES.items() if (path := band_file(bundle, names))}
    if missing := [BAND_FILES[band][:3] for band in INDEX_BANDS if band not in files]:
        raise InputError(
            f"{bundle.name} has no image of the Sentinel-2 bands {', '.join(missing)}."
        )
    product = describe(bundle, files["red"])
    hints.agree(bundle.name, "sentinel-2", product.level)
    date = hints.day(product.time, bundle.name)
    with open_raster(bundle, files["red"]) as red:
        grid = park_grid(red, bounds)
    counts = {band: read_file(bundle, path, grid) for band, path in files.items()}
    if hints.offset is not None:
        product = replace(product, offset=hints.offset, doubtful=False, disputed=False)
    elif product.offset is None:
        likely = _likely_offset(counts, date, files["red"])
        product = replace(product, offset=likely, disputed=False)
    bands, notes = reflectance(counts, product)
    level = product.level or hints.level or "unstated"
    scene = Scene("sentinel-2", level, date, grid, bands, notes=notes)
    return scene.masked(_clouds(bundle, grid))


def reflectance(
    counts: Mapping[str, Pixels], product: SentinelProduct
) -> tuple[dict[str, Pixels], tuple[str, ...]]:
    """Reflectance from counts, and a note if the declared offset had to be set aside."""
    offset, notes = product.offset or 0, []
    per_unit = 10_000
    if not any((band > 2).any() for band in counts.values()):
        offset, per_unit = 0, 1  # Some portals export band files that are reflectance already.
    elif offset and product.doubtful and _too_dark_for(counts, offset):
        offset = 0
        notes.append("The declared offset was not applied: it would make many pixels negative.")
    elif offset and product.disputed:
        raise InputError(
            "The STAC item says that the counts still carry Sentinel-2's offset. Earth Search "
            "often says so wrongly, and this ground is too bright to tell. Use the collection "
            "sentinel-2-c1-l2a, or compare with another scene and give --offset -1000 or 0."
        )
    bands = {}
    for name, band in counts.items():
        bands[name] = (band + offset) / per_unit
        bands[name][band == NO_DATA] = np.nan
    return bands, tuple(notes)


def offset_is_in_doubt(counts: Mapping[str, Pixels], product: SentinelProduct) -> bool:
    """Whether the metadata cannot be relied on, and no dark pixels rule the offset out."""
    return product.disputed and not _too_dark_for(counts, OFFSET)


def offset_by_comparison(
    counts: Mapping[str, Pixels], clear: np.ndarray, reference: Mapping[str, Pixels]
) -> int | None:
    """The offset that makes `counts` agree with a trusted scene's reflectance, if one does.

    The offset is 0.1 in every band, which seasons and dust seldom come near. Every band must lie
    nearer to the same answer, and their median within 0.03 of it.

    Parameters
    ----------
    counts : mapping of str to array
        The bands as stored, in units of 0.0001.
    clear : array of bool
        Where `counts` show the ground.
    reference : mapping of str to array
        Reflectance of the same bands on the same grid, NaN where hidden.

    Returns
    -------
    int or None
        0 or −1000, or None if neither fits or too few pixels are clear in both.
    """
    excess = []
    for name, band in counts.items():
        both = clear & (band > NO_DATA) & np.isfinite(reference[name])
        if both.sum() < FEWEST_COMPARED_PIXELS:
            return None
        excess.append(np.median(band[both] - 10_000 * reference[name][both]))
    for offset in (0, OFFSET):
        misfit = np.abs(np.add(excess, offset))
        if misfit.max() < 500 and np.median(misfit) < 300:
            return offset
    return None


def hidden_by_class(classes: Pixels) -> np.ndarray:
    """Pixels that the scene classification (SCL) calls cloud, shadow, snow or defective."""
    return ~np.isin(classes, CLEAR_CLASSES)


def _too_dark_for(counts: Mapping[str, Pixels], offset: float) -> bool:
    """Whether the offset would take 2% of some band below a reflectance of −0.01."""
    measured = (band[band > NO_DATA] for band in counts.values())
    return any((band + offset < -100).sum() > 0.02 * band.size for band in measured)


def _likely_offset(counts: Mapping[str, Pixels], date: dt.date, path: str) -> int:
    if _too_dark_for(counts, OFFSET):
        return 0
    if date >= OFFSET_SINCE and path.lower().endswith(".jp2"):
        return OFFSET  # ESA's own files.
    # Older dates have been reprocessed with the offset, and bright ground fits either reading.
    raise InputError(
        f"Nothing beside {base_name(path)} says whether its counts carry Sentinel-2's offset. Add "
        "the product's MTD_MSIL*.xml or STAC item, or give the offset: --offset -1000 for "
        "processing baseline 04.00 and later, --offset 0 for earlier or harmonised files."
    )


def _clouds(bundle: Bundle, grid: Grid) -> np.ndarray | None:
    if classes := band_file(bundle, "SCL"):
        return hidden_by_class(read_file(bundle, classes, grid))
    if masks := bundle.find(r"^MSK_CLASSI_B00\.jp2$"):
        with open_raster(bundle, masks[0]) as dataset:
            return np.any(np.greater(read_bands(dataset, grid, dataset.indexes[:3]), 0), axis=0)
    if outlines := bundle.find(r"^MSK_CLOUDS_B00\.gml$"):
        return _cloud_outlines(bundle, outlines[0], grid)
    return None


def _cloud_outlines(bundle: Bundle, path: str, grid: Grid) -> np.ndarray:
    """L1C's cloud mask before baseline 04.00: polygons in the tile's own coordinates."""
    rings = bundle.xml(path).iterfind(".//{*}exterior//{*}posList")
    try:
        clouds = [
            shapely.Polygon(
                np.array((ring.text or "").split(), float).reshape(
                    -1, int(ring.get("srsDimension", 2))
                )
            )
            for ring in rings
        ]
    except ValueError as error:
        raise InputError(f"{base_name(path)} holds a broken cloud outline: {error}.") from error
    if not clouds:
        return np.zeros(grid.shape, bool)
    return geometry_mask(clouds, grid.shape, grid.transform, all_touched=True, invert=True)
