"""Solves mass(t) = kept × mass(t − 1) + added for many plots that share `kept` and `added`.

Stepping every plot through every hour would repeat work. Instead the hours of each block are
composed once, plots step from block to block, and a plot's hours are filled in on demand. Only
a block in which a plot is cleaned is composed again for that plot alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dustline.physics.constants import Array

_BLOCK_HOURS = 24


@dataclass(frozen=True, eq=False)
class Removals:
    """At the start of `hour[i]`, `plot[i]` keeps only the shares `left[i]` of its masses."""

    plot: NDArray[np.intp]
    hour: NDArray[np.intp]
    left: Array


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """All that is needed to give any plot's hours, in a fraction of their memory."""

    hours: int
    last: Array
    """(plots, masses)"""
    inputs: Array
    """(plots, blocks, 1, masses + 1): the masses as each block begins, and the plot's factor."""
    response: Array
    """(sums, blocks, masses + 1, hours of a block)"""
    first_own: NDArray[np.intp]
    """(plots + 1,): where each plot's cleaned blocks begin in the next two."""
    own_block: NDArray[np.intp]
    own_sums: Array
    """(sums, cleaned blocks, hours of a block)"""

    def hourly(self, which_sum: int, plot: int) -> Array:
        """One weighted sum of one plot's masses, at the end of each hour."""
        result = (self.inputs[plot] @ self.response[which_sum])[:, 0]
        own = slice(self.first_own[plot], self.first_own[plot + 1])
        result[self.own_block[own]] = self.own_sums[which_sum, own]
        return result.ravel()[: self.hours]


def compose(kept: Array, added: Array) -> None:
    """Turn single steps along the first axis into steps from its start, in place."""
    for step in range(1, len(kept)):
        added[step] += kept[step] * added[step - 1]
        kept[step] *= kept[step - 1]


def solve(
    kept: Array, added: Array, start: Array, factor: Array, removals: Removals, weights: Array
) -> BlockSolution:
    """Follow the masses of all plots through the hours.

    `kept` and `added` are (hours, masses), `start` is (plots, masses), `weights` is
    (sums, masses), and `factor` multiplies what is added to each plot.
    """
    hours, plots = len(kept), len(start)
    kept, added = _in_blocks(kept, 1), _in_blocks(added, 0)
    blocks = kept.shape[1]

    pairs, pair = np.unique(
        removals.plot * blocks + removals.hour // _BLOCK_HOURS, return_inverse=True
    )
    plot, block = np.divmod(pairs, blocks)
    own_kept, own_added = kept.take(block, axis=1), added.take(block, axis=1)
    np.multiply.at(own_kept, (removals.hour % _BLOCK_HOURS, pair), removals.left)
    compose(own_kept, own_added)
    compose(kept, added)

    # (blocks + 1, masses, plots): what each block adds, and then what there is as it begins.
    mass = np.concatenate([start.T[None], added[-1, :, :, None] * factor])
    mass[block + 1, :, plot] = own_added[-1] * factor[plot, None]
    block_kept = np.repeat(kept[-1, :, :, None], plots, axis=2)
    block_kept[block, :, plot] = own_kept[-1]
    for index in range(blocks):
        mass[index + 1] += block_kept[index] * mass[index]

    inputs = np.concatenate([mass[:-1], np.broadcast_to(factor, (blocks, 1, plots))], axis=1)
    own = own_kept * mass[block, :, plot] + own_added * factor[plot, None]
    by_weight = weights[:, None, None]
    response = np.concatenate(
        [kept * by_weight, (added @ weights.T).transpose(2, 0, 1)[..., None]], axis=-1
    )
    return BlockSolution(
        hours=hours,
        last=mass[-1].T.copy(),
        inputs=inputs.transpose(2, 0, 1)[:, :, None].copy(),
        response=response.transpose(0, 2, 3, 1).copy(),
        first_own=np.searchsorted(plot, np.arange(plots + 1)),
        own_block=block,
        own_sums=(own @ weights.T).T,
    )


def _in_blocks(hourly: Array, padding: float) -> Array:
    """As (hours of a block, blocks, masses), the last block padded with hours that do nothing."""
    padded = np.pad(hourly, ((0, -len(hourly) % _BLOCK_HOURS), (0, 0)), constant_values=padding)
    return padded.reshape(-1, _BLOCK_HOURS, hourly.shape[1]).transpose(1, 0, 2).copy()
