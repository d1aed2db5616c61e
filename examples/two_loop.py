"""The main job from Python: optimize a network, look at the front, export a design."""

from pathlib import Path

import pipeopt

NETWORK = Path(__file__).parent.parent / "networks" / "two_loop.inp"

front = pipeopt.optimize(NETWORK, evaluations=3000)
print(front[["design", "cost", "surplus_head_variance", "min_pressure"]].head())

folder = Path(front.attrs["run"])
picked = pipeopt.pick(front, budget=500_000, export=folder / "chosen.inp")
print(f"\nThe most reliable design within $500,000 is {picked.design}:")
print(picked.schedule.to_string(index=False))
print(f"\nThe model and the report are in {folder}")
