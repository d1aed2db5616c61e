"""CPU time per evaluation of each optimizer, beside pymoo's own NSGA-II and NSGA-III.

Run: python tests/benchmarks/optimizer_speed.py
Times include the evaluation, which is the same for all. Exits 1 if an optimizer is the slower.
"""

import sys
import time

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pipeopt.search.algorithms.registry import PUBLISHED, find_strategy
from pipeopt.search.run import Run
from pipeopt.search.weights import uniform_weights
from pipeopt.validation.problems import benchmark

WARM_UP = 1000
CASES = (
    (benchmark("zdt1"), 20_000, "NSGA-II", NSGA2(pop_size=100), get_problem("zdt1")),
    (
        benchmark("dtlz2", 10),
        55_000,
        "NSGA-III",
        NSGA3(uniform_weights(10, 275)),
        get_problem("dtlz2", n_var=19, n_obj=10),
    ),
)


def microseconds(search, budget):
    """Per evaluation, after a short run that loads whatever is compiled."""
    search(WARM_UP)
    started = time.process_time()
    search(budget)
    return 1e6 * (time.process_time() - started) / budget


def compare(problem, budget, rival_name, rival, pymoo_problem):
    """Print one problem's table, and say whether every optimizer kept up."""
    limit = microseconds(lambda n: minimize(pymoo_problem, rival, ("n_eval", n), seed=1), budget)
    print(f"\n{problem.label}, {budget:,} evaluations: microseconds each, and share of pymoo's")
    print(f"  {'pymoo ' + rival_name:16}{limit:8.1f}")
    times = []
    for strategy in map(find_strategy, PUBLISHED):
        times.append(microseconds(lambda n, s=strategy: Run(problem, s, 1).advance(n), budget))
        print(f"  {strategy.name:16}{times[-1]:8.1f}{times[-1] / limit:8.0%}")
    return max(times) <= limit


if __name__ == "__main__":
    kept_up = [compare(*case) for case in CASES]
    sys.exit(0 if all(kept_up) else 1)
