"""Which rows of a price table offer a pipe: captions, footnotes and totals do not."""

import math
import re

from pipeopt.brief.prices import labels
from pipeopt.brief.prices.price_table import Table
from pipeopt.brief.prices.sheets import UNCALCULATED, Line

_NO_PRICE = re.compile(
    r"|[-–—]+|n\.?/?a\.?|p\.?o\.?a\.?|tb[acd]|call|.*(?:request|anfrage|demande)"
)


def offers_in(table: Table, keep_totals: bool = False) -> list[Line]:
    """`keep_totals` is for runs of format 1, in which a total with a size became a pipe."""
    lines = [line for line in table.lines if _is_offer(table, line)]
    if keep_totals:
        return lines
    totals = _labelled(lines)
    totals |= _sums(table, [line for line in lines if line.number not in totals])
    for line in lines:
        if line.number in totals:
            table.notes.append(f"The total in {table.sheet.place(line)} is left out.")
    return [line for line in lines if line.number not in totals]


def _is_offer(table: Table, line: Line) -> bool:
    """Whether a row offers a size at a price; captions, footnotes and totals do not."""
    size, price = (line.cell(table.columns[role]) for role in ("diameter", "price"))
    if UNCALCULATED in (size, price):
        raise table.sheet.refusal(line, f"there is {UNCALCULATED}. Save the file from Excel.")
    sizes, prices = labels.size(labels.plain(size)), labels.price(labels.plain(price))
    if _NO_PRICE.fullmatch(labels.plain(price)):
        if sizes:
            place = table.sheet.place(line)
            table.notes.append(f"Size {size} has no price and is left out ({place}).")
        return False
    if sizes:
        return {*sizes.values(), *prices.values()} != {0}  # 0 for 0 stands for building nothing
    is_total = bool(re.search(r"total|sum|average", labels.plain(" ".join(line.cells))))
    is_total = is_total or any(map(labels.is_total, line.cells))
    return not is_total and (bool(prices) or size[:1].isdigit())


def _labelled(lines: list[Line]) -> set[int]:
    """A word that every row has in one column, as in "supply and lay, total", marks none."""
    totals: set[int] = set()
    for column in range(max((len(line.cells) for line in lines), default=0)):
        marked = {line.number for line in lines if labels.is_total(line.cell(column))}
        totals |= marked if len(marked) < len(lines) else set()
    return totals


def _sums(table: Table, lines: list[Line]) -> set[int]:
    """The rows with no label whose size and price are both the sums of a run of their neighbours.

    Sizes and prices can add up by chance, as 100, 200 and 300 do. So the run must be long and its
    prices not in proportion, or else the row must stand out from it.
    """
    figures = {
        line.number: (
            min(
                labels.size(labels.plain(line.cell(table.columns["diameter"]))).values(), default=0
            ),
            labels.price(labels.plain(line.cell(table.columns["price"]))),
        )
        for line in lines
    }
    captions = {line.number for line in table.lines if any(map(labels.is_total, line.cells))}
    totals: set[int] = set()
    for ordered in (lines, lines[::-1]):
        for at, line in enumerate(ordered):
            before = [
                other for other in ordered[max(at - 300, 0) : at] if other.number not in totals
            ]
            size, prices = figures[line.number]
            run: list[Line] = []
            left = size
            while before and left > 1e-6 * size:
                run.append(before.pop())
                left -= figures[run[-1].number][0]
            if len(run) < 2 or abs(left) > 1e-6 * size:
                continue
            stands_out = line.number - 1 in captions or any(
                not line.cell(column) and all(other.cell(column) for other in run)
                for column in range(len(run[0].cells))
            )
            for mark, price in prices.items():
                parts = [(figures[o.number][0], figures[o.number][1].get(mark, 0)) for o in run]
                is_even = all(math.isclose(own * price, cost * size) for own, cost in parts)
                adds_up = math.isclose(sum(cost for _, cost in parts), price, rel_tol=1e-4)
                if adds_up and (stands_out or (len(run) > 2 and not is_even)):
                    totals.add(line.number)
    return totals
