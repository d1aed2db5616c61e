"""What a design does beyond its brief: over the file's own days, and with every tap shut.

The days are run as plain EPANET runs the exported file, at the file's own accuracy, and held
against the drawn network. Each caution names the key that would prevent it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Designs, Floats
from pipeopt.brief import defaults
from pipeopt.brief.spec.values import clock
from pipeopt.checks.compliance import DesignCheck, levels_of, pressures_of
from pipeopt.checks.extremes import Extremes, dry_steps, extremes_of
from pipeopt.checks.pump_cautions import PumpingReview
from pipeopt.checks.troubles import Caution, file_cautions, trouble_cautions
from pipeopt.design.problem import DesignProblem
from pipeopt.design.safeguards import VACUUM
from pipeopt.hydraulics.engine import Case, Solution
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.loading import design_period, duration_of, last_day, read_loading
from pipeopt.wording import figure, named

#: Metres of pressure that are no finding: beside a limit, and below zero or beside the drawing.
_ROUNDING, _NOTABLE = 0.1, 0.5
#: A pressure is notably higher than drawn from this many times as much, plus so many metres.
_HIGHER = (1.2, 10.0)
#: The share of its range by which a tank must sink, against the drawing or else its start.
_SINKING, _SINKING_ALONE = 0.1, 0.25
#: Metres of pressure that mean nothing: at a junction cut off, or a shut-in pump of fixed power.
_ABSURD = 3000.0
#: A caution is no news where the design's check already finds this broken.
_SHOWN_BY = {
    "fault": "solution",
    "low_pressure": "min_pressure",
    "high_pressure": "max_pressure",
    "static_pressure": "max_pressure",
    "velocity": "max_velocity",
}
_DAYS, _STATIC, _PLAIN = range(3)
_MOST_PLAIN_CASES = 3


class _Replay(NamedTuple):
    days: Solution
    extremes: Extremes
    static: Floats | None  # pressures


class Review:
    """Finds the cautions of any number of designs. Threads may share it. Close it after use."""

    def __init__(self, problem: DesignProblem) -> None:
        self._problem, self._network, self._units = problem, problem.network, problem.network.units
        self._loading = read_loading(problem.network)
        self._metre = self._units.metre * self._units.pressure_per_head  # as a pressure
        self._duration = design_period(problem.network)
        cases = problem.cases
        self._steady = [k for k, case in enumerate(cases) if not case.extended][:_MOST_PLAIN_CASES]
        days = Case("days", extended=True, duration=self._duration, plain=True)
        self._pumping = PumpingReview(problem, days)
        plain = [replace(cases[k], plain=True) for k in self._steady]
        extra = [days, Case("static", demand_multiplier=0), *plain]
        self._simulator = Simulator(problem.network, problem.sizing, extra)
        usual = [k for k, case in enumerate(cases) if not case.fire_flows and not case.closed]
        self._limits = problem.limits.of_cases(usual or [0])
        #: Whether the brief itself checks all that the days hold.
        self._is_covered = not (problem.brief.spec.scenarios or self._loading.has_memory) or any(
            duration_of(problem.network, cases[k]) >= self._duration
            and cases[k].demand_multiplier == 1
            and not cases[k].demands
            for k in usual
        )
        self._is_covered &= not (problem.brief.legacy and self._duration)

    def close(self) -> None:
        self._simulator.close()

    def cautions(self, design: Designs | None, check: DesignCheck) -> list[Caution]:
        """Of a design with its `check`, or with None of the network as drawn."""
        if design is None and self._drawn is None:
            return file_cautions(self._problem)
        own = self._replay(design)
        drawn = None if design is None else self._drawn
        runs = [(each.case, each.solution) for each in check.scenarios]
        runs.append((self._simulator.cases[_DAYS], own.days))
        found = [
            *self._fault(own, drawn),
            *self._tanks(own, drawn),
            *self._low_pressures(own, drawn),
            *self._high_pressures(own, drawn),
            *self._velocities(own, drawn),
            *self._static(own, drawn),
            *self._unmet(runs),
            *self._pumping.cautions(design, runs, drawn.days if drawn else None),
            *trouble_cautions(self._network, runs, drawn.days if drawn else None),
            *self._accuracy(design, check),
            *file_cautions(self._problem),
        ]
        broken = {limit.name for each in check.scenarios for limit in each.limits if limit.broken}
        broken |= {"solution" for each in check.scenarios if each.solution.fault}
        return [caution for caution in found if _SHOWN_BY.get(caution.kind) not in broken]

    @cached_property
    def _drawn(self) -> _Replay | None:
        return self._replay(None) if self._problem.drawn_designs else None

    def _replay(self, design: Designs | None) -> _Replay:
        days, shut = (self._simulator.solve(design, case) for case in (_DAYS, _STATIC))
        diameters = self._problem.diameters_of(design)
        static = pressures_of(shut.heads[0], self._network)
        is_sound = not shut.fault and static.max() < _ABSURD * self._metre
        extremes = extremes_of(self._network, diameters, [days])
        return _Replay(days, extremes, static if is_sound else None)

    def _scenario(self, *keys: str) -> str:
        """The advice to check the days, under these further limits."""
        if self._is_covered and not keys:
            return (
                "It passed the check at a tighter accuracy than the file's: set Accuracy 0.00001 "
                "under [OPTIONS], or leave more margin."
            )
        period = f'duration = "{clock(self._duration)}"' if self._duration else 'at = "peak"'
        limits = f", and {' and '.join(keys)} under [limits]" if keys else ""
        return f"To prevent it, add a [[scenario]] with {period}{limits}."

    def _when(self, days: Solution, step: int | np.integer) -> str:
        return f" at {clock(days.times[step])}" if self._duration else ""

    def _ids(self, noun: str, chosen: Bools, badness: Floats) -> tuple[int, str, str]:
        """The worst of these, its name, and a clause on the others."""
        network = self._network
        ids = {"junction": network.node_ids, "pipe": network.link_ids}.get(
            noun, network.node_ids[network.n_junctions :]
        )
        rows = np.flatnonzero(chosen)
        rows = rows[np.argsort(-badness[rows], kind="stable")]
        others = f" The same goes for {named(noun, [ids[row] for row in rows[1:]])}."
        return int(rows[0]), f"{noun.capitalize()} {ids[rows[0]]}", others * (len(rows) > 1)

    def _pressure(self, value: float) -> str:
        return f"{figure(value)} {self._units.pressure}"

    def _fault(self, own: _Replay, drawn: _Replay | None) -> Iterator[Caution]:
        if own.days.fault:
            rest = "" if drawn is None else f" As drawn, that does not happen. {self._scenario()}"
            rest = " The drawn network fails too." if drawn and drawn.days.fault else rest
            yield Caution("fault", f"When the file is run, {own.days.fault}.{rest}")

    def _tanks(self, own: _Replay, drawn: _Replay | None) -> Iterator[Caution]:
        network, dry = self._network, own.extremes.dry
        first = dry_steps(network, own.days).argmax(axis=0)
        shared = dry & (drawn.extremes.dry if drawn else False)
        advice = " As drawn, it does not." * bool(drawn) + f" {self._scenario('min_tank_level')}"
        for kind, chosen, rest in (
            ("dry_tank", dry & ~shared, advice),
            ("dry_as_drawn", shared, " The drawn network does the same."),
        ):
            if chosen.any():
                tank, name, others = self._ids("tank", chosen, -first)
                when = self._when(own.days, first[tank])
                yield Caution(kind, f"{name} runs dry{when}.{others}{rest}")

        def regained(days: Solution) -> Floats:
            closing = days.times >= min(last_day(self._duration), days.times[-1])
            return levels_of(days.heads[closing].max(axis=0), network)

        start, level = levels_of(self._loading.source_head, network), regained(own.days)
        span = self._loading.highest_head - self._loading.lowest_head
        usual = np.minimum(start, regained(drawn.days)) if drawn else start
        fall = usual - level - span * (_SINKING if drawn else _SINKING_ALONE)
        if (sinking := (fall > 0) & ~dry & (self._loading.tank_area > 0)).any():
            tank, name, others = self._ids("tank", sinking, fall)
            unit = self._units.length
            before = f", against {figure(regained(drawn.days)[tank])} as drawn" if drawn else ""
            yield Caution(
                "sinking_tank",
                f"{name} does not recover: from {figure(start[tank])} {unit}, it gets back to only "
                f"{figure(level[tank])} in the day before {clock(self._duration)}{before}.{others} "
                f"{self._scenario('tank_refill = true')}",
            )

    def _low_pressures(self, own: _Replay, drawn: _Replay | None) -> Iterator[Caution]:
        lowest, notable = own.extremes.lowest, _NOTABLE * self._metre
        before = drawn.extremes.lowest if drawn else np.full(len(lowest), np.inf)
        heads = np.where(np.isfinite(self._limits.min_head), self._limits.min_head, np.inf)
        needed = pressures_of(heads.min(axis=0), self._network)
        short = np.isfinite(needed) & (
            lowest < np.minimum(needed, before) - _ROUNDING * self._metre
        )
        negative = ~short & (lowest < -notable) & self._problem.fed
        short &= bool(self._duration) or not self._is_covered  # else `_accuracy` says it
        is_worse = lowest < before - notable
        negative &= is_worse | np.isfinite(needed) | (lowest < -VACUUM * self._metre)
        if own.days.fault:  # which says it already of those that are cut off
            is_joined = lowest > -_ABSURD * self._metre
            short, negative = short & is_joined, negative & is_joined
        floor = f" {self._scenario('pressure_floor = 0')}" * bool(drawn)
        for kind, chosen, rest in (
            ("low_pressure", short, f" {self._scenario()}"),
            ("negative_pressure", negative & is_worse, floor),
            ("negative_as_drawn", negative & ~is_worse, ""),
        ):
            if chosen.any():
                node, name, others = self._ids("junction", chosen, -lowest)
                when = self._when(own.days, own.days.heads[:, node].argmin())
                limit = f", below its minimum of {needed[node]:.6g}" * bool(short[node])
                was = f"; as drawn it has {self._pressure(before[node])}" * bool(drawn)
                text = f"{name} falls to {self._pressure(lowest[node])}{when}{limit}{was}."
                yield Caution(kind, text + others + rest)

    def _too_high(self, pressures: Floats, before: float) -> tuple[Bools, Floats]:
        """The junctions above their limit or, with none, far above the drawn network's highest."""
        limit = pressures_of(self._limits.highest_head.max(axis=0), self._network)
        notable = _HIGHER[0] * before + _HIGHER[1] * self._metre
        return pressures > np.where(
            np.isfinite(limit), limit + _ROUNDING * self._metre, notable
        ), limit

    def _high_pressures(self, own: _Replay, drawn: _Replay | None) -> Iterator[Caution]:
        if own.days.fault:
            return
        highest, before = own.extremes.highest, np.inf
        if drawn is not None:
            before = max(
                drawn.extremes.highest.max(), 0 if drawn.static is None else drawn.static.max()
            )
        high, limit = self._too_high(highest, before)
        if high.any():
            node, name, others = self._ids("junction", high, highest)
            when = self._when(own.days, own.days.heads[:, node].argmax())
            is_limited = np.isfinite(limit[node])
            over = f", above its maximum of {limit[node]:.6g}" if is_limited else ""
            was = (
                f"; as drawn it has {self._pressure(drawn.extremes.highest[node])}" if drawn else ""
            )
            advice = self._scenario() if is_limited else "To prevent it, set pressure_ceiling."
            text = f"{name} rises to {self._pressure(highest[node])}{when}{over}{was}."
            yield Caution("high_pressure", f"{text}{others} {advice}")

    def _static(self, own: _Replay, drawn: _Replay | None) -> Iterator[Caution]:
        if own.static is None:
            return
        before = np.inf if drawn is None or drawn.static is None else drawn.static.max()
        high, limit = self._too_high(own.static, before)
        if high.any():
            node, name, others = self._ids("junction", high, own.static)
            over = f"where the drawn network has at most {self._pressure(before)}"
            if np.isfinite(limit[node]):
                over = f"above its maximum of {limit[node]:.6g}"
            yield Caution(
                "static_pressure",
                f"{name} has a static pressure of {self._pressure(own.static[node])} at zero "
                f"demand, {over}.{others} To hold designs to max_pressure there too, add a "
                "[[scenario]] with demand_multiplier = 0.",
            )

    def _velocities(self, own: _Replay, drawn: _Replay | None) -> Iterator[Caution]:
        fastest, unit = own.extremes.fastest, self._units.velocity
        limit = self._limits.max_velocity.max(axis=0)
        allowed = np.where(np.isfinite(limit), limit, defaults.default_max_velocity(self._units))
        fast = fastest > 1.05 * np.maximum(allowed, drawn.extremes.fastest if drawn else 0)
        if fast.any() and not own.days.fault:
            pipe, name, others = self._ids("pipe", fast, fastest)
            was = f"; as drawn, at {figure(drawn.extremes.fastest[pipe])}" if drawn else ""
            is_limited = np.isfinite(limit[pipe])
            advice = self._scenario() if is_limited else "To prevent it, set max_velocity."
            yield Caution(
                "velocity", f"{name} runs at {figure(fastest[pipe])} {unit}{was}.{others} {advice}"
            )

    def _unmet(self, runs: Sequence[tuple[Case, Solution]]) -> Iterator[Caution]:
        case, solution = max(runs, key=lambda run: run[1].unmet.max() * (not run[0].plain))
        if not solution.unmet.any():
            case, solution = runs[-1]
        step = solution.unmet.argmax()
        drawn = solution.demands[step, : self._network.n_junctions].clip(min=0).sum()
        if solution.fault or solution.unmet[step] <= 1e-3 * drawn:
            return
        units, model = self._units, self._loading.demand_model
        full = model.required_pressure / units.toolkit_pressure_per_head * units.pressure_per_head
        when = f" at {clock(solution.times[step])}" if len(solution.times) > 1 else ""
        where = f' in "{case.name}"' * (not case.plain)
        yield Caution(
            "unmet_demand",
            f"Demand is unmet{where}{when}: only {figure(drawn)} of "
            f"{figure(drawn + solution.unmet[step])} {units.flow} is delivered, since demands are "
            f"pressure-driven. To prevent it, set min_pressure = {full:.6g}.",
        )

    def _accuracy(self, design: Designs | None, check: DesignCheck) -> Iterator[Caution]:
        for plain, index in enumerate(self._steady, _PLAIN):
            exact, rough = check.scenarios[index], self._simulator.solve(design, plain)
            pressures = pressures_of(rough.heads[0], self._network)
            checked = np.isfinite(self._problem.limits.min_head[index])
            gaps = np.abs(pressures - exact.pressures) * checked
            if not (exact.solution.fault or rough.fault) and gaps.max() > _ROUNDING * self._metre:
                node = gaps.argmax()
                yield Caution(
                    "accuracy",
                    f"At the file's own accuracy of {self._loading.accuracy:g}, EPANET 2.2 stops "
                    f"early and shows {self._pressure(pressures[node])} at junction "
                    f"{self._network.node_ids[node]}, where the converged pressure is "
                    f"{self._pressure(exact.pressures[node])}. To see the true pressures, set "
                    "Accuracy 0.00001 under [OPTIONS].",
                )
                return
