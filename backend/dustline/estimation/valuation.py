"""What dust costs: the energy that could have been sold, hour by hour, at that hour's price."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.estimation.daily import DailyModel
from dustline.estimation.outlook import RATIO_KNOTS, Array, Outlook
from dustline.intervals import Intervals
from dustline.tariffs import Tariff

PATTERN_DAYS = 14
"""Days of limits and prices that the future is taken to repeat: two whole weeks."""
PATTERN_EXPIRES_DAYS = 31
"""A series that ended longer ago says nothing of the future. Monthly imports are in time."""
# Bounds the hourly arrays to some tens of megabytes.
_PLOT_DAYS_AT_A_TIME = 30_000


@dataclass(frozen=True, eq=False)
class Market:
    """What a park may sell, and for how much. Limits are in kW; a gap in one means no limit."""

    tariffs: Sequence[Sequence[Tariff]]
    """For each plot, oldest first."""
    price: Intervals = field(default_factory=Intervals.empty)
    """Per kWh. Where it has a value, it replaces a tariff that is not a plot's own."""
    park_limit: Intervals = field(default_factory=Intervals.empty)
    plot_limits: Mapping[int, Intervals] = field(default_factory=dict)
    """By the plot's position."""
    stated_limit: Intervals = field(default_factory=Intervals.empty)
    """A standing limit on the park. Unlike the series, it is known for days to come."""

    @property
    def series(self) -> list[Intervals]:
        return [
            one for one in (self.price, self.park_limit, *self.plot_limits.values()) if len(one)
        ]


class Loss(NamedTuple):
    """(plots, days)"""

    kwh: Array
    money: Array


class _Rates(NamedTuple):
    """Tariffs on some days: `table[which[plot, day], hour of the day]` is money per kWh."""

    table: Array
    is_own: NDArray[np.bool_]
    which: NDArray[np.intp]


