"""Size a network that was built in WNTR, with the spec given as plain Python."""

import wntr

import pipeopt

# WNTR works in SI units: m, and m³/s.
model = wntr.network.WaterNetworkModel()
model.options.hydraulic.inpfile_units = "LPS"
model.add_reservoir("works", base_head=75, coordinates=(0, 0))
model.add_junction("mill", base_demand=0.012, elevation=32, coordinates=(600, 0))
model.add_junction("school", base_demand=0.020, elevation=38, coordinates=(1200, 400))
model.add_junction("green", base_demand=0.016, elevation=30, coordinates=(1200, -400))
for start, end in [("works", "mill"), ("mill", "school"), ("mill", "green"), ("school", "green")]:
    model.add_pipe(f"{start}-{end}", start, end, length=750, diameter=0.2, roughness=130)

# A spec is in the units of the EPANET file, which for LPS are m, mm and L/s.
spec = {
    "objectives": ["cost", "network_resilience"],
    "currency": "EUR",
    "catalog": {
        "default": {"diameters": [100, 150, 200, 250, 300], "unit_costs": [62, 81, 108, 139, 176]}
    },
    "limits": {"min_pressure": 25, "max_velocity": 2},
    "scenario": [
        {"name": "peak"},
        {"name": "fire", "fire_flow": {"school": 25}, "limits": {"min_pressure": 14}},
    ],
}

front = pipeopt.optimize(model, spec, algorithms=["amopso-da"], evaluations=1000)
print(front.filter(regex="cost|resilience|pipe:").head(10).to_string(index=False))
