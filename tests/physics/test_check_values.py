"""Values worked out from the equations in docs/model.md independently of this code."""

import numpy as np
import pytest

from dustline.physics import (
    Air,
    Module,
    Parameters,
    State,
    adhesion,
    deposition,
    particles,
    rain,
    simulate,
    transmitted_irradiance,
)

SMOOTH = Parameters(roughness=0.003)
DIRTY = State(loose=(250e-6,) * 4)
HUMID = np.array([[0.8]])


def close_to(expected):
    return pytest.approx(expected, rel=0.01)


def run(tilt, pm10, humidity, wind, *, rain=0, hours=1, direction=None, state=None):
    air = Air(pm10 / 2, np.full(hours, pm10), rain, humidity, wind, direction)
    return simulate(air, tilt, parameters=SMOOTH, state=state)


def milligrams(simulation):
    return 1000 * simulation.dust_g_m2[-1]


def test_humidity_swells_all_but_the_coarsest_particles():
    diameters = particles.humid_particles(HUMID).diameter[0]
    assert 1e6 * diameters == close_to([0.8645, 3.808, 7.723, 20])


def test_deposition_velocities():
    swollen, wind, tilt = particles.humid_particles(HUMID), np.array([[2.0]]), np.array(20.0)
    impaction = deposition.impaction_velocity(swollen, wind, SMOOTH)
    windward = deposition.windward_share(tilt, 180, np.nan)
    velocity = deposition.deposition_velocity(
        deposition.settling_velocity(swollen, tilt) + impaction * windward,
        deposition.diffusion_resistance(swollen, wind),
    )
    assert 1000 * velocity[0] == close_to([0.06776, 0.6684, 2.570, 23.14])


def test_adhesion_forces():
    force = adhesion.adhesion_force(adhesion.meniscus_height(HUMID, SMOOTH), SMOOTH)
    assert 1e9 * force[0] == close_to([219.5, 960.6, 1932, 6482])


def test_collection_efficiencies():
    efficiency = rain.collection_efficiency(particles.humid_particles(HUMID), np.array([[1.0]]))
    assert efficiency[0] == close_to([0.0002442, 0.1896, 0.6679, 0.9966])


def test_a_calm_hour():
    loose = np.array(run(7, 302.44, 93.26, 0.12).state.loose)
    assert 1e6 * loose == close_to([0.02859, 0.2479, 1.005, 19.68])


def test_an_hour_of_heavy_rain():
    assert milligrams(run(7, 128, 98.86, 0.37, rain=13.94, state=DIRTY)) == close_to(23.38)


@pytest.mark.parametrize(("wind", "expected"), [(2.19, 3.029), (0.12, 11.29)])
def test_wind_blows_fresh_dust_away(wind, expected):
    assert milligrams(run(7, 162.23, 94.18, wind)) == close_to(expected)


@pytest.mark.parametrize(("rain", "expected"), [(1.18, 19.67), (0, 10.06)])
def test_drizzle_soils(rain, expected):
    assert milligrams(run(7, 147.55, 80, 0.5, rain=rain)) == close_to(expected)


@pytest.mark.parametrize(("direction", "expected"), [(180, 1.282), (0, 0.9497)])
def test_wind_onto_the_face_brings_more_than_wind_from_behind(direction, expected):
    assert milligrams(run(30, 150, 80, 3, direction=direction)) == close_to(expected)


@pytest.mark.parametrize(
    ("humidity", "wind", "grams", "depth"), [(70, 1, 4.884, 0.1245), (40, 3, 0.4515, 0.02270)]
)
def test_a_dry_month(humidity, wind, grams, depth):
    month = run(20, 150, humidity, wind, hours=720)
    assert (month.dust_g_m2[-1], month.optical_depth[-1]) == close_to((grams, depth))
    assert 1 - month.soiling_ratio[-1] == close_to(1 - np.exp(-depth))


def test_a_day_of_light_rain_cleans():
    assert milligrams(run(20, 0, 90, 1, rain=0.5, hours=24, state=DIRTY)) == close_to(38.24)


@pytest.mark.parametrize(("depth", "watts"), [(0, 233.3), (0.1, 203.7)])
def test_a_modules_power(depth, watts):
    assert Module(45, 9, 0.78).power(transmitted_irradiance(700, 100, 0.8, depth), 45) == close_to(
        watts
    )
