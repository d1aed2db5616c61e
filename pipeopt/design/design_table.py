"""Designs as the `pipe:ID` columns of a front table, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats
from pipeopt.design.decisions.pipes import Decision
from pipeopt.errors import InputError


def design_table(
    figures: Mapping[str, Floats], decisions: Sequence[Decision], designs: Designs
) -> pd.DataFrame:
    """The figures, then the pipes: diameters as numbers, but text where a cell may be a word."""
    pipes = {
        decision.column: np.array([option.cell for option in decision.options])[choices]
        for decision, choices in zip(decisions, designs.T, strict=True)
    }
    return pd.DataFrame({**figures, **pipes})


def designs_of(decisions: Sequence[Decision], frame: pd.DataFrame | pd.Series) -> Designs:
    """The designs in a table's rows, or in one row."""
    if isinstance(frame, pd.Series):
        frame = pd.DataFrame(frame.to_numpy()[None], columns=frame.index)
    columns = [decision.column for decision in decisions]
    for column in columns:
        if column not in frame.columns:
            raise InputError(f'The table has no column "{column}", so it is not of this problem.')
    cells = frame[columns].to_numpy()
    designs = np.empty(cells.shape, dtype=np.uint8)
    for index, decision in enumerate(decisions):
        written = cells[:, index].tolist()
        choices = {cell: _choice(decision, cell) for cell in set(written)}
        designs[:, index] = [choices[cell] for cell in written]
    return designs


def _choice(decision: Decision, cell: Any) -> int:
    text = str(cell).strip().lower()
    try:
        diameter = float(text)
    except ValueError:
        diameter = np.nan
    distances = [
        (0 if option.work == text else np.inf)
        if option.work in ("leave", "clean")
        else abs(option.diameter - diameter)
        for option in decision.options
    ]
    near = [i for i, distance in enumerate(distances) if distance <= max(0, 1e-5 * diameter)]
    if not near:
        cells = ", ".join(str(option.cell) for option in decision.options)
        raise InputError(f'Column "{decision.column}" holds "{cell}", but its options are {cells}.')
    return min(near, key=distances.__getitem__)
