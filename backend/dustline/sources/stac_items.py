"""One item of a STAC catalogue: what it says of itself, and its band files."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import rasterio
from pyproj.exceptions import ProjError
from rasterio.errors import CRSError, RasterioError

from dustline.errors import InputError, SourceError
from dustline.imagery.grid import Grid, Pixels
from dustline.readers.scenes import rasters
from dustline.readers.scenes.sentinel_metadata import SentinelProduct, from_stac_item

BAND_ASSETS = {
    "blue": "blue",
    "green": "green",
    "red": "red",
    "nir": "nir",
    "swir1": "swir16",
    "swir2": "swir22",
}
CLASSES_ASSET = "scl"

_OUTAGE = re.compile(r"CURL error|HTTP response code[^:]*: (0|407|429|5\d\d)\b")


class UnreadableFileError(SourceError):
    """`transient` if the file's server failed, and not if the file is missing or damaged."""


@dataclass(frozen=True)
class StacItem:
    id: str
    collection: str
    time: dt.datetime
    cloud_percent: float
    product: SentinelProduct
    addresses: Mapping[str, str]

    @classmethod
    def of(cls, found: Mapping[str, Any], catalogue_url: str) -> "StacItem":
        """Raises InputError for an item that lacks something."""
        product = from_stac_item(found, "It")
        assert isinstance(product.time, dt.datetime)
        addresses = {}
        for name in (CLASSES_ASSET, *BAND_ASSETS.values()):
            asset = found["assets"].get(name)
            if not isinstance(asset, dict) or not isinstance(asset.get("href"), str):
                raise InputError(f"It lacks the {name} band.")
            place = urlsplit(asset["href"])
            if place.scheme != "https" and place[:2] != urlsplit(catalogue_url)[:2]:
                raise InputError(
                    f"Its {name} band is neither on the catalogue's own server nor on HTTPS."
                )
            addresses[name] = asset["href"]
        cloud = found["properties"].get("eo:cloud_cover")
        cloud = cloud if isinstance(cloud, int | float) else 0
        return cls(str(found["id"]), found["collection"], product.time, cloud, product, addresses)

    def read(self, asset: str, grid: Grid, timeout_s: int, retries: int) -> Pixels:
        path = f"/vsicurl/{self.addresses[asset]}"
        http = {"GDAL_HTTP_TIMEOUT": timeout_s, "GDAL_HTTP_MAX_RETRY": retries}
        try:
            with (
                # GDAL would otherwise remember a failed address for as long as the worker lives.
                rasterio.Env(**rasters.NO_SIDECARS, **http, CPL_VSIL_CURL_NON_CACHED=path),
                rasterio.open(path, driver="GTiff") as dataset,
            ):
                rasters.check_raster(dataset, "The file")
                return rasters.read_band(dataset, grid)
        except (RasterioError, CRSError, ProjError, InputError) as error:
            cause = str(error.__cause__ or error).replace(path, "the file")[:200].rstrip(".")
            raise UnreadableFileError(
                f"Its {asset} band could not be read: {cause}.",
                transient=bool(_OUTAGE.search(cause)),
            ) from error
