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


def main(folder):
    store, text = Store(Path(folder)), PAGE.read_text(encoding="utf-8")
    table = paper_table(store)
    table.to_csv(PAGE.with_suffix(".csv"), index=False, float_format="%.5g")
    sections = {
        "overview": f"{markdown(standing_columns(table))}\n\n{tally(table)}",
        "ablations": markdown(ablation_columns(ablation_table(store))),
    }
    for name, body in sections.items():
        between = rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)"
        text = re.sub(between, lambda _, body=body: f"{body}\n", text, count=1)
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
