"""What a park file may say. Forms and the API are checked against the same models."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, Self, TypeVar, get_args
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from dustline.errors import InputError

Amount = Annotated[float, Field(ge=0, le=1e15)]
Size = Annotated[float, Field(gt=0, le=1e9)]
Name = Annotated[str, Field(min_length=1, max_length=120, pattern=r"^[^\x00-\x1f]*$")]
Day = Annotated[date, Field(ge=date(1970, 1, 1), le=date(2200, 1, 1))]
Month = Annotated[int, Field(ge=1, le=12)]
MonthlyTariffs = Annotated[list[Amount], Field(min_length=12, max_length=12)]
TimeOfDay = dict[str, Annotated[float, Field(ge=0, le=1000)]]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

_timezones = cache(available_timezones)


class Section(BaseModel):
    """A misspelt key is refused: ignored, it would silently drop a limit."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True
    )


def hourly_factors(time_of_day: TimeOfDay | None) -> tuple[float, ...]:
    """A factor for each hour from midnight. `{"17-22": 1.5}` sets the hours from 17:00 to 22:00."""
    if not time_of_day:
        return (1.0,) * 24
    factors: dict[int, float] = {}
    for span, factor in time_of_day.items():
        found = re.fullmatch(r"([0-9]{1,2})(?::00)? ?[-–] ?([0-9]{1,2})(?::00)?", span)
        first, end = map(int, found.groups()) if found else (0, 0)
        if first == end or first > 23 or end > 24:
            raise ValueError(f"{span!r} is not a span of whole hours, such as '17-22'")
        for hour in range(first, end if end > first else end + 24):
            if hour % 24 in factors:
                raise ValueError(f"{span!r} overlaps another span")
            factors[hour % 24] = factor
    return tuple(factors.get(hour, 1.0) for hour in range(24))


def _with_valid_spans(time_of_day: TimeOfDay) -> TimeOfDay:
    hourly_factors(time_of_day)
    return time_of_day


class TariffChange(Section):
    """A whole tariff that holds from `since`: for the park, or only for the `plots` named."""

    since: Day
    tariff_per_kwh: Amount | None = None
    monthly_tariffs: MonthlyTariffs | None = None
    time_of_day: Annotated[TimeOfDay, AfterValidator(_with_valid_spans)] | None = None
    plots: list[Name] | None = None

    @model_validator(mode="after")
    def _states_a_tariff(self) -> Self:
        if self.tariff_per_kwh is None and self.monthly_tariffs is None:
            raise ValueError("give tariff_per_kwh or monthly_tariffs")
        return self


class ExportLimit(Section):
    """The most that the park may export from `since`. Without `kw`, an earlier limit ends."""

    since: Day
    kw: Amount | None = None


class PlotAttributes(Section):
    """What a plot may state about itself. Whatever it leaves out comes from the park."""

    dc_kw: Size | None = None
    ac_kw: Size | None = None
    tilt: Annotated[float, Field(ge=0, le=90)] | None = None
    azimuth: Annotated[float, Field(ge=0, le=360)] | None = None
    mount: Literal["fixed", "tracker"] | None = None
    stow_tilt: Annotated[float, Field(ge=0, le=90)] | None = None
    module: Name | None = None
    inverter: Name | None = None
    tariff_per_kwh: Amount | None = None
    monthly_tariffs: MonthlyTariffs | None = None
    commissioned: Day | None = None
    dc_losses: Annotated[float, Field(ge=0, le=0.5)] | None = None
    bifacial_gain: Annotated[float, Field(ge=0, le=0.5)] | None = None

    @field_validator("mount", mode="before")
    @classmethod
    def _usual_spellings(cls, mount: Any) -> Any:
        word = re.sub(r"[^a-z]", "", mount.lower()) if isinstance(mount, str) else ""
        if word.startswith(("singleaxis", "track", "hsat")):
            return "tracker"
        return "fixed" if word.startswith("fixed") else mount


class PlotDefaults(PlotAttributes):
    kw_per_ha: Size = 500


class WeatherConfig(Section):
    open_meteo: bool = False
    since: date | None = None


class SoilingConfig(Section):
    rate_percent_per_day: Annotated[float, Field(ge=0, le=5)] | None = None


class SatelliteConfig(Section):
    source: Literal["none", "earth-engine", "stac"] = "none"
    since: date | None = None
    single_dates: bool = True
    inset_m: Annotated[float, Field(ge=0, le=500)] = 20
    dbsi_threshold: Annotated[float, Field(ge=-2, le=2)] = 0.26
    hot_threshold_c: Annotated[float, Field(ge=-20, le=90)] = 40
    dry_months: list[Month] = [1, 2, 3, 4, 5]
    wet_months: list[Month] = [7, 8, 9]


