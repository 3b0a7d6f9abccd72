"""`simulate`, `import open-meteo` and `export forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from dustline.cli.app import app, exports, imports
from dustline.cli.file_options import DateOrder, Decimal, Maps, Sheet, choices_of, read_file
from dustline.cli.terminal import ParkSlug, open_park, print_csv, say
from dustline.errors import InputError


@app.command()
def simulate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Weather, at any time step.")],
    tilt: Annotated[float, typer.Option(metavar="DEG", help="From horizontal, 0 to 90.")],
    azimuth: Annotated[float, typer.Option(metavar="DEG", help="East of north.")] = 180,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Of times that name none.")] = "UTC",
    wind_height: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="Of the wind sensor. Default: module height."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter, such as k=2. Repeatable."),
    ] = None,
    maps: Maps = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Run the dust model on a weather file, and print each hour's dust and soiling ratio.

    A row's time is the start of its hour; its values are those at the hour's end, for light at
    normal incidence. No database is used.
    """
    from dustline.physics import Parameters
    from dustline.services.weather.simulation import simulate_file

    parameters = Parameters().changed(dict(map(_setting, settings or [])))
    choices = choices_of(maps, date_order=date_order, decimal=decimal, sheet=sheet)
    options = choices.for_reader(timezone)
    table, notes = simulate_file(read_file(file), options, tilt, azimuth, wind_height, parameters)
    for note in notes:
        say(note)
    rows = ((time.isoformat(), f"{a:.7g}", f"{b:.8g}") for time, a, b in table.itertuples())
    print_csv(["time", *table.columns], rows)


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(f"--set takes NAME=VALUE, such as k=2, not {text!r}.") from None


@imports.command("open-meteo")
def import_open_meteo(slug: ParkSlug) -> None:
    """Fetch weather history and a forecast now, for a park that has turned Open-Meteo on."""
    from dustline.services.weather.pull import pull
    from dustline.sources.open_meteo import ATTRIBUTION

    with open_park(slug) as (db, park):
        say("\n".join([*pull(db, park, lambda _, message: say(message)), ATTRIBUTION]))


@exports.command("forecast")
def export_forecast(slug: ParkSlug) -> None:
    """A row per day: the park's generation and soiling, without and with the plan."""
    from dustline.services.plans import forecast_views

    with open_park(slug) as (db, park):
        rows = forecast_views.required(db, park).rows()
        print_csv(list(rows[0]), (list(row.values()) for row in rows))
