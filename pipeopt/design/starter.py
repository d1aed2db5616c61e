"""A first spec for a network: short, commented, and with at least one feasible design."""

import json
import math
import os
import textwrap
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeopt.arrays import Bools, Floats
from pipeopt.design import defaults
from pipeopt.design.brief import Brief, PathLike, load_brief
from pipeopt.design.check import check_case
from pipeopt.design.precheck import pressure_ceilings, refuse_cut_off_demand
from pipeopt.design.problem import DesignProblem
from pipeopt.design.spec.lookup import pipe_ids
from pipeopt.design.spec.schema import Spec
from pipeopt.design.spec.values import clock
from pipeopt.design.wording import counted, named
from pipeopt.errors import InputError
from pipeopt.hydraulics.engine import Case
from pipeopt.hydraulics.loading import case_demands, peak_time
from pipeopt.network.model import Network

_EXTRA_SIZES = (2, 4)
_MOST_EXPLAINED = 12  # exempt junctions that get a line of their own


class _Trial(NamedTuple):
    """The better of two plain designs under a catalog: all largest, and nearest to as drawn."""

    catalog: dict[str, list[float]]
    pressures: Floats
    ceilings: Floats
    fault: str


def write_starter_spec(
    network: Any,
    out: PathLike | None = None,
    notify: Callable[[str], None] = lambda note: None,
) -> Path:
    """Write a spec that fits the network, beside it or at `out`, and never over a file.

    `notify` is told what was tidied, assumed or exempted.
    """
    brief = load_brief(network, {})
    if out is None and not isinstance(network, str | os.PathLike):
        raise InputError("A model has no file to put the spec beside: give `out`.")
    path = Path(out or Path(network).with_suffix(".toml")).expanduser()
    text, notes = starter_spec(brief)
    _write_new(path, text)
    for note in (*brief.network.source.notes, *notes):
        notify(note)
    return path


def _write_new(path: Path, text: str) -> None:
    created = False
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            created = True
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and is kept. Name another with --out.") from None
    except OSError as error:
        if created:
            path.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}. Try --out.") from None


