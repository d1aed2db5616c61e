"""Choosing one row of a run's front: by ID, by budget, at the knee or by conditions."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pipeopt.brief.objectives import MEASURES, price_measure
from pipeopt.brief.prices import labels
from pipeopt.errors import InputError, suggestion
from pipeopt.network.text.numerals import readings, settle
from pipeopt.runs.folder import FRONT, RunFolder
from pipeopt.runs.shortlist import knee_index, minimised, reliability_measure
from pipeopt.runs.tables import DECISION, is_text
from pipeopt.wording import money

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">=": operator.ge, "≥": operator.ge, "<=": operator.le, "≤": operator.le, ">": operator.gt,
    "<": operator.lt, "==": operator.eq, "=": operator.eq, "!=": operator.ne,
}  # fmt: skip
_CONDITION = re.compile(r"(.+?)\s*(>=|<=|==|!=|[<>=≥≤])\s*([^<>=≥≤]+)")
_MULTIPLES = {"k": 1e3, "m": 1e6, "million": 1e6, "bn": 1e9}
_ROUNDING = 1e-9  # a cost is a sum of floats, and one that prints as the budget is within it


class Choice(NamedTuple):
    """A row of a front, and why it was chosen, in words that can follow its ID."""

    row: pd.Series
    reason: str


class _Condition(NamedTuple):
    text: str
    column: str
    sign: str
    value: str


def choose(
    run: RunFolder,
    design: str | None,
    budget: float | str | None,
    knee: bool,
    where: Sequence[str],
    cheapest: bool = False,
) -> Choice:
    """Conditions narrow the front, and alone take its cheapest row. The default is the knee."""
    if sum((design is not None, budget is not None, knee, cheapest)) > 1:
        raise InputError("Choose in one way: by --design, by --budget, by --knee or by --cheapest.")
    if design is not None:
        row = _by_id(run, design)
        for condition in map(_parse_condition, where):
            _meeting(
                row.to_frame().T.infer_objects(), condition, f"Design {row['design']} does not meet"
            )
        return Choice(row, "as asked")
    rows, among = _narrowed(run, [_parse_condition(text) for text in where])
    if budget is not None:
        return _within_budget(run, rows, _amount(budget), among)
    if run.manifest.search and run.manifest.search.proved:
        return Choice(rows.iloc[0], "the least cost, proved optimal")
    price = price_measure(run.objectives)
    if len(run.objectives) == 1 and run.objectives != [price]:
        return Choice(rows.iloc[knee_index(rows, run.objectives)], f"the best {among}")
    if cheapest or (where and not knee) or run.objectives == [price]:
        return Choice(rows.iloc[rows[price].argmin()], f"the cheapest {among}")
    return Choice(rows.iloc[knee_index(rows, run.objectives)], f"the knee {among}")


def _tables(run: RunFolder) -> Iterator[pd.DataFrame]:
    yield run.front
    yield from run.compared.values()


def _by_id(run: RunFolder, design: str) -> pd.Series:
    """The front's row with this ID or the only one that starts so, or else an algorithm's own."""
    wanted = str(design).strip().casefold()
    for table in _tables(run):
        ids = table["design"].str.casefold()
        found = table[ids == wanted] if (ids == wanted).any() else table[ids.str.startswith(wanted)]
        if found["design"].nunique() == 1:
            return found.iloc[0]
        if len(found):
            examples = ", ".join(found["design"][:3])
            raise InputError(
                f'{len(found):,} design IDs start with "{design}", such as {examples}.'
            )
    raise InputError(
        f'{run.path} has no design "{design}".{suggestion(wanted, run.front["design"])} '
        f"The IDs are in the first column of {FRONT}."
    )


def _parse_condition(text: str) -> _Condition:
    found = _CONDITION.fullmatch(text.strip())
    if found is None:
        raise InputError(
            f'"{text}" is not a condition. Write it like "min_pressure>=35", with the quotation '
            "marks: without them the shell takes > for a redirection."
        )
    column = found[1] if DECISION.match(found[1]) else found[1].casefold()
    return _Condition(text.strip(), column, found[2], found[3].strip())


def _narrowed(run: RunFolder, conditions: list[_Condition]) -> tuple[pd.DataFrame, str]:
    """The rows that meet every condition, and what to call them."""
    rows, name = run.front, "the front"
    if rows.empty:
        raise InputError(f"{run.path / FRONT} has no designs in it.")
    for column in run.objectives:
        if (
            column not in rows
            or not pd.api.types.is_numeric_dtype(rows[column])
            or rows[column].isna().any()
        ):
            raise InputError(f'{run.path / FRONT} needs a number for "{column}" in every row.')
    if any(c.column not in rows and c.column in run.shortlist for c in conditions):
        rows, name = run.shortlist, "the shortlist"  # only these have been stress-tested
    for at, condition in enumerate(conditions):
        earlier = " that meets the earlier conditions" if at else ""
        rows = _meeting(rows, condition, f"No design on {name}{earlier} has")
    met = " and ".join(condition.text for condition in conditions)
    return rows, f"of {name}" + (f" with {met}" if met else "")


def _meeting(rows: pd.DataFrame, condition: _Condition, failure: str) -> pd.DataFrame:
    text, column, sign, written = condition
    if column not in rows:
        raise InputError(
            f'"{text}": there is no column "{column}".{suggestion(column, rows.columns)}'
        )
    compare, numbers = _COMPARISONS[sign], pd.to_numeric(rows[column], errors="coerce")
    value = _number(written)
    if value is not None and numbers.notna().any() and not is_text(column):
        slack = _ROUNDING * abs(value)
        kept = compare(numbers.mask((numbers - value).abs() <= slack, value), value)
        spread = f"runs from {numbers.min():,.7g} to {numbers.max():,.7g}"
    elif compare in (operator.eq, operator.ne):
        cells = rows[column].astype(str)  # IDs that differ in case alone are different pipes
        is_exact = (cells == written).any()
        kept = (
            compare(cells, written)
            if is_exact
            else compare(cells.str.casefold(), written.casefold())
        )
        spread = f"is one of: {', '.join(rows[column].astype(str).unique()[:10])}"
    elif value is None:
        raise InputError(f'"{text}": "{written}" is not a number.')
    else:
        raise InputError(f'"{text}": the column "{column}" holds no numbers.')
    if not kept.any():
        raise InputError(f"{failure} {text}: there, {column} {spread}.")
    return rows[kept]


def _number(text: str) -> float | None:
    """450000, 450,000, $450k, 0.45M or 80%."""
    bare = labels.bare_price(labels.plain(text))
    digits, word = re.split(r"\s*(?=(?:[a-z]+|%)?$)", bare, maxsplit=1)
    multiple = {"": 1.0, "%": 0.01, **_MULTIPLES}.get(word)
    number = settle(readings(digits), ".")
    return None if number is None or multiple is None else number * multiple


def _amount(budget: float | str) -> float:
    amount = _number(budget) if isinstance(budget, str) else float(budget)
    if amount is None or math.isnan(amount):
        raise InputError(f'The budget "{budget}" is not an amount. Write it like 450000 or 1.2M.')
    return amount


def _within_budget(run: RunFolder, rows: pd.DataFrame, budget: float, among: str) -> Choice:
    currency, price = run.manifest.currency, price_measure(run.objectives)
    affordable = rows[rows[price] <= budget * (1 + _ROUNDING)].sort_values(price, kind="stable")
    if affordable.empty:
        least = rows[price].min()
        enough = math.ceil(least * (1 - _ROUNDING))
        raise InputError(
            f"No design is within the budget of {money(budget, currency)}. The cheapest {among} "
            f"costs {money(least, currency)}: use --budget {enough} or more."
        )
    measure = reliability_measure(run.objectives)
    best = affordable.iloc[int(minimised(affordable, [measure]).argmin())]
    label = MEASURES[measure].label
    return Choice(
        best, f"the best {among} by {label[0].lower() + label[1:]} within {money(budget, currency)}"
    )
