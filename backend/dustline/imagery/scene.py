"""A scene: one sensor's view of a park, on one day or as a month's median."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dustline.imagery.grid import Grid, Pixels, regrid

#: Reflective bands and the middle of each, in µm (Landsat 8; Sentinel-2's lie within 0.03).
WAVELENGTHS = {
    "blue": 0.48,
    "green": 0.56,
    "red": 0.655,
    "nir": 0.865,
    "swir1": 1.61,
    "swir2": 2.20,
}
INDEX_BANDS = ("green", "red", "nir", "swir1", "swir2")
THERMAL_BANDS = ("brightness_temperature", "surface_temperature")

SATELLITES = ("sentinel-2", "landsat-8", "landsat-9")
#: These have no short-wave infrared, so they give pictures to judge by and never indices.
CAMERAS = ("planetscope", "drone")
NO_CLOUD_MASK = "The scene has no cloud mask, so any cloud is counted as ground."


@dataclass(frozen=True, eq=False)
class Scene:
    """Bands on one grid, NaN wherever the ground was not seen.

    Reflective bands hold reflectance (0–1) at `level`: "toa" (top of the atmosphere), "surface"
    or "unstated". Thermal bands hold kelvin. A camera's bands hold display brightness (0–1).
    `date` is the park's local day, or the first of the month for a `composite`. `notes` tell the
    user what had to be assumed. `clouded` marks the gaps that a cloud mask made, where known.
    """

    sensor: str
    level: str
    date: dt.date
    grid: Grid
    bands: Mapping[str, Pixels]
    composite: bool = False
    notes: tuple[str, ...] = ()
    clouded: np.ndarray | None = None

    @property
    def is_reference(self) -> bool:
        return self.sensor in CAMERAS

    @property
    def seen(self) -> np.ndarray:
        """True for each pixel that has every band that this kind of scene must have."""
        needed = ("red", "green", "blue") if self.is_reference else INDEX_BANDS
        return np.logical_and.reduce([np.isfinite(self.bands[name]) for name in needed])

    def masked(self, hidden: np.ndarray | None) -> "Scene":
        """This scene without what a cloud mask hides, or with a note that it has no mask."""
        if hidden is None:
            return self.noting(NO_CLOUD_MASK)
        bands = {n: np.where(hidden, np.float32("nan"), b) for n, b in self.bands.items()}
        return replace(self, bands=bands, clouded=hidden & self.seen)

    def noting(self, *notes: str) -> "Scene":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))


def mosaic(top: Scene, below: Scene) -> Scene:
    """`top`, with its gaps filled from another tile of the same pass. A cloud stays a gap."""
    _require_alike([top, below])
    covered = top.seen if top.clouded is None else top.seen | top.clouded
    if covered.all():
        return top
    bands = dict(top.bands)
    for name in bands.keys() & below.bands.keys():
        filling = regrid(below.bands[name], below.grid, top.grid)
        bands[name] = np.where(covered, bands[name], filling)
    return replace(top, bands=bands)


def monthly_median(scenes: Sequence[Scene]) -> Scene:
    """Each pixel's median over its clear views.

    Parameters
    ----------
    scenes : sequence of Scene
        One or more, of one month, sensor and level.

    Returns
    -------
    Scene
        A composite on the first scene's grid, dated the first of the month, with the notes of all.
        A pixel that no scene saw is NaN.
    """
    _require_alike(scenes)
    first = scenes[0]
    bands = {}
    for name in first.bands:
        views = [regrid(s.bands[name], s.grid, first.grid) for s in scenes if name in s.bands]
        bands[name] = _median(np.stack(views))
    median = replace(
        first, date=first.date.replace(day=1), bands=bands, composite=True, clouded=None
    )
    return median.noting(*(note for scene in scenes for note in scene.notes))


def _median(views: Pixels) -> Pixels:
    """As `np.nanmedian` along the first axis, which is several times slower for so few views."""
    count = np.isfinite(views).sum(axis=0, keepdims=True)
    views.sort(axis=0)  # NaN sorts last.
    low, high = (np.take_along_axis(views, i, axis=0)[0] for i in ((count - 1) // 2, count // 2))
    return (low + high) / 2


def _require_alike(scenes: Sequence[Scene]) -> None:
    if len({(scene.sensor, scene.level) for scene in scenes}) != 1:
        raise ValueError("Only scenes of one sensor and one level can be combined.")
