"""A run's cautions: on its search, and on each design of its shortlist."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import pandas as pd

from pipeopt.checks.cautions import Review
from pipeopt.checks.compliance import check_design
from pipeopt.checks.troubles import Caution
from pipeopt.design.problem import DesignProblem
from pipeopt.runs.manifest import Manifest
from pipeopt.wording import counted


class Findings(NamedTuple):
    """`by_design` is in the shortlist's order, cheapest first."""

    of_search: list[str]
    by_design: dict[str, list[Caution]]

    def sentences(self) -> list[str]:
        """Each kind of caution once, as it reads for the cheapest design that has it."""
        by_kind = defaultdict(list)
        for design, cautions in self.by_design.items():
            for kind, text in cautions:
                by_kind[kind].append((design, text))
        lines, total = [], len(self.by_design)
        for found in by_kind.values():
            (design, text), others = found[0], len(found) - 1
            whose = f"Design {design}"
            if others + 1 == total and len({text for _, text in found}) == 1:
                whose = "Every shortlisted design"
            elif others:
                whose += f", and {counted(others, 'other')} of the {total} shortlisted"
            lines.append(f"{whose}: {text}")
        return lines + self.of_search


def read_findings(
    manifest: Manifest, load: Callable[[], DesignProblem], shortlist: Callable[[], pd.DataFrame]
) -> Findings:
    of_search = manifest.search.cautions if manifest.search else []
    if (stored := manifest.findings) is not None:
        by_design = {name: [Caution(**each) for each in own] for name, own in stored.items()}
        return Findings(of_search, by_design)
    if manifest.status == "interrupted" and manifest.format > 1:
        return Findings(["The run stopped before its designs were reviewed. Resume it."], {})
    with closing(load()) as problem, closing(Review(problem)) as review:
        designs = zip(shortlist()["design"], problem.decisions.designs_of(shortlist()), strict=True)
        by_design = {name: review.cautions(d, check_design(problem, d)) for name, d in designs}
    return Findings(of_search, by_design)
