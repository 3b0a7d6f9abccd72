"""What the map can show, in operators' words."""

import math
from dataclasses import dataclass

import pandas as pd

from dustline_web.figures import BLUE, DUST
from dustline_web.maps import LOSS_COLOURS

# Viridis, inferno and ColorBrewer's PuOr, all of which colour-blind readers can follow.
_VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
_INFERNO = ("#1b0c41", "#781c6d", "#cf4446", "#fb9b06", "#fcffa4")
DIVERGING = ("#542788", "#998ec3", "#f7f7f7", "#f1a340", "#b35806")


@dataclass(frozen=True)
class MapLayer:
    label: str
    about: str
    colours: tuple[str, ...] = ()
    unit: str = ""


_LEVEL = "Its level depends more on the modules and the ground between the rows than on dust."
LAYERS = {
    "colour": MapLayer(
        "True colour", "As the eye would see it, on one brightness scale for all dates."
    ),
    "change": MapLayer(
        "Change from clean",
        "Each plot's brightness against its own when clean, less the whole park's change that day. "
        "The calibration page shows whether that follows the dust in this park.",
        DIVERGING,
        "%",
    ),
    "dbsi": MapLayer("Bare soil index (DBSI)", _LEVEL, tuple(LOSS_COLOURS)),
    "ndsi": MapLayer("Sand index (NDSI)", _LEVEL, tuple(LOSS_COLOURS)),
    "rndsi": MapLayer("Soil ratio index (RNDSI)", _LEVEL, tuple(LOSS_COLOURS)),
    "ndvi": MapLayer("Vegetation index (NDVI)", "High where plants grow.", _VIRIDIS),
    "brightness": MapLayer("Visible brightness", "Mean of green and red reflectance.", _VIRIDIS),
    "lst_c": MapLayer(
        "Surface temperature",
        "Modules and ground together, in 100 m pixels. Read the pattern, not the degrees.",
        _INFERNO,
        "°C",
    ),
    "soiled": MapLayer(
        "Soiled by the fixed rule",
        "The rule of Supe et al. 2020. Its threshold does not carry over between parks, and clean "
        "modules can pass it: test it on the Accuracy tab before you rely on it.",
        (BLUE, DUST),
    ),
}
MEASURES = ("dbsi", "ndsi", "rndsi", "ndvi", "brightness", "lst_c")


def scales(views: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """For each layer that these views have, one range for all their dates."""
    found = {"colour": (0.0, 1.0), "soiled": (0.0, 1.0)} if len(views) else {"colour": (0.0, 1.0)}
    for name in MEASURES:
        low = float((views[name] - 2 * views[f"{name}_std"]).astype(float).quantile(0.02))
        high = float((views[name] + 2 * views[f"{name}_std"]).astype(float).quantile(0.98))
        if math.isfinite(low):
            found[name] = (math.floor(100 * low) / 100, (math.floor(100 * high) + 1) / 100)
    if len(changes := views["brightness_change"].dropna()):
        reach = max(math.ceil(100 * changes.abs().quantile(0.99)), 2)
        found["change"] = (-reach, reach)
    return {name: found[name] for name in LAYERS if name in found}
