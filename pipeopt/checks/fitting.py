"""Limits and scenarios fitted to a network: those that apply with no spec, and that `init` writes.

They are the usual ones of the trade, eased only where one known design needs it, so that a search
always has something to return. That design is the drawn network, unless the one with the largest
pipes harms nothing, and either does better where the drawing fails or meets the usual limits.
"""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Designs, Floats
from pipeopt.brief import defaults
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.parsing import validate_spec
from pipeopt.brief.spec.schema import Scenario, Spec
from pipeopt.brief.spec.values import NO_LIMIT, clock
from pipeopt.checks.compliance import check_design, levels_of, pressures_of
from pipeopt.checks.extremes import DRY, Extremes, envelope, extremes_of
from pipeopt.checks.precheck import refuse_cut_off_demand
from pipeopt.design.problem import DesignProblem
from pipeopt.design.safeguards import VACUUM
from pipeopt.hydraulics.engine import Case, Solution
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.loading import HOUR, design_period, read_loading, source_heads
from pipeopt.wording import counted, named

#: A working network is not redesigned for up to this share of its customers' low pressure.
_FEW = 0.05
#: A tank keeps this share of its range, or else this share of the reserve that it has as drawn.
_RESERVE, _OF_DRAWN_RESERVE = 0.25, 0.8
#: The ceiling is this many times the highest pressure, plus so many metres.
_HEADROOM = (1.1, 5.0)
#: The same for the most that is allowed for pumps at shutoff, or asked of the largest pipes.
_MOST_RISE = (1.3, 3.0)
_EXTRA_SIZES = (2, 4)


class _Trial(NamedTuple):
    """A design, or several that stand for one, under every case."""

    extremes: Extremes | None  # None where not even an hour of it can be solved
    lasts: int | None  # the whole hours, in seconds, before a fault; None without one
    fault: str


def with_fitted_limits(brief: Brief, designing: bool, min_pressure_given: bool) -> Brief:
    """A brief that has no spec, with its limits. Any other comes back as it is."""
    if not brief.unfitted:
        return brief
    spec, notes = fit_spec(brief, designing, min_pressure_given)
    return brief.revised(spec=spec, notes=(*brief.notes, *notes), unfitted=False)


def fit_spec(
    brief: Brief, designing: bool = True, min_pressure_given: bool = False
) -> tuple[Spec, list[str]]:
    """The spec, and what its reader should know.

    A design is held to three days, and may share the drawing's failures. A mere check of the
    drawing is held to the file's own run, and is excused none.
    """
    spec, network = brief.spec, brief.network
    if designing and read_loading(network).has_memory:
        spec = _lasting(spec, design_period(network))
    best = _Fitting(brief, spec, designing, min_pressure_given)
    if designing and defaults.has_illustrative_prices(spec.catalogs["default"], network.units):
        for extra in _EXTRA_SIZES if best.wants_larger_sizes else ():
            catalog = defaults.illustrative_catalog(network, extra, with_drawn=True)
            wider = spec.changed(catalogs={"default": catalog})
            other = _Fitting(brief, wider, designing, min_pressure_given)
            if other.score < best.score:
                best, largest = other, f"{(catalog.diameters or [])[-1]:g} {network.units.diameter}"
                best.notes.append(f"Sizes of up to {largest} are added, since they serve more.")
    return validate_spec(best.spec.given(), brief.place), best.notes


def _lasting(spec: Spec, seconds: int) -> Spec:
    return spec.changed(scenarios=[Scenario(name="daily cycle", duration=clock(seconds))])


