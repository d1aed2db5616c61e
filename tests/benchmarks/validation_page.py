"""Rewrite the tables of docs/validation.md from the runs in a validation folder.

Run: python tests/benchmarks/validation_page.py FOLDER
Each table replaces the text between `<!-- NAME -->` and `<!-- end -->`.
"""

import re
import sys
from pathlib import Path

from pipeopt.validation.columns import ablation_columns, paper_columns, tally
from pipeopt.validation.store import Store
from pipeopt.validation.summaries import ablation_table, paper_table

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"


def markdown(columns):
    rows = [list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def overview(table):
    counts = table.groupby("algorithm", sort=False)["result"].value_counts().unstack(fill_value=0)
    columns = {"Optimizer": [f"`{name}`" for name in counts.index]}
    for word in ("reached", "missed", "doubted"):
        columns[word.capitalize()] = [str(count) for count in counts[word]]
    return f"{tally(table)}\n\n{markdown(columns)}"


def doubts(table):
    rows = table[table["doubt"] != ""]
    cases = rows["problem"] + " (" + rows["objectives"].astype(str) + ") " + rows["indicator"]
    listed = cases.groupby([rows["algorithm"], rows["doubt"]], sort=False).agg(", ".join)
    return markdown(
        {
            "Optimizer": [f"`{algorithm}`" for algorithm, _ in listed.index],
            "Figures": list(listed),
            "Doubt": [doubt for _, doubt in listed.index],
        }
    )


def sections(store):
    table = paper_table(store)
    found = {"overview": overview(table), "doubts": doubts(table)}
    for algorithm, rows in table.groupby("algorithm"):
        found[algorithm] = markdown(paper_columns(rows))
    if len(ablations := ablation_table(store)):
        found["ablations"] = markdown(ablation_columns(ablations))
    return found


def main(folder):
    text = PAGE.read_text(encoding="utf-8")
    for name, body in sections(Store(Path(folder))).items():
        between = rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
        text = re.sub(between, lambda _, body=body: f"{body}\n", text, count=1)
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
