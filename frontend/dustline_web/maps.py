"""Plot outlines as SVG paths, for the `plot_map` macro."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import shapely
from pydantic_core import to_json

from dustline.services.memo import Memo
from dustline.store.parks import Park, Plot

EARTH_RADIUS_M = 6_378_137

# ColorBrewer's YlOrBr: it darkens steadily, so it reads in any colour vision and in grey.
LOSS_COLOURS = ["#fffbd6", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404", "#541c02"]


class Outlined(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def geometry(self) -> Mapping[str, Any]: ...


class PlotOutline(NamedTuple):
    """What a kept drawing holds of a plot, since threads must not share ORM objects."""

    id: int
    name: str
    geometry: Mapping[str, Any]


@dataclass(frozen=True)
class MapShape:
    """`x` and `y` are where the plot's name stands."""

    plot: Any
    path: str
    x: float
    y: float
    width: float

    @cached_property
    def box(self) -> str:
        return f"{self.x} {self.y} {self.width}"


@dataclass(frozen=True)
class Drawing:
    """Shapes in Web Mercator metres (EPSG:3857) east and south of the corner `west`, `north`."""

    west: float
    north: float
    width: float
    height: float
    shapes: list[MapShape]

    def point(self, longitude: float, latitude: float) -> tuple[float, float]:
        east, north = mercator(longitude, latitude)
        return east - self.west, self.north - north


_drawings: Memo[Drawing] = Memo(size=64)


def mercator(longitude: float, latitude: float) -> tuple[float, float]:
    stretched = math.asinh(math.tan(math.radians(max(-85, min(85, latitude)))))
    return EARTH_RADIUS_M * math.radians(longitude), EARTH_RADIUS_M * stretched


def draw(plots: Sequence[Outlined]) -> Drawing:
    """The plots, in their order, with a margin around them."""
    outlines = [
        [[mercator(point[0], point[1]) for point in ring] for ring in _rings(plot.geometry)]
        for plot in plots
    ]
    left, bottom, right, top = _bounds(ring for rings in outlines for ring in rings)
    margin = 0.04 * max(right - left, top - bottom, 100)
    west, north = left - margin, top + margin
    shapes = []
    for plot, rings in zip(plots, outlines, strict=True):
        path = "".join(
            "M" + " ".join(f"{x - west:.1f},{north - y:.1f}" for x, y in ring[:-1]) + "Z"
            for ring in rings
        )
        x0, _, x1, _ = _bounds(rings)
        x, y = mercator(*_name_place(plot.geometry))
        shapes.append(
            MapShape(plot, path, round(x - west, 1), round(north - y, 1), round(x1 - x0, 1))
        )
    return Drawing(west, north, right - left + 2 * margin, top - bottom + 2 * margin, shapes)


def draw_park(park: Park, plots: Sequence[Plot]) -> Drawing:
    """As `draw`, kept until an outline or a name changes."""
    outlines = [PlotOutline(plot.id, plot.name, plot.geometry) for plot in plots]
    return _drawings.get(park.id, outlines, lambda: draw(outlines))


def _name_place(geometry: Mapping[str, Any]) -> tuple[float, float]:
    """The centroid, unless that lies off the plot, as it can for a bent or divided one."""
    outline = shapely.from_geojson(to_json(geometry))
    centre = outline.centroid
    if not shapely.contains_xy(outline, centre.x, centre.y):
        centre = outline.point_on_surface()
    return centre.x, centre.y


def _rings(geometry: Mapping[str, Any]) -> list[Any]:
    parts = geometry["coordinates"]
    return [ring for part in parts for ring in part] if "Multi" in geometry["type"] else parts


def _bounds(rings: Iterable[list[tuple[float, float]]]) -> tuple[float, float, float, float]:
    xs, ys = zip(*([point for ring in rings for point in ring] or [(0.0, 0.0)]), strict=True)
    return min(xs), min(ys), max(xs), max(ys)
