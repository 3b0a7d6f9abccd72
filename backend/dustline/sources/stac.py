"""Sentinel-2 L2A from a STAC catalogue laid out like Earth Search. It needs no account."""

import datetime as dt
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any
from urllib.parse import urlsplit

import rasterio
from pystac import STACError, STACTypeError
from pystac_client import Client
from pystac_client.exceptions import APIError
from pystac_client.stac_api_io import StacApiIO
from rasterio.errors import RasterioError
from urllib3.util import Retry

from dustline.errors import InputError, SourceError
from dustline.imagery.grid import Grid, Pixels
from dustline.imagery.scene import Scene, monthly_median, mosaic
from dustline.readers.scenes import rasters, sentinel
from dustline.readers.scenes.sentinel_metadata import from_stac_item
from dustline.sources.archive import MonthRequest

Item = Mapping[str, Any]

#: In order of trust. The first states its offsets reliably, but has gaps of whole years.
COLLECTIONS = ("sentinel-2-c1-l2a", "sentinel-2-l2a")
TIMEOUT_S = 60
RETRIES = 3
MAX_ITEMS = 1_000
MAX_CLOUD_PERCENT = 95

_ASSETS = {
    "blue": "blue",
    "green": "green",
    "red": "red",
    "nir": "nir",
    "swir1": "swir16",
    "swir2": "swir22",
}


class Catalogue:
    """An `Archive`."""

    def __init__(self, url: str) -> None:
        self._url = url

    def passes(self, request: MonthRequest) -> dict[dt.date, list[Item]]:
        """The month's items by local day, each day's from the most trusted collection."""
        days = request.by_day((_time(item), item) for item in self._search(request))
        for day, items in days.items():
            best = min(COLLECTIONS.index(item["collection"]) for item in items)
            days[day] = [item for item in items if item["collection"] == COLLECTIONS[best]]
        return days

    def scenes(self, request: MonthRequest) -> Iterator[Scene]:
        grid = Grid.covering(request.bounds, 10)
        clear = []
        for day, items in self.passes(request).items():
            if tiles := [tile for item in items if (tile := self._read(item, day, grid))]:
                clear.append(reduce(mosaic, tiles))
                if request.single_dates:
                    yield clear[-1]
        if clear:
            yield monthly_median(clear)

    def _search(self, request: MonthRequest) -> list[Item]:
        start, end = request.period
        retry = Retry(
            RETRIES,
            backoff_factor=1,
            status_forcelist=(429, 500, 502, 503, 504),
            allowed_methods=None,
            raise_on_status=False,
            respect_retry_after_header=False,
        )
        transport = StacApiIO(timeout=TIMEOUT_S, max_retries=retry)
        try:
            search = Client.open(self._url, stac_io=transport, timeout=TIMEOUT_S).search(
                collections=list(COLLECTIONS),
                bbox=request.bounds,
                datetime=(start, end - dt.timedelta(seconds=1)),
                limit=100,
                max_items=MAX_ITEMS,
            )
            return [
                item
                for item in search.items_as_dicts()
                if item["collection"] in COLLECTIONS
                and (item["properties"].get("eo:cloud_cover") or 0) <= MAX_CLOUD_PERCENT
            ]
        except APIError as error:
            status = getattr(error, "status_code", None)
            raise SourceError(
                f"The catalogue at {self._url} "
                + (f"answered {status}" if status else "could not be reached")
                + f": {str(error)[:200]}",
                transient=status is None or status == 429 or status >= 500,
            ) from error
        except (STACError, STACTypeError, ValueError, KeyError, NotImplementedError) as error:
            raise SourceError(f"{self._url} is not a STAC API that can be searched.") from error
        finally:
            transport.session.close()

    def _read(self, item: Item, day: dt.date, grid: Grid) -> Scene | None:
        hidden = sentinel.hidden_by_class(self._asset(item, "scl", grid))
        if hidden.all():
            return None
        counts = {band: self._asset(item, asset, grid) for band, asset in _ASSETS.items()}
        bands, notes = sentinel.reflectance(counts, from_stac_item(item, item["id"]))
        scene = Scene("sentinel-2", "surface", day, grid, bands, notes=notes).masked(hidden)
        return scene if scene.seen.any() else None

    def _asset(self, item: Item, name: str, grid: Grid) -> Pixels:
        what = f"The {name} band of {item['id']}"
        address = item["assets"].get(name, {}).get("href", "")
        place = urlsplit(address)
        if place.scheme != "https" and place[:2] != urlsplit(self._url)[:2]:
            raise SourceError(f"{what} is neither on the catalogue's own server nor on HTTPS.")
        http = {"GDAL_HTTP_TIMEOUT": TIMEOUT_S, "GDAL_HTTP_MAX_RETRY": RETRIES}
        # GDAL would otherwise remember a failed address for as long as the worker lives.
        forget = {"CPL_VSIL_CURL_NON_CACHED": f"/vsicurl/{address}"}
        try:
            with (
                rasterio.Env(**rasters.NO_SIDECARS, **http, **forget),
                rasterio.open(f"/vsicurl/{address}", driver="GTiff") as dataset,
            ):
                rasters.check_raster(dataset, what)
                return rasters.read_band(dataset, grid)
        except RasterioError as error:
            raise SourceError(f"{what} could not be read: {error}", transient=True) from error


def _time(item: Item) -> dt.datetime:
    try:
        time = from_stac_item(item, str(item.get("id"))).time
    except InputError as error:
        raise SourceError(str(error)) from error
    assert isinstance(time, dt.datetime)
    return time
