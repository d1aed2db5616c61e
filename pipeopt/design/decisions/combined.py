"""All of a brief's decisions, kind after kind, so that no other code asks which kind one is."""

from collections import ChainMap
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats
from pipeopt.brief.inputs import Brief
from pipeopt.design.decisions.kind import Drawn, Kind
from pipeopt.design.decisions.pipes import Pipes
from pipeopt.design.decisions.pumps import Pumps
from pipeopt.design.decisions.schedules import Schedules
from pipeopt.design.decisions.sizing import drawn_sizing, padded, switchable
from pipeopt.design.decisions.tanks import Tanks
from pipeopt.errors import InputError
from pipeopt.hydraulics.engine import Sizing
from pipeopt.hydraulics.equipment import Equipment

#: A design's ID depends on the order of its decisions. The refinement needs schedules last.
KINDS: list[type[Kind]] = [Pipes, Pumps, Tanks, Schedules]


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
        labels = enumerate(kind.labels.get(own) for kind, own in self.owners)
        self.labels = {decision: label for decision, label in labels if label}
        #: All their columns of a front.
        self.headings = [*dict.fromkeys(self.columns), *(name for name, _ in self.labels.values())]
        self._firsts = np.cumsum([0, *(len(kind.columns) for kind in self.kinds)])[:-1]
        parts = [kind.sizing for kind in self.kinds]
        ratings = [s.rating if len(s.rating) else np.full_like(s.diameter, np.inf) for s in parts]
        equipment, width = Equipment(), self.costs.shape[1]
        for part, first in zip(parts, self._firsts.tolist(), strict=True):
            equipment = equipment.joined(part.equipment, first)
        self.network = switchable(self.network, equipment)
        self.sizing = Sizing(
            np.concatenate([each.link for each in parts]),
            np.concatenate([s.decision + at for s, at in zip(parts, self._firsts, strict=True)]),
            padded([each.diameter for each in parts], width),
            padded([each.roughness for each in parts], width),
            padded(ratings, width),
            np.concatenate([each.existing for each in parts]),
            equipment,
        )

    def __len__(self) -> int:
        return len(self.columns)

    def by_kind(self, designs: Designs) -> Iterator[tuple[Kind, Designs]]:
        """Of one design, or of rows of them."""
        for kind, first in zip(self.kinds, self._firsts, strict=True):
            yield kind, designs[..., first : first + len(kind.columns)]

    def settled(self, designs: Designs) -> Designs:
        """With every pump that is left out switched off, so that alike designs are equal."""
        equipment = self.sizing.equipment
        if not (equipment.schedules and equipment.absent(self.network).links):
            return designs
        designs = designs.copy()
        for design in designs:
            absent = equipment.absent(self.network, design).links
            for link, first, steps, *_ in equipment.schedules:
                design[first : first + steps] *= link not in absent
        return designs

    def excesses(self, designs: Designs) -> dict[str, Floats]:
        return dict(ChainMap(*(kind.excesses(own) for kind, own in self.by_kind(designs))))

    @cached_property
    def as_drawn(self) -> Drawn:
        designs, costs, ratings = zip(*(kind.as_drawn() for kind in self.kinds), strict=True)
        return Drawn(np.concatenate(designs), sum(costs), dict(ChainMap(*ratings)))

    @cached_property
    def drawn_sizing(self) -> Sizing:
        """The user's file as the only option."""
        ratings = [[self.as_drawn.ratings.get(link, np.inf)] for link in self.sizing.link.tolist()]
        return drawn_sizing(self.sizing, self.network)._replace(rating=np.reshape(ratings, (-1, 1)))

    def schedule(self, design: Designs) -> pd.DataFrame:
        return stacked([kind.schedule(own) for kind, own in self.by_kind(design)])

    def bill(self, design: Designs) -> pd.DataFrame:
        return stacked([kind.bill(own) for kind, own in self.by_kind(design)])

    def cells_of(self, designs: Designs) -> dict[str, np.ndarray]:
        """A front's columns: numbers, but text where any cell may be a word."""
        parts = (kind.cells_of(own) for kind, own in self.by_kind(designs))
        cells = {column: own for part in parts for column, own in part.items()}
        labels = self.labels.items()
        return cells | {name: np.array(own)[designs[:, at]] for at, (name, own) in labels}

    def designs_of(self, frame: pd.DataFrame | pd.Series) -> Designs:
        """The designs in a table's rows, or in one row."""
        if isinstance(frame, pd.Series):
            frame = pd.DataFrame(frame.to_numpy()[None], columns=frame.index)
        for column in self.headings:
            if column not in frame.columns:
                raise InputError(f'The table has no column "{column}": it is of another problem.')
        cells = frame[self.columns].to_numpy()
        designs = np.empty(cells.shape, dtype=np.uint8)
        for index, written in enumerate(cells.T.tolist()):
            if index in self.labels:
                written = list(zip(written, map(str, frame[self.labels[index][0]]), strict=True))
                choices = {pair: self._choice(index, *pair) for pair in set(written)}
            else:
                choices = {cell: self._choice(index, cell, "") for cell in set(written)}
            designs[:, index] = np.fromiter(map(choices.get, written), np.uint8)
        return designs

    def _choice(self, decision: int, cell: object, label: str) -> int:
        kind, own = self.owners[decision]
        found, (column, cells) = (
            kind.choices(own, _plain(cell)),
            (kind.columns[own], kind.cells[own]),
        )
        if len(found) > 1 and decision in self.labels:
            column, labels = self.labels[decision]
            cell, cells = label, [labels[option] for option in found]
            found = [option for option in found if _plain(labels[option]) == _plain(label)]
        if not found:
            options = ", ".join(map(str, dict.fromkeys(cells)))
            raise InputError(f'Column "{column}" holds "{cell}", but its options are {options}.')
        return found[0]


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """With the columns of all, and the cost last."""
    table = pd.concat(tables, ignore_index=True)
    return table[sorted(table.columns, key=lambda name: name == "cost")]


def _plain(cell: object) -> str:
    """As it may come back from a spreadsheet."""
    return str(cell).strip().casefold().removesuffix(".0")
