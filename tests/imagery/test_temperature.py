import numpy as np
import pytest

from dustline.imagery.temperature import Atmosphere, emissivity, mono_window

K1, K2 = 774.8853, 1321.0789


def planck(kelvin):
    return K1 / (np.exp(K2 / kelvin) - 1)


@pytest.mark.parametrize(
    ("surface", "atmosphere"),
    [
        (325.0, Atmosphere(35, 1.5, 27.5)),
        (303.0, Atmosphere(28, 3.0, 10)),
        (275.0, Atmosphere(2, 0.6, 50)),
    ],
)
def test_the_mono_window_undoes_radiative_transfer(surface, atmosphere):
    tau, air, grey = atmosphere.transmittance, planck(atmosphere.mean_temperature), 0.966
    radiance = tau * (grey * planck(surface) + (1 - grey) * (1 - tau) * air) + (1 - tau) * air
    at_sensor = np.array([K2 / np.log(K1 / radiance + 1)])
    assert abs(at_sensor[0] - surface) > 2
    assert mono_window(at_sensor, np.array([grey]), atmosphere)[0] == pytest.approx(
        surface, abs=0.5
    )


def test_the_atmosphere_follows_the_published_lines():
    summer = Atmosphere(temp_air=26.85, water_vapour=2.0, latitude=40)
    assert summer.transmittance == pytest.approx(1.0163 - 0.266)
    assert summer.mean_temperature == pytest.approx(16.0110 + 277.86)
    assert Atmosphere(30, 9.0, 5).transmittance == pytest.approx(0.5422 - 0.044 * 6.8)


def test_emissivity_runs_from_soil_to_vegetation():
    found = emissivity(np.array([-0.4, -0.02, 0.1, 0.35, 0.8, np.nan]))
    np.testing.assert_allclose(found, [0.991, 0.966, 0.966, 0.96775, 0.973, np.nan], atol=1e-6)
