"""What a network's patterns make of its demands and source heads, without solving it."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pipeopt.arrays import Floats, Ints
from pipeopt.hydraulics.engine import Case
from pipeopt.network.codes import Count, NodeValue, Option, TimeValue
from pipeopt.network.model import Network, NodeKind
from pipeopt.network.toolkit import Project


class Loading(NamedTuple):
    """A file's demand categories, junction by junction, and its sources and patterns."""

    junction: Ints
    base_demand: Floats
    demand_pattern: Ints
    demand_multiplier: float
    source_head: Floats  # at the start, before any pattern
    source_pattern: Ints
    highest_head: Floats  # with tanks full
    patterns: list[Floats]  # the first stands for no pattern
    pattern_start: int
    pattern_step: int
    hydraulic_step: int
    trials: int  # that the file allows a solve

    def factors(self, times: Ints) -> Floats:
        """Every pattern's multiplier at each time: (times, patterns)."""
        periods = (times + self.pattern_start) // self.pattern_step
        return np.stack([pattern[periods % len(pattern)] for pattern in self.patterns], axis=1)


_READ: WeakKeyDictionary[Network, Loading] = WeakKeyDictionary()


def read_loading(network: Network) -> Loading:
    """The network's loading, which EPANET is asked for once."""
    if network not in _READ:
        with Project(network.source) as project:
            _READ[network] = _ask_epanet(network, project)
    return _READ[network]


def _ask_epanet(network: Network, project: Project) -> Loading:
    junctions = network.n_junctions
    rows = [(node, *demand) for node in range(junctions) for demand in project.demands(node)]
    junction, base, pattern = np.array(rows).reshape(-1, 3).T
    is_tank = network.node_kind[junctions:] == NodeKind.TANK

    def of_sources(what: NodeValue) -> Floats:
        return np.array([project.node_value(junctions + k, what) for k in range(len(is_tank))])

    bottom = network.elevation[junctions:]
    return Loading(
        junction=junction.astype(np.int64),
        base_demand=base,
        demand_pattern=pattern.astype(np.int64),
        demand_multiplier=project.option(Option.DEMAND_MULTIPLIER),
        source_head=bottom + of_sources(NodeValue.TANK_LEVEL),
        source_pattern=np.where(is_tank, 0, of_sources(NodeValue.PATTERN)).astype(np.int64),
        highest_head=bottom + of_sources(NodeValue.MAX_LEVEL),
        patterns=[project.pattern(k) for k in range(project.count(Count.PATTERNS) + 1)],
        pattern_start=project.time_value(TimeValue.PATTERN_START),
        pattern_step=project.time_value(TimeValue.PATTERN_STEP),
        hydraulic_step=project.time_value(TimeValue.HYDRAULIC_STEP),
        trials=int(project.option(Option.TRIALS)),
    )


def peak_time(network: Network) -> int:
    """The first time within the file's duration at which its junctions draw most, in seconds.

    Inflows, written as negative demands, do not count. A file with no duration gives 0.
    """
    loading = read_loading(network)
    times = _pattern_times(network)
    drawn = np.maximum(loading.base_demand, 0)
    by_pattern = np.bincount(loading.demand_pattern, drawn, minlength=len(loading.patterns))
    totals = np.maximum(loading.factors(times), 0) @ by_pattern
    return int(times[np.argmax(totals >= totals.max() * (1 - 1e-12))])


def case_demands(network: Network, case: Case) -> Floats:
    """Each junction's demand; in an extended case, its largest at any time."""
    loading = read_loading(network)
    demands = np.full(network.n_junctions, -np.inf)
    for factors in np.unique(loading.factors(_case_times(network, case)), axis=0):
        drawn = loading.base_demand * factors[loading.demand_pattern]
        demands = np.maximum(demands, np.bincount(loading.junction, drawn, minlength=len(demands)))
    demands *= loading.demand_multiplier * case.demand_multiplier
    demands[list(case.demands)] = list(case.demands.values())
    demands[list(case.fire_flows)] += list(case.fire_flows.values())
    return demands


def source_heads(network: Network, case: Case) -> Floats:
    """The head of each reservoir and tank; in an extended case, the highest that it can have."""
    loading = read_loading(network)
    factors = loading.factors(_case_times(network, case))[:, loading.source_pattern]
    return (factors * (loading.highest_head if case.extended else loading.source_head)).max(axis=0)


def _case_times(network: Network, case: Case) -> Ints:
    return _pattern_times(network) if case.extended else np.array([case.time])


def _pattern_times(network: Network) -> Ints:
    """The start, and each later time within the duration at which the patterns move on."""
    loading = read_loading(network)
    step = loading.pattern_step
    changes = np.arange(step - loading.pattern_start % step, network.duration + 1, step)
    return np.concatenate([[0], changes])
