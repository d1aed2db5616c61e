"""The files that leave with a picked design: where they go, and writing them over nothing."""

from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeopt.arrays import AnyPath
from pipeopt.errors import InputError
from pipeopt.network.units import Units
from pipeopt.runs.tables import table_bytes, workbook_bytes
from pipeopt.runs.writing import explained

_TABLE_SUFFIXES = (".csv", ".xlsx")
_SHEET_DECIMALS = 6
_DECIMALS = {"length": 6, "unit_cost": 6, "cost": 2, "volume": 6, "kwh_a_day": 3, "cost_a_day": 4}


class Targets(NamedTuple):
    """Where each file goes, or None where it is not wanted."""

    export: Path | None
    schedule: Path | None
    quantities: Path | None


def plan_workbook(path: AnyPath | None, *others: Path | None) -> Path | None:
    """Check the name for the calculation sheets before any work is done."""
    if path is None:
        return None
    _require_free(path := Path(path))
    if path.suffix.lower() != ".xlsx":
        raise InputError(
            f"{path}: the calculation sheets are a workbook, so end its name in .xlsx."
        )
    if path.resolve() in (other.resolve() for other in others if other):
        raise InputError(f"{path} is named for two things. Give --results a name of its own.")
    return path


def sheets_bytes(sheets: dict[str, pd.DataFrame]) -> bytes:
    """The calculation sheets as a workbook."""

    def rounded(table: pd.DataFrame) -> pd.DataFrame:
        figures = table.select_dtypes(float).round(_SHEET_DECIMALS) + 0.0
        return table.assign(**{str(name): column for name, column in figures.items()})

    return workbook_bytes({title: rounded(table) for title, table in sheets.items()})


def plan_targets(
    export: AnyPath | None, schedule: AnyPath | None, quantities: AnyPath | None
) -> Targets:
    """Check the names before any work is done, and name the tables that go with a lone export."""
    targets = Targets(
        *(None if path is None else Path(path) for path in (export, schedule, quantities))
    )
    for path in filter(None, targets):
        _require_free(path)
    for path in filter(None, targets[1:]):
        if path.suffix.lower() not in _TABLE_SUFFIXES:
            raise InputError(f"{path}: the name of a table must end in .csv or .xlsx.")
    if targets.export and targets.export.suffix.lower() in (*_TABLE_SUFFIXES, ".net"):
        raise InputError(
            f"{targets.export}: the export is an EPANET input file, so end its name in .inp. "
            "Tables are written by --schedule and --quantities."
        )
    if targets.schedule and _share_a_file(targets) and targets.schedule.suffix.lower() == ".csv":
        raise InputError(f"{targets.schedule} can hold one table only. Use two names, or .xlsx.")
    if targets.export and not any(targets[1:]):
        return _with_tables(targets.export)
    return targets


def _require_free(path: Path) -> None:
    with explained(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give a name for the file.")
        if path.exists():
            raise _taken(path)


def _taken(path: Path) -> InputError:
    return InputError(f"{path} already exists, and is never overwritten. Give another name.")


def _share_a_file(targets: Targets) -> bool:
    return len({path.resolve() for path in targets[1:] if path}) == 1 and all(targets[1:])


def _with_tables(export: Path) -> Targets:
    stems = (export.stem + (f"-{number}" if number > 1 else "") for number in count(1))
    pairs = (
        [export.with_name(f"{stem}.{kind}.csv") for kind in Targets._fields[1:]] for stem in stems
    )
    return Targets(export, *next(pair for pair in pairs if not any(map(Path.exists, pair))))


def table_files(
    targets: Targets, schedule: pd.DataFrame, quantities: pd.DataFrame, units: Units, currency: str
) -> dict[Path, bytes]:
    """The wanted tables, with units in their headings. A workbook holds both."""
    unit_of = {
        "length": units.length,
        "diameter": units.diameter,
        "unit_cost": units.price(currency),
        "volume": units.volume,
        "cost_a_day": currency,
        "cost": currency,
    }
    headings = {name: f"{name} ({unit})" for name, unit in unit_of.items() if unit}
    tables = {
        title: table.round(_DECIMALS).rename(columns=headings)
        for title, table in (("Pipe schedule", schedule), ("Bill of quantities", quantities))
    }
    files = {}
    wanted = targets[1:2] if _share_a_file(targets) else targets[1:]
    for path, (title, table) in zip(wanted, tables.items(), strict=False):
        if path:
            is_workbook = path.suffix.lower() == ".xlsx"
            files[path] = (
                workbook_bytes({title: table} | tables) if is_workbook else table_bytes(table)
            )
    return files


def write_new_files(files: dict[Path, bytes]) -> None:
    """Write all of these files or none, and replace nothing."""
    with ExitStack() as undo:
        for path, data in files.items():
            with explained(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                try:
                    file = path.open("xb")
                except FileExistsError:
                    raise _taken(path) from None
                undo.callback(path.unlink)
                with file:
                    file.write(data)
        undo.pop_all()
