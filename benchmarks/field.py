"""The estimate on measured soiling and real meters, through the real import and run.

python -m benchmarks.field [ROW ...] [--every DAYS] [--srr]

Errors are RMSE in points of soiling ratio. Bauchi's own noise, the scatter of its ratio on
the days after heavy rain, is added to every band in quadrature.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from benchmarks import field_parks as sites
from benchmarks import field_peers as peers
from benchmarks import soiling_peers
from benchmarks.field_parks import FieldPark, table
from benchmarks.report import target
from dustline.estimation.spread import P90

BLIND_FROM = ("2021-11-30", "2021-12-31", "2022-01-31", "2022-02-28", "2022-03-20", "2022-05-20")
# Each clean meter, and the day to which Bauchi's first is moved.
TRANSPLANTS = {
    "S11": "2013-03-01",
    "eugene": "2012-12-20",
    "las_vegas": "2012-01-01",
    "S12": "2013-09-20",
}
# These pairings had no part in choosing the model and its priors.
FRESH_TRANSPLANTS = {"S2": "2014-06-01", "S3": "2013-11-01", "las_vegas": "2013-12-30"}
DIRTY, CLEAN = ("MayerHall", "SDSC", "BioEngineering"), ("Birch", "PriceCenterB", "EBU2_A", "CSC")
ROBOT = '[[cleaning_methods]]\nname = "{}"\ncost_per_mw = 1\nmw_per_day = 99\neffectiveness = {}\n'


@dataclass(frozen=True)
class Options:
    every: int = 17
    """Days between the dates on which today's figure is judged."""
    srr: bool = False


def rmse(ratio: pd.Series, truth: pd.Series) -> float:
    return float(100 * np.sqrt(((ratio - truth) ** 2).mean()))


def held(result: pd.DataFrame, truth: pd.Series) -> pd.Series:
    """Whether each of Bauchi's ratios lies in the band, widened by the ratio's own noise."""
    days = table("bauchi/daily.csv")
    noise = P90 * days["soiling_ratio"][days["precipitation"].shift() > 10].std()
    rows = result.assign(truth=truth).dropna(subset="truth")
    middle = rows["soiling_ratio"]
    below, above = (np.hypot(rows[end] - middle, noise) for end in ("p10", "p90"))
    return rows["truth"].between(middle - below, middle + above)


def loss(result: pd.DataFrame, column: str = "soiling_ratio") -> float:
    """Percent, on the last day of a park of one plot."""
    return float(100 * (1 - result[column].iloc[-1]))


def bauchi_truth() -> tuple[pd.Series, pd.DatetimeIndex]:
    """The measured ratio without the days of washes, and those days."""
    days = table("bauchi/daily.csv")
    return days["soiling_ratio"][days["washed"] == 0].dropna(), days.index[days["washed"] > 0]


def report_band(what: str, within: pd.Series) -> None:
    target(f"{what}, band holds 70-90%", f"{within.mean():.0%}", met=0.7 <= within.mean() <= 0.9)


def imperial(options: Options) -> None:
    path = Path(pvlib.__file__).parent / "data" / "soiling_hsu_example_inputs.csv"
    hours = pd.read_csv(path, index_col=0, parse_dates=True)
    park = FieldPark("imperial")
    air = {
        "precipitation": hours["rain"],
        "pm2_5": 1e6 * hours["PM2_5"],
        "pm10": 1e6 * hours["PM10"],
    }
    park.import_table(pd.DataFrame(air))
    result = park.run(hours.index[-1])
    lost = 100 * result["lost_kwh"].sum() / result["clean_kwh"].sum()
    hsu = pvlib.soiling.hsu(hours["rain"], 2, 30, hours["PM2_5"], hours["PM10"])
    kimber = pvlib.soiling.kimber(hours["rain"])
    figure = f"{lost:.1f}%; HSU {100 - 100 * hsu.mean():.1f}%, Kimber {100 * kimber.mean():.1f}%"
    target("Imperial County, weather only, 2.5-8% a year", figure, met=2.5 <= lost <= 8)


