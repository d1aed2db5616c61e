"""Reading a network: tidy the text, let EPANET read it, and ask EPANET for the model."""

import tempfile
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pipeopt.arrays import Floats
from pipeopt.errors import InputError
from pipeopt.network.codes import LinkValue, NodeValue, Option, TimeValue
from pipeopt.network.input_files import read_file
from pipeopt.network.model import LinkKind, Network, verbatim
from pipeopt.network.text.dialects import pressure_option
from pipeopt.network.text.document import Document, rule_clauses
from pipeopt.network.text.sections import read_layout
from pipeopt.network.text.tidying import Tidied, tidy
from pipeopt.network.toolkit import Project
from pipeopt.network.units import FLOW_PER_CFS, Units

MAX_TIME_STEPS = 1_000_000

_HEADLOSS_FORMULAS = ("H-W", "D-W", "C-M")


def read_network(path: str | PathLike[str]) -> Network:
    """The network in an EPANET .inp file."""
    return parse_network(read_file(path), Path(path).name)


def parse_network(data: bytes, name: str) -> Network:
    """The network in the bytes of an EPANET .inp file; `name` is for messages."""
    tidied = tidy(data, name)
    with tidied.project as project:
        steps = project.time_value(TimeValue.DURATION) // project.time_value(
            TimeValue.HYDRAULIC_STEP
        )
        if not 0 <= steps <= MAX_TIME_STEPS:
            raise InputError(
                f"{name}: [TIMES] asks for more than the limit of {MAX_TIME_STEPS:,} steps."
            )
        return _ask_epanet(tidied)


def parse_verbatim(data: bytes, name: str, encoding: str) -> Network:
    """The network that EPANET reads from exactly these bytes, with no tidying in between."""
    source = verbatim(name, data, encoding)
    with Project(source) as project:
        return _ask_epanet(Tidied(read_layout(data, name), source, project, written_in_cms=False))


