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
from dustline.physics.stepping import BlockSolution, Removals, solve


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


class Simulation:
    """One plot at the end of each hour, and the state from which a later run can go on."""

    def __init__(self, solution: BlockSolution, plot: int, last_rain: tuple[float, ...]) -> None:
        self._solution, self._plot, self._last_rain = solution, plot, last_rain

    @property
    def dust_g_m2(self) -> Array:
        return self._solution.hourly(0, self._plot)

    @property
    def optical_depth(self) -> Array:
        return self._solution.hourly(1, self._plot)

    @property
    def soiling_ratio(self) -> Array:
        """At normal incidence."""
        return optics.soiling_ratio(self.optical_depth)

    @property
    def state(self) -> State:
        mass = tuple(self._solution.last[self._plot].tolist())
        return State(mass[:BINS], mass[BINS:] or CLEAN.residue, self._last_rain)


def simulate(
    air: Air,
    tilt: ArrayLike,
    azimuth: ArrayLike = 180.0,
    parameters: Parameters = DEFAULTS,
    washes: Sequence[Wash] = (),
    state: State | None = None,
) -> Simulation:
    """Follow dust onto and off the glass of one plot, hour by hour.

    With the default parameters the loss can be several times too high or too low at a given site.
    Dew, cementation and snow are not modelled, and ratios below about 0.3 mean only "very dirty".

    Parameters
    ----------
    air : Air
        Consecutive hours of dust, rain, humidity and wind.
    tilt : float or array of shape (hours,)
        Degrees from horizontal, 0 to 90. A tracker has a value for each hour.
    azimuth : float or array of shape (hours,)
        Degrees east of north, 0 to 360.
    parameters : Parameters
        Of the dust model; docs/model.md gives the basis of each.
    washes : sequence of Wash
        Cleanings. One outside the hours of `air` is ignored.
    state : State, optional
        The `state` of an earlier simulation to go on from. By default the glass starts clean.

    Returns
    -------
    Simulation
        Dust in g/m², optical depth and soiling ratio at the end of each hour.

    References
    ----------
    Sengupta et al. (2021), Energies 14(17), 5305, corrected as docs/model.md lists.
    """
    surface = Surface(tilt, azimuth, washes, state=state or CLEAN)
    return simulate_plots(air, [surface], parameters)[0]


def simulate_plots(
    air: Air, surfaces: Sequence[Surface], parameters: Parameters = DEFAULTS
) -> list[Simulation]:
    """Do as `simulate` does for many plots under the same weather.

    Plots of one orientation share most of the work, so the time grows mainly with the number of
    different orientations.

    Parameters
    ----------
    air : Air
        Consecutive hours of dust, rain, humidity and wind.
    surfaces : sequence of Surface
        Each plot's angles, cleanings, dust factor and starting state. The states must agree on the
        earlier rain.
    parameters : Parameters
        Of the dust model; docs/model.md gives the basis of each.

    Returns
    -------
    list of Simulation
        In the order of `surfaces`.
    """
    if not surfaces:
        return []
    if len({tuple(surface.state.rain) for surface in surfaces}) > 1:
        raise InputError("Plots under the same weather must restart from the same earlier rain.")
    exposure = Exposure(air, parameters, surfaces[0].state.rain)
    sharing = defaultdict(list)
    for plot, surface in enumerate(surfaces):
        angles = (np.asarray(surface.tilt, float), np.asarray(surface.azimuth, float))
        sharing[tuple(angle.tobytes() for angle in angles)].append(plot)

    runs: dict[int, Simulation] = {}
    for plots in sharing.values():
        alike = [surfaces[plot] for plot in plots]
        runs.update(zip(plots, _simulate_alike(exposure, alike, parameters), strict=True))
    return [runs[plot] for plot in range(len(surfaces))]


def _simulate_alike(
    exposure: Exposure, surfaces: list[Surface], parameters: Parameters
) -> list[Simulation]:
    """Plots of one orientation. Residue is four more masses, left out while there is none."""
    balance, share = (
        exposure.balance(surfaces[0].tilt, surfaces[0].azimuth),
        parameters.residue_share,
    )
    start = np.array([(*one.state.loose, *one.state.residue) for one in surfaces], dtype=float)
    kept, added = balance.kept, balance.added
    if share > 0 or start[:, BINS:].any():
        kept = np.hstack([kept, np.ones_like(kept)])
        added = np.hstack([(1 - share) * added, share * added])
    hours, masses = kept.shape
    grams_and_depth = np.stack([np.full(BINS, 1000.0), optics.extinction(parameters)])
    solution = solve(
        kept,
        added,
        start[:, :masses],
        np.array([surface.dust_factor for surface in surfaces], dtype=float),
        _removals(surfaces, hours, masses),
        np.tile(grams_and_depth, masses // BINS),
    )
    rain = tuple(exposure.last_rain.tolist())
    return [Simulation(solution, plot, rain) for plot in range(len(surfaces))]


def _removals(surfaces: list[Surface], hours: int, masses: int) -> Removals:
    rows = [
        (plot, wash.hour, wash.effectiveness, wash.effectiveness * wash.wet)
        for plot, surface in enumerate(surfaces)
        for wash in surface.washes
        if 0 <= wash.hour < hours
    ]
    table = np.array(rows, dtype=float).reshape(-1, 4)
    left = 1 - np.repeat(table[:, 2:], BINS, axis=1)[:, :masses]
    return Removals(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), left)
