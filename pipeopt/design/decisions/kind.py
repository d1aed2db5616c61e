"""What every kind of decision says of itself. docs/extending.md shows how to add one."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pipeopt.arrays import Designs, Floats
from pipeopt.brief.inputs import Brief
from pipeopt.hydraulics.engine import Case, Sizing
from pipeopt.network.model import Network
from pipeopt.network.text.document import Document

Cell: TypeAlias = float | str


class Drawn(NamedTuple):
    """The user's file, in terms of some decisions."""

    design: Designs  # the one that comes nearest
    cost: float  # of the file itself
    ratings: dict[int, float]  # of the links that it shows to be products with one


class Kind(ABC):
    """A brief's decisions of one kind. A `design` here holds the options of these alone."""

    #: Each decision's column of a front, as in "pipe:7". None at all leaves the kind out.
    #: Decisions that share a column need `cells_of` and `choices` of their own.
    columns: list[str]
    #: What that column holds for each of its options, from least capacity to most, and their costs.
    cells: list[list[Cell]]
    costs: list[Floats]
    #: What the options change for an engine.
    sizing: Sizing

    def __init__(self, brief: Brief, network: Network) -> None:
        """A kind that may build something new adds it to `self.network`, for the next kind."""
        self.brief, self.network = brief, network
        #: A second column, with its cells, for each decision whose options share a cell.
        self.labels: dict[int, tuple[str, list[str]]] = {}
        #: Cases that must be solved for its own limits, beside the scenarios.
        self.cases: list[Case] = []

    def check(self, cases: list[Case]) -> None:  # noqa: B027 - most kinds take any
        """Refuse scenarios that cannot judge these decisions."""

    def cells_of(self, designs: Designs) -> dict[str, np.ndarray]:
        """Its columns of a front: numbers, but text where any cell may be a word."""
        columns = zip(self.columns, self.cells, designs.T, strict=True)
        return {column: np.array(cells)[choices] for column, cells, choices in columns}

    def excesses(self, designs: Designs) -> dict[str, Floats]:
        """Its limits that need no solve, each with how far each design breaks it, as metres."""
        return {}

    def choices(self, decision: int, cell: str) -> list[int]:
        """The options that a cell may stand for, given in lower case."""
        return [
            at
            for at, own in enumerate(self.cells[decision])
            if str(own).casefold().removesuffix(".0") == cell
        ]

    @abstractmethod
    def as_drawn(self) -> Drawn:
        """What the user's file holds."""

    @abstractmethod
    def describe(self) -> list[str]:
        """What was understood, a line to a point."""

    @abstractmethod
    def export(self, design: Designs, document: Document) -> list[str]:
        """Write a design into the user's file. Gives notes on any further change."""

    @abstractmethod
    def schedule(self, design: Designs) -> pd.DataFrame:
        """A row for each thing decided, whose "cost" column adds up to the design's."""

    @abstractmethod
    def bill(self, design: Designs) -> pd.DataFrame:
        """The same costs summed by "item", with no total row."""

    def prices(self) -> dict[str, dict[str, list[str]]]:
        """Tables of its prices for the report, by caption and heading."""
        return {}

    def drawing(self, decision: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """For the report's map: the decision's "links" and "twins", and each of its options."""
        options = zip(self.cells[decision], self.costs[decision].tolist(), strict=True)
        return {"links": (), "twins": ()}, [{"cell": cell, "cost": cost} for cell, cost in options]