def rainless(options: Options) -> None:
    rain, park = pd.Series(0.0, pd.date_range("2023", periods=8760, freq="h")), FieldPark("desert")
    park.import_table(rain.to_frame("precipitation"))
    result = park.run("2023-12-31")
    low, mean, high = 100 * (1 - result[["p90", "soiling_ratio", "p10"]].mean())
    hsu = 100 * (1 - peers.hsu(rain, pd.DatetimeIndex([]), 20).mean())
    figure = f"{mean:.1f}% ({low:.1f} to {high:.1f}), {loss(result):.1f}% by its end "
    figure += f"({loss(result, 'p90'):.1f} to {loss(result, 'p10'):.1f}); HSU {hsu:.1f}%"
    target("A rainless year, no higher than HSU", figure, met=mean <= hsu)
    target("Its band spans 3-39%", f"{low:.1f} to {high:.1f}", met=low <= 3 and high >= 39)


def bauchi_weather_only(options: Options) -> None:
    (truth, washes), rain = bauchi_truth(), sites.bauchi_weather()["precipitation"]
    result = sites.bauchi().run(truth.index[-1])
    ours = rmse(result["soiling_ratio"], truth)
    hsu, kimber = rmse(peers.hsu(rain, washes, 20), truth), rmse(peers.kimber(rain, washes), truth)
    figure = f"{ours:.2f}; HSU {hsu:.2f}, Kimber {kimber:.2f}"
    target("Bauchi, weather only, no worse than both", figure, met=ours <= min(hsu, kimber))
    report_band("Bauchi, weather only", held(result, truth))


def bauchi_blind(options: Options) -> None:
    (truth, washes), rain = bauchi_truth(), sites.bauchi_weather()["precipitation"]
    models = partial(peers.hsu, rain, washes, 20), partial(peers.kimber, rain, washes)
    errors, within = [], []
    for last in BLIND_FROM:
        park, later = sites.bauchi(), truth[truth.index > last]
        park.import_table(table("bauchi/daily.csv").loc[:last, ["soiling_ratio"]], "--plot", "A")
        result = park.run(truth.index[-1])
        ratios = [result["soiling_ratio"], *(peers.fitted(one, truth[:last]) for one in models)]
        errors.append([rmse(ratio, later) for ratio in ratios])
        within.append(held(result, later))
    ours, hsu, kimber = np.mean(errors, axis=0)
    figure = f"{ours:.2f} ({' '.join(f'{one[0]:.2f}' for one in errors)}); "
    figure += f"fitted HSU {hsu:.2f}, fitted Kimber {kimber:.2f}"
    target("Bauchi, measured and then blind, no worse than fitted HSU", figure, met=ours <= hsu)
    report_band("Bauchi, blind", pd.concat(within))


