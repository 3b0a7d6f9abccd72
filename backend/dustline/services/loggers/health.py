"""Whether a device is sending, and whether its sensors are alive."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

import numpy as np

from dustline import formats
from dustline.quantities import QUANTITIES
from dustline.services.loggers.signals import Signals
from dustline.store.base import now
from dustline.store.loggers import Device

HOUR_MS = 3_600_000
STUCK_HOURS = 6
RESTING_HOURS = 24
FEWEST_REPEATS = 12
# At or below these values a healthy sensor can rest for a night, or through a calm.
RESTS_BELOW = {
    **dict.fromkeys(("poa_global", "ghi", "dni", "dhi"), 20.0),
    **dict.fromkeys(("current", "reference_current", "uv_index", "wind_speed"), 0.5),
    **dict.fromkeys(("ac_power", "dc_power", "energy"), 0.0),
    **dict.fromkeys(("voltage", "wind_direction", "relative_humidity"), np.inf),
}
STEADY_BY_NATURE = ("precipitation", "soiling_ratio")


@dataclass(frozen=True)
class Status:
    state: Literal["sending", "not seen yet", "revoked", "silent", "stuck", "rejected"]
    detail: str = ""

    @property
    def is_fault(self) -> bool:
        return self.state in ("silent", "stuck", "rejected")


def status(device: Device) -> Status:
    if device.token_digest is None:
        return Status("revoked", "Its token is revoked, so it cannot send.")
    if device.last_seen_at is None:
        return Status("not seen yet", "It has never called the server.")
    quiet_for = now() - device.last_seen_at
    if quiet_for > timedelta(hours=device.silent_after_hours):
        return Status(
            "silent", f"It was last seen {formats.age(quiet_for)}. Check its power and network."
        )
    if device.stuck:
        names = ", ".join(QUANTITIES[name].label for name in device.stuck)
        return Status("stuck", f"No change for hours in: {names}. Check the sensor and its wiring.")
    if device.rejected_at and now() - device.rejected_at < timedelta(hours=1):
        return Status("rejected", f"It sent something that was rejected: {device.rejected_reason}.")
    return Status("sending")


def stuck_quantities(signals: Signals) -> list[str]:
    """The quantities whose newest value has been repeated exactly for longer than nature allows."""
    stuck = []
    for name in sorted(signals.values.keys() - STEADY_BY_NATURE):
        times, values = signals.known(name)
        changes = np.flatnonzero(values != values[-1])
        run = times[changes[-1] + 1 :] if len(changes) else times
        hours = RESTING_HOURS if values[-1] <= RESTS_BELOW.get(name, -np.inf) else STUCK_HOURS
        if len(run) >= FEWEST_REPEATS and run[-1] - run[0] >= hours * HOUR_MS:
            stuck.append(name)
    return stuck
