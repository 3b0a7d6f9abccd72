"""Dust on the glass hour by hour, for one plot or for many under the same weather."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dustline.errors import InputError
from dustline.physics import optics
from dustline.physics.air import Air
from dustline.physics.balance import Exposure
from dustline.physics.constants import BINS, Array
from dustline.physics.parameters import DEFAULTS, Parameters
from dustline.physics.rain import MEMORY_HOURS


@dataclass(frozen=True)
class Wash:
    """A cleaning at the start of `hour`, counted from the run's first. Dry, it leaves residue."""

    hour: int
    effectiveness: float = 1.0
    wet: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.effectiveness <= 1:
            raise InputError(f"Effectiveness lies between 0 and 1, not {self.effectiveness:g}.")


@dataclass(frozen=True)
class State:
    """All that a run hands to the next: plain numbers, which JSON can hold."""

    loose: Sequence[float] = (0.0,) * BINS
    """kg/m² in each size bin that wind, rain and brushes can remove."""
    residue: Sequence[float] = (0.0,) * BINS
    """kg/m² in each size bin that only a wet wash removes."""
    rain: Sequence[float] = (0.0,) * MEMORY_HOURS
    """mm in each of the last 23 hours."""

    def __post_init__(self) -> None:
        for name, length in (("loose", BINS), ("residue", BINS), ("rain", MEMORY_HOURS)):
            values = getattr(self, name)
            if len(values) != length or not all(0 <= value < np.inf for value in values):
                raise InputError(f"A state's {name} must be {length} numbers, none negative.")


CLEAN = State()


@dataclass(frozen=True, eq=False)
class Surface:
    """One plot's glass. Angles are in degrees: one number, or for a tracker one an hour."""

    tilt: ArrayLike
    azimuth: ArrayLike = 180.0
    washes: Sequence[Wash] = ()
    dust_factor: float = 1.0
    state: State = CLEAN

    def __post_init__(self) -> None:
        if not 0 <= self.dust_factor < np.inf:
            raise InputError(f"A dust factor must be 0 or more, not {self.dust_factor:g}.")


@dataclass(frozen=True, eq=False)
class Simulation:
    """One plot at the end of each hour, and the state from which a later run can go on."""

    dust_g_m2: Array
    optical_depth: Array
    state: State

    @property
    def soiling_ratio(self) -> Array:
        """At normal incidence."""
        return optics.soiling_ratio(self.optical_depth)


def simulate(
    air: Air,
    tilt: ArrayLike,
    azimuth: ArrayLike = 180.0,
    parameters: Parameters = DEFAULTS,
    washes: Sequence[Wash] = (),
    state: State | None = None,
) -> Simulation:
    """Run the model of Sengupta et al. (2021) for one plot, from `state` or from clean glass."""
    surface = Surface(tilt, azimuth, washes, state=state or CLEAN)
    return simulate_plots(air, [surface], parameters)[0]


def simulate_plots(
    air: Air, surfaces: Sequence[Surface], parameters: Parameters = DEFAULTS
) -> list[Simulation]:
    """Run many plots at once. A wash outside the hours of `air` is no part of this run."""
    if not surfaces:
        return []
    if len({tuple(surface.state.rain) for surface in surfaces}) > 1:
        raise InputError("Plots under the same weather must restart from the same earlier rain.")
    exposure = Exposure(air, parameters, surfaces[0].state.rain)
    kept, added, orientation = _shared_balances(exposure, surfaces)
    factor = np.array([surface.dust_factor for surface in surfaces])
    # Each of these is (bins, plots), so that sums over bins run along whole rows.
    loose = np.array([surface.state.loose for surface in surfaces], dtype=float).T.copy()
    residue = np.array([surface.state.residue for surface in surfaces], dtype=float).T.copy()
    washes = _washes_by_hour(surfaces)
    share = parameters.residue_share
    has_residue = share > 0 or residue.any()
    weights = np.stack([np.full(BINS, 1000.0), optics.extinction(parameters)])

    results = np.empty((len(air), 2, len(surfaces)))
    for hour in range(len(air)):
        if hour in washes:
            plots, loose_left, residue_left = map(np.array, zip(*washes[hour], strict=True))
            np.multiply.at(loose.T, plots, loose_left[:, None])
            np.multiply.at(residue.T, plots, residue_left[:, None])
        deposit = added[hour].take(orientation, axis=1) * factor
        loose *= kept[hour].take(orientation, axis=1)
        if has_residue:
            loose += (1 - share) * deposit
            residue += share * deposit
        else:
            loose += deposit
        np.matmul(weights, loose + residue if has_residue else loose, out=results[hour])

    last_rain = tuple(exposure.last_rain.tolist())
    return [
        Simulation(results[:, 0, plot], results[:, 1, plot], State(tuple(a), tuple(b), last_rain))
        for plot, (a, b) in enumerate(zip(loose.T.tolist(), residue.T.tolist(), strict=True))
    ]


def _shared_balances(
    exposure: Exposure, surfaces: Sequence[Surface]
) -> tuple[Array, Array, np.ndarray]:
    """`kept` and `added` as (hours, bins, orientations), and each surface's orientation."""
    known: dict[tuple[bytes, bytes], int] = {}
    balances, orientation = [], []
    for surface in surfaces:
        tilt, azimuth = np.asarray(surface.tilt, float), np.asarray(surface.azimuth, float)
        key = (tilt.tobytes(), azimuth.tobytes())
        if key not in known:
            known[key] = len(balances)
            balances.append(exposure.balance(tilt, azimuth))
        orientation.append(known[key])
    return (
        np.stack([balance.kept for balance in balances], axis=-1),
        np.stack([balance.added for balance in balances], axis=-1),
        np.array(orientation),
    )


def _washes_by_hour(surfaces: Sequence[Surface]) -> dict[int, list[tuple[int, float, float]]]:
    """For each hour: a plot, and the shares of its loose dust and residue that are left."""
    washes = defaultdict(list)
    for plot, surface in enumerate(surfaces):
        for wash in surface.washes:
            left = 1.0 - wash.effectiveness
            washes[wash.hour].append((plot, left, left if wash.wet else 1.0))
    return washes
