"""Changing pumps, tanks, schedules and prices in the user's own file."""

from collections.abc import Collection, Iterator, Sequence

from pipeopt.network.text.document import Document, Row, rule_clauses
from pipeopt.network.text.fields import numbered_ids
from pipeopt.network.text.patching import keep_closed, written

_FACTORS_A_LINE = 12
_TANK_DIAMETER = 5
_NODE_WORDS = ("NODE", "JUNC", "RESE", "TANK")

Points = Sequence[tuple[float, float]]


def _row_of(document: Document, section: str, name: str) -> Row:
    return next(row for row in document.rows(section) if row.words[0] == name)


def _free_id(document: Document, section: str, stem: str, suffix: str) -> str:
    taken = {row.words[0] for row in document.rows(section)} | document.added_ids(section)
    return next(name for name in numbered_ids(stem, suffix, document.encoding) if name not in taken)


def _add_curve(document: Document, stem: str, suffix: str, title: str, points: Points) -> str:
    name = _free_id(document, "CURVES", stem, suffix)
    document.add("CURVES", [f";{title}", *(f"{name} {written(x)} {written(y)}" for x, y in points)])
    return name


def _add_pattern(document: Document, stem: str, suffix: str, factors: Sequence[float]) -> str:
    name, words = _free_id(document, "PATTERNS", stem, suffix), list(map(written, factors))
    starts = range(0, len(words), _FACTORS_A_LINE)
    document.add("PATTERNS", [" ".join([name, *words[at : at + _FACTORS_A_LINE]]) for at in starts])
    return name


def _set_parameter(document: Document, pump: str, replaced: tuple[str, ...], *words: str) -> None:
    """Take these keywords and their values out of a pump's row, and add others."""
    row = _row_of(document, "PUMPS", pump)
    found = [at for at in range(3, len(row.words) - 1, 2) if row.keyword(at).startswith(replaced)]
    for at in reversed(found[bool(words) :]):
        document.set_word(row, at + 1, "")
        document.set_word(row, at, "")
    for at, word in enumerate(words, found[0] if found else len(row.words)):
        document.set_word(row, at, word)


def _drop_energy_rows(document: Document, keywords: tuple[str, ...], pump: str | None) -> None:
    """Those of one pump, or with None those of all and the global ones."""
    for row in list(document.rows("ENERGY")):
        is_its = pump is None or (row.keyword().startswith("PUMP") and row.words[1] == pump)
        if is_its and row.keyword(len(row.words) - 2).startswith(keywords):
            document.drop(row)


def mark_pump(document: Document, pump: str, mark: str) -> None:
    document.set_mark(_row_of(document, "PUMPS", pump), mark)


def replace_pump(document: Document, pump: str, curve: Points, efficiency: Points) -> None:
    head = _add_curve(document, pump, "_head", "PUMP: chosen by pipeopt", curve)
    _set_parameter(document, pump, ("HEAD", "POWE"), "HEAD", head)
    _drop_energy_rows(document, ("EFFI",), pump)
    if efficiency:
        name = _add_curve(
            document, pump, "_efficiency", "EFFICIENCY: chosen by pipeopt", efficiency
        )
        document.add("ENERGY", [f"Pump {pump} Efficiency {name}"])


def resize_tank(document: Document, tank: str, area: float, action: str) -> None:
    """To this multiple of its area. A mark tells one that is built from one that is left."""
    row = _row_of(document, "TANKS", tank)
    document.set_mark(row, action * (action == "build"))
    if area != 1:
        diameter = float(row.words[_TANK_DIAMETER]) * area**0.5
        document.set_word(row, _TANK_DIAMETER, written(diameter))


def leave_out_links(document: Document, links: Collection[str]) -> None:
    """Close them for good."""
    for row in list(document.rows("CONTROLS")):
        if row.words[1] in links:
            document.drop(row)
    keep_closed(document, links)
    for row in document.rows("PUMPS"):
        if row.words[0] in links:
            _set_parameter(document, row.words[0], ("PATT",))
    for row in document.rows("PIPES"):
        if row.words[0] in links and row.words[-1].upper() == "CV":
            document.set_word(row, len(row.words) - 1, "Closed")
    document.add("STATUS", [f"{name} Closed" for name in links])


def leave_out_tank(document: Document, tank: str, links: Collection[str]) -> None:
    document.set_mark(_row_of(document, "TANKS", tank), "none")
    for row in list(document.rows("CONTROLS")):
        if row.keyword(3) == "IF" and row.words[5] == tank:
            document.drop(row)
    for rule in list(_rules(document)):
        if any(row.keyword(1).startswith(_NODE_WORDS) and row.words[2:3] == [tank] for row in rule):
            for row in rule:
                document.drop(row)
    leave_out_links(document, links)


def schedule_pump(document: Document, pump: str, speeds: Sequence[float]) -> int:
    """Gives the number of controls and rules' actions that have become comments."""
    if pump in document.added_ids("STATUS"):  # it is left out, and a pattern would open it
        return 0
    pattern = _add_pattern(document, pump, "_schedule", speeds)
    _set_parameter(document, pump, ("PATT",), "PATTERN", pattern)
    controls = [row for row in document.rows("CONTROLS") if row.words[1] == pump]
    actions = [row for row, acts in rule_clauses(document) if acts]
    its = [row for row in actions if row.words[2] == pump]
    for rule in list(_rules(document)):
        own = [row for row in rule if row in actions]
        for row in rule if all(row in its for row in own) else ():
            document.drop(row)
        for row, following in zip(own, [*own[1:], None], strict=True):
            if row.words and row in its:
                if following and following.keyword() == "AND":
                    document.set_word(following, 0, row.words[0])
                document.drop(row)
    for row in controls:
        document.drop(row)
    return len(controls) + len(its)


def _rules(document: Document) -> Iterator[list[Row]]:
    rows = list(document.rows("RULES"))
    starts = [at for at, row in enumerate(rows) if row.keyword() == "RULE"]
    return (rows[at:end] for at, end in zip(starts, [*starts[1:], None], strict=False))


def set_prices(document: Document, prices: Sequence[float]) -> None:
    """One price for every pump in each period of the patterns."""
    _drop_energy_rows(document, ("PRIC", "PATT"), None)
    if len(prices) == 1:
        document.add("ENERGY", [f"Global Price {written(prices[0])}"])
    else:
        pattern = _add_pattern(document, "tariff", "", prices)
        document.add("ENERGY", ["Global Price 1", f"Global Pattern {pattern}"])


def set_demand_charge(document: Document, charge: float) -> None:
    _drop_energy_rows(document, ("CHAR",), None)
    document.add("ENERGY", [f"Demand Charge {written(charge)}"])
