import numpy as np
import pytest

from dustline.physics import Inverter, Module, plant_power

SUN, COOL = np.array([0.0, 1000.0]), np.array([25.0, 25.0])


def test_a_plant_sums_its_inverters_and_each_clips_alone():
    module = Module(50, 10, 0.8)
    small, large = Inverter(module, 20, 10, 60, 0.95), Inverter(module, 20, 10, 100, 0.95)
    assert plant_power([small, large], SUN, COOL) == pytest.approx([0, 60 + 76])


def test_a_plot_known_by_its_kilowatts_gives_them_under_standard_conditions():
    inverter = Inverter.sized(1234)
    assert inverter.dc_kw(inverter.module.power(SUN, COOL)) == pytest.approx([0, 1234])
