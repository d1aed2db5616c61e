"""The result tables as columns of text, for the terminal and for the documentation."""

import math

import pandas as pd

Columns = dict[str, list[str]]

MARKS = (
    "By Wilcoxon's rank-sum test at 5%, + means that the optimizer beats what it is compared with, "
    "- that it loses, and = that the test cannot tell, as with three runs a side or fewer."
)


def figure(value: float, digits: int = 4) -> str:
    return "" if math.isnan(value) else f"{value:.{digits}g}"


def paper_columns(table: pd.DataFrame) -> Columns:
    """Rows of `paper_table`, with a column for each baseline that has run on any of them."""
    columns = {
        "Problem": list(table["problem"]),
        "M": _counts(table["objectives"]),
        "Variables": _counts(table["variables"]),
        "Runs": _counts(table["runs"]),
        "": list(table["indicator"]),
        "Mean": [figure(value) for value in table["mean"]],
        "SD": [figure(value, 2) for value in table["deviation"]],
        "Paper": [figure(value) for value in table["published"]],
        "Result": list(table["result"]),
    }
    for name in (column[3:] for column in table if str(column).startswith("vs_")):
        if table[name].notna().any():
            pairs = zip(table[name], table[f"vs_{name}"].fillna(""), strict=True)
            columns[name] = [f"{figure(mean)} {mark}".strip() for mean, mark in pairs]
    return columns


def ablation_columns(table: pd.DataFrame) -> Columns:
    sizes = zip(table["problem"], table["objectives"], table["variables"], strict=True)
    changed = zip(table["changed_igd"], table["vs_changed"], strict=True)
    return {
        "Algorithm": list(table["algorithm"]),
        "Change": list(table["change"]),
        "Problem": [f"{name} {objectives}x{variables}" for name, objectives, variables in sizes],
        "Evaluations": _counts(table["evaluations"]),
        "Runs": _counts(table["runs"]),
        "Whole": [figure(value, 3) for value in table["igd"]],
        "Changed": [f"{figure(value, 3)} {mark}" for value, mark in changed],
    }


def tally(table: pd.DataFrame) -> str:
    """How many of a `paper_table`'s undoubted published figures were reached."""
    reached, missed = ((table["result"] == word).sum() for word in ("reached", "missed"))
    if not reached + missed:
        return "The papers give no undoubted figure for these experiments."
    return (
        f"Reached {reached} of {reached + missed} undoubted published figures "
        f"({reached / (reached + missed):.0%}): no more than 10% worse in IGD or 3% in hypervolume."
    )


def _counts(values: pd.Series) -> list[str]:
    return [f"{value:,}" for value in values]
