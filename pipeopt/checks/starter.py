"""A first spec for a network: short, commented, and with at least one feasible design."""

import json
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pipeopt.arrays import AnyPath
from pipeopt.brief import defaults
from pipeopt.brief.inputs import Brief, load_brief
from pipeopt.brief.spec.lookup import pipe_ids
from pipeopt.brief.spec.schema import CatalogSpec, Scenario
from pipeopt.checks.fitting import fit_spec
from pipeopt.errors import InputError
from pipeopt.hydraulics.loading import draws_water, read_loading
from pipeopt.hydraulics.pumping import file_tariff
from pipeopt.network.model import Network
from pipeopt.wording import counted


def write_starter_spec(
    network: Any, out: AnyPath | None = None, notify: Callable[[str], None] = lambda note: None
) -> Path:
    """Write a spec that fits the network, beside it or at `out`, and never over a file.

    `notify` is told what was tidied, assumed or eased.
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
    catalogs = {"default": defaults.illustrative_catalog(network, with_drawn=True)}
    limits = brief.spec.limits.changed(nodes="demand" if draws_water(network).any() else "all")
    spec, notes = fit_spec(brief.revised(spec=brief.spec.changed(catalogs=catalogs, limits=limits)))
    sections = [
        _opening(network, spec.catalogs["default"]),
        _pipes(network),
        *([_energy(network)] if len(network.pumps) else []),
        _limits(network, spec.limits.given()),
        *_own_limits(network, spec.limits.given()),
        _scenarios(network, spec.scenarios),
    ]
    text = "\n\n".join("\n".join(lines) for lines in sections) + "\n"
    advice = "Every pipe is priced as new. For a network that exists, see `works` in the spec."
    notes += [advice] * _may_exist(network)
    return text, ["The prices are illustrative: replace them with your own.", *notes]


def _toml(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return f"{value:.12g}"


def _array(key: str, values: Iterable[Any], comment: str) -> str:
    items = ", ".join(map(_toml, values))
    if len(items) > 70:
        rows = textwrap.wrap(items, 96, break_long_words=False, break_on_hyphens=False)
        items = "\n".join(["", *(f"  {row}" for row in rows), ""])
    return f"{key} = [{items}]  # {comment}"


def _opening(network: Network, catalog: CatalogSpec) -> list[str]:
    units = network.units
    return [
        f"# Design brief for {_toml(network.source.name)}.",
        '# Plain numbers are in the network\'s units; text such as "40 psi" is converted.',
        "",
        "# One or more of: cost, network_resilience, todini_index, min_surplus_head,",
        "# outage_supply, taper_breaks, surplus_head_variance, capital_cost, energy_cost",
        'objectives = ["cost", "network_resilience"]',
        f'currency = "{defaults.CURRENCY}"',
        "",
        '[catalog.default]  # ILLUSTRATIVE prices. Put in your own, or use file = "prices.csv"',
        _array("diameters", catalog.diameters or [], units.diameter),
        _array("unit_costs", catalog.unit_costs or [], f"per {units.length}"),
        f"# roughness = {defaults.NEW_PIPE_ROUGHNESS[network.headloss]:g}"
        "  # of new pipe; without it, each pipe keeps its own",
    ]


def _pipes(network: Network) -> list[str]:
    pipes = pipe_ids(network)
    lines = [
        f"# All {counted(len(pipes), 'pipe')} are sized. To decide only some, name them:",
        "# [[pipes]]",
        f'# ids = [{", ".join(map(_toml, pipes[:2]))}]  # or tag = "new", from [TAGS]',
        '# action = "size"  # or "optional"',
    ]
    if not _may_exist(network):
        return lines
    roughness = defaults.NEW_PIPE_ROUGHNESS[network.headloss]
    cleaning = 30 / network.units.metre
    return [
        *lines,
        "",
        "# If the pipes are in the ground already, keeping them is free. Take this block, and the",
        "# roughness of new pipe above, out of their comments:",
        "# [[pipes]]",
        '# ids = "all"  # but for those in other blocks',
        '# works = ["replace", "duplicate", "clean"]',
        f"# clean_roughness = {roughness:g}",
        f"# clean_unit_cost = {cleaning:.2g}  # per {network.units.length}; ILLUSTRATIVE",
    ]


def _energy(network: Network) -> list[str]:
    is_priced = any(map(np.any, file_tariff(network).prices))
    price = "price = 0.15  # a kWh; ILLUSTRATIVE"
    if is_priced:
        price = "# price = 0.15  # a kWh. Without it, the file's prices apply: check their currency"
    lines = [
        "[energy]  # the cost includes the pumping of these years. Pumps, tanks and schedules can",
        "# be decided too, under [[pumps]] and [[tanks]]",
        price,
        "years = 25",
        "discount_rate = 0.04",
    ]
    if network.source.energy_faults:
        return [
            "# Mend the faulty rows of the file's [ENERGY], and then take this out of comments:"
        ] + [line if line.startswith("#") else f"# {line}" for line in lines]
    return lines


def _may_exist(network: Network) -> bool:
    return not defaults.is_placeholder(network)[network.is_pipe].all()


def _limits(network: Network, limits: Mapping[str, Any]) -> list[str]:
    units = network.units
    comments = {
        "nodes": 'the next two apply where water is drawn with "demand", or at "all" junctions',
        "min_pressure": units.pressure,
        "max_pressure": f"{units.pressure}; a little above the highest now, static head included",
        "pressure_ceiling": f"{units.pressure}; the same for every junction, such as pump outlets",
        "max_velocity": units.velocity,
    }
    lines = ["[limits]"]
    lines += [f"{k} = {_toml(limits[k])}  # {text}" for k, text in comments.items() if k in limits]
    lines.append(
        "# No junction may fall below zero pressure, or below what it has if that is less."
    )
    if read_loading(network).tank_area.any():
        lines += [
            "# Tanks must recover as well as they do now. To have each end no lower than it",
            "# starts, write tank_refill = true.",
        ]
    return lines


def _own_limits(network: Network, limits: Mapping[str, Any]) -> list[list[str]]:
    units = network.units
    comments = {
        "min_tank_level": f"{units.length} above each tank's bottom: its reserve",
        "min_pressure_at": f"{units.pressure}: what these can reach, short of min_pressure",
        "pressure_floor_at": f"{units.pressure}: far below zero already. Check their elevations",
        "max_velocity_at": f"{units.velocity}: these are faster than max_velocity already",
    }
    return [
        [f"[limits.{key}]  # {comment}"]
        + [f"{_toml(name)} = {_toml(value)}" for name, value in limits[key].items()]
        for key, comment in comments.items()
        if key in limits
    ]


def _scenarios(network: Network, scenarios: list[Scenario]) -> list[str]:
    nodes = np.argsort(~draws_water(network), kind="stable")[:2]
    junctions = ", ".join(_toml(network.node_ids[node]) for node in nodes)
    flow, pressure = ('"15 L/s"', 14) if network.units.metric else ('"1000 gpm"', 20)
    lines = [
        "# Each hour of the file's patterns that can govern is checked. To choose others:",
        "# [[scenario]]",
        '# name = "peak"',
    ]
    for scenario in scenarios:
        lines = [
            "[[scenario]]  # every time step, with the file's patterns, controls and rules",
            f"name = {_toml(scenario.name)}",
            f"duration = {_toml(scenario.duration)}",
            "",
        ]
    return [
        *lines,
        "# [[scenario]]",
        '# name = "fire"',
        f"# fire_flow = {{ flow = {flow}, at_each = [{junctions}] }}",
        f"# limits = {{ min_pressure = {pressure} }}",
    ]
