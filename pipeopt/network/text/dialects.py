"""What EPANET 2.3 and older programs write, put into EPANET 2.2's terms or refused by name."""

from collections.abc import Iterator

from pipeopt.network.text.document import Document, Row, rule_clauses
from pipeopt.network.text.fields import is_number
from pipeopt.network.units import Units

_Place = tuple[Row, int]

_SPELLINGS = {
    "UNIT": {"L/S": "LPS", "L/MIN": "LPM", "M3/H": "CMH", "M3/D": "CMD", "M3/S": "CMS"},
    "HEADL": {
        "HW": "H-W", "HAZEN": "H-W", "DW": "D-W", "DARCY": "D-W", "CM": "C-M", "CHEZY": "C-M",
    },
}  # fmt: skip
_PRESSURE_UNITS = {"PSI": "psi", "KPA": "kPa", "METER": "m", "BAR": "bar", "FEET": "ft"}
_FROM_CMS = "converted from CMS"
_US_FLOWS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
_NEEDS_2_3 = "which needs EPANET 2.3; pipeopt solves with EPANET 2.2"


def translate(document: Document) -> bool:
    """Rewrite the document for EPANET 2.2. Returns whether its flows were in CMS."""
    _respell_options(document)
    is_new = [_drop_leakage(document), _drop_backflow(document), _drop_disabled(document)]
    for row in document.rows("VALVES"):
        if row.keyword(4) == "PCV":
            raise document.refusal(
                row.index,
                f"valve {row.words[0]} is a positional control valve (PCV), {_NEEDS_2_3}. "
                "Model it as a TCV with the loss coefficient of its opening.",
            )
    in_cms = _convert_cms(document)
    _convert_pressures(document, any(is_new) or in_cms)
    _drop_saved_hydraulics(document)
    if document.option("UNIT") is None:
        document.remark("The file names no flow unit, so it is in GPM, feet and inches")
    if next(document.rows("ROUGHNESS"), None):
        document.remark("The [ROUGHNESS] section is ignored, as in EPANET")
    return _was_in_cms(document)


def _respell_options(document: Document) -> None:
    for row in document.rows("OPTIONS"):
        for option, spellings in _SPELLINGS.items():
            written = row.keyword(1).replace("³", "3").replace("–", "-")
            proper = next((v for k, v in spellings.items() if written.startswith(k)), written)
            if row.keyword().startswith(option) and proper != row.keyword(1):
                document.set_word(row, 1, proper)
                document.repaired("Options were given EPANET's spelling", row.index)


def _drop_leakage(document: Document) -> bool:
    for row in document.rows("LEAKAGE"):
        if any(float(word) for word in row.words[1:3]):
            raise document.refusal(
                row.index,
                f"[LEAKAGE] gives pipe {row.words[0]} a leak, {_NEEDS_2_3}. "
                "Model the leaks as emitters or demands, and empty the section.",
            )
        document.drop(row)
    headings = [index for index, section in document.headings if section == "LEAKAGE"]
    for index in headings:
        document.drop(Row(index, "LEAKAGE", []))
        document.repaired("EPANET 2.3's [LEAKAGE] section, which has no leaks, is ignored", index)
    return bool(headings)


def _drop_backflow(document: Document) -> bool:
    rows = [
        row for row in document.rows("OPTIONS") if "BACKFLOW" in (row.keyword(), row.keyword(1))
    ]
    for row in rows:
        if row.words[-1].upper() == "NO" and _has_emitters(document):
            raise document.refusal(
                row.index,
                f'"{" ".join(row.words)}" stops water from entering through emitters, '
                f"{_NEEDS_2_3}. Remove the line to allow it.",
            )
        document.drop(row)
        document.repaired(
            "EPANET 2.3's BACKFLOW option changes nothing here, and is ignored", row.index
        )
    return bool(rows)


def _has_emitters(document: Document) -> bool:
    return any(float(word) for row in document.rows("EMITTERS") for word in row.words[1:2])


def _drop_disabled(document: Document) -> bool:
    disabled = [row for row in document.rows("CONTROLS") if row.words[-1].upper() == "DISABLED"]
    rules: list[list[Row]] = [[]]
    for row in document.rows("RULES"):
        if row.keyword() == "RULE":
            rules.append([])
        rules[-1].append(row)
    disabled += [row for rule in rules if "DISABLED" in map(Row.keyword, rule) for row in rule]
    for row in disabled:
        document.drop(row)
        document.repaired("Controls and rules marked DISABLED are ignored", row.index)
    return bool(disabled)


def _drop_saved_hydraulics(document: Document) -> None:
    for row in document.rows("OPTIONS"):
        if row.keyword().startswith("HYDR") and row.keyword(1) == "USE":
            document.drop(row)
            document.repaired("HYDRAULICS USE is ignored, so that the network is solved", row.index)


def _was_in_cms(document: Document) -> bool:
    """An export keeps the mark, so that the plain flows of its spec still mean m3/s."""
    row = document.option("UNIT")
    if row is None or row.keyword(1) != "LPS" or document.mark(row) != _FROM_CMS:
        return False
    document.remark("Plain flows in the spec are in m3/s, as this file's were", row.index)
    return True


