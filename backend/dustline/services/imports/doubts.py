"""Plots that can be stored as they are, but are probably not what their file meant."""

from zoneinfo import ZoneInfo

from dustline.readers.questions import listed
from dustline.store.base import now
from dustline.store.parks import Park, Plot

# Western China's clocks are three hours ahead of the sun.
_MOST_HOURS_FROM_THE_SUN = 3.3
# Modules laid edge to edge give about 2,200 kW a hectare, and sparse trackers about 300.
_KW_PER_HA = (10, 4_000)


def about_plots(park: Park, plots: list[Plot]) -> list[str]:
    clock = now().astimezone(ZoneInfo(park.timezone)).utcoffset()
    ahead = clock.total_seconds() / 3600 if clock else None
    doubts: dict[str, list[str]] = {}
    for plot in plots:
        for doubt in _doubts(park, plot, ahead):
            doubts.setdefault(doubt, []).append(plot.name)
    return [f"{doubt}: {listed(names, 4)}." for doubt, names in doubts.items()]


def _doubts(park: Park, plot: Plot, hours_ahead: float | None) -> list[str]:
    spec = plot.spec(park.config)
    from_the_sun = abs((hours_ahead - plot.longitude / 15 + 12) % 24 - 12) if hours_ahead else 0
    from_the_pole = abs((spec.azimuth - (0 if plot.latitude > 0 else 180) + 180) % 360 - 180)
    is_steep = spec.mount == "fixed" and spec.tilt > 10 and abs(plot.latitude) > 15
    tests = {
        f"Far from the time zone {park.timezone}, as when latitude and longitude are swapped": (
            from_the_sun > _MOST_HOURS_FROM_THE_SUN
        ),
        "Facing away from the sun (an azimuth of 0 is north, and 180 south)": (
            is_steep and from_the_pole < 45
        ),
        "With a DC capacity that does not fit the area (dc_kw is in kW)": (
            not _KW_PER_HA[0] * plot.area_ha < spec.dc_kw < _KW_PER_HA[1] * plot.area_ha
        ),
        "With an AC limit far below the DC capacity (ac_kw is in kW)": (
            spec.ac_kw is not None and spec.ac_kw < spec.dc_kw / 3
        ),
    }
    return [doubt for doubt, applies in tests.items() if applies]
