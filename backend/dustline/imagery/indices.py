"""Sand indices from reflectance (0–1), after Supe et al. 2020, Remote Sensing 12(9), 1466.

An index is NaN where a band is missing, or where negative reflectance would take a normalised
difference outside −1 to 1.
"""

import math
from collections.abc import Mapping

import numpy as np

from dustline.imagery.grid import Pixels

#: The paper's rule: a pixel is "soiled" from this DBSI up. It was set for bare soil in Erbil.
DBSI_THRESHOLD = 0.26
ZERO_CELSIUS = 273.15

#: Baig et al. 2014, for Landsat 8; Sentinel-2's matching bands take the same weights.
BRIGHTNESS_WEIGHTS = {
    "blue": 0.3029,
    "green": 0.2786,
    "red": 0.4733,
    "nir": 0.5599,
    "swir1": 0.5080,
    "swir2": 0.1872,
}
#: The paper's bounds on tasselled-cap brightness, in Landsat level-1 counts.
BRIGHTNESS_BOUNDS = (10_000, 50_000)
COUNT_GAIN, COUNT_OFFSET = 2e-5, -0.1

#: What `layers` gives. "lst_c" is land surface temperature in °C.
LAYERS = ("ndsi", "rndsi", "dbsi", "ndvi", "brightness", "lst_c")


def normalised_difference(first: Pixels, second: Pixels) -> Pixels:
    """(first − second) / (first + second), or NaN where either is missing or negative."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (first - second) / (first + second)
    ratio[(first < 0) | (second < 0)] = np.nan
    return ratio


def ndvi(nir: Pixels, red: Pixels) -> Pixels:
    """Normalised difference vegetation index, (nir − red) / (nir + red).

    Parameters
    ----------
    nir, red : array
        Near-infrared and red reflectance, 0 to 1, of one shape.

    Returns
    -------
    array
        From −1 to 1, or NaN where a band is missing or negative.
    """
    return normalised_difference(nir, red)


def ndsi(swir2: Pixels, red: Pixels) -> Pixels:
    """Normalised difference sand index, (swir2 − red) / (swir2 + red).

    This is not the snow index of the same initials.

    Parameters
    ----------
    swir2, red : array
        Short-wave infrared (2.2 µm) and red reflectance, 0 to 1, of one shape.

    Returns
    -------
    array
        From −1 to 1, or NaN where a band is missing or negative.

    References
    ----------
    Supe et al. (2020), Remote Sensing 12(9), 1466, equation 1.
    """
    return normalised_difference(swir2, red)


def dbsi(swir1: Pixels, green: Pixels, nir: Pixels, red: Pixels) -> Pixels:
    """Dry bare soil index, (swir1 − green) / (swir1 + green) − NDVI.

    Its level depends on the modules and the ground between them, so no one threshold for "soiled"
    holds across plants.

    Parameters
    ----------
    swir1, green, nir, red : array
        Reflectance, 0 to 1, of one shape. `swir1` is the short-wave infrared at 1.6 µm.

    Returns
    -------
    array
        From −2 to 2, or NaN where a band is missing or negative.

    References
    ----------
    Supe et al. (2020), Remote Sensing 12(9), 1466, equation 6. The paper's prose names SWIR2
    instead.
    """
    return normalised_difference(swir1, green) - ndvi(nir, red)


def tasselled_cap_brightness(bands: Mapping[str, Pixels]) -> Pixels:
    """The first tasselled-cap component, a weighted sum of six bands.

    Parameters
    ----------
    bands : mapping of str to array
        Named as in `BRIGHTNESS_WEIGHTS`, which are for reflectance at the top of the atmosphere.

    Returns
    -------
    array
        In the bands' own unit.
    """
    return np.asarray(sum(weight * bands[name] for name, weight in BRIGHTNESS_WEIGHTS.items()))


def rndsi(bands: Mapping[str, Pixels], sun_elevation: float = 90) -> Pixels:
    """Ratio normalised difference soil index: a soil index divided by scaled brightness.

    The paper scales brightness between bounds that fit Landsat's level-1 counts, so reflectance is
    converted to the counts that it would give with the sun at `sun_elevation`. Real counts fall
    with the sun, which raises the paper's index every winter, dust or no dust. The default holds
    the sun overhead, so that dates can be compared.

    Parameters
    ----------
    bands : mapping of str to array
        Reflectance, 0 to 1, named blue, green, red, nir, swir1 and swir2.
    sun_elevation : float
        Degrees above the horizon.

    Returns
    -------
    array
        Without unit, or NaN where a band is missing or the scaled brightness is not positive.

    References
    ----------
    Supe et al. (2020), Remote Sensing 12(9), 1466, equations 2 to 5.
    """
    lit = tasselled_cap_brightness(bands) * math.sin(math.radians(sun_elevation))
    counts = (lit - COUNT_OFFSET * sum(BRIGHTNESS_WEIGHTS.values())) / COUNT_GAIN
    low, high = BRIGHTNESS_BOUNDS
    brightness = (counts - low) / (high - low)
    soil = (normalised_difference(bands["swir2"], bands["green"]) + 1) / 2
    return soil / np.where(brightness > 0, brightness, np.float32("nan"))


def visible_brightness(green: Pixels, red: Pixels) -> Pixels:
    """Mean visible reflectance. Blue is left out: it carries the most haze and the least dust."""
    return (green + red) / 2


def layers(bands: Mapping[str, Pixels]) -> dict[str, Pixels]:
    """Every index that the bands allow.

    Parameters
    ----------
    bands : mapping of str to array
        Reflectance, 0 to 1, named green, red, nir, swir1 and swir2. With blue, RNDSI is added, and
        with surface_temperature (K) the temperature in °C.

    Returns
    -------
    dict of str to array
        By the names in `LAYERS`, each shaped as the bands.
    """
    green, red = bands["green"], bands["red"]
    found = {
        "ndsi": ndsi(bands["swir2"], red),
        "dbsi": dbsi(bands["swir1"], green, bands["nir"], red),
        "ndvi": ndvi(bands["nir"], red),
        "brightness": visible_brightness(green, red),
    }
    if "blue" in bands:
        found["rndsi"] = rndsi(bands)
    if "surface_temperature" in bands:
        found["lst_c"] = bands["surface_temperature"] - np.float32(ZERO_CELSIUS)
    return found
