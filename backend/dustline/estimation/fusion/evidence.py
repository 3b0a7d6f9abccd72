"""Evidence from every source, counted once and laid out by day, channel and plot."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from dustline.errors import InputError
from dustline.estimation.fusion import priors
from dustline.estimation.outlook import Array
from dustline.estimation.spread import quantile

Mask = np.ndarray

COLUMNS = ("plot_id", "date", "source", "origin", "value", "sigma")
SOURCES = ("station", "logger", "production", "classifier", "satellite")
# The sources before the classifier measure a soiling ratio.
METER, CLASSIFIER, SATELLITE = map(SOURCES.index, ("production", "classifier", "satellite"))

# The error that all days of a source share, where the source does not state its own.
BASELINE_SIGMA = {"station": 0.003, "logger": 0.015, "production": 0.01, "classifier": 0.01}
LEAST_SIGMA = 0.001
LONGEST_BRIDGE_DAYS = 7
POSSIBLE_RATIOS = (0.02, 1.2)
# Ratios to an instrument's best days can lie further above 1, since those may have been dirty.
HIGHEST_RELATIVE = 2.0

# Pérez-Anaya et al. 2022 spread 0, 4 and 8 g/m² for their levels: 11% and 20% of the light at
# 2.8% per g/m². Each level reaches half way to the next.
LEVELS = ("CLN", "MAL", "HAL")
LEVEL_EDGES = (0.055, 0.155)
LEVEL_DEPTH = np.array([0.02, 0.11, 0.22])
LEVEL_SIGMA = np.array([0.02, 0.035, 0.06])
# A level errs the same way for as long as the dust stays within it, so that this many days of it
# tell no more than one independent reading would.
LEVEL_DAYS = 10


@dataclass(frozen=True, eq=False)
class Observations:
    """Depths (−ln ratio) by step and plot. The last step, which ends the last day, has none."""

    sources: list[int]
    """The places in `SOURCES` of those that have a reading."""
    depth: Array  # (steps, sources, plots)
    variance: Array  # (steps, sources, plots); infinite where there is no reading
    baseline_sigma: Array  # (sources, plots)
    seasonal_sigma: Array  # (plots,): the error of a meter's sunlight from season to season
    wiped: Mask  # (steps, plots): the meter's irradiance sensor was wiped since its last reading
    known_dust: Mask  # (steps, plots): someone has seen that a sudden loss on this day was dust
    confirmed: Mask  # (steps, plots): the next readings agree with this one, so it is no outlier
    sudden: Mask  # (steps, plots): this reading is a step away from the ones before
    declining: Mask  # (steps, plots): readings are now well below those of a fortnight ago

    def of_plots(self, plots: NDArray[np.intp]) -> Self:
        names = [one.name for one in fields(self)[1:]]
        return replace(self, **{name: getattr(self, name)[..., plots] for name in names})

    def scaled_variance(self, noise_scale: Array) -> Array:
        """`variance`, with the errors of measured ratios multiplied by `noise_scale` (plots,)."""
        is_ratio = np.less(self.sources, CLASSIFIER)[:, None]
        return self.variance * np.where(is_ratio, noise_scale**2, 1)

    def _any_of(self, sources: Mask) -> Mask:
        return np.logical_or.reduce(np.isfinite(self.variance[:, sources]), axis=1)

    @cached_property
    def present(self) -> Mask:
        """(steps, plots): where any source has a reading."""
        return self._any_of(np.greater_equal(self.sources, 0))

    @cached_property
    def measured(self) -> Mask:
        """(steps, plots): where a soiling ratio was measured."""
        return self._any_of(np.less(self.sources, CLASSIFIER))

    @cached_property
    def watched(self) -> Mask:
        """(steps, plots): where a ratio was measured on that day, or both before and after it."""
        steps = np.arange(len(self.measured))[:, None]
        before = np.maximum.accumulate(np.where(self.measured, steps, -np.inf))
        after = np.minimum.accumulate(np.where(self.measured, steps, np.inf)[::-1])[::-1]
        return (np.minimum(after, len(steps)) - before <= LONGEST_BRIDGE_DAYS) & (before >= 0)

    @cached_property
    def metered(self) -> Mask:
        return self._any_of(np.equal(self.sources, METER))

    @cached_property
    def first(self) -> Mask:
        """(steps, plots): each plot's first reading."""
        return self.present & (self.present.cumsum(axis=0) == 1)

    @cached_property
    def days_since_previous(self) -> Array:
        """(steps, plots): a month at most; 0 without a reading, and for a plot's first."""
        steps = np.arange(len(self.present), dtype=np.float32)[:, None]
        latest = np.maximum.accumulate(np.where(self.present, steps, -np.inf), axis=0)
        gap = np.minimum(steps - np.roll(latest, 1, axis=0), 30)
        return np.where(self.present & ~self.first, gap, 0)

    @cached_property
    def unforeseen(self) -> Mask:
        """(steps, plots): where a reading may show any amount of dust, whatever came before."""
        floating = (self.baseline_sigma > priors.UNKNOWN_BASELINE_SIGMA / 2).any(axis=0)
        return (self.first & ~floating) | self.known_dust


