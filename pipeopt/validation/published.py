"""The papers' own mean results, from published.csv.

The figures belong to the authors of the five papers listed in docs/validation.md. They are
model-transcribed from the papers' tables. `doubt` says why a figure is impossible or unclear as
printed; such a row is measured, but not counted.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

#: How much worse than published a result may be, as a share of the published figure.
TOLERANCES = {"igd": 0.10, "spacing": 0.10, "hv": 0.03}
STANDINGS = BEATEN, WITHIN, MISSED = "beaten", "within tolerance", "missed"


@dataclass(frozen=True)
class PublishedFigure:
    """One cell of a paper's table. `variables` is None at the protocol's usual size."""

    algorithm: str
    problem: str
    objectives: int
    variables: int | None
    indicator: str
    mean: float
    doubt: str

    def is_reached_by(self, value: float) -> bool:
        """Whether `value` is better than this figure, or worse by no more than the tolerance."""
        return self._shortfall(value) <= TOLERANCES[self.indicator] * self.mean

    def standing_of(self, value: float) -> str:
        """One of `STANDINGS`, whether or not the figure is doubted."""
        if self._shortfall(value) < 0:
            return BEATEN
        return WITHIN if self.is_reached_by(value) else MISSED

    def _shortfall(self, value: float) -> float:
        return self.mean - value if self.indicator == "hv" else value - self.mean


@cache
def published_figures() -> tuple[PublishedFigure, ...]:
    """Every row of the file, in its order."""
    text = files(__package__).joinpath("published.csv").read_text(encoding="utf-8")
    return tuple(
        PublishedFigure(
            row["algorithm"],
            row["problem"],
            int(row["objectives"]),
            int(row["variables"]) if row["variables"] else None,
            row["indicator"],
            float(row["mean"]),
            row["doubt"],
        )
        for row in csv.DictReader(text.splitlines())
    )
