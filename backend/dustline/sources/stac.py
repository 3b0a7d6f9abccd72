"""Sentinel-2 L2A from a STAC catalogue laid out like Earth Search. It needs no account."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from pystac import STACError, STACTypeError
from pystac_client import Client
from pystac_client.exceptions import APIError
from pystac_client.stac_api_io import StacApiIO
from urllib3.util import Retry

from dustline import formats
from dustline.errors import InputError, SourceError
from dustline.imagery.grid import Bounds, Grid, Pixels
from dustline.imagery.scene import Scene, monthly_median, mosaic
from dustline.readers.scenes import sentinel
from dustline.sources.archive import MonthRequest, MonthResult
from dustline.sources.stac_items import BAND_ASSETS, CLASSES_ASSET, StacItem, UnreadableFileError

#: In order of trust. The first states its offsets reliably, but has gaps of whole years.
COLLECTIONS = ("sentinel-2-c1-l2a", "sentinel-2-l2a")
TIMEOUT_S = 60
RETRIES = 3
MAX_ITEMS = 1_000
MAX_CLOUD_PERCENT = 95
#: After this many items in a row whose server fails, the fault is not the items'.
MAX_SERVER_FAILURES = 3
#: An offset in doubt is settled by up to so many trusted scenes, from this near to its month.
MAX_REFERENCES = 4
REFERENCE_SPAN = dt.timedelta(days=200)
REFERENCE_CLOUD_PERCENT = 30


class Catalogue:
    """A `SceneArchive`."""

    def __init__(self, url: str) -> None:
        self.url = url

    def fetch(self, request: MonthRequest) -> MonthResult:
        return _MonthReader(self, request).read()

    def search(
        self, bounds: Bounds, start: dt.datetime, end: dt.datetime
    ) -> tuple[list[StacItem], list[str]]:
        """The usable items, the more trusted collection first, and what is wrong with the rest."""
        items, faults = [], []
        for found in self._search(bounds, start, end):
            if found.get("collection") in COLLECTIONS:
                try:
                    items.append(StacItem.of(found, self.url))
                except (InputError, ValueError) as error:
                    faults.append(f"{found.get('id')}: {error}")
        return sorted(items, key=lambda item: COLLECTIONS.index(item.collection)), faults

    def _search(self, bounds: Bounds, start: dt.datetime, end: dt.datetime) -> list[dict[str, Any]]:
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
            search = Client.open(self.url, stac_io=transport, timeout=TIMEOUT_S).search(
                collections=list(COLLECTIONS),
                bbox=bounds,
                datetime=(start, end - dt.timedelta(seconds=1)),
                limit=100,
                max_items=MAX_ITEMS,
            )
            return [found for found in search.items_as_dicts() if isinstance(found, dict)]
        except APIError as error:
            status = getattr(error, "status_code", None)
            raise SourceError(
                f"The catalogue at {self.url} "
                + (f"answered {status}" if status else "could not be reached")
                + f": {str(error)[:200]}",
                transient=status is None or status == 429 or status >= 500,
            ) from error
        except (STACError, STACTypeError, ValueError, KeyError, NotImplementedError) as error:
            raise SourceError(f"{self.url} is not a STAC API that can be searched.") from error
        finally:
            transport.session.close()


class _MonthReader:
    def __init__(self, catalogue: Catalogue, request: MonthRequest) -> None:
        self._catalogue, self._request = catalogue, request
        self._grid = Grid.covering(request.bounds, 10)
        self._result = MonthResult()
        self._server_failures = 0
        self._references: dict[str, Scene | None] = {}

    def read(self) -> MonthResult:
        request, result = self._request, self._result
        items, result.left_out = self._catalogue.search(request.bounds, *request.period)
        usable = ((item.time, item) for item in items if item.cloud_percent <= MAX_CLOUD_PERCENT)
        for day, of_day in request.by_day(usable).items():
            if tiles := list(self._tiles(of_day, day)):
                result.scenes.append(reduce(mosaic, tiles))
        if result.scenes:
            median = monthly_median(result.scenes)
            result.scenes = [*result.scenes, median] if request.single_dates else [median]
        return result

    def _tiles(self, items: Sequence[StacItem], day: dt.date) -> Iterator[Scene]:
        """Each item that shows ground which those before it did not cover."""
        covered = np.zeros(self._grid.shape, bool)
        for item in items:
            try:
                classes = self._asset(item, CLASSES_ASSET)
                hidden = sentinel.hidden_by_class(classes) | covered
                if not hidden.all() and (scene := self._scene(item, day, hidden)).seen.any():
                    yield replace(scene, clouded=None)
            except UnreadableFileError as error:
                self._result.left_out.append(f"{item.id}: {error}")
                self._result.may_improve = True
            except InputError as error:
                self._result.left_out.append(f"{item.id}: {error}")
            else:
                covered |= classes > sentinel.NO_DATA
                if covered.all():
                    return

    def _scene(self, item: StacItem, day: dt.date, hidden: np.ndarray) -> Scene:
        counts = {band: self._asset(item, asset) for band, asset in BAND_ASSETS.items()}
        product, notes = item.product, []
        if sentinel.offset_is_in_doubt(counts, product):
            offset, reference = self._offset_by_comparison(counts, hidden)
            product = replace(product, offset=offset, doubtful=False, disputed=False)
            notes.append(
                f"The catalogue's word on the offset is unreliable: compared with the scene of "
                f"{formats.day(reference.date)}, it was {'' if offset else 'not '}applied."
            )
        bands, remarks = sentinel.reflectance(counts, product)
        scene = Scene("sentinel-2", "surface", day, self._grid, bands, notes=(*notes, *remarks))
        return scene.masked(hidden)

    def _offset_by_comparison(
        self, counts: Mapping[str, Pixels], hidden: np.ndarray
    ) -> tuple[int, Scene]:
        for item in self._trusted_items:
            if item.id not in self._references:
                self._references[item.id] = None
                with suppress(UnreadableFileError):
                    clouds = sentinel.hidden_by_class(self._asset(item, CLASSES_ASSET))
                    if not clouds.all():
                        self._references[item.id] = self._scene(item, item.time.date(), clouds)
            if reference := self._references[item.id]:
                offset = sentinel.offset_by_comparison(counts, ~hidden, reference.bands)
                if offset is not None:
                    return offset, reference
        raise InputError(
            "Neither its pixels nor a trusted scene show whether its counts carry the offset."
        )

    @cached_property
    def _trusted_items(self) -> list[StacItem]:
        """Those nearest to the month whose offset is not in doubt, one for each day."""
        start, end = self._request.period
        middle = start + (end - start) / 2
        items, _ = self._catalogue.search(
            self._request.bounds, start - REFERENCE_SPAN, end + REFERENCE_SPAN
        )
        by_day = {
            item.time.date(): item
            for item in reversed(items)
            if not item.product.disputed and item.cloud_percent <= REFERENCE_CLOUD_PERCENT
        }
        return sorted(by_day.values(), key=lambda item: abs(item.time - middle))[:MAX_REFERENCES]

    def _asset(self, item: StacItem, name: str) -> Pixels:
        try:
            pixels = item.read(name, self._grid, TIMEOUT_S, RETRIES)
        except UnreadableFileError as error:
            self._server_failures += error.transient
            if self._server_failures >= MAX_SERVER_FAILURES:
                raise SourceError(
                    f"The catalogue answers, but its files cannot be reached. {item.id}: {error}",
                    transient=True,
                ) from error
            raise
        self._server_failures = 0
        return pixels