def starter_spec(brief: Brief) -> tuple[str, list[str]]:
    """The spec's text, and what its reader should know."""
    network = brief.network
    peak = Case("peak", peak_time(network))
    draws = case_demands(network, peak) > 0
    checked = draws if draws.any() else ~draws
    needed = defaults.default_min_pressure(network.units)
    trial = _fit_catalog(brief, checked, needed)
    notes = ["The prices are illustrative: replace them with your own."]
    if trial.fault:
        notes.append(f"No trial design could be solved, so a search may find none: {trial.fault}.")
        checked = np.zeros_like(checked)
    elif (trial.pressures[checked] < needed).all():
        typical = np.median(trial.pressures[checked])
        usual, needed = needed, math.floor(typical - 0.2 * abs(typical))
        notes.append(
            f"No junction reaches the usual {usual:g} {network.units.pressure} even with the "
            f"largest pipes, so min_pressure is {needed:g}. Check the sources' heads."
        )
    short = checked & (trial.pressures < needed)
    if short.any():
        junctions = named("junction", [network.node_ids[n] for n in np.flatnonzero(short)])
        notes.append(
            f"Exempt from the minimum pressure of {needed:g} {network.units.pressure}, which "
            f"even the largest pipes do not give them: {junctions}."
        )
    sections = [
        _opening(network, trial.catalog),
        _limits(network, needed, draws) + _exemptions(network, trial, short, needed),
        _examples(network, peak, draws),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n", notes


def _fit_catalog(brief: Brief, checked: Bools, needed: float) -> _Trial:
    """The default sizes, and larger ones where those serve more junctions."""

    def shortfall(trial: _Trial) -> float:
        return np.inf if trial.fault else (trial.pressures[checked] < needed).sum()

    best = _try_catalog(brief, defaults.illustrative_catalog(brief.network), shortfall)
    for extra in _EXTRA_SIZES if 0 < shortfall(best) < np.inf else ():
        wider = _try_catalog(brief, defaults.illustrative_catalog(brief.network, extra), shortfall)
        best = min(best, wider, key=shortfall)
    return best


def _try_catalog(
    brief: Brief, catalog: dict[str, list[float]], shortfall: Callable[[_Trial], float]
) -> _Trial:
    spec = Spec.model_validate({"catalog": catalog, "limits": {"min_pressure": 0}})
    with closing(DesignProblem(brief.revised(spec=spec), engine="epanet")) as problem:
        network = problem.network
        largest = check_case(problem, problem.largest, 0)
        refuse_cut_off_demand(problem, largest)
        ceilings = np.full(network.n_junctions, np.inf)
        if not largest.solution.fault:
            ceilings = pressure_ceilings(problem, largest)
        checks = (largest, check_case(problem, problem.as_drawn, 0))
    trials = (_Trial(catalog, c.pressures, ceilings, c.solution.fault) for c in checks)
    return min(trials, key=shortfall)


def _toml(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return f"{value:g}"


def _array(key: str, values: Iterable[Any], comment: str) -> str:
    items = ", ".join(map(_toml, values))
    if len(items) > 70:
        items = "\n".join(["", *_wrapped(items), ""])
    return f"{key} = [{items}]  # {comment}"


def _wrapped(items: str) -> list[str]:
    rows = textwrap.wrap(items, 96, break_long_words=False, break_on_hyphens=False)
    return [f"  {row}" for row in rows]


def _opening(network: Network, catalog: dict[str, list[float]]) -> list[str]:
    units = network.units
    return [
        f"# Design brief for {_toml(network.source.name)}.",
        '# Plain numbers are in the network\'s units; text such as "40 psi" is converted.',
        "",
        "# Two or more of: cost, surplus_head_variance, network_resilience, todini_index,",
        "# min_surplus_head, outage_supply, taper_breaks",
        'objectives = ["cost", "surplus_head_variance"]',
        f'currency = "{defaults.CURRENCY}"',
        "",
        '[catalog.default]  # ILLUSTRATIVE prices. Put in your own, or use file = "prices.csv"',
        _array("diameters", catalog["diameters"], units.diameter),
        _array("unit_costs", catalog["unit_costs"], f"per {units.length}"),
        f"# roughness = {defaults.NEW_PIPE_ROUGHNESS[network.headloss]:g}"
        "  # of new pipe; without it, each pipe keeps its own",
    ]


def _limits(network: Network, needed: float, draws: Bools) -> list[str]:
    units = network.units
    lines = [
        "[limits]",
        f"min_pressure = {needed:g}  # {units.pressure}",
        f"# max_velocity = {2.5 if units.metric else 8:g}  # {units.velocity}",
    ]
    if draws.any() and not draws.all():
        lines.append('nodes = "demand"  # only the junctions that draw water; or "all"')
    return lines


def _exemptions(network: Network, trial: _Trial, short: Bools, needed: float) -> list[str]:
    if not short.any():
        return []
    unit = network.units.pressure
    lines = ["exempt = ["]
    proved = trial.ceilings < needed
    groups = {
        "No size on offer can serve these": (proved, "at most", trial.ceilings),
        "These fall short even with the largest pipes": (~proved, "gets", trial.pressures),
    }
    for reason, (members, word, pressures) in groups.items():
        if len(nodes := np.flatnonzero(short & members)):
            lines.append(f"  # {reason}:")
        nodes = nodes[np.argsort(pressures[nodes], kind="stable")]
        for node in nodes[:_MOST_EXPLAINED]:
            name = _toml(network.node_ids[node])
            lines.append(f"  {name},  # {word} {pressures[node]:.1f} {unit}")
        lines += _wrapped(
            " ".join(f"{_toml(network.node_ids[n])}," for n in nodes[_MOST_EXPLAINED:])
        )
    return [*lines, "]"]


def _examples(network: Network, peak: Case, draws: Bools) -> list[str]:
    pipes = pipe_ids(network)
    junctions = [network.node_ids[node] for node in np.argsort(~draws, kind="stable")[:2]]
    flow, pressure = ('"15 L/s"', 14) if network.units.metric else ('"1000 gpm"', 20)
    when = f" at {clock(peak.time)}, the time of peak demand" if network.duration else ""
    return [
        f"# All {counted(len(pipes), 'pipe')} are sized. To decide only some, name them:",
        "# [[pipes]]",
        f'# ids = [{", ".join(map(_toml, pipes[:2]))}]  # or tag = "new", from [TAGS]',
        '# action = "size"  # or "optional", or "rehabilitate"',
        "",
        f"# One steady state is checked{when}. To check several:",
        "# [[scenario]]",
        '# name = "peak"',
        "# [[scenario]]",
        '# name = "fire"',
        f"# fire_flow = {{ flow = {flow}, at_each = [{', '.join(map(_toml, junctions))}] }}",
        f"# limits = {{ min_pressure = {pressure} }}",
    ]
