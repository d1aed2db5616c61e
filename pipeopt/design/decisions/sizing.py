"""Decisions as the arrays that the engines read, and the drawn network in their terms."""

from collections.abc import Sequence

import numpy as np

from pipeopt.arrays import Designs, Floats
from pipeopt.brief.defaults import is_placeholder
from pipeopt.design.decisions.pipes import Decision, pipe_states
from pipeopt.hydraulics.engine import Sizing
from pipeopt.network.model import Network


def _padded(rows: Sequence[Floats]) -> Floats:
    """Blocks of rows stacked, each widened by repeating its last column."""
    width = max(block.shape[1] for block in rows)
    columns = np.arange(width)
    return np.vstack([block.take(columns, axis=1, mode="clip") for block in rows])


def build_sizing(decisions: Sequence[Decision], network: Network) -> Sizing:
    links, diameters, roughness = zip(*(pipe_states(d, network) for d in decisions), strict=True)
    owner = np.repeat(np.arange(len(decisions)), [len(group) for group in links])
    return Sizing(np.concatenate(links), owner, _padded(diameters), _padded(roughness))


def option_costs(decisions: Sequence[Decision], network: Network) -> Floats:
    """The cost of each option of each decision, padded like the sizing."""
    lengths = network.length.tolist()
    rows = []
    for decision in decisions:
        own = sum(lengths[link] for link in decision.links)
        twins = sum(lengths[link] for link in decision.twins)
        costs = [o.unit_cost * (twins if o.work == "duplicate" else own) for o in decision.options]
        rows.append(np.array([costs]))
    return _padded(rows)


def drawn_diameters(sizing: Sizing, network: Network) -> Floats:
    """An optional pipe that is drawn closed or hair-thin is not built, and gets 0."""
    shut = (is_placeholder(network) | ~network.initially_open)[sizing.link]
    return np.where(shut & (sizing.diameter == 0).any(axis=1), 0.0, network.diameter[sizing.link])


def nearest_design(sizing: Sizing, diameters: Floats, network: Network) -> Designs:
    """The design whose pipes come nearest to these diameters and the drawn roughness."""
    distance = np.abs(sizing.diameter - diameters[:, None])
    distance += 1e-6 * (sizing.roughness != network.roughness[sizing.link, None])
    totals = np.zeros((sizing.decision[-1] + 1, distance.shape[1]))
    np.add.at(totals, sizing.decision, distance)
    return totals.argmin(axis=1).astype(np.uint8)
