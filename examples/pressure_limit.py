"""What does a higher pressure limit cost? Two runs of one network, compared.

The network's pipes are priced by the formula a + b * D^alpha.
"""

from pathlib import Path

import pipeopt

NETWORK = Path(__file__).parent.parent / "networks" / "formula_priced.inp"

fronts = {
    pressure: pipeopt.optimize(
        NETWORK, min_pressure=pressure, algorithms=["amopso-da"], evaluations=1000
    )
    for pressure in (20, 28)
}
for pressure, front in fronts.items():
    print(f"At {pressure} m, the cheapest design costs {front['cost'].min():,.0f}")

table = pipeopt.compare(fronts.values())
print(table.to_string(index=False))
print(f"The picture is {table.attrs['plot']}")
