"""The worst that each junction, pipe and tank sees in some solutions of one design."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats
from pipeopt.checks.compliance import levels_of, pressures_of
from pipeopt.design.layout_measures import velocities
from pipeopt.hydraulics.engine import Solution
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.model import Network

#: Metres above its minimum level at which a tank counts as dry.
DRY = 0.01


class Extremes(NamedTuple):
    lowest: Floats  # pressure, by junction
    highest: Floats
    fastest: Floats  # by link
    lowest_level: Floats  # by source
    dry: Bools  # by source: a tank that is empty at some time after the start


def extremes_of(network: Network, diameters: Floats, solutions: Sequence[Solution]) -> Extremes:
    heads = np.vstack([solution.heads for solution in solutions])
    flows = np.max([np.abs(solution.flows).max(axis=0) for solution in solutions], axis=0)
    return Extremes(
        pressures_of(heads.min(axis=0), network),
        pressures_of(heads.max(axis=0), network),
        velocities(network, diameters, flows),
        levels_of(heads.min(axis=0), network),
        np.any([dry_steps(network, solution).any(axis=0) for solution in solutions], axis=0),
    )


def dry_steps(network: Network, solution: Solution) -> Bools:
    """(steps, sources): where a tank is empty, the first step apart."""
    loading = read_loading(network)
    reserve = solution.heads[:, network.n_junctions :] - loading.lowest_head
    is_dry = (reserve < DRY * network.units.metre) & (loading.tank_area > 0)
    is_dry[0] = False
    return is_dry


def envelope(extremes: Sequence[Extremes]) -> Extremes:
    """The worst of several designs."""
    lowest, highest, fastest, level, dry = map(np.array, zip(*extremes, strict=True))
    return Extremes(lowest.min(0), highest.max(0), fastest.max(0), level.min(0), dry.max(0))
