"""Whether one optimizer's results differ from another's by more than chance."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Mark = Literal["+", "-", "="]

#: The most runs of one optimizer that may be asked for.
MOST_RUNS = 1000


def rank_sum_mark(
    a: ArrayLike, b: ArrayLike, *, larger_is_better: bool = False, level: float = 0.05
) -> Mark:
    """The mark "+" where `a` is better than `b`, "-" where worse, "=" where chance may explain it.

    The test is Wilcoxon's two-sided rank-sum test, exact for small samples without ties. At the
    5% level three results a side are too few to find any difference.
    """
    from scipy.stats import mannwhitneyu  # slow to import

    first, second = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    if not first.size or not second.size:
        return "="
    test = mannwhitneyu(first, second, alternative="two-sided")
    if not test.pvalue < level:
        return "="
    first_is_larger = test.statistic > first.size * second.size / 2
    return "+" if first_is_larger == larger_is_better else "-"
