"""The limits that a design is held to, and the figures that come of checking it."""

from typing import NamedTuple

from pipeopt.arrays import Floats, Ints

#: The columns of `Assessment.figures`. Each is the worst over all cases and time steps.
FIGURES = (
    "cost",
    "surplus_head_variance",
    "todini_index",
    "network_resilience",
    "min_surplus_head",
    "min_pressure",
    "max_velocity",
)

#: The violation of a design whose solve failed, was unbalanced or left demand cut off.
UNSOLVED = 1e9


class Limits(NamedTuple):
    """One row per case. A limit that does not apply is infinite."""

    required_head: Floats  # (cases, junctions): H* of the indices, finite even where exempt
    min_head: Floats  # (cases, junctions): H* where the junction is checked
    max_head: Floats  # (cases, junctions)
    max_velocity: Floats  # (cases, links)
    max_gradient: Floats  # (cases, links): head loss per 1,000 length units


class Assessment(NamedTuple):
    """A batch of designs, one to a row. The last three fields have no rows unless asked for."""

    figures: Floats  # (designs, FIGURES); always finite
    violation: Floats  # 0 where every limit is met; else the sum of all excesses, as metres of head
    warm: Floats  # (designs, any width): lets the engine start a similar design from this one
    case: Ints  # the case that comes nearest to breaking a limit, or breaks one most
    heads: Floats  # (designs, nodes), in that case at its tightest step
    flows: Floats  # (designs, links), likewise
