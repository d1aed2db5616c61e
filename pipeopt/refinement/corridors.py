"""The network reduced for the refinement: corridors, whose conveyance the decisions change.

A corridor is all the links between two nodes, so that a duplicate and the pipe beside it act as
one. Its conveyance K gives its flow as K h^(1/n) under a head loss h. The model is approximate,
and only ever suggests designs: an engine judges them.
"""

from typing import NamedTuple

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.hydraulics.criteria import Groups

#: How many of its nearest decisions each decision knows.
NEIGHBOURS = 12
#: In place of a corridor or a decision, where there is none or more than one.
NONE = -1


class Corridors(NamedTuple):
    start: Ints
    end: Ints
    of_link: Ints
    direction: Floats  # of each link: 1 where it runs from its corridor's start to its end, or -1
    at_node: Groups
    fixed: Floats  # the conveyance of the pipes that no decision varies
    ceiling: Floats  # (cases, corridors): the most head loss that those pipes' limits allow
    decision: Ints  # the decision that varies this corridor alone, or NONE
    is_pump: Bools
    regulates: Ints  # the node whose head a reducing valve here holds, or NONE
    exponent: float
    metre: float  # in the file's unit of head


class Choices(NamedTuple):
    """The decisions, in terms of corridors."""

    total: Ints  # the number of options
    cost: Floats  # (decisions, options)
    cheapest: Ints  # the option, such as leaving a pipe as it is
    corridor: Ints  # NONE for a decision that spans several
    conveyance: Floats  # (decisions, options)
    ceiling: Floats  # (cases, decisions, options)
    neighbours: Ints  # (decisions, NEIGHBOURS), nearest first
    rows: Groups  # each decision's rows of the three arrays below
    row_link: Ints
    row_diameter: Floats
    row_conveyance: Floats
    has_pipes: Bools
    sized: int  # how many come before the steps of schedules, which have moves of their own


def is_reinforcement(choices: Choices) -> bool:
    """Whether most of the pipes' decisions are works that can be left undone."""
    is_free = choices.cost[choices.has_pipes].min(axis=1) == 0
    return bool(is_free.sum() > len(is_free) / 2)
