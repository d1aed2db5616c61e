"""WFG as PlatEMO has it, where that differs from pymoo. Some papers' tables appear to follow it."""

from typing import Any

from pymoo.problems.many import wfg

from pipeopt.arrays import Floats


class RoundedWfg1(wfg.WFG1):
    """The flat bias is rounded to four decimals, so a distance variable can reach its optimum."""

    def _evaluate(self, x: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
        n, k, m = self.n_var, self.k, self.n_obj
        y = self.t2(self.t1(x / self.xu, n, k), n, k)
        y[:, k:] = y[:, k:].round(4)
        y = self._post(self.t4(self.t3(y, n), m, n, k), self.A)
        shape = [wfg._shape_convex(y[:, :-1], place) for place in range(1, m)]
        shape.append(wfg._shape_mixed(y[:, 0], alpha=1.0, A=5.0))
        out["F"] = self._calculate(y, self.S, shape)


class ShortWfg2(wfg.WFG2):
    """With one position variable for each objective but the last, which pymoo can refuse."""

    def __init__(self, n_var: int, n_obj: int) -> None:
        super().__init__(n_var, n_obj, k=n_obj - 1)

    def validate(self, *_: int) -> None:
        pass
