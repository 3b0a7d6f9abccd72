"""EnergyPlus weather files (EPW), which have no header."""

import io

import pandas as pd

from dustline.errors import InputError
from dustline.readers.limits import check_text
from dustline.readers.tables.raw import RawTable

_KEPT = ("temp_air", "relative_humidity", "ghi", "dni", "dhi", "wind_direction", "wind_speed")
_TITLE_ROWS = 8


def is_epw(text: str) -> bool:
    return text.startswith("LOCATION,") and "\nDATA PERIODS," in text[:50_000]


def read_epw(text: str) -> RawTable:
    from pvlib import iotools

    check_text(text, ",")
    try:
        found, place = iotools.read_epw(io.StringIO(text))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(
            "The EPW file is damaged: its rows or its place cannot be read."
        ) from error
    if found.empty:
        raise InputError("The EPW file has no rows of data.")
    columns = {name: found[name].to_numpy() for name in _KEPT}
    columns["precipitation"] = found["liquid_precipitation_depth"].to_numpy()
    rows = range(_TITLE_ROWS + 1, _TITLE_ROWS + 1 + len(found))
    times = [time.isoformat() for time in found.index]
    frame = pd.DataFrame({"time": times, **columns}, rows).astype(object)
    title = f"latitude {place['latitude']} longitude {place['longitude']}"
    return RawTable(frame, "EPW", preamble=[[title]])
