"""The measured sites as parks, set up and run through Dustline's own commands."""

import io
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path

import pandas as pd

from benchmarks.report import real_file
from dustline.cli import main
from dustline.estimation import Cleaning, project
from dustline.services import installation, parks, plots
from dustline.services.access import SYSTEM
from dustline.services.forecasts.outlooks import load_outlook
from dustline.services.production import findings

Day = str | pd.Timestamp


@dataclass(frozen=True)
class Place:
    latitude: float
    longitude: float
    timezone: str
    tilt: float


PLACES = {
    "bauchi": Place(10.3, 9.8, "Africa/Lagos", 20),
    "san_diego": Place(32.88, -117.23, "America/Los_Angeles", 10),
    "santos": Place(-23.96, -46.31, "America/Sao_Paulo", 24),
    "eugene": Place(44.05, -123.07, "Etc/GMT+8", 44),
    "madrid": Place(40.4, -3.7, "Europe/Madrid", 30),
    "las_vegas": Place(36.2, -115.16, "Etc/GMT+8", 10),
    "taichung": Place(24.22, 120.49, "Asia/Taipei", 20),
    "hebei_01": Place(38.18, 117.46, "Asia/Shanghai", 33),
    "hebei_02": Place(38.06, 114.20, "Asia/Shanghai", 29),
    "imperial": Place(32.8, -115.5, "Etc/GMT+8", 30),
    "desert": Place(-23.5, -70.0, "Etc/GMT+4", 20),
}
_PARK = """
slug = "{slug}"
name = "{slug}"
timezone = "{place.timezone}"
currency = "USD"
tariff_per_kwh = 0.05

[plot_defaults]
tilt = {place.tilt}
dc_kw = {dc_kw}

[[cleaning_methods]]
name = "wash"
cost_per_mw = 250
mw_per_day = 25
wet = true
"""
_numbers = count(1)


class RefusedError(Exception):
    """A command exited with a refusal."""


@contextmanager
def scratch_installation() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DUSTLINE_DATA_DIR"] = folder
        os.environ["DUSTLINE_DATABASE_URL"] = f"sqlite:///{folder}/benchmark.db"
        yield


def command(*arguments: object) -> tuple[str, str]:
    """What `dustline ARGUMENTS` writes to standard output and to standard error."""
    out, err = io.StringIO(), io.StringIO()
    try:
        with redirect_stdout(out), redirect_stderr(err):
            main([str(argument) for argument in arguments])
    except SystemExit as stop:
        if stop.code:
            raise RefusedError(err.getvalue()) from None
    return out.getvalue(), " ".join(err.getvalue().split())