class Valuation:
    """A daily model's energy in money.

    Power is constant within an hour, and a day's soiling ratio holds for all its hours. Series
    that change within the hour are read every quarter of an hour. At a negative price nothing is
    worth selling, so dust costs nothing.

    Parameters
    ----------
    model : the park's plots under its weather.
    market : its tariffs, prices and unpaid export limits.
    in_service : (plots, days) of bool, by default all true. Other days make and lose nothing.
    """

    def __init__(
        self, model: DailyModel, market: Market, in_service: NDArray[np.bool_] | None = None
    ) -> None:
        self.model, self.market = model, market
        self._in_service = np.ones(model.shape, bool) if in_service is None else in_service
        varies = any(len(set(one.hourly_factors)) > 1 for own in market.tariffs for one in own)
        self._by_hour = bool(varies or market.series or len(market.stated_limit))
        edges = model.weather.edges
        bounds = (times for one in market.series for times in (one.start, one.end))
        self._steps = 4 if any(((times - edges[0]) % 3600).any() for times in bounds) else 1
        within = (np.arange(self._steps) + 0.5) * 3600 / self._steps
        self._moments = self._stepped(model.by_slot(edges[:-1])) + np.tile(within, model.slots)
        self._hour = self._stepped(model.by_slot(model.weather.hours.index.hour.to_numpy()))

    @cached_property
    def clean_kwh(self) -> Array:
        """(plots, days): AC energy without dust, after clipping but before any export limit."""
        return self.model.clean_kwh * self._in_service

    @cached_property
    def curtailed_kwh(self) -> Array:
        """(plots, days): the part of `clean_kwh` that lies above the export limits."""
        curtailed, market = np.zeros(self.model.shape), self.market
        if len(market.park_limit) or len(market.stated_limit) or market.plot_limits:
            for days in self._chunks():
                whole = self._power(1.0, days) * self._in_service[:, days, None]
                allowed = np.minimum(whole, self._plot_limits(days))
                allowed *= _share_allowed(allowed.sum(axis=0), self._park_limit(days))
                curtailed[:, days] = (whole - allowed).sum(axis=-1) / self._steps
        return curtailed

    def losses(self, *ratios: Array) -> list[Loss]:
        """What each of the soiling `ratios`, as (plots, days), takes from what could be sold.

        Under a limit on the whole park, only the park's loss is defined. It is shared among the
        plots in proportion to what each would have lost without that limit.
        """
        rates = self._rates(self.model.dates)
        if not self._by_hour:
            lost = [
                (self.model.clean_kwh - self.model.energy_at(ratio)).clip(0) * self._in_service
                for ratio in ratios
            ]
            return [Loss(kwh, kwh * rates.table[rates.which, 0]) for kwh in lost]
        results = [Loss(*np.zeros((2, *self.model.shape))) for _ in ratios]
        for days in self._chunks():
            ceiling = np.where(self._in_service[:, days, None], self._plot_limits(days), 0)
            clean = np.minimum(self._power(1.0, days), ceiling)
            excess = (clean.sum(axis=0) - self._park_limit(days)).clip(0)
            prices = self._prices(rates, days)
            for ratio, result in zip(ratios, results, strict=True):
                short = (clean - self._power(ratio[:, days].clip(0, 1), days)).clip(0)
                short *= 1 - _share_allowed(short.sum(axis=0), excess)
                result.kwh[:, days] = short.sum(axis=-1) / self._steps
                result.money[:, days] = (short * prices).sum(axis=-1) / self._steps
        return results

    def revenue(self, first: date) -> Array:
        """(plots, days from `first`, knots): money earned at each of `RATIO_KNOTS`.

        A planner weighs each plot alone, so a limit on the whole park is shared out by the plots'
        clean power. That is exact when they are equally dirty.
        """
        start, rates = self._index(first), self._rates(self.model.dates)
        if not self._by_hour:
            table = self.model.energy_kwh * rates.table[rates.which, :1]
            return (table * self._in_service[..., None])[:, start:]
        table = np.zeros((*self.model.shape, len(RATIO_KNOTS)))
        for days in self._chunks(start):
            ceiling = self._ceiling(days, self._in_service[:, days], self._park_limit(days))
            prices = self._prices(rates, days) * self._in_service[:, days, None]
            for knot, ratio in enumerate(RATIO_KNOTS):
                sold = np.minimum(self._power(ratio, days), ceiling)
                table[:, days, knot] = (sold * prices).sum(axis=-1) / self._steps
        return table[:, start:]

    def priced(self, outlook: Outlook, selling: NDArray[np.bool_] | None = None) -> Outlook:
        """The outlook with its `revenue`, from nothing later than the day before its start.

        Each day has its own tariff and stated limit. The shape of its sunlight, and its limits
        and prices from series, are those of the last `PATTERN_DAYS`. `selling` marks the plots
        that share the park's limit: by default, those in service on the last known day.
        """
        energy = outlook.energy_kwh
        dates = pd.date_range(outlook.start, periods=energy.shape[1])
        rates = self._rates(dates)
        if not self._by_hour:
            return replace(outlook, revenue=energy * rates.table[rates.which, :1])
        known = min(self._index(outlook.start), len(self.model.dates))
        selling = self._in_service[:, known - 1] if selling is None else selling
        noons = (dates + pd.Timedelta(hours=12)).tz_localize(self.model.weather.site.timezone)
        stated = _read(self.market.stated_limit, noons.as_unit("s").asi8, np.inf)
        worth = np.empty((*energy.shape[:2], len(RATIO_KNOTS) - 1))
        for limit in np.unique(stated):
            under = stated == limit
            some = rates._replace(which=rates.which[:, under])
            worth[:, under] = self._worth_per_kwh(self._pattern(known), some, selling, limit)
        revenue = np.cumsum(np.diff(energy) * worth, axis=-1)
        return replace(outlook, revenue=np.pad(revenue, ((0, 0), (0, 0), (1, 0))))

    def _pattern(self, known_days: int) -> slice:
        """The latest days that the series reach, so that a late import does not thin them out."""
        market, end = self.market, known_days
        for one in (market.price, market.park_limit, *market.plot_limits.values()):
            ended = one.end[one.start < self._moments[known_days - 1].max()]
            if len(ended):
                reach = int(np.searchsorted(self._moments[:, 0], ended[-1]))
                if reach > max(known_days - PATTERN_EXPIRES_DAYS, 0):
                    end = min(end, reach)
        return slice(max(end - PATTERN_DAYS, 0), end)

    def _worth_per_kwh(
        self, pattern: slice, rates: _Rates, selling: NDArray[np.bool_], stated_limit: float
    ) -> Array:
        """(plots, days of `rates`, knots − 1): what a kWh made between two knots earns."""
        moments = self._moments[pattern]
        limit = np.minimum(_read(self.market.park_limit, moments, np.inf), stated_limit)
        ceiling = self._ceiling(pattern, selling[:, None], limit)
        power = np.stack([self._power(ratio, pattern) for ratio in RATIO_KNOTS], axis=1)
        made = np.diff(power.sum(axis=(2, 3)))[:, None]
        sold = np.diff(np.minimum(power, ceiling[:, None]), axis=1).reshape(
            *made.shape[::2], moments.size
        )
        price = _read(self.market.price, moments, np.nan).ravel()
        earned, plots = np.empty((*rates.which.shape, made.shape[2])), np.arange(len(sold))
        for row in np.unique(rates.which):
            tariff = rates.table[row, self._hour[pattern].ravel()]
            paid = np.where(np.isnan(price) | rates.is_own[row], tariff, price.clip(0))
            here = rates.which == row
            some = plots[here.any(axis=1)]
            earned[some] = np.where(here[some, :, None], (sold[some] @ paid)[:, None], earned[some])
        # After a fortnight without sun, the day's mean tariff is all that is known.
        flat = np.broadcast_to(rates.table.mean(axis=1)[rates.which, None], earned.shape)
        return np.divide(earned, made, out=flat.copy(), where=made > 0)

    def _ceiling(self, days: slice, selling: NDArray[np.bool_], park_limit: Array) -> Array:
        """(plots, days, steps): the most that each plot may export, in kW."""
        clean = np.minimum(self._power(1.0, days), self._plot_limits(days))
        return clean * _share_allowed((clean * selling[..., None]).sum(axis=0), park_limit)

    def _power(self, ratio: Array | float, days: slice) -> Array:
        return self._stepped(self.model.hourly_kw(ratio, days))

    def _park_limit(self, days: slice) -> Array:
        limits = (self.market.park_limit, self.market.stated_limit)
        return np.minimum(*(_read(one, self._moments[days], np.inf) for one in limits))

    def _plot_limits(self, days: slice) -> Array:
        moments = self._moments[days]
        if not self.market.plot_limits:
            return np.full((1, *moments.shape), np.inf)
        limits = np.full((len(self.model.arrays), *moments.shape), np.inf)
        for plot, one in self.market.plot_limits.items():
            limits[plot] = _read(one, moments, np.inf)
        return limits

    def _prices(self, rates: _Rates, days: slice) -> Array:
        which = rates.which[:, days, None]
        price = _read(self.market.price, self._moments[days], np.nan)
        tariff = rates.table[which, self._hour[days]]
        return np.where(np.isnan(price) | rates.is_own[which], tariff, price.clip(0))

    def _rates(self, dates: pd.DatetimeIndex) -> _Rates:
        days, month = dates.to_numpy("datetime64[D]"), dates.month.to_numpy() - 1
        numbers: dict[Tariff, int] = {}
        rows: dict[tuple[Tariff, ...], NDArray[np.intp]] = {}
        histories = [tuple(history) for history in self.market.tariffs]
        for history in dict.fromkeys(histories):
            ids = np.array([numbers.setdefault(one, len(numbers)) for one in history])
            since = np.array([one.since for one in history], "datetime64[D]")
            rows[history] = 12 * ids[(np.searchsorted(since, days, "right") - 1).clip(0)] + month
        return _Rates(
            np.concatenate([np.outer(one.monthly, one.hourly_factors) for one in numbers]),
            np.repeat([one.is_own for one in numbers], 12),
            np.array([rows[history] for history in histories]),
        )

    def _stepped(self, hourly: NDArray) -> NDArray:
        return hourly if self._steps == 1 else np.repeat(hourly, self._steps, axis=-1)

    def _index(self, day: date) -> int:
        return day.toordinal() - self.model.dates[0].toordinal()

    def _chunks(self, first: int = 0) -> Iterator[slice]:
        plots, days = self.model.shape
        length = max(_PLOT_DAYS_AT_A_TIME // (plots * self._steps), 1)
        return (slice(start, start + length) for start in range(first, days, length))


def _share_allowed(amount: Array, limit: Array) -> Array:
    """The share of `amount` that lies within `limit`."""
    return np.divide(limit, amount, out=np.ones_like(amount), where=amount > limit)


def _read(series: Intervals, moments: NDArray, missing: float) -> Array:
    """The values that hold at `moments` (Unix seconds)."""
    if not len(series):
        return np.full(moments.shape, missing)
    at = np.minimum(np.searchsorted(series.end, moments, side="right"), len(series) - 1)
    holds = (series.start[at] <= moments) & (moments < series.end[at])
    return np.where(holds, series.values[at], missing)
