"""The result tables as columns of text, for the terminal and for the documentation."""

import math

import pandas as pd

from pipeopt.validation.published import MISSED, STANDINGS
from pipeopt.wording import counted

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
        "Problem": list((table["problem"] + " " + table["variant"]).str.strip()),
        "M": _counts(table["objectives"]),
        "Variables": _counts(table["variables"]),
        "Runs": _counts(table["runs"]),
        "": list(table["indicator"]),
        "Mean": [figure(value) for value in table["mean"]],
        "SD": [figure(value, 2) for value in table["deviation"]],
        "Paper": [figure(value) for value in table["published"]],
        "Result": [
            f"doubted ({standing})" if doubt else standing
            for standing, doubt in zip(table["standing"], table["doubt"], strict=True)
        ],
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


def standing_columns(table: pd.DataFrame) -> Columns:
    """For each optimizer of a `paper_table`, how it stands against its paper's figures."""
    rows = table[(table["standing"] != "") & (table["variant"] == "")]
    groups = [*rows.groupby("algorithm", sort=False), ("All", rows)]
    columns = {"Optimizer": [str(name) for name, _ in groups]}
    for word in STANDINGS:
        counts = (((own["standing"] == word) & (own["doubt"] == "")).sum() for _, own in groups)
        columns[word.capitalize()] = list(map(str, counts))
    doubted = [own["standing"][own["doubt"] != ""] for _, own in groups]
    columns["Doubted"] = [str(len(own)) for own in doubted]
    columns["Of those, missed"] = [str((own == MISSED).sum()) for own in doubted]
    return columns


def tally(table: pd.DataFrame) -> str:
    """The same in sentences, with the doubted figure that is farthest off, and the variants."""
    rows = table[table["standing"] != ""]
    if rows.empty:
        return "The papers give no figure for these experiments."
    stated, variants = rows[rows["variant"] == ""], rows[rows["variant"] != ""]
    sound, doubted = stated[stated["doubt"] == ""], stated[stated["doubt"] != ""]
    text = (
        f"Of {counted(len(sound), 'undoubted figure')}: {_standings(sound)}. The tolerance is 10% "
        "in IGD or spacing, and 3% in hypervolume."
    )
    if len(doubted):
        text += f" Of {counted(len(doubted), 'doubted figure')}: {_standings(doubted)}."
    if len(missed := doubted[doubted["standing"] == MISSED]):
        pairs = missed[["mean", "published"]]
        worst = missed.loc[(pairs.min(axis=1) / pairs.max(axis=1)).idxmin()]
        text += (
            f" The farthest is {worst['algorithm']} on {worst['problem']}, with "
            f"{worst['indicator']} {figure(worst['mean'])} against {figure(worst['published'])}."
        )
    if len(variants):
        text += f" Counted apart, on PlatEMO's variants of WFG: {_standings(variants)}."
    return text


def _standings(rows: pd.DataFrame) -> str:
    return ", ".join(f"{(rows['standing'] == word).sum()} {word}" for word in STANDINGS)


def _counts(values: pd.Series) -> list[str]:
    return [f"{value:,}" for value in values]