class FieldPark:
    """A new park in the installation that the environment names."""

    def __init__(
        self, site: str, plots: Iterable[str] = ("A",), dc_kw: float = 1000, settings: str = ""
    ) -> None:
        self.slug, self.said = f"{site}-{next(_numbers)}", ""
        place = PLACES[site]
        self._give(
            "park add", _PARK.format(slug=self.slug, place=place, dc_kw=dc_kw) + settings, "toml"
        )
        features = []
        for number, name in enumerate(plots):
            west, south = place.longitude + 0.003 * number, place.latitude
            corners = [(0, 0), (0.002, 0), (0.002, 0.002), (0, 0.002), (0, 0)]
            ring = [[west + east, south + north] for east, north in corners]
            outline = {"type": "Polygon", "coordinates": [ring]}
            features.append({"type": "Feature", "properties": {"name": name}, "geometry": outline})
        collection = json.dumps({"type": "FeatureCollection", "features": features})
        self._give(f"import plots {self.slug}", collection, "geojson")

    def import_file(self, name: str, *options: str, **columns: str) -> None:
        """A site's file as it was saved. `columns` name each quantity's column, and `:unit`."""
        maps = []
        for quantity, given in columns.items():
            column, colon, unit = given.partition(":")
            maps += ["--map", f"{column}={quantity}{colon}{unit}"]
        command("import", "series", self.slug, real_file(f"field/{name}"), *options, *maps)

    def import_table(self, table: pd.DataFrame, *options: str) -> None:
        """Columns in Dustline's own names and units, by local time."""
        text = table.rename_axis("time").to_csv(float_format="%.6g")
        self._give(f"import series {self.slug}", text, "csv", *options)

    def log(self, days: Iterable[Day], method: str = "wash", plots: Iterable[str] = ("A",)) -> None:
        rows = [f"{plot},{pd.Timestamp(day):%Y-%m-%d},{method}\n" for plot in plots for day in days]
        self._give(f"import cleanings {self.slug}", "plot,date,method\n" + "".join(rows), "csv")

    def run(self, as_of: Day) -> pd.DataFrame:
        """`export soiling` after a run, indexed by date. `said` then holds its messages."""
        _, ran = command("run", self.slug, "--as-of", f"{pd.Timestamp(as_of):%Y-%m-%d}")
        table, notes = command("export", "soiling", self.slug)
        self.said = f"{ran} {notes}"
        return pd.read_csv(io.StringIO(table), index_col="date", parse_dates=True)

    def forecast(self, as_of: Day, washes: pd.DatetimeIndex) -> pd.DataFrame:
        """The first plot's next 30 days by a run's forecast, if it is washed on those days."""
        self.run(as_of)
        with installation.open_database() as db:
            outlook = load_outlook(db, parks.get(db, self.slug, by=SYSTEM), 30).outlook
        ratio = project(outlook, [Cleaning(0, day.date()) for day in washes]).ratio[:, 0].T
        dates = pd.date_range(outlook.start, periods=30)
        return pd.DataFrame(ratio, dates, ["p10", "soiling_ratio", "p90"])

    def washes(self) -> list[str]:
        """The plot of each cleaning in the newest plan."""
        lines = command("export", "plan", self.slug)[0]
        return pd.read_csv(io.StringIO(lines))["plot"].tolist() if lines.strip() else []

    def findings(self) -> list[tuple[str, str, str, float]]:
        """Each finding's plot, kind, first day and size."""
        with installation.open_database() as db:
            park = parks.get(db, self.slug, by=SYSTEM)
            names = {plot.id: plot.name for plot in plots.of_park(db, park)}
            found = findings.of_park(db, park)
            return [(names[f.plot_id], f.kind, str(f.first), round(f.size, 2)) for f in found]

    def _give(self, words: str, text: str, suffix: str, *options: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"given.{suffix}")
            path.write_text(text, encoding="utf-8")
            command(*words.split(), path, *options)


@cache
def table(name: str, time_column: int = 0) -> pd.DataFrame:
    return pd.read_csv(real_file(f"field/{name}"), index_col=time_column, parse_dates=True)


def bauchi() -> FieldPark:
    """Bauchi's weather and logged washes, with nothing that measures soiling."""
    park, days = FieldPark("bauchi"), table("bauchi/daily.csv")
    park.import_table(bauchi_weather(), "--wind-height", "10")
    park.log(days.index[days["washed"] > 0])
    return park


def bauchi_weather() -> pd.DataFrame:
    names = {
        "GHI_MEAN": "ghi",
        "Tamb_MEAN": "temp_air",
        "RH_MEAN": "relative_humidity",
        "WS_MEAN": "wind_speed",
        "Precipitation_SUM": "precipitation",
    }
    return table("bauchi/hourly.csv")[list(names)].rename(columns=names).clip(lower=0)


