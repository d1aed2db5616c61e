"""Inputs of the runs that the report's tests share, and copies of them to alter."""

import json
import shutil

from pipeopt.runs.folder import open_run
from pipeopt.runs.tables import table_bytes

QUICK = {"refine": False, "skip_validation": True, "workers": 1, "engine": "epanet"}

TITLE = '</title><script>alert(1)</script> $\\frac$ 管网 {{ 7*7 }} "x"'
SCRIPT = "</script><script>alert(2)//"
IMAGE = "<img/src=x/onerror=alert(3)>"

AWKWARD_NETWORK = f"""\
[TITLE]
{TITLE}
[JUNCTIONS]
{IMAGE} 10 20
节点 12 25
__proto__ 11 15
-far 14 10
[RESERVOIRS]
R 62
[PIPES]
=1+1 R {IMAGE} 800 250 100
{SCRIPT} {IMAGE} 节点 600 150 130
管道,1 {IMAGE} __proto__ 500 150 130
a[red] 节点 __proto__ 400 100 130
@x 节点 -far 300 100 130
spare __proto__ -far 350 100 130
[OPTIONS]
Units LPS
[END]
"""

AWKWARD_SPEC = {
    "objectives": ["cost", "network_resilience", "min_surplus_head"],
    "currency": "<b>$",
    "catalog": {
        "default": {
            "diameters": [100, 150, 200, 250],
            "unit_costs": [20, 35, 55, 80],
            "roughness": 130,
        }
    },
    "pipes": [
        {"ids": ["=1+1"], "action": "rehabilitate", "clean_roughness": 125, "clean_unit_cost": 9},
        {"ids": [SCRIPT, "管道,1"], "same_size": True},
        {"ids": ["@x"]},
        {"ids": ["spare"], "action": "optional"},
    ],
    "limits": {"min_pressure": 20, "max_velocity": 3},
    "scenario": [{"name": "day"}, {"name": "<i>fire</i>", "fire_flow": {"-far": 15}}],
}


def altered(run, folder, front=None, **record):
    """A copy of a run, with another front or other entries in run.json."""
    shutil.copytree(run.path, folder)
    (folder / "run.json").write_text(json.dumps(run.record | record))
    if front is not None:
        (folder / "front.csv").write_bytes(table_bytes(front))
    return open_run(folder)
