"""Weather and dust, past and forecast, from Open-Meteo. All of it is modelled, not measured."""

import logging
import re
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import httpx
import numpy as np

from dustline.errors import SourceError
from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES

ATTRIBUTION = (
    "Weather data by Open-Meteo.com (CC BY 4.0). Dust from the Copernicus Atmosphere Monitoring "
    "Service."
)
WIND_HEIGHT_M = 10.0
# The global dust model's archive begins here.
FIRST_DUST_DAY = date(2022, 8, 1)

Series = dict[str, Intervals]
Position = tuple[float, float]
"""Latitude and longitude."""

_HOUR = 3600
_WEATHER = {
    "precipitation": "precipitation",
    "relative_humidity_2m": "relative_humidity",
    "temperature_2m": "temp_air",
    "wind_speed_10m": "wind_speed",
    "wind_direction_10m": "wind_direction",
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
}
_DUST = {"pm10": "pm10", "pm2_5": "pm2_5"}
# These describe the hour that ends at their time; the others, the moment itself.
_OF_PRECEDING_HOUR = {"precipitation", "ghi", "dni", "dhi"}
_HOSTS = {
    "forecast": "api",
    "archive": "archive-api",
    "ensemble": "ensemble-api",
    "air-quality": "air-quality-api",
}


class PlanError(SourceError):
    """The key is valid, but its plan does not include this service."""


class _HideKey(logging.Filter):
    """httpx logs every address it requests, and Open-Meteo takes its key in the address."""

    def filter(self, record: logging.LogRecord) -> bool:
        if "apikey=" in (message := record.getMessage()):
            record.msg, record.args = re.sub(r"apikey=[^&\s\"]*", "apikey=…", message), ()
        return True


logging.getLogger("httpx").addFilter(_HideKey())


@dataclass(frozen=True)
class OpenMeteo:
    """A client. Each method makes one request; a missing value is a gap in what it returns.

    With `api_key` it uses the commercial hosts. `base_url` names a server of one's own, which
    then answers for all of them. Wind is at `WIND_HEIGHT_M`. Days are UTC days.
    """

    api_key: str | None = field(default=None, repr=False)
    base_url: str | None = None
    timeout_seconds: float = 60.0

    def url(self, service: str) -> str:
        host = f"https://{'customer-' if self.api_key else ''}{_HOSTS[service]}.open-meteo.com"
        return f"{(self.base_url or host).rstrip('/')}/v1/{service}"

    def weather_history(self, at: Position, first: date, last: date) -> Series:
        """Reanalysis, which is final about five days after the event."""
        return self._series("archive", at, _WEATHER, start_date=first, end_date=last)

    def dust_history(self, at: Position, first: date, last: date) -> Series:
        """PM10 and PM2.5 in µg/m³. Days before `FIRST_DUST_DAY` are left out."""
        if last < FIRST_DUST_DAY:
            return {}
        first = max(first, FIRST_DUST_DAY)
        return self._series("air-quality", at, _DUST, start_date=first, end_date=last)

    def weather_around_now(self, at: Position, past_days: int) -> Series:
        """The forecast model's last `past_days` and its next 16."""
        return self._series("forecast", at, _WEATHER, past_days=past_days, forecast_days=16)

    def dust_around_now(self, at: Position, past_days: int) -> Series:
        """The dust model's last `past_days` and its next 5."""
        return self._series("air-quality", at, _DUST, past_days=past_days, forecast_days=5)

    def rain_ensemble(self, at: Position) -> list[Intervals]:
        """Rain over the next 15 days in each member of ECMWF's ensemble."""
        query = {"models": "ecmwf_ifs025_ensemble", "forecast_days": 15}
        reply = self._get("ensemble", at, {"hourly": "precipitation", **query})
        names = [name for name in reply["hourly"] if name.startswith("precipitation")]
        members = [_intervals(reply, name, "precipitation") for name in names]
        return [member for member in members if len(member)]

    def _series(
        self, service: str, at: Position, variables: dict[str, str], **query: object
    ) -> Series:
        if "wind_speed_10m" in variables:
            query["wind_speed_unit"] = "ms"
        reply = self._get(service, at, {"hourly": ",".join(variables), **query})
        return {
            quantity: _intervals(reply, variable, quantity)
            for variable, quantity in variables.items()
            if variable in reply["hourly"]
        }

    def _get(self, service: str, at: Position, query: dict[str, object]) -> dict[str, Any]:
        # Always GMT: in a half-hour zone the service relabels whole UTC hours, 30 minutes out.
        query = {"latitude": f"{at[0]:.4f}", "longitude": f"{at[1]:.4f}", "timezone": "GMT"} | query
        if self.api_key:
            query["apikey"] = self.api_key
        params = {name: str(value) for name, value in query.items()}
        try:
            response = httpx.get(self.url(service), params=params, timeout=self.timeout_seconds)
        except httpx.TimeoutException:
            message = f"Open-Meteo did not answer within {self.timeout_seconds:g} s."
            raise SourceError(message, transient=True) from None
        except (httpx.RequestError, httpx.InvalidURL) as error:
            message = f"Open-Meteo could not be reached: {error}"
            raise SourceError(message, transient=True) from None
        return self._checked(response)

    def _checked(self, response: httpx.Response) -> dict[str, Any]:
        try:
            reply = response.json()
        except ValueError:
            reply = None
        reply = reply if isinstance(reply, dict) else {}
        if (status := response.status_code) != 200:
            reason = str(reply.get("reason", response.reason_phrase))[:300]
            if self.api_key:
                reason = reason.replace(self.api_key, "…")
            if status == 403 and "Professional" in reason:
                raise PlanError("That needs Open-Meteo's Professional plan, which this key lacks.")
            if status == 401 or "API key" in reason:
                reason += " Check DUSTLINE_OPEN_METEO_API_KEY."
            verb = "is not working just now" if status >= 500 else "refused the request"
            verb = "is limiting requests" if status == 429 else verb
            raise SourceError(
                f"Open-Meteo {verb} ({status}): {reason}", transient=status == 429 or status >= 500
            )
        if not isinstance(reply.get("hourly"), dict):
            raise SourceError("Open-Meteo's reply holds no hourly data.", transient=True)
        return reply


def _intervals(reply: dict[str, Any], variable: str, quantity: str) -> Intervals:
    try:
        times = np.array(reply["hourly"]["time"], dtype="datetime64[s]").astype(np.int64)
        times -= int(reply.get("utc_offset_seconds", 0))
        values = np.array(reply["hourly"][variable], dtype=float)
    except (KeyError, TypeError, ValueError) as error:
        raise SourceError(f"Open-Meteo's {variable} cannot be read: {error}") from error
    if times.ndim != 1 or values.shape != times.shape or np.any(np.diff(times) != _HOUR):
        raise SourceError(f"Open-Meteo's {variable} is not one value for each hour.")
    if reply.get("hourly_units", {}).get(variable) == "km/h":
        values /= 3.6
    start = times - (_HOUR if quantity in _OF_PRECEDING_HOUR else _HOUR // 2)
    limits = QUANTITIES[quantity]
    possible = (values >= limits.low) & (values <= limits.high)
    return Intervals(start, start + _HOUR, values).where(possible)