class PlanningConfig(Section):
    horizon_days: Annotated[int, Field(ge=1, le=120)] = 30
    water_litres_per_day: Amount | None = None
    water_litres_per_month: Amount | None = None
    water_price_per_litre: Amount = 0
    budget_per_month: Amount | None = None
    working_days: Annotated[list[Weekday], Field(min_length=1)] = list(WEEKDAYS)
    blackout_dates: list[date] = []
    min_interval_days: Annotated[int, Field(ge=1, le=365)] = 1
    max_interval_days: Annotated[int, Field(ge=1, le=730)] | None = None
    no_work_rain_mm: Annotated[float, Field(gt=0, le=1000)] = 10
    current_cycle_days: Annotated[int, Field(ge=1, le=730)] = 14
    time_limit_s: Annotated[float, Field(gt=0, le=1800)] = 30

    @field_validator("working_days", mode="before")
    @classmethod
    def _short_names(cls, days: Any) -> Any:
        if not isinstance(days, list):
            return days
        return [day.strip().lower()[:3] if isinstance(day, str) else day for day in days]

    @model_validator(mode="after")
    def _intervals_agree(self) -> Self:
        if self.max_interval_days is not None and self.max_interval_days < self.min_interval_days:
            raise ValueError("max_interval_days is shorter than min_interval_days")
        return self


class CleaningMethod(Section):
    name: Name
    cost_per_mw: Amount
    water_litres_per_mw: Amount = 0
    mw_per_day: Size
    effectiveness: Annotated[float, Field(gt=0, le=1)] = 1.0
    plots: list[Name] | None = None
    call_out_cost: Amount = 0
    wear_per_pass: Annotated[float, Field(ge=0, le=0.1)] = 0
    wet: bool | None = None
    routine_days: Annotated[int, Field(ge=1, le=365)] | None = None
    routine_since: Day | None = None
    included_per_month: Annotated[int, Field(ge=0, le=31)] = 0

    @property
    def is_wet(self) -> bool:
        return self.water_litres_per_mw > 0 if self.wet is None else self.wet


class ParkConfig(Section):
    slug: Annotated[str, Field(max_length=60)]
    name: Name
    timezone: str
    currency: Annotated[str, Field(pattern=r"^[A-Za-z]{3}$")]
    tariff_per_kwh: Amount
    monthly_tariffs: MonthlyTariffs | None = None
    time_of_day: Annotated[TimeOfDay, AfterValidator(_with_valid_spans)] | None = None
    tariff_changes: list[TariffChange] = []
    curtailment_paid: bool = False
    export_limits: list[ExportLimit] = []
    plot_defaults: PlotDefaults = PlotDefaults()
    soiling: SoilingConfig = SoilingConfig()
    weather: WeatherConfig = WeatherConfig()
    satellite: SatelliteConfig = SatelliteConfig()
    planning: PlanningConfig = PlanningConfig()
    cleaning_methods: list[CleaningMethod] = []

    @field_validator("slug")
    @classmethod
    def _fits_an_address(cls, slug: str) -> str:
        if not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", slug):
            raise ValueError("use lower-case letters, digits and hyphens, as in 'thar-2'")
        return slug

    @field_validator("currency")
    @classmethod
    def _in_capitals(cls, currency: str) -> str:
        return currency.upper()

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, timezone: str) -> str:
        if timezone not in _timezones():
            example = [*get_close_matches(timezone, _timezones(), 1), "Asia/Kolkata"][0]
            raise ValueError(f"unknown time zone; use a name such as {example!r}")
        return timezone

    @model_validator(mode="after")
    def _methods_differ(self) -> Self:
        names = [method.name for method in self.cleaning_methods]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two cleaning methods are named {name!r}")
        return self

    @model_validator(mode="after")
    def _dates_differ(self) -> Self:
        tariffs = [(one.since, plot) for one in self.tariff_changes for plot in one.plots or [""]]
        limits = [(one.since, "") for one in self.export_limits]
        for what, starts in (("tariffs", tariffs), ("export limits", limits)):
            for (since, plot), count in Counter(starts).items():
                if count > 1:
                    raise ValueError(f"two {what}{plot and f' of {plot}'} begin on {since}")
        return self

    def method(self, name: str | None) -> CleaningMethod | None:
        return next((method for method in self.cleaning_methods if method.name == name), None)


S = TypeVar("S", bound=BaseModel)


def checked(section: type[S], values: Mapping[str, Any], *, what: str) -> S:
    """`values` as a `section`, or an InputError that names each key at fault in `what`."""
    try:
        return section.model_validate(values)
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors())
        raise InputError(f"{what}: {problems}.") from None


def _describe(problem: Mapping[str, Any]) -> str:
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in problem["loc"])
    if problem["type"] == "missing":
        return f"{key} is missing"
    if problem["type"] == "extra_forbidden":
        return f"{key} is not a known setting"
    reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return f"{key} = {problem['input']!r:.60}: {reason}" if key else reason
