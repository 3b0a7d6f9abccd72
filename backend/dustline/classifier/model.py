"""A trained classifier as plain arrays: it predicts with NumPy and is saved as JSON."""

import json
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from dustline.classifier.features import FEATURES, FULL_SUN, Array, WindowFeatures
from dustline.classifier.levels import ADVICE, LEVELS, UNKNOWN
from dustline.classifier.windows import cut_windows
from dustline.errors import InputError

FORMAT = "dustline-classifier"
VERSION = 1
HIDDEN = 10

NIGHT_SUNS = 0.02
POOR_LIGHT_SUNS = 0.2
# The features whose training range a window must lie in, and the words for each.
GUARDED = {
    "voltage_mean": "voltage",
    "temperature_mean": "temperature",
    "log_light": "light",
    "log_current_per_light": "current for this light",
}
GUARDED_COLUMNS = [FEATURES.index(name) for name in GUARDED]


def suns(features: Array, light: str) -> Array:
    """Each window's mean light, as a share of full sun."""
    return features[:, FEATURES.index("light_mean")] / FULL_SUN[light]


def trusted_range(features: Array) -> Array:
    """The lowest and highest trusted value of each `GUARDED` feature, from the training windows.

    The margins admit another day's weather, and dust well beyond the heaviest seen, but not another
    rig, another season or an open circuit.
    """
    low, high = np.quantile(features[:, GUARDED_COLUMNS], [0.001, 0.999], axis=0)
    volts = max(0.15 * abs(high[0]), 0.5)
    below = [volts, 15.0, np.log(2.0), np.log(1.5)]
    above = [volts, 15.0, np.log(1.6), np.log(1.15)]
    return np.array([low - below, high + above])


@dataclass(frozen=True, eq=False)
class DustModel:
    """Standardisation, projection and network of one rig, with the range it was trained in."""

    recipe: str
    light: str
    window: int
    features: tuple[str, ...]
    mean: Array
    scale: Array
    projection: Array
    hidden_weights: Array
    hidden_bias: Array
    output_weights: Array
    output_bias: Array
    trusted: Array

    def project(self, features: Array) -> Array:
        """The place on the LDA plane of each row of `FEATURES`."""
        chosen = features[:, [FEATURES.index(name) for name in self.features]]
        return (chosen - self.mean) / self.scale @ self.projection

    def probabilities(self, features: Array) -> Array:
        """The three sigmoid outputs, scaled to sum to one, in the order of `LEVELS`."""
        hidden = expit(self.project(features) @ self.hidden_weights + self.hidden_bias)
        outputs = expit(hidden @ self.output_weights + self.output_bias) + 1e-12
        return outputs / outputs.sum(axis=1, keepdims=True)

    def doubts(self, features: Array) -> NDArray[np.str_]:
        """Why each window cannot be judged, or "" where it can."""
        lit = suns(features, self.light)
        guarded = features[:, GUARDED_COLUMNS]
        outside = ~((guarded >= self.trusted[0]) & (guarded <= self.trusted[1]))
        reasons = [f"{words} outside the training range" for words in GUARDED.values()]
        return np.select(
            [lit < NIGHT_SUNS, lit < POOR_LIGHT_SUNS, *outside.T],
            ["night", "poor light", *reasons],
            default="",
        )

    def classify(self, features: Array) -> NDArray[np.str_]:
        """The level of each row of `FEATURES`: one of `LEVELS`, or `UNKNOWN`."""
        likeliest = np.array(LEVELS)[self.probabilities(features).argmax(axis=1)]
        return np.where(self.doubts(features) == "", likeliest, UNKNOWN)

    def predict(self, samples: pd.DataFrame) -> pd.DataFrame:
        """`time, level, advice, confidence, reason` for each window of `samples`."""
        if self.light not in samples:
            raise InputError(f"The model was trained on {self.light}, which the samples lack.")
        windows = cut_windows(
            samples.drop(columns="label", errors="ignore"), self.window, self.light
        )
        features = WindowFeatures(self.light).transform(windows.signals)
        levels = self.classify(features)
        confidence = self.probabilities(features).max(axis=1)
        return pd.DataFrame(
            {
                "time": windows.time,
                "level": levels,
                "advice": [ADVICE[level] for level in levels],
                "confidence": np.where(levels == UNKNOWN, np.nan, confidence),
                "reason": self.doubts(features),
            }
        )

    def to_json(self) -> str:
        parts = {
            field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)
        }
        return json.dumps({"format": FORMAT, "version": VERSION, **parts})

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what `to_json` wrote. Nothing in the text is ever run."""
        try:
            saved = json.loads(text)
        except (ValueError, RecursionError):
            saved = None
        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise InputError("This is not a Dustline classifier model.")
        if saved.get("version") != VERSION:
            raise InputError(
                f"The model has format version {saved.get('version')}, and this Dustline reads "
                f"version {VERSION}."
            )
        try:
            names = tuple(saved["features"])
            if saved["light"] not in FULL_SUN or not set(names) <= set(FEATURES):
                raise ValueError("it names an unknown signal or feature")
            arrays = _checked_arrays(saved, len(names))
            return cls(str(saved["recipe"]), saved["light"], int(saved["window"]), names, **arrays)
        except KeyError as error:
            raise InputError(f"The model is damaged: it lacks {error}.") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"The model is damaged: {error}.") from error


def _checked_arrays(saved: dict[str, object], features: int) -> dict[str, Array]:
    shapes = {
        "mean": (features,),
        "scale": (features,),
        "projection": (features, 2),
        "hidden_weights": (2, HIDDEN),
        "hidden_bias": (HIDDEN,),
        "output_weights": (HIDDEN, len(LEVELS)),
        "output_bias": (len(LEVELS),),
        "trusted": (2, len(GUARDED)),
    }
    arrays = {name: np.array(saved[name], dtype=float) for name in shapes}
    for name, shape in shapes.items():
        if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} is not a finite array of shape {shape}")
    if not (arrays["scale"] > 0).all():
        raise ValueError("scale is not positive")
    return arrays
