"""The menu."""

from collections.abc import Iterable
from dataclasses import dataclass

from dustline.services.access import Role


@dataclass(frozen=True)
class Entry:
    label: str
    path: str
    role: Role = Role.VIEWER


# Paths are below /parks/{slug}.
PARK_MENU = {
    "Soiling": [Entry("Map", ""), Entry("Forecast", "/forecast"), Entry("Energy", "/energy")],
    "Cleaning": [
        Entry("Plan", "/plan"),
        Entry("Tasks", "/tasks"),
        Entry("Cleanings done", "/cleanings"),
        Entry("Backtest", "/backtest"),
        Entry("Monthly report", "/report"),
    ],
    "Evidence": [
        Entry("Weather", "/weather"),
        Entry("Devices", "/devices"),
        Entry("Satellite", "/satellite"),
        Entry("Findings", "/findings"),
        Entry("Calibration", "/calibration"),
        Entry("Accuracy", "/accuracy"),
    ],
    "Park": [
        Entry("Plots", "/plots"),
        Entry("Imports", "/imports", Role.OPERATOR),
        Entry("Alerts", "/alerts"),
        Entry("Jobs", "/jobs"),
        Entry("Settings", "/settings", Role.MANAGER),
        Entry("People", "/people", Role.ADMIN),
    ],
}
ADMIN_MENU = [
    Entry("Users", "/admin/users"),
    Entry("Alert delivery", "/admin/alerts"),
    Entry("Earth Engine", "/admin/earth-engine"),
    Entry("System", "/admin/system"),
]


def current(entries: Iterable[Entry], path: str) -> Entry | None:
    """The entry that `path` lies under: /plans/7 is under Plan."""
    under = (e for e in entries if (path.startswith(e.path) if e.path else not path))
    return next(under, None)
