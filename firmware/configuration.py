"""Reads config.json, and refuses one that would record nonsense or expose the token."""

import json

DEFAULTS = {
    "wifi_password": "",
    "allow_http": False,
    "ca_file": "ca.der",
    "ntp_host": "pool.ntp.org",
    "sd_card": False,
    "queue": "queue",
    "queue_bytes": 500_000,
    "reading_seconds": 60,
    "burst_seconds": 600,
    "burst_samples": 288,
    "retry_seconds": 5,
}
# A burst of four signals, as numbers and as text, must fit in 264 KB beside a TLS session.
MOST_BURST_SAMPLES = 576
INPUTS = {"pico": (26, 27, 28), "mcp3208": (0, 1, 2, 3, 4, 5, 6, 7)}


def load(path: str) -> dict:
    config: dict = dict(DEFAULTS)
    with open(path) as file:
        config.update(json.load(file))
    for name in ("wifi_name", "server", "token", "sensors"):
        if not config.get(name):
            raise ValueError("config.json lacks " + name)
    schemes = ("https", "http") if config["allow_http"] else ("https",)
    if config["server"].split("://")[0] not in schemes:
        raise ValueError("server must begin with https://, or with http:// if allow_http is true")
    if not 0 <= config["burst_samples"] <= MOST_BURST_SAMPLES:
        raise ValueError(f"burst_samples must be between 0 and {MOST_BURST_SAMPLES}")
    for name in ("reading_seconds", "burst_seconds"):
        if not isinstance(config[name], int) or config[name] < 1:
            raise ValueError(name + " must be a whole number of seconds")
    for quantity, sensor in config["sensors"].items():
        if sensor.get("input") not in INPUTS.get(sensor.get("adc"), ()):
            raise ValueError(quantity + ": adc and input must be pico 26-28 or mcp3208 0-7")
        if not isinstance(sensor.get("per_volt"), (int, float)):
            raise ValueError(quantity + ": per_volt must be a number")
        if "supply_input" in sensor:
            if sensor["supply_input"] not in INPUTS[sensor["adc"]]:
                raise ValueError(quantity + ": supply_input must be an input of the same adc")
            if not isinstance(sensor.get("supply_volts"), (int, float)):
                raise ValueError(quantity + ": supply_volts must be a number")
    return config


def inputs(sensors: dict) -> "list[tuple[str, int]]":
    """Each converter input in use, once."""
    used = []
    for sensor in sensors.values():
        for key in ("input", "supply_input"):
            if key in sensor and (sensor["adc"], sensor[key]) not in used:
                used.append((sensor["adc"], sensor[key]))
    return used
