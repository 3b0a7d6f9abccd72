"""The menu."""

from collections.abc import Iterable
from dataclasses import dataclass

from dustline.services.access import Role


@dataclass(frozen=True)
class Entry:
    label: str
    path: str
    role: Role = Role.VIEWER
    # Pages that belong to this entry, though their paths do not lie below its own.
    also: tuple[str, ...] = ()

    def holds(self, path: str) -> bool:
        below = bool(self.path) and path.startswith(f"{self.path}/")
        return path == self.path or below or path in self.also


# Paths are below /parks/{slug}.
PARK_MENU = {
    "Soiling": [
        Entry("Map", "", also=("/setup",)),
        Entry("Forecast", "/forecast"),
        Entry("Energy", "/energy"),
    ],
    "Cleaning": [
        Entry("Plan", "/plan"),
        Entry("Tasks", "/tasks"),
        Entry("Cleanings done", "/cleanings"),
        Entry("Sensor wipes", "/sensor-wipes"),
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
PARKS = Entry("Parks", "/", also=("/new-park",))
ACCOUNT = Entry("Your account", "/account")
ADMIN_MENU = [
    Entry("Users", "/admin/users"),
    Entry("Alert delivery", "/admin/alerts"),
    Entry("Earth Engine", "/admin/earth-engine"),
    Entry("System", "/admin/system"),
]
SITE_ENTRIES = [PARKS, ACCOUNT, *ADMIN_MENU]


def current(entries: Iterable[Entry], path: str) -> Entry | None:
    """The entry that `path` lies under: /plan/7 is under Plan."""
    return next((entry for entry in entries if entry.holds(path)), None)
