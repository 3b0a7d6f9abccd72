"""The quantities that Dustline stores, with their units and possible ranges."""

from dataclasses import dataclass
from math import inf
from typing import Literal

Aggregation = Literal["mean", "total", "direction"]


@dataclass(frozen=True)
class Quantity:
    """Something measured over an interval. A value outside `low` to `high` is impossible."""

    name: str
    label: str
    unit: str
    low: float
    high: float
    aggregation: Aggregation = "mean"


# Pyranometers and meters read a little below zero at night, so their ranges allow it.
QUANTITIES: dict[str, Quantity] = {
    quantity.name: quantity
    for quantity in (
        Quantity("pm2_5", "Fine dust (PM2.5)", "µg/m³", 0, 20_000),
        Quantity("pm10", "Dust (PM10)", "µg/m³", 0, 50_000),
        Quantity("precipitation", "Rain", "mm", 0, 2_000, "total"),
        Quantity("wind_speed", "Wind speed", "m/s", 0, 100),
        Quantity("wind_direction", "Wind direction", "°", 0, 360, "direction"),
        Quantity("relative_humidity", "Humidity", "%", 0, 105),
        Quantity("temp_air", "Air temperature", "°C", -70, 70),
        Quantity("temp_module", "Module temperature", "°C", -70, 120),
        Quantity("ghi", "Sunlight on the ground (GHI)", "W/m²", -50, 2_000),
        Quantity("dni", "Direct sunlight (DNI)", "W/m²", -50, 1_500),
        Quantity("dhi", "Diffuse sunlight (DHI)", "W/m²", -50, 1_500),
        Quantity("poa_global", "Sunlight on the panels", "W/m²", -50, 2_000),
        Quantity("ghi_p10", "Sunlight on the ground, low forecast", "W/m²", 0, 2_000),
        Quantity("ghi_p90", "Sunlight on the ground, high forecast", "W/m²", 0, 2_000),
        Quantity("ac_power", "AC power", "kW", -10_000, 1e8),
        Quantity("dc_power", "DC power", "kW", -10_000, 1e8),
        Quantity("energy", "Energy", "kWh", 0, inf, "total"),
        Quantity("voltage", "Voltage", "V", -5, 2_000),
        Quantity("current", "Current", "A", -5, 10_000),
        Quantity("reference_current", "Current of the clean twin", "A", -5, 10_000),
        Quantity("soiling_ratio", "Soiling ratio", "", 0, 1.2),
        Quantity("uv_index", "UV index", "", -1, 25),
        Quantity("export_limit", "Export limit", "kW", 0, 1e8),
        Quantity("price", "Price", "per kWh", -1e6, 1e6),
    )
}
