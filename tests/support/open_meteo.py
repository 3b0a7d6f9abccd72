"""A stand-in for Open-Meteo on the loopback interface, which answers as the service documents."""

import json
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from tests.support.servers import in_background

WEATHER = {
    "precipitation": 0.0,
    "relative_humidity_2m": 40,
    "temperature_2m": 30.0,
    "wind_speed_10m": 18.0,
    "wind_direction_10m": 250,
    "shortwave_radiation": None,
    "direct_normal_irradiance": None,
    "diffuse_radiation": None,
}
VARIABLES = {
    "/v1/forecast": WEATHER,
    "/v1/archive": WEATHER,
    "/v1/ensemble": WEATHER,
    "/v1/air-quality": {"pm10": 200.0, "pm2_5": 60.0},
}
SILENCE = object()
#: The reanalysis never quite agrees with the forecast model.
ARCHIVE_TEMPERATURE = 28.0
STANDARD_KEY, PROFESSIONAL_KEY = "standard-key", "professional-key"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        self.server.requests.append((address.path, query))
        answer = self.server.answers.get(address.path) or usual_answer(
            address.path, query, self.server.archive_lag
        )
        if answer is SILENCE:
            self.server.closing.wait(30)
            return
        status, body = answer
        self.send_response(status)
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def log_message(self, *_):
        pass


def usual_answer(path, query, archive_lag=5):
    key = query.get("apikey")
    if key == STANDARD_KEY and path in ("/v1/archive", "/v1/ensemble"):
        reason = "This API endpoint requires the API Professional or Enterprise plan"
        return 403, {"error": True, "reason": reason}
    if key not in (None, STANDARD_KEY, PROFESSIONAL_KEY):
        return 400, {"error": True, "reason": "The supplied API key is invalid."}
    names = query["hourly"].split(",")
    if unknown := set(names) - set(VARIABLES[path]):
        return 400, {"error": True, "reason": f"Invalid String value {unknown}"}
    today = datetime.now(UTC).date()
    first = query.get("start_date", today - timedelta(int(query.get("past_days", 0))))
    last = query.get("end_date", today + timedelta(int(query.get("forecast_days", 7)) - 1))
    times = pd.date_range(first, f"{last} 23:00", freq="h").strftime("%Y-%m-%dT%H:%M").tolist()
    values = dict(VARIABLES[path])
    if query.get("wind_speed_unit") == "ms":
        values["wind_speed_10m"] = 5.0
    hourly = {"time": times} | {name: [values[name]] * len(times) for name in names}
    if path == "/v1/archive":
        if "temperature_2m" in names:
            hourly["temperature_2m"] = [ARCHIVE_TEMPERATURE] * len(times)
        known = sum(time[:10] <= str(today - timedelta(archive_lag)) for time in times)
        for name in names:
            hourly[name][known:] = [None] * (len(times) - known)
    if path == "/v1/ensemble":
        hourly |= {f"precipitation_member0{n}": [float(n == 3)] * len(times) for n in (1, 2, 3)}
    return 200, {"utc_offset_seconds": 0, "hourly": hourly}


@contextmanager
def open_meteo_server():
    """`.requests` lists what was asked; `.answers[path] = (status, body)` overrides a reply."""
    with in_background(ThreadingHTTPServer(("127.0.0.1", 0), Handler)) as server:
        server.requests, server.answers, server.closing = [], {}, threading.Event()
        server.archive_lag = 5
        server.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield server
        finally:
            server.closing.set()