def counted_once(
    evidence: pd.DataFrame | None, dates: pd.DatetimeIndex, plots: int
) -> pd.DataFrame:
    """The usable rows within `dates`, with their `day`, `channel` and `plot` as array indices.

    A station that belongs to no plot gets the index `plots`. Of what one instrument gave on one
    day only the most direct form is kept, and a level is dropped beside any measured ratio.
    """
    rows = pd.DataFrame(columns=COLUMNS) if evidence is None or evidence.empty else evidence
    if missing := [name for name in COLUMNS if name not in rows]:
        raise InputError(f"The evidence lacks the columns {', '.join(missing)}.")
    channel = pd.Index(SOURCES).get_indexer(rows["source"])
    if (channel < 0).any():
        unknown = rows["source"].to_numpy()[channel < 0][0]
        raise InputError(f"Unknown source {unknown!r}: use one of {', '.join(SOURCES)}.")
    plot = pd.to_numeric(rows["plot_id"]).to_numpy(float, na_value=np.nan)
    if ((plot < 0) | (plot >= plots)).any():
        raise InputError(f"The evidence names a plot outside 0 to {plots - 1}.")
    rows = pd.DataFrame(
        {
            "plot": np.nan_to_num(plot, nan=plots).astype(int),
            "day": dates.get_indexer(pd.DatetimeIndex(rows["date"]).normalize()),
            "channel": channel,
            "origin": rows["origin"].astype("category").array,
            "value": rows["value"].to_numpy(float),
            "sigma": rows["sigma"].to_numpy(float),
            "baseline_sigma": np.asarray(rows.get("baseline_sigma", np.nan), dtype=float),
            "relative": np.asarray(rows.get("relative", 0), dtype=float) > 0,
            "seasonal_sigma": np.asarray(rows.get("seasonal_sigma", 0), dtype=float),
            "wiped": np.asarray(rows.get("wiped", 0), dtype=float) > 0,
            "known_dust": np.asarray(rows.get("known_dust", 0), dtype=float) > 0,
        }
    )
    is_ratio = rows["channel"] < CLASSIFIER
    highest = np.where(rows["relative"], HIGHEST_RELATIVE, POSSIBLE_RATIOS[1])
    possible = np.select(
        [is_ratio, rows["channel"] == CLASSIFIER],
        [
            rows["value"].between(POSSIBLE_RATIOS[0], highest) & np.isfinite(rows["sigma"]),
            rows["value"].between(0, len(LEVELS) - 1),
        ],
        np.isfinite(rows["value"]) & (rows["plot"] < plots),
    )
    rows = rows[possible & (rows["day"] >= 0)].sort_values("channel", kind="stable")
    rows = rows.drop_duplicates(["plot", "day", "origin"])
    place = rows["plot"] * len(dates) + rows["day"]
    measured = place[rows["channel"] < CLASSIFIER]
    return rows[(rows["channel"] != CLASSIFIER) | ~place.isin(measured)]


