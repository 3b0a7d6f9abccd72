"""What each provider's files mean without saying so in their columns. A provider is one row."""

from dataclasses import dataclass, field

from dustline.readers.tables.stamps import DateOrder

SUNLIGHT = ("ghi", "dni", "dhi", "poa_global")
US_OR_METRIC = frozenset({"precipitation", "temp_air", "wind_speed"})

_METRIC = {"wind_speed": "m/s", "temp_air": "°C", **dict.fromkeys(SUNLIGHT, "W/m²")}
_NUMBER = r"([-+]?\d{1,6}(?:[.,]\d+)?)"
_PLACE = rf"(?is)latitude[^\d\n+-]*{_NUMBER}.{{0,200}}?longitude[^\d\n+-]*{_NUMBER}"


@dataclass(frozen=True)
class Provider:
    """Patterns are regular expressions. The title is the container's name and the rows above the
    data, where a row of names with values under it also gives lines of "name=value".
    """

    name: str = ""
    title: str = ""
    """What the title must hold."""
    columns: tuple[str, ...] = ()
    """Each must match a column's whole name."""
    place: str = _PLACE
    """Finds the latitude and longitude in the title."""
    offset: str = ""
    """Finds the clock's offset from UTC in the title, in units of `offset_seconds`."""
    offset_seconds: int = 3600
    utc: str = ""
    """Where the title holds this, times are in UTC."""
    solar_time: str = ""
    """Where the title holds this, times are those of the nearest 15° of longitude."""
    unit: str = ""
    """Finds the unit of the column {name} in the title."""
    inverter_row: int | None = None
    """The row of the title, counted from its end, that names each column's inverter."""
    statistic_row: int | None = None
    """Likewise the row that says whether a column is a mean, a maximum or a minimum."""
    date_order: DateOrder | None = None
    modelled: bool = False
    stamped_at_end: bool = False
    stamped_at_half_past: bool = False
    """Whether hourly rows timed at half past stand for the whole hour."""
    preceding: frozenset[str] = frozenset()
    """Quantities that cover the interval before their stamp, where the others do not."""
    length: tuple[str, int] | None = None
    """The column that gives each row's length, and the seconds in its unit."""
    default_units: dict[str, str] = field(default_factory=dict)
    """By quantity."""
    doubtful: frozenset[str] = frozenset()
    """Quantities that come in either of several units, without saying which."""
    meanings: dict[str, str] = field(default_factory=dict)
    """A column's whole name to "quantity[:unit]". Of two for one thing, the earlier is read."""
    note: str = ""


