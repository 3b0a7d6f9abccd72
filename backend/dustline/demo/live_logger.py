"""A simulated logger that sends as a real one would, for trying the dashboard without hardware."""

import json
import time
from collections.abc import Callable
from typing import Any

import httpx
import numpy as np
import pandas as pd
from pvlib import clearsky, solarposition
from sqlalchemy.orm import Session

from dustline import formats
from dustline.classifier.windows import WINDOW
from dustline.demo.rig import RATE_HZ, Rig, flicker
from dustline.errors import ConflictError, InputError, SourceError
from dustline.services import plots
from dustline.services.access import SYSTEM
from dustline.services.loggers import devices, history, ingest
from dustline.store.loggers import Device
from dustline.store.parks import Park

USUAL_RATIO = 0.95
NOON_SUN = 900.0  # W/m²


class LiveLogger:
    """Writes only to a device that is marked as simulated, whose token it replaces."""

    def __init__(
        self,
        db: Session,
        park: Park,
        name: str,
        *,
        plot: str | None = None,
        ratio: float | None = None,
        noon: bool = False,
    ) -> None:
        everywhere = plots.of_park(db, park)
        if not everywhere:
            raise InputError(f"{park.name} has no plots, so the sun cannot be placed. Import some.")
        device = devices.find(db, park, name) or _add(db, park, name, plot)
        if not device.simulated:
            raise ConflictError(f"{name} is a real device. Give the simulated one another name.")
        newest = history.of_devices(db, park, [device])[0].newest_ratio
        self.ratio = ratio or (min(newest.ratio, 1) if newest else USUAL_RATIO)
        self._db, self._park, self._place, self._noon = db, park, everywhere[0], noon
        self._temp_air = device.latest.get("temp_air", 28.0)
        self._rig, self._rng = Rig.named(device.name), np.random.default_rng()
        self._token = devices.rotate_token(db, park, device, by=SYSTEM)

    def run(
        self, say: Callable[[str], None], *, every: int, count: int | None, url: str | None
    ) -> None:
        sent = 0
        while count is None or sent < count:
            time.sleep(every if sent else 0)
            message = self._message(pd.Timestamp.now("UTC"))
            body = json.dumps(message).encode()
            accepted = self._post(url, body) if url else self._store(body)
            reading = message["readings"][0]
            say(
                f"Simulated {reading['current']:.2f} A at {reading['poa_global']:.0f} W/m²: "
                f"{formats.count(accepted, 'item')} stored."
            )
            sent += 1

    def _message(self, moment: pd.Timestamp) -> dict[str, Any]:
        light = self._sunlight(moment) * flicker(self._rng, WINDOW, 0.02)
        day = np.datetime64(self._park.today())
        air = np.full(WINDOW, self._temp_air)
        signals = self._rig.measure(day, light, air, self.ratio, self._rng)
        start = {"time": round(moment.timestamp(), 3)}
        means = {name: round(float(values.mean()), 3) for name, values in signals.items()}
        samples = {name: values.round(3).tolist() for name, values in signals.items()}
        return {"readings": [start | means], "bursts": [start | {"rate_hz": RATE_HZ} | samples]}

    def _sunlight(self, moment: pd.Timestamp) -> float:
        if self._noon:
            return NOON_SUN
        times = pd.DatetimeIndex([moment])
        sun = solarposition.get_solarposition(times, self._place.latitude, self._place.longitude)
        return float(clearsky.haurwitz(sun["apparent_zenith"])["ghi"].iloc[0])

    def _store(self, body: bytes) -> int:
        return ingest.receive(self._db, self._token, body).accepted

    def _post(self, url: str, body: bytes) -> int:
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        try:
            reply = httpx.post(f"{url.rstrip('/')}/api/v1/readings", content=body, headers=headers)
            if reply.status_code != 200:
                raise SourceError(f"{url} answered {reply.status_code}: {reply.text[:200]}")
            return int(reply.json()["accepted"])
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, KeyError) as error:
            raise SourceError(f"No Dustline server answers at {url}: {error}") from error


def _add(db: Session, park: Park, name: str, plot: str | None) -> Device:
    plot_id = None if plot is None else plots.named(db, park, [plot])[plot].id
    settings = devices.DeviceSettings.model_validate({"plot_id": plot_id, "feeds_weather": False})
    return devices.add(db, park, name, settings, by=SYSTEM, simulated=True)[0]
