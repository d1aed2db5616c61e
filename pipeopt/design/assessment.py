"""The limits that a design is held to, and the figures that come of checking it."""

from pipeopt.hydraulics.engine import FIGURES, UNSOLVED, Assessment, Limits

__all__ = ["FIGURES", "UNSOLVED", "Assessment", "Limits"]
