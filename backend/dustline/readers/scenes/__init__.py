"""Satellite scenes and reference pictures, cut to a park."""

from pathlib import Path

import numpy as np

from dustline.errors import InputError
from dustline.imagery.grid import Bounds
from dustline.imagery.scene import CAMERAS, Scene
from dustline.readers.scenes import landsat, sentinel, sentinel_metadata
from dustline.readers.scenes.bundle import Bundle, open_bundle
from dustline.readers.scenes.hints import Hints, parse_bands
from dustline.readers.scenes.picture import planetscope_file, read_picture
from dustline.readers.scenes.rasters import RASTER_NAME
from dustline.readers.scenes.stack import read_stack

__all__ = ["Hints", "parse_bands", "read_scene"]


def read_scene(path: Path, bounds: Bounds, hints: Hints | None = None) -> Scene:
    """The part within `bounds` of the scene in a file, folder, zip or tar."""
    with open_bundle(path) as bundle:
        scene = _read(bundle, bounds, hints or Hints())
    if scene.is_reference:
        return scene
    _check_reflectance(scene, bundle.name)
    if "blue" not in scene.bands:
        scene = scene.noting("There is no blue band, so RNDSI is left empty.")
    if scene.level == "unstated":
        scene = scene.noting(
            "The level is not stated (--level toa or surface), so this scene is compared only "
            "with others of unstated level. Those must all be of one kind."
        )
    return scene


def _read(bundle: Bundle, bounds: Bounds, hints: Hints) -> Scene:
    rasters = bundle.find(RASTER_NAME)
    if hints.sensor in (None, "planetscope") and (picture := planetscope_file(bundle)):
        return read_picture(bundle, picture, bounds, hints)
    if len(rasters) == 1:
        read = read_picture if hints.sensor in CAMERAS else read_stack
        return read(bundle, rasters[0], bounds, hints)
    if any(map(landsat.is_band_file, rasters)):
        return landsat.read_landsat(bundle, bounds, hints)
    if sentinel.band_file(bundle, sentinel.BAND_FILES["red"]):
        return sentinel.read_sentinel(bundle, bounds, hints)
    if rasters:
        raise InputError(
            f"{bundle.name} holds {len(rasters)} images that are not the bands of one Sentinel-2 "
            "or Landsat scene. Import multiband files one at a time."
        )
    if bundle.find(f"{sentinel_metadata.METADATA_NAME}|{landsat.METADATA_NAME}"):
        raise InputError(
            f"{bundle.name} holds a scene's metadata but none of its band images. Give the folder "
            "or archive that holds both."
        )
    raise InputError(
        f"{bundle.name} is not a scene. Give a GeoTIFF (.tif), or a Sentinel-2 or Landsat product "
        "as a folder, zip or tar."
    )


def _check_reflectance(scene: Scene, name: str) -> None:
    """Ground under a clear sky reflects between a little and nearly all of the infrared."""
    clear = scene.bands["nir"][::3, ::3]
    clear = clear[np.isfinite(clear)]
    if clear.size and not -0.05 < (typical := float(np.median(clear))) < 1.5:
        raise InputError(
            f"{name} gives a typical near-infrared reflectance of {typical:.2f}, which cannot be. "
            "Check the sensor, the band numbers and the offset."
        )
