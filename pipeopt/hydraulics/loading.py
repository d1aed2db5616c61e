"""What a network's patterns make of its demands and source heads, without solving it."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.hydraulics import controls
from pipeopt.hydraulics.engine import Case
from pipeopt.network.codes import Count, LinkValue, NodeValue, Option, TimeValue
from pipeopt.network.model import Network, NodeKind
from pipeopt.network.toolkit import DemandModel, Project

HOUR, DAY = 3600, 86_400
#: Patterns that take longer than this to come round together are read for the longest of them.
_LONGEST_CYCLE = 20_000  # periods


class Loading(NamedTuple):
    """A file's demand categories, junction by junction, and its sources, patterns and clock."""

    junction: Ints
    base_demand: Floats
    demand_pattern: Ints
    demand_multiplier: float
    source_head: Floats  # at the start, before any pattern
    source_pattern: Ints
    lowest_head: Floats  # with tanks empty
    highest_head: Floats  # with tanks full
    tank_area: Floats  # the mean over its range; 0 for a reservoir
    pump_pattern: Ints
    has_emitter: Bools
    demand_model: DemandModel
    patterns: list[Floats]  # the first stands for no pattern
    pattern_start: int
    pattern_step: int
    hydraulic_step: int
    trials: int  # that the file allows a solve
    accuracy: float
    head_error: float  # the file's further test of convergence; 0 for none
    stops_unbalanced: bool
    is_timed: bool  # there is a control on the clock, or a rule
    follows_levels: bool  # there is a control on a tank's level, or a rule
    stalled_pumps: list[int]

    @property
    def cycle(self) -> int:
        """The seconds after which the patterns that move water repeat; 0 if none of them varies."""
        used = {*self.demand_pattern[self.base_demand != 0], *self.source_pattern}
        patterns = (self.patterns[number] for number in {*used, *self.pump_pattern})
        if not (lengths := [len(pattern) for pattern in patterns if np.ptp(pattern)]):
            return 0
        periods = math.lcm(*lengths)
        return self.pattern_step * (periods if periods <= _LONGEST_CYCLE else max(lengths))

    @property
    def tank_volume(self) -> Floats:
        """Of each source, between its minimum and its maximum level."""
        return self.tank_area * (self.highest_head - self.lowest_head)

    @property
    def has_memory(self) -> bool:
        """Whether the state at some hour depends on the hours before it."""
        return self.is_timed or bool(self.tank_area.any())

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
    lowest, highest = of_sources(NodeValue.MIN_LEVEL), of_sources(NodeValue.MAX_LEVEL)
    volume = of_sources(NodeValue.MAX_VOLUME) - of_sources(NodeValue.MIN_VOLUME)
    pumps = network.pumps.tolist()
    by_level = any(control.node >= junctions for control in controls.simple_controls(project))
    return Loading(
        junction=junction.astype(np.int64),
        base_demand=base,
        demand_pattern=pattern.astype(np.int64),
        demand_multiplier=project.option(Option.DEMAND_MULTIPLIER),
        source_head=bottom + of_sources(NodeValue.TANK_LEVEL),
        source_pattern=np.where(is_tank, 0, of_sources(NodeValue.PATTERN)).astype(np.int64),
        lowest_head=bottom + lowest,
        highest_head=bottom + highest,
        tank_area=is_tank * np.maximum(volume, 1e-9) / np.maximum(highest - lowest, 1e-9),
        pump_pattern=np.array([project.link_value(k, LinkValue.PATTERN) for k in pumps], int),
        has_emitter=project.node_values(NodeValue.EMITTER)[:junctions] > 0,
        demand_model=project.demand_model(),
        patterns=[project.pattern(k) for k in range(project.count(Count.PATTERNS) + 1)],
        pattern_start=project.time_value(TimeValue.PATTERN_START),
        pattern_step=project.time_value(TimeValue.PATTERN_STEP),
        hydraulic_step=project.time_value(TimeValue.HYDRAULIC_STEP),
        trials=int(project.option(Option.TRIALS)),
        accuracy=project.option(Option.ACCURACY),
        head_error=project.option(Option.HEAD_ERROR),
        stops_unbalanced=project.option(Option.UNBALANCED) < 0,
        is_timed=bool(controls.timed_links(project)),
        follows_levels=by_level or project.count(Count.RULES) > 0,
        stalled_pumps=controls.stalled_pumps(project, network),
    )