def _convert_cms(document: Document) -> bool:
    row = document.option("UNIT")
    if row is None or row.keyword(1) != "CMS":
        return False
    document.set_word(row, 1, "LPS")
    document.set_mark(row, _FROM_CMS)
    _scale(document, list(_flows(document)), 1000.0)
    document.repaired("Flows were converted from CMS, which EPANET 2.2 lacks, to LPS", row.index)
    return True


def _convert_pressures(document: Document, is_new: bool) -> None:
    """EPANET 2.3 takes any pressure unit with any flow unit; 2.2 has psi, or metres and kPa."""
    row = pressure_option(document)
    if row is None:
        return
    flow = document.option("UNIT")
    units = Units("GPM" if flow is None or flow.keyword(1).startswith(_US_FLOWS) else "LPS")
    unit = next(unit for name, unit in _PRESSURE_UNITS.items() if row.keyword(1).startswith(name))
    if unit in (("m", "kPa") if units.metric else ("psi",)):
        return
    places = list(_pressures(document))
    if unit not in ("bar", "ft") and not (is_new and (places or _has_emitters(document))):
        if places:
            document.remark(
                f"Pressure settings are in {units.pressure}, as in EPANET 2.2", row.index
            )
        return
    gravity = document.option("SPEC")
    is_water = gravity is None or not is_number(gravity.words[-1]) or float(gravity.words[-1]) == 1
    if _has_emitters(document) or (places and not is_water):
        raise document.refusal(
            row.index,
            f"pressures in {row.words[1]} with emitters or a specific gravity, {_NEEDS_2_3}. "
            f"Save the model with pressures in {units.pressure}.",
        )
    _scale(document, places, units.convert(f"1 {unit}", "pressure"))
    document.set_word(row, 1, "METERS" if units.metric else "PSI")
    document.repaired(
        f"Pressure settings were converted from {unit} to {units.pressure}", row.index
    )


def pressure_option(document: Document) -> Row | None:
    """The option that names the pressure unit, as against PRESSURE EXPONENT."""
    rows = [row for name in _PRESSURE_UNITS if (row := document.option("PRES", name))]
    return max(rows, key=lambda row: row.index, default=None)


def _scale(document: Document, places: list[_Place], factor: float) -> None:
    for row, position in places:
        if is_number(row.keyword(position)) and (value := float(row.words[position])):
            document.set_word(row, position, f"{value * factor:.12g}")


def _flows(document: Document) -> Iterator[_Place]:
    """Every place where a flow may be written."""
    yield from ((row, 2) for row in document.rows("JUNCTIONS"))
    yield from (
        (row, 1) for row in document.rows("DEMANDS", "EMITTERS") if row.keyword() != "MULTIPLY"
    )
    yield from ((row, 1) for row in document.rows("OPTIONS") if row.keyword() == "FLOWCHANGE")
    yield from _settings(document, ("FCV",))
    yield from _conditions(document, ("DEMA", "FLOW"))
    curves = {
        row.words[5]
        for row in document.rows("VALVES")
        if row.keyword(4) == "GPV" and row.keyword(5)
    }
    for row in document.rows("PUMPS", "ENERGY"):
        for at in range(2, len(row.words) - 1):
            if row.keyword(at).startswith(("HEAD", "EFFI")):
                curves.add(row.words[at + 1])
        if row.section == "PUMPS" and is_number(row.keyword(3)):  # heads and flows in the row
            yield from ((row, at) for at in ((4,) if len(row.words) == 5 else (5, 7)))
    yield from ((row, 1) for row in document.rows("CURVES") if row.words[0] in curves)


def _pressures(document: Document) -> Iterator[_Place]:
    """Every place where a pressure may be written."""
    yield from _settings(document, ("PRV", "PSV", "PBV"))
    yield from _conditions(document, ("PRES",))
    junctions = {row.words[0] for row in document.rows("JUNCTIONS")}
    for row in document.rows("CONTROLS"):
        if len(row.words) > 7 and row.words[5] in junctions:
            yield row, 7
    if document.option("DEMA", "MODEL", "PDA"):
        limits = (document.option(word, "PRES") for word in ("MINI", "REQ"))
        yield from ((row, 2) for row in limits if row)


def _settings(document: Document, kinds: tuple[str, ...]) -> Iterator[_Place]:
    """Every place where a valve of these kinds is given a setting."""
    rows = [row for row in document.rows("VALVES") if row.keyword(4) in kinds]
    valves = {row.words[0] for row in rows}
    yield from ((row, 5) for row in rows)
    yield from ((row, 1) for row in document.rows("STATUS") if row.words[0] in valves)
    yield from (
        (row, 2) for row in document.rows("CONTROLS") if valves.intersection(row.words[1:2])
    )
    for row, _ in rule_clauses(document):
        if row.words[2] in valves and row.keyword(3).startswith("SETT"):
            yield row, len(row.words) - 1


def _conditions(document: Document, attributes: tuple[str, ...]) -> Iterator[_Place]:
    for row, acts in rule_clauses(document):
        if not acts and row.words[-3].upper().startswith(attributes):
            yield row, len(row.words) - 1
