"""The options that each group of pipes has."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.design.decisions.pipe_blocks import Block
from pipeopt.design.decisions.sizing import padded
from pipeopt.hydraulics.engine import Sizing
from pipeopt.network.model import Network

Work = Literal["build", "unbuilt", "leave", "clean", "duplicate", "replace"]


class Option(NamedTuple):
    """One thing that can be done to a decision's pipes. After `work` come a product's fields."""

    work: Work
    diameter: float = 0.0  # of the pipe that is laid, if any
    unit_cost: float = 0.0
    roughness: float | None = None  # of the pipe that is laid or cleaned; None keeps the drawn one
    name: str = ""
    nominal: float = 0.0
    rating: float = math.inf

    @property
    def cell(self) -> float | str:
        """How a front file shows it."""
        if self.work in ("leave", "clean"):
            return self.work
        if self.work in ("duplicate", "replace"):
            return "replace:" * (self.work == "replace") + f"{self.diameter:.10g}"
        return self.diameter


class PipeGroup(NamedTuple):
    """Pipes that take one option together. Options go from least to most carrying capacity."""

    column: str  # "pipe:ID", after the first pipe
    links: tuple[int, ...]
    twins: tuple[int, ...]  # the duplicate of each link, if any is offered
    options: tuple[Option, ...]
    block: Block

    @property
    def exists(self) -> bool:
        """Whether its own pipes are in the ground already."""
        return self.block.spec.action == "rehabilitate"


class States(NamedTuple):
    """A group's links, then twins, under each of its options."""

    links: Ints
    diameter: Floats
    roughness: Floats
    rating: Floats


def groups_of(block: Block, network: Network) -> Iterator[PipeGroup]:
    links = [network.link_index[name] for name in block.pipes]
    twins = [network.link_index[name] for name in block.twins]
    options = _options(block)
    size = len(links) if block.spec.same_size else 1
    for first in range(0, len(links), size):
        some = slice(first, first + size)
        column = f"pipe:{block.pipes[first]}"
        group = PipeGroup(column, tuple(links[some]), tuple(twins[some]), options, block)
        if group.exists or (first == 0 and block.products[0].roughness is not None):
            group = _by_capacity(group, network)
            options = group.options
        yield _without_likes(group, network) if "replace" in block.spec.offered else group


def _options(block: Block) -> tuple[Option, ...]:
    spec = block.spec
    options = []
    if spec.action != "size":
        options.append(Option("unbuilt" if spec.action == "optional" else "leave"))
    if "clean" in spec.offered:
        options.append(Option("clean", 0.0, spec.clean_unit_cost or 0.0, spec.clean_roughness))
    works: list[Work] = ["replace", "duplicate"] if spec.action == "rehabilitate" else ["build"]
    for work in works:
        if work == "build" or work in spec.offered:
            options += [Option(work, *product) for product in block.products]
    return tuple(options)


def pipe_states(group: PipeGroup, network: Network) -> States:
    links, own = np.array(group.links + group.twins), len(group.links)
    diameter = np.repeat(network.diameter[links, None], len(group.options), axis=1)
    roughness = np.repeat(network.roughness[links, None], len(group.options), axis=1)
    rating = np.full(diameter.shape, np.inf)
    diameter[own:] = 0
    for index, option in enumerate(group.options):
        rows = slice(own, None) if option.work == "duplicate" else slice(own)
        if option.work not in ("leave", "clean"):
            diameter[rows, index], rating[rows, index] = option.diameter, option.rating
        if option.roughness is not None:
            roughness[rows, index] = option.roughness
    return States(links, diameter, roughness, rating)


def sizing_of(groups: Sequence[PipeGroup], network: Network) -> Sizing:
    links, *tables = zip(*(pipe_states(group, network) for group in groups), strict=True)
    owner = np.repeat(np.arange(len(links)), list(map(len, links)))
    existing = np.array([link for group in groups if group.exists for link in group.links], int)
    diameter, roughness, rating = map(padded, tables)
    return Sizing(np.concatenate(links), owner, diameter, roughness, rating, existing)


def _without_likes(group: PipeGroup, network: Network) -> PipeGroup:
    """Replacing a pipe by its like would cost money and change nothing."""
    links, diameter, roughness, _ = pipe_states(group, network)
    is_like = (diameter == network.diameter[links, None]) & (
        roughness == network.roughness[links, None]
    )
    is_like = is_like[: len(group.links)].all(axis=0)
    kept = [
        o
        for o, like in zip(group.options, is_like, strict=True)
        if not (like and o.work == "replace")
    ]
    return group._replace(options=tuple(kept))


def _by_capacity(group: PipeGroup, network: Network) -> PipeGroup:
    """Order the options by the flow that they let through, which places cleaning among sizes."""
    _, diameter, roughness, _ = pipe_states(group, network)
    order = np.argsort(_conveyance(diameter, roughness, network).sum(axis=0), kind="stable")
    return group._replace(options=tuple(group.options[index] for index in order))


def _conveyance(diameter: Floats, roughness: Floats, network: Network) -> Floats:
    """In proportion to the flow at a given head loss. Design IDs depend on the order it gives."""
    feet = diameter / network.units.diameter_per_foot
    if network.headloss == "H-W":
        return roughness * feet**2.63
    if network.headloss == "C-M":
        return feet ** (8 / 3) / roughness
    relative = roughness / 1000 / network.units.length_per_foot / feet.clip(min=0.01)
    return feet**2.5 * -np.log10(relative / 3.7 + 1e-4)  # Swamee-Jain at a Reynolds number of 2e5
