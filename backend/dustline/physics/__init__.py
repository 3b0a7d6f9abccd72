"""The dust and power model of Sengupta et al. (2021), hour by hour. See docs/model.md."""

from dustline.physics.air import Air, wind_at_module
from dustline.physics.optics import transmitted_irradiance
from dustline.physics.parameters import PARAMETERS, ParameterInfo, Parameters
from dustline.physics.power import Inverter, Module, plant_power
from dustline.physics.simulation import Simulation, State, Surface, Wash, simulate, simulate_plots
from dustline.physics.tracking import tracker_orientation

__all__ = [
    "PARAMETERS",
    "Air",
    "Inverter",
    "Module",
    "ParameterInfo",
    "Parameters",
    "Simulation",
    "State",
    "Surface",
    "Wash",
    "plant_power",
    "simulate",
    "simulate_plots",
    "tracker_orientation",
    "transmitted_irradiance",
    "wind_at_module",
]
