"""The demo park's field devices: simulated rigs under the true dust of their plots."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from dustline.classifier.windows import WINDOW
from dustline.demo.rig import DEPTH_PER_G_M2, DUST_G_M2, RATE_HZ, Rig, flicker
from dustline.demo.true_park import TruePark
from dustline.demo.true_plot import TruePlot
from dustline.intervals import unix_seconds
from dustline.readers.logger_messages import BurstIn, Message, ReadingIn
from dustline.services import plots
from dustline.services.access import SYSTEM
from dustline.services.loggers import devices, ingest, labels, models, training, waiting
from dustline.store.base import now
from dustline.store.loggers import Device
from dustline.store.parks import Park

BURST_HOURS = (10, 11.5, 13, 14.5)
# Once the crew has washed the plot, a technician repeats the paper's experiment on the logger's
# module: each level for a quarter of an hour, and then a wipe.
EXPERIMENT_HOURS = {"CLN": 12.25, "MAL": 12.5, "HAL": 12.75}
_STILL_WORKING = ("A1 logger", "C2 logger", "D5 station")


def add_to_demo(db: Session, park: Park, truth: TruePark) -> None:
    """Add a logger with a trained model, one without, one that fell silent, and a station."""
    present = _present(park, truth)
    trained = _Installation(db, park, truth, "A1 logger", present)
    trained.send_readings(days=365)
    trained.send_bursts(days=90)
    periods = trained.experiment(days=365)

    untrained = _Installation(db, park, truth, "C2 logger", present)
    untrained.send_readings(days=120)
    untrained.send_bursts(days=7)
    _Installation(db, park, truth, "D5 station", present).send_readings(days=120, pair=True)
    silent = _Installation(db, park, truth, "B4 logger", present - pd.Timedelta(days=4))
    silent.send_readings(days=60)
    silent.device.last_seen_at = silent.end.to_pydatetime()
    db.commit()

    labels.add(db, park, trained.device, periods, by=SYSTEM)
    waiting.catch_up(db, park)
    version = training.train(db, trained.device, "best", SYSTEM.name)
    models.activate(db, park, trained.device, version.version, by=SYSTEM)
    waiting.catch_up(db, park)


def catch_up(db: Session, park: Park, truth: TruePark) -> None:
    """The devices that still work send what they have measured since their last reading."""
    for device in devices.of_park(db, park):
        if device.name in _STILL_WORKING and device.token_digest and device.latest_at:
            rig = _Installation(db, park, truth, device.name, _present(park, truth), device)
            days = min((rig.end - device.latest_at).days + 1, 365)
            rig.send_readings(days, pair=device.name.endswith("station"))
            if device.name.endswith("logger"):
                rig.send_bursts(min(days, 14))
    waiting.catch_up(db, park)


def _present(park: Park, truth: TruePark) -> pd.Timestamp:
    present = min(pd.Timestamp(now()), pd.Timestamp(park.end_of(truth.last)) - pd.Timedelta("1s"))
    return present.tz_convert(park.timezone)


class _Installation:
    """A rig on the plot that its name begins with, which sends what it measured until `end`."""

    def __init__(
        self,
        db: Session,
        park: Park,
        truth: TruePark,
        name: str,
        end: pd.Timestamp,
        device: Device | None = None,
    ) -> None:
        self.db, self.park, self.end = db, park, end
        plot = name.split()[0]
        self.truth: TruePlot = truth.plots[plot]
        self.temp_air = truth.site.weather["temp_air"].to_numpy()
        self.rig = Rig.named(name)
        self.rng = np.random.default_rng(self.rig.seed)
        if device is None:
            settings = devices.DeviceSettings.model_validate(
                {"plot_id": plots.named(db, park, [plot])[plot].id, "silent_after_hours": 72}
            )
            device = devices.add(db, park, name, settings, by=SYSTEM, simulated=True)[0]
        self.device = device
        self.sent_until = device.latest_at or park.start_of(truth.first)

    def send_readings(self, days: int, *, pair: bool = False) -> None:
        """Every ten minutes for the last three days, and hourly by day before that."""
        lately = self.end.normalize() - pd.Timedelta(days=3)
        hourly = pd.date_range(lately - pd.Timedelta(days=days), lately, freq="h", inclusive="left")
        hourly = hourly[(hourly.hour >= 8) & (hourly.hour <= 16)]
        times = hourly.append(pd.date_range(lately, self.end, freq="10min"))
        if not len(times := times[times > self.sent_until]):
            return
        light, air, ratio = self._conditions(times)
        dates = times.tz_localize(None).to_numpy()
        values = self.rig.measure(dates, light, air, ratio, self.rng, averaged=6000)
        if pair:
            twin = Rig(self.rig.seed + 1).measure(dates, light, air, 1.0, self.rng, averaged=6000)
            values = {"current": values["current"], "reference_current": twin["current"]}
        rows = pd.DataFrame(values).round(3).to_dict("records")
        readings = [
            ReadingIn(index, int(time) * 1000, row)
            for index, (time, row) in enumerate(zip(unix_seconds(times), rows, strict=True))
        ]
        ingest.store(self.db, self.park, self.device, Message(readings), seen=True)

    def send_bursts(self, days: int) -> None:
        dates = [self.end.date() - timedelta(days=ago) for ago in range(days, -1, -1)]
        times = pd.DatetimeIndex([self._at(day, hour) for day in dates for hour in BURST_HOURS])
        if len(times := times[(times > self.sent_until) & (times < self.end)]):
            self._send_bursts_at(times)

    def experiment(self, days: int) -> list[labels.LabelledPeriod]:
        today = self.end.date()
        washes = [day for day in self.truth.story.washes if 0 < (today - day).days < days]
        periods = [
            labels.LabelledPeriod(self._at(day, hour), self._at(day, hour + 0.25), level)
            for day in washes
            for level, hour in EXPERIMENT_HOURS.items()
        ]
        minutes = pd.to_timedelta(np.tile([1, 5, 9], len(periods)), unit="min")
        times = pd.DatetimeIndex([period.start for period in periods]).repeat(3) + minutes
        dust = [abs(DUST_G_M2[period.level] + self.rng.normal(0, 0.4)) for period in periods]
        self._send_bursts_at(times, np.exp(-DEPTH_PER_G_M2 * np.repeat(dust, 3)))
        # The rest of the day shows the module as the crew left it, and outvotes the experiment.
        rest = [self._at(day, hour) for day in washes for hour in (10.25, 11.25, 13.25)]
        self._send_bursts_at(pd.DatetimeIndex(rest))
        return periods

    def _send_bursts_at(self, times: pd.DatetimeIndex, spread: np.ndarray | float = 1.0) -> None:
        light, air, ratio = self._conditions(times)
        dates, light, air, ratio = (
            np.repeat(each, WINDOW)
            for each in (times.tz_localize(None).to_numpy(), light, air, ratio * spread)
        )
        light = light * flicker(self.rng, len(light), 0.01)
        measured = self.rig.measure(dates, light, air, ratio, self.rng)
        names = tuple(sorted(measured))
        samples = np.stack([measured[name].reshape(-1, WINDOW) for name in names], axis=1)
        bursts = [
            BurstIn(index, int(time) * 1000, RATE_HZ, names, samples[index].astype("<f4"))
            for index, time in enumerate(unix_seconds(times))
        ]
        ingest.store(self.db, self.park, self.device, Message(bursts=bursts))

    def _conditions(self, times: pd.DatetimeIndex) -> list[np.ndarray]:
        hourly = self.truth.hourly
        middles = unix_seconds(hourly.index) + 1800
        truths = (hourly["poa_global"], self.temp_air, hourly["soiling_ratio"])
        return [np.interp(unix_seconds(times), middles, values) for values in truths]

    def _at(self, day: date, hour: float) -> pd.Timestamp:
        return pd.Timestamp(day, tz=self.park.timezone) + pd.Timedelta(hours=hour)
