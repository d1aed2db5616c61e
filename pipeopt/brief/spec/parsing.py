"""Reading a spec as people save it, and saying exactly what is wrong with one."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pipeopt.brief.spec.place import Keys, Place
from pipeopt.brief.spec.schema import (
    CatalogSpec,
    DesignLimits,
    EnergySpec,
    PipeBlock,
    PumpBlock,
    PumpOption,
    Scenario,
    Spec,
    Table,
    TankBlock,
)
from pipeopt.errors import InputError, suggestion
from pipeopt.network.text.decoding import decode

_SMART_DOUBLE = "“”„‟«»″＂"
_SMART_SINGLE = "‘’‚‛′＇"
_TOKEN = re.compile(
    rf"""(?P<kept>\#[^\n]*|\"\"\".*?\"\"\"|'''.*?'''|"(?:[^"\\\n]|\\[^\n])*"|'[^'\n]*')
    | ["{_SMART_DOUBLE}](?P<double>[^"{_SMART_DOUBLE}\n]*)["{_SMART_DOUBLE}]
    | ['{_SMART_SINGLE}](?P<single>[^'{_SMART_SINGLE}\n]*)['{_SMART_SINGLE}]
    | (?P<truth>(?<==)[ \t]*(?:True|TRUE|False|FALSE)\b)
    | (?P<odd>[^\x20-\x7e\n\t])""",
    re.VERBOSE | re.DOTALL,
)
_MOST_KEY_PARTS = 16
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MOST_KEY_PARTS}}}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # what decoding keeps of a byte that is not UTF-8
_MARKDOWN_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_WINDOWS_PATH = re.compile(r'(\bfile\s*=\s*")([^"\n]*)')
_SYNTAX_HINTS = (
    (r"=\s*-?\d+,\d+\s*(#|$)", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*[\d.]+\s*[A-Za-z]", 'Put a value with a unit in quotes, as in "40 psi".'),
    (r"=\s*\d+:\d\d", 'Put a time in quotes, as in "18:00".'),
    (r"[=\[,]\s*(?!true|false)[A-Za-z][^=]*$", 'Put text and IDs in quotes, as in "P1".'),
    (r"^\s*(;|//)", "Start a comment with #."),
    (r"^\s*\w+\s*:", "Write key = value."),
)
_HOMES: dict[str, type[Table]] = {
    "at the top of the file, above the first [table]": Spec,
    "under [limits]": DesignLimits,
    "under [catalog.NAME]": CatalogSpec,
    "under [[pipes]]": PipeBlock,
    "under [[scenario]]": Scenario,
    "under [[pumps]]": PumpBlock,
    "in one of the options of [[pumps]]": PumpOption,
    "under [[tanks]]": TankBlock,
    "under [energy]": EnergySpec,
}
_EXPECTED = {
    "model_type": "expected a table of keys and values",
    "dict_type": "expected a table of keys and values",
    "string_type": "expected text in quotes",
    "bool_parsing": "expected true or false",
    "bool_type": "expected true or false",
    "missing": "this key is needed",
    "int_type": "expected a whole number",
    "too_short": "the list is empty: give one or more",
}


def spec_text(data: bytes) -> str:
    """The spec's TOML, with what editors and word processors do to it undone. Lines stay put."""
    text = re.sub(r"\r+\n|\r", "\n", decode(data).text)
    text = _STRAY_BYTE.sub(lambda s: bytes([ord(s[0]) & 0xFF]).decode("cp1252", "replace"), text)
    text = _MARKDOWN_FENCE.sub("", _TOKEN.sub(_plain, text))
    return _WINDOWS_PATH.sub(lambda path: path[1] + re.sub(r"\\\\?", "/", path[2]), text)


def _plain(token: re.Match[str]) -> str:
    if token["kept"]:
        return token[0].rstrip("\0\x1a")
    if token["double"] is not None:
        return f'"{token["double"]}"'
    if token["single"] is not None:
        return f"'{token['single']}'"
    if token["truth"]:
        return token[0].lower()
    if token[0].isspace():
        return " "
    if unicodedata.category(token[0]) in ("Cc", "Cf"):
        return ""
    return "-" if token[0] in "−–" else unicodedata.normalize("NFKC", token[0])


def parse_toml(place: Place) -> dict[str, Any]:
    """The tables in `place.text`."""
    bare = _TOKEN.sub(lambda token: "x" + "\n" * token[0].count("\n"), place.text)
    if found := _DEEP_KEY.search(bare):  # reading one takes memory as the square of its parts
        line = bare.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{place.file}, line {line}: a key can have at most {_MOST_KEY_PARTS} dotted parts. "
            "Put an ID with dots in quotes."
        )
    try:
        return tomllib.loads(place.text)
    except RecursionError:
        raise place.error("brackets are nested too deeply for a spec") from None
    except ValueError as error:
        raise _syntax_error(place, str(error)) from None


def _syntax_error(place: Place, message: str) -> InputError:
    if re.search(r"^\s*\[(JUNCTIONS|TITLE)\]", place.text, re.MULTILINE):
        return place.error("this is an EPANET network, not a spec. `pipeopt init` writes a spec")
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message, re.DOTALL)
    if not found:
        return place.error(f"not valid TOML: {message}. Look for a missing bracket or quote")
    line = place.text.split("\n")[int(found[2]) - 1].strip()[:100]
    hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), "")
    if "overwrite" in found[1] or "twice" in found[1]:
        hint = "Give each key and [table] once; repeat only those in [[double brackets]]."
    cause = f"not valid TOML ({found[1]}) in `{line}`. {hint}"
    return InputError(f"{place.file}, line {found[2]}: {cause}".strip())


def validate_spec(tables: Mapping[str, Any], place: Place) -> Spec:
    """The checked spec. Of several faults, a misspelt key comes first: it explains the others."""
    try:
        return Spec.model_validate(tables)
    except ValidationError as failure:
        fault = min(failure.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    raise replace(place, keys=fault["loc"]).error(_explain(fault))


def _explain(fault: ErrorDetails) -> str:
    if fault["type"] == "extra_forbidden":
        return _explain_unknown_key(fault["loc"])
    if fault["type"] == "literal_error":
        choices = re.findall(r"'(\w+)'", fault["msg"])
        word = str(fault["input"])
        return f'"{word}" is not one of {", ".join(choices)}.{suggestion(word, choices)}'
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "the value must")
    return _EXPECTED.get(fault["type"], message)


def _explain_unknown_key(keys: Keys) -> str:
    key = str(keys[-1])
    table: type[Table] = Spec
    for outer in keys[:-1]:
        table = _table_in(_fields(table).get(str(outer))) or table
    valid = list(_fields(table))
    nearest = suggestion(key, valid, strict=True)
    homes = [home for home, other in _HOMES.items() if key in _fields(other)]
    if homes and not (nearest and table in (PumpOption, TankBlock)):  # as in cost for costs
        return f'the key "{key}" belongs {homes[0]}'
    return f'unknown key "{key}".{nearest} The keys here are {", ".join(valid)}'


def _fields(table: type[Table]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in table.model_fields.items()}


def _table_in(annotation: Any) -> type[Table] | None:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
