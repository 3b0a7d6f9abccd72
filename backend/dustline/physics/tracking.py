"""Where a single-axis tracker points, by day and by night."""

import numpy as np

from dustline.physics.constants import Array


def tracker_orientation(
    solar_zenith: Array,
    solar_azimuth: Array,
    *,
    axis_azimuth: float = 180.0,
    max_angle: float = 60.0,
    stow: float = 0.0,
    ground_coverage: float = 0.35,
) -> tuple[Array, Array]:
    """Tilt and azimuth of a backtracking single-axis tracker on a level axis.

    Parameters
    ----------
    solar_zenith, solar_azimuth : array
        Position of the sun in degrees, the azimuth east of north.
    axis_azimuth : float
        Direction in which the axis points, in degrees east of north.
    max_angle : float
        Largest rotation from level, in degrees.
    stow : float
        Rotation while the sun is down, in degrees. On an axis that points south, a positive angle
        faces west and a negative one east.
    ground_coverage : float
        Width of the modules divided by the distance between rows.

    Returns
    -------
    tilt : array
        Degrees from horizontal. Unlike pvlib's, it is never NaN at night.
    azimuth : array
        Degrees east of north.

    References
    ----------
    The rotation by day is that of `pvlib.tracking.singleaxis`.
    """
    # pvlib takes a second to import, which a fixed-tilt run need not spend.
    from pvlib.tracking import singleaxis

    tracked = singleaxis(
        solar_zenith,
        solar_azimuth,
        axis_azimuth=axis_azimuth,
        max_angle=max_angle,
        gcr=ground_coverage,
    )["tracker_theta"]
    rotation = np.where(np.isnan(tracked), stow, tracked)
    return np.abs(rotation), (axis_azimuth + np.where(rotation < 0, -90, 90)) % 360
