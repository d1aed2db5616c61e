"""All of a brief's decisions, kind after kind, so that no other code asks which kind one is."""

from collections import ChainMap
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs
from pipeopt.brief.inputs import Brief
from pipeopt.design.decisions.kind import Drawn, Kind
from pipeopt.design.decisions.pipes import Pipes
from pipeopt.design.decisions.sizing import drawn_sizing, padded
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
        labels = enumerate(kind.labels.get(own) for kind, own in self.owners)
        self.labels = {decision: label for decision, label in labels if label}
        #: All their columns of a front.
        self.headings = self.columns + [column for column, _ in self.labels.values()]
        self._firsts = np.cumsum([0, *(len(kind.columns) for kind in self.kinds)])[:-1]
        parts = [kind.sizing for kind in self.kinds]
        ratings = [s.rating if len(s.rating) else np.full_like(s.diameter, np.inf) for s in parts]
        self.sizing = Sizing(
            np.concatenate([each.link for each in parts]),
            np.concatenate([s.decision + at for s, at in zip(parts, self._firsts, strict=True)]),
            padded([each.diameter for each in parts]),
            padded([each.roughness for each in parts]),
            padded(ratings),
            np.concatenate([each.existing for each in parts]),
        )

    def __len__(self) -> int:
        return len(self.columns)

    def by_kind(self, design: Designs) -> Iterator[tuple[Kind, Designs]]:
        return zip(self.kinds, np.split(design, self._firsts[1:]), strict=True)

    @cached_property
    def as_drawn(self) -> Drawn:
        designs, costs, ratings = zip(*(kind.as_drawn() for kind in self.kinds), strict=True)
        return Drawn(np.concatenate(designs), sum(costs), dict(ChainMap(*ratings)))

    @cached_property
    def drawn_sizing(self) -> Sizing:
        """The user's file as the only option."""
        ratings = [[self.as_drawn.ratings.get(link, np.inf)] for link in self.sizing.link.tolist()]
        return drawn_sizing(self.sizing, self.network)._replace(rating=np.array(ratings))

    def schedule(self, design: Designs) -> pd.DataFrame:
        return pd.concat([k.schedule(own) for k, own in self.by_kind(design)], ignore_index=True)

    def bill(self, design: Designs) -> pd.DataFrame:
        return pd.concat([k.bill(own) for k, own in self.by_kind(design)], ignore_index=True)

    def cells_of(self, designs: Designs) -> dict[str, np.ndarray]:
        """A front's columns: numbers, but text where any cell may be a word."""
        cells = {
            kind.columns[own]: np.array(kind.cells[own])[choices]
            for (kind, own), choices in zip(self.owners, designs.T, strict=True)
        }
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


def _plain(cell: object) -> str:
    """As it may come back from a spreadsheet."""
    return str(cell).strip().casefold().removesuffix(".0")
