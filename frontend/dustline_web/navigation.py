"""The menu."""

from collections.abc import Iterable
from dataclasses import dataclass

from dustline.services.access import Role


@dataclass(frozen=True)
class NavigationItem:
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
        NavigationItem("Map", "", also=("/setup",)),
        NavigationItem("Forecast", "/forecast"),
        NavigationItem("Energy", "/energy"),
    ],
    "Cleaning": [
        NavigationItem("Plan", "/plan"),
        NavigationItem("Tasks", "/tasks"),
        NavigationItem("Cleanings done", "/cleanings"),
        NavigationItem("Sensor wipes", "/sensor-wipes"),
        NavigationItem("Backtest", "/backtest"),
        NavigationItem("Monthly report", "/report"),
    ],
    "Evidence": [
        NavigationItem("Weather", "/weather"),
        NavigationItem("Devices", "/devices"),
        NavigationItem("Satellite", "/satellite"),
        NavigationItem("Findings", "/findings"),
        NavigationItem("Calibration", "/calibration"),
        NavigationItem("Accuracy", "/accuracy"),
    ],
    "Park": [
        NavigationItem("Plots", "/plots"),
        NavigationItem("Imports", "/imports", Role.OPERATOR),
        NavigationItem("Feeds", "/feeds"),
        NavigationItem("Alerts", "/alerts"),
        NavigationItem("Jobs", "/jobs"),
        NavigationItem("Settings", "/settings", Role.MANAGER),
        NavigationItem("People", "/people", Role.ADMIN),
    ],
}
PARKS = NavigationItem("Parks", "/", also=("/new-park",))
ACCOUNT = NavigationItem("Your account", "/account")
ADMIN_MENU = [
    NavigationItem("Users", "/admin/users"),
    NavigationItem("Alert delivery", "/admin/alerts"),
    NavigationItem("Earth Engine", "/admin/earth-engine"),
    NavigationItem("System", "/admin/system"),
]
SITE_ENTRIES = [PARKS, ACCOUNT, *ADMIN_MENU]


def current(entries: Iterable[NavigationItem], path: str) -> NavigationItem | None:
    """The entry that `path` lies under: /plan/7 is under Plan."""
    return next((entry for entry in entries if entry.holds(path)), None)
