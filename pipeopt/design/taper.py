"""Taper breaks: sized pipes that are larger than every pipe that feeds them."""

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.hydraulics.engine import Sizing
from pipeopt.network.model import Network

#: ft/s. Water slower than this has no direction that a solver's tolerance could not reverse.
_STILL = 1e-3


def velocities(network: Network, diameters: Floats, flows: Floats) -> Floats:
    """Speeds in the network's unit; 0 in pumps, valves and unbuilt pipes."""
    squares = np.where(network.is_pipe & (diameters > 0), diameters**2, np.inf)
    return np.abs(flows) * network.units.velocity_per_flow / squares


def count_taper_breaks(network: Network, sizing: Sizing, diameters: Floats, flows: Floats) -> Ints:
    """For each row of diameters and flows, how many laid pipes are larger than all that feed them.

    A pipe that starts at a reservoir, a tank, a pump, a valve or an inflow is never a break.
    """
    moving = velocities(network, diameters, flows) > _STILL * network.units.length_per_foot
    feeding = np.where(network.is_pipe, diameters * moving, np.where(flows != 0, np.inf, 0.0))
    n_nodes = len(network.node_ids)
    offset = n_nodes * np.arange(len(flows))[:, None]
    upstream = np.where(flows > 0, network.start_node, network.end_node) + offset
    downstream = np.where(flows > 0, network.end_node, network.start_node) + offset
    largest_feed = np.zeros((len(flows), n_nodes))
    largest_feed[:, network.n_junctions :] = np.inf
    np.maximum.at(largest_feed.ravel(), downstream.ravel(), feeding.ravel())
    feed = largest_feed.ravel()[upstream]
    breaks = moving & (feed > 0) & (diameters > feed * (1 + 1e-6))
    optional = (sizing.diameter == 0).any(axis=1)
    is_old = ~optional & np.isin(sizing.decision, sizing.decision[optional])  # it has a twin
    return breaks[:, sizing.link[~is_old]].sum(axis=1)
