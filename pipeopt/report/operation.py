"""How a design's tanks and pumps work through a case, as series to plot."""

from typing import Any

import numpy as np

from pipeopt.arrays import Designs, Floats, Ints
from pipeopt.checks.compliance import CaseCheck, at_full_speed, levels_of
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.loading import HOUR, read_loading
from pipeopt.hydraulics.pump_curves import Curve, pump_models
from pipeopt.hydraulics.pumping import file_tariff
from pipeopt.network.model import NodeKind

_MOST_POINTS = 1000  # of a tank's level
_MOST_DUTY_POINTS, _CURVE_POINTS = 100, 25


class Operation:
    """Every series is a list of [x, y], with times in hours."""

    def __init__(self, problem: DesignProblem) -> None:
        network = problem.network
        self._problem, self._network, self._loading = problem, network, read_loading(network)
        self._models = pump_models(network, problem.sizing.equipment)
        self._decisions = {pump.link: pump.decision for pump in problem.sizing.equipment.pumps}
        self._tariff = problem.energy.case.tariff if problem.energy else None
        self._tariff = self._tariff or file_tariff(network)

    def of(self, design: Designs, case: CaseCheck) -> dict[str, Any]:
        """A steady case has duty points alone."""
        network, absent, times = self._network, self._problem.absent(design), case.solution.times
        pumps = [at for at, link in enumerate(network.pumps) if link not in absent.links]
        tanks = [
            n for n in np.flatnonzero(network.node_kind == NodeKind.TANK) if n not in absent.tanks
        ]
        has_period = len(times) > 1
        return {
            "hours": times[-1] / HOUR if has_period else 0,
            "tanks": [self._tank(int(node), case) for node in tanks if has_period],
            "pumps": [self._pump(place, design, case) for place in pumps],
            "tariffs": self._prices(pumps, times) if has_period else [],
        }

    def _tank(self, node: int, case: CaseCheck) -> dict[str, Any]:
        network, solution = self._network, case.solution
        place, loading = node - network.n_junctions, self._loading
        levels = levels_of(solution.heads, network)[:, place]
        steps = np.union1d(_thinned(len(levels), _MOST_POINTS), [levels.argmin(), levels.argmax()])
        empty, full = levels_of(np.array([loading.lowest_head, loading.highest_head]), network)[
            :, place
        ]
        return {
            "id": network.node_ids[node],
            "levels": _points(solution.times[steps] / HOUR, levels[steps]),
            "empty": round(empty, 3),
            "full": round(full, 3),
        }

    def _pump(self, place: int, design: Designs, case: CaseCheck) -> dict[str, Any]:
        network, solution = self._network, case.solution
        link = int(network.pumps[place])
        is_on = solution.flows[:, link] > 0
        edges = np.flatnonzero(np.diff(is_on[:-1], prepend=False, append=False))
        flows, lifts = (each[is_on, place] for each in at_full_speed(network, solution))
        steps = np.argsort(flows)[_thinned(len(flows), _MOST_DUTY_POINTS)]
        option = design[self._decisions[link]] if link in self._decisions else 0
        return {
            "id": network.link_ids[link],
            "runs": (solution.times[edges] / HOUR).round(3).reshape(-1, 2).tolist(),
            "duty": _points(flows[steps], lifts[steps]),
            "curve": _drawn(self._models[place][option].curve, flows),
        }

    def _prices(self, pumps: list[int], times: Ints) -> list[list[list[float]]]:
        """The different tariffs of these pumps, each as a line of steps."""
        step, start = self._loading.pattern_step, self._loading.pattern_start
        periods = np.arange(start // step, (start + times[-1] - 1) // step + 1)
        edges = (np.append(periods, periods[-1] + 1) * step - start).clip(0, times[-1]) / HOUR
        assert self._tariff is not None
        tariffs = {
            tuple(own[periods % len(own)]): 0 for own in (self._tariff.prices[at] for at in pumps)
        }
        return [
            np.column_stack([edges.repeat(2)[1:-1].round(3), np.repeat(prices, 2)]).tolist()
            for prices in tariffs
            if any(prices)
        ]


def _drawn(curve: Curve, duty: Floats) -> list[list[float]]:
    """From end to end; for a pump of constant power, around its duty."""
    ends = curve.least_trusted_flow, curve.greatest_flow
    if not np.isfinite(curve.greatest_flow):
        flows = duty if len(duty) else np.array([curve.typical_flow])
        ends = max(0.7 * flows.min(), ends[0]), 1.5 * flows.max()
    flows = np.linspace(*ends, _CURVE_POINTS)
    return _points(flows, np.array([curve.lift_at(flow) for flow in flows]))


def _thinned(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _points(across: Floats, up: Floats) -> list[list[float]]:
    return np.column_stack([across, up]).round(4).tolist()
