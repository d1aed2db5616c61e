"""The toolkit calls that size a network, load it, balance it and read its state.

Each function here runs as plain Python, for single solves, and is compiled into the batch loop.
They count from 0 and add 1 for the toolkit.
"""

from ctypes import CFUNCTYPE, c_double, c_int, c_long, c_void_p
from functools import cache
from typing import Any, NamedTuple

from numba.extending import register_jitable

from pipeopt.arrays import Bools, Floats, Ints
from pipeopt.hydraulics.criteria import Groups
from pipeopt.network.codes import LinkValue, NodeValue, Option, TimeValue
from pipeopt.network.toolkit import COLD_START, FIRST_ERROR, library

ACCURACY = 1e-5
#: Feet. Where flows are too small to converge, a solve may end with head losses this near true.
SETTLED_HEAD = 1e-4
#: Stands for a demand multiplier of 0, and can still be divided by.
LEAST_MULTIPLIER = 2.0**-200

# What a solve can find. A toolkit error is returned as its own code.
SOLVED, UNBALANCED, UNSTABLE, FROM_EMPTY_TANK = 0, 1, 2, 3

_DIAMETER, _ROUGHNESS = int(LinkValue.DIAMETER), int(LinkValue.ROUGHNESS)
_MINOR_LOSS, _INITIAL_STATUS = int(LinkValue.MINOR_LOSS), int(LinkValue.INITIAL_STATUS)
_FLOW, _HEAD, _DEMAND = int(LinkValue.FLOW), int(NodeValue.HEAD), int(NodeValue.DEMAND)
_PATTERN_START, _MULTIPLIER = int(TimeValue.PATTERN_START), int(Option.DEMAND_MULTIPLIER)
_DEFICIT = int(NodeValue.DEMAND_DEFICIT)
_ACCURACY, _HEAD_ERROR = int(Option.ACCURACY), int(Option.HEAD_ERROR)
_LOOSEST_ACCURACY = 0.1
_ITERATIONS = 0
_NO_DEMAND = 1e10 * LEAST_MULTIPLIER

toolkit_step = register_jitable(_nrt=False)


class Toolkit(NamedTuple):
    """Pointers to the EN_ functions of these names."""

    setlinkvalue: Any
    setnodevalue: Any
    setpatternvalue: Any
    setbasedemand: Any
    setoption: Any
    settimeparam: Any
    initH: Any
    runH: Any
    nextH: Any
    getstatistic: Any
    getnodevalue: Any
    getlinkvalue: Any


@cache
def toolkit() -> Toolkit:
    setter, getter = (c_int, c_int, c_double), (c_int, c_int, c_void_p)
    parameters = {
        "setlinkvalue": setter,
        "setnodevalue": setter,
        "setpatternvalue": setter,
        "setbasedemand": setter,
        "setoption": (c_int, c_double),
        "settimeparam": (c_int, c_long),
        "initH": (c_int,),
        "runH": (c_void_p,),
        "nextH": (c_void_p,),
        "getstatistic": (c_int, c_void_p),
        "getnodevalue": getter,
        "getlinkvalue": getter,
    }
    return Toolkit(**{
        name: CFUNCTYPE(c_int, c_void_p, *kinds)((f"EN_{name}", library()))
        for name, kinds in parameters.items()
    })  # fmt: skip


class Pipes(NamedTuple):
    """The varied pipes. An unbuilt one is both closed and hair-thin: a check valve cannot be
    closed, and a control may open any other."""

    link: Ints
    decision: Ints
    diameter: Floats  # (varied pipes, options)
    roughness: Floats
    built: Bools
    minor_loss: Floats


class Loads(NamedTuple):
    """The cases. Each sets some demand categories, and the next one puts them back."""

    project: Ints  # cases whose links stand alike, and that last as long, share a project
    extended: Bools
    pattern_start: Ints
    multiplier: Floats
    changes: Groups  # each case's rows of `category`
    demand: Floats  # beside `changes.members`
    category: Ints  # rows of junction, category number
    usual_demand: Floats  # beside `category`
    plain: Bools
    mends: Bools
    trials: int
    own_trials: int  # the file's, as are the next two
    own_accuracy: float
    own_head_error: float
    settled_head: float
    pressure_driven: bool


class Workspace(NamedTuple):
    """One thread's open projects, what each was last given, and room for results."""

    handle: Ints  # (projects,)
    switchable: Bools  # (projects, varied pipes): whose status follows the design
    option: Ints  # (projects, varied pipes); -1 as drawn
    case: Ints  # (projects,)
    heads: Floats
    demands: Floats
    flows: Floats
    unmet: Floats  # one number
    valve_misses: Floats  # by pressure valve
    power: Floats  # by pump, as is the next
    speeds: Floats
    override: Ints  # by link: what the mending has done to it in this step
    setting: Floats  # by link: what an overridden one goes back to
    number: Floats  # these two receive what the toolkit returns by reference
    seconds: Ints


