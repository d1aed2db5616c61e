"""The arrays that the engines read, and the drawn network in their terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.brief.defaults import is_placeholder
from pipeopt.hydraulics.engine import Sizing
from pipeopt.hydraulics.equipment import Equipment
from pipeopt.network.model import Network


def switchable(network: Network, equipment: Equipment) -> Network:
    """The network, in which the links that this equipment may close count as controlled."""
    if not (links := equipment.switched_links(network)):
        return network
    controlled = network.controlled.copy()
    controlled[links] = True
    return replace(network, controlled=controlled)


def padded(rows: Sequence[Floats], least_width: int = 0) -> Floats:
    """Blocks of rows stacked, each widened by repeating its last column."""
    columns = np.arange(max(least_width, *(block.shape[1] for block in rows)))
    return np.vstack([block.take(columns, axis=1, mode="clip") for block in rows])


def link_diameters(network: Network, sizing: Sizing, designs: Designs) -> Floats:
    """Every link's diameter under each design, a row to a design; 0 where unbuilt."""
    diameters = np.tile(network.diameter, (len(designs), 1))
    rows = np.arange(len(sizing.link))
    diameters[:, sizing.link] = sizing.diameter[rows, designs[:, sizing.decision]]
    return diameters


def drawn_sizing(sizing: Sizing, network: Network) -> Sizing:
    """The user's file as the only option. An optional pipe drawn closed or thin is not built."""
    shut = (is_placeholder(network) | ~network.initially_open)[sizing.link]
    built = np.where(shut & (sizing.diameter == 0).any(axis=1), 0.0, network.diameter[sizing.link])
    roughness = network.roughness[sizing.link, None]
    return Sizing(sizing.link, sizing.decision, built[:, None], roughness, existing=sizing.existing)