def clean_meter(name: str) -> pd.DataFrame:
    """A real meter with little dust, scaled to 1 MW: "eugene", "las_vegas" or a Madrid array."""
    if name == "eugene":
        rows = table("eugene/module.csv")
        rows = rows.assign(ac_power=rows["power"] / rows["soiling_derate"]).where(
            lambda t: t > -999
        )
        rows = rows.rename(columns={"irradiance": "poa_global", "mod_temp": "temp_module"})
    elif name == "las_vegas":
        rows = pd.concat([table(f"las_vegas/{year}.csv", 1) for year in (2012, 2013, 2014)])
        rows = rows.rename(columns={"poa_irradiance": "poa_global", "module_temp": "temp_module"})
    else:
        rows = table("madrid/arrays.csv.gz").query("plot == @name")
    rows = rows[["ac_power", "poa_global", "temp_module"]].dropna(subset="ac_power")
    return rows.assign(ac_power=900 * rows["ac_power"].clip(0) / rows["ac_power"].quantile(0.995))


def site_of(meter: str) -> str:
    return meter if meter in PLACES else "madrid"


def dimmed(meter: pd.DataFrame, ratio: pd.Series) -> pd.DataFrame:
    """The meter on the days of `ratio`, and times it."""
    daily = ratio.reindex(meter.index.normalize()).to_numpy()
    return meter.assign(ac_power=meter["ac_power"] * daily).dropna(subset="ac_power")


def santos() -> FieldPark:
    """The 1.3 kW plant scaled to 1.3 MW, by reading its watts as kilowatts."""
    park, rows = FieldPark("santos", dc_kw=1300), table("santos/plant.csv")
    names = {"Power(W)": "ac_power", "Radiacao (W/m2)": "poa_global", "temp": "temp_air"}
    names |= {rows.columns[13]: "pm10", rows.columns[14]: "pm2_5"}
    park.import_table(rows[list(names)].rename(columns=names))
    park.import_file("santos/rain_daily.csv")
    return park


def san_diego() -> FieldPark:
    park = FieldPark("san_diego", table("san_diego/arrays.csv.gz")["plot"].unique(), 100)
    park.import_file("san_diego/arrays.csv.gz")
    park.import_file("san_diego/rain_daily.csv")
    return park


def taichung() -> FieldPark:
    """Its times mark the end of each hour, and its two columns' clocks are left as they are."""
    park, hour = FieldPark("taichung", dc_kw=2000), pd.Timedelta(hours=1)
    plant = table("taichung/plant.csv").set_axis(["ac_power", "poa_global"], axis=1)
    names = {"Precp": "precipitation", "Temperature": "temp_air", "RH": "relative_humidity"}
    weather = table("taichung/weather.csv")[list(names)].rename(columns=names)
    park.import_table(plant.shift(freq=-hour))
    park.import_table(weather.apply(pd.to_numeric, errors="coerce").shift(freq=-hour))
    return park


def hebei(number: str) -> FieldPark:
    """With its sensor given as `poa_global`."""
    park, rows = FieldPark(f"hebei_{number}", dc_kw=20_000), table(f"hebei/station{number}.csv")
    names = {
        "lmd_totalirrad": "poa_global",
        "lmd_temperature": "temp_air",
        "lmd_windspeed": "wind_speed",
    }
    measured = rows[list(names)].rename(columns=names).assign(ac_power=1000 * rows["power"])
    park.import_table(measured, "--timezone", "UTC")
    return park


def own_rain(meter: str) -> pd.DataFrame:
    """The daily rain at a clean meter's site, and at Madrid its PM10."""
    if meter == "eugene":
        return table("eugene/module.csv")[["precipitation"]].clip(0).resample("D").max()
    return table("las_vegas/rain_daily.csv" if meter == "las_vegas" else "madrid/weather_daily.csv")


def real_plant(meter: str) -> FieldPark:
    """A clean meter as it was, under its own rain."""
    park, rows = FieldPark(site_of(meter)), clean_meter(meter)
    park.import_table(dimmed(rows, eugene_ratio().fillna(1)) if meter == "eugene" else rows)
    park.import_table(own_rain(meter))
    return park


def eugene_ratio() -> pd.Series:
    return table("eugene/module.csv")["soiling_derate"].resample("D").mean()
