"""Each hour's gain and loss of dust: mass(t) = kept × mass(t − 1) + added."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dustline.errors import InputError
from dustline.physics import adhesion, deposition, particles, rain, removal
from dustline.physics.air import Air
from dustline.physics.constants import STEP_SECONDS, Array
from dustline.physics.parameters import DEFAULTS, Parameters


@dataclass(frozen=True, eq=False)
class Balance:
    """(hours, bins) each. Neither depends on the dust already there, so plots can share them."""

    kept: Array
    added: Array
    """Dry kg per m² of glass."""


class Exposure:
    """What the weather does to dust whatever way the glass faces, worked out once."""

    def __init__(
        self, air: Air, parameters: Parameters = DEFAULTS, earlier_rain: ArrayLike | None = None
    ) -> None:
        self._air, self._parameters = air, parameters
        wind = air.wind_speed[:, None]
        saturation = particles.saturation_ratio(air.relative_humidity[:, None])
        meniscus = adhesion.meniscus_height(saturation, parameters)
        self._dust = particles.concentrations(air.pm2_5[:, None], air.pm10[:, None], parameters)
        self._particles = particles.humid_particles(saturation)
        self._friction_velocity = deposition.friction_velocity(wind)
        self._impaction = deposition.impaction_velocity(self._particles, wind, parameters)
        self._resistance = deposition.diffusion_resistance(self._particles, wind)
        self._adhesion = adhesion.adhesion_force(meniscus, parameters)
        self._adhesion_energy = self._adhesion * meniscus

        earlier = np.zeros(rain.MEMORY_HOURS) if earlier_rain is None else np.asarray(earlier_rain)
        falling = rain.without_traces(air.precipitation)
        running_off = rain.run_off(falling, earlier, parameters.runoff_threshold_mm)
        self.last_rain: Array = np.concatenate([earlier, falling])[-rain.MEMORY_HOURS :]
        self._wet = wet = np.flatnonzero(falling)
        self._rain, self._running_off = falling[wet, None], running_off[wet, None]
        swept = rain.swept_share(self._particles.during(wet), self._rain, self._running_off)
        self._rained_down = self._dust[wet] * parameters.scavenging_height_m * swept

    def balance(self, tilt: ArrayLike, azimuth: ArrayLike = 180.0) -> Balance:
        """For glass at `tilt` and `azimuth` degrees: one number each, or one an hour."""
        tilts, azimuths = self._hourly("Tilt", tilt, 90), self._hourly("Azimuth", azimuth, 360)
        parameters, wet = self._parameters, self._wet
        holding = removal.holding_force(self._adhesion, self._particles.mass, tilts, parameters)
        driving = removal.driving_force(self._particles, self._friction_velocity, tilts)

        blown = removal.resuspension(holding, driving, parameters)
        kept = np.exp(-parameters.aged_dust_factor * blown)
        added = self._dry_deposit(tilts, azimuths) * -np.expm1(-blown) / blown

        wet_tilts = np.broadcast_to(tilts, (len(self._air), 1))[wet]
        washed = removal.washing(
            holding[wet], driving[wet], self._rain, self._running_off, wet_tilts, parameters
        )
        kept[wet] = np.exp(-washed)
        added[wet] = kept[wet] * self._rained_down * np.cos(np.radians(wet_tilts))
        return Balance(kept, added)

    def _dry_deposit(self, tilt: Array, azimuth: Array) -> Array:
        windward = deposition.windward_share(tilt, azimuth, self._air.wind_direction[:, None])
        drift = deposition.settling_velocity(self._particles, tilt) + self._impaction * windward
        velocity = deposition.deposition_velocity(drift, self._resistance)
        rebound = adhesion.rebound_share(
            self._adhesion_energy,
            self._particles.mass,
            velocity + self._friction_velocity,
            self._parameters.restitution,
        )
        return self._dust * velocity * STEP_SECONDS * (1 - rebound)

    def _hourly(self, name: str, degrees: ArrayLike, highest: float) -> Array:
        column = np.asarray(degrees, dtype=float).reshape(-1, 1)
        if len(column) not in (1, len(self._air)):
            raise InputError(f"{name} must be one number, or one for each hour of weather.")
        wrong = column[~((column >= 0) & (column <= highest))]
        if len(wrong):
            raise InputError(f"{name} must lie between 0 and {highest}°, not {wrong[0]:g}.")
        return column
