"""The park's settings as form fields, and posted fields back as settings."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from dustline.errors import InputError
from dustline.park_config import WEEKDAYS
from dustline_web.pages.setup._posted import Fields

Control = Literal[
    "text", "number", "percent", "date", "list", "switch", "choice", "several", "hours"
]


@dataclass(frozen=True)
class Setting:
    """`key` is the setting's name in a park file, after its section. ¤ stands for the currency."""

    key: str
    label: str
    control: Control = "number"
    hint: str = ""
    required: bool = False
    options: dict[str, str] = field(default_factory=dict)

    def shown(self, values: dict[str, Any]) -> Any:
        value: Any = values
        for part in self.key.split("."):
            value = value.get(part)
        if value is None or self.control in ("switch", "several"):
            return "" if value is None else value
        if self.control == "list":
            return ", ".join(map(_plain, value))
        if self.control == "hours":
            return ", ".join(f"{span}: {_plain(factor)}" for span, factor in value.items())
        return _plain(100 * value if self.control == "percent" else value)

    def parsed(self, form: Fields, name: str) -> Any:
        text = form.text(name)
        if self.control == "switch":
            return bool(text)
        if self.control == "several":
            return form.values.get(name, [])
        if not text:
            return None
        items = [item.strip() for item in re.split(r"[,;\n]", text) if item.strip()]
        if self.control == "hours":
            return {
                span.strip(): factor for span, _, factor in (one.rpartition(":") for one in items)
            }
        if self.control == "list":
            return items
        return share_of(text, self.label) if self.control == "percent" else text


def share_of(percent: str, label: str) -> float:
    try:
        return round(float(percent) / 100, 10)
    except ValueError:
        raise InputError(f"{label} takes a number, not '{percent[:40]}'.") from None


