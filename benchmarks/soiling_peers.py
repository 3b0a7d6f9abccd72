"""The other tools that estimate soiling, each told of the same logged washes where it can be."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from dustline.demo.true_plot import TruePlot, TrueSite

HERE = Path(__file__).parent
ENVIRONMENT = HERE.parent / ".venv-rdtools"


def hsu(site: TrueSite, plot: TruePlot) -> np.ndarray:
    """Daily ratios from pvlib's HSU. It knows no washes, so each is given as a shower."""
    weather = site.weather
    washed = site.days.isin(pd.DatetimeIndex(plot.story.washes)) & ~site.days.duplicated()
    rain = weather["precipitation"] + 10 * washed
    grams = weather[["pm2_5", "pm10"]] * 1e-6
    ratio = pvlib.soiling.hsu(rain, 2, plot.story.tilt, grams["pm2_5"], grams["pm10"])
    return _by_day(site, plot, ratio)


def kimber(site: TrueSite, plot: TruePlot) -> np.ndarray:
    """Daily ratios from pvlib's Kimber, at its defaults."""
    rain = site.weather["precipitation"].tz_localize(None)
    washes = list(pd.DatetimeIndex(plot.story.washes))
    return _by_day(site, plot, 1 - pvlib.soiling.kimber(rain, manual_wash_dates=washes))


def _by_day(site: TrueSite, plot: TruePlot, ratio: pd.Series) -> np.ndarray:
    light = plot.hourly["poa_global"]
    passed = (light * ratio.to_numpy()).groupby(site.days).sum()
    return (passed / light.groupby(site.days).sum()).to_numpy()


@dataclass(frozen=True)
class Srr:
    """CPU seconds, the year's ratio, and SRR's two daily profiles; none if it found no interval."""

    cpu: float
    ratio: float | None
    profiles: list[list[float]]


def srr(daily: pd.DataFrame, rain: pd.Series | float) -> Srr:
    """RdTools SRR at its defaults, on the index that Dustline has already filtered."""
    table = daily[["index", "insolation"]].assign(rain=rain).to_csv()
    command = [_peer_python(), HERE / "rdtools_srr.py"]
    done = subprocess.run(command, input=table, stdout=subprocess.PIPE, text=True, check=True)
    return Srr(**json.loads(done.stdout))


def _peer_python() -> Path:
    """RdTools brings many large libraries, so it is kept out of Dustline's environment."""
    python, ready = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "ready"
    if not ready.exists():
        print(f"Installing RdTools in {ENVIRONMENT.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        requirements = HERE / "requirements-rdtools.txt"
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", requirements], check=True)
        ready.touch()
    return python
