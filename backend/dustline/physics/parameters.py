"""The dust model's adjustable parameters, with their symbols and permitted ranges."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from dustline.errors import InputError


@dataclass(frozen=True)
class ParameterInfo:
    """How a parameter is written in equations and on pages, and its range (ends included)."""

    symbol: str
    label: str
    unit: str
    low: float
    high: float


PARAMETERS: dict[str, ParameterInfo] = {
    "dust_supply": ParameterInfo("k", "Dust supply", "", 0.05, 20),
    "runoff_threshold_mm": ParameterInfo("P0", "Rain before water runs off", "mm", 0.5, 10),
    "washing_depth_mm": ParameterInfo("Pw", "Run-off that washes 63% away", "mm", 1, 15),
    "roughness": ParameterInfo("fr", "Grip of dust on the glass", "", 0.001, 1),
    "residue_share": ParameterInfo("R", "Share that only a wet wash removes", "", 0, 1),
    "coarse_ratio": ParameterInfo("kc", "Coarse dust per PM10 − PM2.5", "", 0, 4),
    "light_loss": ParameterInfo("ε", "Light lost per shadow", "", 0.3, 1),
    "scavenging_height_m": ParameterInfo("Hs", "Height of air that rain sweeps", "m", 10, 300),
    "contact_gap_nm": ParameterInfo("h", "Gap between dust and glass", "nm", 0.2, 2),
    "friction": ParameterInfo("μf", "Friction of dust on glass", "", 0.001, 1),
    "impaction_share": ParameterInfo("ψ", "Share of wind-borne dust that strikes", "", 0, 1),
    "impaction_steepness": ParameterInfo("ζ", "Steepness of impaction's onset", "", 0.1, 50),
    "impaction_length_m": ParameterInfo("L", "Stopping distance for impaction", "m", 0.001, 1),
    "restitution": ParameterInfo("e", "Bounce (coefficient of restitution)", "", 0, 1),
    "contact_angle": ParameterInfo("α", "Contact angle of water", "°", 0, 80),
    "resuspension_rate": ParameterInfo("ς", "Fastest removal by wind", "1/s", 0, 1),
    "aged_dust_factor": ParameterInfo("A", "Wind's effect on old dust against fresh", "", 0, 1),
    "rain_shielding": ParameterInfo("cr", "Share of a drop's force that reaches dust", "", 0, 1),
}

_SPELLED_OUT = {"epsilon": "ε", "eps": "ε", "mu_f": "μf", "psi": "ψ", "zeta": "ζ", "alpha": "α"}
_NAME_OF_SYMBOL = {info.symbol: name for name, info in PARAMETERS.items()}


@dataclass(frozen=True)
class Parameters:
    """The model's parameters; `PARAMETERS` describes each. The first five are for calibration."""

    dust_supply: float = 1.0
    runoff_threshold_mm: float = 2.0
    washing_depth_mm: float = 3.0
    roughness: float = 0.1
    residue_share: float = 0.0
    coarse_ratio: float = 1.5
    light_loss: float = 0.55
    scavenging_height_m: float = 80.0
    contact_gap_nm: float = 0.5
    friction: float = 0.01
    impaction_share: float = 0.02
    impaction_steepness: float = 5.0
    impaction_length_m: float = 0.01
    restitution: float = 0.6
    contact_angle: float = 35.0
    resuspension_rate: float = 0.003
    aged_dust_factor: float = 1e-4
    rain_shielding: float = 0.1

    def __post_init__(self) -> None:
        for name, info in PARAMETERS.items():
            value = getattr(self, name)
            if not info.low <= value <= info.high:
                bounds = f"{info.low:g} and {info.high:g} {info.unit}".strip()
                raise InputError(f"{name} ({info.symbol}) must lie between {bounds}, not {value}.")

    def changed(self, values: Mapping[str, float]) -> Self:
        """A copy with `values`, each keyed by its name or its symbol."""
        return replace(self, **{_name_of(key): value for key, value in values.items()})


def _name_of(key: str) -> str:
    name = _NAME_OF_SYMBOL.get(_SPELLED_OUT.get(key, key), key)
    if name not in PARAMETERS:
        known = ", ".join(f"{name} ({info.symbol})" for name, info in PARAMETERS.items())
        raise InputError(f"The model has no parameter {key!r}. It has: {known}.")
    return name


DEFAULTS = Parameters()