def bauchi_forecasts(options: Options) -> None:
    """Each forecast is told of the washes that were then done, and so is persistence."""
    (truth, washes), park, rows = bauchi_truth(), sites.bauchi(), []
    park.import_table(table("bauchi/daily.csv")[["soiling_ratio"]], "--plot", "A")
    for day in truth.index[20 : -30 : max(options.every // 2, 1)]:
        ahead = park.forecast(day, washes).assign(truth=truth)
        washed = ahead.index >= washes[washes > day].append(truth.index[-1:])[0]
        rows.append(ahead.assign(persistence=np.where(washed, 1, truth[day])))
    scored = pd.concat(rows, ignore_index=True)
    ours, plain = (rmse(scored[name], scored["truth"]) for name in ("soiling_ratio", "persistence"))
    figure = f"{ours:.2f} against {plain:.2f}, from {len(rows)} dates"
    target("Bauchi, 30-day forecasts, better than persistence", figure, met=ours < plain)
    report_band("Bauchi, forecasts", held(scored, scored["truth"]))


def transplant(
    meter: str, start: str, logged: bool, lit: bool = True
) -> tuple[FieldPark, pd.DataFrame, pd.DataFrame]:
    """A real meter times Bauchi's ratios, under Bauchi's rain: its park, its days and its rows."""
    days = table("bauchi/daily.csv")
    days = days.set_axis(pd.date_range(start, periods=len(days)))
    rows = sites.dimmed(sites.clean_meter(meter), days["soiling_ratio"].interpolate())
    park = FieldPark(sites.site_of(meter))
    park.import_table(rows if lit else rows[["ac_power"]])
    park.import_table(days[["precipitation"]])
    if logged:
        park.log(days.index[days["washed"] > 0])
    return park, days, rows


def today(options: Options, transplants: dict[str, str] = TRANSPLANTS) -> None:
    for logged, share in ((True, 0.7), (False, 1.0)):
        log, within = "logged" if logged else "not logged", []
        for meter, start in transplants.items():
            park, days, rows = transplant(meter, start, logged)
            truth = days["soiling_ratio"][days["washed"] == 0].dropna()[30 :: options.every]
            index = peers.daily_index(rows)
            ours = pd.concat(park.run(day).tail(1) for day in truth.index)
            median = truth.index.to_series().map(partial(peers.three_day_median, index["index"]))
            mine, plain = rmse(ours["soiling_ratio"], truth), rmse(median, truth)
            within.append(held(ours, truth))
            figure = f"{mine:.2f} against {plain:.2f}; band holds {within[-1].mean():.0%}"
            if options.srr and logged:
                profiles = soiling_peers.srr(index, days["precipitation"]).profiles
                errors = [rmse(pd.Series(one, index.index), truth) for one in profiles]
                figure += f"; SRR in hindsight {min(errors, default=np.nan):.2f}"
            what = (
                f"Today's figure, {meter}, washes {log}, at most {share:.0%} of the median's error"
            )
            target(what, figure, met=mine <= share * plain)
        report_band(f"Today's figure, washes {log}", pd.concat(within))


def today_afresh(options: Options) -> None:
    today(options, FRESH_TRANSPLANTS)


def bauchi_modules(options: Options) -> None:
    """Bauchi's soiled module as a meter and its clean one as the sensor, as the file has them."""
    (truth, washes), park = bauchi_truth(), FieldPark("bauchi")
    columns = {"poa_global": "ModA_MEAN", "ac_power": "ModB_MEAN:kW"}
    park.import_file("bauchi/hourly.csv", "--wind-height", "10", **columns)
    park.log(washes)
    truth = truth[30 :: options.every]
    ours = pd.concat(park.run(day).tail(1) for day in truth.index)
    figure = f"{rmse(ours['soiling_ratio'], truth):.2f}; band holds {held(ours, truth).mean():.0%}"
    print(f"        Today's figure from Bauchi's own modules: {figure}; findings {park.findings()}")


def findings_stay_put(options: Options) -> None:
    """Weekly runs through each real plant's last months: how many findings are withdrawn."""
    plants = {
        "2021-09-30": sites.santos(),
        "2017-12-31": sites.taichung(),
        "2019-06-13": sites.hebei("01"),
        "2019-06-10": sites.hebei("02"),
        "2014-01-20": sites.real_plant("eugene"),
    }
    years, final, withdrawn = 0.0, 0, 0
    for last, park in plants.items():
        before: list[tuple[str, str, str, float]] = []
        for day in pd.date_range(end=last, periods=12, freq="7D"):
            days, now = len(park.run(day)), park.findings()
            withdrawn += sum(not any(_alike(old, new) for new in now) for old in before)
            before = now
        years, final = years + days / 365, final + len(before)
    figure = f"{final} in {years:.1f} plant-years; {withdrawn} withdrawn in {11 * len(plants)} runs"
    print(f"        Findings: {figure}")


def _alike(old: tuple[str, str, str, float], new: tuple[str, str, str, float]) -> bool:
    return old[:2] == new[:2] and abs(pd.Timestamp(old[2]) - pd.Timestamp(new[2])).days <= 5


def today_in_a_park(options: Options) -> None:
    """Madrid's four arrays and a plot without a meter, with their one sensor and without it."""
    days, names = table("bauchi/daily.csv"), ["S2", "S3", "S11", "S12"]
    days = days.set_axis(pd.date_range("2014-03-01", periods=len(days)))
    truth = days["soiling_ratio"][days["washed"] == 0].dropna()[45 :: options.every]
    park = FieldPark("madrid", [*names, "unmetered"])
    for name in names:
        rows = sites.dimmed(sites.clean_meter(name), days["soiling_ratio"].interpolate())
        park.import_table(rows[["ac_power"]], "--plot", name)
    park.import_table(days[["precipitation"]])
    park.log(days.index[days["washed"] > 0], plots=[*names, "unmetered"])
    for sensor in ("without", "with"):
        if sensor == "with":
            park.import_table(rows[["poa_global", "temp_module"]])
        ours = pd.concat(park.run(day).loc[day] for day in truth.index)
        for metered, some in ours.groupby(ours["plot"].isin(names).to_numpy()):
            true = truth[some.index].reset_index(drop=True)
            some = some.reset_index()
            figure = (
                f"{rmse(some['soiling_ratio'], true):.2f}; band holds {held(some, true).mean():.0%}"
            )
            print(f"        A park {sensor} a sensor, {'' if metered else 'un'}metered: {figure}")


def today_without_a_sensor(options: Options) -> None:
    for meter in ("S11", "las_vegas"):
        park, days, _ = transplant(meter, TRANSPLANTS[meter], logged=True, lit=False)
        truth = days["soiling_ratio"][days["washed"] == 0].dropna()[45 :: 2 * options.every]
        ours = pd.concat(park.run(day).tail(1) for day in truth.index)
        figure = (
            f"{rmse(ours['soiling_ratio'], truth):.2f}; band holds {held(ours, truth).mean():.0%}"
        )
        print(f"        Today's figure, {meter} without its irradiance: {figure}")


def santos(options: Options) -> None:
    park = sites.santos()
    for day in ("2021-06-01", "2021-07-13"):
        lost = loss(park.run(day))
        target(f"Santos on {day}, within 3.5 of 10.5%", f"{lost:.1f}%", met=abs(lost - 10.5) <= 3.5)
    lost, washes = loss(park.run("2021-09-30")), len(park.washes())
    figure = f"{lost:.1f}% lost, {washes} planned; findings {park.findings()}"
    target("Santos on 2021-09-30 gets a wash", figure, met=washes > 0)


def san_diego(options: Options) -> None:
    park = sites.san_diego()
    lost = 100 * (1 - park.run("2018-01-07").loc["2018-01-07"].set_index("plot")["soiling_ratio"])
    met = lost[list(DIRTY)].min() >= 12 and lost[list(CLEAN)].max() <= 6
    figure = ", ".join(f"{name} {lost[name]:.1f}%" for name in (*DIRTY, "Hopkins", *CLEAN))
    target("San Diego, three at 12% or more and four at 6% or less", figure, met=met)
    print(f"        Findings: {park.findings()}")


def taichung(options: Options) -> None:
    park = sites.taichung()
    lost, named = loss(park.run("2017-12-31")), "1 hour" in park.said
    figure = f"{lost:.1f}%, offset {'named' if named else 'not named'}; findings {park.findings()}"
    target("Taichung as saved, under 4% and the offset named", figure, met=lost < 4 and named)


def hebei(options: Options) -> None:
    park = sites.hebei("01")
    result, asked = park.run("2019-06-13"), "horizontal" in park.said
    worst = 100 * (1 - result["soiling_ratio"].min())
    figure = f"{loss(result):.1f}% at the end, {worst:.1f}% at most, plane "
    figure += f"{'questioned' if asked else 'not questioned'}; findings {park.findings()}"
    target("Hebei 01, plane questioned and under 10%", figure, met=asked and loss(result) < 10)
    park = sites.hebei("02")
    result = park.run("2019-06-10")
    used, ratio = (result["production_age_days"] == 0).sum(), result["soiling_ratio"]
    figure = (
        f"{used} of {len(result)} days; up {100 * (ratio['2019-02-19'] - ratio['2019-02-11']):.0f} "
    )
    figure += f"points in February's 19% recovery; findings {park.findings()}"
    target("Hebei 02 keeps most of its days", figure, met=used > 0.6 * len(result))


def clean_plants(options: Options) -> None:
    for meter in ("S11", "eugene", "S2", "S3", "S12", "las_vegas"):
        park, days = sites.real_plant(meter), sites.clean_meter(meter).index.normalize().unique()
        dates = days[45 :: (2 if meter == "eugene" else 5) * options.every]
        if meter == "eugene":
            dates = dates[sites.eugene_ratio()[dates] > 0.99]
        losses, washes = zip(
            *((loss(park.run(day)), bool(park.washes())) for day in dates), strict=True
        )
        result = park.run(days[-1])
        figure = f"a wash on {sum(washes)} of {len(dates)} dates; loss {np.mean(losses):.1f}% "
        figure += f"on average, {max(losses):.1f}% at most; findings {park.findings()}"
        if meter == "eugene":
            figure += f"; in hindsight {rmse(result['soiling_ratio'], sites.eugene_ratio()):.2f}"
        if meter in ("S11", "eugene"):
            target(f"No wash for {meter}", figure, met=not any(washes))
        else:
            print(f"        {meter}, whose truth is unknown: {figure}")


def robots(options: Options) -> None:
    """Simulated dust on Madrid's real meters. The second plot's robot stands for the last month."""
    days, names = pd.date_range("2014-04-01", periods=140), {"A": "S11", "B": "S2", "C": "S3"}
    park, truth = FieldPark("madrid", names, settings=ROBOT.format("robot", 0.9)), {}
    for plot, meter in names.items():
        stalled = (np.arange(len(days)) - 109).clip(0) * (plot == "B")
        truth[plot] = pd.Series((1 - 0.0004 * np.arange(len(days))) * (1 - 0.0026 * stalled), days)
        rows = sites.dimmed(sites.clean_meter(meter), truth[plot])
        park.import_table(rows if plot == "A" else rows[["ac_power"]], "--plot", plot)
    park.import_table(pd.DataFrame({"precipitation": 0.0}, days))
    park.log(days, "robot", names)
    lost = 100 * (1 - park.run(days[-1]).loc[days[-1]].set_index("plot")["soiling_ratio"])
    true = pd.Series({plot: 100 * (1 - ratio.iloc[-1]) for plot, ratio in truth.items()})
    found = [one[:2] for one in park.findings()]
    figure = ", ".join(f"{lost[plot]:.1f}% for {true[plot]:.1f}" for plot in names)
    met = (lost - true).abs().max() <= 2 and found == [("B", "stall")]
    target("Robots' film within 2, and the stall named", f"{figure}; {park.findings()}", met=met)


def late_dust(options: Options) -> None:
    """Madrid's S11, clean for over a year, then loses 0.3% a day through whatever rain falls."""
    for season, last in (("dry", "2014-09-05"), ("wet", "2014-11-30")):
        rows, park = sites.clean_meter("S11"), FieldPark("madrid")
        days = pd.date_range("2013-03-01", last)
        truth = pd.Series(1 - 0.003 * (days - days[-61]).days.to_numpy().clip(0), days)
        park.import_table(sites.dimmed(rows, truth))
        park.import_table(sites.own_rain("S11"))
        errors = [loss(park.run(day)) - 100 * (1 - truth[day]) for day in days[-41::20]]
        figure = ", ".join(f"{error:+.1f}" for error in errors) + f"; findings {park.findings()}"
        print(f"        A slow loss in {season} months, error after 20, 40 and 60 days: {figure}")


def untidy_records(options: Options) -> None:
    """The first transplant with each wash logged a day late, and with a fifth more modules."""
    for fault in ("misdated washes", "added modules"):
        _, days, rows = transplant("S11", TRANSPLANTS["S11"], logged=False)
        park, washes = FieldPark("madrid"), days.index[days["washed"] > 0]
        if fault == "added modules":
            rows.loc["2013-05-02":, "ac_power"] *= 1.2
        park.import_table(rows)
        park.import_table(days[["precipitation"]])
        park.log(washes + pd.Timedelta(days=int(fault == "misdated washes")))
        truth = days["soiling_ratio"][days["washed"] == 0]
        error = rmse(park.run(days.index[-1])["soiling_ratio"], truth)
        print(f"        With {fault}, in hindsight: {error:.2f}; findings {park.findings()}")


def brushed_pair(options: Options) -> None:
    """A simulated pair under Bauchi's light: 0.3% a day, of which a weekly brush removes 35%."""
    days, depth = pd.date_range("2021-11-01", periods=140), [0.0]
    for day in range(1, len(days)):
        depth.append(depth[-1] * (0.65 if day % 7 == 0 else 1) + 0.003)
    truth, light = pd.Series(np.exp(-np.array(depth)), days), sites.bauchi_weather()["ghi"] / 110
    noise = np.random.default_rng(0).normal(1, 0.003, len(days))
    pair = sites.dimmed(light.to_frame("ac_power"), truth * noise).set_axis(["current"], axis=1)
    park = FieldPark("bauchi", settings=ROBOT.format("brush", 0.35))
    park.import_table(pair.assign(reference_current=light), "--plot", "A")
    park.log(days[7::7], "brush")
    lost, true = loss(park.run(days[-1])), 100 * (1 - truth.iloc[-1])
    target("A brushed pair within 2", f"{lost:.1f}% for {true:.1f}", met=abs(lost - true) <= 2)


def faulty_sensor(options: Options) -> None:
    """For ten dusty days the irradiance sensor reads 8% low."""
    _, days, rows = transplant("S11", "2013-03-01", logged=False)
    park, spell = FieldPark("madrid"), slice("2013-05-22", "2013-05-31")
    rows.loc[spell, "poa_global"] *= 0.92
    park.import_table(rows)
    park.import_table(days[["precipitation"]])
    park.log(days.index[days["washed"] > 0])
    error = rmse(park.run("2013-06-08")["soiling_ratio"][spell], days["soiling_ratio"])
    kinds = [one[1] for one in park.findings()]
    figure = f"{error:.2f} on those days; findings {park.findings()}"
    target("Ten days of a faulty sensor are named as such", figure, met=kinds == ["sensor"])


ROWS: dict[str, Callable[[Options], None]] = {
    row.__name__: row
    for row in (
        *(imperial, rainless, bauchi_weather_only, bauchi_blind, bauchi_forecasts, today),
        *(santos, san_diego, taichung, hebei, clean_plants, robots, brushed_pair, faulty_sensor),
        *(today_without_a_sensor, late_dust, untidy_records, today_in_a_park),
        *(today_afresh, bauchi_modules, findings_stay_put),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--every", type=int, default=Options.every, metavar="DAYS")
    parser.add_argument("--srr", action="store_true", help="also run RdTools, which is slow")
    given = parser.parse_args()
    with sites.scratch_installation():
        for name in given.rows or ROWS:
            ROWS[name](Options(given.every, given.srr))


if __name__ == "__main__":
    main()
