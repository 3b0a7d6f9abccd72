"""Cloud-masked Sentinel-2 and Landsat from Earth Engine.

Earth Engine only masks clouds and takes medians. Scaling and every index are computed here, by
the code that serves files too.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import ee
import numpy as np

from dustline import formats
from dustline.imagery.grid import Grid, Pixels, utm_zone
from dustline.imagery.scene import Scene
from dustline.readers.scenes import landsat
from dustline.sources.archive import MonthRequest, MonthResult
from dustline.sources.earth_engine_session import ServiceAccount, signed_in, status_of

#: Eight bands of 1,024² four-byte pixels are 34 MB; a request may return 48 MB.
TILE_SIDE = 1024
#: Arrays come without a mask, so masked pixels are given this value.
MASKED = -9999
CLOUD_SCORE = "GOOGLE/CLOUD_SCORE_PLUS/V1/S2_HARMONIZED"
CLEAR_SCORE = 0.6
#: Sentinel-2's surface reflectance has been made worldwide only since December 2018.
SURFACE_SINCE = dt.date(2019, 1, 1)

_SENTINEL_BANDS = {
    "blue": "B2",
    "green": "B3",
    "red": "B4",
    "nir": "B8",
    "swir1": "B11",
    "swir2": "B12",
}
_LANDSAT_BANDS = {name: f"SR_B{number}" for name, number in landsat.BAND_NUMBERS.items()} | {
    "thermal": "ST_B10",
    "brightness_temperature": "B10",
}


@dataclass(frozen=True)
class _Collection:
    sensor: str
    level: str
    collection: str

    @classmethod
    def of(cls, request: MonthRequest) -> "_Collection":
        if request.sensor != "sentinel-2":
            return cls(request.sensor, "surface", f"LANDSAT/LC0{request.sensor[-1]}/C02/T1_L2")
        if request.month < SURFACE_SINCE:
            return cls(request.sensor, "toa", "COPERNICUS/S2_HARMONIZED")
        return cls(request.sensor, "surface", "COPERNICUS/S2_SR_HARMONIZED")

    def grid(self, request: MonthRequest) -> Grid:
        """The sensor's own lattice, so that no pixel is resampled."""
        if self.sensor == "sentinel-2":
            return Grid.covering(request.bounds, 10)
        # Landsat uses the northern zones everywhere, and the southern ones' false northing of
        # 10,000 km is no multiple of 30 m.
        west, _, east, _ = request.bounds
        return Grid.covering(request.bounds, 30, corner=15, crs=utm_zone((west + east) / 2, 0))

    def clear_median(self, images: ee.ImageCollection) -> ee.Image:
        if self.sensor == "sentinel-2":
            bands = _SENTINEL_BANDS
            scored = images.linkCollection(ee.ImageCollection(CLOUD_SCORE), ["cs_cdf"])
            clear = scored.map(lambda i: i.updateMask(i.select("cs_cdf").gte(CLEAR_SCORE)))
        else:
            bands = _LANDSAT_BANDS
            level_1 = ee.ImageCollection(self.collection.replace("_L2", "_TOA"))
            clear = images.linkCollection(level_1, ["B10"]).map(
                lambda i: i.updateMask(i.select("QA_PIXEL").bitwiseAnd(landsat.HIDDEN_BITS).eq(0))
            )
        return clear.select(list(bands.values()), list(bands)).median()

    def calibrate(self, values: dict[str, Pixels]) -> Mapping[str, Pixels]:
        if self.sensor == "sentinel-2":
            # The harmonised collections have had the 2022 offset removed.
            return {name: counts / 10_000 for name, counts in values.items()}
        at_sensor = values.pop("brightness_temperature")
        bands = landsat.calibrate_level_2(values)
        if np.isnan(bands["surface_temperature"]).all():
            # Level 2 has no temperature where ASTER measured no emissivity: use the mono-window.
            del bands["surface_temperature"]
            bands["brightness_temperature"] = at_sensor
        return bands


class EarthEngine:
    """A `SceneArchive`, usable inside `connect`."""

    def passes(self, request: MonthRequest) -> dict[dt.date, list[int]]:
        """The times (Unix milliseconds) of the month's images, cloudy or not, by local day."""
        stamps = _images(request).aggregate_array("system:time_start").getInfo() or []
        return request.by_day((dt.datetime.fromtimestamp(ms / 1000, dt.UTC), ms) for ms in stamps)

    def fetch(self, request: MonthRequest) -> MonthResult:
        passes, result = self.passes(request), MonthResult()
        if not passes:
            return result  # The median of no images has no bands, and asking for them is an error.
        product, images = _Collection.of(request), _images(request)
        grid = product.grid(request)
        wanted = [
            (day, images.filterDate(min(stamps), max(stamps) + 1), False)
            for day, stamps in passes.items()
            if request.single_dates
        ]
        for date, chosen, composite in [*wanted, (request.month, images, True)]:
            try:
                bands = product.calibrate(_download(product.clear_median(chosen), grid))
            except ee.EEException as error:
                # These concern one computation: a damaged image, or a limit of memory or time.
                if status_of(error) not in (400, 500):
                    raise
                what = "The median" if composite else formats.day(date)
                result.left_out.append(f"{what}: {str(error)[:200]}")
                result.may_improve = True
                continue
            scene = Scene(product.sensor, product.level, date, grid, bands, composite)
            if scene.seen.any():
                result.scenes.append(scene)
        return result


@contextmanager
def connect(account: ServiceAccount, url: str | None = None) -> Iterator[EarthEngine]:
    with signed_in(account, url):
        yield EarthEngine()


def _images(request: MonthRequest) -> ee.ImageCollection:
    start, end = (int(time.timestamp() * 1000) for time in request.period)
    region = ee.Geometry.Rectangle(list(request.bounds))
    collection = ee.ImageCollection(_Collection.of(request).collection)
    return collection.filterDate(start, end).filterBounds(region)


def _download(image: ee.Image, grid: Grid) -> dict[str, Pixels]:
    filled = image.toFloat().unmask(MASKED, sameFootprint=False)
    bands: dict[str, Pixels] = {}
    for place, tile in grid.tiles(TILE_SIDE):
        terms = ("scaleX", "shearX", "translateX", "shearY", "scaleY", "translateY")
        pixels = ee.data.computePixels(
            {
                "expression": filled,
                "fileFormat": "NUMPY_NDARRAY",
                "grid": {
                    "dimensions": {"width": tile.width, "height": tile.height},
                    "affineTransform": dict(zip(terms, tile.transform[:6], strict=True)),
                    "crsCode": tile.crs,
                },
            }
        )
        for name in pixels.dtype.names:
            band = bands.setdefault(name, np.empty(grid.shape, np.float32))
            band[place] = np.where(pixels[name] > MASKED, pixels[name], np.nan)
    return bands
