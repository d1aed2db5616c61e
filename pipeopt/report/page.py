"""report.html: one file that holds its data, scripts and styles, and may not use the network."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

from pipeopt.brief.objectives import price_measure
from pipeopt.checks.summary import describe_problem
from pipeopt.design.problem import DesignProblem
from pipeopt.report import appendix
from pipeopt.report.details import choose_coverage
from pipeopt.report.packing import pack_json
from pipeopt.report.page_data import page_data
from pipeopt.report.quantities import quantities_of
from pipeopt.report.rendering import asset_text, write_page
from pipeopt.report.series import drawn_figures, run_title
from pipeopt.report.tested import findings, tested_designs
from pipeopt.runs.folder import REPORT, RunFolder
from pipeopt.wording import PROVED

#: They share one scope, in this order.
_SCRIPTS = (
    "dom", "format", "store", "data", "state", "works", "download", "table", "canvas", "axes",
    "zoom", "scatter", "parallel", "convergence", "map", "pipe-colours", "design-map", "scenarios",
    "line-chart", "grade-line", "operation", "design", "pair", "filters", "designs", "main",
)  # fmt: skip
_STYLES = ("base", "parts", "media")
_MOST_THREADS = 4


def write_report(run: RunFolder) -> Path:
    """Write report.html into the run's folder."""
    with closing(run.problem(threads=min(os.cpu_count() or 1, _MOST_THREADS))) as problem:
        content = _content(run, problem)
    script = '"use strict";\n' + asset_text(f"scripts/{name}.js" for name in _SCRIPTS)
    return write_page(run.path / REPORT, "report.html", content, _STYLES, script)


def _content(run: RunFolder, problem: DesignProblem) -> dict[str, Any]:
    quantities, price = quantities_of(run), price_measure(run.objectives)
    front = run.front.sort_values(price, kind="stable", ignore_index=True)
    tested = tested_designs(run, problem, front)
    coverage = choose_coverage(problem, len(front), [design.row for design in tested])
    return {
        "title": run_title(run),
        "record": run.manifest,
        "designs": len(front),
        "coverage": coverage,
        "quantities": quantities,
        "reliability": [quantities[name] for name in run.objectives if name != price],
        "price": quantities[price],
        "drawn": drawn_figures(run),
        "tested": tested,
        "cautions": run.cautions,
        "proved": PROVED if run.manifest.search and run.manifest.search.proved else "",
        "is_front": len(run.objectives) > 1,
        "findings": findings(run, tested, quantities),
        "algorithms": appendix.algorithm_table(run, quantities[price]),
        "equal_reliability": appendix.equal_reliability_table(run, quantities),
        "validation": appendix.validation_table(run),
        "prices": appendix.price_tables(problem),
        "understood": describe_problem(problem, in_full=True),
        "search_facts": appendix.search_facts(run),
        "data": pack_json(page_data(run, problem, front, quantities, tested, coverage)),
    }