class _Fitting:
    """The fit for one catalog."""

    def __init__(self, brief: Brief, spec: Spec, designing: bool, min_pressure_given: bool) -> None:
        self._network, self._units = brief.network, brief.network.units
        self._loading, self._designing = read_loading(brief.network), designing
        self._metre = self._units.metre * self._units.pressure_per_head  # as a pressure
        self.spec, self._usual = spec, float(spec.limits.min_pressure or 0)
        self.notes: list[str] = []
        lifted = spec.limits.changed(
            pressure_floor=NO_LIMIT, tank_refill=False, pressure_ceiling=1e9
        )
        trial = brief.revised(spec=spec.changed(limits=lifted))
        with closing(DesignProblem(trial, engine="epanet")) as problem:
            self._checked = np.isfinite(problem.limits.min_head).max(axis=0)
            drawn = self._try(problem, problem.drawn_designs)
            chosen, works = drawn, self._works(drawn)
            if not works or self._score(drawn)[-1] > _FEW * self._checked.sum():
                largest = self._try(problem, [problem.largest])
                if self._improves(largest, drawn) and not (works and self._score(largest)[-1]):
                    chosen = largest
            self.score = self._score(chosen)
            self.wants_larger_sizes = chosen is not drawn and self.score[-1] > 0
            static = self._static(problem, None if chosen is drawn else problem.largest)
        self._set(max_velocity=defaults.default_max_velocity(self._units))
        if chosen.extremes is None:
            self.notes.append(f"No trial design can be solved: {chosen.fault}.")
            return
        self._fit_duration(chosen)
        if not min_pressure_given:
            self._fit_minimum(chosen.extremes, drawn.extremes, chosen is drawn)
        self._fit_ceilings(chosen.extremes, static)
        self._fit_velocities(chosen.extremes)
        self._fit_tanks(chosen.extremes)

    def _set(self, **limits: Any) -> None:
        self.spec = self.spec.changed(limits=self.spec.limits.changed(**limits))

    def _try(self, problem: DesignProblem, designs: list[Designs | None]) -> _Trial:
        if not designs:
            return _Trial(None, 0, "some pipes have no size yet")
        runs: list[list[Solution]] = []
        for design in designs:
            scenarios = check_design(problem, design, stop_early=True).scenarios
            for scenario in scenarios:
                refuse_cut_off_demand(problem, scenario)
            runs.append([scenario.solution for scenario in scenarios])
        lasts, fault = None, ""
        if failed := [solution for run in runs for solution in run if solution.fault]:
            first = min(failed, key=lambda solution: solution.times[-1])
            lasts, fault = int(first.times[-1] - 1) // HOUR * HOUR, first.fault
            if len(first.times) == 1 or lasts <= 0:
                return _Trial(None, 0, fault)
            runs = [[solution.until(lasts) for solution in run] for run in runs]
        found = [
            extremes_of(self._network, problem.diameters_of(design), run)
            for design, run in zip(designs, runs, strict=True)
        ]
        return _Trial(envelope(found), lasts, fault)

    def _short(self, extremes: Extremes) -> Bools:
        return self._checked & (extremes.lowest < self._usual)

    def _works(self, trial: _Trial) -> bool:
        if trial.extremes is None or trial.fault or trial.extremes.dry.any():
            return False
        must_be_positive = self._checked | self._loading.has_emitter
        return bool(trial.extremes.lowest[must_be_positive].min() > -DRY * self._metre)

    def _score(self, trial: _Trial) -> tuple[float, ...]:
        """Less is better."""
        if trial.extremes is None:
            return (np.inf,)
        lasts = np.inf if trial.lasts is None else trial.lasts
        below_zero = (self._checked & (trial.extremes.lowest < 0)).sum()
        return -lasts, trial.extremes.dry.sum(), below_zero, self._short(trial.extremes).sum()

    def _improves(self, largest: _Trial, drawn: _Trial) -> bool:
        if largest.extremes is None or drawn.extremes is None:
            return drawn.extremes is None
        new, old = largest.extremes, drawn.extremes
        sinks = new.lowest < np.minimum(old.lowest, 0) - self._metre / 2
        rises = new.highest.max() > max(self._raised(old.highest.max(), _MOST_RISE), self._gravity)
        harms = (new.dry & ~old.dry).any() or sinks.any() or rises
        return not (harms or largest.fault) and self._score(largest) < self._score(drawn)

    def _raised(self, pressure: float, by: tuple[float, float]) -> float:
        return by[0] * max(pressure, 0) + by[1] * self._metre

    @property
    def _gravity(self) -> float:
        """The most pressure that the sources can give with no pump."""
        always = Case("", extended=True, duration=self._loading.cycle)
        top = source_heads(self._network, always).max()
        return float(pressures_of(np.full(len(self._checked), top), self._network).max())

    def _static(self, problem: DesignProblem, design: Designs | None) -> Floats:
        """The pressures with every tap shut, or nothing where that cannot be solved."""
        shut = [Case("static", demand_multiplier=0)]
        with closing(Simulator(problem.network, problem.sizing, shut)) as simulator:
            solution = simulator.solve(design, 0)
        return pressures_of(solution.heads[0], self._network) * (not solution.fault)

    def _fit_duration(self, trial: _Trial) -> None:
        if trial.lasts is None or not self._designing:
            return
        self.spec = _lasting(self.spec, trial.lasts)
        self.notes.append(
            f"Designs are checked only up to {clock(trial.lasts)}, because {trial.fault}. "
            "Mend the model, and then lengthen the duration."
        )

    def _fit_minimum(self, reached: Extremes, drawn: Extremes | None, is_drawn: bool) -> None:
        """A limit at the very pressure of the largest pipes would leave nothing to design."""
        lowest = reached.lowest
        if not is_drawn:
            eased = lowest - 0.2 * np.abs(lowest)
            if drawn is not None:
                eased = np.where(drawn.lowest > 0, np.minimum(drawn.lowest, lowest), eased)
            lowest = eased
        own = _rounded(lowest - 0.01 * self._metre, math.floor)
        own = np.where((lowest >= 0) | (not self._designing), own.clip(min=0), own)
        if (short := self._short(reached)).any():
            self._set(min_pressure_at=(values := self._by_id(own, short, sign=1)))
            how = "as drawn" if is_drawn else "even with the largest pipes"
            self.notes.append(
                f"The usual {self._usual:g} {self._units.pressure} is not reached "
                f"{how} at {named('junction', list(values))}. Each is held to what it can reach "
                f"instead, the lowest to {min(values.values()):g}."
            )
        boiling = ~self._checked & (reached.lowest < -VACUUM * self._metre)
        if boiling.any() and self._designing:
            floors = _rounded(reached.lowest - self._metre, math.floor)
            self._set(pressure_floor_at=self._by_id(floors, boiling, sign=1))

    def _fit_ceilings(self, reached: Extremes, static: Floats) -> None:
        most = max(self._raised(reached.highest.max(), _MOST_RISE), self._gravity)
        highest = np.maximum(reached.highest, np.minimum(np.nan_to_num(static), most))
        for key, among in (("max_pressure", self._checked), ("pressure_ceiling", slice(None))):
            self._set(**{key: float(np.ceil(self._raised(highest[among].max(), _HEADROOM)))})

    def _fit_velocities(self, reached: Extremes) -> None:
        usual = defaults.default_max_velocity(self._units)
        if (fast := reached.fastest > usual).any():
            own = _rounded(1.05 * reached.fastest, math.ceil)
            self._set(max_velocity_at=(values := self._by_id(own, fast, sign=-1)))
            self.notes.append(
                f"Water already runs faster than the usual {usual:g} {self._units.velocity} in "
                f"{named('pipe', list(values))}. Each is held to about its present speed instead."
            )

    def _fit_tanks(self, reached: Extremes) -> None:
        loading, network = self._loading, self._network
        empty, full = (levels_of(h, network) for h in (loading.lowest_head, loading.highest_head))
        reserve = _OF_DRAWN_RESERVE * (reached.lowest_level - empty)
        if not self._designing:
            start = levels_of(loading.source_head, network) - empty
            reserve = np.where(reached.dry, _OF_DRAWN_RESERVE * start, reserve)
        levels = np.floor(100 * (empty + np.minimum(reserve, _RESERVE * (full - empty)))) / 100
        ids = network.node_ids[network.n_junctions :]
        kept = np.flatnonzero((loading.tank_area > 0) & (levels > empty))
        if len(kept):
            self._set(min_tank_level={ids[tank]: float(levels[tank]) for tank in kept})
        if self._designing and (dry := [ids[tank] for tank in np.flatnonzero(reached.dry)]):
            self.notes.append(
                f"No reserve is asked of {counted(len(dry), 'tank')} that the supply cannot keep "
                f"from running dry: {', '.join(dry)}. Check the pumps and the controls."
            )

    def _by_id(self, values: Floats, chosen: Bools, sign: int) -> dict[str, float]:
        """Junctions lowest first for a `sign` of 1; links highest first for -1."""
        ids = self._network.node_ids if sign > 0 else self._network.link_ids
        rows = np.flatnonzero(chosen)
        rows = rows[np.argsort(sign * values[rows], kind="stable")]
        return {ids[row]: float(values[row]) for row in rows}


def _rounded(values: Floats, way: Callable[[float], int]) -> Floats:
    """To one decimal, and within what a spec can hold."""
    return np.array([way(10 * value) / 10 for value in values.clip(-1e12, 1e12).tolist()])
