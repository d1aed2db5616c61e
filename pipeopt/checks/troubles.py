"""EPANET's warnings, and the faults of version 2.2 that were mended, each with its link named."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeopt.brief.spec.values import clock
from pipeopt.design.problem import DesignProblem
from pipeopt.hydraulics.engine import Case, Solution, Trouble
from pipeopt.hydraulics.loading import read_loading
from pipeopt.network.model import Network
from pipeopt.wording import named

_PLAIN_2_2 = "so EPANET 2.2 on its own shows other pressures than these."

#: The noun for each trouble's links, and its sentence.
_SENTENCES: dict[Trouble, tuple[str, str]] = {
    "past_curve": (
        "pump",
        "EPANET warns of {links}{when}: the flow is past the end of the curve, where no real pump "
        "follows it. Check the curve, or limit the flow with max_velocity_at.",
    ),
    "short_of_head": (
        "pump",
        "EPANET warns of {links}{when}: the curve cannot give the head, so no water is delivered.",
    ),
    "short_of_flow": ("valve", "EPANET warns of {links}{when}: the set flow cannot be delivered."),
    "short_of_pressure": (
        "valve",
        "EPANET warns of {links}{when}: the set pressure cannot be held. EPANET 2.2 lets water "
        "through all the same, where a real valve would throttle it.",
    ),
    "empty_outlet": (
        "link",
        "EPANET 2.2 goes on drawing water from an empty tank through {links}{when}. That outlet "
        f"was shut here, {_PLAIN_2_2}",
    ),
    "flow_valve_loss": (
        "valve",
        "EPANET 2.2 passes the set flow through {links}{when} on less head than the minor loss "
        f"takes. That was mended here, {_PLAIN_2_2}",
    ),
    "valves_in_series": (
        "valve",
        "EPANET 2.2 warns that it cannot hold the settings of {links}{when}, which are in series, "
        f"and lets the wrong one throttle. That was mended here, {_PLAIN_2_2}",
    ),
}


class Caution(NamedTuple):
    """A finding that no limit covers. Those of one kind say the same thing of different designs."""

    kind: str
    text: str


def without_advice(caution: str) -> str:
    """What was found. Advice on the spec is a caution's last sentence, and starts with "To"."""
    return re.sub(r"(?<=\.) To (?!.*\. To ).*", "", caution)


def trouble_cautions(
    network: Network, runs: Sequence[tuple[Case, Solution]], drawn: Solution | None
) -> list[Caution]:
    """One for each kind of trouble in these runs. The last is of the days, as is `drawn`."""
    cautions = []
    for trouble, (noun, sentence) in _SENTENCES.items():
        found = [
            (link, time, case, solution)
            for case, solution in runs
            for (kind, link), time in solution.troubles.items()
            if kind == trouble
        ]
        if found:
            _, time, case, solution = found[0]
            links = list(dict.fromkeys(link for link, *_ in found))
            when = f" from {clock(time)}" if len(solution.times) > 1 else ""
            when += f' in "{case.name}"' * (len(runs) > 2 and not case.plain)
            names = named(noun, [network.link_ids[link] for link in links])
            text = sentence.format(links=names, when=when)
            if drawn is not None and all((trouble, link) in drawn.troubles for link in links):
                text += " The drawn network does the same."
            cautions.append(Caution(trouble, text))
    days = runs[-1][1]
    if (time := days.troubles.get(("unbalanced", -1), -1)) >= 0 and not days.fault:
        stops = ", and stops there" * read_loading(network).stops_unbalanced
        text = (
            f"With the file's own trials, EPANET 2.2 does not settle at {clock(time)}{stops}. "
            "Raise Trials under [OPTIONS], or set Unbalanced Continue 10."
        )
        cautions.append(Caution("unbalanced", text))
    return cautions


def file_cautions(problem: DesignProblem) -> list[Caution]:
    """Those that hold whatever the pipes."""
    network, cautions = problem.network, []
    loading = read_loading(network)
    if pumps := [network.link_ids[link] for link in loading.stalled_pumps]:
        outcome = f"That was mended here, {_PLAIN_2_2}"
        if problem.brief.legacy:
            outcome = "This run's figures share that fault: run the study again."
        text = (
            f"EPANET 2.2 never starts {named('pump', pumps)}, closed at the start and waiting for "
            f"a junction's pressure. {outcome}"
        )
        cautions.append(Caution("stalled_pump", text))
    if len(shut_in := np.flatnonzero(loading.has_emitter & ~problem.fed)):
        junctions = named("junction", [network.node_ids[node] for node in shut_in])
        text = (
            f"Closed links shut in {junctions}, with only an emitter, so no water is drawn there."
        )
        cautions.append(Caution("shut_in", text))
    return cautions
