"""A park's plots and settings, ready to measure scenes with."""

import hashlib
import io
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from pydantic_core import to_json
from sqlalchemy.orm import Session

from dustline.errors import NotEnoughDataError
from dustline.imagery import Grid, Scene, Zones, plot_statistics
from dustline.imagery.grid import MAX_PIXELS, Bounds, regrid, surroundings
from dustline.services import plots
from dustline.services.memo import Memo
from dustline.store.parks import Park

#: Raised when a formula changes, so that stored statistics are made again.
METHOD = 1

_bounds: Memo[Bounds] = Memo(size=64)


class Survey:
    def __init__(self, db: Session, park: Park) -> None:
        self.park, self.config = park, park.config.satellite
        self.plots = plots.of_park(db, park)
        self._zones: dict[Grid, Zones] = {}

    @cached_property
    def outlines(self) -> list[shapely.Geometry]:
        return [shapely.from_geojson(to_json(plot.geometry)) for plot in self.plots]

    @cached_property
    def bounds(self) -> Bounds:
        """What scenes are cut to: the plots, and some ground around them."""
        if not self.plots:
            raise NotEnoughDataError(
                f"{self.park.name} has no plots to cut a scene to. Import its plots first."
            )
        return _bounds.get(self.park.id, self.digest, lambda: surroundings(self.outlines))

    @cached_property
    def digest(self) -> str:
        """Changes whenever the statistics of a scene would."""
        outlines = [(plot.id, plot.geometry) for plot in self.plots]
        basis = (METHOD, self.config.inset_m, self.config.dbsi_threshold, outlines)
        return hashlib.sha256(to_json(basis)).hexdigest()

    def zones(self, grid: Grid) -> Zones:
        if grid not in self._zones:
            self._zones[grid] = Zones.of(self.outlines, grid, self.config.inset_m)
        return self._zones[grid]

    def measure(self, scene: Scene) -> NDArray:
        """A record per plot: `plot_id` and the columns of `plot_statistics`; none for a picture."""
        if scene.is_reference or not self.plots:
            return np.empty(0, [("plot_id", "<i8"), ("pixels", "<f4"), ("valid_fraction", "<f4")])
        scene = self._over_the_park(scene)
        table = plot_statistics(scene, self.zones(scene.grid), self.config.dbsi_threshold)
        records = np.empty(len(table), [("plot_id", "<i8"), *((name, "<f4") for name in table)])
        records["plot_id"] = [plot.id for plot in self.plots]
        for name, column in zip(table, table.to_numpy().T, strict=True):
            records[name] = column
        return records

    def _over_the_park(self, scene: Scene) -> Scene:
        """A plot added since the scene was cut may lie off it; that part counts as unseen."""
        grid = scene.grid.around(self.bounds)
        if grid == scene.grid or not 0 < grid.width * grid.height <= MAX_PIXELS:
            return scene
        bands = {name: regrid(band, scene.grid, grid) for name, band in scene.bands.items()}
        return replace(scene, grid=grid, bands=bands)

    def columns(self, records: NDArray) -> dict[str, object]:
        """What a scene's row keeps of its `records`."""
        np.save(packed := io.BytesIO(), records, allow_pickle=False)
        seen = records["valid_fraction"] @ records["pixels"] / max(records["pixels"].sum(), 1)
        return {
            "statistics": packed.getvalue(),
            "valid_fraction": float(seen),
            "measured_with": self.digest,
        }


def unpack_records(statistics: bytes) -> NDArray:
    return np.load(io.BytesIO(statistics), allow_pickle=False)
