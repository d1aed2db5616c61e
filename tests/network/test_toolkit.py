import os

import pytest

from pipeopt.errors import InputError
from pipeopt.network.reading import network_from_wntr
from pipeopt.network.toolkit import LIBRARY_VARIABLE
from tests import judge
from tests.support import NETWORKS, run_pipeopt

TWO_LOOP = NETWORKS / "two_loop.inp"


def test_a_library_of_another_version_is_refused():
    done = run_pipeopt(
        "evaluate", TWO_LOOP, env=os.environ | {LIBRARY_VARIABLE: str(judge.library_path())}
    )
    assert done.returncode == 1 and "is EPANET 2.3" in done.stderr


def test_a_model_is_refused_if_its_file_would_lose_something():
    import wntr

    model = wntr.network.WaterNetworkModel(str(TWO_LOOP))
    junction = model.get_node("5")
    junction.required_pressure = 35
    network_from_wntr(model)  # which means nothing while demands are fixed
    model.options.hydraulic.demand_model = "PDD"
    with pytest.raises(InputError, match=r"Junction 5 .* required_pressure"):
        network_from_wntr(model)
    junction.add_leak(model, area=0.01, start_time=0)
    with pytest.raises(InputError, match="leak at node 5"):
        network_from_wntr(model)
