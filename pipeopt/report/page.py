"""report.html: one file that holds its data, scripts and styles, and may not use the network."""

import base64
import hashlib
import os
from collections.abc import Iterable
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeopt.brief.objectives import price_measure
from pipeopt.design.problem import DesignProblem
from pipeopt.report import appendix
from pipeopt.report.details import choose_coverage
from pipeopt.report.packing import pack_json
from pipeopt.report.page_data import page_data
from pipeopt.report.quantities import quantities_of
from pipeopt.report.series import drawn_figures, run_title
from pipeopt.report.tested import findings, tested_designs
from pipeopt.runs.folder import REPORT, RunFolder
from pipeopt.runs.writing import write_atomically
from pipeopt.wording import PROVED, counted

#: They share one scope, in this order.
_SCRIPTS = (
    "dom", "format", "store", "data", "works", "download", "table", "canvas", "axes", "zoom",
    "scatter", "parallel", "convergence", "map", "design-map", "design", "pair", "filters",
    "designs", "main",
)  # fmt: skip
_STYLES = ("base", "parts", "media")
_MOST_THREADS = 4


def write_report(run: RunFolder) -> Path:
    """Write report.html into the run's folder."""
    with closing(run.problem(threads=min(os.cpu_count() or 1, _MOST_THREADS))) as problem:
        content = _content(run, problem)
    script = '"use strict";\n' + _joined(f"scripts/{name}.js" for name in _SCRIPTS)
    style = _joined(f"styles/{name}.css" for name in _STYLES)
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    templates = Environment(
        loader=PackageLoader(__package__, "assets/templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = templates.get_template("report.html", globals={"counted": counted})
    page = template.render(content, script=script, style=style, policy=policy)
    write_atomically(run.path / REPORT, page.encode(errors="replace"))
    return run.path / REPORT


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
        "understood": run.manifest.understood,
        "search_facts": appendix.search_facts(run),
        "data": pack_json(page_data(run, problem, front, quantities, tested, coverage)),
    }


def _joined(names: Iterable[str]) -> str:
    assets = files(__package__) / "assets"
    return "\n".join((assets / name).read_text(encoding="utf-8") for name in names)


def _hash(source: str) -> str:
    """How a content security policy names the one script, or style sheet, that it allows."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
