"""The report's fixed tables: the algorithms, their validation, and the assumptions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pipeopt.brief.objectives import price_measure
from pipeopt.design.problem import DesignProblem
from pipeopt.report.quantities import Quantity, fixed
from pipeopt.report.series import front_title
from pipeopt.runs.comparison import cost_at_equal_reliability
from pipeopt.runs.folder import RunFolder
from pipeopt.wording import counted


class Table(NamedTuple):
    """Columns of text by heading. Those in `words` are set to the left, the rest as numbers."""

    caption: str
    columns: dict[str, list[str]]
    words: tuple[str, ...] = ("Algorithm",)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def algorithm_table(run: RunFolder, cost: Quantity) -> Table:
    table, runs = run.comparison, run.manifest.settings.runs
    columns = {"Algorithm": list(map(run.title_of, table["algorithm"]))}
    for name, heading, decimals in (
        ("hypervolume", "Hypervolume", 4),
        ("hypervolume_iqr", "Its interquartile range", 4),
        ("gain", "Gain over the starts", 4),
        ("igd_plus", "IGD+", 4),
        ("spacing", "Spacing", 4),
        ("designs", "Designs", 0),
        ("on_merged_front", "On the merged front", 0),
        ("cheapest", cost._replace(label="Cheapest").heading, cost.decimals),
        ("evaluations", "Evaluations", 0),
        ("seconds", "Seconds", 1),
    ):
        if name in table and (
            len(run.objectives) > 1 or name in ("cheapest", "evaluations", "seconds")
        ):
            columns[heading] = [fixed(value, decimals) for value in table[name]]
    if "rank_sum" in table:
        marks = {"=": "as good", "-": "worse", "+": "better"}
        columns["Rank-sum test against the best"] = [
            marks.get(m, m) for m in table["rank_sum"].fillna("")
        ]
    return Table(
        "Each algorithm alone" + (f": medians of {runs} runs" if runs > 1 else ""), columns
    )


def equal_reliability_table(run: RunFolder, quantities: Mapping[str, Quantity]) -> Table:
    fronts = {run.title_of(name): front for name, front in run.compared.items()}
    fronts[front_title(run)] = run.front
    costs = cost_at_equal_reliability(fronts, run.objectives, run.manifest.levels)
    cost, measure = quantities[price_measure(run.objectives)], quantities[str(costs.index.name)]
    columns = {"Algorithm": list(costs.columns)}
    for level, row in costs.iterrows():
        columns[measure.level(level)] = [cost.number(value) for value in row]
    return Table(f"{cost.heading} at equal reliability: {measure.heading}", columns)


def validation_table(run: RunFolder) -> Table:
    titles = run.manifest.titles
    results = [run.manifest.validation.get(name, {"skipped": True}) for name in titles]
    scores = [{_check(c): c["value"] for c in result.get("checks", [])} for result in results]
    columns = {"Algorithm": list(titles.values()), "Status": list(map(_status, results))}
    for check in dict.fromkeys(check for own in scores for check in own):
        columns[check] = [fixed(own.get(check), 3) for own in scores]
    return Table("Validation on standard test problems", columns, ("Algorithm", "Status"))


def _status(result: Mapping[str, Any]) -> str:
    return "Not validated" if result.get("skipped") else "Passed" if result["passed"] else "Failed"


def _check(check: Mapping[str, Any]) -> str:
    return (
        f"{check['problem']} {check['indicator']}".upper() + f" (passes ≤ {check['threshold']:g})"
    )


def price_tables(problem: DesignProblem) -> list[Table]:
    tables = (table for kind in problem.decisions.kinds for table in kind.prices().items())
    return [Table(caption, columns, ()) for caption, columns in tables]


def search_facts(run: RunFolder) -> dict[str, str]:
    """How the search was run, by topic."""
    manifest, settings = run.manifest, run.manifest.settings
    search = manifest.search
    facts = {
        "Seed": str(manifest.seed),
        "Budget": f"{settings.time:g} s in all"
        if settings.time
        else f"{counted(settings.evaluations or 0, 'evaluation')} for each algorithm",
    }
    if search:
        facts["Spent"] = f"{counted(search.evaluations, 'evaluation')}, {search.seconds:,.1f} s"
    facts["Engine"] = f"{manifest.engine['name']}, because {manifest.engine['reason']}"
    facts["Versions"] = ", ".join(f"{name} {number}" for name, number in manifest.versions.items())
    return facts | {name: f"SHA-256 {digest[:16]}…" for name, digest in manifest.inputs.items()}