def network_from_wntr(model: Any) -> Network:
    """The network of a `wntr.network.WaterNetworkModel`, in the units that its options name."""
    import wntr

    if not isinstance(model, wntr.network.WaterNetworkModel):
        raise InputError(f"Expected a path or a WaterNetworkModel, not a {type(model).__name__}.")
    _refuse_what_a_file_drops(model)
    with tempfile.TemporaryDirectory(prefix="pipeopt-") as folder:
        path = Path(folder, "network.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        written = path.read_bytes()
    # WNTR's opening comments hold the time of writing, and one model must give one file.
    return parse_network(written[written.index(b"[TITLE]") :], path.name)


def _refuse_what_a_file_drops(model: Any) -> None:
    """WNTR's own simulator has features that EPANET lacks, and its writer drops them silently."""
    leaking = [name for name, node in model.nodes() if getattr(node, "leak", False)]
    if leaking:
        raise InputError(
            f"The WNTR model has a leak at node {leaking[0]}, which EPANET cannot solve and would "
            "leave out. Call remove_leak, and model the leak as an emitter."
        )
    options = model.options.hydraulic
    if options.demand_model not in ("PDD", "PDA"):
        return
    for name, junction in model.junctions():
        for key in ("required_pressure", "minimum_pressure", "pressure_exponent"):
            if getattr(junction, key, None) not in (None, getattr(options, key)):
                raise InputError(
                    f"Junction {name} of the WNTR model has its own {key}, but EPANET has one for "
                    f"all junctions and would leave it out. Set it to None, and use "
                    f"options.hydraulic.{key}; give limits by junction with min_pressure_at."
                )


def add_parallel_pipes(network: Network, beside: Mapping[str, int]) -> Network:
    """`network` with a new pipe, by ID, beside each of these links.

    The new pipes come last, closed and with no minor loss, so the network still behaves as drawn.
    """
    links = list(beside.values())
    rows = [
        f"{name} {network.node_ids[network.start_node[link]]} "
        f"{network.node_ids[network.end_node[link]]} {network.length[link]} "
        f"{network.diameter[link]} {network.roughness[link]} 0 Closed\n"
        for name, link in beside.items()
    ]
    text = f"{network.source.text}[PIPES]\n{''.join(rows)}"
    copied = ("start_node", "end_node", "length", "diameter", "roughness")
    added = {field: getattr(network, field)[links] for field in copied} | {
        "link_kind": np.full(len(links), LinkKind.PIPE),
        "controlled": np.zeros(len(links), dtype=np.bool_),
        "minor_loss": np.zeros(len(links)),
        "initially_open": np.zeros(len(links), dtype=np.bool_),
    }
    bends = {
        new: network.vertices[link]
        for new, link in enumerate(links, len(network.link_ids))
        if link in network.vertices
    }
    arrays: dict[str, Any] = {
        field: np.append(getattr(network, field), values) for field, values in added.items()
    }
    return replace(
        network,
        source=replace(network.source, text=text),
        link_ids=(*network.link_ids, *beside),
        link_tags=network.link_tags + ("",) * len(links),
        vertices=network.vertices | bends,
        **arrays,
    )


def _ask_epanet(tidied: Tidied) -> Network:
    document, source, project, _ = tidied
    node_ids, link_ids = project.node_ids(), project.link_ids()
    ends = np.array([project.link_ends(link) for link in range(len(link_ids))]).reshape(-1, 2)
    tags = {
        (row.keyword(), row.words[1]): " ".join(row.words[2:]).strip('"')
        for row in document.rows("TAGS")
        if len(row.words) > 2
    }
    marks = {row.words[0]: document.mark(row) for row in document.rows("PIPES", "PUMPS")}
    built = {row.words[0]: document.mark(row) for row in document.rows("TANKS")}
    return Network(
        source=source,
        title=_title(document),
        units=_units(tidied),
        headloss=_HEADLOSS_FORMULAS[int(project.option(Option.HEADLOSS_FORMULA))],
        duration=project.time_value(TimeValue.DURATION),
        node_ids=node_ids,
        node_kind=np.array(project.node_kinds()),
        elevation=_as_written(project.node_values(NodeValue.ELEVATION)),
        coordinates=_coordinates(document, node_ids),
        link_ids=link_ids,
        link_kind=np.array(project.link_kinds()),
        start_node=ends[:, 0].copy(),
        end_node=ends[:, 1].copy(),
        length=_as_written(project.link_values(LinkValue.LENGTH)),
        diameter=_as_written(project.link_values(LinkValue.DIAMETER)),
        roughness=_as_written(project.link_values(LinkValue.ROUGHNESS)),
        minor_loss=_as_written(project.link_values(LinkValue.MINOR_LOSS)),
        initially_open=project.link_values(LinkValue.INITIAL_STATUS) > 0,
        controlled=np.isin(link_ids, list(_controlled(document))),
        marks={link: marks[name] for link, name in enumerate(link_ids) if marks.get(name)},
        tank_marks={node: built[name] for node, name in enumerate(node_ids) if built.get(name)},
        node_tags=tuple(tags.get(("NODE", name), "") for name in node_ids),
        link_tags=tuple(tags.get(("LINK", name), "") for name in link_ids),
        vertices=_vertices(document, link_ids),
    )


def _controlled(document: Document) -> set[str]:
    """The links that a control, a rule or a speed pattern may switch."""
    rows = [*document.rows("CONTROLS"), *(row for row, acts in rule_clauses(document) if acts)]
    names = {row.words[1 if row.section == "CONTROLS" else 2] for row in rows}
    for row in document.rows("PUMPS"):
        if any(word.upper().startswith("PATT") for word in row.words[3::2]):
            names.add(row.words[0])
    return names


def _as_written(values: Floats) -> Floats:
    """The file's numbers, without the rounding of their trip through EPANET's feet."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.14g}") for value in distinct.tolist()])[places]


def _title(document: Document) -> str:
    first = next(document.rows("TITLE"), None)
    title = document.lines[first.index].partition("\n")[0].strip("\0 \t;") if first else ""
    return title.encode("utf-8", "replace").decode("utf-8")


def _units(tidied: Tidied) -> Units:
    project, pressure = tidied.project, pressure_option(tidied.document)
    return Units(
        flow=list(FLOW_PER_CFS)[project.flow_unit_code()],
        specific_gravity=project.option(Option.SPECIFIC_GRAVITY),
        reports_kpa=pressure is not None and pressure.keyword(1).startswith("KPA"),
        written_in_cms=tidied.written_in_cms,
    )


def _coordinates(document: Document, node_ids: tuple[str, ...]) -> Floats:
    places = {row.words[0]: row.words[1:3] for row in document.rows("COORDINATES")}
    return np.array([places.get(name, ("nan", "nan")) for name in node_ids], dtype=np.float64)


def _vertices(document: Document, link_ids: tuple[str, ...]) -> dict[int, Floats]:
    bends = defaultdict(list)
    for row in document.rows("VERTICES"):
        bends[row.words[0]].append(row.words[1:3])
    return {
        link: np.array(bends[name], dtype=np.float64)
        for link, name in enumerate(link_ids)
        if name in bends
    }