PROVIDERS = (
    Provider(
        "Campbell TOA5",
        title=r"(?m)^TOA5\b",
        stamped_at_end=True,
        statistic_row=-1,
        # The WindVector instruction writes speed, direction and its spread under the speed's unit.
        meanings={
            r"(?i).*wvc\W*1\W*": "wind_speed",
            r"(?i).*wvc\W*2\W*": "wind_direction:°",
            r"(?i).*wvc\W*\d\W*": "ignore",
        },
    ),
    Provider(
        "SMA",
        title=r"Version CSV\d",
        stamped_at_end=True,
        inverter_row=-4,
        meanings={
            r".*Metering\.TotWhOut\b(?!\.).*": "energy:counter",
            r".*GridMs\.TotW\b(?!\.).*": "ac_power",
            r".*DcMs\.Watt\b.*": "dc_power",
            r".*Env\.TotInsol\b.*": "poa_global",
            r".*Env\.TmpVal\b.*": "temp_air",
            r".*Mdul\.TmpVal\b.*": "temp_module",
            r".*[A-Z][a-z]\w+\.[A-Z][a-z]\w*[^:]*": "ignore",
        },
    ),
    Provider(
        "Huawei",
        title=r"\ASmartLogger CSV",
        preceding=frozenset({"energy"}),
        length=("Cycle Time", 60),
        meanings={
            "Pac": "ac_power:kW",
            "Eac": "energy:kWh:interval",
            "E-Day": "energy:kWh:counter",
            "E-Total": "energy:kWh:counter",
            r"Temp|[UI](pv|ac)\d+|cos|fac|Qac": "ignore",
        },
    ),
    Provider(
        title=r"\Ameteocontrol",
        length=("interval", 1),
        meanings={
            r"(meter M_AC_P|P_AC)( \(.*)?": "ac_power",
            r"P_DC( \(.*)?": "dc_power",
            r"P_DC\d+( \(.*)?": "dc_power",
            r"E_INT( \(.*)?": "energy:interval",
            r"E_DAY( \(.*)?": "energy:counter",
            r"(E_TOTAL|meter M_AC_E_EXP)( \(.*)?": "energy:counter",
            r"SRAD\d*( \(.*)?": "poa_global",
            r"E_AT\d*( \(.*)?": "temp_air",
            r"E_AH_REL\d*( \(.*)?": "relative_humidity",
            r"E_W_S\d*( \(.*)?": "wind_speed",
            r"E_W_D\d*( \(.*)?": "wind_direction",
            r"E_RF_DIF\d*( \(.*)?": "precipitation:interval",
            r"E_RF_ABS\d*( \(.*)?": "precipitation:counter",
            r"E_RF_I\d*( \(.*)?": "precipitation:mm/h",
            r"SR\d*( \(.*)?": "soiling_ratio:%",
            r"SLI\d*( \(.*)?": "soiling_ratio:% loss",
            r"PPC_P_SET_ABS( \(.*)?": "export_limit",
            r"PPC_P_SET_REL( \(.*)?": "export_limit:% of AC",
            r".*": "ignore",
        },
        default_units={
            **_METRIC,
            **dict.fromkeys(("ac_power", "dc_power", "export_limit"), "W"),
            **{"energy": "kWh", "precipitation": "mm", "relative_humidity": "%"},
            "wind_direction": "°",
        },
    ),
    Provider(
        "NASA POWER",
        title="NASA/POWER",
        utc=" in UTC",
        solar_time=" in LST",
        unit=r"(?mi)^{name}\s.*\(([^()]+)\)\s*$",
        modelled=True,
    ),
    Provider(
        "Open-Meteo",
        title=r"(?m)^utcoffsetseconds=-?\d",
        place=rf"(?m)^latitude={_NUMBER}\nlongitude={_NUMBER}",
        offset=rf"(?m)^utcoffsetseconds={_NUMBER}",
        offset_seconds=1,
        modelled=True,
        preceding=frozenset({"precipitation", *SUNLIGHT}),
        default_units={"wind_speed": "km/h"},
    ),
    Provider(
        "Solcast",
        columns=("(?i)period.?end", "(?i)period"),
        modelled=True,
        default_units=_METRIC,
        meanings={"(?i)precipitation.?rate": "precipitation:mm/h"},
    ),
    Provider(
        "OpenAQ",
        columns=(r"(?i)(date\.|datetime|period\.datetimeFrom\.)?utc", r"(?i)parameter(\.name)?"),
    ),
    Provider(
        "CPCB",
        title=r"(?i)CENTRAL POLLUTION CONTROL BOARD(?s:.*)\b\d\d-\d\d-\d{4}",
        date_order="day-first",
        default_units=_METRIC,
    ),
    Provider("CPCB", title="(?i)CENTRAL POLLUTION CONTROL BOARD", default_units=_METRIC),
    Provider(
        "CPCB", columns=(r"(?i)NOx\b.*", r"(?i)Ozone\b.*", r"(?i)PM2\.5\b.*"), default_units=_METRIC
    ),
    Provider(
        "PVGIS",
        columns=("T2m", "WS10m"),
        utc=r"\A",
        modelled=True,
        default_units=_METRIC,
        # P is the output of an imagined plant, not production.
        meanings={"P": "ignore", r"G\(h\)": "ghi", r"Gb\(n\)": "dni", r"Gd\(h\)": "dhi"},
    ),
    Provider(
        "NSRDB",
        title=r"(?m)^source=NSRDB",
        place=rf"(?m)^latitude={_NUMBER}\nlongitude={_NUMBER}",
        offset=rf"(?m)^timezone={_NUMBER}",
        modelled=True,
        stamped_at_half_past=True,
        default_units=_METRIC,
    ),
    Provider(
        "TMY3",
        columns=(r"ETRN\b.*",),
        place=rf"(?m)^\d{{6}} .* {_NUMBER} {_NUMBER} -?\d+ *$",
        offset=rf"(?m)^\d{{6}} .* {_NUMBER} \S+ \S+ -?\d+ *$",
        modelled=True,
    ),
    Provider(title=r"\AEPW", modelled=True),
    Provider(
        "CAMS",
        columns=("Observation period", "TOA"),
        utc=r"Universal time",
        modelled=True,
        default_units=dict.fromkeys(SUNLIGHT, "Wh/m²"),
        meanings={"BHI": "ignore"},
    ),
    Provider(
        "PVsyst",
        columns=("GlobInc|GlobHor|E_Grid", "date"),
        date_order="day-first",
        modelled=True,
        meanings={"EArray|EOutInv|GlobEff|BeamHor": "ignore"},
        default_units=_METRIC,
        note="PVsyst's output is simulated. Its power says nothing about a real plot's dust.",
    ),
    Provider(
        "Taiwan CWA",
        columns=(r"StnPres\b.*", r"GloblRad\b.*"),
        stamped_at_end=True,
        default_units={**_METRIC, "ghi": "MJ/m²"},
        meanings={r"PrecpHour\b.*|UVI": "ignore"},
    ),
    Provider(
        "NOAA", columns=("STATION", "DATE", "PRCP|HourlyPrecipitation"), doubtful=US_OR_METRIC
    ),
)
