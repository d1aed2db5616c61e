"""Pressure classes: which products are worth offering each pipe, from its static pressure.

The engines hold every design to its ratings. This only spares the search the hopeless and the
wasteful options.
"""

from contextlib import closing

import numpy as np

from pipeopt.brief.spec.schema import Spec
from pipeopt.design.decisions.pipe_options import Option, PipeGroup, sizing_of
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.loading import read_loading, source_heads
from pipeopt.network.model import Network

ZERO_DEMAND = Case("zero demand", demand_multiplier=0)

#: Where water moves at zero demand, other sizes change the pressure: by about these factors.
_LEAST_SHARE, _MOST_SHARE = 0.9, 1.3
_ABSURD = 3000.0  # metres: a shut-in pump of fixed power


def with_fitting_classes(
    groups: list[PipeGroup], network: Network, spec: Spec
) -> tuple[list[PipeGroup], bool]:
    """The groups, and whether the network has a state at zero demand that can be checked."""
    largest = np.array([len(group.options) - 1 for group in groups], dtype=np.uint8)
    with closing(Simulator(network, sizing_of(groups, network), [ZERO_DEMAND])) as simulator:
        solution = simulator.solve(largest, 0)
    units, loading = network.units, read_loading(network)
    above = solution.heads[0] - network.elevation
    if solution.fault or above.max() > _ABSURD * units.metre:
        return groups, False
    static = np.maximum(above[network.start_node], above[network.end_node])
    fullest = source_heads(network, Case("", extended=True, duration=loading.cycle))
    least, most = static, static + max((fullest - solution.heads[0, -len(fullest) :]).max(), 0)
    if len(loading.pump_pattern) or not solution.is_still(network):
        least, most = _LEAST_SHARE * least, _MOST_SHARE * most + 10 * units.metre
    if spec.pumps or spec.tanks:
        least, most = 0 * least, np.full_like(most, np.inf)  # which other pumps or tanks may change
    limits = [spec.limits, *(scenario.limits for scenario in spec.scenarios)]
    keys = {key for each in limits for key in each.given()}
    wants_small = any(
        key.startswith(("min_velocity", "max_pressure", "pressure_ceiling")) for key in keys
    )
    if wants_small or (loading.base_demand < 0).any():
        most = np.full_like(most, np.inf)
    pressures = units.pressure_per_head * np.array([least, most])
    return [_fitting(group, *pressures[:, list(group.links)].max(axis=1)) for group in groups], True


def _fitting(group: PipeGroup, least: float, most: float) -> PipeGroup:
    """Without the classes that are too low, or dearer and narrower than one that will surely do."""

    def outdoes(one: Option, other: Option) -> bool:
        is_alike = (one.work, one.nominal or one.diameter) == (
            other.work,
            other.nominal or other.diameter,
        )
        merits = (
            one.diameter - other.diameter,
            other.unit_cost - one.unit_cost,
            min(one.rating, most) - min(other.rating, most) if one.rating != other.rating else 0,
        )
        is_as_good = is_alike and one.roughness == other.roughness and min(merits) >= 0
        return is_as_good and (max(merits) > 0 or one.rating < other.rating)

    needed = min(least, max(option.rating for option in group.options))
    strong = [option for option in group.options if option.rating >= needed]
    kept = [each for each in strong if not any(outdoes(other, each) for other in strong)]
    return group._replace(options=tuple(kept))
