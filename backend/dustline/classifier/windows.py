"""Stage 1: from a table of samples to windows that each lie within one recording."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dustline.classifier.levels import LEVELS
from dustline.errors import InputError, NotEnoughDataError

WINDOW = 288  # The paper cuts ten minutes at 100 Hz into 208 windows.
SHORTEST_WINDOW = 8
LIGHTS = ("poa_global", "uv_index")
GAP_STEPS = 5


def signal_names(light: str) -> list[str]:
    """The four signals, in the order that windows hold them."""
    return ["voltage", "current", light, "temp_air"]


@dataclass(frozen=True, eq=False)
class Windows:
    """`signals[window, signal, sample]`, with each window's start and label ("" for none)."""

    time: pd.DatetimeIndex
    signals: NDArray[np.float64]
    label: NDArray[np.str_]
    recording: NDArray[np.int64]
    light: str


def cut_windows(samples: pd.DataFrame, length: int = WINDOW, light: str | None = None) -> Windows:
    """Cut samples into windows, dropping what is left at the end of each recording.

    A change of label, or a gap of more than five usual steps, starts a new recording. Modules that
    were recorded side by side are told apart by their labels, or by following each other in the
    table.

    Parameters
    ----------
    samples : DataFrame
        The columns `time`, `voltage` (V), `current` (A), `temp_air` (°C), a light signal
        (`poa_global` in W/m², or `uv_index`) and optionally `label`. Rows with a missing signal are
        skipped.
    length : int
        Samples in each window, at least 8.
    light : str, optional
        The light signal to use. By default it is the first of the two that has values.

    Returns
    -------
    Windows
        In order of time. Their `signals` have the shape (windows, 4, length).
    """
    if length < SHORTEST_WINDOW:
        raise InputError(f"A window needs at least {SHORTEST_WINDOW} samples, not {length}.")
    light = light or _light_of(samples)
    names = signal_names(light)
    if missing := [name for name in ["time", *names] if name not in samples]:
        raise InputError(f"The samples lack the column {', '.join(missing)}.")
    complete = np.isfinite(samples[names].to_numpy(dtype=float)).all(axis=1)
    samples = samples[complete & samples["time"].notna()]
    time, labels = pd.DatetimeIndex(samples["time"]), _labels_of(samples)
    order = np.lexsort((time.asi8, _blocks(time, length), labels))
    samples, time, labels = samples.iloc[order], time[order], labels[order]

    edges = _recording_edges(time, labels)
    sizes = np.diff(edges)
    counts = sizes // length
    if not counts.any():
        raise NotEnoughDataError(
            f"No recording fills a window of {length} samples: the longest has {sizes.max()} "
            "with all four signals. A gap in time starts a new recording. For shorter recordings, "
            "train with a smaller --window."
        )
    recording = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(recording)) - (np.cumsum(counts) - counts)[recording]
    starts = edges[recording] + place * length
    by_time = np.argsort(time.asi8[starts], kind="stable")
    starts, recording = starts[by_time], recording[by_time]
    values = samples[names].to_numpy(dtype=float)
    signals = values[starts[:, None] + np.arange(length)].transpose(0, 2, 1)
    return Windows(time[starts], signals, labels[starts], recording, light)


def _light_of(samples: pd.DataFrame) -> str:
    for name in LIGHTS:
        if name in samples and samples[name].notna().any():
            return name
    raise InputError("The samples have no light signal: add a column poa_global or uv_index.")


def _labels_of(samples: pd.DataFrame) -> NDArray[np.str_]:
    if "label" not in samples:
        return np.full(len(samples), "")
    codes, spellings = pd.factorize(samples["label"])
    labels = [str(spelling).strip().upper() for spelling in spellings]
    if strange := sorted(set(labels) - {*LEVELS, ""}):
        raise InputError(f"The label {strange[0]!r} is not one of {', '.join(LEVELS)}.")
    return np.array([*labels, ""])[codes]


def _blocks(time: pd.DatetimeIndex, length: int) -> NDArray[np.int64]:
    """Number the runs of rows between steps back in time, unless the rows are merely unsorted."""
    blocks = np.cumsum(np.diff(time.asi8, prepend=time.asi8[:1]) < 0)
    return blocks if blocks.max(initial=0) < len(time) // length else np.zeros_like(blocks)


def _recording_edges(time: pd.DatetimeIndex, labels: NDArray[np.str_]) -> NDArray[np.int64]:
    steps = np.diff(time.as_unit("us").asi8)
    # Loggers that stamp whole seconds repeat a time, so the usual step is among those that advance.
    advancing = steps[steps > 0]
    usual = np.median(advancing) if len(advancing) else 0
    if len(advancing) < len(steps) / 2:
        usual = min(usual, 1e6)
    breaks = (steps > GAP_STEPS * usual) | (steps < 0) | (labels[1:] != labels[:-1])
    return np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(time)]])
