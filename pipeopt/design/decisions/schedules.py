"""Pump schedules as a kind of decision: off or on, in each pattern step of a day."""

import re
from collections.abc import Iterator
from contextlib import closing
from functools import cache

import numpy as np
import pandas as pd

from pipeopt.arrays import Bools, Designs, Floats
from pipeopt.brief.inputs import Brief
from pipeopt.brief.spec.place import Place
from pipeopt.brief.spec.values import clock, seconds_of
from pipeopt.design.decisions.kind import Drawn, Kind
from pipeopt.design.decisions.pumps import pump_blocks
from pipeopt.errors import InputError
from pipeopt.hydraulics.controls import rule_actions
from pipeopt.hydraulics.engine import NO_SIZING, Case
from pipeopt.hydraulics.epanet.simulation import Simulator
from pipeopt.hydraulics.equipment import Equipment, Schedule
from pipeopt.hydraulics.loading import DAY, duration_of, read_loading
from pipeopt.network.codes import LinkValue
from pipeopt.network.model import Network
from pipeopt.network.text import equipment_edits as edits
from pipeopt.network.text.document import Document
from pipeopt.network.toolkit import Project
from pipeopt.wording import counted, named

#: In a violation, one start too many weighs as much as this many metres of missing head.
_HEAD_PER_START = 5.0
_MOST_STEPS = 1440
_TIME = r"\d+:\d\d(?::\d\d)?"


