"""Calibration and fusion: the physics moves each plot's dust, and measurements correct it."""

from dustline.estimation.fusion.calibration import Calibration, Trial
from dustline.estimation.fusion.estimate import estimate_soiling
from dustline.estimation.fusion.result import Checkpoint, EndState, SoilingEstimate, dust_level
from dustline.estimation.fusion.satellite import SatelliteScore

__all__ = [
    "Calibration",
    "Checkpoint",
    "EndState",
    "SatelliteScore",
    "SoilingEstimate",
    "Trial",
    "dust_level",
    "estimate_soiling",
]
