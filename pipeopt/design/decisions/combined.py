"""All of a brief's decisions, kind after kind, so that no other code asks which kind one is."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs
from pipeopt.brief.inputs import Brief
from pipeopt.design.decisions.kind import Kind
from pipeopt.design.decisions.pipes import Pipes
from pipeopt.design.decisions.sizing import padded
from pipeopt.errors import InputError
from pipeopt.hydraulics.engine import Sizing

#: New kinds go last: a design's ID depends on the order of its decisions.
KINDS: list[type[Kind]] = [Pipes]


class Decisions:
    """A design is a row with the index of one option for each of `columns`."""

    def __init__(self, brief: Brief) -> None:
        self.network = brief.network
        self.kinds: list[Kind] = []
        for read in KINDS:
            if (kind := read(brief, self.network)).columns:
                self.kinds.append(kind)
                self.network = kind.network
        self.columns = [column for kind in self.kinds for column in kind.columns]
        #: Each decision's kind, and its number within that.
        self.owners = [(kind, own) for kind in self.kinds for own in range(len(kind.columns))]
        self.n_options = np.array([len(kind.cells[own]) for kind, own in self.owners])
        self.costs = padded([kind.costs[own][None] for kind, own in self.owners])
        self._firsts = np.cumsum([0, *(len(kind.columns) for kind in self.kinds)])[:-1]
        links, owners, diameter, roughness = zip(*(k.sizing for k in self.kinds), strict=True)
        owner = np.concatenate(list(map(np.add, owners, self._firsts)))
        self.sizing = Sizing(np.concatenate(links), owner, padded(diameter), padded(roughness))

    def __len__(self) -> int:
        return len(self.columns)

    def by_kind(self, design: Designs) -> Iterator[tuple[Kind, Designs]]:
        return zip(self.kinds, np.split(design, self._firsts[1:]), strict=True)

    @cached_property
    def as_drawn(self) -> tuple[Designs, float]:
        designs, costs = zip(*(kind.as_drawn() for kind in self.kinds), strict=True)
        return np.concatenate(designs), sum(costs)

    def schedule(self, design: Designs) -> pd.DataFrame:
        return pd.concat([k.schedule(own) for k, own in self.by_kind(design)], ignore_index=True)

    def bill(self, design: Designs) -> pd.DataFrame:
        return pd.concat([k.bill(own) for k, own in self.by_kind(design)], ignore_index=True)

    def cells_of(self, designs: Designs) -> dict[str, np.ndarray]:
        """A front's columns: numbers, but text where any cell may be a word."""
        return {
            kind.columns[own]: np.array(kind.cells[own])[choices]
            for (kind, own), choices in zip(self.owners, designs.T, strict=True)
        }

    def designs_of(self, frame: pd.DataFrame | pd.Series) -> Designs:
        """The designs in a table's rows, or in one row."""
        if isinstance(frame, pd.Series):
            frame = pd.DataFrame(frame.to_numpy()[None], columns=frame.index)
        for column in self.columns:
            if column not in frame.columns:
                raise InputError(f'The table has no column "{column}": it is of another problem.')
        cells = frame[self.columns].to_numpy()
        designs = np.empty(cells.shape, dtype=np.uint8)
        for index, written in enumerate(cells.T.tolist()):
            choices = {cell: self._choice(index, cell) for cell in set(written)}
            designs[:, index] = [choices[cell] for cell in written]
        return designs

    def _choice(self, decision: int, cell: object) -> int:
        kind, own = self.owners[decision]
        if (choice := kind.choice(own, str(cell).strip().lower())) is None:
            column, cells = kind.columns[own], ", ".join(map(str, kind.cells[own]))
            raise InputError(f'Column "{column}" holds "{cell}", but its options are {cells}.')
        return choice
