"""Scenarios as the cases that the engines solve."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.lookup import find_junction, find_link, tagged
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.schema import FireFlow, Scenario
from pipeopt.brief.spec.values import NO_LIMIT, clock, seconds_of
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.loading import (
    DAY,
    days_to_peak,
    governing_times,
    peak_time,
    read_loading,
    source_heads,
)
from pipeopt.network.model import Network
from pipeopt.network.reading import MAX_TIME_STEPS

#: Each case is one more solve of every design.
MAX_CASES = 2_000
#: Cases times links: the limits are held as arrays of this size.
MAX_CASE_LINKS = 20_000_000
#: Time steps times links: a run's whole solution is held in memory.
MAX_STEP_LINKS = 100_000_000
#: With more hours than this that can govern, the patterns' whole cycle is run instead.
_MOST_LOADINGS = 24


class ScenarioCase(NamedTuple):
    """A case, with the scenario that it comes from."""

    case: Case
    scenario: Scenario | None  # None for one that only a kind of decision needs
    place: Place
    name: str  # the scenario's, which its fire cases share


def read_scenarios(brief: Brief, network: Network, further: list[Case]) -> list[ScenarioCase]:
    """One for each scenario, or each node of a fire that moves; then any of `further` left out."""
    scenarios = brief.spec.scenarios or default_scenarios(brief)
    places = [brief.place / "scenario" / number for number in range(len(scenarios))]
    fires = [_fire_nodes(each, network, at) for each, at in zip(scenarios, places, strict=True)]
    count = sum(len(nodes) or 1 for nodes in fires)
    most = min(MAX_CASES, MAX_CASE_LINKS // len(network.link_ids))
    if count > most:
        raise (brief.place / "scenario").error(
            f"{count:,} cases are over the limit of {most:,} for this network"
        )
    peak = peak_time(network, network.duration if brief.legacy else None)
    loadings: dict[str, ScenarioCase] = {}
    for scenario, place, nodes in zip(scenarios, places, fires, strict=True):
        duration = _duration(scenario, brief, place)
        for case in _cases(scenario, nodes, peak, network, place):
            if case.name in loadings and scenario.name:
                raise (place / "name").error(f'two cases are named "{case.name}": rename one')
            name = f"{case.name} ({len(loadings) + 1})" if case.name in loadings else case.name
            case = replace(case, name=name, duration=duration, legacy=brief.legacy)
            group = (scenario.name or _default_name(scenario)) if nodes else name
            loadings[name] = ScenarioCase(case, scenario, place, group)
    for case in further:
        if not any(
            replace(each.case, name=case.name, time=0) == case for each in loadings.values()
        ):
            name = f"{case.name} ({len(loadings) + 1})" if case.name in loadings else case.name
            loadings[name] = ScenarioCase(replace(case, name=name), None, brief.place, name)
    return list(loadings.values())


def _fire_nodes(scenario: Scenario, network: Network, place: Place) -> list[str]:
    chosen = scenario.fire_flow.at_each if scenario.fire_flow else None
    if isinstance(chosen, Mapping):
        return tagged(chosen["tag"], network, place / "fire_flow", "junction")
    if chosen == ["all"] and "all" not in network.node_index:
        return list(network.node_ids[: network.n_junctions])
    return list(dict.fromkeys(chosen or []))


def default_scenarios(brief: Brief) -> list[Scenario]:
    """What the file says happens: its whole run where one hour depends on those before it, and
    otherwise each hour of its patterns that can govern."""
    network = brief.network
    loading = read_loading(network)
    if brief.legacy:
        return [Scenario()]
    if loading.has_memory:
        days = 0 if network.duration else days_to_peak(network)
        return [Scenario(extended=True, duration=clock(days) if days > DAY else None)]
    times = governing_times(network, _MOST_LOADINGS)
    slack = governing_times(network, _MOST_LOADINGS, slack=True) if _can_overpress(brief) else []
    if times is None or slack is None:
        return [Scenario(duration=clock(loading.cycle))]
    peak = peak_time(network)
    return [Scenario(at="peak" if t == peak else clock(t)) for t in dict.fromkeys(times + slack)]


def _can_overpress(brief: Brief) -> bool:
    """Whether an hour of little demand might break an upper limit on pressure."""
    network, limits = brief.network, brief.spec.limits
    written = [limits.max_pressure, limits.pressure_ceiling]
    written += [*limits.max_pressure_at.values(), *limits.pressure_ceiling_at.values()]
    place = brief.place / "limits"
    values = [value for value in written if value is not None and value != NO_LIMIT]
    if not values:
        return False
    loading = read_loading(network)
    if len(loading.pump_pattern) or (loading.base_demand < 0).any():
        return True
    least = min(place.convert(value, "pressure", network.units) for value in values)
    top = source_heads(network, Case("", extended=True, duration=loading.cycle)).max()
    static = top - network.elevation[: network.n_junctions].min()
    return bool(least < static * network.units.pressure_per_head)


def _duration(scenario: Scenario, brief: Brief, place: Place) -> int | None:
    network = brief.network
    if scenario.duration is None:
        return DAY if scenario.extended and not (network.duration or brief.legacy) else None
    seconds, step = seconds_of(scenario.duration), read_loading(network).hydraulic_step
    most = min(MAX_TIME_STEPS, MAX_STEP_LINKS // len(network.link_ids)) * step
    if seconds > max(most, network.duration):
        raise (place / "duration").error(f"the limit for this network is {clock(most)}")
    return seconds


def _cases(
    scenario: Scenario, fire_nodes: list[str], peak: int, network: Network, place: Place
) -> Iterator[Case]:
    time = peak if scenario.at == "peak" else seconds_of(scenario.at)
    fire = scenario.fire_flow or FireFlow.model_construct()
    closed = [find_link(name, network, place / "closed") for name in scenario.closed]
    case = Case(
        scenario.name or _default_name(scenario),
        time=0 if scenario.extended else time,
        extended=scenario.extended,
        demand_multiplier=scenario.demand_multiplier,
        demands=_flows(scenario.demands, network, place / "demands"),
        fire_flows=_fire_flows(fire.at, network, place / "fire_flow"),
        closed=tuple(sorted(set(closed))),
    )
    if fire.flow is None:
        yield case
        return
    for name in fire_nodes:
        flows = _fire_flows({name: fire.flow}, network, place / "fire_flow")
        yield replace(case, name=f"{case.name} at {name}", fire_flows=case.fire_flows | flows)


def _default_name(scenario: Scenario) -> str:
    if scenario.fire_flow:
        return "fire"
    if scenario.extended:
        return "extended period"
    return "peak" if scenario.at == "peak" else clock(seconds_of(scenario.at))


def _flows(written: Mapping[str, float | str], network: Network, place: Place) -> dict[int, float]:
    return {
        find_junction(name, network, place / name): (place / name).convert(
            flow, "flow", network.units
        )
        for name, flow in written.items()
    }


def _fire_flows(
    written: Mapping[str, float | str], network: Network, place: Place
) -> dict[int, float]:
    flows = _flows(written, network, place)
    if min(flows.values(), default=0) < 0:
        raise place.error("a fire flow is drawn from the network, so it cannot be negative")
    return flows