def ground_observations(rows: pd.DataFrame, days: int, plots: int) -> Observations:
    """Lay out the rows of `counted_once`, without the satellite's."""
    rows = rows[rows["channel"] != SATELLITE]
    sources, source = np.unique(rows["channel"].to_numpy(int), return_inverse=True)
    day, plot, value = (
        rows["day"].to_numpy(int),
        rows["plot"].to_numpy(int),
        rows["value"].to_numpy(),
    )
    is_level = sources[source] == CLASSIFIER
    level, ratio = np.where(is_level, value, 0).round().astype(int), np.where(is_level, 1, value)
    depth = np.where(is_level, LEVEL_DEPTH[level], -np.log(ratio))
    sigma = rows["sigma"].to_numpy().clip(LEAST_SIGMA) / ratio
    variance = np.where(is_level, LEVEL_DAYS * LEVEL_SIGMA[level] ** 2, sigma**2)

    def total(weights: np.ndarray | None, *place: np.ndarray, shape: tuple[int, ...]) -> Array:
        flat = np.ravel_multi_index(place, shape) if len(rows) else day
        return np.bincount(flat, weights, np.prod(shape)).reshape(shape).astype(float)

    def mean(values: np.ndarray, *place: np.ndarray, shape: tuple[int, ...]) -> Array:
        return total(values, *place, shape=shape) / total(None, *place, shape=shape).clip(1)

    # Instruments of one kind on one plot share its sky and its weather sensors, so however many
    # there are, together they count as two at most.
    place, shape = (day, source, plot), (days + 1, len(sources), plots)
    precision, count = (total(one, *place, shape=shape) for one in (1 / variance, None))
    depths = total(depth / variance, *place, shape=shape) / np.where(count > 0, precision, 1)
    with np.errstate(divide="ignore"):
        variances = (count / 2).clip(1) / precision

    usual = np.array([BASELINE_SIGMA[name] for name in SOURCES[:SATELLITE]])[sources[source]]
    baseline = rows["baseline_sigma"].fillna(pd.Series(usual, rows.index)).to_numpy()
    baseline = np.where(rows["relative"], priors.UNKNOWN_BASELINE_SIGMA, baseline.clip(LEAST_SIGMA))
    seasonal = rows["seasonal_sigma"].fillna(0).to_numpy() * (sources[source] == METER)
    seasonal_sigma = np.zeros(plots)
    np.maximum.at(seasonal_sigma, plot, seasonal)
    wiped, known_dust = (
        total(rows[name].to_numpy(), day, plot, shape=(days + 1, plots)) > 0
        for name in ("wiped", "known_dust")
    )
    return Observations(
        sources.tolist(),
        depths,
        variances,
        mean(baseline, source, plot, shape=shape[1:]),
        seasonal_sigma,
        wiped,
        known_dust,
        *_compare_with_neighbours(depths, variances, sources < CLASSIFIER, seasonal_sigma),
    )


def _compare_with_neighbours(
    depth: Array, variance: Array, is_ratio: Mask, seasonal_sigma: Array
) -> Mask:
    """Find the readings that are `confirmed`, `sudden` and `declining`.

    Also raises, in place, the `variance` of a source that scatters more than it admits.
    """
    found = confirmed, sudden, declining = np.zeros((3, *depth.shape[::-2]), bool)
    depths, variances = np.ascontiguousarray(depth.T), np.ascontiguousarray(variance.T)
    for source, plot in np.argwhere(np.isfinite(variance).any(axis=0) & is_ratio[:, None]):
        days = np.flatnonzero(np.isfinite(variances[plot, source]))
        if len(days) < 10:
            continue
        values, stated = depths[plot, source, days], variances[plot, source, days]
        changes = np.diff(values)
        spread = 1.4826 * quantile(np.abs(changes - quantile(changes, 0.5)), 0.5)
        stated += max(spread**2 / 2 - quantile(stated[1:] + stated[:-1], 0.5) / 2, 0)
        variances[plot, source, days] = stated
        ahead = np.maximum(np.abs(changes[:-1]), np.abs(values[2:] - values[:-2]))
        behind = np.abs(np.append(0, changes[:-2]))
        confirmed[plot, days[:-2]] |= ahead < np.maximum(0.4 * behind, 3 * np.sqrt(stated[:-2]))
        before = np.minimum(np.abs(values[3:] - values[1:-2]), np.abs(values[3:] - values[:-3]))
        unseen = days[3:] - days[1:-2] - 2
        sudden[plot, days[3:]] |= before > priors.LEAST_STEP + priors.FAST_RATE * unseen
        level = median_filter(values, 5, mode="mirror")
        earlier = level[np.searchsorted(days, days - priors.DECLINE_DAYS)]
        declining[plot, days] |= level - earlier > np.hypot(
            priors.LEAST_STEP, 2 * seasonal_sigma[plot]
        )
    variance[:] = variances.T
    return found.swapaxes(1, 2)
