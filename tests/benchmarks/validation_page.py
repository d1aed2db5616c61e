"""Rewrite docs/validation.csv and the tables of docs/validation.md from a validation folder.

Run: python tests/benchmarks/validation_page.py FOLDER
Each table replaces the text between `<!-- NAME -->` and `<!-- end -->`.
"""

import re
import sys
from pathlib import Path

from pipeopt.validation.columns import ablation_columns, standing_columns, tally
from pipeopt.validation.store import Store
from pipeopt.validation.summaries import ablation_table, paper_table

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"


def markdown(columns):
    lines = [" | ".join(row) for row in [list(columns), *zip(*columns.values(), strict=True)]]
    return "\n".join(
        [f"| {lines[0]} |", "|---" * len(columns) + "|", *(f"| {n} |" for n in lines[1:])]
    )


def ablations(table):
    """A row for each optimizer: its changes, each with the IGD before and after."""
    cells = ablation_columns(table)
    rows = zip(*(cells[name] for name in ("Change", "Problem", "Whole", "Changed")), strict=True)
    table["text"] = [
        f"{change} on {problem.split()[0].upper()}: {whole}, {changed}".removeprefix(
            "as printed on "
        )
        for change, problem, whole, changed in rows
    ]
    is_printed = table["change"] == "as printed"
    changed, printed = (
        table[rows].groupby("algorithm", sort=False)["text"].agg("; ".join)
        for rows in (~is_printed, is_printed)
    )
    return markdown(
        {"Optimizer": changed.index, "Whole, changed": changed, "Whole, as printed": printed}
    )


def main(folder):
    store, text = Store(Path(folder)), PAGE.read_text(encoding="utf-8")
    table = paper_table(store)
    table.to_csv(PAGE.with_suffix(".csv"), index=False, float_format="%.5g")
    sections = {
        "overview": f"{markdown(standing_columns(table))}\n\n{tally(table)}",
        "ablations": ablations(ablation_table(store)),
    }
    for name, body in sections.items():
        between = rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
        text = re.sub(between, lambda _, body=body: f"{body}\n", text, count=1)
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
