"""The baselines against pymoo's own algorithms, which they are meant to stand for."""

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.optimize import minimize
from pymoo.problems.many.dtlz import DTLZ2

from pipeopt.search.algorithms.registry import find_strategy, make_parameters
from pipeopt.search.indicators import igd
from pipeopt.search.weights import das_dennis
from pipeopt.validation.fronts import true_front
from pipeopt.validation.problems import benchmark
from pipeopt.validation.trials import final_front

WEIGHTS = das_dennis(3, 6)
ORIGINALS = {
    "nsga2": lambda: NSGA2(pop_size=len(WEIGHTS)),
    "nsga3": lambda: NSGA3(WEIGHTS),
    "moead": lambda: ParallelMOEAD(WEIGHTS),
    "rvea": lambda: RVEA(WEIGHTS),
}


@pytest.mark.parametrize("name", ORIGINALS)
def test_a_baseline_is_as_good_as_pymoo_s_own(name):
    problem, budget = benchmark("dtlz2"), 100 * len(WEIGHTS)
    strategy = find_strategy(name)
    parameters = make_parameters(strategy, {"population": len(WEIGHTS)})
    ours = final_front(strategy, parameters, problem, budget, 1)
    theirs = minimize(DTLZ2(12, 3), ORIGINALS[name](), ("n_eval", budget), seed=1).F
    scores = [igd(np.array(front), true_front(problem)) for front in (ours, theirs)]
    assert scores[0] == pytest.approx(scores[1], rel=0.25)
