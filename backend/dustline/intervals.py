"""Values over intervals of any length: the one form in which time series travel."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dustline.quantities import Aggregation

if TYPE_CHECKING:
    import pandas as pd


def unix_seconds(times: "pd.DatetimeIndex") -> NDArray[np.int64]:
    """Whole seconds since 1970 for an index that has a time zone."""
    return times.tz_convert("UTC").as_unit("s").asi8


@dataclass(frozen=True, eq=False)
class Intervals:
    """`values[i]` holds from `start[i]` to `end[i]` (Unix seconds).

    Intervals are sorted and never overlap, and values are finite: a gap is a missing interval.
    """

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    values: NDArray[np.float64]

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    @classmethod
    def from_series(cls, series: "pd.Series", seconds: ArrayLike) -> Self:
        """From values indexed by sorted, unique starts; each lasts `seconds` or until the next."""
        start = unix_seconds(series.index)
        end = start + np.asarray(seconds, dtype=np.int64)
        end[:-1] = np.minimum(end[:-1], start[1:])
        values = series.to_numpy(dtype=float)
        return cls(start, end, values).where(np.isfinite(values))

    def __len__(self) -> int:
        return len(self.start)

    def to_series(self) -> "pd.Series":
        """The values, indexed by their starts in UTC."""
        # Imported late: the tables need this module, and most commands need no pandas.
        import pandas as pd

        return pd.Series(self.values, index=pd.to_datetime(self.start, unit="s", utc=True))

    def where(self, keep: NDArray[np.bool_] | NDArray[np.intp] | slice) -> Self:
        return type(self)(self.start[keep], self.end[keep], self.values[keep])

    def scaled(self, factor: float) -> Self:
        return type(self)(self.start, self.end, self.values * factor)

    def over(self, lower: "Intervals") -> "Intervals":
        """These intervals, with their gaps filled by those of `lower` that overlap none of them."""
        if not len(self):
            return lower
        if not len(lower):
            return self
        if lower.end[-1] <= self.start[0]:
            return joined([lower, self])
        following = np.searchsorted(self.end, lower.start, side="right")
        next_start = np.append(self.start, np.iinfo(np.int64).max)[following]
        return joined([self, lower.where(lower.end <= next_start)])

    def resample(
        self, edges: NDArray[np.int64], aggregation: Aggregation
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The value in each bin between `edges`, and the share of the bin that has data.

        A mean is weighted by time, a total is shared out by time, and a direction (degrees) is
        averaged as a vector. A bin without data is NaN.
        """
        source, seconds, firsts = self._pieces(edges)
        filled = np.flatnonzero(np.diff(firsts))

        def integral(rate: NDArray[np.float64]) -> NDArray[np.float64]:
            # Summed piece by piece: differences of a running total would nudge a value that sits
            # exactly on a threshold, such as 0.1 mm of rain, to either side of it.
            sums = np.zeros(len(edges) - 1)
            if len(filled):
                sums[filled] = np.add.reduceat(rate[source] * seconds, firsts[filled])
            return sums.round(9)

        covered = np.diff(np.append(0, seconds.cumsum())[firsts])
        if aggregation == "total":
            values = integral(self.values / (self.end - self.start))
        elif aggregation == "direction":
            angle = np.radians(self.values)
            east, north = integral(np.sin(angle)), integral(np.cos(angle))
            values = np.degrees(np.arctan2(east, north)).round(9) % 360
        else:
            values = integral(self.values) / np.maximum(covered, 1)
        return np.where(covered > 0, values, np.nan), covered / np.diff(edges)

    def _pieces(
        self, edges: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64] | slice, NDArray[np.int64], NDArray[np.intp]]:
        """The intervals cut at `edges`: each piece's interval and seconds, and each bin's first."""
        firsts = np.searchsorted(self.start, edges)
        if not len(self) or ((firsts == 0) | (self.end[firsts - 1] <= edges)).all():
            whole = slice(firsts[0], firsts[-1])
            return whole, self.end[whole] - self.start[whole], firsts - firsts[0]
        first = np.maximum(np.searchsorted(edges, self.start, side="right") - 1, 0)
        last = np.minimum(np.searchsorted(edges, self.end, side="left"), len(edges) - 1)
        pieces = np.maximum(last - first, 0)
        source = np.repeat(np.arange(len(self)), pieces)
        bins = first[source] + np.arange(len(source)) - (np.cumsum(pieces) - pieces)[source]
        seconds = np.minimum(self.end[source], edges[bins + 1]) - np.maximum(
            self.start[source], edges[bins]
        )
        return source, seconds, np.searchsorted(bins, np.arange(len(edges)))


def joined(parts: list[Intervals]) -> Intervals:
    """Parts that do not overlap each other, as one."""
    if not parts:
        return Intervals.empty()
    parts = sorted(parts, key=lambda part: part.start[:1].tolist())
    whole = Intervals(
        np.concatenate([part.start for part in parts]),
        np.concatenate([part.end for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
    in_order = (whole.start[1:] >= whole.start[:-1]).all()
    return whole if in_order else whole.where(np.argsort(whole.start, kind="stable"))
