"""Devices to test on, and what they send."""

import json
from datetime import date

import numpy as np
import pandas as pd

from dustline.demo.rig import Rig, experiment
from dustline.services import plots
from dustline.services.access import SYSTEM
from dustline.services.loggers import devices, ingest, labels

FIRST_DAY = date(2026, 3, 1)


def add_device(db, park, name="north", plot="A1", simulated=False, **settings):
    plot_id = plot and plots.named(db, park, [plot])[plot].id
    chosen = devices.DeviceSettings(plot_id=plot_id, **settings)
    return devices.add(db, park, name, chosen, by=SYSTEM, simulated=simulated)


def send(db, token, readings=(), bursts=()):
    body = json.dumps({"readings": list(readings), "bursts": list(bursts)})
    return ingest.receive(db, token, body.encode())


def at(day, hour, timezone="Asia/Kolkata"):
    return (pd.Timestamp(day, tz=timezone) + pd.Timedelta(hours=hour)).timestamp()


def sunny_day(day, ratio):
    """Hourly readings of a module that gives 8 A when clean."""
    sun = {hour: 1000 * np.cos((hour - 12) * np.pi / 12) for hour in range(8, 17)}
    return [
        {
            "time": at(day, hour),
            "poa_global": lit,
            "current": 0.008 * lit * ratio,
            "temp_module": 25,
        }
        for hour, lit in sun.items()
    ]


def recorded_bursts(first=FIRST_DAY, days=5):
    """The simulated rig's experiment, as (label, burst) pairs."""
    samples = experiment(Rig(), first, days, recordings=6, samples=288)
    parts = (samples[start : start + 288] for start in range(0, len(samples), 288))
    return [
        (
            part["label"].iloc[0],
            {"time": part["time"].iloc[0].timestamp(), "rate_hz": 100}
            | part.drop(columns=["time", "label"]).round(3).to_dict("list"),
        )
        for part in parts
    ]


def send_labelled(db, park, device, token):
    recorded = recorded_bursts()
    send(db, token, bursts=[burst for _, burst in recorded])
    starts = [(label, pd.Timestamp(burst["time"], unit="s", tz="UTC")) for label, burst in recorded]
    periods = [
        labels.LabelledPeriod(start, start + pd.Timedelta("1min"), label) for label, start in starts
    ]
    labels.add(db, park, device, periods, by=SYSTEM)
