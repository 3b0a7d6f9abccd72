"""Shapefiles and GeoPackages, through GDAL.

GDAL picks a driver by content, and some of its drivers open other files or addresses. So it sees
only files whose signature was checked, under names of our own, in a folder of their own.
"""

import sqlite3
import warnings
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyogrio
import shapely

from dustline.errors import InputError
from dustline.readers.limits import Archive
from dustline.readers.plots.layer import Shape, ShapeLayer, check_counts

GEOPACKAGE_SIGNATURE = b"SQLite format 3\x00"
_SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"


def read_shapefile(archive: Archive, name: str) -> ShapeLayer:
    members = {member.lower(): member for member in archive.names}
    parts = {
        suffix: archive.read(member)
        for suffix in ("shp", "shx", "dbf", "prj", "cpg")
        if (member := members.get(f"{name[:-3].lower()}{suffix}"))
    }
    if "prj" not in parts:
        raise InputError(
            "The Shapefile does not state its coordinate system (CRS): add its .prj file."
        )
    if "shx" not in parts:
        raise InputError("The Shapefile is incomplete: add its .shx file to the zip.")
    if not parts["shp"].startswith(_SHAPEFILE_SIGNATURE):
        raise InputError(f"'{name}' is not a Shapefile.")
    with TemporaryDirectory() as folder:
        for suffix, content in parts.items():
            Path(folder, f"plots.{suffix}").write_bytes(content)
        return _read_layer(Path(folder, "plots.shp"), None, "Shapefile")


def read_geopackage(data: bytes) -> list[ShapeLayer]:
    if not data.startswith(GEOPACKAGE_SIGNATURE) or data[68:70] != b"GP":
        raise InputError("The file is a database, but not a GeoPackage.")
    with TemporaryDirectory() as folder:
        path = Path(folder, "plots.gpkg")
        path.write_bytes(data)
        return [_read_layer(path, name, "GeoPackage") for name in _feature_tables(path)]


def _feature_tables(path: Path) -> list[str]:
    """Plain tables only: a view is a query, which could run for ever."""
    try:
        with closing(sqlite3.connect(path)) as database:
            plain = dict(
                database.execute(
                    "SELECT name, rootpage FROM sqlite_master WHERE type IN ('table', 'view')"
                )
            )
            if any(
                not is_plain and str(name).lower().startswith("gpkg")
                for name, is_plain in plain.items()
            ):
                raise InputError("The GeoPackage is damaged: its catalogue is not made of tables.")
            listed = database.execute("SELECT table_name FROM gpkg_geometry_columns LIMIT 100")
            return [name for (name,) in listed if plain.get(name)]
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError("The GeoPackage is damaged, or holds no shapes.") from error


def _read_layer(path: Path, layer: str | None, kind: str) -> ShapeLayer:
    try:
        with warnings.catch_warnings(action="ignore"):
            check_counts(pyogrio.read_info(path, layer=layer, force_feature_count=True)["features"])
            about, _, blobs, columns = pyogrio.raw.read(
                path, layer=layer, force_2d=True, datetime_as_string=True
            )
            geometries = shapely.from_wkb(blobs, on_invalid="fix")
    except InputError:
        raise
    except UnboundLocalError as error:
        # How pyogrio fails on a coordinate system that is not text.
        raise InputError(f"The {kind}'s coordinate system (CRS) cannot be read.") from error
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        raise InputError(f"The {kind} is damaged and cannot be read.") from error
    if not about["crs"] or "undefined" in about["crs"].lower():
        raise InputError(f"The {kind} does not state its coordinate system (CRS).")
    fields = dict(zip(about["fields"], columns, strict=True))
    shapes = [
        Shape(
            geometry, {name: cells[row] for name, cells in fields.items() if pd.notna(cells[row])}
        )
        for row, geometry in enumerate(() if geometries is None else geometries)
    ]
    return ShapeLayer(shapes, about["crs"])