class Schedules(Kind):
    """All the steps of one pump share its column."""

    def __init__(self, brief: Brief, network: Network) -> None:
        super().__init__(brief, network)
        self._step, self._pumps = read_loading(network).pattern_step, list[Schedule]()
        steps = DAY // self._step
        for link, block, place in pump_blocks(brief, network):
            if block.schedule:
                self._check_clock(place / "schedule")
                with Project(network.source) as project:
                    speed = project.link_value(link, LinkValue.INITIAL_SETTING) or 1.0
                first = steps * len(self._pumps)
                self._pumps.append(Schedule(link, first, steps, speed, block.max_starts or steps))
        self._names = [network.link_ids[pump.link] for pump in self._pumps]
        self.columns = [f"schedule:{name}" for name in self._names for _ in range(steps)]
        self.cells = [["off", "on"] for _ in self.columns]
        self.costs = [np.zeros(2) for _ in self.columns]
        self.sizing = NO_SIZING._replace(equipment=Equipment(schedules=tuple(self._pumps)))

    def _check_clock(self, place: Place) -> None:
        start = read_loading(self.network).pattern_start
        if DAY % self._step or not 2 <= DAY // self._step <= _MOST_STEPS or start % self._step:
            raise place.error(
                f"a schedule switches at the steps of the patterns, which are {clock(self._step)} "
                f"long and start at {clock(start)}. Under [TIMES], make Pattern Timestep divide a "
                "day into 2 to 1,440 steps, and Pattern Start a whole number of them"
            )

    def check(self, cases: list[Case]) -> None:
        place, links = self.brief.place / "pumps", {pump.link for pump in self._pumps}
        if all(duration_of(self.network, case) < DAY for case in cases):
            raise place.error(
                "a schedule needs an extended scenario of at least a day, and there is none. Add a "
                '[[scenario]] with duration = "24:00"'
            )
        with Project(self.network.source) as project:
            actions = list(rule_actions(project))
        left = {(action.rule, action.branch) for action in actions if action.link not in links}
        for rule, _ in sorted(left):
            if (rule, "then") not in left:
                raise place.error(
                    f"rule number {rule} of [RULES] acts on a scheduled pump alone, and ELSE on "
                    "other links, so it cannot be written without the pump. Split it in two"
                )

    def _by_pump(self, designs: Designs) -> Bools:
        return designs.reshape(*designs.shape[:-1], len(self._pumps), self._pumps[0].steps) > 0

    def _runs(self, is_on: Bools) -> Iterator[tuple[int, int]]:
        edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False)) * self._step
        return zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)

    def _cell(self, is_on: Bools) -> str:
        runs = ", ".join(f"{clock(start)}-{clock(end)}" for start, end in self._runs(is_on))
        return f"on {runs}" if runs else "off"

    def cells_of(self, designs: Designs) -> dict[str, np.ndarray]:
        days = zip(self._names, self._by_pump(designs).swapaxes(0, 1), strict=True)
        return {f"schedule:{name}": np.array(list(map(self._cell, own)), str) for name, own in days}

    def choices(self, decision: int, cell: str) -> list[int]:
        runs, time = _read_runs(cell), decision % self._pumps[0].steps * self._step
        if runs is None or any(t % self._step or t > DAY for run in runs for t in run):
            raise InputError(
                f'Column "{self.columns[decision]}" holds "{cell}", but a schedule is "off" or '
                f'like "on 0:00-6:00, 12:00-18:00", in steps of {clock(self._step)} within a day.'
            )
        return [int(any(start <= time < end for start, end in runs))]

    def excesses(self, designs: Designs) -> dict[str, Floats]:
        is_on = self._by_pump(designs)
        starts = (is_on > np.roll(is_on, 1, axis=-1)).sum(axis=-1).T
        return {
            f"pump {name} starts at most {counted(pump.most_starts, 'time')} a day":
            _HEAD_PER_START * np.maximum(own - pump.most_starts, 0)
            for name, pump, own in zip(self._names, self._pumps, starts, strict=True)
            if pump.most_starts < pump.steps
        }  # fmt: skip

    def as_drawn(self) -> Drawn:
        """As the pumps run in the middle of each step of the file's first day."""
        day = [Case("", extended=True, duration=DAY, plain=True)]
        with closing(Simulator(self.brief.network, NO_SIZING, day)) as simulator:
            solution = simulator.solve(None, 0)
        rows = np.searchsorted(solution.times, np.arange(self._step / 2, DAY, self._step), "right")
        pumps = np.searchsorted(self.network.pumps, [pump.link for pump in self._pumps])
        return Drawn((solution.speeds[rows - 1][:, pumps] > 0).T.ravel().astype(np.uint8), 0.0, {})

    def describe(self) -> list[str]:
        alike: dict[str, list[str]] = {}
        for name, pump in zip(self._names, self._pumps, strict=True):
            starts = f", with at most {counted(pump.most_starts, 'start')}"
            alike.setdefault(starts * (pump.most_starts < pump.steps), []).append(name)
        return [
            f"Decisions: {named('pump', ids)} on or off in each {clock(self._step)} of a day, in "
            f"place of any controls{starts}"
            for starts, ids in alike.items()
        ]

    def export(self, design: Designs, document: Document) -> list[str]:
        notes, first = [], read_loading(self.network).pattern_start // self._step
        for name, pump, is_on in zip(self._names, self._pumps, self._by_pump(design), strict=True):
            speeds = (pump.speed * np.roll(is_on, first)).tolist()
            if dropped := edits.schedule_pump(document, name, speeds):
                notes.append(
                    f"Pump {name} follows its schedule, so the {counted(dropped, 'line')} of "
                    "[CONTROLS] and [RULES] that switched it became comments."
                )
        return notes

    def schedule(self, design: Designs) -> pd.DataFrame:
        return pd.DataFrame(
            {"pump": name, "action": "schedule", "hours": self._cell(is_on), "cost": 0.0}
            for name, is_on in zip(self._names, self._by_pump(design), strict=True)
        )

    def bill(self, design: Designs) -> pd.DataFrame:
        return pd.DataFrame({"item": pd.Series(dtype=str), "cost": pd.Series(dtype=float)})


@cache
def _read_runs(cell: str) -> list[tuple[int, int]] | None:
    if not re.fullmatch(rf"off|on *{_TIME} *- *{_TIME}(?: *, *{_TIME} *- *{_TIME})*", cell):
        return None
    times = list(map(seconds_of, re.findall(_TIME, cell)))
    runs = list(zip(times[::2], times[1::2], strict=True))
    return runs if all(start < end for start, end in runs) else None
