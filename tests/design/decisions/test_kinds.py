"""A further kind of decision goes from the search to the export with no other code changed."""

import numpy as np
import pandas as pd
import pytest

import pipeopt
from pipeopt.design.decisions import combined
from pipeopt.design.decisions.kind import Drawn, Kind
from pipeopt.hydraulics.engine import Sizing
from pipeopt.network.text.patching import PipeChange, change_pipes

MAIN = """[JUNCTIONS]
A 0 0
B 0 50
[RESERVOIRS]
R 40
[PIPES]
old R A 2000 250 60
new A B 10 250 130
[OPTIONS]
Units LPS
"""


class Lining(Kind):
    """Pipe "old" may be lined, for 5,000."""

    def __init__(self, brief, network):
        super().__init__(brief, network)
        link = network.link_index["old"]
        self.columns, self.cells = ["lining:old"], [["none", "cement"]]
        self.costs = [np.array([0.0, 5000.0])]
        sizes, roughness = np.array([[250.0, 250.0]]), np.array([[60.0, 130.0]])
        self.sizing = Sizing(np.array([link]), np.array([0]), sizes, roughness)

    def as_drawn(self):
        return Drawn(np.zeros(1, np.uint8), 0.0, {})

    def describe(self):
        return ["Decisions: 1 pipe to line or leave"]

    def export(self, design, document):
        return change_pipes(document, {"old": PipeChange(roughness=130)} if design[0] else {})

    def schedule(self, design):
        return pd.DataFrame([{"pipe": "old", "action": "line", "cost": self.costs[0][design[0]]}])

    def bill(self, design):
        return self.schedule(design).assign(item="lining")[["item", "cost"]]


def test_a_new_kind_is_searched_reported_billed_and_exported(tmp_path, monkeypatch):
    """By Hazen-Williams, 50 L/s loses 36 m in the old pipe, and 8.7 m once it is lined."""
    monkeypatch.setattr(combined, "KINDS", [*combined.KINDS, Lining])
    network = tmp_path / "main.inp"
    network.write_text(MAIN)
    spec = {
        "catalog": {"diameters": [200, 250], "unit_costs": [10, 20]},
        "pipes": [{"ids": ["new"]}],
        "limits": {"min_pressure": 20},
    }
    front = pipeopt.optimize(
        network, spec, out=tmp_path / "run", evaluations=200, workers=1, skip_validation=True
    )
    assert set(front["lining:old"]) == {"cement"} and front["cost"].min() == 5100
    assert "1 pipe to line" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    picked = pipeopt.pick(front, cheapest=True, export=tmp_path / "lined.inp")
    assert picked.quantities.set_index("item")["cost"].to_dict() == {
        "new pipe": 100,
        "lining": 5000,
    }
    pressures = pipeopt.evaluate(tmp_path / "lined.inp")["scenarios"][0]["pressures"]
    assert pressures["A"] == pytest.approx(40 - 8.7, abs=0.1)