def _plain(value: Any) -> str:
    return (
        f"{value:.15g}"
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


MOUNTS = {"fixed": "Fixed tilt", "tracker": "Single-axis tracker"}
TARIFF = Setting("tariff_per_kwh", "Tariff (¤ per kWh)", hint="What a kWh earns.", required=True)
OPEN_METEO = Setting(
    "weather.open_meteo", "Fetch weather, dust and forecasts from Open-Meteo", "switch"
)

SOILING_RATE = Setting(
    "soiling.rate_percent_per_day",
    "Known soiling rate (% a day)",
    hint="The loss that a dry day adds, as in the yield study. Often 0.05 to 0.5.",
)
TARIFF_SHAPE = [
    Setting("monthly_tariffs", "Tariffs by month", "list", "Optional: twelve, from January."),
    Setting(
        "time_of_day", "Factors by time of day", "hours", "Optional, as in 9-15: 0.8, 17-22: 1.5."
    ),
]
TARIFF_CHANGE = [
    Setting("since", "From", "date", required=True),
    replace(TARIFF, required=False),
    *TARIFF_SHAPE,
    Setting("plots", "Only for these plots", "list", "Empty: those without their own tariff."),
]
EXPORT_LIMIT = [
    Setting("since", "From", "date", required=True),
    Setting("kw", "Export limit (kW)", hint="Of the whole park. Empty: an earlier limit ends."),
]
# Settings that are lists of entries, each from a date.
DATED = {"tariff_changes": TARIFF_CHANGE, "export_limits": EXPORT_LIMIT}

SECTIONS: dict[str, tuple[str, list[Setting]]] = {
    "park": (
        "Park",
        [
            Setting("name", "Name", "text", required=True),
            Setting("timezone", "Time zone", "text", "Days begin at its midnight.", required=True),
            Setting("currency", "Currency", "text", "Amounts are not converted.", required=True),
        ],
    ),
    "tariff": ("The original tariff", [TARIFF, *TARIFF_SHAPE]),
    "curtailment": (
        "Payment for curtailed energy",
        [Setting("curtailment_paid", "Energy above an export limit is paid for", "switch")],
    ),
    "soiling": ("Soiling", [SOILING_RATE]),
    "limits": (
        "Limits on the plan",
        [
            Setting("planning.horizon_days", "Plan ahead (days)"),
            Setting(
                "planning.water_litres_per_day", "Water a day (litres)", hint="Empty: no limit."
            ),
            Setting(
                "planning.water_litres_per_month", "Water a month (litres)", hint="Empty: no limit."
            ),
            Setting("planning.budget_per_month", "Budget a month (¤)", hint="Empty: no limit."),
            Setting("planning.water_price_per_litre", "Price of water (¤ per litre)"),
            Setting("planning.min_interval_days", "Least days between cleanings"),
            Setting(
                "planning.max_interval_days",
                "Most days between washes",
                hint="As a contract demands. Empty: no limit.",
            ),
            Setting(
                "planning.no_work_rain_mm",
                "Rain that stops work (mm)",
                hint="Forecast for the day.",
            ),
            Setting(
                "planning.current_cycle_days",
                "Your present cycle (days)",
                hint="Savings are measured against it.",
            ),
            Setting("planning.time_limit_s", "Time to search for a plan (s)"),
            Setting(
                "planning.blackout_dates",
                "Days without work",
                "list",
                "Such as 2026-01-26, 2026-08-15.",
            ),
            Setting(
                "planning.working_days",
                "Working days",
                "several",
                options={day: day.title() for day in WEEKDAYS},
            ),
        ],
    ),
    "weather": (
        "Weather",
        [OPEN_METEO, Setting("weather.since", "History from", "date", "Optional.")],
    ),
    "plots": (
        "Defaults for plots",
        [
            Setting(
                "plot_defaults.mount",
                "Mount",
                "choice",
                options={"": "Not stated (fixed)"} | MOUNTS,
            ),
            Setting("plot_defaults.tilt", "Tilt (°)", hint="Empty: 25."),
            Setting(
                "plot_defaults.azimuth", "Azimuth (°)", hint="180 is south. Empty: to the equator."
            ),
            Setting("plot_defaults.stow_tilt", "Trackers' tilt at night (°)"),
            Setting(
                "plot_defaults.kw_per_ha",
                "Capacity per area (kW/ha)",
                hint="For plots that state none.",
            ),
            Setting(
                "plot_defaults.dc_losses", "DC losses (%)", "percent", "Without dust. Empty: 7."
            ),
            Setting("plot_defaults.bifacial_gain", "Bifacial gain (%)", "percent", "Empty: none."),
            Setting("plot_defaults.commissioned", "Commissioned", "date", "Optional."),
            Setting("plot_defaults.module", "Module", "text", "From the CEC list. Empty: generic."),
            Setting(
                "plot_defaults.inverter", "Inverter", "text", "From the CEC list. Empty: generic."
            ),
        ],
    ),
    "satellite": (
        "Satellite",
        [
            Setting(
                "satellite.source",
                "Source of scenes",
                "choice",
                options={
                    "none": "None, or uploads only",
                    "stac": "A STAC catalogue",
                    "earth-engine": "Earth Engine",
                },
            ),
            Setting("satellite.since", "Scenes from", "date", "Optional."),
            Setting(
                "satellite.inset_m",
                "Trim from plot edges (m)",
                hint="Edge pixels mix with the ground.",
            ),
            Setting("satellite.dbsi_threshold", "Soiled above a bare-soil index of"),
            Setting("satellite.hot_threshold_c", "Hot above (°C)"),
            Setting("satellite.dry_months", "Dry months", "list", "1 is January."),
            Setting("satellite.wet_months", "Wet months", "list"),
            Setting("satellite.single_dates", "Fetch single dates as well as composites", "switch"),
        ],
    ),
}

METHOD_BASICS = [
    Setting("name", "Method", "text", "Such as tractor, hand wash or robot.", required=True),
    Setting("cost_per_mw", "Cost (¤ per MW)", hint="Of one cleaning.", required=True),
    Setting("mw_per_day", "Pace (MW a day)", hint="All crews together.", required=True),
    Setting("water_litres_per_mw", "Water (litres per MW)", hint="A wash takes 3,000 to 20,000."),
]
METHOD_DETAILS = [
    Setting("effectiveness", "Dust removed (%)", "percent", "Empty: all of it."),
    Setting("call_out_cost", "Call-out cost (¤)"),
    Setting("wear_per_pass", "Wear on the glass (% a pass)", "percent"),
    Setting(
        "wet",
        "Removes caked dirt",
        "choice",
        options={"": "If it uses water", "true": "Yes", "false": "No"},
    ),
    Setting("plots", "Only for these plots", "list", "Empty: all plots."),
    Setting(
        "routine_days", "Runs by itself every (days)", hint="For robots. Empty: it is planned."
    ),
    Setting(
        "routine_since", "Has done so since", "date", "Empty: from now, or always in a new park."
    ),
    Setting(
        "included_per_month", "Included passes a month", hint="Over each plot, already paid for."
    ),
]


def applied(values: dict[str, Any], settings: list[Setting], form: Fields) -> dict[str, Any]:
    """`values` with the posted settings. An empty field returns a setting to its default."""
    result = {
        key: dict(value) if isinstance(value, dict) else value for key, value in values.items()
    }
    for setting in settings:
        section, _, key = setting.key.rpartition(".")
        place = result[section] if section else result
        place[key] = setting.parsed(form, setting.key)
        if place[key] is None:
            del place[key]
    return result