def duration_of(network: Network, case: Case) -> int:
    """The seconds that a case lasts."""
    if not case.extended:
        return 0
    return network.duration if case.duration is None else case.duration


def design_period(network: Network) -> int:
    """The seconds over which a design shows its true behaviour. One day is too few with tanks,
    whose stored water can make up for a weak supply."""
    loading = read_loading(network)
    if not loading.has_memory:
        return min(loading.cycle, 7 * DAY)
    return max(3 * DAY, network.duration, days_to_peak(network))


def days_to_peak(network: Network) -> int:
    """The whole days, in seconds, that take in the peak of the patterns' first week."""
    return (peak_time(network, min(read_loading(network).cycle, 7 * DAY - 1)) // DAY + 1) * DAY


def last_day(duration: int) -> int:
    """When the closing part of a run begins: its last day, or the second half of a short one."""
    return duration - min(DAY, duration // 2)


def peak_time(network: Network, within: int | None = None) -> int:
    """The first time at which the junctions draw most, in seconds since the start.

    It is sought `within` so many seconds, or else over the patterns' whole cycle. Inflows,
    written as negative demands, do not count.
    """
    loading = read_loading(network)
    times = _pattern_times(network, within)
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


def governing_times(network: Network, most: int, slack: bool = False) -> list[int] | None:
    """The times in the patterns' cycle that may give some junction its lowest pressure, or with
    `slack` its highest. None where there are more than `most`.

    One time outdoes another if every junction draws at least as much, every reservoir stands no
    higher, and the pumps run alike.
    """
    loading, times = read_loading(network), _pattern_times(network, None)
    factors = loading.factors(times)
    mixes = np.zeros((network.n_junctions, len(loading.patterns)))
    np.add.at(mixes, (loading.junction, loading.demand_pattern), loading.base_demand)
    sense = -1 if slack else 1
    order = np.argsort(-sense * (factors @ mixes.sum(axis=0)), kind="stable")
    scale = np.abs(mixes).max(axis=1, keepdims=True).clip(min=1e-300)
    demands = factors @ np.unique((mixes / scale).round(3), axis=0).T
    heads = factors[:, loading.source_pattern] * np.sign(loading.source_head)
    speeds = factors[:, loading.pump_pattern]
    strain = np.hstack([sense * demands, -sense * heads, speeds, -speeds])
    kept: list[int] = []
    while len(order):
        if len(kept) > 2 * most:
            return None
        row = order[0]
        kept = [other for other in kept if (strain[other] > strain[row] + 1e-12).any()] + [row]
        order = order[(strain[order] > strain[row] + 1e-12).any(axis=1)]
    return times[kept].tolist() if len(kept) <= most else None


def draws_water(network: Network, case: Case | None = None) -> Bools:
    """The junctions with an emitter, or with a demand in the case or else at any time."""
    loading = read_loading(network)
    case = case or Case("", extended=True, duration=loading.cycle)
    return (case_demands(network, case) > 0) | (loading.has_emitter & (not case.legacy))


def _case_times(network: Network, case: Case) -> Ints:
    if case.extended:
        return _pattern_times(network, duration_of(network, case))
    return np.array([case.time])


def _pattern_times(network: Network, within: int | None) -> Ints:
    """The start, and each later time `within` a span or the cycle at which the patterns move on."""
    loading = read_loading(network)
    step = loading.pattern_step
    end = loading.cycle if within is None else within + 1
    return np.concatenate([[0], np.arange(step - loading.pattern_start % step, end, step)])
