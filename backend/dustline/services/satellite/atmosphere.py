"""Surface temperature for level-1 scenes, with the air taken from the park's weather."""

import datetime as dt

import numpy as np
from sqlalchemy.orm import Session

from dustline.imagery import Atmosphere, Scene, with_surface_temperature
from dustline.services import series
from dustline.services.satellite.survey import Survey

#: Landsat passes a little after ten, local solar time.
OVERPASS_HOURS = (9.5, 11.5)
ASSUMED = {"temp_air": 25.0, "relative_humidity": 35.0}
_NAMES = {"temp_air": "air temperature", "relative_humidity": "humidity"}


def with_temperature(db: Session, survey: Survey, scene: Scene) -> Scene:
    """`scene` with a surface temperature, if it has only a brightness temperature."""
    if "surface_temperature" in scene.bands or "brightness_temperature" not in scene.bands:
        return scene
    from pvlib.atmosphere import gueymard94_pw

    west, south, east, north = survey.bounds
    measured = _at_overpass(db, survey, scene, (west + east) / 2)
    air = ASSUMED | measured
    vapour = float(gueymard94_pw(air["temp_air"], air["relative_humidity"]))
    note = (
        f"Temperature by the mono-window method, with air at {air['temp_air']:.0f} °C and "
        f"{air['relative_humidity']:.0f}% humidity."
    )
    if unknown := [_NAMES[quantity] for quantity in ASSUMED if quantity not in measured]:
        note += f" The park has no {' or '.join(unknown)} for that time, so this is an assumption."
    atmosphere = Atmosphere(air["temp_air"], vapour, (south + north) / 2)
    return with_surface_temperature(scene, atmosphere).noting(note)


def _at_overpass(db: Session, survey: Survey, scene: Scene, longitude: float) -> dict[str, float]:
    """Means at the time of the pass; for a month's median, those of its middle day."""
    day = scene.date.replace(day=15) if scene.composite else scene.date
    start, end = survey.park.start_of(day), survey.park.end_of(day)
    solar_hour = start.hour + start.minute / 60 + longitude / 15
    first = start + dt.timedelta(hours=(OVERPASS_HOURS[0] - solar_hour) % 24)
    edges = int(first.timestamp()) + np.array([0, int(3600 * np.ptp(OVERPASS_HOURS))])
    stored = series.flatten(series.layers(db, survey.park, list(ASSUMED), start=start, end=end))
    means = {name: values.resample(edges, "mean")[0][0] for (_, name), values in stored.items()}
    return {name: float(mean) for name, mean in means.items() if np.isfinite(mean)}
