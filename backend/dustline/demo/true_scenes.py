"""Simulated Sentinel-2 and Landsat views of the demo park.

A pixel in a plot mixes modules with the sand between their rows. Dust that costs a plot a tenth
of its light is taken to cover a tenth of the glass with sand, which moves the pixel a tenth of the
way to the spectrum of bare sand: about 4% brighter. That is an assumption, not a measurement.
Around that signal lie what hides it in real scenes: plots built differently, row shadows that
follow the sun and the mount, uneven haze, ground darkened by rain, cloud and sensor noise.
"""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib.solarposition import ephemeris
from scipy.ndimage import gaussian_filter, zoom

from dustline.demo.climate import LATITUDE, LONGITUDE, TIMEZONE
from dustline.demo.true_park import TruePark
from dustline.imagery import Grid, Scene, Zones
from dustline.imagery.grid import surroundings
from dustline.imagery.scene import WAVELENGTHS

# Blue to SWIR2: Sentinel-2 means over the Bhadla plant and its surroundings, January to March 2025,
# as published by the Geowatch project.
PLANT = np.array([0.115, 0.137, 0.162, 0.198, 0.316, 0.242], np.float32)
SAND = np.array([0.116, 0.180, 0.232, 0.320, 0.364, 0.327], np.float32)
#: Haze left after atmospheric correction, strongest at short wavelengths.
HAZE = (0.48 / np.array(list(WAVELENGTHS.values()), np.float32)) ** 1.3
OVERPASS_HOUR = 11


class Camera:
    """One sensor over the park. The same day always gives the same scene."""

    def __init__(self, truth: TruePark, sensor: str) -> None:
        self.truth, self.sensor = truth, sensor
        outlines = [plot.outline for plot in truth.drawn.values()]
        self.grid = Grid.covering(surroundings(outlines), 10 if sensor == "sentinel-2" else 30)
        zones = Zones.of(outlines, self.grid)
        # The desert is one more "plot", the last.
        self._owner = np.full(self.grid.shape, len(outlines))
        self._owner.ravel()[zones.pixels] = zones.owners
        chance = np.random.default_rng(1)
        self._sand_share = np.append(chance.normal(0, 0.08, len(outlines)), 1)
        self._trackers = np.array([plot.mount == "tracker" for plot in truth.drawn.values()])
        self._sand_share[:-1] += 0.15 * self._trackers
        dunes = 0.04 * self._field(chance, 14) + 0.02 * self._field(chance, 70)
        self._texture = 1 + dunes * np.where(self._owner == len(outlines), 1, 0.35).astype("f4")
        self._grain = chance.standard_normal((6, 2 * self.grid.height, self.grid.width), "f4")

    def views(self, days: list[dt.date]) -> Iterator[Scene]:
        """The scenes of those `days` on which some of the park was clear."""
        times = pd.DatetimeIndex(days).tz_localize(TIMEZONE) + pd.Timedelta(hours=OVERPASS_HOUR)
        sun = ephemeris(times, LATITUDE, LONGITUDE)["elevation"]
        hourly = [plot.hourly.reindex(times) for plot in self.truth.plots.values()]
        losses = 1 - np.transpose([hours["soiling_ratio"] for hours in hourly])
        weather = self.truth.site.weather
        rain = weather["precipitation"].rolling("36h").sum().reindex(times)
        for time, loss in zip(times, np.nan_to_num(losses), strict=True):
            scene = self._view(time.date(), loss, sun[time], rain[time], weather.loc[time])
            if scene.seen.mean() > 0.2:
                yield scene

    def _view(
        self, day: dt.date, loss: NDArray, sun: float, rain: float, weather: pd.Series
    ) -> Scene:
        chance = np.random.default_rng([day.toordinal(), self.grid.width])
        clean = PLANT + self._sand_share[:, None] * (SAND - PLANT)
        spectra = clean + np.append(loss, 0)[:, None] * (SAND - clean)
        shadow = np.where(self._trackers, 0.09, 0.11) / np.tan(np.radians(sun))
        spectra[:-1] *= (1.1 - shadow + chance.normal(0, 0.006, len(loss)))[:, None]
        spectra[:-1] *= 1 + chance.normal(0, 0.003, spectra[:-1].shape)
        spectra *= 1 - 0.15 * np.tanh(rain / 10)
        haze = float(min(weather["pm10"], 600)) * 5e-5 * (1 + 0.1 * self._field(chance, 3))

        bands = {}
        for number, name in enumerate(WAVELENGTHS):
            row = chance.integers(self.grid.height)
            noise = 0.0015 * self._grain[number, row : row + self.grid.height]
            ground = spectra[:, number].astype(np.float32)[self._owner] * self._texture
            bands[name] = ground + haze * HAZE[number] * (1 - ground) + noise
        if self.sensor != "sentinel-2":
            bands["surface_temperature"] = self._temperature(chance, loss, weather)
        scene = Scene(self.sensor, "surface", day, self.grid, bands)
        if chance.random() < (0.6 if rain > 0 else 0.12):
            return scene.masked(self._field(chance, 6) > chance.uniform(-1.2, 1.2))
        return scene

    def _temperature(
        self, chance: np.random.Generator, loss: NDArray, weather: pd.Series
    ) -> NDArray:
        """Kelvin. Plots are a little cooler than the desert, and dusty ones cooler still."""
        heating = np.append(0.017 + 0.004 * self._sand_share[:-1] - 0.01 * loss, 0.021)
        sharp = weather["temp_air"] + 273.15 + weather["ghi"] * heating[self._owner]
        return (gaussian_filter(sharp, 1.5) + 0.5 * self._field(chance, 12)).astype(np.float32)

    def _field(self, chance: np.random.Generator, cells: int) -> NDArray[np.float32]:
        """Smooth noise with about `cells` bumps across the park."""
        coarse = chance.standard_normal((cells, cells), np.float32)
        return zoom(coarse, np.divide(self.grid.shape, cells), order=1)
