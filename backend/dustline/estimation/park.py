"""A park as the models see it: where it is, what stands on each plot, and what was cleaned."""

from dataclasses import dataclass
from datetime import date
from math import inf
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dustline.errors import InputError

Mount = Literal["fixed", "tracker"]


def _require_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value:g}.")


@dataclass(frozen=True)
class Site:
    """Degrees north and east, and the IANA time zone whose days are the park's days."""

    latitude: float
    longitude: float
    timezone: str
    altitude_m: float = 0.0

    def __post_init__(self) -> None:
        _require_between("Latitude", self.latitude, -90, 90)
        _require_between("Longitude", self.longitude, -180, 180)
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError) as error:
            raise InputError(f"There is no time zone {self.timezone!r}.") from error


@dataclass(frozen=True)
class Orientation:
    """Which way glass faces. Plots that agree in this share their light and their dust balance."""

    mount: Mount
    tilt: float
    azimuth: float
    stow: float = 0.0
    max_angle: float = 60.0


@dataclass(frozen=True)
class PlotArray:
    """The modules and inverters of one plot. Angles are in degrees, azimuth east of north.

    A tracker turns about a level axis that points along `azimuth`, rests at `stow` by night and
    ignores `tilt`. Without `ac_kw` the plot never clips. `module` and `inverter` are names in
    the California Energy Commission's lists, as pvlib ships them; without them both are generic.
    """

    dc_kw: float
    ac_kw: float | None = None
    tilt: float = 25.0
    azimuth: float = 180.0
    mount: Mount = "fixed"
    stow: float = 0.0
    max_angle: float = 60.0
    module: str | None = None
    inverter: str | None = None
    dc_losses: float = 0.07
    """Mismatch, wiring, light-induced ageing and nameplate tolerance, at PVWatts' defaults."""
    bifacial_gain: float = 0.0
    """The share that the modules' rear side adds to their DC output."""

    def __post_init__(self) -> None:
        if not 0 < self.dc_kw < inf or not (self.ac_kw is None or self.ac_kw > 0):
            raise InputError("A plot's dc_kw and ac_kw must be above 0.")
        if self.mount not in ("fixed", "tracker"):
            raise InputError(f"A mount is 'fixed' or 'tracker', not {self.mount!r}.")
        _require_between("Tilt", self.tilt, 0, 90)
        _require_between("Azimuth", self.azimuth, 0, 360)
        _require_between("The stow angle", self.stow, -90, 90)
        _require_between("The tracker's largest angle", self.max_angle, 0, 90)
        _require_between("The share of DC losses", self.dc_losses, 0, 0.9)
        _require_between("The bifacial gain", self.bifacial_gain, 0, 1)

    @property
    def orientation(self) -> Orientation:
        if self.mount == "tracker":
            return Orientation("tracker", 0.0, self.azimuth, self.stow, self.max_angle)
        return Orientation("fixed", self.tilt, self.azimuth)


@dataclass(frozen=True, slots=True)
class Cleaning:
    """A cleaning of the `plot`-th array at the start of a local day. Dry, it leaves residue."""

    plot: int
    day: date
    effectiveness: float = 1.0
    wet: bool = True
    method: str | None = None
    """Cleanings that share a method's name are taken to remove the same share of the dust."""

    def __post_init__(self) -> None:
        _require_between("A cleaning's effectiveness", self.effectiveness, 0, 1)
