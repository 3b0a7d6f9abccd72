"""An illustrative park at Bhadla. The plots are our own drawing and match no real plant."""

from dataclasses import dataclass
from itertools import pairwise
from math import cos, radians
from typing import Any

import numpy as np
import shapely
from shapely.geometry import Polygon, box, mapping

from dustline.demo.climate import LATITUDE, LONGITUDE

METRES_PER_DEGREE = 111_195
TRACK_HALF_WIDTH_M = 14


@dataclass(frozen=True)
class DrawnPlot:
    """A plot with its outline in longitude and latitude, and how much dust it really gathers."""

    name: str
    outline: Polygon
    dc_kw: float
    ac_kw: float
    tilt: float
    azimuth: float
    mount: str
    dust_factor: float


@dataclass(frozen=True)
class _Phase:
    """Land within `fence`, cut by tracks into plots; metres east and north of the park's centre."""

    letter: str
    fence: tuple[tuple[int, int], ...]
    eastings: tuple[int, ...]
    northings: tuple[int, ...]
    tilt: float
    mount: str = "fixed"


# fmt: off
_PHASES = (
    _Phase("A", ((-1560, 40), (-1500, 620), (-1260, 1010), (-620, 1090), (-40, 1090), (-40, 40)),
           (-1560, -1020, -540, -40), (1090, 720, 380, 40), 25),
    _Phase("B", ((40, 230), (40, 960), (900, 960), (1240, 870), (1720, 560), (1720, 40),
                 (300, 40), (300, 230)),
           (40, 480, 880, 1260, 1720), (960, 500, 40), 22),
    _Phase("C", ((-1380, -40), (-40, -40), (-40, -1120), (-700, -1120), (-1130, -1010),
                 (-1130, -760), (-1380, -560)),
           (-1380, -880, -460, -40), (-40, -400, -760, -1120), 25),
    _Phase("D", ((40, -40), (1930, -40), (1930, -420), (1760, -790), (1120, -900), (40, -900)),
           (40, 410, 780, 1150, 1520, 1930), (-40, -460, -900), 0, "tracker"),
)
# fmt: on


def bhadla_plots() -> list[DrawnPlot]:
    """Thirty-six plots in four phases. Those toward the dunes in the north-west gather most."""
    chance = np.random.default_rng(2245)
    plots = []
    for phase in _PHASES:
        for number, land in enumerate(_parcels(phase), start=1):
            kw_per_ha = 480 if phase.mount == "tracker" else 600
            dc_kw = round(land.area / 10_000 * kw_per_ha, -2)
            upwind = (0.5 * land.centroid.y - 0.87 * land.centroid.x) / 1500
            plots.append(
                DrawnPlot(
                    name=f"{phase.letter}{number}",
                    outline=shapely.transform(land, _to_degrees),
                    dc_kw=dc_kw,
                    ac_kw=round(dc_kw / 1.4, -1),
                    tilt=phase.tilt,
                    azimuth=180,
                    mount=phase.mount,
                    dust_factor=round(float(np.exp(0.3 * upwind + chance.normal(0, 0.08))), 2),
                )
            )
    return plots


def geojson(plots: list[DrawnPlot]) -> dict[str, Any]:
    """The plots as an operator would supply them, without the dust that only we know of."""
    known = ("name", "dc_kw", "ac_kw", "tilt", "azimuth", "mount")
    features = [
        {
            "type": "Feature",
            "properties": {name: getattr(plot, name) for name in known},
            "geometry": mapping(plot.outline),
        }
        for plot in plots
    ]
    return {"type": "FeatureCollection", "features": features}


def _parcels(phase: _Phase) -> list[Polygon]:
    return [
        box(west, south, east, north)
        .intersection(Polygon(phase.fence))
        .buffer(-TRACK_HALF_WIDTH_M, join_style="mitre")
        for north, south in pairwise(phase.northings)
        for west, east in pairwise(phase.eastings)
    ]


def _to_degrees(metres: np.ndarray) -> np.ndarray:
    scale = METRES_PER_DEGREE * np.array([cos(radians(LATITUDE)), 1])
    return (np.array([LONGITUDE, LATITUDE]) + metres / scale).round(6)
