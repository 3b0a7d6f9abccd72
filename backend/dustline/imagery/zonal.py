"""Statistics of every plot in a scene, in one pass over the pixels."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from shapely import Geometry

from dustline.imagery.grid import LON_LAT, Grid, project, utm_zone
from dustline.imagery.indices import DBSI_THRESHOLD, LAYERS, layers
from dustline.imagery.scene import Scene


@dataclass(frozen=True, eq=False)
class Zones:
    """The pixels of `grid` whose centres lie in each plot.

    `pixels` holds indices into the flattened grid, plot after plot, and `counts` how many each
    plot has. One `Zones` serves every scene on the same grid.
    """

    grid: Grid
    pixels: NDArray[np.intp]
    counts: NDArray[np.intp]

    @classmethod
    def of(cls, outlines: Sequence[Geometry], grid: Grid, inset_m: float = 0) -> "Zones":
        """Zones of `outlines` (longitude, latitude), less `inset_m` metres along every edge."""
        shapes = _trimmed(outlines, inset_m, grid.crs)
        pixels, owners = [np.empty(0, np.intp)], [np.empty(0, np.int32)]
        for group in _non_overlapping_groups(shapes):
            labels = rasterize(
                zip(_as_geojson(shapes[group]), group + 1, strict=True),
                out_shape=grid.shape,
                transform=grid.transform,
                dtype="int32",
            ).ravel()
            pixels.append(np.flatnonzero(labels))
            owners.append(labels[pixels[-1]] - 1)
        owner = np.concatenate(owners)
        in_plot_order = np.concatenate(pixels)[np.argsort(owner, kind="stable")]
        return cls(grid, in_plot_order, np.bincount(owner, minlength=len(shapes)))

    @property
    def owners(self) -> NDArray[np.intp]:
        """For each of `pixels`, the position of its plot among the outlines."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def totals(self, values: NDArray) -> NDArray[np.float64]:
        """Each plot's sum of `values`, which are in the order of `pixels`."""
        totals = np.zeros(len(self.counts))
        filled = self.counts > 0
        starts = np.cumsum(self.counts) - self.counts
        totals[filled] = np.add.reduceat(values, starts[filled], dtype=np.float64)
        return totals


def plot_statistics(
    scene: Scene, zones: Zones, dbsi_threshold: float = DBSI_THRESHOLD
) -> pd.DataFrame:
    """Summarise the indices of a scene over each plot.

    Parameters
    ----------
    scene : Scene
        Reflectance, with NaN where there is cloud or no data.
    zones : Zones
        The plots' pixels on the scene's grid.
    dbsi_threshold : float
        The DBSI from which a pixel counts as soiled.

    Returns
    -------
    DataFrame
        A row per plot, in the order of the outlines. `pixels` counts the plot's pixels,
        `valid_fraction` is the share of them that was seen, and `soiled_fraction` the share of
        those at or over the threshold. Each layer has its mean and its standard deviation (`ndsi`,
        `ndsi_std`, …). What was not seen is NaN.
    """
    if scene.grid != zones.grid:
        raise ValueError("The zones were made for another grid.")
    values = layers({name: band.ravel().take(zones.pixels) for name, band in scene.bands.items()})
    valid = np.isfinite(values["dbsi"]) & np.isfinite(values["ndsi"])
    seen = zones.totals(valid)
    with np.errstate(invalid="ignore"):
        table = {
            "pixels": zones.counts,
            "valid_fraction": seen / np.maximum(zones.counts, 1),
            "soiled_fraction": zones.totals(valid & (values["dbsi"] >= dbsi_threshold)) / seen,
        }
        for name in LAYERS:
            table[name] = table[f"{name}_std"] = np.full(len(seen), np.nan)
            if name in values:
                table[name], table[f"{name}_std"] = _moments(values[name], valid, zones)
    return pd.DataFrame(table)


def _moments(values: NDArray, valid: NDArray, zones: Zones) -> tuple[NDArray, NDArray]:
    unusable = np.flatnonzero(~(valid & np.isfinite(values)))
    kept = values.astype(np.float64)
    kept[unusable] = 0
    count = zones.counts - np.diff(np.searchsorted(unusable, np.cumsum(zones.counts)), prepend=0)
    mean = zones.totals(kept) / count
    variance = zones.totals(np.square(kept, out=kept)) / count - mean**2
    return mean, np.sqrt(np.maximum(variance, 0))


def _trimmed(outlines: Sequence[Geometry], inset_m: float, crs: str) -> NDArray:
    if inset_m <= 0 or not len(outlines):
        return project(outlines, LON_LAT, crs)
    west, south, east, north = shapely.total_bounds(outlines)
    metric = utm_zone((west + east) / 2, (south + north) / 2)
    inner = shapely.buffer(project(outlines, LON_LAT, metric), -inset_m, join_style="mitre")
    return project(inner, metric, crs)


def _non_overlapping_groups(shapes: NDArray) -> list[NDArray[np.intp]]:
    """Groups of shapes that do not overlap, since a raster gives each pixel only one owner."""
    earlier, later = shapely.STRtree(shapes).query(shapes)
    earlier, later = earlier[earlier < later], later[earlier < later]
    overlapping = shapely.relate_pattern(shapes[earlier], shapes[later], "T********")
    earlier, later = earlier[overlapping], later[overlapping]
    group = np.zeros(len(shapes), int)
    for shape in np.unique(later):
        taken = set(group[earlier[later == shape]])
        group[shape] = min(set(range(len(taken) + 1)) - taken)
    drawn = ~shapely.is_empty(shapes) & np.isfinite(shapely.area(shapes))
    return [np.flatnonzero(drawn & (group == number)) for number in np.unique(group[drawn])]


def _as_geojson(shapes: NDArray) -> list[dict]:
    # Several times faster than asking each shape for its __geo_interface__.
    return json.loads(f"[{','.join(shapely.to_geojson(shapes))}]")
