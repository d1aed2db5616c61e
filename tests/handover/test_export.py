import re
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from pipeopt.brief.inputs import load_brief
from pipeopt.checks.compliance import check_design
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import PipeoptError
from pipeopt.handover.export import export_design
from pipeopt.network.graph import reachable
from tests.network.samples import EVERYTHING, INPUTS, edited, plain_heads
from tests.support import NETWORKS, shared

BENCHMARKS = [
    "two_loop", "two_reservoir", "new_york", "hanoi", "goyang", "bakryan", "fossolo", "modena",
    "balerma", "exeter",
]  # fmt: skip
CATALOG = {"diameters": [100, 250, 500], "unit_costs": [1, 2, 3], "roughness": [150, 140, 130]}


def sample_designs(problem, count):
    """The largest design, and others with a share of their decisions taken at random."""
    rng, designs = np.random.default_rng(1), [problem.largest]
    for _ in range(count):
        anything = rng.integers(0, problem.space.choices).astype(np.uint8)
        floor = [
            decision.block.spec.action == "size" and len(decision.options) // 2
            for decision in problem.decisions.kinds[0].groups
        ]
        anything[: len(floor)] = np.maximum(anything[: len(floor)], floor)
        designs.append(anything)
    return designs


def assert_plain_epanet_agrees(problem, design):
    """Returns the export, once EPANET has solved it for the scenarios that a file can state."""
    check = check_design(problem, design)
    exported = export_design(problem, design, check)
    network = problem.network
    joined = reachable(network, (check.scenarios[0].solution.flows != 0).any(axis=0))
    for scenario in check.scenarios:
        case = scenario.case
        if case.demands or case.fire_flows or case.closed or case.demand_multiplier != 1:
            continue
        found = plain_heads(exported.data, None if case.extended else case.time, accuracy=1e-5)
        lowest = [
            min(found[name.encode(network.source.toolkit_encoding)]) for name in network.node_ids
        ]
        assert np.array(lowest)[joined] == pytest.approx(scenario.heads[joined], abs=0.005)
    return exported


def assert_only_designed_rows_differ(problem, data):
    before, after = problem.network.source.original.split(b"\n"), data.split(b"\n")
    designed = {problem.network.link_ids[link].encode() for link in problem.sizing.link}
    added = {
        problem.network.link_ids[link].encode()
        for link in range(len(problem.brief.network.link_ids), len(problem.network.link_ids))
    }
    after = [re.sub(rb" ;pipeopt: [^\r]*", b"", line) for line in after]
    kept = [line for line in after if not added.intersection(line.split()[:1])]
    for old, new in zip(before, kept, strict=True):
        if old != new:
            assert new.split()[0] in designed
            assert old.split()[:4] == new.split()[:4]
            assert (old.partition(b";")[2], old.endswith(b"\r")) == (
                new.partition(b";")[2],
                new.endswith(b"\r"),
            )


@pytest.mark.parametrize("path", sorted(NETWORKS.glob("*.inp")), ids=lambda path: path.stem)
def test_bundled_networks(path):
    with closing(DesignProblem(load_brief(path))) as problem:
        for design in sample_designs(problem, 4):
            exported = assert_plain_epanet_agrees(problem, design)
            assert exported.notes == []
            if problem.sizing.equipment.is_empty:
                assert_only_designed_rows_differ(problem, exported.data)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmarks(name):
    with closing(DesignProblem(load_brief(shared(f"benchmarks/{name}.inp")))) as problem:
        exported = assert_plain_epanet_agrees(problem, sample_designs(problem, 1)[1])
        assert exported.notes == []
        assert_only_designed_rows_differ(problem, exported.data)


@pytest.mark.parametrize(
    "name",
    ["utf16", "cp1252", "decimal_comma", "v23_units_cms", "v23_leakage_empty", "coordinates_bad",
     "text_before_first_section", "pipe_short_rows", "check_valve", "tank_overflow"],
)  # fmt: skip
def test_untidy_files_are_exported_so_that_epanet_opens_them(name):
    spec = {
        "catalog": {"default": CATALOG},
        "pipes": [
            {"ids": ["4", "8"], "action": "optional"},
            {"ids": ["3"], "action": "rehabilitate"},
        ],
        "scenario": {"at": "0:00"},
    }
    path = INPUTS / f"{name}.inp"
    with closing(DesignProblem(load_brief(path, spec))) as problem:
        exported = assert_plain_epanet_agrees(problem, np.array([1, 0, 2], dtype=np.uint8))
    assert bool(exported.notes) == (plain_heads(path.read_bytes()) is None)


def test_cleaning_duplicates_and_unbuilt_pipes_over_a_whole_day(tmp_path):
    (tmp_path / "net.inp").write_text(EVERYTHING)
    spec = {
        "catalog": {"default": CATALOG},
        "pipes": [
            {"ids": ["P5", "P8"], "action": "optional"},
            {
                "ids": ["P1", "P2"],
                "action": "rehabilitate",
                "clean_roughness": 135,
                "clean_unit_cost": 1,
            },
        ],
        "scenario": [{"name": "day", "extended": True}],
    }
    with closing(DesignProblem(load_brief(tmp_path / "net.inp", spec))) as problem:
        cells = dict(zip(("P5", "P8", "P1", "P2"), (0, 0, "clean", "250"), strict=True))
        design = problem.decisions.designs_of(pd.Series(cells).add_prefix("pipe:"))[0]
        exported = assert_plain_epanet_agrees(problem, design)
    assert exported.data.decode() == edited(
        EVERYTHING,
        ("200 120 0.5", "200 135 0.5"),
        ("trunk main", "trunk main ;pipeopt: clean"),
        ("350  150 120\n", "350  150 120\nP2_dup B C 350 250 140 0 Open ;beside P2\n"),
        ("0   CV", "0   Closed"),
        ("LINK P8 OPEN", ";LINK P8 OPEN"),
        ("P8 STATUS IS OPEN", "P8 STATUS IS CLOSED"),
    )


def test_a_file_that_behaves_otherwise_is_not_passed_as_the_design():
    with closing(DesignProblem(load_brief(NETWORKS / "two_loop.inp"))) as problem:
        other = problem.largest - np.eye(8, dtype=np.uint8)[0]
        with pytest.raises(PipeoptError, match=r"Nothing was written.*head at \d differs"):
            export_design(problem, other, check_design(problem, problem.largest))