@toolkit_step
def size_pipes(en: Toolkit, pipes: Pipes, work: Workspace, project: int, design: Ints) -> None:
    handle = int(work.handle[project])
    for row in range(len(pipes.link)):
        option = design[pipes.decision[row]]
        if option == work.option[project, row]:
            continue
        work.option[project, row] = option
        link = int(pipes.link[row]) + 1
        en.setlinkvalue(handle, link, _DIAMETER, pipes.diameter[row, option])
        en.setlinkvalue(handle, link, _ROUGHNESS, pipes.roughness[row, option])
        if pipes.minor_loss[row] > 0:  # which EPANET has just rescaled, with a rounding error
            en.setlinkvalue(handle, link, _MINOR_LOSS, pipes.minor_loss[row])
        if work.switchable[project, row]:
            en.setlinkvalue(handle, link, _INITIAL_STATUS, 1.0 if pipes.built[row, option] else 0.0)


@toolkit_step
def start_case(en: Toolkit, loads: Loads, work: Workspace, case: int) -> None:
    """Load the case's project and go back to time 0, forgetting all earlier flows."""
    project = loads.project[case]
    handle, before = int(work.handle[project]), work.case[project]
    start, rows = loads.changes
    if case != before:
        for entry in range(start[before], start[before + 1]):
            junction, number = loads.category[rows[entry], 0], loads.category[rows[entry], 1]
            en.setbasedemand(handle, junction + 1, number, loads.usual_demand[rows[entry]])
        work.case[project] = case
    for entry in range(start[case], start[case + 1]):
        junction, number = loads.category[rows[entry], 0], loads.category[rows[entry], 1]
        en.setbasedemand(handle, junction + 1, number, loads.demand[entry])
    en.setoption(handle, _MULTIPLIER, loads.multiplier[case])
    en.settimeparam(handle, _PATTERN_START, loads.pattern_start[case])
    en.initH(handle, COLD_START)


@toolkit_step
def node_value(en: Toolkit, work: Workspace, handle: int, node: int, what: int) -> float:
    en.getnodevalue(handle, int(node) + 1, what, work.number.ctypes.data)
    return work.number[0]


@toolkit_step
def link_value(en: Toolkit, work: Workspace, handle: int, link: int, what: int) -> float:
    en.getlinkvalue(handle, int(link) + 1, what, work.number.ctypes.data)
    return work.number[0]


@toolkit_step
def balance(en: Toolkit, loads: Loads, work: Workspace, handle: int, case: int) -> int:
    """Solve the current time step.

    EPANET's accuracy is a share of the total flow, which rounding alone can exceed where little
    water moves. A solve that misses ACCURACY goes on at the file's own, and then until the head
    losses have settled. Negative pressures, and pumps or valves that cannot deliver, are true
    states that the limits will judge. Their warnings can hide that of unstable statuses, so the
    trials are counted.
    """
    outcome, attempts = SOLVED, 0
    while attempts == 0 or (outcome != SOLVED and attempts < 3 and not loads.plain[case]):
        if attempts == 1:
            en.setoption(handle, _ACCURACY, loads.own_accuracy)
        elif attempts == 2:
            en.setoption(handle, _ACCURACY, _LOOSEST_ACCURACY)
            en.setoption(handle, _HEAD_ERROR, loads.settled_head)
        code = en.runH(handle, work.seconds.ctypes.data)
        attempts += 1
        en.getstatistic(handle, _ITERATIONS, work.number.ctypes.data)
        trials = loads.own_trials if loads.plain[case] else loads.trials
        if code >= FIRST_ERROR:
            outcome = int(code)
            break
        outcome = UNBALANCED if code == UNBALANCED else UNSTABLE * (work.number[0] > trials)
    if attempts > 1:
        en.setoption(handle, _ACCURACY, ACCURACY)
        en.setoption(handle, _HEAD_ERROR, loads.own_head_error)
    return outcome


@toolkit_step
def read_state(en: Toolkit, loads: Loads, work: Workspace, handle: int) -> None:
    target, unmet = work.number.ctypes.data, 0.0
    for node in range(len(work.heads)):
        en.getnodevalue(handle, node + 1, _HEAD, target)
        work.heads[node] = work.number[0]
        en.getnodevalue(handle, node + 1, _DEMAND, target)
        work.demands[node] = work.number[0] if abs(work.number[0]) > _NO_DEMAND else 0.0
        if loads.pressure_driven:
            en.getnodevalue(handle, node + 1, _DEFICIT, target)
            unmet += work.number[0] * (work.number[0] > ACCURACY * abs(work.demands[node]))
    work.unmet[0] = unmet
    for link in range(len(work.flows)):
        en.getlinkvalue(handle, link + 1, _FLOW, target)
        work.flows[link] = work.number[0]


@toolkit_step
def empty_unbuilt(pipes: Pipes, work: Workspace, project: int) -> None:
    """Take away the trickle that an open, hair-thin pipe carries."""
    for row in range(len(pipes.link)):
        option = work.option[project, row]
        if option >= 0 and not pipes.built[row, option]:
            work.flows[pipes.link[row]] = 0.0


@toolkit_step
def move_on(en: Toolkit, work: Workspace, handle: int) -> bool:
    """Go to the next time step, if there is one."""
    return en.nextH(handle, work.seconds.ctypes.data) < FIRST_ERROR and work.seconds[0] > 0
