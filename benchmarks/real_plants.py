"""Two real plants with a year of hourly data, from the file to a plan.

python -m benchmarks.real_plants [--srr]

Their place and size are unknown, and nobody measured their soiling. They are put in a park whose
place, tilt and ratings are guesses, and which has no record of rain or dust.
"""

import argparse
import os
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from sqlalchemy.orm import Session

from benchmarks import soiling_peers
from benchmarks.report import real_file, stopwatch, target
from benchmarks.simulated_parks import hourly
from dustline.estimation.light import PanelLight, ac_power_kw
from dustline.estimation.park import PlotArray
from dustline.estimation.performance import (
    Conditions,
    Performance,
    analyse_performance,
    daily_performance,
)
from dustline.park_config import ParkConfig
from dustline.services import installation, parks, plots
from dustline.services.access import SYSTEM
from dustline.services.estimates import reading
from dustline.services.imports import tables
from dustline.services.imports.choices import Choices
from dustline.services.plans import lookup
from dustline.services.production import findings
from dustline.services.runs import pipeline
from dustline.store.parks import Park

MIDWINTER, END = date(2018, 12, 31), date(2019, 3, 31)
SIZED_ON_DAYS = 60
PARK = {
    "slug": "pvops",
    "name": "pvOps plants",
    "timezone": "America/Phoenix",
    "currency": "USD",
    "tariff_per_kwh": 0.05,
    "cleaning_methods": [{"name": "truck", "cost_per_mw": 250, "mw_per_day": 10, "wet": True}],
}


def read_plants(path: Path) -> dict[str, pd.DataFrame]:
    """Each plant's hours. The clock is local to a place unknown, so UTC stands in for it."""
    table = pd.read_csv(path, index_col="date", parse_dates=True).tz_localize("UTC")
    return {name: hours.sort_index() for name, hours in table.groupby("randid")}


def plant_performance(hours: pd.DataFrame) -> tuple[pd.DataFrame, Performance]:
    conditions = Conditions.measured(
        hours.index[0].date(),
        hours.index[-1].date(),
        "UTC",
        hourly(hours["irrad_poa_Wm2"]),
        temp_module=hourly(hours["temp_mod_C"]),
    )
    daily = daily_performance(hourly(hours["generated_kW"]), conditions)
    return daily, analyse_performance(daily)


def add_park(db: Session) -> Park:
    park = parks.create(db, ParkConfig.model_validate(PARK), by=SYSTEM)
    guessed = [
        plots.NewPlot(name, shapely.box(west, 33, west + 0.01, 33.01), {"dc_kw": 24_000})
        for name, west in (("R10", -112), ("R15", -111.9))
    ]
    plots.save(db, park, guessed, by=SYSTEM)
    return park


def report_r15(db: Session, park: Park, as_of: date) -> None:
    plot = plots.named(db, park, ["R15"])["R15"]
    shaded = [one for one in findings.of_park(db, park, plot_id=plot.id) if one.kind != "cleaning"]
    told = "; ".join(f"{one.kind} of {one.size:.0%} from {one.first}" for one in shaded)
    loss = 1 - reading.table(db, park, plot="R15")["soiling_ratio"].min()
    washes = len(lookup.planned(db, park, plot.id))
    target(
        f"as of {as_of}, R15's winter loss is not soiling and gets no wash",
        f"{told or 'no finding'}; deepest soiling {loss:.1%}; {washes} washes",
        met=bool(shaded) and loss < 0.1 and not washes,
    )


def report_r10(ratio: pd.Series, source: str) -> None:
    august, november, december = (
        100 * ratio[days].median()
        for days in ("2018-08", slice("2018-11-01", "2018-11-20"), "2018-12")
    )
    slide, recovery = august - november, december - november
    figure = f"{slide:.1f} points down from August to November, then {recovery:.1f} up"
    target(f"R10's slide and recovery, {source}", figure, met=slide > 2 and recovery > 2)


def report_energy(hours: pd.DataFrame, ratio: pd.Series) -> None:
    """The power model under the measured light and heat, sized on the first days only."""
    days = hours.index.tz_localize(None).normalize()
    poa, flat = hours["irrad_poa_Wm2"].to_numpy(), np.zeros(len(hours))
    light = PanelLight(flat, flat, poa, flat, flat + 1, hours["temp_mod_C"].to_numpy())
    measured, early = hours["generated_kW"], days < days[0] + pd.Timedelta(days=SIZED_ON_DAYS)
    unclipped = early & (poa > 300) & (poa < 800)

    def share_within(modelled: np.ndarray) -> float:
        sums = (
            pd.DataFrame({"model": modelled, "meter": measured})[~early].groupby(days[~early]).sum()
        )
        return float(((sums["model"] / sums["meter"] - 1).abs() <= 0.1).mean())

    def modelled(dust: np.ndarray | float) -> np.ndarray:
        per_kw = ac_power_kw(light, PlotArray(1000), dust) / 1000
        size = float(np.median(measured[unclipped] / per_kw[unclipped]))
        return ac_power_kw(light, PlotArray(size, measured[early].max()), dust)

    print(
        f"R10's later days with modelled energy within ±10% of measured: "
        f"{share_within(modelled(ratio.reindex(days).to_numpy())):.1%} with the estimated dust, "
        f"{share_within(modelled(1.0)):.1%} without, "
        f"{share_within(hours['expected_kW'].to_numpy()):.1%} by the file's own expected power."
    )


def report_srr(plants: dict[str, pd.DataFrame]) -> None:
    for name, hours in plants.items():
        with stopwatch() as took:
            daily, ours = plant_performance(hours)
        theirs = soiling_peers.srr(daily, 0.0)
        print(
            f"{name}: mean ratio {ours.evidence['value'].mean():.3f} in {took.cpu:.3f} CPU-s; "
            f"RdTools SRR {theirs.ratio or np.nan:.3f} in {theirs.cpu:.1f}."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--srr", action="store_true", help="also run RdTools on both plants")
    options = parser.parse_args()
    path = real_file("production/pvops_two_plants.csv")
    plants = read_plants(path)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DUSTLINE_DATA_DIR"] = folder
        os.environ["DUSTLINE_DATABASE_URL"] = f"sqlite:///{folder}/benchmark.db"
        with installation.open_database() as db:
            park = add_park(db)
            tables.import_series(db, park, path.read_bytes(), path.name, Choices(), by=SYSTEM)
            for as_of in (MIDWINTER, END):
                pipeline.run(db, park, as_of, by=SYSTEM)
                report_r15(db, park, as_of)
            r10 = reading.table(db, park, plot="R10")
    r10.index = pd.to_datetime(r10["date"])
    report_r10(r10["production_ratio"], "by the meter")
    report_r10(r10["soiling_ratio"], "by the estimate")
    report_energy(plants["R10"], r10["soiling_ratio"])
    if options.srr:
        report_srr(plants)


if __name__ == "__main__":
    main()
