"""EPANET 2.3 as an independent judge of exported files. It shares no code with the product.

The `owa-epanet` package cannot be imported beside WNTR's library, so its own is loaded by path.
"""

import ctypes
import os
import tempfile
from contextlib import chdir, contextmanager
from ctypes import byref, c_double, c_int, c_long, c_void_p
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

DAY = 86_400

_JUNCTION, _TANK = 0, 2
_ELEVATION, _HEAD, _MIN_LEVEL = 0, 10, 20
_FIRST_METRIC_UNIT = 5
_DRY = 0.01  # metres above the minimum level
_ABSURD = 1e4  # metres


def library_path():
    folder = Path(find_spec("epanet").origin).parent
    return next(path for path in sorted(folder.glob("*epanet2.*")) if path.suffix != ".lib")


@cache
def _library():
    return ctypes.CDLL(str(library_path()))


class Replay(NamedTuple):
    """A file's run, in metres, with a row for each time step."""

    times: np.ndarray
    pressures: dict  # by junction
    reserves: dict  # by tank: the level above its minimum
    halted: bool  # EPANET stopped before the end

    @property
    def lowest(self):
        return min(series.min() for series in self.pressures.values())

    @property
    def highest(self):
        return max(series.max() for series in self.pressures.values())

    @property
    def dry_tanks(self):
        """Those that are at their minimum level at some time after the start."""
        return {tank for tank, reserve in self.reserves.items() if (reserve[1:] < _DRY).any()}


@contextmanager
def _opened(path, output=""):
    """Yields a function that calls EN_`name`, and gives the value of its last argument."""
    library, project = _library(), c_void_p()

    def call(name, *arguments, into=None):
        result = [] if into is None else [byref(into)]
        code = getattr(library, f"EN_{name}")(project, *arguments, *result)
        if code >= 100:
            raise RuntimeError(f"EPANET 2.3 gives error {code} in EN_{name} for {path}")
        return None if into is None else into.value

    library.EN_createproject(byref(project))
    with tempfile.TemporaryDirectory() as folder:
        try:
            call(
                "open", os.fsencode(path), os.fsencode(Path(folder, "report")), os.fsencode(output)
            )
            call("setstatusreport", 0)
            call("setreport", b"MESSAGES NO")
            yield call
        finally:
            library.EN_deleteproject(project)


def replay(path, days=3):
    """Run a file as it is written, for `days` or its own duration if that is longer."""
    with _opened(path) as call:

        def values(nodes, what):
            return [call("getnodevalue", node, what, into=number) for node in nodes]

        number, whole, seconds = c_double(), c_int(), c_long()
        metres = 1 if call("getflowunits", into=whole) >= _FIRST_METRIC_UNIT else 0.3048
        nodes = range(1, call("getcount", 0, into=whole) + 1)
        kinds = [call("getnodetype", node, into=whole) for node in nodes]
        text = ctypes.create_string_buffer(64)
        ids = [call("getnodeid", node, into=text).decode(errors="replace") for node in nodes]
        datum = np.add(values(nodes, _ELEVATION), values(nodes, _MIN_LEVEL))
        duration = max(call("gettimeparam", 0, into=seconds), int(days * DAY)) if days else 0
        call("settimeparam", 0, c_long(duration))
        call("openH")
        call("initH", 0)
        times, heads = [], []
        while not times or call("nextH", into=seconds):
            try:
                times.append(call("runH", into=seconds))
            except RuntimeError:
                break
            heads.append(values(nodes, _HEAD))
        call("closeH")
    halted = times[-1] < duration
    if halted and len(times) > 1:  # on a step that it could not balance, which is no solution
        del times[-1], heads[-1]
    series = list(zip(ids, kinds, ((np.array(heads) - datum) * metres).T, strict=True))
    return Replay(
        np.array(times),
        {name: above for name, kind, above in series if kind == _JUNCTION},
        {name: above for name, kind, above in series if kind == _TANK},
        halted,
    )


NODE_VALUES = {"demand": 9, "head": 10, "pressure": 11}
LINK_VALUES = {"flow": 8, "velocity": 9, "head_loss": 10, "power": 13}


def results(path, multiplier=1.0, fire=None):
    """The file's own run at an accuracy of 1e-6, in its units: {name: {(seconds, ID): value}}.

    `fire` is a junction and a flow to draw there, beside the multiplied demands.
    """
    found = {name: {} for name in NODE_VALUES | LINK_VALUES}
    with _opened(path) as call:
        number, whole, seconds = c_double(), c_int(), c_long()
        text = ctypes.create_string_buffer(64)
        call("setoption", 1, c_double(1e-6))
        call("setoption", 4, c_double(multiplier))
        if fire:
            junction = call("getnodeindex", fire[0].encode(), into=whole)
            call("adddemand", junction, c_double(fire[1] / multiplier), b"", b"")
        call("openH")
        call("initH", 0)
        while not found["head"] or call("nextH", into=seconds):
            time = call("runH", into=seconds)
            for kind, count, values in (("node", 0, NODE_VALUES), ("link", 2, LINK_VALUES)):
                for index in range(1, call("getcount", count, into=whole) + 1):
                    name = call(f"get{kind}id", index, into=text).decode()
                    for what, code in values.items():
                        found[what][time, name] = call(f"get{kind}value", index, code, into=number)
        call("closeH")
    return found


def energy_cost(path):
    """A day's, with the demand charge, from the energy table of the file's own run."""
    path = Path(path).resolve()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        with _opened(path, "output") as call:
            call("solveH")
            call("saveH")
        words = np.fromfile("output", dtype="<i4")
    nodes, tanks, links, pumps = words[2:6]
    start = (884 + 36 * nodes + 52 * links + 8 * tanks) // 4
    table = words[start : start + 7 * pumps + 1].view("<f4").astype(float)
    return table[6::7].sum() + table[-1]


def faults(design, drawn):
    """What makes a design unsound, unless the drawn network does the same; a sentence each."""
    found = [f"tank {tank} runs dry" for tank in sorted(design.dry_tanks - drawn.dry_tanks)]
    found += [
        f"junction {name} falls to {series.min():.2f} m"
        for name, series in design.pressures.items()
        if series.min() < -1 <= drawn.pressures[name].min()
    ]
    if design.highest > 1.5 * drawn.highest + 10:
        found.append(f"the pressure reaches {design.highest:.1f} m, against {drawn.highest:.1f}")
    # Where the drawn network has no way in or out for its water, the equations have no solution.
    if design.halted and not drawn.halted and max(drawn.highest, -drawn.lowest) < _ABSURD:
        found.append(f"EPANET stops at {design.times[-1] / 3600:.1f} h")
    return found
