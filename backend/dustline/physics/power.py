"""Modules, strings and inverters (Sengupta et al. 2021, eq. 1–4 and 28–29, with clipping)."""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from dustline.errors import InputError
from dustline.physics.constants import Array


@dataclass(frozen=True)
class Module:
    """A module's ratings at 1,000 W/m² and 25 °C. The defaults are a generic silicon module."""

    open_circuit_voltage: float = 45.0
    short_circuit_current: float = 9.0
    fill_factor: float = 0.78
    voltage_per_kelvin: float = -0.0042
    """Relative. The fill factor is fixed, so this carries its change with temperature too."""
    current_per_kelvin: float = 0.0005
    voltage_per_log_irradiance: float = 0.01

    def __post_init__(self) -> None:
        if not (self.open_circuit_voltage > 0 and self.short_circuit_current > 0):
            raise InputError("A module's voltage and current must be above 0.")
        if not 0 < self.fill_factor <= 1:
            raise InputError(f"A fill factor lies between 0 and 1, not {self.fill_factor:g}.")

    @property
    def rated_watts(self) -> float:
        return self.open_circuit_voltage * self.short_circuit_current * self.fill_factor

    def power(self, irradiance: Array, temperature: Array) -> Array:
        """DC power of one module at its maximum power point.

        Parameters
        ----------
        irradiance : array
            In the plane of the module and beneath the dust, in W/m².
        temperature : array
            Of the module, in °C.

        Returns
        -------
        array
            Power in W.

        References
        ----------
        Sengupta et al. (2021), Energies 14(17), 5305, equations 1–4, with temperature counted from
        25 °C.
        """
        suns, warming = np.maximum(irradiance, 0) / 1000, temperature - 25
        dimming = 1 + self.voltage_per_log_irradiance * np.log(np.maximum(suns, 1e-30))
        voltage = (1 + self.voltage_per_kelvin * warming) * np.maximum(dimming, 0)
        current = (1 + self.current_per_kelvin * warming) * suns
        return self.rated_watts * voltage * current


GENERIC_MODULE = Module()
GENERIC_EFFICIENCY = 0.97


@dataclass(frozen=True)
class Inverter:
    """An inverter with its strings of like modules."""

    module: Module
    modules_in_series: int
    strings: float
    rating_kw: float = inf
    efficiency: float = GENERIC_EFFICIENCY

    def __post_init__(self) -> None:
        if not (self.modules_in_series > 0 and self.strings > 0 and self.rating_kw > 0):
            raise InputError("An inverter needs modules, strings and a rating above 0 kW.")
        if not 0 < self.efficiency <= 1:
            raise InputError(f"An efficiency lies between 0 and 1, not {self.efficiency:g}.")

    @classmethod
    def sized(
        cls,
        dc_kw: float,
        ac_kw: float | None = None,
        module: Module = GENERIC_MODULE,
        efficiency: float = GENERIC_EFFICIENCY,
    ) -> Self:
        """One inverter that stands for all those of a plot known only by its kW."""
        in_series = max(int(1000 / module.open_circuit_voltage), 1)
        strings = 1000 * dc_kw / (in_series * module.rated_watts)
        return cls(module, in_series, strings, inf if ac_kw is None else ac_kw, efficiency)

    def dc_kw(self, module_watts: Array) -> Array:
        """What the strings deliver when each module gives `module_watts`."""
        return module_watts * (self.modules_in_series * self.strings / 1000)

    def ac_kw(self, module_watts: Array) -> Array:
        """What the inverter delivers, after clipping, when each module gives `module_watts`."""
        return np.minimum(self.efficiency * self.dc_kw(module_watts), self.rating_kw)


def plant_power(inverters: list[Inverter], irradiance: Array, temperature: Array) -> Array:
    """AC power of several inverters under the same light, after clipping.

    Parameters
    ----------
    inverters : list of Inverter
        Each with its strings of modules.
    irradiance : array
        In the plane of the modules and beneath the dust, in W/m². Negative values count as 0.
    temperature : array
        Of the modules, in °C.

    Returns
    -------
    array
        The sum over the inverters in kW, in the broadcast shape of the two arrays. Wiring, mismatch
        and ageing losses are not taken off.

    References
    ----------
    Sengupta et al. (2021), Energies 14(17), 5305, equations 1–4 and 28–29.
    """
    each = [one.ac_kw(one.module.power(irradiance, temperature)) for one in inverters]
    return np.sum(each, axis=0)
