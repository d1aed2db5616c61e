"""A small pumped scheme with two tank sites, and a spec that leaves everything in it open."""

from pipeopt.brief.inputs import load_brief
from pipeopt.design.problem import DesignProblem

SCHEME = """[JUNCTIONS]
 PS 100 0
 A 118 12 day
 B 120 9 day
 C 116 7 day
[RESERVOIRS]
 Sump 100
[TANKS]
 East 158 3 0.5 6 14 0
 West 159 2.5 0.5 5 12 0
[PIPES]
 Rising PS A 2500 250 130
 AB A B 700 200 130
 BC B C 600 150 130
 CA C A 900 150 130
 ToEast B East 300 200 130
 ToWest West C 400 200 130
[PUMPS]
 Duty Sump PS HEAD big
 Assist Sump PS {assist}
[CURVES]
 big 34 70
 small 0 95
 small 10 86
 small 20 68
 small 30 40
 best 10 50
 best 35 76
 best 60 55
[PATTERNS]
 day 0.4 0.4 0.7 1.4 1.5 1.1 1.0 1.0 1.2 1.6 1.1 0.6
 night 0.5 0.5 0.5 0.5 1.2 1.2 1.2 1.2 2 2 1.2 0.5
{operation}
[ENERGY]
 Global Efficiency 68
 Global Price 0.2
 Global Pattern night
 Demand Charge 0.8
 Pump Duty Efficiency best
 Pump Assist Price 0.3
[TIMES]
 Duration 24:00
 Hydraulic Timestep 0:30
 Pattern Timestep 2:00
 Pattern Start {start}
[OPTIONS]
 Units LPS
 Accuracy 0.00001
[END]
"""
CONTROLS = """[CONTROLS]
 LINK Duty CLOSED IF NODE East ABOVE 5
 LINK Duty OPEN IF NODE East BELOW 2.5
 LINK Duty CLOSED IF NODE West ABOVE 4.6
 LINK Assist CLOSED IF NODE West ABOVE 3.5
 LINK Assist OPEN IF NODE West BELOW 2
 LINK Duty OPEN IF NODE West BELOW 1.2"""
RULES = """[RULES]
RULE high
IF TANK East LEVEL ABOVE 5
THEN PUMP Duty STATUS IS CLOSED
AND PUMP Assist STATUS IS CLOSED
RULE low
IF TANK East LEVEL BELOW 2.5
THEN PUMP Duty STATUS IS OPEN
RULE west
IF TANK West LEVEL BELOW 2
THEN PUMP Assist STATUS IS OPEN
AND PUMP Duty STATUS IS OPEN
RULE brim
IF TANK West LEVEL ABOVE 4.5
THEN PUMP Assist STATUS IS CLOSED
AND PUMP Duty STATUS IS CLOSED
PRIORITY 2"""
OPTIONS = [
    {"name": "A", "curve": [[30, 72]], "efficiency": 80, "cost": 30_000},
    {"name": "B", "curve": [[0, 100], [30, 78], [55, 40]], "cost": 40_000},
    {"name": "C", "curve": [[0, 92], [25, 80], [45, 62], [60, 30]], "cost": 45_000,
     "efficiency": [[10, 55], [35, 82], [60, 60]]},
]  # fmt: skip


def scheme(folder, operation=CONTROLS, assist="HEAD small", start="0:00"):
    path = folder / "scheme.inp"
    path.write_text(SCHEME.format(operation=operation, assist=assist, start=start))
    return path


def spec(scheduled=(), **more):
    return {
        "objectives": ["cost", "network_resilience"],
        "energy": {"years": 20, "discount_rate": 0.05},
        "catalog": {"diameters": [150, 200, 250], "unit_costs": [90, 130, 180], "roughness": 130},
        "pipes": [{"ids": ["Rising"]}, {"ids": ["AB", "ToEast"], "works": ["duplicate"]}],
        "pumps": [
            {"ids": [name], "options": OPTIONS, "keep": True, "optional": name == "Assist"}
            | ({"schedule": True, "max_starts": 3} if name in scheduled else {})
            for name in ("Duty", "Assist")
        ],
        "tanks": [
            {"ids": "all", "volumes": [400, 1500], "costs": [9e4, 2e5], "keep": True,
             "optional": True}
        ],
        "limits": {"min_pressure": 20, "nodes": "demand", "tank_refill": False},
    } | more  # fmt: skip


def problem_of(path, given, engine="batch"):
    return DesignProblem(load_brief(path, given), engine)
