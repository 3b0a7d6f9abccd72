"""Dry deposition against measured soiling of mirrors, beside HSU's form and a constant rate.

The data are Michael Cholette's campaigns at Mount Isa and QUT (MIT licence). Mirrors lose more
than PV glass for the same dust, so every model gets one scale per site, fitted on the other
campaigns there, and is scored on the campaign left out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.report import real_file, target
from dustline.physics import Air, Parameters, simulate

Array = NDArray[np.floating]
Model = Callable[[Air, Array], Array]
"""Hourly air and tilt to something proportional to −ln(reflectance), at each hour's end."""

SITES = {"Mount Isa": "mount_isa", "QUT": "qut"}


@dataclass(frozen=True)
class Campaign:
    air: Air
    tilts: pd.DataFrame
    """Hourly, a column per mirror."""
    depth: pd.DataFrame
    """−ln(reflectance ÷ first reading), indexed by hours since the weather began."""


def read_campaign(path: Path) -> Campaign:
    sheets = pd.read_excel(path, sheet_name=None, index_col=0, engine="calamine")
    weather = sheets["Weather"].resample("h").mean().interpolate()
    dust = weather["TSP"] * float(sheets["Dust"]["Value"].get("k_factor", 1))
    reflectance = sheets["Reflectance_Average"]
    depth = -np.log(reflectance / reflectance.iloc[0])
    return Campaign(
        air=Air(0.3 * dust, dust, 0, weather.get("RH", 55), weather["WindSpeed"]),
        tilts=sheets["Tilts"].resample("h").mean().reindex(weather.index).ffill().bfill(),
        depth=depth.set_axis((depth.index - weather.index[0]) / pd.Timedelta(hours=1)),
    )


def constant_rate(air: Air, tilt: Array) -> Array:
    return np.cumsum(np.cos(np.radians(tilt)))


def hsu_form(air: Air, tilt: Array) -> Array:
    """The mass that pvlib's HSU model accumulates, at its default settling speeds."""
    flux = 0.0009 * air.pm2_5 + 0.004 * (air.pm10 - air.pm2_5)
    return np.cumsum(flux * np.cos(np.radians(tilt)))


def dustline(air: Air, tilt: Array, roughness: float = Parameters().roughness) -> Array:
    return simulate(air, tilt, parameters=Parameters(roughness=roughness)).optical_depth


def paired(campaign: Campaign, model: Model) -> Array:
    """The model's values and the measured ones, as two rows, over all mirrors and readings."""
    pairs = []
    for mirror in campaign.depth:
        hourly = np.append(0, model(campaign.air, campaign.tilts[mirror].to_numpy()))
        at_readings = np.interp(campaign.depth.index, np.arange(len(hourly)), hourly)
        pairs.append([at_readings - at_readings[0], campaign.depth[mirror].to_numpy()])
    both = np.hstack(pairs)
    return both[:, np.isfinite(both[1])]


def left_out_error(campaigns: list[Campaign], model: Model) -> float:
    """Mean RMSE, in points, over the campaigns left out in turn."""
    pairs = [paired(campaign, model) for campaign in campaigns]
    errors = []
    for index, (modelled, measured) in enumerate(pairs):
        x, y = np.hstack(pairs[:index] + pairs[index + 1 :])
        errors.append(100 * np.sqrt(np.mean((modelled * (x @ y) / (x @ x) - measured) ** 2)))
    return float(np.mean(errors))


def main() -> None:
    models: dict[str, Model] = {
        "Constant rate × cos(tilt)": constant_rate,
        "HSU's form": hsu_form,
        "Dustline, roughness 0.003": partial(dustline, roughness=0.003),
        "Dustline": dustline,
    }
    scores = pd.DataFrame(index=list(models))
    for site, prefix in SITES.items():
        files = sorted(real_file("mirrors").glob(f"{prefix}_*.xlsx"))
        campaigns = [read_campaign(path) for path in files]
        scores[site] = [left_out_error(campaigns, model) for model in models.values()]
    scores["Mean of sites"] = scores.mean(axis=1)
    print("RMSE in points on the campaign left out (measured data)")
    print(scores.round(3).to_string())
    for column in scores:
        ours, theirs = scores.loc["Dustline", column], scores.loc["HSU's form", column]
        measured = f"{ours:.3f} against {theirs:.3f}"
        target(f"{column}, no worse than HSU's form", measured, met=ours <= theirs)


if __name__ == "__main__":
    main()
