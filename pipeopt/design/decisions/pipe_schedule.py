"""What a design builds: pipe by pipe, and summed by size."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeopt.arrays import Designs
from pipeopt.design.decisions.pipes import Decision, pipe_states

if TYPE_CHECKING:
    from pipeopt.design.problem import DesignProblem


def pipe_schedule(problem: "DesignProblem", design: Designs) -> pd.DataFrame:
    """A row for each decided pipe, in the network's units. The costs add up to the design's.

    `action` is build, unbuilt, leave, clean or duplicate. For a duplicate, the length, diameter
    and roughness are those of the new pipe, whose ID is in `duplicate`.
    """
    choices = zip(problem.decisions, design.tolist(), strict=True)
    return pd.DataFrame(
        row for decision, choice in choices for row in _rows(problem, decision, choice)
    )


def _rows(problem: "DesignProblem", decision: Decision, choice: int) -> Iterator[dict[str, Any]]:
    network, option = problem.network, decision.options[choice]
    links, diameter, roughness = pipe_states(decision, network)
    is_duplicate = option.work == "duplicate"
    for position, link in enumerate(decision.links):
        row = position + len(decision.links) * is_duplicate
        length = network.length[links[row]]
        yield {
            "pipe": network.link_ids[link],
            "from": network.node_ids[network.start_node[link]],
            "to": network.node_ids[network.end_node[link]],
            "action": option.work,
            "duplicate": network.link_ids[links[row]] if is_duplicate else "",
            "catalog": decision.catalog.name,
            "length": length,
            "diameter": diameter[row, choice],
            "roughness": roughness[row, choice],
            "unit_cost": option.unit_cost,
            "cost": option.unit_cost * length,
        }


def bill_of_quantities(problem: "DesignProblem", design: Designs) -> pd.DataFrame:
    """A row for each kind of work and size, with no total row. `item` is new pipe or cleaning."""
    schedule = pipe_schedule(problem, design)
    items = {"build": "new pipe", "duplicate": "new pipe", "clean": "cleaning"}
    work = schedule.assign(item=schedule["action"].map(items)).dropna(subset="item")
    bill = work.groupby(["item", "catalog", "diameter", "unit_cost"], as_index=False).agg(
        pipes=("pipe", "size"), length=("length", "sum"), cost=("cost", "sum")
    )
    return bill[["item", "catalog", "diameter", "pipes", "length", "unit_cost", "cost"]]
