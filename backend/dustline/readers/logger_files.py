"""Files from loggers: tables of samples, and the queue that the firmware leaves on its SD card."""

import codecs
import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from dustline.errors import InputError
from dustline.readers.limits import Archive, check_size, is_zip
from dustline.readers.logger_messages import RANGES, decode
from dustline.readers.tables import RawTable, read_numbers, read_table, read_times
from dustline.readers.tables.stamps import DateOrder
from dustline.readers.units import find_unit

QUEUE_LINE = '{"time":'
_OBJECT = re.compile(r'\A.{0,10000}?\{\s*"\w+"\s*:', re.DOTALL)
# Ten windows of the classifier.
BURST_SAMPLES = 2880

Items = list[Any]


def read_samples(
    data: bytes, timezone: str = "UTC", date_order: DateOrder | None = None
) -> pd.DataFrame:
    """`time` (UTC), each column that is named for a quantity, and `label` if there is one.

    The index is the row's number in the file.
    """
    table = read_table(data)
    columns = {"time": read_times(table, timezone, date_order)}
    for name in RANGES:
        if (column := table.find(name)) is not None:
            columns[name] = _in_stored_unit(table, column, name)
    if len(columns) == 1:
        raise InputError(
            "No column is named for a quantity, such as voltage, current, poa_global or temp_air."
        )
    if (column := table.find("label")) is not None:
        columns["label"] = table.text(column)
    return pd.DataFrame(columns)


def read_card(
    data: bytes, timezone: str, date_order: DateOrder | None = None
) -> tuple[Items, Items]:
    """The readings and the bursts in a logger's file, as a request would hold them, unchecked.

    The file is the firmware's queue (one file, several joined, or a zip of its folder) or a table.
    """
    check_size(data)
    if is_zip(data):
        archive = Archive(data)
        if names := sorted(name for name in archive.names if name.lower().endswith(".jsonl")):
            return _queue_items("\n".join(_text(archive.read(name)) for name in names))
    elif _OBJECT.search(text := _text(data)):
        return _queue_items(text)
    samples = read_samples(data, timezone, date_order)
    return _table_items(samples.drop(columns="label", errors="ignore"))


def _text(data: bytes) -> str:
    """A card may hold stray bytes where power failed, which must spoil only their own line."""
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if utf16 else "utf-8-sig", errors="replace")


def _in_stored_unit(table: RawTable, column: str, quantity: str) -> pd.Series:
    values = read_numbers(table, column)
    if not (spelling := table.unit(column)):
        return values
    unit = find_unit(quantity, spelling)
    if unit is None or unit.hours:
        raise InputError(f"The column '{column}' is in {spelling}, which is no unit of {quantity}.")
    return values * unit.factor + unit.offset


def _queue_items(text: str) -> tuple[Items, Items]:
    try:
        whole = decode(text)
    except ValueError:
        lines = (line.strip().removesuffix(",") for line in re.split(r"[\r\n]", text))
        whole = [item for line in lines if line for item in _line_items(line)]
    readings: Items = []
    bursts: Items = []
    for entry in whole if isinstance(whole, list) else [whole]:
        fields = entry if isinstance(entry, dict) else {}
        if any(isinstance(fields.get(name), list) for name in ("readings", "bursts")):
            for name, items in (("readings", readings), ("bursts", bursts)):
                items += fields[name] if isinstance(fields.get(name), list) else []
        else:
            (bursts if "rate_hz" in fields else readings).append(entry)
    return readings, bursts


def _line_items(line: str) -> Items:
    """None stands for what cannot be read, so that it is reported among the rejected."""
    try:
        return [decode(line)]
    except ValueError:
        # When files are joined, a line that a power cut tore runs into the next file's first.
        torn, start, rest = line.rpartition(QUEUE_LINE)
        return [None, *_line_items(start + rest)] if torn and start else [None]


def _table_items(samples: pd.DataFrame) -> tuple[Items, Items]:
    samples = samples.sort_values("time", kind="stable")
    seconds = (samples.pop("time") - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    samples = samples.dropna(axis="columns", how="all")
    steps = np.diff(seconds[np.isfinite(seconds)])
    if len(steps) > 10 and np.quantile(steps, 0.75) < 0.5:
        return [], _bursts(samples, seconds)
    rows = samples.astype(object).where(samples.notna(), None).to_dict("records")
    return [{"time": time, **row} for time, row in zip(seconds.tolist(), rows, strict=True)], []


def _bursts(samples: pd.DataFrame, seconds: np.ndarray) -> Items:
    complete = samples.notna().all(axis="columns").to_numpy() & np.isfinite(seconds)
    samples, seconds = samples[complete], seconds[complete]
    steps = np.diff(seconds)
    if not len(steps) or np.median(steps) <= 0:
        raise InputError(
            "Most rows repeat the time of the row before. Fast samples need fractions of a second."
        )
    step = np.median(steps)
    # Stamps are rounded, so the median step of 300 Hz is 3 ms, and only their mean gives the rate.
    rate = float(f"{1 / steps[steps < 1.6 * step].mean():.3g}")
    edges = [0, *(np.flatnonzero(steps > 5 * step) + 1), len(seconds)]
    return [
        {
            "time": float(seconds[start]),
            "rate_hz": rate,
            **samples.iloc[start : min(start + BURST_SAMPLES, end)].to_dict("list"),
        }
        for first, end in pairwise(edges)
        for start in range(first, end, BURST_SAMPLES)
    ]
