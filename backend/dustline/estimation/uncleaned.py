"""How dirty plots would be had nobody cleaned them."""

import numpy as np

from dustline.estimation.outlook import Array


def ratio_without_cleanings(ratio: Array, cleaned: Array, kept: Array, seen_kept: Array) -> Array:
    """The soiling ratio with the dust that cleanings removed put back. All are (plots, days).

    `ratio` is the estimate, and `cleaned` the share of dust removed as each day starts. What is
    put back then meets the weather like any other dust: the share `kept` survives the day, and
    `seen_kept` is there for its light (see `daily.Transitions`).
    """
    depth = -np.log(ratio)
    removed = cleaned * np.pad(depth[:, :-1], ((0, 0), (1, 0)))
    put_back, seen = np.zeros(len(ratio)), np.empty_like(depth)
    for day in range(ratio.shape[1]):
        put_back += removed[:, day]
        seen[:, day] = put_back * seen_kept[:, day]
        put_back *= kept[:, day]
    return ratio * np.exp(-seen)
