import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem
from pipeopt.errors import InputError
from pipeopt.network.codes import NodeValue
from pipeopt.network.toolkit import Project
from pipeopt.network.units import FLOW_PER_CFS, Units
from tests.network.samples import BASE, INPUTS, edited, heads, parse

SI, US = Units("LPS"), Units("GPM")


@pytest.mark.parametrize(
    ("units", "text", "kind", "expected"),
    [
        (SI, '6"', "diameter", 152.4), (US, "304.8 mm", "diameter", 12),
        (SI, "1 mile", "length", 1609.344), (US, "30.48m", "length", 100),
        (SI, "40 psi", "pressure", 28.1375), (SI, "2 bar", "pressure", 20.404),
        (US, "100 ft", "pressure", 43.33), (US, "689.5 kPa", "pressure", 100),
        (Units("GPM", 0.9), "100 ft", "pressure", 38.997),
        (Units("LPS", 0.9), "30 m", "pressure", 30),
        (SI, "1500 gpm", "flow", 94.636), (SI, "36 m³/h", "flow", 10),
        (US, "1 CFS", "flow", 448.831),
        (SI, "5 ft/s", "velocity", 1.524), (SI, " 30 ", "pressure", 30), (US, 7, "flow", 7),
    ],
)  # fmt: skip
def test_conversions_agree_with_hand_calculations(units, text, kind, expected):
    assert units.convert(text, kind) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [("40 gpm", "not a pressure"), ("40 pis", 'mean "psi"'), ("2,5 bar", "decimal point"),
     ("high", "not a number"), (float("nan"), "finite"), ("1e999", "finite")],
)  # fmt: skip
def test_bad_quantities_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        SI.convert(text, "pressure")


@given(
    st.tuples(*[st.sampled_from(list(FLOW_PER_CFS))] * 2),
    st.sampled_from(["length", "diameter", "pressure", "flow", "velocity"]),
    st.floats(1e-3, 1e6),
    st.floats(0.7, 1.3),
)
def test_there_and_back_is_the_same(flows, kind, value, gravity):
    here, there = (Units(flow, gravity) for flow in flows)
    moved = there.convert(f"{value} {getattr(here, kind)}", kind)
    assert here.convert(f"{moved} {getattr(there, kind)}", kind) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("flow", FLOW_PER_CFS)
def test_epanet_finds_the_same_heads_for_one_network_in_any_units(flow):
    units = Units(flow)
    text = BASE.replace("CMH", flow)
    for pattern, *measures in (
        (r"(\d \d \d) (1000) (\S+)( 130 .*)", ("m", "length"), ("mm", "diameter")),
        (r"(\d) (1\d\d) (\d+)()", ("m", "length"), ("cmh", "flow")),
        (r"(1) (210)()", ("m", "length")),
    ):
        for row in re.finditer(f"^{pattern}$", BASE, re.MULTILINE):
            start, *values, end = row.groups()
            numbers = [
                units.convert(f"{v} {unit}", kind)
                for v, (unit, kind) in zip(values, measures, strict=True)
            ]
            text = edited(text, (row[0], f"{start} {' '.join(map(str, numbers))}{end}"))
    network, drawn = parse(text), parse(BASE)
    assert network.units == units
    assert heads(network) / units.length_per_foot == pytest.approx(heads(drawn) / 0.3048, abs=1e-6)


@pytest.mark.parametrize("options", ["LPS", "LPS\nPressure KPA", "GPM\nPressure KPA"])
def test_the_toolkits_pressure_unit_is_known(options):
    network = parse(
        edited(BASE, ("CMH", f"{options}\nPressure Exponent 0.5\nSpecific Gravity 0.9"))
    )
    with Project(network.source) as project:
        project.open_hydraulics()
        project.start_hydraulics()
        project.run_hydraulics()
        pressure, head = (
            project.node_value(0, what) for what in (NodeValue.PRESSURE, NodeValue.HEAD)
        )
    assert pressure / (head - 150) == pytest.approx(network.units.toolkit_pressure_per_head)


@pytest.fixture(scope="module")
def problems(tmp_path_factory):
    """The two-loop network in SI and in US units, with one price list and one limit."""
    prices = tmp_path_factory.mktemp("units") / "prices.csv"
    prices.write_text('Size,Cost per m\n10",32\n14",60\n406.4 mm,90\n18",130\n508 mm,170\n')
    pair = [
        DesignProblem(load_brief(INPUTS / name, catalog=prices, min_pressure="30 m"), "epanet")
        for name in ("base.inp", "no_units_option.inp")
    ]
    yield pair
    for problem in pair:
        problem.close()


@given(st.integers(0, 2**32 - 1))
def test_one_network_in_si_and_in_us_units_has_the_same_best_designs(problems, seed):
    designs = np.random.default_rng(seed).integers(0, 5, (40, 8), dtype=np.uint8)
    si, us = (problem.confirm(designs) for problem in problems)
    assert ((si["violation"] == 0) == (us["violation"] == 0)).all()
    for name, per_si in {"cost": 1, "todini_index": 1, "surplus_head_variance": 0.3048**-2}.items():
        assert us[name].to_numpy() == pytest.approx(si[name] * per_si, rel=1e-5, abs=1e-5)
