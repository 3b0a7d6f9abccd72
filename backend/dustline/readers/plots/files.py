"""Telling kinds of outline file apart by their content."""

from dataclasses import replace

from dustline.errors import InputError
from dustline.readers.encoding import decode
from dustline.readers.limits import MAX_PLOTS_FILE_BYTES, Archive, check_size, is_zip
from dustline.readers.plots.geojson import read_geojson
from dustline.readers.plots.gis import GEOPACKAGE_SIGNATURE, read_geopackage, read_shapefile
from dustline.readers.plots.kml import read_kml
from dustline.readers.plots.layer import ShapeLayer
from dustline.readers.questions import listed

_FORMATS = "Use GeoJSON, KML, KMZ, a zipped Shapefile or a GeoPackage."


def read_layers(data: bytes) -> list[ShapeLayer]:
    check_size(data, MAX_PLOTS_FILE_BYTES)
    if not is_zip(data):
        return _read_single(data)
    archive = Archive(data, MAX_PLOTS_FILE_BYTES)
    if shapefiles := [name for name in archive.names if name.lower().endswith(".shp")]:
        return [read_shapefile(archive, name) for name in shapefiles]
    for suffixes in ((".kml",), (".gpkg",), (".geojson", ".json")):
        if names := [name for name in archive.names if name.lower().endswith(suffixes)]:
            return [layer for name in names for layer in _read_single(archive.read(name))]
    held = listed(archive.names) or "nothing"
    raise InputError(f"The archive holds no outlines, only {held}. {_FORMATS}")


def _read_single(data: bytes) -> list[ShapeLayer]:
    if data.startswith(GEOPACKAGE_SIGNATURE):
        return read_geopackage(data)
    if data.startswith(b"\x00\x00\x27\x0a"):
        raise InputError(
            "A Shapefile has several parts. Zip its .shp, .shx, .dbf and .prj together."
        )
    text, warnings = decode(data)
    text = text.strip()
    if text.startswith(("{", "[", "//")):
        return [replace(read_geojson(text), warnings=tuple(warnings))]
    if text.startswith("<"):
        return [replace(read_kml(text), warnings=tuple(warnings))]
    raise InputError(f"The file holds no outlines. {_FORMATS}")
