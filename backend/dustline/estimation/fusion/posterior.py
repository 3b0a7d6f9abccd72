"""Each plot's dust given all of its readings."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.fusion import switching as at
from dustline.estimation.fusion.state_space import StateSpaceModel
from dustline.estimation.outlook import Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """Arrays are (steps, plots) unless marked, and dust is a depth, −ln(ratio)."""

    state: Array  # (steps, states before the baselines, plots)
    depth: Array
    sigma: Array
    factor_part: Array
    """The part of `sigma` that comes from not knowing the dust factor, and so is log-normal."""
    factor_sigma: Array  # (plots,)
    rate: Array
    """The depth that a dry day adds."""
    unexplained: Array
    """The step's change in depth, less what the weather and the log should have made of it."""
    offset: Array  # (steps, sources, plots): what each source reads beyond the depth
    light_error: Array
    """The passing part of a meter's offset."""

    @classmethod
    def of(cls, model: StateSpaceModel) -> Self:
        found = model.solve(smooth=True)
        state, depth = found.state.transpose(1, 2, 0)[:, : at.BASELINES], model.depth(found.state)
        offset, light = model.expected(found.state) - depth[:, None], model.light_error(found.state)
        variance, with_factor, factor_variance = found.moments.T
        sigma, factor_sigma = (
            np.sqrt(variance.clip(1e-10)),
            np.sqrt(factor_variance[-1].clip(1e-12)),
        )

        loose, residue = state[:, at.LOOSE].clip(0), state[:, at.RESIDUE].clip(0)
        factor = (state[:, at.FACTOR] + state[:, at.SEASON]).clip(0)
        rate = model.usual_deposit * factor + state[:, at.STICKY]
        rate -= loose / model.parameters.levelling_days
        expected = (loose[:-1] * model.rain_kept[1:] * model.loose_left[1:]) + model.deposit[
            1:
        ] * factor[:-1] * model.loose_left[1:]
        expected += residue[:-1] * model.residue_left[1:]
        unexplained = np.pad((loose + residue)[1:] - expected, ((1, 0), (0, 0)))
        factor_part = (with_factor / factor_sigma).clip(0, sigma)
        return cls(
            state, depth.clip(0), sigma, factor_part, factor_sigma, rate, unexplained, offset, light
        )

    @classmethod
    def blank(cls, steps: int, sources: int, plots: int) -> Self:
        shapes = {"state": (steps, at.BASELINES), "offset": (steps, sources), "factor_sigma": ()}
        return cls(*(np.zeros((*shapes.get(one.name, (steps,)), plots)) for one in fields(cls)))

    def put(self, plots: NDArray[np.intp], part: "Posterior") -> None:
        """Overwrite these plots. A source that `part` lacks must be the last."""
        for name, values in vars(part).items():
            getattr(self, name)[(*map(slice, values.shape[:-1]), plots)] = values
